"""Executing notebooks side by side. Each has its own kernel, and a thread that waits for it."""

import asyncio
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import nbformat
from joblib import cpu_count
from nbclient import NotebookClient
from nbformat import NotebookNode

from running import notebooks
from running.kernels import keep_figure_files, keep_kernels_quiet, limit_blas_threads

# Simulations spread over all cores by themselves, so more notebooks would mostly take memory.
_MOST_AT_ONCE = 4
_CELL_TIMEOUT = 1800  # s
_LOOK_EVERY = 0.1  # s, at the flag that stops a notebook


def execute_all(root: Path, paths: list[Path], keep: Callable[[Path, NotebookNode], None]) -> None:
    """Hand each executed notebook to `keep`, and print its time. Exit at the end if any failed."""
    limit_blas_threads()
    keep_kernels_quiet()
    keep_figure_files()
    stop, failed = threading.Event(), []
    pool = ThreadPoolExecutor(min(cpu_count(), _MOST_AT_ONCE))
    try:
        ordered = notebooks.longest_first(root, paths)
        jobs = {pool.submit(_execute, path, stop): path for path in ordered}
        for job in as_completed(jobs):
            path = jobs[job]
            if error := job.exception():
                print(f"{path.name} failed: {error}", flush=True)
                failed.append(path.name)
                continue
            notebook, seconds = job.result()
            keep(path, notebook)
            notebooks.note_time(root, path, seconds)
            print(f"{path.name} {seconds:.0f} s", flush=True)
    except KeyboardInterrupt:
        sys.exit("Interrupted.")
    finally:
        stop.set()  # Ctrl-C does not reach the kernels
        pool.shutdown(cancel_futures=True)
    if failed:
        sys.exit(f"Failed: {', '.join(sorted(failed))}")


def _execute(path: Path, stop: threading.Event) -> tuple[NotebookNode, float]:
    """The notebook with fresh outputs and nothing that changes between runs, and its time in s."""
    start = time.perf_counter()
    notebook = nbformat.read(path, as_version=4)
    metadata = dict(notebook.metadata)
    client = NotebookClient(
        notebook,
        timeout=_CELL_TIMEOUT,
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": path.parent}},
    )
    asyncio.run(_run_until_stopped(client, stop))
    notebook.metadata = metadata  # the kernel adds its Python version
    return notebook, time.perf_counter() - start


async def _run_until_stopped(client: NotebookClient, stop: threading.Event) -> None:
    running = asyncio.create_task(client.async_execute())
    # nbclient ends the kernel of a cancelled task only once it has begun with the cells.
    while not (running.done() or (stop.is_set() and client.code_cells_executed)):
        await asyncio.wait([running], timeout=_LOOK_EVERY)
    client.shutdown_kernel = "immediate"
    running.cancel()  # no effect if it is done
    await running
