"""Getting a field's grids to each worker once, instead of with every chunk."""

import pickle
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from chemonotes.simulation.plan import Arrays, Plan


def is_dask_client(executor: Any) -> bool:
    return hasattr(executor, "get_executor")


def share(grids: tuple, executor: Any, stack: ExitStack) -> Any:
    """What to send with each chunk in place of `grids`. It is valid until `stack` closes."""
    if grids and is_dask_client(executor):
        # Unlike scattered data, a task's result survives the death of its workers.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return executor.submit(tuple, grids, pure=False)
    if grids and isinstance(executor, ProcessPoolExecutor):
        folder = stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
        with (path := Path(folder, "grids")).open("wb") as file:
            pickle.dump(grids, file, pickle.HIGHEST_PROTOCOL)
        return path
    return grids


def run_shared(task: Callable, chunk: Plan, shared: Any, stop: Any) -> Arrays:
    """On a worker: put the grids back into `chunk`, and run `task` on it."""
    grids = _read(shared) if isinstance(shared, Path) else shared
    return task(replace(chunk, grids=grids), stop)


@lru_cache(maxsize=1)
def _read(path: Path) -> tuple:
    with path.open("rb") as file:
        return pickle.load(file)
