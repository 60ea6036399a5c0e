"""`chemotactic_index`: how straight cells head for a place, whatever they swim and smell."""

from collections.abc import Hashable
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
from chemonotes.tracks.glitches import find_glitches
from chemonotes.tracks.options import FitOptions, checked_periods
from chemonotes.tracks.samples import rows_of, without_empty_rows

_REACH = 2  # turns from an end of its track, within which a center stands in for the cell
_RIM = 0.1  # of the field of view
_FIRST_FRAMES = 4  # a track that starts in these was there when the film began


def chemotactic_index(
    tracks: pd.DataFrame, origin: ArrayLike, **options: Unpack[FitOptions]
) -> Estimate:
    """The mean cosine between a cell's net displacement and the way from its start to `origin`.

    It is 1 if all cells head straight there, 0 if they do not care, and −1 if they flee. A cell
    that circles or swims a helix counts by its center, since its own position would bias the index.
    If most cells do, they also show a uniform drift, which is subtracted. Other cells cannot:
    for them, film a control without attractant.

    Args:
        tracks: as from `read_tracks`. At least two must move. Jumps do not count as moving, and
            cells that enter at the picture's rim are left out: they can only head inward.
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
    for name, rows in _without_newcomers({name: rows_of(track) for name, track in by_name}):
        start, move = _start_and_move(rows, fits.results.get(name, [None])[0])
        way, swum = (target - start) * axes, (move[1:] - move[0] * drift) * axes
        if (lengths := np.linalg.norm(way) * np.linalg.norm(swum)) > 0:
            cosines.append(way @ swum / lengths)
    if len(cosines) < 2:
        raise ValueError(f"tracks must hold at least two that move, but has {len(cosines)}")
    mean = Estimate.of_mean(cosines)
    return Estimate(mean.value, max(mean.low, -1), min(mean.high, 1))


def _without_newcomers(tracks: dict[Hashable, Floats]) -> list[tuple[Hashable, Floats]]:
    """The rows of each track in the order of time, unless it enters the picture at its rim."""
    ordered = {name: x[np.unique(x[:, 0], return_index=True)[1]] for name, x in tracks.items()}
    ordered = {name: rows for name, rows in ordered.items() if len(rows) > 1}
    if not ordered:
        return []
    film = np.concatenate(list(ordered.values()))
    low, high = np.quantile(film[np.isfinite(film).all(axis=1), 1:3], [0.002, 0.998], axis=0)
    begun = film[:, 0].min() + _FIRST_FRAMES * np.median(np.diff(film[:, 0]))
    middle, reach = (low + high) / 2, (0.5 - _RIM) * (high - low)
    return [
        (name, rows)
        for name, rows in ordered.items()
        if rows[0, 0] <= begun or (abs(rows[0, 1:3] - middle) < reach).all()
    ]


def _start_and_move(rows: Floats, shape: Shape | None) -> tuple[Floats, Floats]:
    """Where a track starts (µm), and the time (s) and displacement (µm) from there to its end."""
    glitches = shape.glitches if shape else find_glitches(rows[:, 0], rows[:, 1:])
    kept = rows[~np.isin(rows[:, 0], glitches.lost_times)]
    ends = kept[[0, -1]] if len(kept) else np.zeros((2, 4))
    if shape:
        if isinstance(shape, Circle):
            guide = np.c_[shape.path.times, shape.center]
        else:
            guide = np.c_[shape.times, shape.motion[0]]
        if len(guide := guide[np.isfinite(guide[:, 1])]):
            is_near = abs(guide[[0, -1], :1] - ends[:, :1]) < _REACH * shape.period
            ends = np.where(is_near, guide[[0, -1]], ends)
    jumped = np.diff(glitches.displacement(ends[:, 0]), axis=0)[0]
    return ends[0, 1:], ends[1] - ends[0] - [0, *jumped]
