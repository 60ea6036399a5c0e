"""Every built page in a real browser, with no network."""

import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

import notebooks
from chemonotes import __version__

ROOT = Path(__file__).parents[2]
SOURCES = [*notebooks.find(ROOT), *notebooks.find(ROOT, "*.md")]
PAGES = sorted(path.relative_to(ROOT).with_suffix(".html").as_posix() for path in SOURCES)

UNTYPESET = """() => {
    const article = document.querySelector("article").cloneNode(true);
    const bad = [...article.querySelectorAll(".math")].filter(
        x => !x.querySelector("mjx-container") || x.querySelector("mjx-merror, [mathcolor=red]"));
    article.querySelectorAll(".math, pre, code, style, .sig").forEach(x => x.remove());
    const raw = article.textContent.match(/.{0,20}(\\$|\\\\[a-z(]|\\*\\*|\\|:--).{0,20}/g) || [];
    return bad.map(x => x.textContent).concat(raw);
}"""
BROKEN_IMAGES = "() => [...document.images].filter(x => !x.naturalWidth || !x.alt).map(x => x.src)"
# What sticks out to the right, other than inside a box that scrolls by itself.
OVERFLOWING = """() => [...document.querySelectorAll("article *")].filter(x => {
    if (x.getBoundingClientRect().right <= innerWidth + 1) return false;
    if (x.closest("mjx-assistive-mml")) return false;
    for (let box = x.parentElement; box.tagName != "ARTICLE"; box = box.parentElement)
        if (getComputedStyle(box).overflowX == "auto") return false;
    return true;
}).map(x => x.outerHTML.slice(0, 100))"""


@pytest.fixture
def page(browser, site):
    """A phone. Any request that fails or tries to leave the machine fails the test."""
    page, faults = browser.new_page(viewport={"width": 375, "height": 700}), []

    def stop(route):
        faults.append(route.request.url)
        route.abort()

    page.route(lambda url: not url.startswith(site[1]), stop)
    page.on("response", lambda response: response.ok or faults.append(response.url))
    yield page
    page.close()
    assert not faults


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_typeset_whole_and_fits_a_phone(name, page, site):
    html, address = site
    page.goto(address + name)
    page.evaluate("document.querySelectorAll('article details').forEach(x => x.open = true)")
    page.evaluate(
        "async () => { await window.MathJax?.startup?.promise; await document.fonts.ready }"
    )
    assert page.evaluate(UNTYPESET) == []
    assert page.evaluate(BROKEN_IMAGES) == []
    assert page.evaluate(OVERFLOWING) == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    for link in set(page.evaluate("[...document.links].map(x => x.href)")):
        if link.startswith(address):
            parts = urlsplit(link)
            target = (html / unquote(parts.path[1:])).read_text(encoding="utf-8")
            assert not parts.fragment or f'id="{unquote(parts.fragment)}"' in target, link


def test_search_finds_the_noise_zone(page, site):
    page.goto(site[1] + "search.html?q=noise+zone")
    page.wait_for_selector("#search-results a[href*='03_noise_zone']")


def test_a_desk_shows_one_search_box_no_empty_bar_and_the_edition(page, site):
    page.set_viewport_size({"width": 1400, "height": 900})
    page.goto(site[1] + "book/intro.html")
    assert page.locator(".search-button-field:visible").count() == 1
    assert page.locator(".bd-header-article").bounding_box()["y"] < 5
    footer = page.locator(".extra_footer").inner_text()
    assert re.match(rf"chemonotes {__version__}, commit ([0-9a-f]{{10}}|unknown)", footer)
