"""Starts on a grid, drawn where they count for an encounter volume, each with its weight.

Few of all starts arrive, and those lie far apart and head just the right way. So most are found
backwards: we draw a point in the cloud, a heading and a time, and trace a cell that does not steer
back to its start. In a linear flow that is a linear map, so the density of such starts is known
exactly. Any other flow is replaced by the nearest linear one, which costs precision, but no bias.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from chemonotes.model.cell import Cell
from chemonotes.model.checks import Floats
from chemonotes.model.grids.field import GridField
from chemonotes.simulation.starts import lattices

_ANYWHERE = 0.1  # the share of starts that are spread over all of the grid, so that none is missed
_IN_CLOUD = 0.1  # the share that start in the cloud. The others are traced back from it
_TIMES = 100  # from which they are traced back
_GROWTH = 1.3  # of the mesh's boxes, from one to the next
_FRAMES = 4  # of a changing cloud that are looked at
_FITTED_POINTS = 500
_LARGEST_STRETCH = 1e9  # of space by a straining flow, beyond which a trace has no digits left


class WeightedStarts(NamedTuple):
    """Positions (µm) and headings, and the volume (µm³) that each stands for in its replicate."""

    position: Floats
    heading: Floats
    volume: Floats


class _Density:
    """A probability density that is constant in each box of a mesh, and 0 outside it."""

    def __init__(self, edges: list[Floats], weights: Floats) -> None:
        self._edges, self._shape = edges, weights.shape
        masses = np.cumsum(weights * math.prod(np.ix_(*map(np.diff, edges))))
        self._shares = masses / masses[-1]
        self._values = np.pad(weights / masses[-1], 1)

    def draw(self, shares: Floats, rng: np.random.Generator) -> Floats:
        """Points as columns, for `shares` that are uniform from 0 to 1."""
        boxes = np.unravel_index(np.searchsorted(self._shares, shares, "right"), self._shape)
        pairs = zip(self._edges, boxes, strict=True)
        return np.array([x[box] + np.diff(x)[box] * rng.random(len(box)) for x, box in pairs])

    def at(self, points: Floats) -> Floats:
        return self._values[tuple(map(np.searchsorted, self._edges, points))]


def draw_weighted_starts(
    cell: Cell, field: GridField, max_time: float, seed: int, count: int, size: int
) -> WeightedStarts:
    """`count` independent replicates of `size` starts, in a row. Some lie outside the grid."""
    rng = np.random.default_rng([seed, 1])
    anywhere, cloud = _densities(cell, field, max_time)
    motion = _motion(cell, field, cloud.draw(rng.random(_FITTED_POINTS), rng))
    times = _times(motion, max_time)
    time_left = max_time - times  # the sooner a cell meets the cloud, the likelier it arrives
    chances = (1 - _ANYWHERE - _IN_CLOUD) * time_left / time_left.sum()
    chances[0] += _IN_CLOUD

    when, where = (part.ravel() for part in lattices(seed, count, size))
    choice = np.searchsorted(np.cumsum(chances), when)  # beyond the last time: anywhere
    position = np.where(choice < len(times), cloud.draw(where, rng), anywhere.draw(where, rng))
    heading = rng.normal(size=position.shape)
    state = np.vstack([position, heading / np.linalg.norm(heading, axis=0), np.ones(len(when))])
    for index, time in enumerate(times):
        state[:, choice == index] = scipy.linalg.expm(-motion * time) @ state[:, choice == index]

    density = _ANYWHERE * anywhere.at(state[:3])
    for chance, time in zip(chances, times, strict=True):
        later = scipy.linalg.expm(motion * time)[:3] @ state
        density += chance * math.exp(motion.trace() * time) * cloud.at(later)
    volume = np.divide(1 / size, density, out=np.zeros(len(density)), where=density > 0)
    # Rounded, since these enter a simulation and must not depend on the processor.
    return WeightedStarts(state[:3].T.round(1), state[3:6].T.round(4), volume)


def _densities(cell: Cell, field: GridField, max_time: float) -> tuple[_Density, _Density]:
    """One over all of the grid, and one where a cell meets molecules.

    Their powers of R only affect the precision. The second's did best in the egg's sheared cloud.
    """
    offsets = field.radius / 2 * np.cumprod(np.full(200, _GROWTH))
    offsets = np.concatenate([-offsets, [0], offsets])
    edges = [np.unique(offsets.clip(low, high)) for low, high in field.bounds.T]
    x, y, z = np.ix_(*((each[1:] + each[:-1]) / 2 for each in edges))
    distance = np.maximum(np.sqrt(x * x + y * y + z * z), field.radius)

    scent = field.grids[0]
    frames = np.linspace(0, max_time, _FRAMES if len(scent.nodes[3]) > 1 else 1)
    concentration = np.exp2(np.max([scent.at(x, y, z, t) for t in frames], axis=0))
    molecules = cell.binding_constant * concentration * distance / cell.centerline_speed
    felt = np.where(distance < 2 * (field.radius + cell.radius), 1, np.minimum(molecules, 1))
    return _Density(edges, 1 / distance**2), _Density(edges, felt / distance**1.5)


def _motion(cell: Cell, field: GridField, points: Floats) -> Floats:
    """The matrix of d/dt (position, heading, 1), in the linear flow that fits `points` best."""
    matrix = np.zeros((7, 7))
    matrix[:3, 3:6] = cell.centerline_speed * np.eye(3)
    if field.flow is not None:
        terms = np.vstack([points, np.ones(points.shape[1])]).T
        velocities = np.transpose([grid.at(*points) for grid in field.grids[1:]])
        matrix[:3, [0, 1, 2, 6]] = np.linalg.lstsq(terms, velocities)[0].T.round(6)
        matrix[3:6, 3:6] = (matrix[:3, :3] - matrix[:3, :3].T) / 2
    return matrix


def _times(motion: Floats, max_time: float) -> Floats:
    strain = abs(np.linalg.eigvals(motion).real).max()
    longest = min(max_time, math.log(_LARGEST_STRETCH) / strain) if strain else max_time
    return np.arange(_TIMES) / _TIMES * float(f"{longest:.3g}")
