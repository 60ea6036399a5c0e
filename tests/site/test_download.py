"""A chapter and the ZIP file, both downloaded from the site, run in a new environment.

The chapter's own note installs the module there, with pip. To save minutes of downloading, the
libraries are linked in from this environment: only those that the note and the module ask for.
The chapter runs as far as its first simulated result, since each kind of simulation must compile.
"""

import ast
import json
import os
import re
import sysconfig
import tomllib
import venv
from importlib.metadata import distribution
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat.v4 import new_code_cell
from packaging.requirements import Requirement

from running import notebooks

ROOT = Path(__file__).parents[2]
CHAPTER = "book/01_signaling"
EVERY_FILE = f"""
from pathlib import Path
source, installed = Path({str(ROOT / "chemonotes")!r}), Path(chemonotes.__file__).parent
files = [x for x in source.rglob("*.*") if x.suffix in (".py", ".json")]
lost = [x for x in files if not (installed / x.relative_to(source)).exists()]
assert not lost, lost
"""


def installed_for(requirements):
    """The installed distributions that `requirements` need, directly or not."""
    found, waiting = {}, [Requirement(text) for text in requirements]
    while waiting:
        wanted = waiting.pop()
        if str(wanted) not in found:
            found[str(wanted)] = package = distribution(wanted.name)
            extras = [{"extra": extra} for extra in ("", *wanted.extras)]
            needs = map(Requirement, package.requires or [])
            waiting += [x for x in needs if not x.marker or any(map(x.marker.evaluate, extras))]
    return found.values()


def new_environment(folder, requirements):
    """Make one that has `requirements`, and a kernel named "new"."""
    venv.create(folder, symlinks=True)
    libraries = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
    for package in installed_for(requirements):
        for top in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
            if not (libraries / top).exists():
                (libraries / top).symlink_to(package.locate_file(top))
    command = [str(folder / "bin/python"), "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    kernel = {"argv": command, "display_name": "new", "language": "python"}
    (folder / "kernels/new").mkdir(parents=True)
    (folder / "kernels/new/kernel.json").write_text(json.dumps(kernel), encoding="utf-8")


def download(browser, address, folder):
    """Take the chapter and the ZIP file from the page's menu of downloads."""
    with browser.new_page(java_script_enabled=False) as page:
        page.goto(address)
        for ending in (".ipynb", "chemonotes.zip"):
            link = page.locator(f".dropdown-download-buttons a[href$='{ending}']")
            url = link.evaluate("link => link.href")
            (folder / url.rsplit("/", 1)[1]).write_bytes(page.request.get(url).body())


def imports_of_the_book():
    cells = [cell for path in notebooks.find(ROOT) for cell in nbformat.read(path, 4).cells]
    trees = (ast.parse(cell.source) for cell in cells if cell.cell_type == "code")
    found = (x for tree in trees for x in tree.body if isinstance(x, ast.Import | ast.ImportFrom))
    return "\n".join(sorted(set(map(ast.unparse, found))))


def sentences(cells):
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    return [x.data["text/markdown"] for x in outputs if "text/markdown" in x.get("data", {})]


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links")
def test_a_downloaded_chapter_runs_with_the_zip_file(browser, site, tmp_path, monkeypatch):
    download(browser, f"{site[1]}{CHAPTER}.html", tmp_path)
    chapter = nbformat.read(next(tmp_path.glob("*.ipynb")), as_version=4)
    first = next(k for k, cell in enumerate(chapter.cells) if "cn.simulate(" in cell.source)
    last = next(k for k in range(first, len(chapter.cells)) if sentences([chapter.cells[k]]))
    del chapter.cells[last + 1 :]
    published = sentences(chapter.cells)
    install = re.search(r"`(%pip install [^`]+)`", chapter.cells[1].source)[1]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    named = [word for word in install.split()[2:] if ".zip" not in word]
    new_environment(tmp_path / "env", ["pip", "ipykernel", *project["dependencies"], *named])
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "env"))

    is_new = "import sys, chemonotes; assert chemonotes.__file__.startswith(sys.prefix)"
    chapter.cells[2:2] = [new_code_cell(install), new_code_cell(is_new)]
    chapter.cells += [new_code_cell(imports_of_the_book()), new_code_cell(EVERY_FILE)]
    try:
        NotebookClient(chapter, kernel_name="new", timeout=900).execute(cwd=tmp_path)
    except CellExecutionError:
        said = "".join(output.get("text", "") for output in chapter.cells[2].outputs)
        print(said)
        if "No matching distribution found for setuptools" in said:
            give_up = pytest.fail if os.environ.get("REQUIRE_INDEX") else pytest.skip
            give_up("pip cannot reach a package index for setuptools, which builds the module")
        raise
    assert sentences(chapter.cells) == published != []
