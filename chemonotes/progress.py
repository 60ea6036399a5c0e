"""The progress bar of all long work, in a terminal and in a notebook."""

import sys
import threading
import time
from typing import Any

from tqdm import tqdm

QUIET_SECONDS = 2  # shorter work shows no bar
WAKE_SECONDS = 0.5  # how long to wait at a time: on Windows, Ctrl-C gets through only in between
COMPILING = threading.Lock()  # held while the kernel compiles, so that it does so only once
_NOTICE = "Compiling the simulator, once after an install: {elapsed}"


class Progress(tqdm):
    """A bar that appears after two seconds, and leaves nothing behind."""

    bar_format: str | None
    delay: float
    start_t: float

    def __init__(self, *arguments: Any, **options: Any) -> None:
        defaults: dict[str, Any] = {"delay": QUIET_SECONDS, "leave": False, "miniters": 0}
        shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        if hasattr(shell, "kernel"):
            defaults |= {"file": _NotebookLine(), "position": 0}
        super().__init__(*arguments, **defaults | options)

    def note_compiling(self) -> None:
        """Say if the simulator is compiled. That time is no guide to how long the rest takes."""
        is_compiling = COMPILING.locked()
        if self.disable or not (is_compiling or self.bar_format):
            return
        self.bar_format = _NOTICE if is_compiling else None
        if not is_compiling:
            self.delay = max(self.start_t + self.delay - time.time(), 0)
            self.start_t = self.last_print_t = time.time()
        self.update(0)


class _NotebookLine:
    """One line of output that is overwritten. On stderr, JupyterLab would keep an empty red box."""

    encoding = "utf-8"

    def __init__(self) -> None:
        self._handle: Any = None
        self._shown = ""

    def write(self, text: str) -> None:
        from IPython.display import display

        line = text.strip()
        if line == self._shown:
            return
        self._shown = line
        # The mark tells the book's tools that this output is shown to a person only.
        options: dict[str, Any] = {"raw": True, "metadata": {"live": "progress"}}
        bundle = {"text/plain": line} if line else {"text/html": ""}
        if self._handle is None:
            self._handle = display(bundle, display_id=True, **options)
        else:
            self._handle.update(bundle, **options)

    def flush(self) -> None:
        pass
