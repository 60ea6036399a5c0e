"""One quantity on a grid in space and time, interpolated linearly."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy import float32
from numpy.typing import ArrayLike, NDArray

from chemonotes.model.checks import Floats


@dataclass(frozen=True, eq=False)
class Grid:
    """`values`[x, y, z, t] at the increasing `nodes` of these axes. A frozen one has one time."""

    nodes: tuple[NDArray[float32], ...]
    values: NDArray[float32]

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
