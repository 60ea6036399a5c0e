"""Execute notebooks in place: `python tools/refresh.py [NOTEBOOK ...]`, by default all of them."""

import quick_start  # noqa: F401  # isort: skip
import sys
from pathlib import Path

import nbformat

import notebooks
from execution import execute_all

ROOT = Path(__file__).resolve().parents[1]

if __name__ == "__main__":
    paths = [Path(name) for name in sys.argv[1:]] or notebooks.find(ROOT)
    execute_all(ROOT, paths, lambda path, notebook: nbformat.write(notebook, path))
