"""The live figures and the folded answers in a real JupyterLab, on loopback."""

import json
import os
import secrets
import subprocess
import sys
import time
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook
from playwright.sync_api import TimeoutError as Timeout
from playwright.sync_api import expect

from chemonotes import plots
from chemonotes.plots import live
from chemonotes.plots.answers import FOLD
from running import notebooks

ROOT = Path(__file__).parents[2]
CELLS = [cell for path in notebooks.find(ROOT) for cell in nbformat.read(path, 4).cells]
LIVE_CELLS = {
    tag.removeprefix("live-"): cell
    for cell in CELLS
    for tag in cell.metadata.get("tags", [])
    if tag.startswith("live-")
}
KERNEL = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
FOLDED = {"outputs_hidden": True, "source_hidden": True}
OPTIONS = [
    "--no-browser",
    "--allow-root",
    "--ip=127.0.0.1",
    "--port=0",
    "--LabApp.extension_manager=readonly",  # the others would ask the network
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--ServerApp.jpserver_extensions=jupyter_lsp=False",
]
LONG_WORK = """
import time
from chemonotes.progress import Progress
with Progress(total=3, delay=0, disable=False) as bar:
    time.sleep(0.3)
    bar.update()
"""
PATIENCE = 180_000  # ms, enough to compile the simulator


def figure_cell(name):
    imports = "import matplotlib.pyplot as plt; from chemonotes import plots"
    return new_code_cell(f"{imports}\nplt.subplots(figsize=(2, 1))\nplots.show_live({name!r})")


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """The address of a notebook with an answer, each live figure, and one that has no script."""
    folder, token = tmp_path_factory.mktemp("lab"), secrets.token_hex()
    solution = "# Solution\nfrom chemonotes import plots\nplots.show_answer(f'It is {6 * 7} mm.')"
    cells = [new_code_cell(solution, metadata={"jupyter": FOLDED})]
    cells += map(figure_cell, [*LIVE_CELLS, "missing"])
    cells[-1].source = LONG_WORK + cells[-1].source
    nbformat.write(new_notebook(cells=cells, metadata=KERNEL), folder / "live.ipynb")
    private = {f"JUPYTER_{x}_DIR": str(folder / x) for x in ("CONFIG", "DATA", "RUNTIME")}
    command = [sys.executable, "-m", "jupyterlab", *OPTIONS]
    server = subprocess.Popen(
        command, cwd=folder, env=os.environ | private | {"JUPYTER_TOKEN": token}
    )
    try:
        deadline = time.monotonic() + PATIENCE / 1000
        # The server writes this page after the file that tells its port.
        while not list(folder.glob("RUNTIME/jpserver-*-open.html")):
            assert server.poll() is None and time.monotonic() < deadline
            time.sleep(0.1)
        port = json.loads(next(folder.glob("RUNTIME/jpserver-*.json")).read_bytes())["port"]
        yield f"http://127.0.0.1:{port}/doc/tree/live.ipynb?token={token}"
    finally:
        server.terminate()
        server.wait()


def starts_to_run(page):
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
    try:
        page.locator(".jp-OutputArea-child").first.wait_for(state="attached", timeout=20_000)
    except Timeout:
        return False
    return True


@pytest.fixture(scope="module")
def page(browser, lab):
    """That notebook, after "Run All Cells"."""
    with browser.new_page(viewport={"width": 1100, "height": 900}, reduced_motion="reduce") as page:
        page.goto(lab)
        page.get_by_text("| Idle").wait_for(timeout=PATIENCE)
        # JupyterLab can report an idle kernel too early, and then drops the request.
        assert any(starts_to_run(page) for _ in range(6))
        last = page.locator(f".jp-Cell[data-windowed-list-index='{len(LIVE_CELLS) + 1}'] img")
        last.wait_for(state="attached", timeout=PATIENCE)
        page.get_by_text("| Idle").wait_for(timeout=PATIENCE)
        yield page


def cell_at(page, index):
    cell = page.locator(f".jp-Cell[data-windowed-list-index='{index}']")
    cell.scroll_into_view_if_needed()
    return cell


@pytest.mark.parametrize("name", LIVE_CELLS)
def test_a_live_figure_responds_and_hides_no_result(name, page):
    cell = cell_at(page, 1 + list(LIVE_CELLS).index(name))
    expect(cell.locator("iframe.mounted")).to_be_visible(timeout=30_000)
    expect(cell.locator("img")).to_be_visible()
    figure = cell.frame_locator("iframe").locator(".live")
    assert figure.bounding_box()["height"] <= cell.locator("iframe").bounding_box()["height"]
    pixels = "[...figure.querySelectorAll('canvas')].map(x => x.toDataURL()).join()"
    figure.evaluate(f"figure => {{ figure.before = {pixels} }}")
    if (sliders := figure.locator("input[type=range]:visible")).count():
        sliders.first.press("ArrowRight")
    else:
        figure.get_by_role("button", name="Start").click()
    has_changed = f"""async figure => {{
        for (let frame = 0; frame < 100; frame++) {{
            if (figure.before != {pixels}) return true;
            await new Promise(requestAnimationFrame);
        }}
    }}"""
    assert figure.evaluate(has_changed)


def test_a_figure_without_its_script_stays_static_and_a_progress_bar_leaves_no_trace(page):
    cell = cell_at(page, len(LIVE_CELLS) + 1)
    expect(cell.locator("img")).to_be_visible()
    expect(cell.locator("iframe, [data-mime-type$=stderr], pre")).to_have_count(0)


def test_an_answer_stays_folded_when_its_cell_runs(page):
    cell = cell_at(page, 0)
    expect(cell.get_by_text("It is 42 mm.")).to_be_hidden()
    cell.locator("summary").click()
    expect(cell.get_by_text("It is 42 mm.")).to_be_visible()


def test_a_program_that_executes_the_cell_gets_the_picture_alone():
    notebook = new_notebook(cells=[figure_cell("steer")], metadata=KERNEL)
    (output,) = NotebookClient(notebook).execute().cells[0].outputs
    assert set(output.data) == {"image/png", "text/plain"}


def test_the_module_without_the_book_shows_the_picture_alone(monkeypatch, tmp_path, capsys):
    shown = []
    monkeypatch.setattr(plt, "show", lambda: shown.append("picture"))
    monkeypatch.setattr(live, "_has_reader", lambda: True)
    monkeypatch.setattr(live, "_STATIC", tmp_path)
    plots.show_live("steer")
    assert shown == ["picture"] and capsys.readouterr() == ("", "")


def test_each_live_cell_of_the_book_shows_the_figure_of_its_tag():
    assert LIVE_CELLS
    for name, cell in LIVE_CELLS.items():
        assert f'plots.show_live("{name}"' in cell.source


def test_no_folded_cell_of_the_book_gives_its_solution_away():
    """JupyterLab shows the first line of a folded source."""

    def is_discreet(cell):
        answers = [output.get("data", {}).get("text/markdown", "") for output in cell.outputs]
        is_folded = cell.metadata.get("jupyter") == FOLDED and cell.source.startswith(
            "# Solution\n"
        )
        return is_folded and all(answer.startswith(FOLD) for answer in answers)

    solutions = [cell for cell in CELLS if "hide-cell" in cell.metadata.get("tags", [])]
    assert solutions and [cell.source[:60] for cell in solutions if not is_discreet(cell)] == []
