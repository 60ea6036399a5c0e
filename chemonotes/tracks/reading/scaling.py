"""From a table's numbers to µm and s, by its own units or by the user's. None is guessed."""

import numpy as np
import pandas as pd

from chemonotes.tracks.reading import units
from chemonotes.tracks.reading.headings import is_imaris, is_mtrackj
from chemonotes.tracks.reading.table import Table, stated_unit

_ROUNDING = 1e-9  # a difference between time and frame that varies by less is constant
_LARGEST_STAGE = 1  # m. No position under a microscope is further out


def positions_in_microns(
    table: Table, numbers: pd.DataFrame, pixel_sizes: dict[str, float]
) -> pd.DataFrame:
    """x, y and z. A coordinate without a unit takes that of x or y, and an empty z is 0."""
    stated = {axis: stated_unit(table, axis) for axis in "xyz" if axis in numbers}
    positions = pd.DataFrame(0.0, numbers.index, list("xyz"))
    for axis in stated:
        if axis == "z" and numbers["z"].isna().all():
            continue
        unit = stated[axis] or stated["x"] or stated["y"]
        size, given = units.size(unit, axis), pixel_sizes.get(axis)
        # One pixel_size for x and y in pixels leaves a z in µm as it is.
        is_meant_for_x = not units.size(stated["x"] or stated["y"], "x")
        is_meant_for_x &= given == pixel_sizes.get("x")
        if size and given not in (None, size) and not is_meant_for_x:
            raise table.error(f"{axis} is already in {unit}, so leave out its pixel_size")
        if unit == "m" and (numbers[axis].abs() > _LARGEST_STAGE).any():
            raise table.error(f"{axis} goes beyond a metre. Has its unit lost the µ? Correct it")
        if not size and not given:
            state = f"is in {unit!r}, which is no metric length" if unit else "states no unit"
            raise table.error(
                f"{axis} {state}. Pass pixel_size, the µm in one pixel or other unit (1 for µm). "
                "If the times have no scale either, add time_unit or frame_interval"
            )
        positions[axis] = numbers[axis] * (size or given)
    return positions


def times_in_seconds(
    table: Table, numbers: pd.DataFrame, frame_interval: float | None, time_unit: str
) -> pd.Series:
    """t for each row: from the frames if `frame_interval` (s) is given, and else as stated."""
    unit = stated_unit(table, "t") if "t" in numbers else units.FRAME
    size = units.size(unit, "t")
    if size and time_unit and size != units.size(time_unit, "t"):
        raise table.error(f"t is already in {unit}, so leave out time_unit")
    counts_frames = unit == units.FRAME or _counts_frames(table, numbers, unit, time_unit)

    if frame_interval is not None:
        if "frame" not in numbers and not counts_frames:
            remedy = "leave out frame_interval" if size else "pass time_unit for frame_interval"
            raise table.error(f"the table has times but no frames, so {remedy}")
        if not counts_frames:
            table.source.warn("frame_interval replaces the table's own times")
        return frame_interval * numbers["frame" if "frame" in numbers else "t"]
    if counts_frames:
        cause = "is given in frames" if unit == units.FRAME else "merely counts the frames"
        raise table.error(
            f"the time {cause}, as in an uncalibrated movie. "
            "Pass frame_interval, the seconds between frames, even if that is 1"
        )
    if not size and not time_unit:
        state = f"is in {unit!r}, which is no known unit" if unit else "states no unit"
        raise table.error(f't {state}. Pass time_unit, such as "s" or "ms"')
    return numbers["t"] * (size or units.size(time_unit, "t"))


def _counts_frames(table: Table, numbers: pd.DataFrame, unit: str, time_unit: str) -> bool:
    """Whether t goes up by one a frame, as trackers write it for an uncalibrated movie."""
    steps = np.diff(np.unique(numbers["t"].dropna()))
    if "frame" in numbers:
        offsets = numbers["t"] - numbers["frame"]
        return len(steps) > 0 and offsets.max() - offsets.min() < _ROUNDING
    are_whole = bool((steps % 1 == 0).all())
    if is_imaris(table.names) and not unit:
        return are_whole
    # With no frames to compare, a unit is believed, but for the seconds of these trackers.
    is_trackmate = table.names[table.columns["t"]] == "positiont"
    is_suspect = is_trackmate or is_imaris(table.names) or is_mtrackj(table.names)
    has_unit = bool(unit or time_unit)
    is_believed = has_unit and not (is_suspect and units.size(unit or time_unit, "t") == 1)
    return not is_believed and are_whole and 1 in steps


def require_rising_times(table: Table, spots: pd.DataFrame, frames: pd.Series) -> None:
    """Refuse times that contradict the frames, as when a spreadsheet has reformatted some."""
    ordered = spots.assign(frame=frames).dropna().sort_values(["track", "frame", "t"])
    steps = ordered.groupby("track")[["frame", "t"]].diff()
    if (wrong := ordered[(steps["frame"] > 0) & (steps["t"] <= 0)]).size:
        line = wrong.index.min()
        raise table.error(
            f"t is {wrong.at[line, 't']:g} s in frame {wrong.at[line, 'frame']:g}, and no later "
            "than in the frame before. Correct the times, or pass frame_interval to use the frames",
            line,
        )
