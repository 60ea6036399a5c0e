"""What every program that executes notebooks does before it starts a Jupyter kernel."""

import importlib
import os
from pathlib import Path

FIGURE_FILES = "application/zip"  # the part of a figure's output that `startup.py` adds


def keep_kernels_quiet() -> None:
    """Keep messages that depend on the machine out of the notebooks' outputs."""
    os.environ["TQDM_DISABLE"] = "1"
    # The first import on a machine builds a font cache, and warns if that is slow.
    importlib.import_module("matplotlib.font_manager")


def keep_figure_files() -> None:
    """Make each figure's output carry its table and its vector picture."""
    os.environ["PYTHONSTARTUP"] = str(Path(__file__).with_name("startup.py"))


def limit_blas_threads() -> None:
    """Give linear algebra one thread a process. Its idle threads spin, and slow other processes."""
    for library in ("OPENBLAS_NUM", "OMP_NUM", "MKL_NUM", "VECLIB_MAXIMUM"):
        os.environ.setdefault(f"{library}_THREADS", "1")
