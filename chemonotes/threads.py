"""The module's threads, and jobs that run on them in order.

NumPy and the simulator release Python's lock while they compute, so threads suffice. Unlike
processes, they start at once, and need neither pickling nor a `__main__` guard.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from joblib import cpu_count

from chemonotes.progress import WAKE_SECONDS, Progress

Result = TypeVar("Result")

_MOST_THREADS = 4  # by default: an analysis holds Python's lock in part, so more would only queue
_AHEAD = 2  # jobs a thread that are submitted at a time; all at once could fill the memory


@contextmanager
def thread_pool(threads: int) -> Iterator[ThreadPoolExecutor]:
    """A pool that Ctrl-C leaves at once, without waiting for a long job."""
    pool = ThreadPoolExecutor(threads)
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def run_in_order(
    jobs: Iterable[Callable[[], Result]], total: int, unit: str, most_threads: int = _MOST_THREADS
) -> Iterator[Result]:
    """Yield the result of each of `total` jobs in turn, under a bar that counts them as `unit`.

    `jobs` is read on the calling thread and in order, so it may draw random numbers.
    """
    threads = min(cpu_count(), most_threads)
    pending: deque[Future[Result]] = deque()
    with thread_pool(threads) as pool, Progress(total=total, unit=f" {unit}") as bar:
        for job in jobs:
            pending.append(pool.submit(job))
            if len(pending) > _AHEAD * threads:
                yield _result(pending.popleft(), bar)
        while pending:
            yield _result(pending.popleft(), bar)


def _result(future: Future[Result], bar: Progress) -> Result:
    while not future.done():
        wait([future], WAKE_SECONDS)
        bar.note_compiling()
    bar.update()
    return future.result()
