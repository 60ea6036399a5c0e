"""The paper's MDP in our solver and in Storm: `python -m benchmarks.solver`."""

import multiprocessing
import tempfile
import time
import timeit
from pathlib import Path

import chemonotes as cn
from tests.storm import storm_check

PATIENCE = 120  # s


def time_storm(path, unsound):
    check = storm_check(path, unsound)  # building the model is not timed
    start = time.perf_counter()
    return check(), time.perf_counter() - start


if __name__ == "__main__":
    process = cn.count_transitions(cn.Cell(), cn.EggField(), seed=1)
    model = process.transitions, process.goal
    gains = process.solve(1e-5).gains
    calls = {
        "solve()": process.solve,
        "solve(1e-5)": lambda: process.solve(1e-5),
        "value_of(1)": lambda: process.value_of(1),
        "value_of(10)": lambda: process.value_of(10),
        "value_of(the optimal gains)": lambda: process.value_of(gains),
    }
    for name, call in calls.items():
        print(f"{name}: {1000 * min(timeit.repeat(call, number=1)):.0f} ms")
    ours = cn.max_reachability(*model).value
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "search.prism")).write_text(cn.to_prism(*model))
        for name, unsound in [("plain value iteration", True), ("default engine", False)]:
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                try:
                    job = pool.apply_async(time_storm, (path, unsound))
                    theirs, seconds = job.get(PATIENCE)
                    print(f"Storm, {name}: {seconds:.2f} s, off by {abs(ours - theirs).max():.0e}")
                except multiprocessing.TimeoutError:
                    print(f"Storm, {name}: no answer within {PATIENCE} s")
