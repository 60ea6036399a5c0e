"""What the headings of a track file mean: the role of each column, and its unit."""

import json
import re
import unicodedata
from collections.abc import Iterable, Mapping
from numbers import Integral

from chemonotes.tracks.reading.trackers import is_imaris, is_mtrackj, is_sleap
from chemonotes.tracks.reading.units import NO_SUFFIXES, known_unit, with_u_for_micro

MISSING = {"", "nan", "na", "n/a", "#n/a", "none", "null"}  # how programs write an empty entry

# For each role, the names that are recognized, as `split_heading` spells them. The surest is first.
_NAMES = {
    "track": [
        "trackid",
        "track",
        "trackno",
        "trackn",
        "trajectory",
        "trajectoryid",
        "particle",
        "particleid",
        "cellid",
        "cell",
        "id",
    ],
    "t": ["t", "time", "positiont", "timestamp"],
    "frame": ["frame", "framenumber", "frameno", "frameid"],
    "x": ["x", "positionx", "xposition", "posx", "xpos"],
    "y": ["y", "positiony", "yposition", "posy", "ypos"],
    "z": ["z", "positionz", "zposition", "posz", "zpos"],
}
_ALL_NAMES = {name for names in _NAMES.values() for name in names}
_ROLES = [*_NAMES, "unit"]

# These can mean other things, so they count only in a table with no other time or frame.
_LAST_RESORTS = [
    ("frame", ["slicen", "sliceno", "slicenumber", "slice", "timeindex", "coords"]),
    ("t", ["timepoint", "birth"]),
    ("frame", ["frameidx", "frameindex", "relativeframe"]),
]

_OPENING_BRACKET = re.compile(r"[(\[]")
_WORD = re.compile(r"[^\W_]+")  # letters and digits
_COPY_NUMBER = re.compile(r"(?<=\D)\.+\d+$")  # pandas and R turn a second x into x.1 and x...5
_NUMBER_SIGN = re.compile(r"(?<=[ _.][nN])[^\x00-\x7f]+\.*$")  # the ° of "Track n°", mangled or not

# The user's `columns`: for a role, its heading, its position, or None to do without it.
Chosen = Mapping[str, str | int | None]


def checked_choices(chosen: Chosen) -> Chosen:
    """The user's `columns`, which must map roles to headings or to distinct positions."""
    if not isinstance(chosen, Mapping) or not all(
        role in _ROLES and (isinstance(choice, str | None) or _is_position(choice))
        for role, choice in chosen.items()
    ):
        raise ValueError(
            f"columns must map some of {_ROLES} to headings, or to positions counted from 0, "
            f"got {chosen!r}"
        )
    positions = positions_among(chosen)
    if len(set(positions.values())) < len(positions):
        raise ValueError(f"columns gives one position to two of its keys: {chosen!r}")
    headings = [chosen[axis] for axis in "xyz" if isinstance(chosen.get(axis), str)]
    if len(set(headings)) < len(headings):
        raise ValueError(f"columns gives one heading to two coordinates: {chosen!r}")
    return {**chosen, **positions}


def positions_among(chosen: Chosen) -> dict[str, int]:
    """The columns that the user has given by position."""
    return {
        role: int(choice) for role, choice in chosen.items() if not isinstance(choice, str | None)
    }


def as_argument(chosen: Chosen) -> str:
    """Code that passes these columns to `read_tracks`."""
    entries = [
        f'"{role}": {None if choice is None else json.dumps(choice, ensure_ascii=False)}'
        for role, choice in chosen.items()
    ]
    return f"columns={{{', '.join(entries)}}}"


def example_by_position(numbers: Iterable[int], track: int | None = None) -> str:
    """A `columns=` for a table without a header, which takes its numbers as t, x, y and z."""
    tracks = {} if track is None else {"track": track}
    return as_argument(tracks | dict(zip("txyz", numbers, strict=False)))


def split_heading(heading: str) -> tuple[str, str]:
    """The name and the unit in a heading: `X (µm)` gives x and um, and `pos_x` posx and ""."""
    text = _NUMBER_SIGN.sub("", _COPY_NUMBER.sub("", heading.strip()))
    # NFKC makes one letter of the micro sign and the Greek mu.
    text = with_u_for_micro(unicodedata.normalize("NFKC", text).lower().strip())
    name, *bracketed = _OPENING_BRACKET.split(text, maxsplit=1)
    words = _WORD.findall(name)
    if bracketed:  # whatever stands in brackets is a unit, known or not
        unit = bracketed[0].strip(" )].")
        return "".join(words), known_unit(unit) or unit
    suffix = known_unit(words[-1]) if len(words) > 1 else None  # as in `x_um` and `t/s`
    if suffix and suffix not in NO_SUFFIXES:
        return "".join(words[:-1]), suffix
    return "".join(words), ""


def bare_unit(entry: str) -> str:
    """The unit in an entry that holds nothing else, known or not."""
    _, unit = split_heading(f"({entry.strip(' ([')})")
    return unit


def is_just_a_unit(entry: str) -> bool:
    """Whether an entry is a known unit. A lone letter is more likely a name, such as h or m."""
    return len(entry.strip()) > 1 and known_unit(bare_unit(entry)) not in (None, "frame")


def unit_below_heading(entry: str) -> str:
    """The unit in a further row of the header, or "" if the entry is empty or only a name."""
    name, unit = split_heading(entry)
    if unit or name in _ALL_NAMES or name in MISSING:
        return unit
    unit = bare_unit(entry)
    return "" if re.search("[0-9]", unit) else unit  # a DataFrame's label, such as "cell 1"


def find_columns(row: list[str], chosen: Chosen) -> dict[str, list[int]]:
    """For each role that the headings in `row` can fill, the columns that could fill it."""
    names = [split_heading(heading)[0] for heading in row]
    found = {
        role: _columns_chosen(choice, row, names)
        for role, choice in chosen.items()
        if choice is not None
    }

    taken = {column for candidates in found.values() for column in candidates}
    free_names = {column: name for column, name in enumerate(names) if column not in taken}
    for role in sorted(_NAMES.keys() - chosen.keys()):
        if (
            role == "track"
        ):  # only the surest name counts: beside the track's ID, TrackMate has the spot's
            found[role] = _columns_of_surest(_track_names(set(names)), free_names)
        else:
            found[role] = [column for column, name in free_names.items() if name in _NAMES[role]]
    for at in free_names:
        if names[at] == "relative" and split_heading(row[at])[1] == "frame":
            free_names[at] = "relativeframe"  # OpenCASA's; its last word has passed for a unit
    for role, last_resorts in _LAST_RESORTS:
        if role not in chosen and not found.get("t") and not found.get("frame"):
            found[role] = _columns_of_surest(last_resorts, free_names)
    if is_sleap(set(names)):
        for axis in "xy":
            if axis not in chosen and not found[axis]:
                found[axis] = [at for at in free_names if _plain(row[at]).endswith(f".{axis}")]
    return {role: candidates for role, candidates in found.items() if candidates}


def _is_position(choice: object) -> bool:
    return isinstance(choice, Integral) and not isinstance(choice, bool) and int(choice) >= 0


def _plain(heading: str) -> str:
    return heading.strip().casefold()


def _columns_chosen(choice: str | int, row: list[str], names: list[str]) -> list[int]:
    """The column at the user's position; or those with the heading, or else its name."""
    if not isinstance(choice, str):
        return [choice] if choice < len(row) else []
    exact = [column for column, heading in enumerate(row) if _plain(heading) == _plain(choice)]
    wanted, _ = split_heading(choice)
    return exact or [column for column, name in enumerate(names) if name == wanted]


def _track_names(names: set[str]) -> list[str]:
    """The names that the track may have among these headings, the surest first."""
    *sure, unsure = _NAMES["track"]
    if is_imaris(names):
        return [*sure, "parent", unsure]
    if is_mtrackj(names):
        return [*sure, "tid", unsure]
    return [*sure, unsure, "tid"]


def _columns_of_surest(wanted: list[str], names: dict[int, str]) -> list[int]:
    """The columns with the first of the wanted names that occurs."""
    surest = next((name for name in wanted if name in names.values()), None)
    return [column for column, name in names.items() if name == surest]
