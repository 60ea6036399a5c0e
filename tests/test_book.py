"""The notebooks as files. nbval runs them, but would pass a cell that was never executed."""

import html
import re
from itertools import pairwise
from pathlib import Path

import nbformat
import pytest
from markdown_it import MarkdownIt

from chemonotes import __version__
from chemonotes.claims import Markup, Table
from website import figure_files, thumbnails

ROOT = Path(__file__).parents[1]
CHAPTERS, CHECKS = sorted(ROOT.glob("book/*.ipynb")), sorted(ROOT.glob("book/checks/*.ipynb"))
each_notebook = pytest.mark.parametrize("path", CHAPTERS + CHECKS, ids=lambda path: path.stem)
each_chapter = pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)


def cells_of(path):
    return nbformat.read(path, as_version=4).cells


def shows(cell, mime):
    return any(mime in output.get("data", {}) for output in cell.get("outputs", []))


@each_notebook
def test_every_cell_ran_in_order_and_without_complaint(path):
    code = [cell for cell in cells_of(path) if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    outputs = [output for cell in code for output in cell.outputs]
    assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]


@each_notebook
def test_a_notebook_says_how_to_install_before_its_first_import(path):
    cells = cells_of(path)
    first_code = [cell.cell_type for cell in cells].index("code")
    assert "%pip install" in cells[first_code - 1].source


@each_notebook
def test_every_figure_has_alt_text_and_a_numbered_caption(path):
    cells, numbers = cells_of(path), []
    for cell, following in pairwise(cells):
        if shows(cell, "image/png"):
            assert len(cell.metadata["mystnb"]["image"]["alt"]) > 30
            numbers += re.findall(r"^\*\*Figure (\w+\.\d+)\.\*\*", following.source) or [None]
    label = re.match(r"# (\w+)\. ", cells[0].source)[1]
    assert numbers == [f"{label}.{i + 1}" for i in range(len(numbers))]
    assert numbers or path in CHECKS


@each_notebook
def test_every_figure_with_data_axes_hands_over_its_table(path):
    lacking = []
    for cell, caption in pairwise(cells_of(path)):
        if shows(cell, "image/png"):
            files = figure_files.files_of(cell)
            has_axes = re.search(rb'id="[xy]tick_', files[figure_files.PICTURE])
            if has_axes and len(files.get(figure_files.TABLE, b"").splitlines()) < 2:
                lacking.append(caption.source[:16])
    assert lacking == [], "end these in plots.show(table), and run `make refresh`"


def test_a_table_shows_its_text_as_written_unless_it_is_markup():
    texts = ["a | b", "<b>", "*x* _y_ ~~z~~", "`c` \\", "[a](b)", "&amp;"]
    table = Table(texts, [texts, [Markup("**yes**"), "two\nlines", -1, "", "", ""]])
    page = MarkdownIt().enable(["table", "strikethrough"]).render(table.text)
    entries = re.findall(r"<t[hd] .*?>(.*)</t[hd]>", page)
    assert entries[:12] == 2 * [html.escape(text) for text in texts]
    assert entries[12:15] == ["<strong>yes</strong>", "two lines", "-1"]


@each_notebook
def test_no_table_shows_markdown_that_was_meant_to_act(path):
    outputs = [o for cell in cells_of(path) for o in cell.get("outputs", [])]
    text = "\n".join(output.get("data", {}).get("text/markdown", "") for output in outputs)
    escaped = re.findall(r"^\|.*?(\\[*`$].*?\\[*`$]|\\\]\(|\\<br>)", text, re.MULTILINE)
    assert escaped == [], "wrap the entry in claims.Markup"


@each_notebook
def test_the_text_is_plain_markdown(path):
    text = "\n".join(cell.source for cell in cells_of(path) if cell.cell_type == "markdown")
    assert not re.search(r"```\{|\{\w+\}`", text), "JupyterLab would show a directive as raw text"


@each_chapter
def test_a_chapter_leaves_the_audit_to_the_checks_and_ends_with_solved_exercises(path):
    cells = cells_of(path)
    kinds = {key for c in cells for o in c.get("outputs", []) for key in o.get("metadata", {})}
    assert not kinds & {"scorecard", "verdict"}
    text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    comparison = text.split("## Comparison with the paper")[1].split("## Exercises")[0]
    assert re.search(r"\]\((checks/|reproduction)", comparison)
    assert text.count("**Exercise ") == text.count("<summary>Solution</summary>") > 0


@each_chapter
def test_no_two_folded_cells_stand_in_a_row(path):
    folded = ["hide" in str(cell.metadata.get("tags")) for cell in cells_of(path)]
    assert not [index for index, pair in enumerate(pairwise(folded)) if all(pair)]


def test_each_symbol_leads_to_an_equation_that_holds_it_or_to_a_passage():
    text = "\n".join(cell.source for path in CHAPTERS for cell in cells_of(path))
    tags = ((re.search(r"\\tag\{(.*?)\}", tex), tex) for tex in text.split("$$"))
    equations = {tag[1]: tex for tag, tex in tags if tag}
    page = (ROOT / "book" / "reference" / "symbols.md").read_text(encoding="utf-8")
    _, *rows = re.findall(r"^\| (.*?) \|.*\| (.*) \|$", page, re.MULTILINE)
    assert len(rows) > 40
    for symbols, place in rows:
        assert re.search(r"(Eq\.|Exercise) \d|\.ipynb#", place), symbols
        for number in re.findall(r"Eq\. (\S+)", place):
            letters = symbols.replace("$", "").split(", ")
            assert any(each in equations[number] for each in letters), (symbols, number)


def test_the_table_of_the_readme_is_that_of_chapter_7():
    outputs = [o for cell in cells_of(CHAPTERS[6]) for o in cell.get("outputs", [])]
    texts = [output.get("data", {}).get("text/markdown", "") for output in outputs]
    (table,) = (text for text in texts if text.startswith("| Strategy | V in"))
    assert f"\n\n{table}\n\n" in (ROOT / "README.md").read_text(encoding="utf-8")


def test_the_version_is_the_same_everywhere():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"version {__version__}" in (ROOT / "book" / "intro.md").read_text(encoding="utf-8")


def test_the_front_page_shows_five_figures_as_their_chapters_do():
    stored = {path: path.read_bytes() for path in (ROOT / "book" / "thumbnails").iterdir()}
    assert len(stored) == 5 and stored == thumbnails.wanted(ROOT / "book")
