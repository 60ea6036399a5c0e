"""A smooth path through the frames of a track, which keeps the swing of its curvature.

It is a penalized spline. Of motion at the frequency f it keeps the share 1 / (1 + (f / 3f₀)¹²),
where f₀ is the frequency of turning. A curvature that swings once a turn moves the cell at up to
2f₀, which passes. Most of the noise and of the head's wiggle do not.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from chemonotes.checks import Floats
from chemonotes.tracks.samples import Samples

POINTS_A_TURN = 24
WINDOW = np.linspace(-1, 1, 2 * POINTS_A_TURN + 1)[1:-1]  # the times of a window, in turns
_KNOTS_A_TURN = 12
_DEGREE = 5
_CUTOFF = 3 / _KNOTS_A_TURN  # in cycles a knot
_DIFFERENCE = np.array([1, -6, 15, -20, 15, -6, 1])  # the sixth, whose square is the penalty
_PENALTY = (np.sinc(_CUTOFF) / (2 * math.sin(math.pi * _CUTOFF))) ** 12  # for one frame a knot
_LONGEST_GAP = 0.36  # turns that the spline can bridge
_MARGIN = 0.125  # turns at each end, where it follows the noise
_MOST_POINTS = 10**7


class Path(NamedTuple):
    """Even `times` (s), with r (µm), its two derivatives, and the r.m.s. `misfit` of a frame (µm).

    The vectors have the shape (times, 3), and are NaN in a long gap and at a jump.
    """

    times: Floats
    position: Floats
    velocity: Floats
    acceleration: Floats
    misfit: float

    @property
    def speed(self) -> Floats:
        """v, in µm/s."""
        return np.linalg.norm(self.velocity, axis=1)

    @property
    def heading(self) -> Floats:
        """θ, the direction of a flat path in rad, counted on from turn to turn."""
        heading = np.angle(self.velocity @ [1, 1j, 0])
        seen = np.isfinite(heading)
        heading[seen] = np.unwrap(heading[seen])
        return heading

    @property
    def curvature_vector(self) -> Floats:
        """κb = r′ × r″ / v³, in 1/µm."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.cross(self.velocity, self.acceleration) / self.speed[:, None] ** 3


def smooth_path(samples: Samples, period: float, jump_times: Floats) -> Path:
    """The path of a cell that turns once in a `period`. It breaks at `jump_times`. Both in s."""
    frames = (samples.times - samples.times[0]) / period  # in turns
    positions = samples.positions + samples.glitches.displacement(samples.times)
    if frames[-1] * POINTS_A_TURN > _MOST_POINTS:
        raise ValueError(f"the track spans over {_MOST_POINTS // POINTS_A_TURN:,} turns: split it")
    turns = np.arange(_MARGIN, frames[-1] - _MARGIN, 1 / POINTS_A_TURN)
    motion = np.full((3, len(turns), 3), np.nan)
    gaps = 1 + np.flatnonzero(np.diff(frames) > _LONGEST_GAP)
    breaks = np.union1d(gaps, np.searchsorted(samples.times, jump_times))
    errors = [np.zeros((0, 3))]
    for own, seen in zip(np.split(frames, breaks), np.split(positions, breaks), strict=True):
        if len(own) > len(_DIFFERENCE) and own[-1] - own[0] > 1:
            spline = _penalized_spline(own, seen, samples.step / period)
            inside = (turns >= own[0] + _MARGIN) & (turns <= own[-1] - _MARGIN)
            motion[:, inside] = [spline(turns[inside], nu) / period**nu for nu in range(3)]
            errors.append(spline(own) - seen)
    squares = (np.concatenate(errors) ** 2).sum(axis=1)
    if not len(squares):
        raise ValueError("the track has no whole turn without a gap or a jump")
    position, velocity, acceleration = motion
    times = samples.times[0] + period * turns
    return Path(times, position, velocity, acceleration, math.sqrt(squares.mean()))


def _penalized_spline(turns: Floats, positions: Floats, step: float) -> "scipy.interpolate.BSpline":
    """Eilers and Marx's P-spline, for frames that lie `step` turns apart."""
    count = math.floor((turns[-1] - turns[0]) * _KNOTS_A_TURN) + 2 + _DEGREE
    knots = turns[0] + np.arange(-_DEGREE, count + 1) / _KNOTS_A_TURN
    design = scipy.interpolate.BSpline.design_matrix(turns, knots, _DEGREE)
    normal = design.T @ design
    weight = _PENALTY / (step * _KNOTS_A_TURN)
    differences = np.ones(count - len(_DIFFERENCE) + 1)
    bands = np.zeros((len(_DIFFERENCE), count))  # the lower diagonals of the normal equations
    for k, band in enumerate(bands):
        penalty = np.convolve(differences, _DIFFERENCE[k:] * _DIFFERENCE[: len(_DIFFERENCE) - k])
        band[: count - k] = normal.diagonal(k) + weight * penalty
    coefficients = scipy.linalg.solveh_banded(bands, design.T @ positions, lower=True)
    return scipy.interpolate.BSpline(knots, coefficients, _DEGREE)


def window_fits(series: Floats, axis: int = 0) -> tuple[np.ndarray, Floats, Floats]:
    """A, V and K of R + V s + K s²/2 + Re(A exp(2πis)), in windows of two turns; s counts turns.

    `series` has `POINTS_A_TURN` values a turn along `axis`, and a window starts at each of them.
    """
    if series.shape[axis] < len(WINDOW):
        raise ValueError("it has under two turns in a row")
    fits = sliding_window_view(series, len(WINDOW), axis) @ _window_solver().T
    return fits[..., 0] + 1j * fits[..., 1], fits[..., 2], fits[..., 3]


@cache
def _window_solver() -> Floats:
    """The weights of that least-squares fit, under a Hann taper."""
    s, root = WINDOW, np.cos(np.pi / 2 * WINDOW)
    terms = np.column_stack([np.cos(2 * np.pi * s), -np.sin(2 * np.pi * s), s, s * s / 2, s**0])
    return np.linalg.pinv(terms * root[:, None]) * root
