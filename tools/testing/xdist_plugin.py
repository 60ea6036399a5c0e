"""How pytest-xdist shares out the tests: whole files, and the long ones first."""

import re
from typing import Any

import pytest
from xdist.scheduler import LoadFileScheduling

# These take longest. Started late, they would leave the other workers idle at the end.
_FIRST = "book/", "tests/site/", "tests/tooling/", "tests/tracks/", "tests/simulation/"
ON_THE_BOOK = re.compile(r"tests/site/test_(pages|reader|download|figure_files|live_figures)\.py")


class ByFile(LoadFileScheduling):
    """A notebook's cells need one kernel, and the tests of the pages share one rendered book."""

    def _split_scope(self, nodeid: str) -> str:
        return "site" if ON_THE_BOOK.match(nodeid) else super()._split_scope(nodeid)


def pytest_xdist_make_scheduler(config: pytest.Config, log: Any) -> ByFile:
    config.option.loadscopereorder = False  # it would sort the files by their number of tests
    return ByFile(config, log)


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    if hasattr(config, "workerinput"):
        items.sort(key=lambda item: [not item.nodeid.startswith(folder) for folder in _FIRST])
