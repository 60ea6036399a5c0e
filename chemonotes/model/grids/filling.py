"""Values for the nodes inside the target, where a solver that takes it for a solid has none."""

import itertools

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from chemonotes.checks import Floats
from chemonotes.model.grids.grid import Grid

_ROUNDING = 1e-6  # relative: a node on the surface counts as inside
_STEEP_LAYERS = 3  # hold every corner of a box that reaches out of the target
_STEEPEST = 1.9  # from one node to the next; below 2, so that no value underflows to 0
_TINY = np.finfo(float32).smallest_subnormal

Mask = NDArray[np.bool_]
Indices = tuple[NDArray[np.intp], ...]


def filled(name: str, grid: Grid, radius: float, is_concentration: bool) -> Grid:
    """`grid` with its missing values within `radius` (µm) filled in. NaN elsewhere is refused.

    Missing are NaN, and a concentration of 0. From the surface inward, each becomes the mean of
    its known neighbors, but near the surface a concentration keeps its slope. A 0 outside the
    target is known, so an empty frame, or the clean side of a front, stays empty.
    """
    reach = radius * (1 + _ROUNDING)
    values = grid.values.copy()
    if radius:
        box = tuple(_span(nodes, reach) for nodes in grid.nodes[:3])
        near = Grid(tuple(grid.nodes[axis][box[axis]] for axis in range(3)), values[box])
        is_nan = np.isnan(near.values)
        is_inside = (near.distances() <= reach)[..., None]
        missing = is_inside & (is_nan | (is_concentration & (near.values == 0)))
        known = ~missing & ~is_nan
        near.values[missing] = 0
        for depth in itertools.count():
            layer = _fill_layer(near, known, missing, is_concentration and depth < _STEEP_LAYERS)
            if not layer.any():
                break
            known, missing = known | layer, missing & ~layer
    _refuse_nan(name, Grid(grid.nodes, values), radius)
    values.flags.writeable = False
    return Grid(grid.nodes, values)


def _span(nodes: NDArray[float32], reach: float) -> slice:
    """The nodes within `reach` of 0, and two more on each side."""
    first, last = np.searchsorted(nodes, [-reach, reach])
    return slice(max(first - 2, 0), last + 2)


def _fill_layer(grid: Grid, known: Mask, missing: Mask, keep_slope: bool) -> Mask:
    """Fill in, in place, the missing values that have a known neighbor, and say which they are."""
    total, count = np.zeros(known.shape), np.zeros(known.shape, np.int8)
    least = np.full(known.shape, np.inf)
    for axis, side in itertools.product(range(3), (-1, 1)):
        here = np.nonzero(missing & _known_at(known, axis, side))
        first = _moved(here, axis, side)
        suggested = grid.values[first].astype(float)
        if keep_slope:
            has_two = _known_at(known, axis, 2 * side)[here]
            suggested[has_two] *= _rise(grid, tuple(each[has_two] for each in here), axis, side)
        total[here] += suggested
        count[here] += 1
        least[here] = np.minimum(least[here], suggested)
    layer = count > 0
    # Along a line that misses the source, the rise is too steep. So the least is the closest.
    grid.values[layer] = least[layer] if keep_slope else total[layer] / count[layer]
    return layer


def _rise(grid: Grid, here: Indices, axis: int, side: int) -> Floats:
    """The ratio of c here to c at the next node, if 1/c goes on linearly, as around a source.

    A level plateau would flatten the gradient just outside the target, and cost a tenth of the
    arrivals.
    """
    first, second = _moved(here, axis, side), _moved(here, axis, 2 * side)
    x0, x1, x2 = (grid.nodes[axis][each[axis]].astype(float) for each in (here, first, second))
    ratio = grid.values[first].astype(float) / np.maximum(grid.values[second], _TINY)
    return 1 / np.clip(1 + (1 - ratio) * (x1 - x0) / (x2 - x1), 1 / _STEEPEST, _STEEPEST)


def _known_at(known: Mask, axis: int, offset: int) -> Mask:
    """Whether there is a known node that many further along the axis."""
    result = np.roll(known, -offset, axis)
    np.moveaxis(result, axis, 0)[slice(-offset, None) if offset > 0 else slice(-offset)] = False
    return result


def _moved(indices: Indices, axis: int, offset: int) -> Indices:
    return (*indices[:axis], indices[axis] + offset, *indices[axis + 1 :])


def _refuse_nan(name: str, grid: Grid, radius: float) -> None:
    missing = np.isnan(grid.values).any(axis=3)
    if missing.any():
        distances = grid.distances()[missing]
        raise ValueError(
            f"{name} is missing (NaN, its _FillValue, or beyond its valid_range) outside the "
            f"target of radius {radius:g} µm, from {distances.min():.4g} to {distances.max():.4g} "
            "µm from the origin. If that is the target, center the axes on it and give its radius. "
            "Else crop the grid with sel, or use interpolate_na"
        )
