"""From xarray data as people have it, to sorted single-precision arrays in µm, s and pM."""

import numpy as np
import xarray as xr
from numpy import float32
from numpy.typing import NDArray

from chemonotes.model import checks
from chemonotes.model.grids.grid import Grid

MAX_VALUES = 10**8
AXES = {"x": "µm", "y": "µm", "z": "µm", "t": "s"}
_LARGEST = 1e24  # far above any real value, and still safe in float32

# For each of our units, what others are worth in it.
_LENGTHS = {"µm": 1, "micron": 1, "nm": 1e-3, "mm": 1e3, "cm": 1e4, "m": 1e6}
_MOLAR = {"p": 1, "f": 1e-3, "n": 1e3, "µ": 1e6, "m": 1e9, "": 1e12}
_FACTORS = {
    "µm": _LENGTHS,
    "s": {"s": 1, "seconds": 1, "ms": 1e-3, "min": 60, "minutes": 60, "h": 3600, "hours": 3600},
    "µm/s": {f"{name}{per}": x for per in ("/s", " s-1") for name, x in _LENGTHS.items()},
    "pM": {f"{prefix}{name}": x for name in ("M", "mol/L") for prefix, x in _MOLAR.items()}
    | {"mol/m^3": 1e9, "mol m-3": 1e9},
}


def read_grid(name: str, data: xr.DataArray | xr.Dataset, variable: xr.Variable, unit: str) -> Grid:
    """`variable`, over the axes of `data`. Errors call it `name`."""
    axes = _checked_axes(name, data, variable)
    nodes = [_nodes(f"{name}: the axis {axis}", data[axis].variable, AXES[axis]) for axis in axes]
    sizes = {axis: data.sizes[axis] for axis in axes}
    checks.integer(f"{name}: the size", np.prod([*sizes.values()]), "values", 1, MAX_VALUES)
    _warn_of_missing_units(name, data, variable if unit == "µm/s" else None)

    single = [dim for dim in variable.dims if dim not in axes]
    variable = variable.squeeze(single).set_dims(sizes)
    values = _converted(name, variable, unit)[np.ix_(*map(np.argsort, nodes))]
    if "t" not in axes:
        nodes.append(np.zeros(1, float32))
        values = values[..., None]
    values = np.ascontiguousarray(values)
    values.flags.writeable = False
    return Grid(tuple(map(np.sort, nodes)), values)


def labelled(grid: Grid, unit: str) -> xr.DataArray:
    """The inverse of `read_grid`. It shares the grid's values."""
    pairs = zip(AXES.items(), grid.nodes, strict=True)
    axes = [(axis, nodes.copy(), {"units": its_unit}) for (axis, its_unit), nodes in pairs]
    return xr.DataArray(grid.values, axes, attrs={"units": unit}).squeeze(drop=True)


def _checked_axes(name: str, data: xr.DataArray | xr.Dataset, variable: xr.Variable) -> list[str]:
    axes = ["x", "y", "z", "t"] if data.sizes.get("t", 1) != 1 else ["x", "y", "z"]
    for axis in axes:
        if data.sizes.get(axis, 0) < 2 or axis not in data.coords:
            raise ValueError(
                f"{name} needs the axis {axis}, with coordinates at two or more nodes, but has "
                f"{dict(data.sizes)}. Use rename, assign_coords or expand_dims"
            )
    for dim, size in variable.sizes.items():
        if dim not in axes and size != 1:
            raise ValueError(
                f"{name} has the axis {dim!r}, which is none of x, y, z and t. Use rename or isel"
            )
    return axes


def _nodes(name: str, variable: xr.Variable, unit: str) -> NDArray[float32]:
    if variable.dtype.kind == "M":
        raise ValueError(f"{name} holds dates. Subtract the date at which the cells start")
    if variable.dtype.kind == "m":
        variable = xr.Variable(variable.dims, variable.values / np.timedelta64(1, "s"))
    nodes = _converted(name, variable, unit)
    if len(np.unique(nodes)) < len(nodes):
        raise ValueError(f"{name} has two nodes that are equal in single precision. Drop one")
    return nodes


def _stated_unit(variable: xr.Variable) -> str | None:
    """Its attribute `units`. Files also call that `unit` or `Units`."""
    attributes = {str(key).lower(): str(value).strip() for key, value in variable.attrs.items()}
    return attributes.get("units", attributes.get("unit"))


def _converted(name: str, variable: xr.Variable, unit: str) -> NDArray[float32]:
    stated = _stated_unit(variable)
    given = unit if stated is None else stated
    spelling = "µ" + given[1:] if given.startswith(("u", "\N{GREEK SMALL LETTER MU}")) else given
    if spelling not in _FACTORS[unit]:
        raise ValueError(
            f"{name} has the unknown unit {given!r}. Set its attrs['units'] to one of "
            f"{', '.join(_FACTORS[unit])}"
        )
    values, factor = variable.values, _FACTORS[unit][spelling]
    if values.dtype.kind not in "iuf":
        raise ValueError(f"{name} ({unit}) must be numeric, got {values.dtype}")
    lowest, highest = float(values.min()) * factor, float(values.max()) * factor
    if np.isnan(lowest):
        raise ValueError(f"{name} ({unit}) holds NaN. Fill it in, as with fillna or interpolate_na")
    if unit == "pM" and lowest < 0:
        raise ValueError(f"{name} (pM) is negative, down to {lowest:g}. Use clip(min=0)")
    checks.array(name, [lowest, highest], unit, at_least=-_LARGEST, at_most=_LARGEST)
    # Adding 0 turns −0 into 0, so that equal grids have equal checksums.
    return np.multiply(values, factor, dtype=float).astype(float32) + float32(0)


def _warn_of_missing_units(
    name: str, data: xr.DataArray | xr.Dataset, velocity: xr.Variable | None
) -> None:
    """Beside an axis in mm, a length or a speed without a unit is hardly meant to be in µm."""
    units = {axis: _stated_unit(data[axis].variable) for axis in "xyz"}
    foreign = [unit for unit in units.values() if _LENGTHS.get(str(unit), 1) != 1]
    bare = [f"its axis {axis} is read in µm" for axis, unit in units.items() if unit is None]
    if velocity is not None and _stated_unit(velocity) is None and velocity.values.any():
        bare.append("it is read in µm/s")
    if foreign and bare:
        checks.warn(f"{name} has an axis in {foreign[0]}, but {bare[0]}. Set attrs['units'] there")
