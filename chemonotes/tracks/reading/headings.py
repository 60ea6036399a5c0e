"""What headings mean: the role of each column, its unit, and the tracker that wrote them."""

import re
from collections.abc import Collection, Mapping

from chemonotes.tracks.reading.units import FRAME, bare_unit, common_unit, normalized

# The user's `columns`: for a role, its heading, its position, or None to do without it.
Chosen = Mapping[str, str | int | None]

# Patterns for names as `split_heading` spells them. Of several, the first that occurs counts.
# Beside the track's ID, TrackMate and Imaris have the spot's.
_TRACKS = ["trackid", "track", "trackno?", "trajectory", "trajectoryid", "particle", "particleid"]
_TRACKS += ["cellid", "cell"]
_NAMES = {
    "t": "t|time|positiont|timestamp",
    "frame": "frames?|frame(number|no|id)",
    **{axis: f"(pos|position)?{axis}|{axis}(pos|position)" for axis in "xyz"},
}
ROLES = ["track", *_NAMES, "unit"]

# These can mean other things, so they count only in a table with no other time or frame.
_LAST_RESORTS = [
    ("frame", "slice(n|no|number)?|timeindex|coords"),
    ("t", "timepoint|birth|seconds"),
    ("frame", "frameidx|frameindex|relativeframe"),
]

_COPY_NUMBER = re.compile(r"(?<=\D)\.+\d+$")  # pandas and R turn a second x into x.1 and x...5
_NUMBER_SIGN = re.compile(r"(?<=[ _.][nN])[^\x00-\x7f]+\.*$")  # the ° of "Track n°", mangled or not


def split_heading(heading: str) -> tuple[str, str]:
    """The name and the unit in a heading: `X (µm)` gives x and um, and `pos_x` posx and ""."""
    text = normalized(_NUMBER_SIGN.sub("", _COPY_NUMBER.sub("", heading)))
    name, *bracketed = re.split(r"[(\[]", text, maxsplit=1)
    words = re.findall(r"[^\W_]+", name)
    if bracketed:  # whatever stands in brackets is a unit, known or not
        return "".join(words), bare_unit(bracketed[0])
    suffix = common_unit(words[-1]) if len(words) > 1 else ""  # as in x_um and t/s
    if suffix and (suffix, words[0]) != (FRAME, "relative"):
        return "".join(words[:-1]), suffix
    return "".join(words), "s" if words == ["seconds"] else ""  # idtracker.ai's time


def find_columns(headings: list[str], chosen: Chosen) -> dict[str, list[int]]:
    """For each role that these headings can fill, the columns that could fill it."""
    names = [split_heading(heading)[0] for heading in headings]
    found = {role: _chosen_columns(choice, headings, names) for role, choice in chosen.items()}
    taken = {column for columns in found.values() for column in columns}

    def named(pattern: str) -> list[int]:
        matching = (at for at, name in enumerate(names) if re.fullmatch(pattern, name))
        return [column for column in matching if column not in taken]

    own = ["parent"] if is_imaris(names) else ["tid"] if is_mtrackj(names) else []
    found.setdefault("track", next(filter(None, map(named, [*_TRACKS, *own, "id", "tid"])), []))
    for role, pattern in _NAMES.items():
        if role in "xyz" and not found["track"]:  # then x1 and x2 are cells side by side
            pattern += rf"|({pattern})\d+|(cell|sperm|track)\d+{role}"
        found.setdefault(role, named(pattern))
    for role, pattern in _LAST_RESORTS:
        if role not in chosen and not found["t"] and not found["frame"]:
            found[role] = named(pattern)
    for axis in "xy":
        if is_sleap(names) and axis not in chosen and not found[axis]:
            found[axis] = [at for at in named(".+") if headings[at].lower().endswith(f".{axis}")]
    return {role: columns for role, columns in found.items() if columns}


def _chosen_columns(choice: str | int | None, headings: list[str], names: list[str]) -> list[int]:
    """The column at the user's position; or those with her heading, or else with its name."""
    if not isinstance(choice, str):
        return [int(choice)] if choice is not None and choice < len(headings) else []
    exact = [at for at, text in enumerate(headings) if normalized(text) == normalized(choice)]
    return exact or [at for at, name in enumerate(names) if name == split_heading(choice)[0]]


def likelihood_column(names: list[str], x: int) -> int | None:
    """The column that says, from 0 to 1, how sure a tracker is of the position in column `x`."""
    endings = ("likelihood", "confidence", *(["score"] if is_sleap(names) else []))
    columns = [column for column, name in enumerate(names) if name.endswith(endings)]
    part = names[x].removesuffix("x")  # SLEAP's head.x has head.score
    columns = [column for column in columns if names[column].startswith(part)] or columns
    return min(columns, key=lambda column: (column < x, abs(column - x)), default=None)


def group_column(names: list[str]) -> int | None:
    """MTrackJ's clusters or Imaris's images, each of which counts its tracks anew."""
    group = "cid" if is_mtrackj(names) else "originalimagename"
    return names.index(group) if group in names else None


def roles_of_unit_column(name: str) -> str:
    """The roles whose unit a column of this name may give; none for "speed unit"."""
    subject, count = re.subn("units?(of)?", "", name)
    if count and re.fullmatch("(pos|position)?(t|x|y|z|xy|xyz)", subject):
        return re.sub("^pos(ition)?", "", subject)
    general = "|time|temporal|length|distance|space|spatial|pos|position|coord(inates?)?"
    return "txyz" if count and re.fullmatch(general, subject) else ""


def is_imaris(names: Collection[str]) -> bool:
    """Imaris: Time counts frames, ID is the spot's, and older versions call the track Parent."""
    return "positionx" in names and not {"unit", "collection", "parent"}.isdisjoint(names)


def is_mtrackj(names: Collection[str]) -> bool:
    """MTrackJ: the track is TID, and the frames of an uncalibrated movie last "1 sec"."""
    return "tid" in names and "pid" in names


def is_sleap(names: Collection[str]) -> bool:
    """SLEAP: each body part has columns like head.x, head.y and head.score."""
    return "frameidx" in names
