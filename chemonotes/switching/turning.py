"""How hard a centerline turns, and whether it turns harder after heading down the gradient.

The centerline comes from Eq. 10.1: over three turns, a parabola plus a rotation. Once the period
and the frame times are fixed, its result is a weighted sum of the positions. So one matrix, built
once, analyzes a measured track and all its twins, in the same way and almost for free.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from chemonotes.checks import Floats
from chemonotes.model.cell import Cell
from chemonotes.model.fields import GEOMETRIES, Field
from chemonotes.model.theory import bending_rate

REACH = 1.5  # turns to each side that a window sees
_SLOWEST_NOISE = 2  # cycles a turn; slower residuals may be swimming that the fit has missed
_FREQUENCIES = 16  # at which the noise is measured, so that a wiggle spoils only a few
_APART = 3  # every third window shares no frames, which is enough to measure the noise

_TINY = 1e-30  # keeps 0 / 0 and log 0 away from a cell that was never seen, or never turns


class Smoother:
    """The local fits around the times `middles`, for frames at `times` and a `period`. All in s.

    Attributes:
        follows: for each window, whether there is another one a turn before it.
    """

    def __init__(self, times: Floats, middles: Floats, period: float) -> None:
        self.follows = np.round(np.diff(middles, prepend=middles[0]) / period) == 1
        weights = []
        columns = []
        for frames, s in _windows(times, middles, period):
            position, advance, bend = _solver(s)[:3]
            weights += [position, advance / period, bend / period**2]
            columns += [frames] * 3
        row_starts = np.cumsum([0, *map(len, columns)])
        self._matrix = scipy.sparse.csr_array(
            (np.concatenate(weights), np.concatenate(columns), row_starts),
            shape=(len(columns), len(times)),
        )

    def motion(self, positions: Floats) -> Floats:
        """The centerline's position (µm), velocity (µm/s) and acceleration (µm/s²).

        `positions` has the shape (frames, cells, 3), and the result (3, windows, cells, 3).
        A window that holds a NaN gives NaN.
        """
        frames, cells, _ = positions.shape
        sums = self._matrix @ positions.reshape(frames, -1)
        return sums.reshape(-1, 3, cells, 3).swapaxes(0, 1)


def localization_error(times: Floats, positions: Floats, middles: Floats, period: float) -> float:
    """σ in µm a coordinate, from the floor of the spectrum of what the fits leave over.

    The plain scatter of those residuals would count the wiggle of the head, which the fit averages
    out far better than noise. In the spectrum a wiggle is one line, which a median ignores.
    """
    highest = period / np.median(np.diff(times)) / 2  # cycles a turn that the camera resolves
    frequencies = np.linspace(_SLOWEST_NOISE, highest, _FREQUENCIES, endpoint=False)
    powers = []
    for frames, s in _windows(times, middles[::_APART], period):
        residuals = positions[frames] - _terms(s).T @ (_solver(s) @ positions[frames])
        taper = _hann(s)
        waves = taper * np.exp(2j * np.pi * frequencies[:, None] * s)
        powers.append(abs(waves @ residuals) ** 2 / (taper @ taper))
    # The power of white noise is exponentially distributed, with the median σ² ln 2.
    variances = np.median(np.concatenate(powers), axis=0) / math.log(2)
    return math.sqrt(variances.mean())


def _windows(times: Floats, middles: Floats, period: float) -> Iterator[tuple[np.ndarray, Floats]]:
    """Each window's frames, and their times s in turns from its middle."""
    for middle in middles:
        start, stop = np.searchsorted(times, [middle - REACH * period, middle + REACH * period])
        yield np.arange(start, stop), (times[start:stop] - middle) / period


def _hann(s: Floats) -> Floats:
    return np.cos(np.pi / 2 * s / REACH) ** 2


def _terms(s: Floats) -> Floats:
    cos = np.cos(2 * np.pi * s)
    sin = np.sin(2 * np.pi * s)
    return np.array([np.ones_like(s), s, s * s / 2, cos, sin, s * cos, s * sin])


def _solver(s: Floats) -> Floats:
    """(XᵀWX)⁻¹ XᵀW, which turns a window's positions into the coefficients of `_terms`."""
    terms = _terms(s)
    weighted_terms = terms * _hann(s)
    return np.linalg.solve(weighted_terms @ terms.T, weighted_terms).astype(float)


@dataclass(frozen=True, eq=False)
class Turning:
    """The turning of one or more cells. Each array has the shape (windows, cells).

    Attributes:
        seen: whether the cell was in view and in a known field, now and a turn before. Where not,
            all other arrays are 0.
        down: whether it headed toward a lower concentration a turn before. The heading at the same
            moment would tell little: a hard turn that begins heading down ends heading up.
        inward: γ, the rate at which its axis turns toward the target, in rad/s.
        sideways: the rate at right angles to that, in rad/s. Only noise turns a cell this way.
        unit: the γ that the field would cause at a gain of 1, in rad/s.
    """

    seen: np.ndarray
    down: np.ndarray
    inward: Floats
    sideways: Floats
    unit: Floats

    def mean(self, values: Floats) -> Floats:
        """For each cell, the mean of `values` over the windows in which it was seen."""
        return _mean_where(self.seen, values)

    def contrast(self) -> Floats:
        """For each cell, ln of how many times harder it turns after heading down than up.

        Each rate is first divided by what the cell's own mean gain and noise would give at that
        place and heading. So the contrast depends little on how high a constant gain is.
        """
        gain = self.mean(self.inward * self.unit) / (self.mean(self.unit**2) + _TINY)
        noise = 2 * self.mean(self.sideways**2)  # it turns the axis in two directions
        expected_square = (gain * self.unit) ** 2 + noise
        square = self.inward**2 + self.sideways**2
        excess = np.log((square + _TINY) / (expected_square + _TINY)) / 2
        return _mean_where(self.down, excess) - _mean_where(self.seen & ~self.down, excess)

    def weight(self) -> Floats:
        """For each cell, 1 / (1/n_down + 1/n_up): the weight of its `contrast`, in windows."""
        down = self.down.sum(axis=0)
        up = self.seen.sum(axis=0) - down
        return down * up / np.maximum(down + up, 1)


def _mean_where(mask: np.ndarray, values: Floats) -> Floats:
    return (values * mask).sum(axis=0) / np.maximum(mask.sum(axis=0), 1)


def bearing(position: Floats, velocity: Floats, field: Field) -> tuple[Floats, Floats, Floats]:
    """R in µm, Ψ in rad, and the unit vector across both the axis and the way to the target."""
    offset = position * GEOMETRIES[field.geometry]
    side = np.cross(velocity, -offset)
    length = np.linalg.norm(side, axis=-1)
    angle = np.arctan2(length, np.vecdot(velocity, -offset))
    return np.linalg.norm(offset, axis=-1), angle, side / (length[..., None] + _TINY)


def measure_turning(positions: Floats, smoother: Smoother, cell: Cell, field: Field) -> Turning:
    """`positions` are in µm from the field's origin, with the shape (frames, cells, 3)."""
    position, velocity, acceleration = smoother.motion(positions)
    distance, angle, side = bearing(position, velocity, field)
    speed = np.linalg.norm(velocity, axis=-1)
    inward = np.vecdot(acceleration, np.cross(side, velocity)) / speed**2
    sideways = np.vecdot(acceleration, side) / speed

    there = np.isfinite(distance)
    unit = np.full(distance.shape, np.nan)
    unit[there] = bending_rate(cell, field, 1, distance[there], angle[there])
    known = np.isfinite(unit)
    seen = known & np.roll(known, 1, axis=0) & smoother.follows[:, None]
    # The sign of the unit rate is that of the gradient, which need not point to the target.
    down = seen & np.roll(unit * np.cos(angle) < 0, 1, axis=0)
    return Turning(seen, down, *(np.where(seen, rate, 0) for rate in (inward, sideways, unit)))
