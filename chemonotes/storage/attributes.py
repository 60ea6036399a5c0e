"""The attributes of a Dataset, on their way to and from netCDF, which knows only text and numbers.

netCDF stores a Boolean as 0 or 1, and a list of one as its item. Two more attributes name these,
so that they come back. A user's attribute whose name we need ourselves is stored with a prefix.
"""

import json
from collections.abc import Collection
from typing import Any

import numpy as np
import xarray as xr

from chemonotes.model.grids.conventions import PACKING

Attributes = dict[Any, Any]

_BOOLEANS = "chemonotes_booleans"  # a JSON list of names
_SINGLES = "chemonotes_lists_of_one"  # likewise
_PREFIX = "chemonotes_user_"
_NUMBER_KINDS = "iufc"  # NumPy's letters for signed, unsigned, floating and complex
# xarray obeys these when it reads a file, and takes them away.
_TAKEN = {_BOOLEANS, _SINGLES, "coordinates"}
_TAKEN_OF_VARIABLES = {*PACKING, "_Encoding", "dtype"}


def escaped(attributes: Attributes, reserved: Collection[str]) -> Attributes:
    """`attributes`, with a prefix before each of the `reserved` names."""

    def clashes(name: Any) -> bool:
        return name in reserved or str(name).startswith(_PREFIX)

    return {_PREFIX + name if clashes(name) else name: x for name, x in attributes.items()}


def unescaped(attributes: Attributes) -> Attributes:
    """The inverse of `escaped`."""
    return {name.removeprefix(_PREFIX): value for name, value in attributes.items()}


def encoded(data: xr.Dataset) -> xr.Dataset:
    """A copy of `data` whose attributes netCDF can hold, or an error that names one it cannot."""
    data = data.copy()
    data.attrs = _encode(data.attrs, owner="")
    for name, variable in data.variables.items():
        variable.attrs = _encode(variable.attrs, owner=f" of {name!r}")
    return data


def decoded(data: xr.Dataset) -> xr.Dataset:
    """The inverse of `encoded`. The Dataset's own numbers become Python's, as in a fresh result."""
    data = data.copy()
    data.attrs = {name: _plain(value) for name, value in _decode(data.attrs).items()}
    for variable in data.variables.values():
        variable.attrs = _decode(variable.attrs)
    return data


def _encode(attributes: Attributes, owner: str) -> Attributes:
    stored: dict[str, Any] = {}
    booleans = []
    for name, value in attributes.items():
        is_date = name == "units" and "since" in str(value)
        if name in _TAKEN or (owner and (name in _TAKEN_OF_VARIABLES or is_date)):
            raise ValueError(
                f"the attribute {name!r}{owner} cannot be saved, since xarray would obey it on "
                "loading. Rename it, or apply it first with xarray.decode_cf"
            )
        kind = _kind_of(value)
        if kind == "b":
            stored[name] = np.asarray(value, np.int8)
            booleans.append(name)
        elif kind in _NUMBER_KINDS or _is_text(value):
            stored[name] = value
        else:
            raise TypeError(
                f"the attribute {name!r}{owner} cannot be saved: it must be text, a Boolean, "
                f"a number of up to 64 bits, or a list of one of these, got {value!r:.60}"
            )
    if booleans:
        stored[_BOOLEANS] = json.dumps(booleans)
    if singles := [name for name, value in attributes.items() if np.shape(value) == (1,)]:
        stored[_SINGLES] = json.dumps(singles)
    return stored


def _decode(stored: Attributes) -> Attributes:
    attributes = dict(stored)
    for name in json.loads(attributes.pop(_SINGLES, "[]")):
        if name in attributes and np.ndim(value := attributes[name]) == 0:
            # Longer lists come back likewise: text as a list, and numbers as an array.
            attributes[name] = [value] if isinstance(value, str) else np.array([value])
    for name in json.loads(attributes.pop(_BOOLEANS, "[]")):
        if name in attributes:  # another program may have removed it since
            truth = np.asarray(attributes[name], bool)
            attributes[name] = truth.item() if truth.ndim == 0 else truth
    return attributes


def _kind_of(value: Any) -> str:
    """NumPy's letter for the type of `value`, or of its items: "b" for Boolean, "O" for object."""
    try:
        return np.asarray(value).dtype.kind
    except ValueError:  # lists of unequal lengths
        return "O"


def _is_text(value: Any) -> bool:
    items = value if isinstance(value, list | tuple) else np.ravel(value)
    return all(isinstance(item, str) for item in items)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
