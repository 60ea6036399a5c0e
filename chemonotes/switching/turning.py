"""How hard a centerline turns, and whether it turns harder after heading down the gradient."""

from dataclasses import dataclass

import numpy as np

from chemonotes.model.cell import Cell
from chemonotes.model.checks import Floats
from chemonotes.model.fields import GEOMETRIES, Field
from chemonotes.model.theory import bending_rate
from chemonotes.switching.smoothing import Smoother

_TINY = 1e-30  # keeps 0 / 0 and log 0 away from a cell that was never seen, or never turns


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
