"""Build `_build/html`, with the notebooks' outputs from one of three places.

executed   execute every notebook now
stored     take the outputs that are stored in the notebooks
checked    take the outputs that the last `make test` computed and checked
"""

from running import quick_start  # noqa: F401  # isort: skip
import argparse
import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

from running import fresh_outputs, notebooks
from running.execution import execute_all
from website import pdf

ROOT = Path(__file__).resolve().parents[1]
# Sphinx keeps millions of objects alive, which Python's collector would search again and again.
JUPYTER_BOOK = """
import gc; gc.set_threshold(200_000)
import running.quick_start; from jupyter_book.cli.main import main; main()
"""


def require_checked_outputs() -> None:
    """Stop with one line, where Sphinx would stop halfway with a traceback."""
    try:
        for path in notebooks.find(ROOT):
            fresh_outputs.read(ROOT, "checked", path)
    except (FileNotFoundError, ValueError) as error:
        sys.exit(str(error))


def render(outputs: str, folder: Path = ROOT, with_pdf: bool = False) -> int:
    """Build `_build/html` within `folder`, with nothing left of an earlier build."""
    for old in (folder / "_build" / "html", folder / "_build" / "jupyter_execute"):
        if old.exists():
            shutil.rmtree(old)
    options = ["--all", "--warningiserror", "--keep-going", "--path-output", folder]
    # Windows would otherwise read and write text in its local code page.
    environment = os.environ | {"BOOK_OUTPUTS": outputs, "PYTHONUTF8": "1"}
    environment["BOOK_PDF"] = "1" * with_pdf
    command = [sys.executable, "-c", JUPYTER_BOOK, "build", ROOT, *options]
    status = subprocess.call(command, cwd=ROOT / "tools", env=environment)
    if with_pdf and not status:
        pdf.write(ROOT, folder / "_build" / "html")
    return status


def main(outputs: str, with_pdf: bool) -> int:
    if with_pdf:
        pdf.find_browser()
    if outputs == "checked":
        require_checked_outputs()
    if outputs != "stored":
        # This comes first and alone, so that it compiles the simulator for all notebooks.
        subprocess.run([sys.executable, ROOT / "book" / "front_page.py"], check=True)
    if outputs == "executed":
        fresh_outputs.discard(ROOT, outputs)
        execute_all(ROOT, notebooks.find(ROOT), partial(fresh_outputs.write, ROOT, outputs))
    return render(outputs, with_pdf=with_pdf)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("outputs", choices=["executed", "stored", "checked"])
    parser.add_argument("--pdf", action="store_true", help="also print the book and its supplement")
    arguments = parser.parse_args()
    sys.exit(main(arguments.outputs, arguments.pdf))
