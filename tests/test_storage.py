"""Saving and loading. The files in `format_1` must never be written again."""

import json
import os
import shutil
import stat
from functools import cache
from pathlib import Path

import numpy as np
import pint
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import chemonotes as cn

cell, egg, OLD = cn.Cell(), cn.EggField(), Path(__file__).parent / "format_1"


@pytest.fixture(scope="module")
def policy():
    return cn.optimal_policy(cell, egg, n=200, seed=5, bins=(8, 6), blocks=4, max_time=50)


def test_runs_come_back_whole_and_run_again(tmp_path):
    field = cn.FunctionField(lambda R: 1e6 / R)
    runs = cn.simulate(cell, field, cn.ConstantGain(3), [300, 900], max_time=5, record_every=1)
    cn.save(runs, path := tmp_path / "runs.nc")
    xr.testing.assert_identical(loaded := cn.load(path), runs)
    xr.testing.assert_identical(cn.simulate(**cn.arguments_of(loaded)), runs)
    assert loaded.found.dtype == bool


def test_strategies_come_back_and_plain_xarray_reads_them(policy, tmp_path):
    fitted = cn.fit_trigger_rule(cell, egg, policy, 200, seed=5)
    table = cn.GainTable([0, 1], [0, 1, 3], [[1, 2]], 0.5)
    for strategy in [cn.ConstantGain(2), table, cn.TriggerRule([0], [1]), fitted, policy]:
        cn.save(strategy, path := tmp_path / "strategy.nc")
        assert cn.load(path) == strategy
        plain = xr.load_dataset(path)
        assert all("units" in variable.attrs for variable in plain.values())
        assert (plain.format_version, plain.chemonotes_version) == (1, cn.__version__)
        if strategy in (fitted, policy):
            assert plain.seed == 5 and json.loads(plain.cell)["speed"] == 200
    again = cn.load(path)
    assert again.process.of_blocks([0, 3]).solve() == policy.process.of_blocks([0, 3]).solve()
    np.testing.assert_array_equal(again.value, policy.value)
    xr.testing.assert_identical(*(cn.simulate(cell, egg, s, 900, 8, 1) for s in (again, policy)))


def test_files_of_format_1_still_open():
    runs, rule, policy = (cn.load(OLD / f"{name}.nc") for name in ("runs", "rule", "policy"))
    xr.testing.assert_equal(cn.simulate(**cn.arguments_of(runs)).drop_vars("end_position"), runs)
    assert cn.arguments_of(runs)["strategy"] == rule and rule.origin["seed"] == 2
    assert policy.process.solve() == policy


def test_a_checkpoint_of_format_1_still_resumes(tmp_path):
    shutil.copytree(OLD / "checkpoint", folder := tmp_path / "checkpoint")
    (chunk,) = folder.glob("*.chunk")
    before, runs = chunk.stat().st_mtime_ns, cn.load(OLD / "runs.nc")
    resumed = cn.simulate(**cn.arguments_of(runs), checkpoint=folder)
    xr.testing.assert_equal(resumed.drop_vars("end_position"), runs)
    assert resumed.end_position.isnull().all()
    assert chunk.stat().st_mtime_ns == before


def test_other_files_are_refused_with_the_reason(tmp_path):
    path = tmp_path / "file.nc"
    with pytest.raises(FileNotFoundError):
        cn.load(path)
    for attrs, message in [({}, "not written by"), ({"format_version": 2}, "newer release")]:
        xr.Dataset(attrs=attrs).to_netcdf(path)
        with pytest.raises(ValueError, match=message):
            cn.load(path)
    path.write_bytes((OLD / "runs.nc").read_bytes()[:2000])
    with pytest.raises(ValueError, match="damaged"):
        cn.load(path)


posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX links and modes")


@posix_only
def test_saving_follows_a_link_even_to_a_file_that_is_yet_to_be(tmp_path):
    link, target = tmp_path / "latest.nc", tmp_path / "first.nc"
    link.symlink_to(target.name)
    for gain in (2, 3):
        cn.save(cn.ConstantGain(gain), link)
        assert link.is_symlink() and cn.load(target).gain == gain
    assert set(tmp_path.iterdir()) == {link, target}


@posix_only
def test_a_new_file_obeys_the_umask_and_an_old_one_keeps_its_mode(tmp_path):
    path = tmp_path / "gain.nc"
    usual = os.umask(0o027)
    try:
        cn.save(cn.ConstantGain(1), path)
        assert stat.S_IMODE(path.stat().st_mode) == 0o640
        path.chmod(0o664)
        cn.save(cn.ConstantGain(2), path)
        assert stat.S_IMODE(path.stat().st_mode) == 0o664
    finally:
        os.umask(usual)


def test_a_write_protected_file_and_a_folder_are_left_alone(tmp_path):
    cn.save(cn.ConstantGain(1), path := tmp_path / "gain.nc")
    path.chmod(stat.S_IRUSR)
    for place in (path, tmp_path):
        with pytest.raises(OSError, match=place.name):
            cn.save(cn.ConstantGain(2), place)
    assert cn.load(path).gain == 1


def test_boolean_attributes_come_back_and_others_are_refused_by_name(tmp_path):
    data = xr.Dataset({"x": ("k", [1.0], {"checked": np.False_})}, attrs={"good": True, "n": 1})
    cn.save(data, path := tmp_path / "data.nc")
    again = cn.load(path)
    assert again.good is True and again.x.checked is False and type(again.n) is int
    for bad in (None, {"a": 1}, [1, "a"]):
        with pytest.raises(TypeError, match="'note'"):
            cn.save(data.assign_attrs(note=bad), path)
    assert cn.load(path).good is True


@pytest.mark.filterwarnings("error::UserWarning")
def test_lists_of_one_and_names_that_the_file_uses_come_back(tmp_path):
    lists = {"one": [1.5], "word": ["a"], "truth": [True], "two": [1, 2], "none": []}
    own = lists | {"kind": "Controller", "format_version": 7, "function_name": "mine"}
    data = xr.Dataset({"x": ("k", [1.0], lists)}, attrs=own)
    rule, controller = cn.TriggerRule([0], [1]), cn.best_known_strategy()
    for item, part in [(data, "attrs"), (rule, "origin"), (controller, "origin")]:
        getattr(item, part).update(own)
        cn.save(item, path := tmp_path / "item.nc")
        again = cn.load(path)
        assert type(again) is type(item)
        assert {name: np.asarray(getattr(again, part)[name]).tolist() for name in own} == own
    cn.save(data, path)
    assert {name: list(value) for name, value in cn.load(path).x.attrs.items()} == lists


@pytest.mark.parametrize(
    "attrs",
    [{"scale_factor": 2.0}, {"_FillValue": 1.0}, {"coordinates": "x"}, {"units": "s since 2020"}],
)
def test_an_attribute_that_xarray_would_obey_is_refused_before_writing(attrs, tmp_path):
    with pytest.raises(ValueError, match=f"{next(iter(attrs))!r} of 'x'"):
        cn.save(xr.Dataset({"x": ("k", [1.0], attrs)}), tmp_path / "data.nc")
    assert not list(tmp_path.iterdir())


def test_what_netcdf_cannot_hold_is_refused_by_name(tmp_path):
    data = xr.Dataset({"x": ("k", [1.0, 2, 3])})
    with pytest.raises(TypeError, match="'x_bins'"):
        cn.save(data.groupby_bins("x", 2).mean(), tmp_path / "data.nc")
    with pytest.raises(TypeError, match="'x'"):
        cn.save(data.copy(data={"x": pint.Quantity(np.ones(3), "mm")}), tmp_path / "data.nc")


@cache
def result(gain, n, rule):
    runs = cn.simulate(cell, egg, cn.ConstantGain(gain), 250, n, 1, max_time=3, record_every=1)
    runs = runs[["found", "time", "distance"]].assign_coords(path=np.arange(n))
    runs = runs.assign(note=("path", [rule] * n), took=("path", np.arange(n).astype("m8[s]")))
    return runs.expand_dims(gain=[gain]).assign_coords(rule=("gain", [rule]))


def joined(data):
    more = result(1.4, 9, "high gain").assign_coords(gain=[data.gain.max().item() + 0.4])
    return xr.concat(
        [data, more], "gain", join="outer", data_vars="all", coords="different", compat="equals"
    )


OPERATIONS = {
    "join": joined,
    "mask": lambda data: data.where(data.path % 2 == 0),
    "pad": lambda data: data.reindex(path=np.arange(12)),
    "shift": lambda data: data.shift(path=1),
    "select": lambda data: data.isel(path=slice(None, None, -2)),
    "transpose": lambda data: data.transpose(..., "gain"),
    "rescale": lambda data: data.assign_coords(gain=data.gain.copy(data=data.gain.values / 3)),
    "weigh": lambda data: data.assign(found=data.found.copy(data=data.found.values * 0.01)),
    "average": lambda data: data.assign(share=data.found.astype(float).mean("path")),
    "rename": lambda data: data.assign_coords(rule=data.rule.copy(data=data.rule.str + " in µM")),
    "prolong": lambda data: data.assign(took=data.took + np.timedelta64(1, "ms")),
}


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    cn.save(result(1, 5, "low"), path := tmp_path_factory.mktemp("first") / "runs.nc")
    return cn.load(path)


@settings(max_examples=40)
@given(st.lists(st.sampled_from([*OPERATIONS, "store", "open"]), max_size=6))
def test_whatever_xarray_makes_of_a_loaded_result_comes_back(tmp_path_factory, loaded, steps):
    """Its twin takes the same steps, and never meets a file."""
    path = tmp_path_factory.mktemp("steps") / "runs.nc"
    data, twin = loaded.copy(deep=True), result(1, 5, "low")
    for step in [*steps, "store"]:
        if step in OPERATIONS:
            data, twin = OPERATIONS[step](data), OPERATIONS[step](twin)
            continue
        cn.save(data, path)
        data = cn.load(path)
        xr.testing.assert_identical(data, twin)
        if step == "open":  # as plain xarray leaves it, with the file's encoding
            for name, variable in xr.load_dataset(path).variables.items():
                data[name].encoding = variable.encoding


def test_a_loaded_result_can_be_extended_and_written_by_plain_xarray(tmp_path):
    cn.save(result(1, 5, "low"), path := tmp_path / "runs.nc")
    joined(cn.load(path)).to_netcdf(path)
    back = xr.load_dataset(path)
    assert back.gain.values.tolist() == [1, 1.4]
    assert back.rule.values.tolist() == ["low", "high gain"]
    assert back.found[0].mean() == result(1, 5, "low").found.mean()
