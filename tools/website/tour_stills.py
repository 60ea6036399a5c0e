"""Photograph the tour's live figures for print and for pages without scripts. Needs Chromium.

Run `make stills` after changing how one of them looks.
"""

import io
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Locator, sync_playwright

from website.live_figures import STILLS, write_bare_pages
from website.pdf import find_browser

FOLDER = Path(__file__).resolve().parents[2] / "book" / STILLS

# This plays the last round of the game by its gauge, on a canvas of its own.
# It is an illustration, so it plays until it wins.
PLAY = """figure => {
    const view = new GameView({ scene: () => new Canvas(figure, [1.75, 1], "") });
    view.canvas.element.className = "live-water";
    figure.firstChild.remove();
    for (let seed = 1;; seed++) {
        const round = new Rounds.Round(Rounds.LEVELS.at(-1), seed);
        while (!round.over) round.play(0.1, parameters.gains[round.colder ? "high" : "low"]);
        if (round.won) return view.draw(round, true);
    }
}"""


def finish_race(figure: Locator) -> None:
    figure.get_by_role("status").get_by_text("arrived").wait_for(timeout=120_000)


def race_once(figure: Locator) -> None:
    figure.get_by_role("button", name="Race").click()
    finish_race(figure)


def race_many(figure: Locator) -> None:
    """A curve from each start. The last race, at the low gain, stays on the map."""
    for start in "10":
        figure.get_by_label("Start", exact=True).fill(start)
        for gain in "75431":
            figure.get_by_label("Gain", exact=True).fill(gain)
            finish_race(figure)


def play(figure: Locator) -> None:
    figure.locator(".live-pictures").evaluate(PLAY)


POSES = {
    "swim": None,
    "bend": None,
    "race": race_many,
    "game": play,
    "duel": race_once,
    "delay": race_once,
    "current": race_once,
}


def main(names: list[str]) -> None:
    FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as pages, sync_playwright() as playwright:
        write_bare_pages(Path(pages))
        browser = playwright.chromium.launch(executable_path=find_browser())
        size = {"width": 760, "height": 900}
        page = browser.new_page(viewport=size, device_scale_factor=1.5, reduced_motion="reduce")
        for name in names:
            page.goto(Path(pages, f"{name}.html").as_uri())
            if pose := POSES[name]:
                pose(page.locator(".live"))
            picture = Image.open(io.BytesIO(page.locator(".live-pictures").screenshot()))
            picture.convert("RGB").quantize(255).save(FOLDER / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(POSES))
