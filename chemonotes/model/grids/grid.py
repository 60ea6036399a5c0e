"""One quantity on a grid in space and time, interpolated linearly."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy import float32
from numpy.typing import ArrayLike, NDArray

from chemonotes.checks import Floats

ENDLESS = float32(1e12)  # µm: the two nodes along z of a flat grid lie this far from 0


@dataclass(frozen=True, eq=False)
class Grid:
    """`values`[x, y, z, t] at the increasing `nodes` of these axes. A frozen one has one time."""

    nodes: tuple[NDArray[float32], ...]
    values: NDArray[float32]

    @property
    def is_flat(self) -> bool:
        """Whether it was given without z, and so is the same at every height."""
        return bool(self.nodes[2][-1] == ENDLESS == -self.nodes[2][0])

    @property
    def bounds(self) -> Floats:
        """The lowest and the highest x, y and z, as two rows."""
        return np.array([nodes[[0, -1]] for nodes in self.nodes[:3]], float).T

    @cached_property
    def is_zero(self) -> bool:
        """Whether all values are 0."""
        return not self.values.any()

    def at(self, x: ArrayLike, y: ArrayLike, z: ArrayLike, t: ArrayLike = 0.0) -> Floats:
        """The value at coordinates that broadcast. Beyond an axis, its nearest node holds."""
        sides = []
        for nodes, coordinate in zip(self.nodes, (x, y, z, t), strict=True):
            place = np.interp(np.asarray(coordinate, float), nodes, np.arange(len(nodes)))
            below = place.astype(int)
            above = np.minimum(below + 1, len(nodes) - 1)
            sides.append([(below, 1 - (place - below)), (above, place - below)][: len(nodes)])
        corners = (zip(*corner, strict=True) for corner in itertools.product(*sides))
        return np.asarray(sum(self.values[index] * math.prod(shares) for index, shares in corners))

    def resampled(self, nodes: tuple[NDArray[float32], ...]) -> "Grid":
        """The interpolated values at other nodes."""
        values = self.values
        for axis, (old, new) in enumerate(zip(self.nodes, nodes, strict=True)):
            if not np.array_equal(old, new):
                below, above = _neighbors(old, new)
                width = old[above].astype(float) - old[below]
                share = (new.astype(float) - old[below]) / np.where(width > 0, width, np.inf)
                first, second = values.take(below, axis), values.take(above, axis)
                change = (second - first) * share.reshape(-1, *[1] * (3 - axis))
                values = (first + change).astype(float32)
        values.flags.writeable = False
        return Grid(nodes, values)

    def cropped(self, bounds: Floats) -> "Grid":
        """The part between the lowest and the highest x, y and z, which are two rows."""
        inner = map(np.clip, self.nodes[:3], *bounds.astype(float32))
        return self.resampled((*map(np.unique, inner), self.nodes[3]))

    def highest_in_boxes(self, edges: Sequence[Floats]) -> NDArray[float32]:
        """For each box between the `edges` along x, y and z, the highest node around it, ever."""
        values = self.values.max(axis=3)
        for axis, (nodes, sides) in enumerate(zip(self.nodes, edges, strict=False)):
            below, above = _neighbors(nodes, sides)
            spans = map(range, below[:-1], above[1:] + 1)
            values = np.stack([values.take(span, axis).max(axis) for span in spans], axis)
        return values

    def distances(self) -> NDArray[float32]:
        """Each node's distance from the origin, over x, y and z. A flat grid's is at z = 0."""
        x, y, z = np.ix_(*self.nodes[:2], self.nodes[2] * (not self.is_flat))
        return np.sqrt(x * x + y * y + z * z)

    def spacing(self, axis: int) -> NDArray[float32]:
        """The distances between the nodes of an axis, shaped to broadcast with `values`."""
        return np.diff(self.nodes[axis]).reshape(-1, *[1] * (3 - axis))

    def slopes(self, axis: int) -> NDArray[float32]:
        """The derivative along an axis, between each two of its nodes."""
        return np.diff(self.values, axis=axis) / self.spacing(axis)

    def errors(self, axis: int) -> NDArray[float32]:
        """About how far interpolation is off next to each inner node of an axis: f″ h² / 8."""
        before, after = self.spacing(axis)[:-1], self.spacing(axis)[1:]
        bends = abs(np.diff(self.slopes(axis), axis=axis))
        return bends * (np.maximum(before, after) ** 2 / (4 * (before + after)))


def _neighbors(nodes: NDArray[float32], places: NDArray) -> tuple[NDArray, NDArray]:
    """The indices of the nodes below and above each place. On a node or beyond, they are equal."""
    below = np.searchsorted(nodes, places, "right") - 1
    return np.maximum(below, 0), np.minimum(np.searchsorted(nodes, places), len(nodes) - 1)
