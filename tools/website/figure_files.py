"""Under each caption, links to the figure itself, to its numbers and to its vector picture."""

import base64
import io
import json
import re
import zipfile
from itertools import pairwise
from pathlib import Path

from sphinx.application import Sphinx

from running.kernels import FIGURE_FILES
from website.cross_references import NUMBER, anchor_of

FOLDER = "figures"
_LINKS = {"table.csv": "Numbers (CSV)", "picture.svg": "Picture (SVG)"}


def unpacked(text: str) -> dict[str, bytes]:
    """The files of a figure's output. A notebook that JupyterLab has saved has none."""
    if not text:
        return {}
    with zipfile.ZipFile(io.BytesIO(base64.b64decode(text))) as archive:
        return {name: archive.read(name) for name in _LINKS if name in archive.namelist()}


def _publish(app: Sphinx, docname: str, source: list[str]) -> None:
    if Path(app.env.doc2path(docname)).suffix != ".ipynb":
        return
    notebook, folder = json.loads(source[0]), Path(app.outdir, FOLDER)
    for cell, caption in pairwise(notebook["cells"]):
        outputs = cell.get("outputs", [])
        packed = [each.get("data", {}).pop(FIGURE_FILES, "") for each in outputs]
        text = "".join(caption["source"])
        if not (label := re.match(rf"\*\*Figure ({NUMBER})\.\*\*", text)):
            continue
        anchor = anchor_of("figure", label[1])
        links = [f'<a href="#{anchor}">Permanent link</a>']
        for name, content in unpacked(next(filter(None, packed), "")).items():
            folder.mkdir(parents=True, exist_ok=True)
            (file := folder / f"{anchor}{Path(name).suffix}").write_bytes(content)
            address = f"{'../' * docname.count('/')}{FOLDER}/{file.name}"
            links.append(f'<a href="{address}" download>{_LINKS[name]}</a>')
        first, gap, rest = text.partition("\n\n")
        row = f'<span class="figure-links">{" · ".join(links)}</span>'
        caption["source"] = f"{first} {row}{gap}{rest}"
    source[0] = json.dumps(notebook)


def setup(app: Sphinx) -> None:
    app.connect("source-read", _publish, priority=600)  # after the outputs are chosen
