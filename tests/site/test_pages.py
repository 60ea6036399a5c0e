"""The text and the links of every built page, and the layout of a few in real browsers."""

import html
import io
import os
import re
import unicodedata
from copy import copy
from functools import cache
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

import pytest
from bs4 import BeautifulSoup, SoupStrainer
from PIL import Image
from pypdf import PdfReader

from chemonotes import __version__, plots
from running import notebooks
from website import pdf

ROOT = Path(__file__).parents[2]
SOURCES = [*notebooks.find(ROOT), *notebooks.find(ROOT, "*.md")]
PAGES = sorted(path.relative_to(ROOT).with_suffix(".html").as_posix() for path in SOURCES)

# Between them they have cards, stills, figures, code, folds, wide tables and signatures.
LAID_OUT = ["intro", "tour", "01_signaling", "checks/zones", "reference/symbols", "reference/api"]
RAW_MARKUP = r".{0,20}(?:\$|\\[a-z(]|\*\*|\|:--).{0,20}"
UNLINKED = r"(?:Eq|Equation|Fig|Figure|[Ee]xercise)s?\.?\s+\w+\.\d+|(?i:chapter|claim)s? \d+"

UNTYPESET = """() => [...document.querySelectorAll("article .math")].filter(
    x => !x.querySelector("mjx-container") || x.querySelector("mjx-merror, [mathcolor=red]")
).map(x => x.textContent)"""
BROKEN_IMAGES = "() => [...document.images].filter(x => !x.naturalWidth).map(x => x.src)"
# What sticks out to the right, other than inside a box that scrolls by itself.
OVERFLOWING = """() => [...document.querySelectorAll("article *")].filter(x => {
    if (x.getBoundingClientRect().right <= innerWidth + 1) return false;
    if (x.closest("mjx-assistive-mml")) return false;
    for (let box = x.parentElement; box.tagName != "ARTICLE"; box = box.parentElement)
        if (getComputedStyle(box).overflowX == "auto") return false;
    return true;
}).map(x => x.outerHTML.slice(0, 100))"""
CUT_OFF_FORMULAS = """() => [...document.querySelectorAll("article .math")].filter(math => {
    const room = math.querySelector("mjx-container").getBoundingClientRect();
    const right = Math.min(room.right, math.getBoundingClientRect().right);
    return [...math.querySelectorAll("mjx-math mjx-c")].map(x => x.getBoundingClientRect()).some(
        sign => sign.width && (sign.left < room.left - 4 || sign.right > right + 4));
}).map(x => x.textContent)"""
# At two thirds of its size, a figure's labels are 10 pixels high.
SHRUNK_FIGURES = """() => [...document.querySelectorAll(".cell_output img")].filter(
    x => x.checkVisibility() && x.width < x.naturalWidth * 2 / 3).map(x => x.alt)"""
DEAD_IN_PRINT = "details:not([open]), details.hide > summary, button, .prev-next-area"


@pytest.fixture(scope="module")
def phone(browser):
    """All pages share its cache. Intercepting their requests would turn that off."""
    with browser.new_context(viewport={"width": 375, "height": 700}) as context:
        yield context


@pytest.fixture
def page(phone, site):
    """A phone. An error, or a request that fails or tries to leave the machine, fails the test."""
    page, faults = phone.new_page(), []
    page.on("request", lambda x: x.url.startswith(site[1]) or faults.append(x.url))
    page.on("response", lambda x: x.status < 400 or faults.append(x.url))
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    yield page
    page.close()
    assert not faults


def check_layout(page):
    page.evaluate("document.querySelectorAll('article details').forEach(x => x.open = true)")
    page.evaluate(
        "async () => { await window.MathJax?.startup?.promise; await document.fonts.ready }"
    )
    assert page.evaluate(UNTYPESET) == []
    assert page.evaluate(BROKEN_IMAGES) == []
    assert page.evaluate(OVERFLOWING) == []
    assert page.evaluate(CUT_OFF_FORMULAS) == []
    assert page.evaluate(SHRUNK_FIGURES) == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@cache
def text_of(path):
    return path.read_text("utf-8")


def article_of(path):
    return BeautifulSoup(text_of(path), "html.parser", parse_only=SoupStrainer("article"))


@pytest.mark.parametrize("name", PAGES)
def test_a_page_has_no_dead_link_and_loads_nothing_from_outside(name, site):
    path = site[0] / name
    found = re.findall(r'<(\w+)\s[^>]*?\b(?:href|src)="([^"]*)"', text_of(path))
    assert len(found) > len(PAGES)
    for tag, link in set(found):
        parts = urlsplit(html.unescape(link))
        if parts.scheme or parts.netloc:
            assert tag == "a", link
            continue
        target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
        assert target.is_file(), link
        assert not parts.fragment or f'id="{unquote(parts.fragment)}"' in text_of(target), link


@pytest.mark.parametrize("name", PAGES)
def test_a_page_has_no_raw_markup_no_unlinked_number_and_no_picture_without_words(name, site):
    article = article_of(site[0] / name)
    assert [image["src"] for image in article.select("img") if not image.get("alt")] == []
    for unwanted, pattern in [
        (".math, pre, code, style, .sig", RAW_MARKUP),
        ("a, h1, h2, h3, .caption-number", UNLINKED),
    ]:
        for element in article.select(unwanted):
            element.extract()
        assert re.findall(pattern, article.text) == []


@pytest.mark.parametrize("name", LAID_OUT)
def test_a_page_is_typeset_whole_and_fits_a_phone(name, page, site):
    page.goto(f"{site[1]}book/{name}.html")
    check_layout(page)


def test_every_formula_of_the_book_is_typeset_whole_on_a_phone(any_page, site):
    """All on one page, each once. In Firefox this stands for the layout of a chapter, too."""
    pattern = r'<div class="math .*?</div>|<span class="math .*?</span>'
    formulas = {x for name in PAGES for x in re.findall(pattern, text_of(site[0] / name), re.S)}
    assert len(formulas) > 300
    chapter = site[0] / "book" / "02_bending_and_diffusion.html"
    text = text_of(chapter).replace("</article>", f"{' '.join(sorted(formulas))}</article>")
    (path := chapter.with_name("formulas.htm")).write_text(text, "utf-8")
    any_page.set_viewport_size({"width": 375, "height": 700})
    any_page.goto(path.as_uri())
    check_layout(any_page)


def test_a_phone_can_show_a_whole_figure(page, site):
    page.goto(site[1] + "book/02_bending_and_diffusion.html")
    figure = page.locator("#figure-2-1")
    assert figure.locator("img").bounding_box()["width"] > 375
    figure.get_by_text("tap here to see all").click()
    assert figure.locator("img").bounding_box()["width"] < 375


def luminance(color):
    """As WCAG defines it, which asks for a contrast of 3 in graphics."""
    linear = [x / 255 / 12.92 if x <= 10 else ((x / 255 + 0.055) / 1.055) ** 2.4 for x in color]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]


def test_a_figure_is_dark_in_the_dark_theme_and_keeps_its_hues(page, site):
    page.set_viewport_size({"width": 1000, "height": 700})
    page.emulate_media(color_scheme="dark")
    page.goto(site[1] + "book/02_bending_and_diffusion.html")
    image = page.locator("#figure-2-1 img")

    def shown_as(color):
        svg = f"<svg xmlns='http://www.w3.org/2000/svg' width='9' height='9' fill='{quote(color)}'>"
        source = f"data:image/svg+xml,{svg}<rect width='9' height='9'/></svg>"
        image.evaluate("(image, source) => { image.src = source; return image.decode() }", source)
        return Image.open(io.BytesIO(image.screenshot())).convert("RGB").getpixel((4, 4))

    assert max(shown_as("white")) < 30 and min(shown_as("black")) > 200
    red, green, blue = shown_as("yellow")
    assert min(red, green) > 200 and blue < 30
    for color in {*plots.COLORS.values(), plots.ACCENT}:
        assert luminance(shown_as(color)) + 0.05 > 3 * (luminance(shown_as("white")) + 0.05), color


def test_print_has_no_dead_bars_and_keeps_each_figure_with_its_caption(page, site):
    page.goto(site[1] + "book/01_signaling.html")
    page.locator("details.hide > summary:visible").first.click()
    page.emulate_media(media="print")
    assert page.locator(DEAD_IN_PRINT).filter(visible=True).count() == 0
    figures = page.locator(".numbered-figure:has(img:visible):has(.figure-caption)")
    assert figures.count() == page.locator(".figure-caption").count() > 0
    breaks = figures.evaluate_all("all => all.map(x => getComputedStyle(x).breakInside)")
    assert set(breaks) == {"avoid"}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("01_signaling", ["oscillator", "for the normal cell"]),
        ("reproduction", ["which must fail"]),
    ],
)
def test_a_printed_page_keeps_its_solutions_its_criteria_and_its_commit(name, words, page, site):
    page.goto(f"{site[1]}book/{name}.html")
    text = " ".join(each.extract_text() for each in PdfReader(io.BytesIO(page.pdf())).pages)
    text = " ".join(unicodedata.normalize("NFKC", text).split())
    assert [word for word in [*words, f"{__version__}, commit"] if word not in text] == []
    assert page.locator("article details[open]:not([class])").filter(visible=True).count() == 0


@pytest.fixture(scope="module")
def volumes(site):
    texts = (pdf.joined(site[0].resolve(), name, "edition") for name in (pdf.STORY, pdf.SUPPLEMENT))
    return [BeautifulSoup(text, "html.parser") for text in texts]


def test_the_pages_join_into_two_volumes_whose_links_all_land(volumes):
    for whole in volumes:
        anchors = {element["id"] for element in whole.select("[id]")}
        links = {link["href"] for link in whole.select("a[href]:not([href^=http])")}
        assert len(links) > 100 and links - {f"#{anchor}" for anchor in anchors} == set()
    story, supplement = ({x["href"] for x in whole.select(".listing a")} for whole in volumes)
    assert story & supplement == {"#reference-bibliography"}
    assert len(story | supplement) == len(PAGES)
    assert {"#intro", "#tour", "#closing"} < story and "#reproduction" in supplement
    assert "(supplement A)" in volumes[0].text


def test_each_heading_is_printed_as_one_bookmark(volumes, browser, site, tmp_path):
    start = copy(volumes[0])
    for later in start.select("div.page")[3:]:
        later.decompose()
    with browser.new_page() as page:
        pdf.print_volume(page, site[0].resolve(), str(start), tmp_path / "start.pdf")

    def titles(outline):
        return [
            x for item in outline for x in (titles(item) if type(item) is list else [item.title])
        ]

    headings = [heading.text for heading in start.select("h1, h2, h3")]
    assert titles(PdfReader(tmp_path / "start.pdf").outline) == headings


def test_the_api_shows_values_and_links_to_its_source(page, site):
    page.goto(site[1] + "book/reference/api.html")
    signatures = page.locator(".sig").all_inner_texts()
    assert not [text for text in signatures if re.search(r"=\s*[A-Z_]{4,}", text)]
    source = page.locator("[id='chemonotes.simulate'] a:has(.viewcode-link)")
    assert "def simulate" in (
        page.goto(source.evaluate("x => x.href")) and page.inner_text("article")
    )


def test_no_line_breaks_before_a_unit_or_after_a_formula(page, site):
    page.goto(site[1] + "book/08_late_varied_and_wobbling.html")
    assert not re.search(r"\d,? (ms\b|[\d.]+\])", " ".join(page.locator("td, p").all_inner_texts()))
    after = "all => all.map(x => [x.nextSibling?.data?.[0], getComputedStyle(x).whiteSpace])"
    formulas = page.locator("span.math").evaluate_all(after)
    assert {wrapping for sign, wrapping in formulas if sign in (",", ".")} == {"nowrap"}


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


def test_the_front_page_has_a_logo_an_icon_and_no_invented_address(page, site):
    page.goto(site[1] + "book/intro.html")
    assert page.locator(".navbar-brand img").first.evaluate("logo => logo.naturalWidth") > 0
    assert page.request.get(page.locator("link[rel=icon]").evaluate("icon => icon.href")).ok
    outside = page.locator(".bd-header-article a[href^=http]").count()
    assert bool(outside) == bool(os.environ.get("BOOK_REPOSITORY"))
