"""Execute notebooks in place: `python tools/refresh.py [NOTEBOOK ...]`, by default all of them."""

from running import quick_start  # noqa: F401  # isort: skip
import sys
from pathlib import Path

import nbformat

from running import notebooks
from running.execution import execute_all
from website import stored_pages, thumbnails

ROOT = Path(__file__).resolve().parents[1]

if __name__ == "__main__":
    paths = [Path(name) for name in sys.argv[1:]] or notebooks.find(ROOT)
    execute_all(ROOT, paths, lambda path, notebook: nbformat.write(notebook, path))
    for page, text in stored_pages.filled(ROOT / "book").items():
        page.write_text(text, "utf-8")
    for picture, content in thumbnails.wanted(ROOT / "book").items():
        picture.write_bytes(content)
