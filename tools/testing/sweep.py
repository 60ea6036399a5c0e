"""Try each chapter as a reader would: `make sweep`, or `make sweep CHAPTERS=book/01_*.ipynb`.

After a full run every cell runs again, from the last to the first, and must show what it showed.
Then the chapter runs with a slower and with a faster cell, and must show no error and no NaN.
"""

from running import quick_start  # noqa: F401  # isort: skip
import ast
import re
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
from joblib import cpu_count
from nbclient import NotebookClient
from nbformat import NotebookNode

from running import kernels

ROOT = Path(__file__).resolve().parents[2]
SPEEDS = {"slower": 0.5, "faster": 1.25}  # as factors
_CHANGE_SPEED = """
import dataclasses
for _name, _value in list(globals().items()):
    if isinstance(_value, cn.Cell):
        globals()[_name] = dataclasses.replace(_value, speed={factor} * _value.speed)
"""


def _run(path: Path, cells: list[str]) -> list[NotebookNode]:
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(x) for x in cells])
    client = NotebookClient(notebook, timeout=1800, allow_errors=True, coalesce_streams=True)
    return client.execute(cwd=path.parent).cells


def _shown(cell: NotebookNode) -> list:
    return [
        output.get("text") or output.get("evalue") or output.data.get("image/png") or output.data
        for output in cell.outputs
        if output.get("name") != "stderr"
    ]


def _with_speed(first: str, factor: float) -> str:
    """The first cell, changed right after the statement that makes its last `Cell`."""
    end = max(x.end_lineno for x in ast.parse(first).body if "cn.Cell(" in ast.unparse(x))
    lines = first.splitlines()
    return "\n".join([*lines[:end], _CHANGE_SPEED.format(factor=factor), *lines[end:]])


def faults_of(path: Path, trial: str) -> Iterator[str]:
    """What goes wrong in the trial "again", or in one of `SPEEDS`."""
    sources = [x.source for x in nbformat.read(path, 4).cells if x.cell_type == "code"]
    if trial == "again":
        cells = _run(path, sources + sources[::-1])
        for number, (first, second) in enumerate(
            zip(cells, cells[::-1][: len(sources)], strict=False), 1
        ):
            if _shown(first) != _shown(second):
                yield f"cell {number} shows something else: {str(_shown(second))[:200]}"
        return
    cells = _run(path, [_with_speed(sources[0], SPEEDS[trial]), *sources[1:]])
    for number, cell in enumerate(cells, 1):
        for output in cell.outputs:
            text = output.get("data", {}).get("text/markdown", "")
            if output.output_type == "error":
                yield f"cell {number}: {output.ename}: {output.evalue}"
                return
            if re.search(r"\bnan\b", text):
                yield f"cell {number} shows NaN: {text[:200]}"


def main(paths: list[Path]) -> int:
    kernels.limit_blas_threads()
    kernels.keep_kernels_quiet()

    def report(path: Path, trial: str) -> bool:
        faults = list(faults_of(path, trial))
        print(f"{path.stem}, {trial}:", "\n  ".join(["", *faults]) or "ok", flush=True)
        return bool(faults)

    with ThreadPoolExecutor(cpu_count()) as pool:
        jobs = [pool.submit(report, path, trial) for path in paths for trial in ("again", *SPEEDS)]
        return sum(job.result() for job in jobs)


if __name__ == "__main__":
    chapters = [Path(name) for name in sys.argv[1:]] or sorted(ROOT.glob("book/*.ipynb"))
    sys.exit(main(chapters))
