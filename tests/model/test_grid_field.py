"""Grids as people have them, and those that must be refused."""

import dataclasses
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr

import chemonotes as cn
from chemonotes.units import factor
from tests.grids import axes, cloud_of, shear_flow, uniform

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

cell, egg = cn.Cell(), cn.EggField()
x, y, z = axes(4000, 5, scale=1e6)
values = 1000 * 2 ** ((x + 2 * y - z) / 2000) * xr.DataArray([1, 2], {"t": [0, 120]})
flow = shear_flow(0.5, 4000)
sea = cn.GridField(values, flow)
fine = cloud_of(egg, 4000)
distance = np.sqrt(fine.x**2 + fine.y**2 + fine.z**2)
Quantity = pint.UnitRegistry().Quantity


def in_mm(data):
    return data.assign_coords({a: (a, data[a].values / 1000, {"units": "mm"}) for a in "xyz"})


def marked(data, axis, nodes=None, /, **attrs):
    return data.assign_coords({axis: (axis, data[axis].values if nodes is None else nodes, attrs)})


def named(data, standard_name):
    return data.assign_attrs(standard_name=standard_name)


def recipe_under(heading):
    page = (Path(__file__).parents[2] / "book/reference/grids.md").read_text(encoding="utf-8")
    return re.search(rf"{heading}.*?```python\n(.*?)```", page, re.DOTALL)[1]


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


SIZES = {
    "µm": {"um": 1, "μm": 1, "nm": 1e-3, "cm": 1e4, "meters": 1e6, "Meters": 1e6, "km": 1e9}
    | {"1e+3 m": 1e9},
    "s": {"ms": 1e-3, "minutes": 60, "hours": 3600, "days since 2020-01-01 00:00": 86_400},
    "µm/s": {"micron s-1": 1, "cm/sec": 1e4, "meter second-1": 1e6, "m.s-1": 1e6, "m s**-1": 1e6},
    "pM": {"fM": 1e-3, "uM": 1e6, "M": 1e12, "nmol/l": 1e3, "mmol m-3": 1e6, "mol/m3": 1e9}
    | {"mol/m^3": 1e9, "mol/m³": 1e9, "millimole meter-3": 1e6, "1e-3 mol m-3": 1e6},
}


@pytest.mark.parametrize(
    ("ours", "theirs"), [(ours, theirs) for ours in SIZES for theirs in SIZES[ours]]
)
def test_units_are_read_as_files_spell_them(ours, theirs):
    size, scent, water = SIZES[ours][theirs], values, flow
    if ours == "pM":
        scent = (values / size).assign_attrs(units=theirs)
    elif ours == "µm/s":
        water = flow.assign(u=(flow.u / size).assign_attrs(units=theirs))
    else:
        for axis in "t" if ours == "s" else "xyz":
            scent = marked(scent, axis, values[axis].values / size, units=theirs)
    assert cn.GridField(scent, water) == sea
    assert factor(theirs.split(" since")[0], ours) == size


def test_quantities_and_a_unit_of_the_whole_flow_are_obeyed():
    scent = values.copy(data=Quantity(values.values / 1000, "nmol/L"))
    water = flow.assign(u=flow.u.copy(data=Quantity(flow.u.values / 1000, "mm/s")))
    assert cn.GridField(scent, water, Quantity(0.1, "mm")) == sea
    assert cn.GridField(values, (flow / 1e4).assign_attrs(units="cm/s")) == sea


@pytest.mark.parametrize("decoded", [True, False])
def test_a_packed_file_is_unpacked(decoded, tmp_path):
    whole = (1000 + 0.25 * (x + y + z) / 10).round()
    holed = whole.where(x**2 + y**2 + z**2 > 0).assign_attrs(valid_range=np.int16([-600, 600]))
    holed.encoding = dict(dtype="int16", scale_factor=0.5, add_offset=1000, _FillValue=-32768)
    holed.to_netcdf(tmp_path / "packed.nc", engine="h5netcdf")
    with xr.open_dataarray(tmp_path / "packed.nc", engine="h5netcdf", decode_cf=decoded) as opened:
        read = cn.GridField(opened).values.values
    assert (read != whole.values).sum() <= 1  # the center, which is filled in
    assert read == pytest.approx(whole.values, rel=0.01)


def test_axes_and_components_are_found_by_their_attributes():
    scent = marked(marked(values, "x", axis="X"), "t", units="seconds since 2020-01-01")
    scent = marked(scent, "z", standard_name="height").rename(x="xh", z="level", t="time")
    water = flow.assign(u=named(flow.u, "eastward_sea_water_velocity")).rename(u="uo")
    assert cn.GridField(scent, water) == sea


@pytest.mark.parametrize(
    ("scent_z", "flow_z", "w", "mirror", "sign"),
    [
        ("down", "down", "upward", 1, -1),
        ("down", "down", "downward", 1, 1),
        ("up", "up", "downward", 1, -1),
        ("up", "down", "upward", -1, 1),
        ("down", "up", "upward", -1, -1),
    ],
)
def test_the_flow_follows_the_z_of_the_concentration(scent_z, flow_z, w, mirror, sign, tmp_path):
    rising = named(0 * flow.u + 50 + flow.z / 100, f"{w}_sea_water_velocity")
    water = marked(flow.assign(u=flow.u + flow.z, w=rising), "z", positive=flow_z)
    field = cn.GridField(marked(values, "z", positive=scent_z), water)
    assert field.values.equals(sea.values)
    at = field.flow.sel(x=4000, y=4000, z=4000)
    assert (at.u, at.w) == (2000 + mirror * 4000, sign * (50 + mirror * 40))
    cn.save(field, tmp_path / "sea.nc")
    assert cn.load(tmp_path / "sea.nc") == field


def test_a_w_without_a_direction_follows_an_upward_z_of_its_own():
    water = marked(flow.assign(w=5), "z", positive="up")
    assert (cn.GridField(marked(values, "z", positive="down"), water).flow.w == -5).all()


@pytest.mark.parametrize("own_names", [False, True])
def test_a_staggered_flow_keeps_each_components_values(own_names):
    faces, rng, parts = np.arange(-3000.0, 3001, 1000), np.random.default_rng(1), {}
    for name, along in zip("uvw", "xyz", strict=True):
        nodes = [(axis, faces if axis == along else faces[1:] - 500) for axis in "xyz"]
        parts[name] = xr.DataArray(rng.normal(0, 50, [len(each) for _, each in nodes]), nodes)
    given = dict(parts)
    for name, along in zip("uvw", "xyz", strict=True) if own_names else ():
        given[name] = marked(parts[name], along, axis=along.upper()).rename({along: f"{along}_f"})
    water = xr.merge([part.rename(name) for name, part in given.items()], join="outer")
    field = cn.GridField(values, water)
    assert field.bounds.tolist() == [[-2500] * 3, [2500] * 3]
    places = {axis: xr.DataArray(rng.uniform(-2500, 2500, 50)) for axis in "xyz"}
    for name, part in parts.items():
        expected = part.interp(places).values
        assert field.flow[name].interp(places).values == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("hole", [np.nan, 0])
def test_a_solid_target_is_filled_in_from_outside(hole):
    frames = xr.DataArray([0, 1], {"t": [0, 1]})
    field = cn.GridField((fine * frames).where(distance > 100, hole))
    assert not field.values.sel(t=0).any()
    scent = field.values.sel(t=1, drop=True)
    xr.testing.assert_allclose(scent.where(distance > 100, 1), fine.where(distance > 100, 1))
    rim = ((distance > 70) & (distance <= 100)).values
    assert scent.values[rim] == pytest.approx(fine.values[rim], rel=0.1)  # a plateau is too low
    assert scent.values[distance <= 70].min() > egg.concentration(80)
    assert dataclasses.replace(field) == field


def test_the_clean_side_of_a_front_through_the_target_stays_clean():
    front = (0 * values + 5).where(x > 0, 0)
    with pytest.warns(UserWarning, match="too coarse"):
        xr.testing.assert_equal(cn.GridField(front).values, front)


def test_other_values_inside_the_target_stay_and_a_flow_is_filled_only_for_nan():
    scent = fine.where(distance > 100, 7)
    current = xr.Dataset({"u": (0 * fine + 30).where(distance > 100), "w": 0})
    field = cn.GridField(scent, current.assign(v=current.u.fillna(0)))
    xr.testing.assert_allclose(field.values, scent)
    assert (field.flow.u == 30).all() and field.flow.v.sel(x=0, y=0, z=0) == 0
    with pytest.raises(ValueError, match="outside the target of radius 50 µm, from 5.* to 9"):
        cn.GridField(fine.where(distance > 100), radius=50)


def test_it_prints_what_was_read():
    assert repr(cn.GridField(marked(values, "z", positive="down"), flow)).splitlines()[1:] == [
        "  extent: x from -4000 to 4000, y from -4000 to 4000, z from -4000 to 4000 µm, z downward",
        "  concentration: 3.91 to 5.12e+05 pM, 2 frames from 0 to 120 s",
        "  flow: up to 2e+03 µm/s, steady",
    ]


def test_the_manuals_recipe_for_scattered_points_gives_the_cloud(tmp_path, monkeypatch):
    rng = np.random.default_rng(1)
    radii, directions = np.geomspace(100, 8000, 20_000), rng.normal(size=(20_000, 3))
    points = directions * (radii / np.linalg.norm(directions, axis=1))[:, None]
    table = np.column_stack([points / 1e6, egg.concentration(radii) / 1e9])
    monkeypatch.chdir(tmp_path)
    np.savetxt("export.txt", table, header="Model: egg.mph\nx y z c (mol/m^3)", comments="% ")
    exec(recipe_under("## Scattered points"), names := {})
    tried = (radii > 150) & (radii < 2000)
    read = names["sea"].concentration_at(points[tried])
    assert read == pytest.approx(egg.concentration(radii[tried]), rel=0.1)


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
        ({"values": values - 100}, "values holds -96.* pM.*clip"),
        ({"values": values * np.inf}, "values holds inf"),
        ({"values": values.isel(x=0)}, "needs the axis x"),
        ({"values": values.drop_vars("y")}, "needs the axis y"),
        ({"values": values.rename(t="step")}, "the axis 'step'"),
        ({"values": values.assign_attrs(units="ug L-1")}, "molar mass"),
        ({"values": values.assign_attrs(units="umol kg-1")}, "density"),
        ({"values": values.assign_attrs(units="1e-3")}, "'1e-3', which has no known size"),
        ({"values": values.assign_attrs(valid_max=5000.0)}, "valid_range"),
        ({"values": values.where(x < 4000, 9.969209968386869e36)}, "_FillValue"),
        ({"values": marked(values, "x", units="degrees_east")}, "x is in degrees"),
        ({"values": marked(values, "y", standard_name="latitude")}, "y is in degrees"),
        ({"values": marked(values, "z", standard_name="ocean_s_coordinate_g2")}, "layers"),
        ({"values": marked(values, "x", axis="Z")}, "x is Z by its attributes"),
        ({"values": marked(values, "t", [9, 10], units="days since 1970-1-1")}, "date outside"),
        ({"flow": flow.assign(u=flow.u.rename(x="x_u"))}, "'x_u'.*staggered"),
        ({"flow": flow.assign(u=named(flow.u, "northward_sea_water_velocity"))}, "u is v by"),
        ({"radius": Quantity(1, "s")}, "radius is in 'second'"),
        ({"values": values.assign_attrs(units="kg")}, "'kg', which has no known size"),
        ({"values": values.assign_coords(x=x.assign_attrs(units="mM"))}, "x is in 'mM'"),
        ({"values": values.assign_coords(x=[0, 1, 2, 2, 3])}, "x has two nodes that are equal"),
        ({"values": values.values}, "values must be a DataArray"),
        ({"flow": flow.drop_vars("w")}, "needs one component w"),
        ({"flow": flow.where(flow.x > 0)}, "flow.u .*NaN"),
        ({"flow": flow.assign_coords(x=[5000, 6000])}, "do not overlap"),
    ],
)
def test_bad_data_are_refused_by_name(wrong, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cn.GridField(**{"values": values, "flow": flow} | wrong)


@pytest.mark.parametrize("unit", ["px", "pixels", "point", "Points", "pica", "kpx", "bp", "didot"])
def test_a_printers_length_is_refused(unit):
    with pytest.raises(ValueError, match=f"x is in '{unit}', which has no known size"):
        cn.GridField(marked(values, "x", units=unit))
    with pytest.raises(ValueError, match="flow.u is in .* no known size"):
        cn.GridField(values, flow.assign(u=flow.u.assign_attrs(units=f"{unit}/s")))


def dated(data, *minutes):
    """With `t` as the given minutes past noon, in an axis `time`."""
    dates = np.datetime64("2026-05-01T12:00", "ns") + np.timedelta64(1, "m") * np.array(minutes)
    return data.assign_coords(t=dates).rename(t="time")


def through_a_file(data, path, since, **options):
    data.to_netcdf(path, encoding={"time": {"units": f"hours since {since}", "dtype": "f8"}})
    return (xr.load_dataset if isinstance(data, xr.Dataset) else xr.load_dataarray)(path, **options)


tide = flow * xr.DataArray([1, 2, 3], {"t": [-60, 0, 180]})


def test_dates_count_from_the_first_frame_of_the_concentration():
    assert cn.GridField(dated(values, 0, 2), dated(tide, -1, 0, 3)) == cn.GridField(values, tide)


@pytest.mark.parametrize("decoded", [True, False])
@pytest.mark.parametrize("flow_since", ["2026-05-01 12:01", "1970-01-01"])
def test_a_files_dates_count_from_the_one_that_the_concentration_names(
    decoded, flow_since, tmp_path
):
    path, options = tmp_path / "data.nc", {"decode_times": decoded}
    scent = through_a_file(dated(values, 0, 2), path, "2026-05-01 12:01", **options)
    water = through_a_file(dated(tide, -1, 0, 3), path, flow_since, **options)
    field = cn.GridField(scent, water)
    assert field.values.t.values.tolist() == [-60, 60]
    assert field.flow.t.values == pytest.approx([-120, -60, 120], abs=1e-3)
    assert not decoded or water.time.encoding["units"].startswith("hours")  # it is left as it was


def test_the_remedy_for_a_far_date_works_as_typed(tmp_path):
    data = through_a_file(dated(values, 0, 2), tmp_path / "scent.nc", "2026-01-01")
    with pytest.raises(ValueError, match="2026-01-01, a date outside") as refusal:
        cn.GridField(data)
    assert cn.GridField(eval(str(refusal.value).split(" use ")[-1]), flow) == sea


def test_the_manuals_first_recipe_reads_files_with_dates(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    dated(fine * xr.DataArray([1, 0.5], {"t": [0, 1]}), 0, 10).to_netcdf("scent.nc")
    dated(tide / 100, -1, 0, 3).to_netcdf("flow.nc")
    exec(recipe_under("# Fields on grids").split("print(")[0], names := {})
    halfway = names["sea"].concentration_at([1000, 0, 0], time=300)
    assert halfway == pytest.approx(egg.concentration(1000) / 2**0.5, rel=0.01)


def with_axes(data, scale=1, shift=0):
    return data.assign_coords({axis: data[axis].values * scale + shift for axis in "xyz"})


@pytest.mark.parametrize(
    ("doubtful", "message"),
    [
        ({"values": values.assign_attrs(units="mol/m^3")}, "peak of values is 5.1e.14 pM"),
        ({"values": fine.assign_attrs(units="mmol m-3")}, "is 2.3e.10 pM.*still fit"),
        ({"values": values.where(x < 4000, 1e20)}, "1e.20 pM.*_FillValue"),
        ({"values": values / 1e9}, "only 0.00051 pM"),
        ({"values": fine / 1e6}, "only 0.023 pM"),
        ({"flow": flow.assign(u=flow.u.assign_attrs(units="m/s"))}, "speed is 2e.09 µm/s"),
        ({"flow": flow / 1e6}, "only 0.002 µm/s"),
        ({"flow": in_mm(flow)}, "flow.u has no unit, beside 'mm'"),
        ({"flow": flow.assign(v=((), 1, {"units": "mm/s"}))}, "flow.u has no unit, beside 'mm/s'"),
        ({"values": marked(values, "x", x.values / 1e3, units="mm")}, "values.y has no unit"),
        ({"values": with_axes(values, 1e-6), "radius": 0}, "extent .* only 0.008 µm"),
        ({"flow": with_axes(flow, 1e-3)}, "extent of flow.* only 8 µm"),
        ({"values": with_axes(values, 1e3)}, "finest spacing .* 2e.06 µm"),
        ({"values": with_axes(values, shift=4000)}, "not within the grid.* x from 0 to"),
        ({"values": values.isel(x=[3, 4])}, "not within the grid"),
        (
            {"values": marked(values, "z", positive="down"), "flow": flow.assign(w=5)},
            "flow.w or z counts downward",
        ),
        ({"flow": flow.assign(w=((), 5, {"positive": "down"}))}, "flow.w or z counts downward"),
    ],
)
def test_what_can_hardly_be_meant_is_refused_with_the_cause(doubtful, message):
    with pytest.raises(ValueError, match=message):
        cn.GridField(**{"values": values, "flow": flow} | doubtful)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_a_stated_unit_vouches_for_an_unusual_size(scale):
    scent = (values * scale).assign_attrs(units="pM")
    field = cn.GridField(scent, (flow * scale).assign_attrs(units="um/s"))
    assert field.concentration_at([0, 0, 0]) == pytest.approx(1000 * scale, rel=1e-5)
    assert field.top_speed == pytest.approx(2000 * scale)


def test_a_huge_box_with_a_linear_flow_or_no_scent_gets_no_warning():
    cn.GridField(values, shear_flow(10, 3e6))
    cn.GridField(uniform(0, 3e6), shear_flow(1, 3e6))


@pytest.mark.parametrize("solid", [120, 200])
def test_a_solid_larger_than_the_target_is_refused_and_a_front_beside_it_is_not(solid):
    with pytest.raises(ValueError, match="values are 0 out to 1.* Raise radius"):
        cn.GridField(fine.where(distance > solid, 0))
    with pytest.warns(UserWarning, match="too coarse"):
        cn.GridField(fine.where(fine.x > 300, 0))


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
    ],
)
def test_what_needs_a_radial_field_says_so(name, arguments):
    with pytest.raises(TypeError, match=rf"^{name}\(\) .* no GridField"):
        getattr(cn, name)(*arguments)


@pytest.mark.parametrize("field", [sea, cn.GridField(values.isel(t=0), radius=30)])
def test_it_is_saved_and_loaded(field, tmp_path):
    cn.save(field, tmp_path / "sea.nc")
    assert cn.load(tmp_path / "sea.nc") == field


def test_zeros_that_touch_the_target_are_loaded_as_saved_and_the_checkpoint_resumes(tmp_path):
    with pytest.warns(UserWarning, match="too coarse"):
        field = cn.GridField(fine.where((distance > 100) & (fine.x > -60), 0), flow)
    call = cn.ConstantGain(1), 500, 20, 1
    runs = cn.simulate(cell, field, *call, max_time=2, checkpoint=tmp_path / "run")
    cn.save(field, tmp_path / "sea.nc")
    loaded = cn.load(tmp_path / "sea.nc")
    assert loaded == field and loaded.values.identical(field.values)
    again = cn.simulate(cell, loaded, *call, max_time=2, checkpoint=tmp_path / "run")
    xr.testing.assert_identical(again, runs)


def test_a_stored_grid_opens_though_a_new_one_like_it_is_refused():
    """It is faint, cut by its faces, and has zeros at its target. The checksum is from then."""
    path = Path(__file__).parents[1] / "format_1/grid.nc"
    loaded = cn.load(path)
    np.testing.assert_array_equal(loaded.values, xr.load_dataset(path).concentration)
    assert (loaded.radius, loaded.checksum) == (100, "cb9c1b7994a3ef3b41f66f2fdf63cbce")
