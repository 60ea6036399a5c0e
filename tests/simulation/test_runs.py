"""Reproducibility, the shape of the result, and bad input."""

import hashlib
import math
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import chemonotes as cn
from chemonotes.simulation.encoding import make_plan
from chemonotes.simulation.settings import Settings
from tests.simulation.test_controllers import SMOOTH

cell, egg, high = cn.Cell(), cn.EggField(), cn.ConstantGain(10)
SHORT = {"distance": 900, "seed": 5, "max_time": 8, "record_every": 0.5}
STRATEGIES = [
    high,
    cn.TriggerRule([0, 0.001], [1, 1.01], max_sensitivity=0.005),
    cn.GainTable([0, 600, 900], [0, 1, math.pi], [[10, 5], [1, 10]], decision_interval=0.33),
]


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_threads_a_larger_n_and_recording_change_no_bit(strategy):
    runs = cn.simulate(cell, egg, strategy, n=100, **SHORT)
    with ThreadPoolExecutor(5) as pool:
        more = cn.simulate(cell, egg, strategy, n=1500, executor=pool, **SHORT)
    xr.testing.assert_equal(runs, more.isel(path=slice(100)))
    bare = cn.simulate(cell, egg, strategy, n=100, **SHORT | {"record_every": None})
    assert (bare.time == runs.time).all() and 0 < runs.found.mean() < 1
    assert (cn.simulate(cell, egg, strategy, n=100, **SHORT | {"seed": 6}).time != runs.time).any()


@given(st.integers(0, 98), st.integers(1, 99), st.sampled_from(STRATEGIES))
def test_any_chunk_gives_the_same_bits(start, size, strategy):
    plan = make_plan(Settings(cell, egg, strategy, n=100, **SHORT))
    whole, part = (p.run(np.zeros(1, bool)) for p in (plan, plan.part(start, start + size)))
    for name, values in part.items():
        np.testing.assert_array_equal(values, whole[name][start : start + size])


def digest():
    """Of paths that take each part of the kernel, and of a controller with exp and log."""
    x, y, z = (xr.DataArray(v := np.arange(-9e3, 9001, 500), {name: v}) for name in "xyz")
    flow = xr.Dataset({"u": y / 10, "v": x * z / 1e6, "w": 0})
    sea = cn.GridField(1e15 / (4e6 + x * x + y * y + z * z) / (4e6 + y * y), flow)
    late = cn.Cell(motility_noise=0.05, delay=0.02)
    rules = cn.TriggerRule([0, 0.005], [0.99, 1]), cn.GainTable([0, 9e3], [0, 1, 3], [[1, 10]])
    models = [(*pair, rule) for rule in rules for pair in [(cell, egg), (late, egg), (late, sea)]]
    checksum = hashlib.sha256(sea.checksum.encode())
    for model in [*models, (cell, egg, SMOOTH)]:
        for values in cn.simulate(*model, 2500, 100, 1, record_every=1).data_vars.values():
            checksum.update(values.values.tobytes())
    return checksum.hexdigest()


def total_time():
    runs = cn.simulate(
        cell, egg, cn.ConstantGain(1), 3000, 80_000, 1, max_time=10, escape_distance=3300
    )
    return str(float(runs.time.sum()))


def in_a_process(function, variables):
    code = f"from tests.simulation import test_runs; print(test_runs.{function.__name__}())"
    options = dict(env=os.environ | variables, cwd=Path(__file__).parents[2], text=True)
    return subprocess.check_output([sys.executable, "-c", code], **options).strip()


def test_threads_that_share_one_heap_leave_each_other_alone():
    assert in_a_process(total_time, {"MALLOC_ARENA_MAX": "1"}) == total_time()


def test_vector_width_changes_no_bit():
    narrow = {"NUMBA_CPU_FEATURES": ""}
    machines = [narrow | {"NUMBA_CPU_NAME": "generic"}]
    if np._core._multiarray_umath.__cpu_features__.get("AVX2"):
        machines[0]["NPY_DISABLE_CPU_FEATURES"] = "X86_V3 X86_V4 AVX512_ICL AVX512_SPR"
        machines.append(narrow | {"NUMBA_CPU_NAME": "haswell"})
    with ThreadPoolExecutor(2) as pool:
        assert set(pool.map(partial(in_a_process, digest), machines)) == {digest()}


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(
    ("field", "options"),
    [
        (egg, {"distance": 900}),
        (cn.CylindricalField(9, 500), {"distance": [500, 700], "angle": 1, "noise": False}),
        (cn.FunctionField(lambda r: 1e5 / r), {"distance": 900, "angle": [1, 2], "record": "q"}),
    ],
)
def test_the_attributes_run_it_again(strategy, field, options):
    runs = cn.simulate(cell, field, strategy, max_time=5, record_every=0.123, **options)
    xr.testing.assert_equal(cn.simulate(**cn.arguments_of(runs)), runs)


def test_motility_noise_is_stored_and_does_not_depend_on_the_chunk():
    runs = cn.simulate(cn.Cell(motility_noise=0.2), egg, high, n=100, **SHORT)
    again = cn.simulate(**cn.arguments_of(runs) | {"n": 700})
    xr.testing.assert_equal(again.isel(path=slice(100)), runs)
    assert (runs.time != cn.simulate(cell, egg, high, n=100, **SHORT).time).any()


def test_series_have_units_and_stop_at_the_end():
    runs = cn.simulate(cell, egg, high, n=50, **SHORT)
    assert all("units" in variable.attrs for variable in runs.variables.values())
    assert (runs.q.notnull() == (runs.t <= runs.time + 1e-9)).all()
    assert set(cn.simulate(cell, egg, high, 900).dims) == {"path", "xyz"}


def test_the_default_step_follows_the_cell_and_the_gain():
    def step(swimmer=cell, gain=10, **options):
        return cn.simulate(swimmer, egg, cn.ConstantGain(gain), 900, max_time=1, **options).dt

    assert step() == step(gain=0) == step(gain=20) == 0.005
    assert step(cn.Cell(speed=20)) == 0.05
    assert step(cn.Cell(adaptation_time=0.005), gain=1) == 0.0005
    assert step(gain=100) == 0.00125
    assert step(record_every=0.001) == 0.001


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"distance": 50}, r"distance \(µm\).*inside"),
        ({"distance": 9000}, r"distance \(µm\).*beyond"),
        ({"distance": [900, math.nan]}, r"distance \(µm\).*finite"),
        ({"distance": []}, r"distance \(µm\)"),
        ({"angle": 90}, r"angle \(rad\)"),
        ({"angle": -0.1}, r"angle \(rad\)"),
        ({"distance": [900, 901], "angle": [1, 2, 3]}, "agree in length"),
        ({"distance": [900, 901], "n": 3}, "agree in length"),
        ({"n": 0}, r"n \(paths\)"),
        ({"n": 2.5}, r"n \(paths\)"),
        ({"seed": -1}, "seed"),
        ({"noise": "no"}, "noise"),
        ({"dt": 0.1}, r"dt \(s\).*too coarse"),
        ({"max_time": math.inf}, r"max_time \(s\)"),
        ({"max_time": 1e12}, r"max_time \(s\)"),
        ({"escape_distance": 10}, r"escape_distance \(µm\)"),
        ({"n": 10**6, "record_every": 0.01}, r"record_every \(s\).*limit is 2 GB"),
        ({"record": "q"}, "needs record_every"),
        ({"record": "speed", "record_every": 1}, "record must name"),
        ({"field": cn.LinearField(100, 0.05)}, r"\(pM\) is negative.*at 200\d"),
        ({"field": cn.TableField([100, 5000], [9, 1])}, r"\(pM\) is undefined"),
        ({"strategy": cn.ConstantGain(1e5)}, r"gain \(dimensionless\)"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        cn.simulate(**{"cell": cell, "field": egg, "strategy": high, "distance": 900} | change)


def test_a_bare_gain_is_explained():
    with pytest.raises(TypeError, match="ConstantGain"):
        cn.simulate(cell, egg, 10, 900)


def test_a_profile_needs_to_be_valid_only_within_reach():
    assert cn.simulate(cell, cn.LinearField(100, 0.05), high, 900, max_time=2).time == 2
    assert cn.simulate(cell, cn.TableField([100, 8000], [0, 0]), high, 7000, angle=3).escaped


@pytest.mark.filterwarnings("ignore:overflow")
def test_overflow_is_an_error_not_a_nan():
    faint = cn.LinearField(0)
    with pytest.raises(ValueError, match="overflowed"):
        cn.simulate(cn.Cell(threshold=1e-42), faint, high, 900, 32, 1, angle=0, dt=0.005)


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_stops_even_one_endless_chunk():
    code = """
import os, signal, threading, chemonotes as cn
signal.signal(signal.SIGINT, signal.default_int_handler)
model = cn.Cell(), cn.CylindricalField(0, 1), cn.ConstantGain(0), 1000
cn.simulate(*model, max_time=1)
threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
cn.simulate(*model, n=1000, max_time=4e6, escape_distance=1e12)
"""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=120)
    assert result.returncode == -signal.SIGINT and b"KeyboardInterrupt" in result.stderr
