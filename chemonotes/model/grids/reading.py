"""From xarray data as people have it, to sorted single-precision arrays in µm, s and pM."""

import math
from collections.abc import Hashable

import numpy as np
import xarray as xr
from numpy import float32
from numpy.typing import NDArray

from chemonotes import checks, units
from chemonotes.model.grids import conventions
from chemonotes.model.grids.grid import ENDLESS, Grid

MAX_VALUES = 10**8
AXES = {"x": "µm", "y": "µm", "z": "µm", "t": "s"}
_LARGEST = 1e24  # far above any real value, and still safe in float32

Data = xr.DataArray | xr.Dataset


class Source:
    """One `variable` of the user's `data`, and its axes. Errors call it `name`.

    Attributes:
        dims: the dimension that is x and y for it, and z and t if it has those.
        axes: their coordinates.
        unit: the one that it states, if any.
        start: the date at which cells start: the one given, or else that of its own times, if any.
        vertical: "up" or "down", if its z says which way it counts.
    """

    def __init__(self, name: str, data: Data, variable: xr.Variable, start: str | None) -> None:
        self.name, self.variable = name, variable
        self.dims = _dimensions(name, data, variable)
        self.axes = {axis: data[dim].variable for axis, dim in self.dims.items()}
        self.unit = conventions.stated_unit(variable)
        self.start = start
        if "t" in self.axes:
            self.axes["t"], date = conventions.counted(self.axes["t"], start)
            if date and not start:
                self._start_at(date)
        self.vertical = conventions.direction(self.axes["z"]) if "z" in self.axes else None

    def read(self, unit: str) -> Grid:
        """Its values in `unit`, with NaN for missing ones."""
        nodes = [self._nodes(axis) for axis in self.dims]
        sizes = {dim: len(each) for dim, each in zip(self.dims.values(), nodes, strict=True)}
        checks.integer(f"{self.name}: the size", math.prod(sizes.values()), "values", 1, MAX_VALUES)

        numbers = conventions.numbers_of(self.name, self.variable)
        low, high = conventions.valid_range(self.variable)
        if (invalid := (numbers < low) | (numbers > high)).any():
            numbers = np.where(invalid, np.nan, numbers)
        converted = xr.Variable(self.variable.dims, _converted(self.name, numbers, self.unit, unit))
        single = [dim for dim in converted.dims if dim not in sizes]
        values = converted.squeeze(single).set_dims(sizes).values[np.ix_(*map(np.argsort, nodes))]
        if "z" not in self.dims:
            nodes.insert(2, np.array([-ENDLESS, ENDLESS]))
            values = np.stack([values, values], axis=2)
        if "t" not in self.dims:
            nodes.append(np.zeros(1, float32))
            values = values[..., None]
        return Grid(tuple(map(np.sort, nodes)), np.ascontiguousarray(values))

    def units_of_length(self) -> dict[str, str | None]:
        """What each axis in space states, by the axis's name in errors."""
        lengths = {self.dims[axis]: each for axis, each in self.axes.items() if axis != "t"}
        return {f"{self.name}.{dim}": conventions.stated_unit(x) for dim, x in lengths.items()}

    def _start_at(self, date: str) -> None:
        # A date outside the frames, such as 1970-01-01, is hardly when the cells start.
        times, dim = conventions.numbers_of(self.name, self.axes["t"]), self.dims["t"]
        if not times.min() <= 0 <= times.max():
            raise ValueError(
                f"{self.name} counts from {date}, a date outside its frames. Subtract from the "
                "dates of values and flow the one at which the cells start. For the first frame, "
                f"use data.assign_coords({{{dim!r}: data[{dim!r}] - data[{dim!r}][0]}})"
            )
        self.start = date

    def _nodes(self, axis: str) -> NDArray[float32]:
        name, coordinate = f"{self.name}: the axis {self.dims[axis]}", self.axes[axis]
        numbers = conventions.numbers_of(name, coordinate)
        nodes = _converted(name, numbers, conventions.stated_unit(coordinate), AXES[axis])
        if np.isnan(nodes).any():
            raise ValueError(f"{name} holds NaN. Drop those nodes")
        if len(np.unique(nodes)) < len(nodes):
            raise ValueError(
                f"{name} has two nodes that are equal in single precision. Drop one, or if all "
                "lie far from 0, count from the target and from the cells' start"
            )
        return nodes


def labelled(grid: Grid, unit: str, vertical: str | None) -> xr.DataArray:
    """The inverse of `Source.read`. It shares the grid's values. z counts `vertical`, if known."""
    pairs = zip(AXES.items(), grid.nodes, strict=True)
    axes = [(axis, nodes.copy(), {"units": its_unit}) for (axis, its_unit), nodes in pairs]
    if vertical:
        axes[2][2]["positive"] = vertical
    array = xr.DataArray(grid.values, axes, attrs={"units": unit}).squeeze(drop=True)
    return array.isel(z=0, drop=True) if grid.is_flat else array


def _dimensions(name: str, data: Data, variable: xr.Variable) -> dict[str, Hashable]:
    own = [dim for dim, size in variable.sizes.items() if size != 1]
    for dim in own:
        conventions.require_cartesian(f"{name}: the axis {dim}", data[dim].variable)
    found: dict[Hashable, Hashable] = {}
    # A component that is one number takes its axes from the others. It needs none of their dates.
    for dim in (*own, *AXES, *data.sizes):
        if data.sizes.get(dim, 1) != 1:
            axis = conventions.axis_of(name, dim, data[dim].variable)
            if axis != "t" or dim in (*own, "t"):
                found.setdefault(axis, dim)
    dims = {axis: found[axis] for axis in AXES if axis in found}
    for axis in ("x", "y", *dims):
        if dims.get(axis) not in data.coords or not data.sizes[dims[axis]]:
            raise ValueError(
                f"{name} needs the axis {axis}, with coordinates at two or more nodes, but has "
                f"{dict(data.sizes)}. Use rename, assign_coords or expand_dims"
            )
    if others := [dim for dim in own if dim not in dims.values()]:
        raise ValueError(
            f"{name} has the axis {others[0]!r}, which is none of x, y, z and t. Use rename or "
            "isel. If it is staggered, set its attrs['axis'] to 'X', 'Y' or 'Z'"
        )
    return dims


def _converted(name: str, numbers: NDArray, stated: str | None, unit: str) -> NDArray[float32]:
    factor = 1.0 if stated is None else units.factor(stated, unit)
    if factor is None:
        hint = " An amount by mass needs the molar mass, or the water's density." * (unit == "pM")
        raise ValueError(
            f"{name} is in {stated!r}, which has no known size in {unit}.{hint} Convert it, and "
            "set its attrs['units']"
        )
    # fmin and fmax pass over NaN.
    ends = [float(end.reduce(numbers, axis=None, initial=0)) * factor for end in (np.fmin, np.fmax)]
    lowest = 0 if unit == "pM" else -_LARGEST
    if ends[0] < lowest or ends[1] > _LARGEST:
        raise ValueError(
            f"{name} holds {ends[0] if ends[0] < lowest else ends[1]:g} {unit}. If that marks "
            "missing values, set attrs['_FillValue']. If a solver fell below 0, use clip(min=0)"
        )
    # Adding 0 turns −0 into 0, so that equal grids have equal checksums.
    return np.multiply(numbers, factor, dtype=float).astype(float32) + float32(0)
