"""What a reader does with the site, opened as files, in Chromium and in Firefox."""

import time

import pytest

from chemonotes.book.scorecard import CLAIMS
from tests.site.test_live_figures import FIGURES

MIDDLE = """selector => {
    const element = document.querySelector(selector);
    element.scrollIntoView({block: "center", behavior: "instant"});
    const box = element.getBoundingClientRect();
    return [box.x + box.width / 2, box.y + box.height / 2];
}"""
IS_IN_VIEW = """(box => box && box.height > 0 && box.top >= 0 && box.top < innerHeight - 20)
    (document.querySelector("SELECTOR")?.getBoundingClientRect())"""


@pytest.fixture
def open_page(any_page, site):
    def open_page(name, width=1100, height=800):
        any_page.set_viewport_size({"width": width, "height": height})
        any_page.goto(f"{site[0].as_uri()}/{name}")
        return any_page

    return open_page


def click(page, selector, times=1):
    page.mouse.click(*page.evaluate(MIDDLE, selector), click_count=times)


def wait_until_in_view(page, selector):
    page.wait_for_function(IS_IN_VIEW.replace("SELECTOR", selector))


def text_of(page, selector):
    return page.evaluate("selector => document.querySelector(selector).innerText", selector)


@pytest.mark.parametrize("size", [(320, 568), (568, 320), (844, 390)], ids=str)
def test_each_live_figure_fits_a_phone_with_its_controls(size, any_page, bare_pages):
    any_page.set_viewport_size({"width": size[0], "height": size[1]})
    for name in FIGURES:
        any_page.goto((bare_pages / f"{name}.html").as_uri())
        height, spills, width = any_page.evaluate("""() => {
            const all = selector => [...document.querySelectorAll(selector)];
            const parts = innerWidth < innerHeight ? "canvas:first-child, input" : "canvas, input";
            const boxes = all(`${parts}, button`).map(x => x.getBoundingClientRect());
            return [
                Math.max(...boxes.map(x => x.bottom)) - Math.min(...boxes.map(x => x.top)),
                all("label").filter(x => x.scrollWidth > x.clientWidth + 1).map(x => x.textContent),
                document.documentElement.scrollWidth,
            ];
        }""")
        assert height <= size[1] - 48 and spills == [] and width <= size[0], name


def test_after_the_back_button_a_slider_agrees_with_its_label(open_page, site):
    page = open_page("book/tour.html")
    page.evaluate("document.querySelector('#live-bend input').focus()")
    page.keyboard.press("End")
    assert "10 (hard)" in text_of(page, "#live-bend label")
    page.goto(f"{site[0].as_uri()}/book/closing.html")
    page.go_back()
    page.wait_for_function(
        "document.querySelector('#live-bend') && document.readyState == 'complete'"
    )
    time.sleep(0.3)  # a browser restores a form after the page has loaded
    at_the_end = page.evaluate(
        "(x => x.value == x.max)(document.querySelector('#live-bend input'))"
    )
    assert at_the_end == ("10 (hard)" in text_of(page, "#live-bend label"))


def test_in_a_thin_scent_gentle_cells_get_farther_than_hard_ones(any_page, bare_pages):
    any_page.goto((bare_pages / "bend.html").as_uri())
    climb = """([gain, scent]) => {
        document.querySelectorAll("input").forEach((input, k) => {
            input.value = [gain, scent][k];
            input.dispatchEvent(new Event("input"));
        });
        return Number(document.querySelector(".live-status").textContent.match(/(\\d+) µm/)[1]);
    }"""
    gentle, hard, thinner, thin, rich = 1, 6, 1, 2, 7  # places on the sliders
    climbs = [any_page.evaluate(climb, [gain, thin]) for gain in range(gentle, hard + 1)]
    assert climbs[0] > 1.5 * climbs[-1]
    assert climbs[0] > 0.75 * max(climbs) and 0.4 < climbs[-1] / max(climbs) < 0.6
    assert any_page.evaluate(climb, [gentle, thinner]) > any_page.evaluate(climb, [2, thinner])
    assert any_page.evaluate(climb, [hard, rich]) > any_page.evaluate(climb, [gentle, rich]) > 0


def test_the_game_survives_a_double_click_says_why_it_ended_and_returns_the_space_bar(open_page):
    page = open_page("book/tour.html")
    click(page, "#live-game .live-go", times=2)
    assert text_of(page, "#live-game .live-go") == "Give up"
    time.sleep(0.6)  # so that the next click is no third one
    click(page, "#live-game .live-go")
    assert (
        "You gave up" in (status := text_of(page, "#live-game .live-status")) and "Slow" in status
    )
    time.sleep(1.6)
    before = page.evaluate("scrollY")
    page.keyboard.press("Space")
    page.wait_for_function(f"scrollY > {before}")


def test_a_phone_is_told_of_hidden_columns_and_its_drawer_closes(open_page):
    page = open_page("book/reference/numerics.html", 375, 667)
    page.wait_for_function("document.querySelector('.table-cue:not([hidden])')")
    click(page, ".bd-header-article .secondary-toggle")
    page.wait_for_function("document.querySelector('dialog[open] .toc-entry')")
    page.evaluate("Promise.all(document.getAnimations().map(x => x.finished)).then(() => 1)")
    click(page, "dialog[open] a[href='#intervals']")
    page.wait_for_function("!document.querySelector('dialog[open]')")
    wait_until_in_view(page, "#intervals h2")


@pytest.mark.parametrize(
    ("query", "anchor"),
    [
        ("μ", "term-adaptation-time"),
        ("µ", "term-adaptation-time"),
        ("Ω", "term-its-period-and-angular-frequency"),
        ("Ψ", "term-angle-between-the-axis-and-the-direction-to-the-target"),
        ("gamma", "term-bending-rate-at-psi-pi-2"),
        ("rho", "term-gain-the-two-modes-have-rho-text-low-and-rho-text-high"),
        ("Figure 9.2", "figure-9-2"),
        ("fig. 1.1", "figure-1-1"),
        ("Eq. 10.2", "equation-10-2"),
        ("claim 18", "claim-18"),
        ("claim 1", "claim-1"),
        ("Böhmer", "bohmer2005"),
        ("Bohmer et al.", "bohmer2005"),
        ("shot noise", "term-shot-noise"),
        ("cn.fit_helix", "chemonotes.fit_helix"),
    ],
)
def test_a_search_puts_the_very_thing_first(query, anchor, open_page):
    page = open_page(f"search.html?q={query}")
    page.wait_for_function("document.querySelector('#search-results li a')")
    assert page.evaluate("document.querySelector('#search-results li a').hash") == f"#{anchor}"


def test_a_search_lands_on_its_word_and_marks_it(open_page):
    page = open_page("search.html?q=satellite")
    page.wait_for_function("document.querySelector('#search-results li a')")
    click(page, "#search-results li a")
    wait_until_in_view(page, "article .highlighted")


def test_a_claim_leads_to_its_unfolded_code_and_back(open_page):
    page = open_page("book/reproduction.html")
    links = page.evaluate(
        "[...document.querySelectorAll('.claim a[href*=code-of]')].map(x => x.hash)"
    )
    assert sorted(links) == sorted(f"#code-of-claim-{number}" for number in CLAIMS)
    click(page, "#claim-19 a[href*=code-of]")
    wait_until_in_view(page, "p:has(#code-of-claim-19) + .cell .cell_input")
    assert "19," in text_of(page, "p:has(#code-of-claim-19) + .cell .cell_input")
    assert page.evaluate("document.querySelector('#claim-19 a').href").endswith(
        "reproduction.html#claim-19"
    )


def test_a_notebook_is_saved_from_a_site_that_is_opened_as_files(open_page, site):
    page, name = open_page("book/02_bending_and_diffusion.html"), "02_bending_and_diffusion.ipynb"
    page.evaluate("""() => {
        const create = URL.createObjectURL;
        URL.createObjectURL = blob => (blob.text().then(x => window.saved = x), create(blob));
        document.querySelector(".dropdown-download-buttons a[href$='.ipynb']").click();
    }""")
    page.wait_for_function("window.saved")
    assert page.evaluate("saved") == (site[0] / "_sources" / "book" / name).read_text("utf-8")
