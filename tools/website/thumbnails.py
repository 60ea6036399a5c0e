"""The chapters' figures that the front page shows, taken from their stored outputs."""

import base64
import re
from itertools import pairwise
from pathlib import Path

import nbformat


def wanted(book: Path) -> dict[Path, bytes]:
    """The picture that each `thumbnails/figure-N-M.png` of the front page should hold."""
    front = book / "intro.md"
    text = front.read_text("utf-8") if front.exists() else ""
    pictures = {}
    for name, chapter, number in re.findall(r"(thumbnails/figure-(\d+)-(\d+)\.png)", text):
        (path,) = book.glob(f"{int(chapter):02}_*.ipynb")
        for cell, caption in pairwise(nbformat.read(path, 4).cells):
            if caption.source.startswith(f"**Figure {chapter}.{number}.**"):
                pictures[book / name] = base64.b64decode(cell.outputs[-1].data["image/png"])
    return pictures
