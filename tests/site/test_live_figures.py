"""The live figures' controls and layout, alone and in the pages of the book."""

import re

import pytest

PAGES = {
    "tour": ["swim", "bend", "race", "game", "duel", "delay", "current"],
    "01_signaling": ["swim", "steer"],
    "03_noise_zone": ["zones", "race"],
    "05_cellular_rule": ["game"],
    "10_under_the_microscope": ["circle"],
}
FIGURES = sorted({name for names in PAGES.values() for name in names})


def picture(figure, frames=3):
    """The figure's pixels, a few frames from now."""
    script = """async (figure, frames) => {
        while (frames--) await new Promise(requestAnimationFrame);
        return [...figure.querySelectorAll("canvas")].map(x => x.toDataURL()).join();
    }"""
    return hash(figure.evaluate(script, frames))


def finished_picture(figure):
    """With reduced motion a race shows only its clock until it ends, so two may look alike."""
    figure.get_by_role("button", name="Stop").wait_for(state="detached", timeout=120_000)
    return picture(figure)


@pytest.mark.parametrize("name", ["swim", "bend", "steer", "zones", "race", "circle"])
def test_each_slider_changes_the_picture_by_key_and_by_touch(name, visit):
    _, figure = visit(name)
    sliders = figure.get_by_role("slider").all()
    assert sliders
    for slider in sliders:
        slider.press("Home")
        before = finished_picture(figure)
        slider.tap(position={"x": slider.bounding_box()["width"] - 4, "y": 16})
        by_touch = finished_picture(figure)
        slider.press("ArrowLeft")
        assert before != by_touch != finished_picture(figure)


@pytest.mark.parametrize("name", FIGURES)
def test_on_a_phone_a_figure_fits_with_its_controls_and_follows_the_theme(name, visit):
    page, figure = visit(name)
    boxes = [each.bounding_box() for each in figure.locator("canvas, input, button").all()]
    top, bottom = min(box["y"] for box in boxes), max(box["y"] + box["height"] for box in boxes)
    assert bottom - top < 667 - 48, "the theme's bar takes the rest of the screen"
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    spills = "all => all.filter(x => x.scrollWidth > x.clientWidth + 1).map(x => x.textContent)"
    assert figure.locator("label").evaluate_all(spills) == [], "a button would cover these"
    light = picture(figure)
    page.evaluate("document.documentElement.style.colorScheme = 'dark'")
    assert picture(figure) != light


def test_the_steering_cell_takes_noise_turns_by_dragging_and_plays(visit):
    page, figure = visit("steer")
    still = picture(figure)
    assert picture(figure) == still, "with reduced motion, nothing moves by itself"
    figure.get_by_label("Noise", exact=True).press("Space")
    noisy = picture(figure)
    figure.locator("canvas").first.hover()
    page.mouse.down()
    page.mouse.move(100, 300)
    page.mouse.up()
    assert still != noisy != picture(figure)
    figure.get_by_role("button", name="Play").tap()
    page.wait_for_timeout(1200)
    assert picture(figure) != picture(figure)


def test_the_axes_of_the_steering_cell_stay_when_the_noise_grows(visit):
    page, figure = visit("steer")
    page.evaluate("""() => {
        const axes = Canvas.prototype.axes;
        window.limits = new Set();
        Canvas.prototype.axes = function (options) {
            limits.add(String(options.y));
            axes.call(this, options);
        };
    }""")
    figure.get_by_label("Noise", exact=True).check()
    for key in ("Home", "End"):
        figure.get_by_label("Concentration", exact=True).press(key)
    assert page.evaluate("limits.size") == 2  # one for each chart


def test_a_figure_pauses_out_of_view(visit):
    page, figure = visit("swim", reduced_motion="no-preference")
    assert picture(figure) != picture(figure, 10)
    page.evaluate("document.body.style.paddingTop = '3000px'; scrollTo(0, 0)")
    assert picture(figure, 10) == picture(figure, 10)


def counts_after(figure, pattern):
    figure.get_by_role("button", name="Race").press("Enter")
    status = figure.get_by_role("status").filter(has_text="arrived")
    return map(int, re.search(pattern, status.inner_text(timeout=120_000)).groups())


def test_a_race_ends_with_its_count(visit):
    arrived, started = counts_after(visit("race")[1], r"(\d+) of (\d+) arrived")
    assert 0 < arrived < started


def test_deciding_brings_twice_as_many_cells_to_the_egg(visit):
    fixed, deciding = counts_after(visit("duel")[1], r"(\d+) arrived with .* (\d+) by deciding")
    assert deciding > 2 * fixed > 0


def test_the_reversed_response_mends_a_delay_of_half_a_turn(visit):
    _, figure = visit("delay")

    def arrived():
        words = figure.get_by_role("status").filter(has_text="arrived").inner_text(timeout=120_000)
        return sum(map(int, re.findall(r"(\d+) (?:arrived|by deciding)", words)))

    figure.get_by_label("Delay", exact=True).press("ArrowRight")
    wrong_way = arrived()
    figure.get_by_label("Reversed").check()
    assert wrong_way < 10 and arrived() > 120  # of 300; without a delay about half arrive


def test_on_the_smallest_phone_no_score_touches_its_name(visit):
    page, _ = visit("duel", viewport={"width": 320 - 32, "height": 568})  # the theme has margins
    boxes = page.evaluate("""async () => {
        Object.defineProperty(Crowd.prototype, "arrived", {get: () => 150});
        const pen = document.querySelector("canvas").getContext("2d"), boxes = {};
        pen.fillText = (words, x, y) => {
            const size = pen.measureText(words);
            boxes[words] = [
                x - size.actualBoundingBoxLeft, x + size.actualBoundingBoxRight,
                y - size.actualBoundingBoxAscent, y + size.actualBoundingBoxDescent,
            ];
        };
        document.documentElement.dataset.theme = "light";  // which draws it anew
        await new Promise(requestAnimationFrame);
        return boxes;
    }""")
    (_, right, _, bottom), (left, _, top, _) = boxes["Fixed gain 2"], boxes["150"]
    assert left > right + 4 or top > bottom + 2


@pytest.mark.parametrize("stem", PAGES)
def test_a_live_figure_replaces_a_still_of_the_tour_and_follows_one_of_a_chapter(stem, visit, site):
    def shown(page):
        live = [page.locator(f"#live-{name}").is_visible() for name in PAGES[stem]]
        still = [page.locator(f".tag_live-{name} img").is_visible() for name in PAGES[stem]]
        return set(live), set(still)

    within = site[0] / "book" / f"{stem}.html"
    page, _ = visit(PAGES[stem][0], within)
    assert shown(page) == ({True}, {stem != "tour"})
    notes = page.locator(".numbered-figure:has(.figure-links) + .live > .live-note")
    assert notes.count() == (stem != "tour") * len(PAGES[stem])
    assert "undefined" not in "".join(notes.all_inner_texts())
    page.emulate_media(media="print")
    assert shown(page) == ({False}, {True})
    assert shown(visit(PAGES[stem][0], within, java_script_enabled=False)[0]) == ({False}, {True})
