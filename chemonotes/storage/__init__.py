"""Results and strategies as netCDF files that plain xarray opens."""

from chemonotes.storage.files import FORMAT_VERSION, load, save

__all__ = ["FORMAT_VERSION", "load", "save"]
