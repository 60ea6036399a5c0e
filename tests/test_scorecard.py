"""How verdicts are reached, and that the chapters give each claim exactly one."""

from pathlib import Path

import pytest

from chemonotes import Estimate
from chemonotes.claims import POSITIVE
from chemonotes.scorecard import CLAIMS, Check, Scorecard, judge
from scorecard_page import gather, summary

CHAPTERS = sorted((Path(__file__).parents[1] / "book").glob("*.ipynb"))
YES, NO, MAYBE = Estimate(2, 1, 3), Estimate(-2, -3, -1), Estimate(1, -1, 3)


def checks(**readings):
    return [Check("x", x, POSITIVE, reading=name) for name, xs in readings.items() for x in xs]


@pytest.mark.parametrize(
    ("readings", "expected"),
    [
        ({"a": [YES, YES], "b": [YES]}, "reproduced"),
        ({"a": [YES], "b": [NO]}, "depends on the reading"),
        ({"a": [YES], "b": [MAYBE]}, "depends on the reading"),
        ({"a": [YES, MAYBE], "b": [NO]}, "unresolved"),
        ({"a": [YES, NO], "b": [NO, MAYBE]}, "differs"),
    ],
)
def test_a_claim_differs_only_if_every_reading_fails(readings, expected):
    assert judge(*checks(**readings)) == expected


def test_calibration_excuses_no_miss_and_text_stays_text():
    card = Scorecard()
    card.claim(24, Check("a | <b>", NO, POSITIVE), calibrated=True)
    card.claim(23, *checks(a=[YES]), calibrated=True)
    assert [row["verdict"] for row in card.claims] == ["calibrated", "differs"]
    assert r"a \| \<b>" in card._repr_mimebundle_()[0]["text/markdown"]


def test_robustness_names_the_cases_that_fail():
    card = Scorecard()
    card.vary(36, {"one": checks(a=[YES], b=[NO]), "two": checks(a=[YES], b=[MAYBE])})
    assert card.robustness[0]["robust"] == (
        "*a:* yes, in all 2 cases<br>*b:* fails for one; open for two"
    )


def test_the_chapters_judge_each_claim_once():
    assert [row["number"] for row in gather(CHAPTERS)["claims"]] == list(CLAIMS)
    with pytest.raises(ValueError, match="one row"):
        gather(CHAPTERS[1:])
    page = (CHAPTERS[0].parent / "reproduction.md").read_text(encoding="utf-8")
    assert all(marker in page for marker in summary(CHAPTERS))
