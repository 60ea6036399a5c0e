"""Tables for notebooks, and the bands in which a measurement must lie."""

import math
import re
from collections.abc import Iterable, Sequence

from chemonotes.intervals import Estimate

POSITIVE = 0, math.inf


def near(value: float, share: float = 0.05) -> tuple[float, float]:
    """The band within `share` of a positive `value`."""
    return value * (1 - share), value * (1 + share)


def as_text(text: str) -> str:
    """`text` on one line, with whatever Markdown or HTML would act on escaped."""
    return re.sub(r"([\\`*_|<$]|\](?=\())", r"\\\1", " ".join(text.split()))


class Table:
    """Rows that display as a Markdown table. Estimates are formatted by `spec`."""

    def __init__(self, header: Sequence[str], rows: Iterable[Iterable], spec: str = "z.2f") -> None:
        texts = [[format(x, spec if isinstance(x, Estimate) else "") for x in row] for row in rows]
        lines = [header, [":--"] * len(header), *texts]
        self.text = "\n".join(f"| {' | '.join(line)} |" for line in lines)

    def __repr__(self) -> str:
        return self.text

    _repr_markdown_ = __repr__
