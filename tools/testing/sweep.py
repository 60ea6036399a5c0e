"""Try each chapter as a reader would: `make sweep`, or `make sweep CHAPTERS=book/01_*.ipynb`.

After a full run every cell runs again, from the last to the first, and must show what it showed.
Then all values that the first cell offers are drawn at random, together, and the chapter must show
no error and no NaN. A failure prints its first cell.
"""

from running import quick_start  # noqa: F401  # isort: skip
import argparse
import random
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
from testing.offers import drawn

ROOT = Path(__file__).resolve().parents[2]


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


def faults_of(path: Path, seed: int | None, keep: Path | None = None) -> Iterator[str]:
    """What goes wrong with values drawn from `seed`, or for None when the cells run again."""
    sources = [x.source for x in nbformat.read(path, 4).cells if x.cell_type == "code"]
    if seed is None:
        cells = _run(path, sources + sources[::-1])
        for number, (first, second) in enumerate(
            zip(cells, cells[::-1][: len(sources)], strict=False), 1
        ):
            if _shown(first) != _shown(second):
                yield f"cell {number} shows something else: {str(_shown(second))[:200]}"
        return
    first = drawn(sources[0], random.Random(f"{path.stem} {seed}"))
    cells = _run(path, [first, *sources[1:]])
    if keep:
        nbformat.write(nbformat.v4.new_notebook(cells=cells), keep / f"{path.stem}_{seed}.ipynb")
    for number, cell in enumerate(cells, 1):
        for output in cell.outputs:
            text = output.get("data", {}).get("text/markdown", "")
            if output.output_type == "error" or re.search(r"\bnan\b", text):
                yield f"cell {number}: {output.get('ename', 'NaN')}: {output.get('evalue', text)}"
                yield first[first.index("# Change ") :]
                return


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chapters", nargs="*", type=Path)
    parser.add_argument(
        "--seeds", nargs="+", type=int, help="only these draws; else three new ones"
    )
    parser.add_argument("--keep", type=Path, help="a folder for the executed draws")
    options = parser.parse_args()
    seeds = options.seeds or [None, *random.sample(range(10_000), 3)]
    kernels.limit_blas_threads()
    kernels.keep_kernels_quiet()

    def report(path: Path, seed: int | None) -> bool:
        faults = list(faults_of(path, seed, options.keep))
        trial = "run again" if seed is None else f"seed {seed}"
        print(f"{path.stem}, {trial}:", "\n  ".join(["", *faults]) or "ok", flush=True)
        return bool(faults)

    paths = options.chapters or sorted(ROOT.glob("book/*.ipynb"))
    with ThreadPoolExecutor(cpu_count()) as pool:
        jobs = [pool.submit(report, path, seed) for path in paths for seed in seeds]
        return sum(job.result() for job in jobs)


if __name__ == "__main__":
    sys.exit(main())
