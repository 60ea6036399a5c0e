"""A concentration and a flow that are given on grids."""

import hashlib
import math
import warnings
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import xarray as xr
from numpy import float32
from numpy.typing import ArrayLike, NDArray

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.model.cell import Cell
from chemonotes.model.fields import Field, places_and_times
from chemonotes.model.grids import plausibility
from chemonotes.model.grids.filling import filled
from chemonotes.model.grids.flow import read_flow, spin_rate, top_speed
from chemonotes.model.grids.grid import ENDLESS, Grid
from chemonotes.model.grids.reading import Source, labelled

_FLOOR = 1e-12  # pM: the default cell would bind one molecule in 4000 years
_SENSED = 0.0  # log2 of 1 pM: a steep edge of a fainter scent is no jump
_PIECE = 2**16  # values whose logarithm is taken at once, to spare the memory
_ARTANH = [float32(2 / math.log(2) / k) for k in (9, 7, 5, 3, 1)]


@dataclass(frozen=True)
class GridField(Field):
    """Any concentration in three dimensions, which may change in time, and an optional flow.

    The target is a sphere at the origin, and a path that leaves either grid has escaped. Axes may
    be uneven, and in any order and direction. Units, as attributes or as pint quantities, and the
    CF conventions are obeyed or refused. The data are copied, in single precision. Print the field
    to see what was read. The page on grids has the details.

    Attributes:
        values: the concentration in pM, over `x`, `y`, `z` in µm, and `t` in s if it changes. At
            most 10⁸ values. Their logarithm is interpolated, with a floor at 10⁻¹² pM. Cells start
            at t = 0, and outside the grid's times the nearest frame holds. NaN and 0 inside the
            target are filled in from outside. For a flat cell it may lack `z`.
        flow: `u`, `v` and `w` in µm/s, over axes of their own. They are interpolated linearly.
            The flow carries a cell, and turns it at half the vorticity. A flat cell keeps to its
            plane, and its flow may lack `z` and `w`.
        radius: of the target, in µm. 0 means that there is none.
        checksum: of the data, by which results and checkpoints know them.
    """

    values: xr.DataArray = field(repr=False, compare=False)
    flow: xr.Dataset | None = field(default=None, repr=False, compare=False)
    radius: float = 100.0
    checksum: str = field(init=False)
    # log2 of the concentration, and then u, v and w if there is a flow
    grids: tuple[Grid, ...] = field(init=False, repr=False, compare=False)
    geometry = "point"

    def __post_init__(self) -> None:
        checks.attribute(self, "radius", "µm", at_least=0)
        checks.instance("values", self.values, xr.DataArray, "one variable of a Dataset")
        source = Source("values", self.values, self.values.variable, start=None)
        scent = filled("values", source.read("pM"), self.radius, is_concentration=True)
        plausibility.check_axes(scent, source.units_of_length(), is_concentration=True)
        plausibility.check_concentration(scent, self.radius, source.unit)
        velocity = read_flow(self.flow, self.radius, source, scent.bounds)
        vertical = source.vertical
        grids = Grid(scent.nodes, _log2(scent.values)), *velocity.values()
        flow = xr.Dataset({key: labelled(grid, "µm/s", vertical) for key, grid in velocity.items()})
        if flow and vertical:
            flow["w"].attrs["positive"] = vertical
        vars(self).update(values=labelled(scent, "pM", vertical), flow=flow or None)
        vars(self).update(grids=grids, checksum=_checksum(grids))
        plausibility.check_target(self.bounds, self.radius)
        plausibility.check_resolution(grids[0], self.radius)

    def __repr__(self) -> str:
        is_downward = "z" in self.values.dims and self.values["z"].attrs.get("positive") == "down"
        downward = ", z downward" if is_downward else ""
        scent = f"{self.lowest:.3g} to {self.values.values.max():.3g} pM, {_frames(self.grids[0])}"
        flow = "none"
        if self.flow is not None:
            flow = f"up to {self.top_speed:.3g} µm/s, {_frames(self.grids[1])}"
        return (
            f"GridField(radius={self.radius}, checksum={self.checksum!r})\n"
            f"  extent: {plausibility.spans(self.bounds)}{downward}\n"
            f"  concentration: {scent}\n"
            f"  flow: {flow}"
        )

    def concentration_at(self, position: ArrayLike, time: ArrayLike = 0.0) -> Floats:
        position, time = places_and_times(position, time)
        known = self.contains(position) & ~np.isnan(time)
        x, y, z = position[known].T
        values = np.full(time.shape, np.nan)
        values[known] = np.exp2(self.grids[0].at(x, y, z, time[known]))
        return values

    def largest_jump(self, cell: Cell) -> float:
        """J, a bound on the factor by which c + c_b rises within the cell's adaptation time."""
        in_space, in_time = self._steepest
        doublings = (cell.speed * in_space + in_time) * cell.adaptation_time
        span = (self.highest + cell.threshold) / (self.lowest + cell.threshold)
        return 2 ** min(doublings, math.log2(span))

    def check_starts(self, distances: Floats, positions: Floats | None, is_flat: bool) -> None:
        """Refuse starts (µm) outside the grid. Without `positions`, they lie on spheres."""
        for name, grid in zip(("values", "flow"), self.grids, strict=False):
            if grid.is_flat and not is_flat:
                raise ValueError(
                    f"{name} needs the axis z, with two or more nodes, unless the cell is flat "
                    "(torsion=0). If all heights are alike, use expand_dims(z=[-1e5, 1e5])"
                )
        where = f"outside the grid, which has {plausibility.spans(self.bounds)}"
        if positions is None:
            farthest = distances.max(initial=0)
            if not self.contains(farthest * np.outer([-1, 1], [1, 1, not is_flat])).all():
                shape = "circle" if is_flat else "sphere"
                raise ValueError(
                    f"distance (µm) of {farthest:g} is a {shape} partly {where}. Use start"
                )
        elif not (inside := self.contains(positions)).all():
            raise ValueError(f"start (µm) at {positions[~inside][0].tolist()} is {where}")

    def check_search(self, max_time: float) -> None:
        for name, grid in zip(("values", "flow"), self.grids, strict=False):
            plausibility.check_frames(name, grid, max_time)

    def check_ends(self, runs: xr.Dataset) -> None:
        # From the first start: cells that join one by one, as at a cloud's edge, may soon leave.
        times = runs["time"].values - np.min(np.asarray(runs.get("start_time", 0)))
        plausibility.check_escapes(runs["escaped"].values, times, self.bounds, self.top_speed)

    @cached_property
    def bounds(self) -> Floats:
        """The lowest and the highest x, y and z (µm) that both grids cover, as two rows."""
        lowest, highest = np.stack([grid.bounds for grid in self.grids], axis=1)
        return np.array([lowest.max(axis=0), highest.min(axis=0)])

    def contains(self, positions: Floats) -> NDArray[np.bool_]:
        """Whether each position (µm, along the last axis) is within `bounds`."""
        return np.all((positions >= self.bounds[0]) & (positions <= self.bounds[1]), axis=-1)

    @cached_property
    def lowest(self) -> float:
        """The lowest concentration, in pM."""
        return float(self.values.values.min())

    @cached_property
    def highest(self) -> float:
        """The highest concentration, in pM."""
        return float(self.values.values.max())

    @property
    def extent(self) -> float:
        """The distance of the farthest face from the origin, in µm."""
        faces = abs(self.bounds)
        return float(faces[faces < ENDLESS].max())

    @cached_property
    def _steepest(self) -> tuple[float, float]:
        """The largest slope of log2 c in a scent outside the target: per µm, and its rise per s."""
        scent = self.grids[0]
        counts = (scent.values > _SENSED) & (scent.distances()[..., None] >= self.radius)
        slopes = []
        for axis in range(4):
            lower, upper = (np.delete(counts, end, axis) for end in (-1, 0))
            slope = scent.slopes(axis)
            rising, falling = slope.max(where=upper, initial=0), slope.min(where=lower, initial=0)
            slopes.append(float(rising if axis == 3 else max(rising, -falling)))
        return max(slopes[:3]), slopes[3]

    @cached_property
    def spin_rate(self) -> float:
        """The largest angular speed at which the water circles, in rad/s."""
        return spin_rate(self.grids[1:]) if self.shear_rate else 0.0

    @cached_property
    def top_speed(self) -> float:
        """The flow's largest speed, in µm/s."""
        return top_speed(self.grids[1:])

    @cached_property
    def shear_rate(self) -> float:
        """The largest derivative of a component of the flow along an axis, in 1/s."""
        slopes = (grid.slopes(axis) for grid in self.grids[1:] for axis in range(3))
        return max((float(abs(each).max()) for each in slopes), default=0.0)

    @cached_property
    def speed_at_target(self) -> float:
        """The flow's largest speed on a cube around the target, in µm/s."""
        side = np.array([-self.radius, 0, self.radius])
        parts = [grid.at(*np.ix_(side, side, side, grid.nodes[3])) for grid in self.grids[1:]]
        return math.sqrt(np.max(sum(part * part for part in parts)))


def restored(values: xr.DataArray, flow: xr.Dataset | None, radius: float) -> GridField:
    """The field that had these attributes, bit for bit.

    It is made without its target, since a second filling would change the zeros left by the first.
    """
    with warnings.catch_warnings(action="ignore"):  # of the steep scent inside the target
        grid = GridField(values, flow, radius=0)
    vars(grid).update(radius=radius)
    return grid


@dataclass(frozen=True)
class StoredGrid:
    """What a result keeps of a `GridField`."""

    radius: float
    checksum: str

    def attach(self, field: GridField) -> GridField:
        """Return `field` if it is the one that was used. Any other is refused."""
        checks.instance("field", field, GridField, "cn.GridField(values)")
        if (given := StoredGrid(field.radius, field.checksum)) != self:
            raise ValueError(f"field: {given} differs from the one that was used, {self}")
        return field


def _frames(grid: Grid) -> str:
    times = grid.nodes[3]
    return (
        f"{len(times)} frames from {times[0]:g} to {times[-1]:g} s" if times[1:].size else "steady"
    )


def _log2(values: NDArray[float32]) -> NDArray[float32]:
    """By a series, as in the kernel: the last bit of NumPy's own differs between processors."""
    result = np.maximum(values, float32(_FLOOR)).ravel()
    middle = float32(math.sqrt(0.5))
    for start in range(0, len(result), _PIECE):
        mantissa, exponent = np.frexp(result[start : start + _PIECE])
        y = (mantissa - middle) / (mantissa + middle)
        result[start : start + _PIECE] = y * np.polyval(_ARTANH, y * y) + (exponent - 0.5)
    return result.reshape(values.shape)


def _checksum(grids: tuple[Grid, ...]) -> str:
    checksum = hashlib.sha256(str([grid.values.shape for grid in grids]).encode())
    for grid in grids:
        for array in (*grid.nodes, grid.values):
            checksum.update(array.data)
    return checksum.hexdigest()[:32]
