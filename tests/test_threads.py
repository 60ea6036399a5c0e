"""The threads under the track analysis: their order, their overlap, and how they stop."""

import io
import threading
from functools import partial

import pytest

from chemonotes import threads
from chemonotes.progress import COMPILING, Progress

PATIENCE = 60  # s; only a failing test waits this long


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setattr(threads, "cpu_count", lambda: 2)


def test_jobs_overlap_and_their_results_keep_their_order():
    second_has_run = threading.Event()
    jobs = [partial(second_has_run.wait, PATIENCE), second_has_run.set, lambda: "third"]
    assert threads.map_on_threads(lambda job: job(), jobs, "test", 2) == [True, None, "third"]


def test_ctrl_c_neither_waits_for_running_jobs_nor_starts_others(monkeypatch):
    release, finished = threading.Event(), []

    def job(index):
        release.wait(PATIENCE)
        finished.append(index)

    def interrupted_wait(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(threads, "wait", interrupted_wait)
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        threads.map_on_threads(job, range(50), "test", 2)
    assert not finished
    release.set()
    for thread in set(threading.enumerate()) - before:
        if thread.name.startswith("ThreadPoolExecutor"):
            thread.join(PATIENCE)
    assert set(finished) <= {0, 1}


def test_a_bar_says_that_it_is_compiling_and_then_times_the_work_alone():
    bar = Progress(total=10, file=(text := io.StringIO()), delay=0, mininterval=0, disable=False)
    bar.start_t -= 100
    with COMPILING:
        bar.note_compiling()
    assert text.getvalue().split("\r")[-1].startswith("Compiling the simulator")
    bar.note_compiling()
    bar.update()
    assert "1/10 [00:0" in text.getvalue().split("\r")[-1]
    bar.close()
