"""The targets that execute notebooks, with this project's own machinery around a toy book."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image

from running import fresh_outputs, notebooks
from testing.xdist_plugin import ON_THE_BOOK

pytestmark = pytest.mark.skipif(
    os.name != "posix" or not shutil.which("make"), reason="needs make and a POSIX shell"
)

ROOT = Path(__file__).parents[2]
MACHINERY = ["Makefile", "conftest.py", "pyproject.toml", "_config.yml", "book/references.bib"]
MACHINERY += ["book/_static/logo.svg", "book/_static/icon.svg"]
KERNEL = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
CHAPTER, CHECK = "book/01_toy.ipynb", "book/checks/drawing.ipynb"
CHECKPOINT = "book/checks/.ipynb_checkpoints/drawing-checkpoint.ipynb"
TOC = """
format: jb-book
root: book/intro
chapters: [glob: book/0*, glob: book/checks/*, file: book/reproduction]
"""

# The picture's shade of gray tells which execution drew it.
COUNT_AND_DRAW = """
import io, pathlib, IPython.display, PIL.Image
with open("executions", "ab") as log:
    log.write(b"x")
picture = PIL.Image.new("L", (1, 1), pathlib.Path("executions").stat().st_size)
picture.save(png := io.BytesIO(), "PNG")
IPython.display.Image(png.getvalue())
"""
JUDGE = """
from chemonotes.claims import POSITIVE
from chemonotes.book.scorecard import CLAIMS, Check
from chemonotes.book.verdicts import rule_on
effect, no_effect = ([Check("effect", size, POSITIVE)] for size in (1.0, 0.0))
for number in CLAIMS:
    display(rule_on(number, "Toys work.", effect, ("a broken toy", no_effect)))
"""
FRONT_PAGE_SHADE = 200
FRONT_PAGE = f"""
import pathlib, PIL.Image
picture = PIL.Image.new("L", (1, 1), {FRONT_PAGE_SHADE})
picture.save(pathlib.Path(__file__).parent / "_static" / "front.png")
"""
# matplotlib warns only if building its font cache is slow, but always logs that it has built one.
REPORT_FONT_CACHE = """
import logging
logging.basicConfig(level=logging.INFO)
import matplotlib.font_manager
"""
IN_ONE_PROCESS = {"PYTEST_XDIST_AUTO_NUM_WORKERS": "0"}  # each worker takes seconds to start
# It stands in for the tests of the pages.
PAGE_TEST = """
from running import fresh_outputs, notebooks
def test_all_notebooks_are_checked_by_now(request):
    root = request.config.rootpath
    for path in notebooks.find(root):
        fresh_outputs.read(root, request.config.getoption("outputs"), path)
"""
ENDLESS = """
import os, pathlib, time
pathlib.Path(f"{os.getpid()}.pid").touch()
time.sleep(1000)
"""


def new_project(root):
    for folder in ("book/_static", "book/checks/.ipynb_checkpoints", "tests/site", "tests/tooling"):
        (root / folder).mkdir(parents=True)
    for name in MACHINERY:
        shutil.copy(ROOT / name, root / name)
    shutil.copytree(ROOT / "tools", root / "tools")
    return root


def make(root, target, **variables):
    """Run a target with the Python of these tests, in place of a `.venv`."""
    programs = shlex.quote(str(Path(sys.executable).parent))
    command = ["make", "-o", "environment", "-o", "test-environment", target, f"BIN={programs}"]
    return subprocess.run(
        command,
        cwd=root,
        env=os.environ | {"PYTEST_ADDOPTS": "-rfE --assert=plain"} | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )


def write_chapter(path, *cells):
    title = new_markdown_cell("# Toy")
    nbformat.write(new_notebook(cells=[title, *cells], metadata=KERNEL), path)


def replace_in(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def verdict_cell(text="holds", metadata="holds", tags=()):
    """A cell that computes the verdict "holds", and has stored what the arguments say."""
    source = "display({'text/markdown': 'holds'}, metadata={'scorecard': 'holds'}, raw=True)"
    stored = new_output("display_data", {"text/markdown": text}, metadata={"scorecard": metadata})
    return new_code_cell(source, execution_count=1, outputs=[stored], metadata={"tags": list(tags)})


SOUND = {
    "unchanged": verdict_cell(),
    "first_use_of_matplotlib": new_code_cell(REPORT_FONT_CACHE, execution_count=1),
}
FAULTY = {
    "changed_text": verdict_cell(text="fails"),
    "changed_metadata": verdict_cell(metadata="fails"),
    "cleared": new_code_cell("print('holds')"),
    "outputs_removed": new_code_cell("print('holds')", execution_count=1),
    "tagged_to_be_ignored": verdict_cell(text="fails", tags=["nbval-ignore-output"]),
    "tagged_to_be_skipped": verdict_cell(text="fails", tags=["nbval-skip"]),
}


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """A book of sound and faulty chapters, and its `make test` on a machine with no font cache."""
    root = new_project(tmp_path_factory.mktemp("mixed"))
    for name, cell in (SOUND | FAULTY).items():
        chapter = root / "book" / f"{name}.ipynb"
        write_chapter(chapter, cell, new_code_cell("pass", execution_count=2))
        fresh_outputs.write(
            root, "checked", chapter, nbformat.read(chapter, 4)
        )  # as if it had once passed
    write_chapter(root / CHECKPOINT, new_code_cell("1 / 0"))
    return root, make(root, "test", MPLCONFIGDIR=str(root / "matplotlib"), **IN_ONE_PROCESS)


@pytest.mark.parametrize("name", FAULTY)
def test_a_changed_or_unchecked_verdict_fails_and_is_not_kept(name, mixed):
    root, run = mixed
    assert run.returncode != 0
    assert f"FAILED book/{name}.ipynb::Cell 0" in run.stdout
    with pytest.raises(FileNotFoundError, match="no checked outputs"):
        fresh_outputs.read(root, "checked", root / "book" / f"{name}.ipynb")


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_chapter_passes_and_is_kept(name, mixed):
    root, run = mixed
    assert f"FAILED book/{name}.ipynb" not in run.stdout, run.stdout
    assert fresh_outputs.read(root, "checked", root / "book" / f"{name}.ipynb")


def test_the_checkpoints_of_jupyterlab_are_no_notebooks_of_the_book(mixed):
    root, run = mixed
    assert {path.stem for path in notebooks.find(root)} == {*SOUND, *FAULTY}
    assert CHECKPOINT not in run.stdout


def test_a_book_with_a_failed_chapter_is_not_rendered(mixed):
    root, _ = mixed
    run = make(root, "checked-html")
    assert run.returncode != 0 and "has no checked outputs" in run.stdout
    assert not (root / "_build" / "html").exists()


def test_a_chapter_edited_since_its_check_is_refused(tmp_path):
    write_chapter(chapter := tmp_path / "chapter.ipynb", verdict_cell())
    fresh_outputs.write(tmp_path, "checked", chapter, nbformat.read(chapter, 4))
    replace_in(chapter, "# Toy", "# Another toy")
    with pytest.raises(ValueError, match="has changed since"):
        fresh_outputs.read(tmp_path, "checked", chapter)


@pytest.fixture(scope="module")
def refreshed(tmp_path_factory):
    """A book of one chapter and one check, executed once to store its outputs."""
    root = new_project(tmp_path_factory.mktemp("refreshed"))
    files = {
        "_toc.yml": TOC,
        "book/intro.md": "# Front\n\n![Front](_static/front.png)\n",
        "book/reproduction.md": "# Scorecard\n\n## Claims\n\n<!-- claims -->\n",
        "book/front_page.py": FRONT_PAGE,
        "tests/site/test_pages.py": PAGE_TEST,
    }
    for name, text in files.items():
        (root / name).write_text(text, encoding="utf-8")
    # The second cell needs the first one's kernel.
    write_chapter(root / CHECK, *map(new_code_cell, [COUNT_AND_DRAW, "picture.size"]))
    write_chapter(root / CHAPTER, new_code_cell(JUDGE))
    assert (run := make(root, "refresh")).returncode == 0, run.stdout
    return root


@pytest.fixture(scope="module", params=["checked-html", "book"], ids=["ci", "book"])
def published(request, refreshed, tmp_path_factory):
    """A copy of that book, after CI's steps or after `make book`."""
    root = shutil.copytree(refreshed, tmp_path_factory.mktemp("published") / "copy")
    if request.param == "checked-html":
        assert (run := make(root, "test")).returncode == 0, run.stdout
        run = make(root, "test-site", OUTPUTS="checked", **IN_ONE_PROCESS)
        assert run.returncode == 0 and "1 passed" in run.stdout, run.stdout

    # Spoil what is stored, so that it would show wherever it reached a page.
    replace_in(root / CHAPTER, "reproduced", "spoilt")
    Image.new("L", (1, 1), 0).save(root / "book" / "_static" / "front.png")
    assert (run := make(root, request.param)).returncode == 0, run.stdout
    assert "spoilt" in (root / CHAPTER).read_text(encoding="utf-8")
    return root


def test_testing_and_rendering_execute_a_notebook_once(published):
    assert (published / "book/checks/executions").read_bytes() == b"xx"  # one is the refresh


def test_the_published_pictures_are_the_fresh_ones(published):
    shades = set()
    for path in (published / "_build" / "html" / "_images").iterdir():
        with Image.open(path) as picture:
            shades.add(picture.getpixel((0, 0)))
    second_execution = 2
    assert shades == {second_execution, FRONT_PAGE_SHADE}


@pytest.mark.parametrize(
    "page", ["book/01_toy.html", "book/reproduction.html", f"_sources/{CHAPTER}"]
)
def test_the_published_verdicts_are_the_fresh_ones(page, published):
    text = (published / "_build" / "html" / page).read_text(encoding="utf-8")
    assert "reproduced" in text and "spoilt" not in text


def test_a_failed_notebook_is_named_and_left_as_it_was_while_others_are_refreshed(tmp_path):
    root = new_project(tmp_path)
    write_chapter(root / CHAPTER, new_code_cell("6 * 7"))
    write_chapter(root / CHECK, new_code_cell("1 / 0"))
    before = (root / CHECK).read_bytes()
    run = make(root, "refresh", CHAPTERS=f"{CHAPTER} {CHECK}")
    assert run.returncode != 0 and "ZeroDivisionError" in run.stdout
    assert f"Failed: {Path(CHECK).name}\n" in run.stdout and (root / CHECK).read_bytes() == before
    assert nbformat.read(root / CHAPTER, 4).cells[1].outputs[0].data == {"text/plain": "42"}


@pytest.mark.skipif(os.cpu_count() == 1, reason="one core executes one notebook at a time")
def test_notebooks_run_side_by_side_until_ctrl_c_ends_their_kernels(tmp_path):
    root = new_project(tmp_path)
    for name in "ab":
        write_chapter(root / "book" / f"{name}.ipynb", new_code_cell(ENDLESS))
    # In a background job, a child would otherwise inherit that Ctrl-C is ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    run = subprocess.Popen([sys.executable, root / "tools" / "refresh.py"])
    signal.signal(signal.SIGINT, previous)
    try:
        deadline = time.monotonic() + 120
        while len(kernels := list(root.glob("book/*.pid"))) < 2:
            assert time.monotonic() < deadline and run.poll() is None
            time.sleep(0.05)
        run.send_signal(signal.SIGINT)
        assert run.wait(120) != 0
    finally:
        run.kill()
    for kernel in kernels:
        with pytest.raises(ProcessLookupError):
            os.kill(int(kernel.stem), 0)


def test_the_tests_that_need_the_built_book_share_one_process():
    for path in ROOT.glob("tests/site/test_*.py"):
        needs_it = re.search(r"^def .*\bsite\b.*:$", path.read_text("utf-8"), re.MULTILINE)
        assert bool(ON_THE_BOOK.match(f"tests/site/{path.name}")) == bool(needs_it), path.name


def test_notebooks_start_in_the_order_of_their_last_times(tmp_path):
    short, long, new = paths = [tmp_path / name for name in "cba"]
    notebooks.note_time(tmp_path, short, 9)
    notebooks.note_time(tmp_path, long, 10)
    assert notebooks.longest_first(tmp_path, paths) == [new, long, short]
