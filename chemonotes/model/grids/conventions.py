"""What a file's attributes say by the CF conventions: units, packing, dates, axes, directions."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from chemonotes import units

PACKING = "scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"
_VERTICALS = {"depth": "down", "height": "up", "altitude": "up"}
_AXES = {"projection_x_coordinate": "x", "projection_y_coordinate": "y", "time": "t"}
_COMPONENTS = {
    "u": re.compile(r"(eastward.*|(\b|_)x_)velocity$"),
    "v": re.compile(r"(northward.*|(\b|_)y_)velocity$"),
    "w": re.compile(r"((up|down)ward.*|(\b|_)z_)velocity$"),
}
_DATES = xr.coders.CFDatetimeCoder()
_GEOGRAPHIC = re.compile(r"degree|longitude|latitude")


def attribute(variable: xr.Variable, key: str) -> str:
    """A text attribute in lower case, or "" if there is none."""
    return str(variable.attrs.get(key, "")).strip().lower()


def stated_unit(variable: xr.Variable) -> str | None:
    """That of its pint quantity, or its attribute `units`, which files also call `unit`."""
    attributes = {str(key).lower(): str(value).strip() for key, value in variable.attrs.items()}
    return units.split(variable.data)[1] or attributes.get("units", attributes.get("unit"))


def numbers_of(name: str, variable: xr.Variable) -> NDArray:
    """Its values, with NaN for missing ones, also if xarray was told not to decode the file."""
    numbers = np.asarray(units.split(variable.data)[0])
    if numbers.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be numeric, got {numbers.dtype}")
    packing = {key: variable.attrs[key] for key in PACKING if key in variable.attrs}
    return xr.decode_cf(xr.Dataset({name: (variable.dims, numbers, packing)}))[name].values


def valid_range(variable: xr.Variable) -> tuple[float, float]:
    """The limits, in its stated unit, beyond which a value is missing. xarray ignores them."""
    attrs = variable.attrs
    default = attrs.get("valid_min", -np.inf), attrs.get("valid_max", np.inf)
    packing = variable.encoding | attrs
    limits = []
    for limit, side in zip(attrs.get("valid_range", default), (-1, 1), strict=True):
        if isinstance(limit, int | np.integer) and {"scale_factor", "add_offset"} & packing.keys():
            # It is in packed numbers. Half of one more allows for the rounding of the values.
            limit = (limit + side / 2) * packing.get("scale_factor", 1)
            limit += packing.get("add_offset", 0)
        limits.append(float(limit))
    return min(limits), max(limits)


def counted(times: xr.Variable, start: str | None) -> tuple[xr.Variable, str | None]:
    """An axis of time as numbers with a unit, and the date from which they count, if any.

    Dates count from `start`, or else from the one that their file names, or else from the first.
    """
    if times.dtype.kind == "m":
        return xr.Variable(times.dims, times.values / np.timedelta64(1, "s"), {"units": "s"}), None
    times = times.to_base_variable()
    if start and not attribute(times, "units").endswith(start.lower()):
        times = _DATES.decode(times)
        times.encoding["units"] = f"seconds since {start}"
    times.encoding["dtype"] = np.dtype(float)
    times = _DATES.encode(times)
    unit, _, date = (stated_unit(times) or "s").partition(" since ")
    return xr.Variable(times.dims, times.data, times.attrs | {"units": unit}), date or None


def axis_of(name: str, dim: Hashable, coordinate: xr.Variable) -> Hashable:
    """Which of x, y, z and t the dimension is, by its attributes. Else its own name."""
    standard_name, unit = attribute(coordinate, "standard_name"), attribute(coordinate, "units")
    said = attribute(coordinate, "axis") or _AXES.get(standard_name)
    if attribute(coordinate, "positive") in ("up", "down") or standard_name in _VERTICALS:
        said = said or "z"
    is_dated = " since " in unit or isinstance(coordinate.to_index(), xr.CFTimeIndex)
    if dim == "time" or coordinate.dtype.kind in "Mm" or is_dated:
        said = said or "t"
    if said and dim in tuple("xyzt") and said != dim:
        raise ValueError(
            f"{name}: the axis {dim} is {said.upper()} by its attributes. Use rename, or "
            "correct its attrs"
        )
    return said or dim


def component_of(variable: xr.Variable) -> str | None:
    """Which of u, v and w its standard name says that it is."""
    name = attribute(variable, "standard_name")
    return next((key for key, pattern in _COMPONENTS.items() if pattern.search(name)), None)


def direction(variable: xr.Variable) -> str | None:
    """Whether a vertical axis or velocity is said to count "up" or "down"."""
    if (positive := attribute(variable, "positive")) in ("up", "down"):
        return positive
    name = attribute(variable, "standard_name")
    said = re.search(r"(up|down)ward", f"{name} {attribute(variable, 'long_name')}")
    return _VERTICALS.get(name) or (said[1] if said else None)


def require_cartesian(name: str, coordinate: xr.Variable) -> None:
    """Refuse an axis whose numbers are no lengths along a straight line."""
    kind = stated_unit(coordinate) or attribute(coordinate, "standard_name")
    is_layered = attribute(coordinate, "standard_name").startswith(("ocean_", "atmosphere_"))
    if is_layered or "formula_terms" in coordinate.attrs or _GEOGRAPHIC.search(kind.lower()):
        raise ValueError(
            f"{name} is in degrees, or counts a model's layers. Convert it to a length from the "
            "target, and set attrs['units']. A degree is 111,195 m, times cos(latitude) for "
            "longitude"
        )
