"""Close the gaps in nbval's comparison, and keep the outputs of each notebook that passes.

By itself nbval passes a cleared cell, and ignores the metadata of outputs, where the verdicts are.
Figures are not compared, since their last digits may depend on the machine.
The fresh ones are kept.
"""

import difflib
import json
from collections.abc import Generator

import nbformat
import pytest
from nbformat import NotebookNode
from nbval.plugin import IPyNbCell, IPyNbFile

from running import fresh_outputs, notebooks
from running.kernels import FIGURE_FILES, keep_figure_files, keep_kernels_quiet

# The outputs of a notebook's cells that have passed, by the number of the code cell.
PASSED = pytest.StashKey[dict[int, list[NotebookNode]]]()


def _metadata_lines(outputs: list[NotebookNode]) -> list[str]:
    """The outputs' metadata as lines of text, without the sizes of pictures."""
    entries = [
        {key: value}
        for output in outputs
        for key, value in sorted(output.get("metadata", {}).items())
        if not key.startswith("image/")
    ]
    return json.dumps(entries, indent=1, sort_keys=True, ensure_ascii=False).splitlines()


def _check_what_nbval_leaves_out(item: IPyNbCell) -> None:
    if item.cell.execution_count is None:
        item.raise_cell_error("The cell is cleared, so nothing checks it: run `make refresh`")
    stored, computed = _metadata_lines(item.cell.outputs), _metadata_lines(item.test_outputs)
    if stored != computed:
        difference = difflib.unified_diff(stored, computed, "stored", "computed", lineterm="")
        item.raise_cell_error("The metadata of the outputs differ", "\n".join(difference))


def _keep_if_complete(file: IPyNbFile) -> None:
    notebook = nbformat.from_dict(file.nb)  # a copy
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    passed = file.stash[PASSED]
    if len(passed) < len(cells):
        return
    for number, cell in enumerate(cells):
        cell.outputs = nbformat.from_dict(passed[number])
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = cell.execution_count  # nbval's kernel does not count
    fresh_outputs.write(file.config.rootpath, "checked", file.path, notebook)


@pytest.hookimpl(tryfirst=True)  # before pytest-xdist starts its workers
def pytest_sessionstart(session: pytest.Session) -> None:
    if not hasattr(session.config, "workerinput"):
        fresh_outputs.discard(session.config.rootpath, "checked")
        keep_kernels_quiet()
        keep_figure_files()


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    paths = {item.path for item in items if isinstance(item, IPyNbCell)}
    order = notebooks.longest_first(config.rootpath, paths)
    items.sort(key=lambda item: order.index(item.path) if item.path in paths else len(order))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    if isinstance(item, IPyNbCell):
        item.options["skip"] = False  # every output is published, so no tag exempts a cell
        item.options["check"] = True
        item.parent.skip_compare = (*set(item.parent.skip_compare) | {FIGURE_FILES},)
        # JupyterLab saves a live figure's frame too, which is shown only to a person.
        item.cell.outputs = [o for o in item.cell.outputs if "live" not in o.get("metadata", {})]
    yield  # raises if nbval fails the cell
    if isinstance(item, IPyNbCell):
        _check_what_nbval_leaves_out(item)
        item.parent.stash.setdefault(PASSED, {})[item.cell_num] = item.test_outputs
        _keep_if_complete(item.parent)
