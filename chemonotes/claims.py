"""Tables for notebooks, and the bands in which a measurement must lie."""

import math
import re
from collections.abc import Iterable, Sequence

from chemonotes.intervals import Estimate

POSITIVE = 0, math.inf


def near(value: float, share: float = 0.05) -> tuple[float, float]:
    """The band within `share` of a positive `value`."""
    return value * (1 - share), value * (1 + share)


class Markup(str):
    """Markdown that is meant as such, like `Markup("**yes**")` in a cell of a `Table`."""


def as_text(text: str) -> str:
    """`text` on one line, with whatever Markdown or HTML would act on escaped."""
    return re.sub(r"([\\`*_|<$~]|\](?=\()|&(?=#?\w+;))", r"\\\1", " ".join(text.split()))


class Table:
    """Rows that display as a table. Estimates are formatted by `spec`.

    Every entry shows as it is written, unless it is `Markup`.
    """

    def __init__(self, header: Sequence[str], rows: Iterable[Iterable], spec: str = "z.2f") -> None:
        def shown(entry: object) -> str:
            text = format(entry, spec if isinstance(entry, Estimate) else "")
            return text if isinstance(entry, Markup) else as_text(text)

        lines = [header, [":--"] * len(header), *rows]
        self.text = "\n".join(f"| {' | '.join(map(shown, line))} |" for line in lines)

    def __repr__(self) -> str:
        return self.text

    _repr_markdown_ = __repr__
