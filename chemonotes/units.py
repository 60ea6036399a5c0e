"""The size of a stated unit, for grids and tracks alike. The library pint knows the units."""

import re
import unicodedata
from functools import cache
from typing import Any

# The CF conventions write a power without a sign for it, as in "mmol m-3" and "mol/m3".
_BARE_POWER = re.compile(r"(?<=[^\W\d])(?<!\d[eE])(-?\d)(?!\d)")
_PRODUCT_DOT = re.compile(r"\.(?=[^\W\d])")  # "m.s-1"
_LONG_WORD = re.compile(r"[A-Za-z]{4,}")
# pint would evaluate sums and towers of powers, and read "m,s" as "ms".
_NO_UNIT = re.compile(
    r"[^\w\s*/^().·⁻+-]|(?<!\d[eE])\+|(\^|\*\*)(?!\s*\(?-?\d\)?(?!\d|\s*(\^|\*\*)))"
)


@cache
def factor(stated: str, unit: str) -> float | None:
    """How many of `unit` make one `stated`. None if that is unknown, or of another dimension."""
    if stated == unit:
        return 1.0
    text = unicodedata.normalize("NFC", stated)
    text = _BARE_POWER.sub(r"**\1", _PRODUCT_DOT.sub(" ", text))
    if _NO_UNIT.search(text):
        return None
    # Letter case tells mM from mm, but means nothing in a name such as "Meters".
    for spelling in (text, _LONG_WORD.sub(lambda word: word[0].lower(), text)):
        if (size := _size(spelling, unit)) > 0:
            # pint goes through base units, and gets 999.9999999999999 for 1000.
            return float(f"{size:.14g}")
    return None


def split(value: Any) -> tuple[Any, str | None]:
    """The numbers and the unit of a pint quantity, from any registry. Others have no unit."""
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        return value.magnitude, f"{value.units:D}"
    return value, None


def magnitude(name: str, value: Any, unit: str) -> Any:
    """A pint quantity as numbers in `unit`, and anything else as it is. Errors call it `name`."""
    numbers, stated = split(value)
    if stated is None:
        return value
    if (size := factor(stated, unit)) is None:
        raise ValueError(f"{name} is in {stated!r}, which cannot be converted to {unit}")
    return numbers * size


def _size(text: str, unit: str) -> float:
    """0 if there is none."""
    registry = _registry()
    try:
        quantity = registry.parse_expression(text)
        size = float(quantity.m_as(unit))
    except Exception:  # for text that is no unit, pint's parser raises errors of many types
        return 0.0
    # pint takes "px" and "point" for a printer's lengths. In data they count pixels or nodes.
    names = {registry.parse_unit_name(name)[0][1] for name, _ in quantity.unit_items()}
    return 0.0 if names & registry.get_group("Printer").members else size


@cache
def _registry() -> Any:
    import pint  # here, since it and its registry take 0.3 s to load

    return pint.UnitRegistry()
