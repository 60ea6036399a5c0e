"""`read_tracks`: from a file or a DataFrame to tracks with one complete spot at each time."""

import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from chemonotes import checks
from chemonotes.tracks.reading import rows, scaling, units
from chemonotes.tracks.reading.formats import open_file
from chemonotes.tracks.reading.headings import ROLES, Chosen
from chemonotes.tracks.reading.sources import Sheet, Source
from chemonotes.tracks.reading.table import Table, read_numbers, read_table, stated_unit

_HINT_OF_DEPTH = r"(?i:(?<![a-z])z(?![a-z])|depth)|(?<=[a-z])Z(?![a-z])"  # z2, CentroidZ, depth


def read_tracks(
    path: str | PathLike | pd.DataFrame,
    pixel_size: ArrayLike | None = None,
    frame_interval: float | None = None,
    *,
    time_unit: str | None = None,
    columns: Mapping[str, str | int | None] | None = None,
    repeats: str = "error",
    least_likelihood: float = 0.6,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table of spots, from a file of at most 1 GB or from a DataFrame.

    It may be plain, or from TrackMate, trackpy, Imaris, Mosaic, Manual Tracking, MTrackJ,
    DeepLabCut, SLEAP or OpenCASA. No unit is guessed, and a warning counts the rows that are left
    out. Errors name the file and the line. `describe_tracks` then shows what the tracks are worth.

    Args:
        path: a workbook; a text file, separated by commas, semicolons, tabs or spaces; or a
            DataFrame. One with our own columns `t`, `x` and `y`, and no frames, is in s and µm.
        pixel_size: µm per pixel, for positions that state no length: one number, or one each for
            x, y and z. It is 1 for positions in µm.
        frame_interval: s per frame, for a table that counts frames.
        time_unit: such as "s" or "ms", for times that state no unit.
        columns: the headings that are not recognized, as in ``{"track": "sperm"}``, or positions
            counted from 0, as in ``{"t": 0, "x": 1, "y": 2}``. The keys are track, t, frame, x, y,
            z and unit. None in place of a heading ignores that column.
        repeats: where a track has several spots at one time: "error", their "mean", or "drop" them.
            Spots over 5 µm apart may be two cells, and get a warning.
        least_likelihood: spots with a lower likelihood, confidence or score are left out, like
            lost frames. The default is DeepLabCut's own, and 0 keeps all.
        encoding: needed only for text that is not UTF-8, UTF-16 or Windows-1252.

    Returns:
        The columns `track`, `t` (s) and `x`, `y`, `z` (µm), sorted by track and time. A 2D file
        has z = 0. Missing frames stay missing.

    Example:
        >>> spots = pd.DataFrame({"particle": 1, "frame": [0, 1], "x": [4, 6], "y": [0, 0]})
        >>> cn.read_tracks(spots, pixel_size=0.5, frame_interval=0.04).x.tolist()
        [2.0, 3.0]
    """
    if repeats not in ("error", "mean", "drop"):
        raise ValueError(f'repeats must be "error", "mean" or "drop", got {repeats!r}')
    if frame_interval is not None:
        frame_interval = checks.number("frame_interval", frame_interval, "s", above=0)
    least = checks.number("least_likelihood", least_likelihood, "a share", at_least=0, at_most=1)
    pixel_sizes = _checked_pixel_sizes(pixel_size)
    time_unit = _checked_time_unit(time_unit, frame_interval)
    chosen = _checked_columns({} if columns is None else columns, path)

    table = rows.without_summaries(read_table(_opened(path, encoding), chosen))
    _refuse_unread_depth(table)
    if _has_our_columns(table):
        if not pixel_sizes and not stated_unit(table, "x"):
            pixel_sizes = dict.fromkeys("xyz", 1.0)
        if not time_unit and not frame_interval and not stated_unit(table, "t"):
            time_unit = "s"
    numbers = read_numbers(table)
    spots = scaling.positions_in_microns(table, numbers, pixel_sizes)
    spots.insert(0, "t", scaling.times_in_seconds(table, numbers, frame_interval, time_unit))
    spots.insert(0, "track", rows.track_names(table))
    spots = rows.sure_spots(table, spots, least)
    rows.refuse_a_last_row_of_sums(table, spots)
    if spots["track"].dtype == "Int64":  # no name is missing any more, so plain integers do
        spots = spots.astype({"track": int})
    if "frame" in numbers and frame_interval is None:
        scaling.require_rising_times(table, spots, numbers["frame"])
    spots = rows.settle_repeats(table, spots, repeats)
    return spots.sort_values(["track", "t"], ignore_index=True)


def _opened(path: object, encoding: str | None) -> Source:
    if isinstance(path, pd.DataFrame):
        return Sheet("DataFrame", path, first_row=0)
    if isinstance(path, str | PathLike):
        return open_file(Path(path).expanduser(), encoding)
    raise TypeError(f"path must name a file or be one pandas DataFrame, got {type(path).__name__}")


def _checked_pixel_sizes(pixel_size: ArrayLike | None) -> dict[str, float]:
    """µm per pixel for each axis; empty if none is given."""
    if pixel_size is None:
        return {}
    sizes = checks.array("pixel_size", pixel_size, "µm", above=0)
    if sizes.shape not in [(), (3,)]:
        raise ValueError("pixel_size (µm) must be one number, or one each for x, y and z")
    return dict(zip("xyz", np.broadcast_to(sizes, 3), strict=True))


def _checked_time_unit(time_unit: str | None, frame_interval: float | None) -> str:
    """The unit in our spelling; empty if none is given."""
    if time_unit is None:
        return ""
    if frame_interval is not None:
        raise ValueError("pass time_unit to use the times, or frame_interval to use the frames")
    if not units.size(unit := units.bare_unit(str(time_unit)), "t"):
        raise ValueError(f'time_unit must be a unit such as "s", "ms" or "min", got {time_unit!r}')
    return unit


def _checked_columns(columns: Chosen, path: object) -> Chosen:
    """The user's `columns`, with plain integers for positions."""
    if not isinstance(columns, Mapping) or not columns.keys() <= set(ROLES):
        raise ValueError(f"columns must map some of {ROLES} to headings, got {columns!r}")
    chosen = dict(columns)
    labels = list(path.columns) if isinstance(path, pd.DataFrame) else []
    for role, choice in columns.items():
        if not isinstance(choice, str | None):
            chosen[role] = at = checks.integer(f"columns[{role!r}]", choice, "a position", 0)
            if at in labels and labels.index(at) != at:
                raise ValueError(f"columns counts positions, but the label {at} is at another one")
    given = [choice for role, choice in chosen.items() if choice is not None]
    if len(set(given)) < len(given):
        raise ValueError(f"columns gives one column to two of its keys: {columns!r}")
    return chosen


def _has_our_columns(table: Table) -> bool:
    """Whether a DataFrame has labels like those that `read_tracks` and `film` give it."""
    header = table.header
    is_ours = all(header.headings[at] == role for role, at in table.columns.items())
    return is_ours and header.line < 0 and "frame" not in table.names


def _refuse_unread_depth(table: Table) -> None:
    """A helix would pass for a flat track."""
    if "z" in table.columns or "z" in table.chosen:
        return
    for column, heading in enumerate(table.header.headings):
        if column not in table.columns.values() and re.search(_HINT_OF_DEPTH, heading):
            remedy = f'Pass columns={{"z": "{heading}"}}, or columns={{"z": None}} for flat tracks'
            raise table.error(f"no column is named z, but {heading!r} may hold it. {remedy}")
