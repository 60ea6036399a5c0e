"""Grids that can be read, but can hardly be what was meant."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chemonotes import checks, units
from chemonotes.checks import Floats
from chemonotes.model.grids.grid import ENDLESS, Grid

# From where a cell binds one molecule in four turns, to far above what saturates a receptor; from
# a two-thousandth of its speed, to the strongest tidal currents; and from its length, to how far
# it swims in 100 s.
_USUAL = {"pM": (0.1, 1e9), "µm/s": (0.1, 1e7), "µm": (50, 2e4)}
_AT_ONCE = 1.0  # s
_NEARLY_ALL = 0.9
_FAINT = 1.0  # pM: below this, or below a thousandth of the peak, a grid may be coarse
_LARGEST_ERROR = 1.3  # the factor by which interpolation may be off without a warning


def spans(bounds: Floats) -> str:
    """The lowest and the highest x, y and z (µm) in words, but without the z of a flat grid."""
    ends = zip("xy" if bounds[1, 2] == ENDLESS else "xyz", *bounds.round(6), strict=False)
    return ", ".join(f"{axis} from {low:g} to {high:g}" for axis, low, high in ends) + " µm"


def _node(grid: Grid, index: Any) -> str:
    axes = range(2 if grid.is_flat else 3)
    return "(" + ", ".join(f"{grid.nodes[axis][int(index[axis])]:.0f}" for axis in axes) + ") µm"


def check_size(name: str, size: float, unit: str, stated: str | None) -> None:
    """Refuse a `size` in `unit` that points to a wrong unit, unless the `stated` one vouches."""
    low, high = _USUAL[unit]
    if 0 < size < low and stated is None:
        raise ValueError(f"{name} is only {size:.2g} {unit}. Set attrs['units'], even to {unit!r}")
    if size > high and (stated is None or units.factor(stated, unit) != 1):
        raise ValueError(
            f"{name} is {size:.2g} {unit}. Does attrs['units'] still fit the numbers, and does "
            f"attrs['_FillValue'] name any that mark missing values? If the size is meant, give "
            f"the numbers in {unit}, and set attrs['units'] to that"
        )


def check_units(stated: dict[str, str | None], unit: str, beside: str | None = None) -> None:
    """Beside an axis in mm, one without a unit is hardly meant to be in µm. Likewise for speeds.

    `beside` is the unit of a length that the speeds have to agree with too.
    """
    foreign = [each for each in stated.values() if each and units.factor(each, unit) != 1]
    foreign += [beside] if beside and units.factor(beside, "µm") != 1 else []
    for name, each in stated.items():
        if foreign and each is None:
            raise ValueError(f"{name} has no unit, beside {foreign[0]!r}. Set its attrs['units']")


def check_axes(grid: Grid, stated: dict[str, str | None], is_concentration: bool) -> None:
    """Judge the axes in space by their `stated` units, which are listed by the axes' names."""
    check_units(stated, "µm")
    name, unit = next(iter(stated.items()))
    axes = grid.nodes[: len(stated)]
    extent = max(float(np.ptp(nodes)) for nodes in axes)
    finest = min(float(np.diff(nodes).min()) for nodes in axes)
    low, high = _USUAL["µm"]
    if extent < low:
        check_size(f"the extent of {name} and the other axes", extent, "µm", unit)
    # A few far corners are the usual way to give a uniform or a linear field.
    elif is_concentration and finest > high and min(map(len, axes)) > 3 and np.ptp(grid.values):
        check_size(f"the finest spacing of {name} and the other axes", finest, "µm", unit)


def check_concentration(scent: Grid, radius: float, stated: str | None) -> None:
    """Judge `scent` (pM) outside the target, since a point source has any value near its center."""
    distances, highest = scent.distances(), scent.values.max(axis=3)
    scented = (highest > 0) & (distances > radius)
    peak = highest.max(where=scented, initial=0)
    if peak > _FAINT or np.ptp(scent.values):  # a faint level stands for clean water
        check_size("the peak of values", peak, "pM", stated)

    # A ball of zeros with the strongest scent all around is a solid that exceeds the target.
    rim = distances.min(where=scented, initial=np.inf)
    is_near = distances < 2 * rim
    widest = distances.max(where=is_near & (highest == 0), initial=-1)
    is_ball = 0 < radius < widest <= 1.1 * rim and (scented & ~is_near).any()
    if is_ball and highest[scented & is_near].max() == peak:
        raise ValueError(
            f"values are 0 out to {widest:.4g} µm from the origin, beyond the radius of "
            f"{radius:g} µm, so cells would lose the scent there. Raise radius"
        )


def check_target(bounds: Floats, radius: float) -> None:
    """Refuse a target that is not wholly within the `bounds` that both grids cover."""
    if (bounds[0] >= bounds[1]).any():
        raise ValueError("flow and values do not overlap. Check the units of their axes")
    if radius and np.minimum(-bounds[0], bounds[1]).min() < radius:
        raise ValueError(
            f"the target, of radius {radius:g} µm at the origin, is not within the grid, which has "
            f"{spans(bounds)}. Shift the axes so that the target is at 0, check their units, "
            "extend the grid, or pass radius=0 for no target. A flat cell's grid may lack z"
        )


def check_frames(name: str, grid: Grid, max_time: float) -> None:
    """Refuse a search of `max_time` (s) that meets only one of several frames."""
    times = grid.nodes[3]
    if len(times) > 1 and (times[0] >= max_time or times[-1] < 0):
        raise ValueError(
            f"{name}: the frames run from {times[0]:g} to {times[-1]:g} s, but the search from 0 "
            f"to {max_time:g} s. Subtract from t the time at which the cells start, or pick one "
            "frame with isel"
        )


def check_escapes(escaped: NDArray[np.bool_], times: Floats, bounds: Floats, speed: float) -> None:
    """Warn if nearly all paths end at once. `times` are in s, the flow's `speed` in µm/s."""
    if (share := np.mean(escaped & (times <= _AT_ONCE))) >= _NEARLY_ALL:
        checks.warn(
            f"{share:.0%} of the paths leave within {_AT_ONCE:g} s, or pass the escape_distance. "
            f"The grid has {spans(bounds)}, and its flow reaches {speed:.3g} µm/s"
        )


def check_resolution(grid: Grid, radius: float) -> None:
    """Judge by the bends of `grid`, which holds log2 c, in a sensed scent outside the target."""
    sensed = grid.values >= min(math.log2(_FAINT), grid.values.max() - math.log2(1000))
    distance = grid.distances()[..., None]
    for axis, name in enumerate("xyz"):
        inner = (slice(None),) * axis + (slice(1, -1),)
        outside = distance[inner] + grid.spacing(axis)[1:] > 2 * radius
        errors = grid.errors(axis) * (sensed[inner] & outside)
        if errors.max(initial=0) > math.log2(_LARGEST_ERROR):
            worst = np.array(np.unravel_index(errors.argmax(), errors.shape)) + np.eye(4)[axis]
            place = _node(grid, worst)
            checks.warn(
                f"values: the grid is too coarse along {name} for its gradients. Near {place},"
                f" interpolation may be off by a factor of {2 ** errors.max():.2g}. Add nodes there"
            )
            return
