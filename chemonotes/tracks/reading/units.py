"""The units of length and time that a table may state, in lower case and with u for µ."""

import math
import re
import unicodedata

from chemonotes.units import factor

PIXEL, FRAME = "pixel", "frame"  # only the user can tell their size

# Only these count outside brackets. pint would find a length in time_point, and years in track_a.
_COMMON = re.compile(
    r"([numc]?m|[um]?s|h)|(micron|(?:nano|micro|milli)met(?:er|re)|[um]?sec|(?:milli)?second"
    r"|min|minute|px|pix|pixel|frame)s?"
)

# µ is the only prefix outside ASCII, so what a wrong encoding leaves before m or s was a µ.
# Normalizing has spelled out the ¼ of Î¼ and the ½ of ï¿½.
_MICRO = re.compile(r"(?<![^\s(\[_/])(?:[^\x00-\x7f]|\?|1⁄[24])+(?=(?:m|s|sec)(?:$|[\s)\]_.]))|μ")


def normalized(text: str) -> str:
    """Text in lower case, with u for each µ, whole or mangled."""
    return _MICRO.sub("u", unicodedata.normalize("NFKC", text).lower().strip())


def common_unit(word: str) -> str:
    """The common unit that a normalized word spells, in the singular, or else ""."""
    match = _COMMON.fullmatch(word)
    unit = match[1] or match[2] if match else ""
    return PIXEL if unit in ("px", "pix") else unit


def bare_unit(entry: str) -> str:
    """An entry that holds nothing but a unit, known or not, in our spelling."""
    text = normalized(entry).strip("()[]. ")
    return common_unit(text) or text


def size(unit: str, role: str) -> float | None:
    """How many s (for the role t) or µm (for x, y and z) a unit is; None if it is no such unit.

    Only metric lengths count: ImageJ states inches for an uncalibrated image with a print size.
    """
    if unit in (PIXEL, FRAME) or (len(unit) < 2 and not common_unit(unit)):
        return None
    if role == "t":
        return factor(unit, "s")
    microns = factor(unit, "µm")
    return microns if microns and microns == float(f"1e{round(math.log10(microns))}") else None


def fits(unit: str, role: str) -> bool:
    """Whether a unit is one of time for t, or one of length for a coordinate."""
    return unit == (FRAME if role == "t" else PIXEL) or size(unit, role) is not None
