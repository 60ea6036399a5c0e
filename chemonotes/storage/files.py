"""`save` and `load`: writing and reading the netCDF file."""

from collections.abc import Hashable
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from chemonotes import checks, units
from chemonotes.model.controller import FunctionStrategy
from chemonotes.model.description import rebuild
from chemonotes.model.grids.field import GridField
from chemonotes.model.snapshot import text_of
from chemonotes.model.strategies import Strategy
from chemonotes.simulation.execution.atomic import write_atomically
from chemonotes.storage import attributes
from chemonotes.storage.datasets import JUMPS, from_dataset, to_dataset
from chemonotes.version import __version__

FORMAT_VERSION = 1

# Times in s stay numbers, and only what was saved as a duration comes back as one.
_DURATIONS = xr.coders.CFTimedeltaCoder(decode_via_units=False)
_NO_TEXT = "<missing>"  # stands for NaN among texts, which would else come back as ""


def save(item: xr.Dataset | Strategy | GridField, path: str | PathLike) -> None:
    """Write runs, any Dataset, a strategy or a `GridField` as netCDF, atomically.

    An optimal policy keeps its decision process, a controller the text of its function, and what
    was fitted or tuned its `origin`. Attributes may be text, Booleans, numbers, or lists of one of
    these. A symbolic link is followed, an existing file keeps its mode, and a write-protected one
    is refused. So is what would not come back. It warns of a function without text.

    Example:
        >>> cn.save(cn.ConstantGain(2), "strategy.nc")
        >>> cn.load("strategy.nc").gain
        2.0
    """
    data = attributes.encoded(to_dataset(item))
    # Runs keep the version that computed them.
    data.attrs = {"chemonotes_version": __version__} | data.attrs
    data.attrs["format_version"] = FORMAT_VERSION
    # This replaces the encoding of a file that the data came from, which may no longer fit them.
    encoding = {name: _encoding(name, variable) for name, variable in data.variables.items()}
    content = data.drop_encoding().to_netcdf(engine="h5netcdf", encoding=encoding)
    write_atomically(Path(path).expanduser(), bytes(content))
    _warn_of_lost_text(item)


def _encoding(name: Hashable, variable: xr.Variable) -> dict[str, Any]:
    if not isinstance(variable.dtype, np.dtype) or units.split(variable.data)[1]:
        raise TypeError(
            f"{name!r} cannot be saved: netCDF has no intervals, categories or quantities. "
            "Turn it into plain numbers or text"
        )
    if variable.dtype == object and any(isinstance(item, str) for item in variable.values.flat):
        return {"_FillValue": _NO_TEXT}
    return {"zlib": True} if name in JUMPS else {}


def _warn_of_lost_text(item: xr.Dataset | Strategy | GridField) -> None:
    if isinstance(item, xr.Dataset):  # runs hold their strategy as JSON
        with suppress(KeyError, TypeError, ValueError, AttributeError):
            item = rebuild(item.attrs["strategy"])
    if not isinstance(item, FunctionStrategy):
        return
    if not all(text_of(each).is_complete for each in item.functions.values()):
        checks.warn(
            f"the text of the {item.noun} {item.name}, or of a helper, is not saved: it was "
            "defined at a prompt or in a %%time cell, or its file has been edited since. Keep the "
            "code yourself, or define it again in a file or a plain cell, and save again"
        )


def load(path: str | PathLike) -> Any:
    """What `save` wrote, in this release or an earlier one.

    No code in the file is ever run. So a controller or a pathway needs its `attach` to swim.
    """
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"{path} is no file")
    try:
        # The file is closed at once, or Windows could not replace it.
        data = xr.load_dataset(path, engine="h5netcdf", decode_timedelta=_DURATIONS)
    except (OSError, ValueError) as error:
        raise ValueError(f"{path} is damaged, or no netCDF-4 file: {error}") from None
    version = data.attrs.pop("format_version", None)
    if version is None:
        raise ValueError(f"{path} was not written by cn.save; xarray.open_dataset may read it")
    if version != FORMAT_VERSION:
        raise ValueError(f"{path} has format {version}, which needs a newer release of chemonotes")
    # With the file's encoding, xarray would force later values into its types and lengths.
    return from_dataset(attributes.decoded(data.drop_encoding()))
