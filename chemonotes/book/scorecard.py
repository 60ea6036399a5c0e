"""The paper's claims, the measurements that test them, and tables of such measurements."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from chemonotes.claims import Markup, Table, as_text
from chemonotes.intervals import Estimate

Row = dict[str, Any]

# Each claim's place in the preprint, and its content in our words.
CLAIMS = {
    1: ("Fig. 1D", "Real cells mostly begin a high-gain phase while heading down the gradient"),
    2: ("Fig. S1", "The geometric law γ ∝ sin Ψ cannot account for that"),
    3: ("after Eq. 3", "The output swings about 1, by an amount set by the relative stimulus"),
    4: ("Fig. 2C, D", "A helix that lies across a gradient bends toward the source"),
    5: (
        "Fig. 2E",
        "Without noise, low gain from Ψ = π/2 misses between 𝒯 and 𝒜, and leaves beyond",
    ),
    6: ("Fig. 2E", "𝒯 is about 1.0 mm"),
    7: ("Fig. 2E", "𝒜 at low gain is about 3.8 mm"),
    8: ("Fig. 4C", "𝒜 at high gain is about 4.8 mm"),
    9: ("Fig. 2E", "At low gain, noise hardly changes a path"),
    10: ("Eq. 5, Fig. 2F", "In a zone around the egg, molecules arrive but the SNR is below 1"),
    11: ("Fig. 2G", "Without noise, P(3 mm) rises with the gain"),
    12: ("Fig. 2G", "With noise, P(3 mm) peaks at some gain"),
    13: ("Eq. 6", "The formula for the bending rate, with r₀ restored"),
    14: ("Eq. 7", "The formula for the rotational diffusion"),
    15: ("Eq. 8", "The SNR fixes γ²/D, at any gain"),
    16: ("Fig. S5", "The motion in R and Ψ is close to Markov"),
    17: ("Fig. S6", "The chain predicts the full simulation"),
    18: ("Fig. 4A", "Without noise, the optimal policy does no better than high gain"),
    19: ("Fig. 4B", "With noise, the policy does much better than either gain"),
    20: ("Fig. 4C", "Without noise, a distinct region of high gain lies inside 𝒯"),
    21: ("Fig. 4C", "Without noise, a second one lies between the two 𝒜"),
    22: ("Fig. 4D", "With noise, the policy takes low gain heading up and high gain heading down"),
    23: ("Eq. 9", "The policy's range is about 6.2 mm"),
    24: ("Eq. 9", "The range at low gain is about 3.8 mm"),
    25: ("Eq. 9", "The range at high gain is about 4.3 mm"),
    26: ("Fig. 4E, F", "Deciding matters most in the noise zone"),
    27: ("Fig. 4E, F", "Deciding pays where resampling leaves the policy unchanged"),
    28: ("after Eq. 10", "Without noise, p tells R and q tells cos Ψ"),
    29: ("Fig. 5A, S7", "Telling up from down gets harder with distance"),
    30: ("Fig. S7", "At 3 mm that guess is right 66 % of the time"),
    31: ("Fig. 5B", "A sensitivity of 5 ms belongs to 3 mm"),
    32: ("Fig. 5B", "The rule's boundary leads to low gain far from the egg"),
    33: ("Fig. 5D", "The rule raises P at intermediate distances"),
    34: ("Fig. 5D", "A search of 300 s succeeds less often than one without a limit"),
    35: ("Fig. S6", "The rule keeps its benefit in longer searches"),
    36: ("Fig. 5E", "The rule beats every constant gain"),
    37: ("Fig. S8", "The same boundary also wins in other fields"),
    38: ("Discussion", "Formulas like Eqs. 6 and 7 hold for cells that compare across their body"),
}


@dataclass(frozen=True)
class Check:
    """One measurement, and the band in which it must lie if the claim is true.

    Checks with the same `reading` all have to pass. Different readings are alternatives: choices
    that the paper leaves open. A `condition` is one of several cases for which it makes the claim.
    """

    label: str
    ours: Estimate | float
    accept: tuple[float, float]
    unit: str = ""
    digits: int = 2
    reading: str = ""
    condition: str = ""

    @property
    def band(self) -> str:
        """`accept` in words."""
        low, high = self.accept
        if low == -math.inf:
            return f"below {high:.3g}"
        return f"above {low:.3g}" if high == math.inf else f"{low:.3g} to {high:.3g}"

    @property
    def outcome(self) -> str:
        """Say "holds", "fails" or "open": all, none or part of our interval lies in the band."""
        ours = self.ours
        low, high = (ours.low, ours.high) if isinstance(ours, Estimate) else (ours, ours)
        if self.accept[0] < low and high < self.accept[1]:
            return "holds"
        return "fails" if high <= self.accept[0] or low >= self.accept[1] else "open"

    def __str__(self) -> str:
        value = f"{self.label} {self.ours:z.{self.digits}f} {self.unit}".strip()
        return f"{value} (needs {self.band})"


def outcome_of(checks: Sequence[Check]) -> str:
    """Say "holds" if all `checks` clearly pass, "fails" if one clearly fails, and else "open"."""
    outcomes = {check.outcome for check in checks}
    return "fails" if "fails" in outcomes else "open" if "open" in outcomes else "holds"


def grouped(checks: Sequence[Check], by: str = "reading") -> dict[str, list[Check]]:
    """The checks of each "reading", or of each "condition"."""
    groups: dict[str, list[Check]] = {}
    for check in checks:
        groups.setdefault(getattr(check, by), []).append(check)
    return groups


def _evidence(checks: Sequence[Check]) -> str:
    lines = []
    for reading, group in grouped(checks).items():
        heading = f"*{as_text(reading)}, {outcome_of(group)}:* " if reading else ""
        lines.append(heading + as_text("; ".join(map(str, group))))
    return "<br>".join(lines)


class Scorecard:
    """Findings of one notebook. It displays as tables, from which the book gathers its summary.

    Set `section` to the heading under which the next rows are computed.
    """

    def __init__(self) -> None:
        self.section = ""
        self.extensions: list[Row] = []
        self.robustness: list[Row] = []

    def extension(self, statement: str, *checks: Check, control: Check | None = None) -> None:
        """Judge a statement of our own. It does not count for or against the paper.

        A `control` is the same check in a case in which the statement is false. It has to fail.
        """
        evidence = _evidence(checks)
        if control is not None:
            if outcome_of([control]) != "fails":
                raise ValueError(f"the control of {statement!r} does not clearly fail: {control}")
            evidence += f"<br>*The control, which must fail:* {_evidence([control])}"
        row = {"claim": as_text(statement), "evidence": evidence, "section": self.section}
        self.extensions.append(row | {"verdict": outcome_of(checks)})

    def vary(self, number: int, cases: Mapping[str, Sequence[Check]]) -> None:
        """Record in which of several `cases` one of `CLAIMS` holds, reading by reading."""
        lines = []
        for reading in grouped(next(iter(cases.values()))):
            outcomes = {
                case: outcome_of(grouped(checks)[reading]) for case, checks in cases.items()
            }
            doubts = [
                f"{word} for {', '.join(names)}"
                for word in ("fails", "open")
                if (names := [case for case in cases if outcomes[case] == word])
            ]
            heading = f"*{as_text(reading)}:* " if reading else ""
            lines.append(heading + as_text("; ".join(doubts) or f"yes, in all {len(cases)} cases"))
        self.robustness.append({"number": number, "robust": "<br>".join(lines)})

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict, dict]:
        parts = []
        if self.robustness:
            rows: list[tuple] = [
                (f"**{row['number']}.** {CLAIMS[row['number']][1]}", row["robust"])
                for row in self.robustness
            ]
            parts.append(Table(["Claim", "Robust?"], [map(Markup, row) for row in rows]).text)
        if self.extensions:
            rows = [(x["claim"], x["evidence"], f"**{x['verdict']}**") for x in self.extensions]
            table = Table(["Claim", "What we find", "Verdict"], [map(Markup, row) for row in rows])
            parts += ["Statements of our own, not the paper's:", table.text]
        text = "\n\n".join(parts)
        gathered = {"extensions": self.extensions, "robustness": self.robustness}
        # nbval compares no metadata, so the plain text has to carry every verdict too.
        folded = f"<details><summary>The table of findings</summary>\n\n{text}\n\n</details>"
        return {"text/plain": text, "text/markdown": folded}, {"scorecard": gathered}
