"""Other executors, and runs that are broken off and resumed."""

import errno
import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace

import pytest
import xarray as xr

import chemonotes as cn
from chemonotes.simulation import plan
from chemonotes.simulation.encoding import make_plan
from chemonotes.simulation.execution import chunks
from chemonotes.simulation.settings import Settings
from tests.grids import cloud_of, shear_flow

cell, egg = cn.Cell(), cn.EggField()
CALL = dict(cell=cell, field=egg, strategy=cn.ConstantGain(3), distance=1500, seed=1, max_time=20)
SMALL, LARGE = CALL | {"n": 400, "record_every": 5}, CALL | {"n": 100_000}
KILL = getattr(signal, "SIGKILL", signal.SIGTERM)  # on Windows, SIGTERM cannot be caught either
CTRL_C = pytest.param(
    signal.SIGINT, marks=pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
)


class Counting(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *arguments):
        self.submitted += 1
        return super().submit(*arguments)


@pytest.fixture(scope="module")
def unbroken():
    return cn.simulate(**LARGE)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def wait_for_chunks(folder):
    deadline = time.monotonic() + 120
    while len(list(folder.glob("*.chunk"))) < 2:
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_only_a_window_of_chunks_is_in_hand_however_long_the_run():
    settings = Settings(cell, egg, cn.ConstantGain(1), 3000, seed=1, n=10**7)
    collected, most_in_hand = 0, 0
    with Counting(2) as pool:
        results = chunks.run_chunks(lambda *_: {}, make_plan(settings), {}, pool, None)
        for _ in results:
            most_in_hand = max(most_in_hand, pool.submitted - collected)
            collected += 1
    assert collected > 4000 and 2 <= most_in_hand <= 1024


def test_processes_give_the_same_bits_even_for_a_lambda():
    call = SMALL | {"field": cn.FunctionField(lambda R: 1e6 / R)}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        xr.testing.assert_identical(cn.simulate(**call, executor=pool), cn.simulate(**call))


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_bits(unbroken, tmp_path):
    from dask.distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
        victim = min(client.run(os.getpid).values())
        with ThreadPoolExecutor(1) as caller:
            running = caller.submit(cn.simulate, **LARGE, executor=client, checkpoint=tmp_path)
            wait_for_chunks(tmp_path)
            os.kill(victim, KILL)
            assert not running.done()
            xr.testing.assert_identical(running.result(), unbroken)
        few = {"n": 200, "seed": 1, "bins": (8, 6), "max_time": 50}
        there = cn.optimal_policy(cell, egg, executor=client, **few)
        on_grid = SMALL | {"field": cn.GridField(cloud_of(egg, 9000), shear_flow(0.1, 9000))}
        xr.testing.assert_identical(cn.simulate(**on_grid, executor=client), cn.simulate(**on_grid))
    assert there == cn.optimal_policy(cell, egg, **few)


@pytest.mark.parametrize("blow", [CTRL_C, KILL])
def test_a_killed_run_carries_on(blow, unbroken, tmp_path):
    code = (
        "import signal, sys, chemonotes as c; signal.signal(2, signal.default_int_handler); "
        "c.simulate(c.Cell(), c.EggField(), c.ConstantGain(3), 1500, 100_000, 1, max_time=20, "
        "checkpoint=sys.argv[1])"
    )
    with subprocess.Popen([sys.executable, "-c", code, tmp_path], stderr=subprocess.DEVNULL) as run:
        wait_for_chunks(tmp_path)
        run.send_signal(blow)
    kept = len(list(tmp_path.glob("*.chunk")))
    with Counting(2) as pool:
        xr.testing.assert_identical(
            cn.simulate(**LARGE, executor=pool, checkpoint=tmp_path), unbroken
        )
    assert 0 < pool.submitted == len(list(tmp_path.glob("*.chunk"))) - kept


def test_a_full_disk_loses_nothing_and_another_machine_can_carry_on(tmp_path, monkeypatch):
    room = iter(range(4))

    def flush_to_disk(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space.*chunk"):
        patch.setattr(os, "fsync", flush_to_disk)
        cn.simulate(**SMALL, checkpoint=tmp_path)
    assert len(kept := contents(tmp_path)) == 4
    monkeypatch.setattr(chunks, "cpu_count", lambda: 5)
    xr.testing.assert_identical(cn.simulate(**SMALL, checkpoint=tmp_path), cn.simulate(**SMALL))
    assert kept.items() < contents(tmp_path).items() and len(contents(tmp_path)) == 9


def test_only_damaged_chunks_are_computed_again(tmp_path):
    whole = cn.simulate(**SMALL | {"seed": None}, checkpoint=tmp_path)
    cut, flipped, swapped, other, *_ = sorted(tmp_path.glob("*.chunk"))
    cut.write_bytes(cut.read_bytes()[:100])
    data = bytearray(flipped.read_bytes())
    data[500] ^= 1
    flipped.write_bytes(data)
    swapped.write_bytes(other.read_bytes())
    with Counting(1) as pool:
        again = cn.simulate(**SMALL | {"seed": None}, executor=pool, checkpoint=tmp_path)
    xr.testing.assert_identical(again, whole)
    assert pool.submitted == 3


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 2}, "seed was 1, is 2"),
        ({"cell": replace(cell, threshold=11)}, "cell.threshold was 10.0, is 11.0"),
        ({"strategy": cn.ConstantGain(4)}, "strategy.gain"),
        ({"dt": 0.002}, "dt was 0.005"),
        ({"n": 500}, "n was 400"),
        ({"record_every": None}, "record_every"),
    ],
)
def test_a_folder_of_another_run_is_refused_untouched(change, named, tmp_path):
    cn.simulate(**SMALL, checkpoint=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=named):
        cn.simulate(**SMALL | change, checkpoint=tmp_path)
    assert contents(tmp_path) == before


def test_other_numerics_other_starts_and_foreign_folders_are_refused(tmp_path, monkeypatch):
    cn.simulate(**CALL | {"distance": [500, 600]}, checkpoint=tmp_path / "run")
    with pytest.raises(ValueError, match="starts was"):
        cn.simulate(**CALL | {"distance": [500, 601]}, checkpoint=tmp_path / "run")
    with pytest.raises(ValueError, match="other files"):
        cn.simulate(**CALL, checkpoint=tmp_path)
    with pytest.raises(ValueError, match="another function"):
        cn.optimal_policy(cell, egg, checkpoint=tmp_path / "run")
    draw = plan.draw_starts
    monkeypatch.setattr(plan, "draw_starts", lambda *a: draw(*a[:-1], a[-1] + 1))
    with pytest.raises(ValueError, match="numerics was"):
        cn.simulate(**CALL | {"distance": [500, 600]}, checkpoint=tmp_path / "run")


@pytest.mark.parametrize(
    "call",
    [
        lambda **o: cn.chemotactic_range(cell, egg, cn.ConstantGain(2), 200, **o),
        lambda **o: cn.optimal_policy(cell, egg, n=200, bins=(8, 6), **o),
        lambda **o: cn.best_constant_gain(cell, egg, (1, 3), 200, **o),
        lambda **o: cn.optimize_trigger_rule(cell, egg, 40, generations=1, **o),
    ],
)
def test_what_is_built_on_simulate_resumes_too(call, tmp_path):
    assert (first := call(seed=1, max_time=10, checkpoint=tmp_path)) == call(seed=1, max_time=10)
    with Counting(1) as pool:
        assert call(max_time=10, checkpoint=tmp_path, executor=pool) == first
    assert pool.submitted == 0
    with pytest.raises(ValueError, match="max_time was"):
        call(seed=1, max_time=11, checkpoint=tmp_path)
    assert json.loads(next(tmp_path.rglob("checkpoint.json")).read_bytes())["format"] == 1
