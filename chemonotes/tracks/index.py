"""`chemotactic_index`: how straight cells head for a place, whatever they swim and smell."""

from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.intervals import Estimate
from chemonotes.tracks.batch import (
    Shape,
    analyze_all,
    checked_origin,
    fit_shape,
    named_tracks,
    path_of,
)
from chemonotes.tracks.circles import Circle
from chemonotes.tracks.currents import fit_drift
from chemonotes.tracks.helix.fit import checked_periods
from chemonotes.tracks.helix.glitches import find_glitches
from chemonotes.tracks.helix.samples import rows_of, without_empty_rows
from chemonotes.tracks.options import FitOptions

_REACH = 2  # turns from an end of its track, within which a center stands in for the cell


def chemotactic_index(
    tracks: pd.DataFrame, origin: ArrayLike, **options: Unpack[FitOptions]
) -> Estimate:
    """The mean cosine between a cell's net displacement and the way from its start to `origin`.

    It is 1 if all cells head straight there, 0 if they do not care, and −1 if they flee. A cell
    that circles or swims a helix counts by its center, since its own position would bias the index.
    If most cells do, they also show a uniform drift, which is subtracted. Other cells cannot:
    for them, film a control without attractant.

    Args:
        tracks: as from `read_tracks`. At least two must move. Jumps do not count as moving.
        origin: in µm. With only x and y, the height z is ignored, as for a column of attractant.
        options: `shortest_period` and `longest_period` of a turn, in s.

    Example:
        >>> -1 < cn.chemotactic_index(tracks, origin=(0, 0)).value < 1
        True
    """
    checks.options("chemotactic_index", options, FitOptions)
    checked_periods(**options)
    target, axes = checked_origin(origin), [1, 1, np.size(origin) == 3]
    by_name = [(name, without_empty_rows(track)) for name, track in named_tracks(tracks)]
    fits = analyze_all(by_name, partial(fit_shape, **options), lambda *x: (x[1], path_of(*x)))
    is_shown = len(fits.results) > len(by_name) / 2
    drift = is_shown * fit_drift(path.velocity for _, path in fits.results.values())

    cosines = []
    for name, track in by_name:
        if len(rows := rows_of(track)) > 1:
            start, move = _start_and_move(rows, fits.results.get(name, [None])[0])
            way, swum = (target - start) * axes, (move[1:] - move[0] * drift) * axes
            if (lengths := np.linalg.norm(way) * np.linalg.norm(swum)) > 0:
                cosines.append(way @ swum / lengths)
    if len(cosines) < 2:
        raise ValueError(f"tracks must hold at least two that move, but has {len(cosines)}")
    mean = Estimate.of_mean(cosines)
    return Estimate(mean.value, max(mean.low, -1), min(mean.high, 1))


def _start_and_move(rows: Floats, shape: Shape | None) -> tuple[Floats, Floats]:
    """Where a track starts (µm), and the time (s) and displacement (µm) from there to its end."""
    rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
    glitches = shape.glitches if shape else find_glitches(rows[:, 0], rows[:, 1:])
    kept = rows[~np.isin(rows[:, 0], glitches.lost_times)]
    ends = kept[[0, -1]] if len(kept) else np.zeros((2, 4))
    if shape:
        is_circle = isinstance(shape, Circle)
        guide = np.c_[shape.path.times, shape.center] if is_circle else np.c_[shape.times, shape.motion[0]]
        if len(guide := guide[np.isfinite(guide[:, 1])]):
            is_near = abs(guide[[0, -1], :1] - ends[:, :1]) < _REACH * shape.period
            ends = np.where(is_near, guide[[0, -1]], ends)
    jumped = np.diff(glitches.displacement(ends[:, 0]), axis=0)[0]
    return ends[0, 1:], ends[1] - ends[0] - [0, *jumped]
