"""A figure's table, from its cell to the file that a reader opens."""

import codecs
import io
import re

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from chemonotes import __version__
from running.execution import execute_all
from website.figure_files import PICTURE, TABLE, citable, files_of

COLUMNS = {
    "=label": ["=1+1", "-1+2", "+A1", "@SUM(A1)", " =1", 'a, "b"\nc', "Ψ = 0"],
    "V (µm³)": [-1.5, -2e-9, -3e20, -float("inf"), 0.123456, 6.0, 7.0],
}
CELL = f"""
from math import inf
import matplotlib.pyplot as plt, pandas as pd
from chemonotes import plots
plt.plot([1, 2])
plots.show(pd.DataFrame({COLUMNS}))
"""


def test_a_table_arrives_with_its_numbers_and_its_source_and_no_formula(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONSTARTUP", "")  # so that later tests get it back as it was
    nbformat.write(new_notebook(cells=[new_code_cell(CELL)]), path := tmp_path / "toy.ipynb")
    files = {}
    execute_all(tmp_path, [path], lambda _, notebook: files.update(files_of(notebook.cells[0])))
    assert b"<svg" in files[PICTURE]
    published = citable(files[TABLE], "Figure 1.10, commit abc")
    assert published.startswith(codecs.BOM_UTF8)
    assert pd.read_csv(io.BytesIO(published)).to_dict("list") == {
        "'=label": ["'=1+1", "'-1+2", "'+A1", "'@SUM(A1)", "' =1", 'a, "b"\nc', "Ψ = 0"],
        "V (µm³)": COLUMNS["V (µm³)"],
        "cite as": 7 * ["Figure 1.10, commit abc"],
    }


def test_each_table_on_the_site_is_linked_and_names_its_figure_version_and_commit(site):
    pages = "".join(path.read_text("utf-8") for path in (site[0] / "book").rglob("*.html"))
    assert (paths := list(site[0].glob("figures/*.csv")))
    for path in paths:
        assert f'figures/{path.name}" download' in pages
        (source,) = set(pd.read_csv(path)["cite as"])
        number = path.stem.removeprefix("figure-").replace("-", ".").upper()
        assert re.match(rf"Figure {number} of chemonotes {__version__}, commit \w+", source)


@pytest.mark.parametrize("label", ["Permanent link", "Picture (SVG)"])
def test_each_figure_of_a_notebook_has_its_links(label, site):
    pages = [path.read_text("utf-8") for path in (site[0] / "book").glob("[01]*.html")]
    assert [page.count(label) for page in pages] == [x.count('"figure-caption"') for x in pages]
