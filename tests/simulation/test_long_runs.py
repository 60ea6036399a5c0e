"""Other executors, and runs that are broken off and resumed."""

import errno
import json
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from types import ModuleType

import pytest
import xarray as xr

import chemonotes as cn
from chemonotes.simulation import plan
from chemonotes.simulation.encoding import make_plan
from chemonotes.simulation.execution import chunks
from chemonotes.simulation.settings import Settings
from tests.grids import cloud_of, shear_flow
from tests.simulation.test_pathways import own

cell, egg = cn.Cell(), cn.EggField()
CALL = dict(cell=cell, field=egg, strategy=cn.ConstantGain(3), distance=1500, seed=1, max_time=20)
SMALL = CALL | {"n": 400, "record_every": 5}
KILL = getattr(signal, "SIGKILL", signal.SIGTERM)  # on Windows, SIGTERM cannot be caught either

NOTEBOOK = """
from collections import namedtuple
from enum import IntEnum

SHAPE = namedtuple("Shape", "top scale")(10, 300.0)
Slot = IntEnum("Slot", {"TOTAL": 0})

def rule(s, m, k):
    total = m[0] + s.count * (Slot.TOTAL == 0)
    return SHAPE.top / (1 + cn.exp(SHAPE.scale * (s.q - 1))), (total,)
"""


class Counting(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *arguments):
        self.submitted += 1
        return super().submit(*arguments)


class Pickling(ThreadPoolExecutor):
    """Threads that get their tasks as a pool of processes does: by the plain `pickle`."""

    def submit(self, *task):
        return super().submit(*pickle.loads(pickle.dumps(task)))


def assert_same_bits(executor, **changes):
    there, here = (cn.simulate(**SMALL | changes, executor=each) for each in (executor, None))
    xr.testing.assert_identical(there, here)


def sea():
    return cn.GridField(cloud_of(egg, 9000), shear_flow(0.1, 9000))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_only_a_window_of_chunks_is_in_hand_however_long_the_run():
    settings = Settings(cell, egg, cn.ConstantGain(1), 3000, seed=1, n=10**7)
    collected, most_in_hand = 0, 0
    with Counting(2) as pool:
        results = chunks.run_chunks(lambda *_: {}, make_plan(settings), {}, pool, None)
        for _ in results:
            most_in_hand = max(most_in_hand, pool.submitted - collected)
            collected += 1
    assert collected > 4000 and 2 <= most_in_hand <= 1024


def test_processes_give_the_same_bits_for_a_lambda_a_grid_and_a_pathway():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_same_bits(pool, field=cn.FunctionField(lambda R: 1e6 / R))
        assert_same_bits(pool, field=sea())
        assert_same_bits(pool, strategy=own, max_time=5)


def test_dask_gives_the_same_bits_also_after_it_has_lost_a_worker(tmp_path, monkeypatch):
    from dask.distributed import Client, LocalCluster

    monkeypatch.setitem(sys.modules, "only_here", module := ModuleType("only_here"))
    module.cn = cn
    exec(NOTEBOOK, vars(module))
    module.Shape = type(module.SHAPE)  # now pickle can find the class by its name
    rule = cn.Controller(module.rule, memory=(0,))
    with Pickling(5) as pool:
        assert_same_bits(pool, strategy=rule)

    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
        victims, large = [min(client.run(os.getpid).values())], CALL | {"n": 30_000}

        def kill_after_the_first_chunk(_):
            if victims and any(tmp_path.glob("*.chunk")):
                os.kill(victims.pop(), KILL)

        monkeypatch.setattr(os, "fsync", kill_after_the_first_chunk)
        runs = cn.simulate(**large, executor=client, checkpoint=tmp_path)
        assert not victims
        xr.testing.assert_identical(runs, cn.simulate(**large))
        assert_same_bits(client, field=sea())
        assert_same_bits(client, strategy=rule, n=32)
        few = {"n": 200, "seed": 1, "bins": (8, 6), "max_time": 50, "dt": 0.02}
        there = cn.optimal_policy(cell, egg, executor=client, **few)
    assert there == cn.optimal_policy(cell, egg, **few)


KILLED_WHILE_WRITING = """
import os, signal, sys, chemonotes as cn
signal.signal(signal.SIGINT, signal.default_int_handler)
room = [1, 2, 3]  # for the manifest and two chunks
os.fsync = lambda _: room.pop() if room else signal.raise_signal(int(sys.argv[2]))
model = cn.Cell(), cn.EggField(), cn.ConstantGain(3)
cn.simulate(*model, 1500, 400, 1, max_time=20, record_every=5, checkpoint=sys.argv[1])
"""


@pytest.mark.parametrize("blow", [signal.SIGINT, KILL])
def test_a_killed_run_carries_on(blow, tmp_path):
    command = [sys.executable, "-c", KILLED_WHILE_WRITING, tmp_path, str(int(blow))]
    assert subprocess.run(command, capture_output=True).returncode
    with Counting(2) as pool:
        resumed = cn.simulate(**SMALL, executor=pool, checkpoint=tmp_path)
    xr.testing.assert_identical(resumed, cn.simulate(**SMALL))
    assert 0 < pool.submitted == len(list(tmp_path.glob("*.chunk"))) - 2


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
