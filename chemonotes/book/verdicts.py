"""Verdicts on the paper's claims. Each comes with a control, a case in which it must not pass."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from chemonotes.book.scorecard import CLAIMS, Check, grouped, outcome_of
from chemonotes.claims import Table, as_text

# Each verdict's sign, which tells it apart without color, and its meaning.
VERDICTS = {
    "reproduced": ("✓", "It holds as stated, under each reading that we tried."),
    "in part": ("◐", "It holds under some of the paper's conditions, and fails under others."),
    "cannot tell": ("?", "It turns on a choice that the paper leaves open, or on chance."),
    "differs": ("✗", "It fails as stated, under each reading that we tried."),
    "calibrated": ("≈", "We chose a parameter to meet it, so it confirms nothing."),
    "not checked": ("–", "It needs data that are not public, or it is a conjecture."),
}


@dataclass(frozen=True)
class Verdict:
    """One of `CLAIMS`, judged. It displays with its numbers folded.

    Attributes:
        number: of the claim.
        word: one of `VERDICTS`.
        sentence: what we found, as Markdown.
        numbers: the measurements and the control, as Markdown.
    """

    number: int
    word: str
    sentence: str
    numbers: str = ""

    def markdown(self, link: str = "") -> str:
        """The claim, a badge and the sentence. A `link` follows the sentence."""
        place, claim = CLAIMS[self.number]
        parts = [
            f'<div class="claim" id="claim-{self.number}">',
            f"**{self.number}. {claim}** ({place})",
            f"{badge(self.word)} {self.sentence} {link}".strip(),
        ]
        if self.numbers:
            parts += ["<details><summary>The numbers</summary>", self.numbers, "</details>"]
        return "\n\n".join([*parts, "</div>"])

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict, dict]:
        plain = f"{self.number}: {self.word}"
        return {"text/plain": plain, "text/markdown": self.markdown()}, {"verdict": asdict(self)}


def badge(word: str) -> str:
    """One of `VERDICTS` with its sign, as HTML."""
    return f'<b class="verdict {word.replace(" ", "-")}">{VERDICTS[word][0]} {word}</b>'


def rule_on(
    number: int,
    sentence: str,
    checks: Iterable[Check],
    control: tuple[str, Iterable[Check]],
    calibrated: bool = False,
) -> Verdict:
    """Judge one of `CLAIMS` by `checks`.

    `control` names a case in which the claim is false, and gives the same checks for that case.
    Unless they clearly fail, under each of their readings and conditions, this raises a
    ValueError. Meeting a value that was `calibrated` confirms nothing.
    """
    checks, controls = list(checks), list(control[1])
    if not checks or not controls:
        raise ValueError(f"claim {number} needs at least one check, and one for its control")
    if undefined := [check for check in checks + controls if math.isnan(float(check.ours))]:
        raise ValueError(f"claim {number} has a measurement that is NaN: {undefined[0]}")
    if _word_for(controls) != "differs":
        found = "; ".join(map(str, controls))
        raise ValueError(f"the control of claim {number} does not clearly fail: {found}")

    word = _word_for(checks)
    word = "calibrated" if calibrated and word == "reproduced" else word
    heading = f"The control, which must fail: {as_text(control[0])}."
    numbers = f"{_table(checks)}\n\n{heading}\n\n{_table(controls)}"
    return Verdict(number, word, as_text(sentence), numbers)


def not_checked(number: int, reason: str) -> Verdict:
    """List one of `CLAIMS` that we cannot test."""
    return Verdict(number, "not checked", as_text(reason))


def _word_for(checks: Sequence[Check]) -> str:
    words = {_word_for_reading(group) for group in grouped(checks).values()}
    return words.pop() if len(words) == 1 else "cannot tell"


def _word_for_reading(checks: Sequence[Check]) -> str:
    outcomes = {outcome_of(group) for group in grouped(checks, "condition").values()}
    if outcomes >= {"holds", "fails"}:
        return "in part"
    if "open" in outcomes:
        return "cannot tell"
    return "reproduced" if outcomes == {"holds"} else "differs"


def _table(checks: Sequence[Check]) -> Table:
    rows = []
    for check in checks:
        case = ", ".join(filter(None, [check.reading, check.condition]))
        found = f"{check.ours:z.{check.digits}f} {check.unit}"
        label = f"{case}: {check.label}" if case else check.label
        rows.append([label, found, check.band, check.outcome])
    return Table(["Measured", "We find", "Needs", "Outcome"], rows)
