"""Checks of input. A bad value is a ValueError, and a wrong kind or keyword a TypeError."""

import inspect
import math
import numbers
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from chemonotes import units

Floats = NDArray[np.float64]


def in_unit(name: str, values: Any, unit: str) -> Any:
    """Turn pint quantities into numbers in `unit`, also within a list or a DataArray."""
    if isinstance(values, list | tuple):
        return [x if isinstance(x, float) else in_unit(name, x, unit) for x in values]
    if isinstance(values, np.ndarray) and (hasattr(values, "unit") or hasattr(values, "units")):
        raise ValueError(f"{name} has a unit that is not pint's. Pass plain numbers, in {unit}")
    return units.magnitude(name, values.data if isinstance(values, xr.DataArray) else values, unit)


def floats(name: str, values: ArrayLike, unit: str) -> Floats:
    """Return `values` as float64 in `unit`. They may be NaN."""
    return np.asarray(in_unit(name, values, unit), dtype=float)


def array(
    name: str,
    values: ArrayLike,
    unit: str,
    *,
    above: float = -math.inf,
    at_least: float = -math.inf,
    at_most: float = math.inf,
) -> Floats:
    """Return a float64 copy of `values` in `unit`, all finite and within the bounds."""
    values = in_unit(name, values, unit)
    try:
        if np.asarray(values).dtype.kind not in "iuf":
            raise TypeError
        result = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} ({unit}) must be numeric, got {values!r:.60}") from None
    for valid, demand in [
        (np.isfinite(result), "finite"),
        (result > above, f"greater than {above:g}"),
        (result >= at_least, f"at least {at_least:g}"),
        (result <= at_most, f"at most {at_most:g}"),
    ]:
        if not valid.all():
            raise ValueError(f"{name} ({unit}) must be {demand}, got {result[~valid][0]:g}")
    return result


def number(name: str, value: Any, unit: str, **bounds: float) -> float:
    """Return `value` as one finite float within the bounds of `array`."""
    result = array(name, value, unit, **bounds)
    if result.ndim:
        raise ValueError(f"{name} ({unit}) must be one number, got shape {result.shape}")
    return float(result)


def integer(name: str, value: Any, unit: str, at_least: int, at_most: int = 2**63 - 1) -> int:
    """Return `value` as an int. A whole float such as 1e4 counts as one."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or not at_least <= int(value) <= at_most:
        raise ValueError(
            f"{name} ({unit}) must be a whole number from {at_least} to {at_most:,}, got {value!r}"
        )
    return int(value)


def increasing(name: str, values: ArrayLike, unit: str, fewest: int, **bounds: float) -> Floats:
    """Return `values` as a strictly increasing sequence of at least `fewest` floats."""
    result = array(name, values, unit, **bounds)
    if result.ndim != 1 or len(result) < fewest or (np.diff(result) <= 0).any():
        raise ValueError(f"{name} ({unit}) must be {fewest} or more strictly increasing values")
    return result


def attribute(owner: object, name: str, unit: str, **bounds: float) -> None:
    """Check one number of a frozen dataclass, and store it as a plain float."""
    object.__setattr__(owner, name, number(name, getattr(owner, name), unit, **bounds))


def instance(name: str, value: object, kind: type, example: str) -> None:
    """Catch swapped or bare arguments before they fail somewhere deep."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, such as {example}; got {value!r:.60}")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a UserWarning at the user's line that called into the package."""
    warnings.warn(message, category, stacklevel=_outermost_call()[0] + 1)


def called_function() -> str:
    """The name of the package's function that the user called."""
    return _outermost_call()[1]


def _outermost_call() -> tuple[int, str]:
    """The depth and name of the package's outermost frame. This function's caller has depth 1."""
    found, depth, frame = (1, ""), 0, inspect.currentframe()
    while frame is not None:
        if frame.f_globals.get("__name__", "").partition(".")[0] == "chemonotes":
            found = depth, frame.f_code.co_name
        depth, frame = depth + 1, frame.f_back
    return found


def options(function: str, given: Iterable[str], kind: type) -> None:
    """Refuse a keyword that the TypedDict `kind` lacks. Python would blame an inner function."""
    known = list(kind.__annotations__)
    for name in given:
        if name not in known:
            raise TypeError(
                f"{function}() got an unexpected keyword argument {name!r}. "
                f"Its options are {', '.join(known)}"
            )
