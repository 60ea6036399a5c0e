"""Results and strategies as netCDF files that plain xarray opens."""
