"""A chapter and the ZIP file, both downloaded from the site, run in a new environment.

The chapter's own note installs the module there, with pip. To save minutes of downloading, the
libraries are linked in from this environment: only those that the note and the module ask for.
"""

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

ROOT = Path(__file__).parents[2]
CHAPTER = "book/03_noise_zone"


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


def sentences(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return [x.data["text/markdown"] for x in outputs if "text/markdown" in x.get("data", {})]


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links")
def test_a_downloaded_chapter_runs_with_the_zip_file(browser, site, tmp_path, monkeypatch):
    download(browser, f"{site[1]}{CHAPTER}.html", tmp_path)
    chapter = nbformat.read(next(tmp_path.glob("*.ipynb")), as_version=4)
    published = sentences(chapter)
    install = re.search(r"`(%pip install [^`]+)`", chapter.cells[1].source)[1]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    named = [word for word in install.split()[2:] if ".zip" not in word]
    new_environment(tmp_path / "env", ["pip", "ipykernel", *project["dependencies"], *named])
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "env"))

    is_new = "import sys, chemonotes; assert chemonotes.__file__.startswith(sys.prefix)"
    chapter.cells[2:2] = [new_code_cell(install), new_code_cell(is_new)]
    try:
        NotebookClient(chapter, kernel_name="new", timeout=900).execute(cwd=tmp_path)
    except CellExecutionError:
        said = "".join(output.get("text", "") for output in chapter.cells[2].outputs)
        print(said)
        if "No matching distribution found for setuptools" in said:
            give_up = pytest.fail if os.environ.get("REQUIRE_INDEX") else pytest.skip
            give_up("pip cannot reach a package index for setuptools, which builds the module")
        raise
    assert sentences(chapter) == published != []
