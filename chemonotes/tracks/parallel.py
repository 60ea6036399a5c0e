"""One step of an analysis for many tracks at once, on threads.

NumPy and the simulator release Python's lock while they compute, so threads suffice. Unlike
processes, they start at once, and need neither pickling nor a `__main__` guard.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from tqdm import tqdm

Result = TypeVar("Result")

_MOST_THREADS = 4  # part of the work holds Python's lock, so many threads would only queue
_AHEAD = 2  # jobs a thread that are submitted at a time; all at once could fill the memory
_WAKE_SECONDS = 0.5  # on Windows, Ctrl-C gets through only between two waits
_QUIET_SECONDS = 2  # a step that is over sooner shows no progress bar


def thread_count() -> int:
    """One for each core, up to the number that can be kept busy."""
    return min(os.cpu_count() or 1, _MOST_THREADS)


def run_in_order(jobs: Iterable[Callable[[], Result]], total: int, step: str) -> Iterator[Result]:
    """Yield the result of each of `total` jobs in turn, under a progress bar named `step`.

    `jobs` is read on the calling thread and in order, so it may draw random numbers.
    """
    threads = thread_count()
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Result]] = deque()
    try:
        with tqdm(desc=step, total=total, unit=" tracks", delay=_QUIET_SECONDS, leave=False) as bar:
            for job in jobs:
                pending.append(pool.submit(job))
                if len(pending) > _AHEAD * threads:
                    yield _result(pending.popleft(), bar)
            while pending:
                yield _result(pending.popleft(), bar)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C must not wait for a long track


def _result(future: Future[Result], bar: tqdm) -> Result:
    while not future.done():
        wait([future], _WAKE_SECONDS)
    bar.update()
    return future.result()
