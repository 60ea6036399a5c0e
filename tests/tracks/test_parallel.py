"""The threads under the track analysis: their order, their overlap, and how they stop."""

import threading
from functools import partial

import pytest

from chemonotes.tracks import parallel

PATIENCE = 60  # s; only a failing test waits this long


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setattr(parallel, "thread_count", lambda: 2)


def test_jobs_overlap_and_their_results_keep_their_order():
    second_has_run = threading.Event()
    jobs = [partial(second_has_run.wait, PATIENCE), second_has_run.set, lambda: "third"]
    assert list(parallel.run_in_order(jobs, 3, "test")) == [True, None, "third"]


def test_only_a_few_jobs_are_prepared_ahead():
    numbers = iter(range(1000))
    results = parallel.run_in_order((partial(int, number) for number in numbers), 1000, "test")
    assert next(results) == 0
    assert next(numbers) < 10


def test_ctrl_c_neither_waits_for_running_jobs_nor_starts_others(monkeypatch):
    release, finished = threading.Event(), []

    def job(index):
        release.wait(PATIENCE)
        finished.append(index)

    def interrupted_wait(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(parallel, "wait", interrupted_wait)
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        list(parallel.run_in_order((partial(job, index) for index in range(50)), 50, "test"))
    assert not finished
    release.set()
    for thread in set(threading.enumerate()) - before:
        if thread.name.startswith("ThreadPoolExecutor"):
            thread.join(PATIENCE)
    assert set(finished) <= {0, 1}
