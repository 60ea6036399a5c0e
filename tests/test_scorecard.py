"""How verdicts are reached, and that the checks give each claim exactly one."""

import re
from pathlib import Path

import pytest

from chemonotes import Estimate
from chemonotes.book.scorecard import CLAIMS, Check, Scorecard
from chemonotes.book.verdicts import rule_on
from chemonotes.claims import POSITIVE
from website import stored_pages
from website.scorecard_page import summary

BOOK = Path(__file__).parents[1] / "book"
YES, NO, MAYBE = Estimate(2, 1, 3), Estimate(-2, -3, -1), Estimate(1, -1, 3)


def checks(**readings):
    return [Check("x", x, POSITIVE, reading=name) for name, xs in readings.items() for x in xs]


@pytest.mark.parametrize(("ours", "outcome"), [(YES, "holds"), (NO, "fails"), (MAYBE, "open")])
def test_a_finding_takes_its_whole_interval_into_account_and_its_text_stays_text(ours, outcome):
    card = Scorecard()
    card.extension("a | <b> [c](d)", Check("x", ours, POSITIVE))
    assert card.extensions[0]["verdict"] == outcome
    assert r"a \| \<b> [c\](d)" in card._repr_mimebundle_()[0]["text/markdown"]


def test_robustness_names_the_cases_that_fail():
    card = Scorecard()
    card.vary(36, {"one": checks(a=[YES], b=[NO]), "two": checks(a=[YES], b=[MAYBE])})
    assert card.robustness[0]["robust"] == (
        "*a:* yes, in all 2 cases<br>*b:* fails for one; open for two"
    )


def cases(**readings):
    """A check for each reading and condition."""
    return [
        Check("x", x, POSITIVE, reading=name, condition=str(index))
        for name, xs in readings.items()
        for index, x in enumerate(xs)
    ]


@pytest.mark.parametrize(
    ("readings", "expected"),
    [
        ({"a": [YES, YES], "b": [YES]}, "reproduced"),
        ({"a": [YES, NO, MAYBE]}, "in part"),
        ({"a": [YES, NO], "b": [NO, YES]}, "in part"),
        ({"a": [YES], "b": [NO]}, "cannot tell"),
        ({"a": [YES], "b": [YES, NO]}, "cannot tell"),
        ({"a": [YES, MAYBE]}, "cannot tell"),
        ({"a": [NO, MAYBE]}, "cannot tell"),
        ({"a": [NO, NO], "b": [NO]}, "differs"),
    ],
)
def test_conditions_and_readings_give_the_verdict(readings, expected):
    assert rule_on(4, "So.", cases(**readings), ("none", cases(a=[NO]))).word == expected


@pytest.mark.parametrize("control", [[YES], [MAYBE], [float("nan")], [NO, YES], []])
def test_a_control_that_does_not_clearly_fail_stops_the_notebook(control):
    with pytest.raises(ValueError, match="claim 4"):
        rule_on(4, "So.", cases(a=[YES]), ("none", cases(a=control)))


def test_a_verdict_is_calibrated_only_if_it_holds_and_its_text_stays_text():
    control = "<i>", cases(a=[NO])
    met, missed = (rule_on(23, "a <b>", cases(a=[x]), control, calibrated=True) for x in (YES, NO))
    assert (met.word, missed.word) == ("calibrated", "differs")
    assert r"a \<b>" in met.markdown() and r"\<i>" in met.markdown()


def test_the_checks_judge_each_claim_once_and_the_page_shows_it():
    names = [path.relative_to(BOOK) for path in BOOK.glob("checks/*.ipynb")]
    parts = summary(BOOK, names)
    page = (BOOK / "reproduction.md").read_text(encoding="utf-8")
    assert all(marker in page for marker in parts)
    shown = re.findall(r'id="claim-(\d+)"', parts["<!-- claims -->"])
    assert sorted(map(int, shown)) == list(CLAIMS)
    with pytest.raises(ValueError, match="one verdict"):
        summary(BOOK, [name for name in names if name.stem != "zones"])


def test_the_scorecard_and_the_bibliography_can_be_read_without_a_build():
    pages = stored_pages.filled(BOOK)
    assert {page: page.read_text(encoding="utf-8") for page in pages} == pages, "run `make refresh`"
    text = "".join(pages.values())
    assert all(claim in text for _, claim in CLAIMS.values()) and "Steering chiral" in text


def test_the_control_of_an_extension_has_to_fail():
    card, holds, fails = Scorecard(), Check("lead", 1.0, (0, 9)), Check("lead", -1.0, (0, 9))
    card.extension("It leads", holds, control=fails)
    assert card.extensions[0]["verdict"] == "holds"
    with pytest.raises(ValueError, match="does not clearly fail"):
        card.extension("It leads", holds, control=holds)
