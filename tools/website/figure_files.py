"""Under each caption, links to the figure itself, to its table and to its vector picture."""

import base64
import csv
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
TABLE, PICTURE = "table.csv", "picture.svg"
_LINKS = {TABLE: "Numbers (CSV)", PICTURE: "Picture (SVG)"}
# What a spreadsheet would compute. A number with a sign is no formula.
_FORMULA = re.compile(r"(?![-+]([\d.]+(e[-+]\d+)?|inf)\Z)\s*[-+=@]")


def files_of(cell: dict) -> dict[str, bytes]:
    """Those of a cell's figure. A notebook that JupyterLab has saved has none."""
    for output in cell.get("outputs", []):
        if text := output.get("data", {}).get(FIGURE_FILES):
            with zipfile.ZipFile(io.BytesIO(base64.b64decode(text))) as archive:
                return {name: archive.read(name) for name in _LINKS if name in archive.namelist()}
    return {}


def citable(table: bytes, source: str) -> bytes:
    """The table with its source in a last column, since a line of comment would trip up readers."""
    header, *rows = csv.reader(io.StringIO(table.decode(), newline=""))
    writer = csv.writer(text := io.StringIO())
    for row in [[*header, "cite as"], *([*row, source] for row in rows)]:
        writer.writerow(f"'{entry}" if _FORMULA.match(entry) else entry for entry in row)
    return text.getvalue().encode("utf-8-sig")  # without that mark, Excel garbles µ and Ψ


def _publish(app: Sphinx, docname: str, source: list[str]) -> None:
    if Path(app.env.doc2path(docname)).suffix != ".ipynb":
        return
    notebook, folder = json.loads(source[0]), Path(app.outdir, FOLDER)
    edition = app.config.html_theme_options["extra_footer"]
    for cell, caption in pairwise(notebook["cells"]):
        files, text = files_of(cell), "".join(caption["source"])
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(FIGURE_FILES, None)
        if not (label := re.match(rf"\*\*Figure ({NUMBER})\.\*\*", text)):
            continue
        if TABLE in files:
            files[TABLE] = citable(files[TABLE], f"Figure {label[1]} of {edition}")
        anchor = anchor_of("figure", label[1])
        links = [f'<a href="#{anchor}">Permanent link</a>']
        for name, content in files.items():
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
