"""Grids as people have them, and those that must be refused."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import chemonotes as cn
from tests.grids import axes, cloud_of, shear_flow, uniform

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

cell, egg = cn.Cell(), cn.EggField()
x, y, z = axes(4000, 5, scale=1e6)
values = 1000 * 2 ** ((x + 2 * y - z) / 2000) * xr.DataArray([1, 2], {"t": [0, 120]})
flow = shear_flow(0.5, 4000)
sea = cn.GridField(values, flow)


def in_mm(data):
    return data.assign_coords({a: (a, data[a].values / 1000, {"units": "mm"}) for a in "xyz"})


def test_order_direction_and_units_make_no_difference(tmp_path):
    theirs = in_mm(values / 1000).assign_attrs(units="nM").transpose("z", "t", "x", "y")
    theirs = theirs.isel(x=slice(None, None, -1), y=[2, 0, 1, 4, 3]).expand_dims("run")
    theirs = theirs.assign_coords(t=("t", [0, 2], {"units": "min"}))
    theirs.to_netcdf(tmp_path / "cloud.nc", engine="h5netcdf")
    sparse = xr.Dataset(
        {"u": ("y", [-2, 2], {"units": "mm/s"}), "v": 0, "w": 0}, in_mm(flow).coords
    )
    with xr.open_dataarray(tmp_path / "cloud.nc", engine="h5netcdf") as opened:
        assert cn.GridField(opened, sparse) == sea
    assert cn.GridField(values.assign_coords(t=pd.to_timedelta([0, 2], "min")), flow) == sea
    assert dataclasses.replace(sea) == sea != cn.GridField(values)


@pytest.mark.parametrize("key", ["unit", "Units"])
def test_the_unit_is_found_under_its_other_names(key):
    assert cn.GridField((values / 1000).assign_attrs({key: "nM"}), flow) == sea


def test_it_keeps_a_copy():
    mine = values.astype("f4")
    field = cn.GridField(mine)
    mine[:] = 0
    xr.testing.assert_allclose(field.values, values)
    with pytest.raises(ValueError, match="read-only|view"):
        field.values[:] = 0


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"values": values.where(x < 4000)}, "values .*NaN"),
        ({"values": values - 100}, "values .*negative"),
        ({"values": values * np.inf}, "values .*finite"),
        ({"values": values.isel(z=0)}, "needs the axis z"),
        ({"values": values.drop_vars("y")}, "needs the axis y"),
        ({"values": values.rename(t="time")}, "the axis 'time'"),
        ({"values": values.assign_attrs(units="kg")}, "unknown unit 'kg'"),
        ({"values": values.assign_coords(x=x.assign_attrs(units="mM"))}, "x has the unknown unit"),
        ({"values": values.assign_coords(x=[0, 1, 2, 2, 3])}, "x has two nodes that are equal"),
        ({"values": values.assign_coords(t=pd.date_range("2020", periods=2))}, "dates"),
        ({"values": values.values}, "values must be a DataArray"),
        ({"flow": flow.drop_vars("w")}, "lacks the component w"),
        ({"flow": flow.where(flow.x > 0)}, "flow.u .*NaN"),
        ({"flow": flow.assign_coords(x=[5000, 6000])}, "do not overlap"),
    ],
)
def test_bad_data_are_refused_by_name(wrong, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cn.GridField(**{"values": values, "flow": flow} | wrong)


def test_doubtful_data_get_a_warning():
    with pytest.warns(UserWarning, match="flow.u has an axis in mm, but it is read in µm/s"):
        cn.GridField(values, in_mm(flow))
    with pytest.warns(UserWarning, match="target, at the origin, lies outside"):
        cn.GridField(values.isel(x=[3, 4]))


def test_a_coarse_grid_gets_a_warning_and_a_fine_one_none():
    fine = cloud_of(egg, 9000)
    cn.GridField(fine)
    cn.GridField(fine.where(fine > 1e-3, 0))
    cn.GridField(uniform(0, 9000))
    with pytest.warns(UserWarning, match="too coarse along y"):
        cn.GridField(fine.isel(y=[0, 5, 20, 35, 40]))


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("noise_zone", (cell, sea)),
        ("bending_rate", (cell, sea, 1, 500)),
        ("range_bound", (cell, sea)),
        ("optimal_policy", (cell, sea)),
        ("chemotactic_range", (cell, sea, cn.ConstantGain(1))),
        ("best_constant_gain", (cell, sea)),
        ("optimize_trigger_rule", (cell, sea)),
        ("switching_test", (None, sea)),
        ("measure_steering", (pd.DataFrame(dict.fromkeys(["track", *"txyz"], [0])), sea)),
    ],
)
def test_what_needs_a_radial_field_says_so(name, arguments):
    with pytest.raises(TypeError, match=rf"^{name}\(\) .* no GridField"):
        getattr(cn, name)(*arguments)


@pytest.mark.parametrize("field", [sea, cn.GridField(values.isel(t=0), radius=30)])
def test_it_is_saved_and_loaded(field, tmp_path):
    cn.save(field, tmp_path / "sea.nc")
    assert cn.load(tmp_path / "sea.nc") == field
