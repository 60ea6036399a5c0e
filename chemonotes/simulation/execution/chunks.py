"""Running a plan in chunks on an executor, with a progress bar and a prompt Ctrl-C."""

import math
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, closing
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np
from joblib import cpu_count
from numpy.typing import NDArray

from chemonotes.progress import WAKE_SECONDS, Progress
from chemonotes.simulation.execution.checkpoints import Checkpoint, Folder
from chemonotes.simulation.kernel import LANES
from chemonotes.simulation.plan import Arrays, Plan
from chemonotes.threads import thread_pool

Task = Callable[[Plan, NDArray[np.bool_]], Arrays]

# These decide the cuts, by which a checkpoint names its chunks. Other values would orphan them.
_LARGEST_CHUNK = 2048  # paths: enough to keep the lanes full, and still a fraction of a second
_SMALL_CHUNK = 512  # paths: smaller chunks are made only to give every worker one
_CHUNKS_A_WORKER = 4  # so that the workers finish at about the same time
_CHUNK_VALUES = 2**24  # recorded values that one chunk holds
_NOMINAL_WORKERS = 8  # where the cuts must not depend on this machine

_WINDOW = 1024  # chunks that an executor has in hand, however long the run


def split(plan: Plan, workers: int) -> Iterator[Plan]:
    """Equal chunks, as many as a multiple of `workers`. Results do not depend on the cuts."""
    size = _chunk_size(plan, workers)
    for start in range(0, len(plan), size):
        yield plan.part(start, start + size)


def _chunk_size(plan: Plan, workers: int) -> int:
    balanced = max(len(plan) // (_CHUNKS_A_WORKER * workers), _SMALL_CHUNK)
    values_a_path = max(plan.samples * len(plan.record), 1)
    fitting_memory = max(_CHUNK_VALUES // values_a_path, LANES)
    largest = min(balanced, fitting_memory, _LARGEST_CHUNK)
    count = workers * math.ceil(len(plan) / (largest * workers))
    return max(math.ceil(len(plan) / count), LANES)


def run_chunks(
    task: Task, plan: Plan, attributes: dict[str, Any], executor: Any, checkpoint: Folder
) -> Iterator[tuple[Plan, Arrays]]:
    """Yield (chunk, task(chunk, stop)) for every chunk, in the order in which they finish."""
    if executor is not None and not (_is_dask_client(executor) or hasattr(executor, "submit")):
        raise TypeError(f"executor must be an Executor or a Dask Client, got {executor!r:.60}")
    store = None if checkpoint is None else Checkpoint(checkpoint, plan, attributes)
    cores = cpu_count()
    only_here = store is None and executor is None
    chunks = split(plan, cores if only_here else _NOMINAL_WORKERS)

    with ExitStack() as stack:
        if executor is None:
            executor = stack.enter_context(thread_pool(cores))
        bar = stack.enter_context(Progress(total=len(plan), unit=" paths"))
        grids = plan.grids
        if _is_dask_client(executor):
            grids, executor = _sent_once(grids, executor), executor.get_executor(pure=False)
        stop = np.zeros(1, bool)
        stack.callback(stop.fill, True)  # ends the chunks that run on local threads

        def submit(chunk: Plan) -> Future:
            return executor.submit(_run_on, task, replace(chunk, grids=()), grids, stop)

        for chunk, result in stack.enter_context(closing(_results(chunks, submit, store, bar))):
            yield chunk, result
            bar.update(len(chunk))


def gather(plan: Plan, results: Iterable[tuple[Plan, Arrays]], **whole: NDArray) -> Arrays:
    """Put each chunk's arrays in their place among all paths. `whole` holds defaults."""
    for chunk, part in results:
        for name, values in part.items():
            if name not in whole:
                whole[name] = np.empty((len(plan), *values.shape[1:]), values.dtype)
            whole[name][chunk.first_path :][: len(chunk)] = values
    return whole


def _results(
    chunks: Iterator[Plan], submit: Callable, store: Checkpoint | None, bar: Progress
) -> Generator[tuple[Plan, Arrays], None, None]:
    """Read each chunk from the store, or else submit it as soon as the window has room."""
    pending: dict[Future, Plan] = {}
    finished: SimpleQueue[Future] = SimpleQueue()

    def collect() -> tuple[Plan, Arrays]:
        future = _next_finished(finished, bar)
        chunk, result = pending.pop(future), future.result()
        if store is not None:
            store.write(chunk, result)
        return chunk, result

    try:
        for chunk in chunks:
            if store is not None and (stored := store.read(chunk)) is not None:
                yield chunk, stored
                continue
            future = submit(chunk)
            pending[future] = chunk
            future.add_done_callback(finished.put)
            if len(pending) == _WINDOW:
                yield collect()
        while pending:
            yield collect()
    finally:
        for future in pending:
            future.cancel()


def _next_finished(finished: SimpleQueue[Future], bar: Progress) -> Future:
    while True:
        try:
            return finished.get(timeout=WAKE_SECONDS)
        except Empty:
            continue
        finally:
            bar.note_compiling()


def _is_dask_client(executor: Any) -> bool:
    return hasattr(executor, "get_executor")


def _sent_once(grids: tuple, client: Any) -> Any:
    """What stands for `grids` on a cluster, so that they do not travel with every chunk."""
    # Unlike scattered data, a task's result survives the death of its workers.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(tuple, grids, pure=False) if grids else grids


def _run_on(task: Task, chunk: Plan, grids: tuple, stop: NDArray[np.bool_]) -> Arrays:
    """On a worker: put the grids back into `chunk`, and run `task` on it."""
    return task(replace(chunk, grids=grids), stop)
