"""Tracking programs whose tables need special handling, recognized by their headings.

Names of columns are as `split_heading` spells them.
"""

from collections.abc import Set

# MTrackJ's clusters and Imaris's images each count their tracks anew.
GROUPS = {"cid", "originalimagename"}


def is_imaris(names: Set[str]) -> bool:
    """Imaris: Time counts frames, ID is the spot's, and older versions call the track Parent."""
    return "positionx" in names and not names.isdisjoint({"unit", "collection", "parent"})


def is_mtrackj(names: Set[str]) -> bool:
    """MTrackJ: the track is TID, and the frames of an uncalibrated movie last "1 sec"."""
    return {"tid", "pid"} <= names


def writes_pixels(names: Set[str]) -> bool:
    """trackpy and ImageJ's Manual Tracking give positions in pixels, and say so nowhere."""
    return {"mass", "ecc"} <= names or {"trackn", "distance", "velocity"} <= names


def is_sleap(names: Set[str]) -> bool:
    """SLEAP: each body part has columns like head.x, head.y and head.score."""
    return "frameidx" in names


def confidence_columns(names: list[str]) -> list[int]:
    """The columns that say, from 0 to 1, how sure a pose tracker is of a position."""
    endings = ("likelihood", "confidence", *(["score"] if is_sleap(set(names)) else []))
    return [column for column, name in enumerate(names) if name.endswith(endings)]
