"""The units of length and time that a track file may state, in lower case and with u for µ."""

import re

# How many µm each unit of length is.
MICRONS = {
    "nm": 1e-3,
    "um": 1,
    "micron": 1,
    "mm": 1e3,
    "cm": 1e4,
    "m": 1e6,
    "nanometer": 1e-3,
    "nanometre": 1e-3,
    "micrometer": 1,
    "micrometre": 1,
    "millimeter": 1e3,
    "millimetre": 1e3,
    "meter": 1e6,
    "metre": 1e6,
}

# How many s each unit of time is.
SECONDS = {
    "us": 1e-6,
    "usec": 1e-6,
    "microsecond": 1e-6,
    "ms": 1e-3,
    "msec": 1e-3,
    "millisecond": 1e-3,
    "s": 1,
    "sec": 1,
    "second": 1,
    "min": 60,
    "minute": 60,
    "h": 3600,
    "hr": 3600,
    "hour": 3600,
}

# Units whose size only the user can tell.
PIXELS = {"px", "pix", "pixel"}
FRAMES = {"frame"}
UNSCALED = PIXELS | FRAMES

_KNOWN = {*MICRONS, *SECONDS, *UNSCALED}

# Not looked for at the end of a heading: time_hours beside time_s stays just another column.
NO_SUFFIXES = {"meter", "metre", "usec", "microsecond", "hr", "hour"}

# µ is the only prefix outside ASCII, so whatever a wrong encoding leaves before m or s was a µ.
_MANGLED_MICRO = re.compile(
    r"""
    (?: (?<![^\s(\[_/])                      # at the start of a word:
        (?: [^\x00-\x7f] | \? | 1⁄[24]       # Âµ, �, ?, and the ¼ and ½ of Î¼ and ï¿½, normalized
          | \\u0?0?b5 | \\u03bc | \\x[0-9a-f]{2} | %[0-9a-f]{2} | <(?:u\+)?[0-9a-f]{2,4}>  # escapes
          | &(?:micro|mu|\#181|\#956); | \$?\\mu\$?[ ]?                                # HTML, TeX
        )+
      | (?<![^(\[]) _+                       # Excel for Mac writes (_m)
    )
    (?= (?:m|s|sec) (?:$|[\s)\]_.]) )
    """,
    re.VERBOSE,
)


def with_u_for_micro(text: str) -> str:
    """Normalized, lower-case text with u for each µ, whole or mangled."""
    return _MANGLED_MICRO.sub("u", text).replace("μ", "u")


def same_unit(one: str, other: str) -> bool:
    """Whether two spellings mean the same, like um and micron."""
    sizes = MICRONS if one in MICRONS else SECONDS
    return one == other or {one, other} <= PIXELS or sizes.get(one, 0) == sizes.get(other)


def known_unit(word: str) -> str | None:
    """The unit that `word` spells, in the singular; None if it is none of the above."""
    for spelling in (word, word.removesuffix("s")):  # in this order, or "ms" would be metres
        if spelling in _KNOWN:
            return spelling
    return None
