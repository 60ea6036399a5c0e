"""`describe_tracks`: a first look at a table of tracks."""

import math
from functools import partial

import numpy as np
import pandas as pd

from chemonotes.checks import Floats
from chemonotes.tracks.batch import Shape, fit_all, fit_shape, named_tracks
from chemonotes.tracks.glitches import GAP, find_glitches
from chemonotes.tracks.options import SHORTEST_PERIOD, FitOptions, checked_periods
from chemonotes.tracks.samples import rows_of

_CELL_LENGTH = 50  # µm
_OF_THE_FRAMES = [
    *("frames", "duration", "gaps", "longest_gap", "repeats"),
    *("lost", "jumps", "largest_jump", "largest_jump_at"),
]
_OF_THE_HELIX = ["speed", "radius", "pitch", "period", "handedness"]
_OF_THE_MOTION = ["path_speed", "straight_speed", "drift"]


def describe_tracks(
    tracks: pd.DataFrame,
    *,
    shortest_period: float = SHORTEST_PERIOD,
    longest_period: float | None = None,
) -> pd.DataFrame:
    """One row for each track: its length, its flaws, and its helix or circle, or why it has none.

    A track's flaws go into the table, and cause no warning. The periods (s) go to `fit_helix`.

    Returns:
        A table whose index is `track`, with these columns.

        - `frames`, `duration` (s): its rows, and the time from the first to the last.
        - `gaps`, `longest_gap` (s): how often it skips frames, and the most time that it skips.
        - `repeats`: the rows that have the time of an earlier one.
        - `lost`: the frames whose position is empty, infinite, or far off the track.
        - `jumps`: the other steps that neither swimming nor noise explains.
        - `largest_jump` (µm), `largest_jump_at` (s): its longest step, and when that ends. A step
          across a gap counts only if it is among the `jumps`.
        - `speed` (µm/s), `radius` (µm), `pitch` (µm), `period` (s), `handedness`: as in `Helix`,
          or NaN. A flat track that circles has the first, the radius and the period.
        - `doubts`, `refusal`: the warning or the error of `fit_helix`, or an empty string.
          For a flat track, the refusal says why it is no circle.
        - `path_speed`, `straight_speed` (µm/s): the length of all steps, and the distance from
          the first frame to the last, over the time between. Sperm analysers call them VCL and
          VSL. The first grows with noise, with the head's wiggle and with the frame rate, and
          a gap lowers it. Both count a jump as swimming.
        - `drift` (µm/s): the length of the mean velocity of a circle's center, or NaN.

    Example:
        >>> cn.describe_tracks(tracks).period.round(2).tolist()
        [0.34, 0.34, 0.34, 0.34]
    """
    checked_periods(shortest_period, longest_period)
    periods = FitOptions(shortest_period=shortest_period, longest_period=longest_period)
    by_name = named_tracks(tracks)
    shapes = fit_all(by_name, partial(fit_shape, **periods))
    rows = [
        _about_frames(track, shape) | _about_shape(shape)
        for (_, track), shape in zip(by_name, shapes, strict=True)
    ]
    names = pd.Index([name for name, _ in by_name], name="track", tupleize_cols=False)
    return pd.DataFrame(
        rows, names, [*_OF_THE_FRAMES, *_OF_THE_HELIX, "doubts", "refusal", *_OF_THE_MOTION]
    )


def _about_frames(track: pd.DataFrame, shape: Shape | ValueError) -> dict[str, object]:
    rows = rows_of(track)
    complete = rows[np.isfinite(rows).all(axis=1)]
    times, first = np.unique(complete[:, 0], return_index=True)
    positions = complete[first, 1:]
    glitches = find_glitches(times, positions) if isinstance(shape, ValueError) else shape.glitches

    durations = np.diff(times)
    interval = np.median(durations) if len(durations) else math.nan
    is_gap = durations > GAP * interval
    counts = ~is_gap | np.isin(times[1:], glitches.jump_times)
    steps = np.linalg.norm(np.diff(positions, axis=0), axis=1) * counts
    return {
        "frames": len(rows),
        "duration": durations.sum(),
        "gaps": np.count_nonzero(is_gap),
        "longest_gap": (durations[is_gap] - interval).max(initial=0),
        "repeats": len(complete) - len(times),
        "lost": len(rows) - len(complete) + np.isin(times, glitches.lost_times).sum(),
        "jumps": len(glitches.jump_times) + len(glitches.small_jump_times),
        "largest_jump": steps.max() if len(steps) else math.nan,
        "largest_jump_at": times[1 + steps.argmax()] if len(steps) else math.nan,
    } | _speeds(times, positions, np.isin(times, glitches.lost_times))


def _speeds(times: Floats, positions: Floats, is_lost: np.ndarray) -> dict[str, object]:
    """Like a sperm analyser we count each step, but not one to a placeholder such as (0, 0)."""
    if np.count_nonzero(~is_lost) < 2:
        return {}
    expected = np.column_stack(
        [np.interp(times, times[~is_lost], x) for x in positions[~is_lost].T]
    )
    is_near = np.linalg.norm(positions - expected, axis=1) < _CELL_LENGTH
    times, positions = times[is_near], positions[is_near]
    duration = times[-1] - times[0]
    return {
        "path_speed": np.linalg.norm(np.diff(positions, axis=0), axis=1).sum() / duration,
        "straight_speed": math.dist(positions[0], positions[-1]) / duration,
    }


def _about_shape(shape: Shape | ValueError) -> dict[str, object]:
    numbers = {name: getattr(shape, name, math.nan) for name in [*_OF_THE_HELIX, "drift"]}
    if isinstance(shape, ValueError):
        return numbers | {"doubts": "", "refusal": str(shape)}
    return numbers | {"doubts": "; ".join(shape.doubts), "refusal": ""}
