"""`describe_tracks`: a first look at a table of tracks."""

import math

import numpy as np
import pandas as pd

from chemonotes.tracks.batch import fit_all, named_tracks
from chemonotes.tracks.helix.fit import SHORTEST_PERIOD, Helix, checked_periods
from chemonotes.tracks.helix.glitches import GAP, find_glitches
from chemonotes.tracks.helix.samples import rows_of
from chemonotes.tracks.options import FitOptions

_OF_THE_FRAMES = [
    *("frames", "duration", "gaps", "longest_gap", "repeats"),
    *("lost", "jumps", "largest_jump", "largest_jump_at"),
]
_OF_THE_HELIX = ["speed", "radius", "pitch", "period", "handedness"]


def describe_tracks(
    tracks: pd.DataFrame,
    *,
    shortest_period: float = SHORTEST_PERIOD,
    longest_period: float | None = None,
) -> pd.DataFrame:
    """One row for each track: its length, its flaws, and its helix or why it has none.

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
          or NaN.
        - `doubts`, `refusal`: the warning or the error of `fit_helix`, or an empty string.
    """
    checked_periods(shortest_period, longest_period)
    periods = FitOptions(shortest_period=shortest_period, longest_period=longest_period)
    by_name = named_tracks(tracks)
    if lacking := [name for name in "txyz" if name not in tracks]:
        raise ValueError(f"tracks needs the columns t (s), x, y and z (µm); lacks {lacking}")

    rows = [
        _about_frames(track, helix) | _about_helix(helix)
        for (_, track), helix in zip(by_name, fit_all(by_name, periods), strict=True)
    ]
    names = pd.Index([name for name, _ in by_name], name="track", tupleize_cols=False)
    return pd.DataFrame(rows, names, [*_OF_THE_FRAMES, *_OF_THE_HELIX, "doubts", "refusal"])


def _about_frames(track: pd.DataFrame, helix: Helix | ValueError) -> dict[str, object]:
    rows = rows_of(track)
    complete = rows[np.isfinite(rows).all(axis=1)]
    times, first = np.unique(complete[:, 0], return_index=True)
    positions = complete[first, 1:]
    glitches = helix.glitches if isinstance(helix, Helix) else find_glitches(times, positions)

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
    }


def _about_helix(helix: Helix | ValueError) -> dict[str, object]:
    if isinstance(helix, ValueError):
        return {**dict.fromkeys(_OF_THE_HELIX, math.nan), "doubts": "", "refusal": str(helix)}
    shape = {name: getattr(helix, name) for name in _OF_THE_HELIX}
    return shape | {"doubts": "; ".join(helix.doubts), "refusal": ""}
