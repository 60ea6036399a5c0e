"""The module's threads, and jobs that run on them in order.

NumPy and the simulator release Python's lock while they compute, so threads suffice. Unlike
processes, they start at once, and need neither pickling nor a `__main__` guard.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from joblib import cpu_count

from chemonotes.progress import WAKE_SECONDS, Progress

Result = TypeVar("Result")


@contextmanager
def thread_pool(threads: int) -> Iterator[ThreadPoolExecutor]:
    """A pool that Ctrl-C leaves at once, without waiting for a long job."""
    pool = ThreadPoolExecutor(threads)
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def map_on_threads(
    job: Callable[[Any], Result], items: Sequence, unit: str, most_threads: int
) -> list[Result]:
    """The result of `job` for each of `items`, under a bar that counts them as `unit`."""
    threads, results = min(cpu_count(), most_threads), []
    with thread_pool(threads) as pool, Progress(total=len(items), unit=f" {unit}") as bar:
        for future in [pool.submit(job, item) for item in items]:
            while not future.done():
                wait([future], WAKE_SECONDS)
                bar.note_compiling()
            bar.update()
            results.append(future.result())
    return results
