"""What Sphinx needs for this book: the choice of outputs, the gathered claims, and the footer."""

import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

import fresh_outputs
import live_figures
import scorecard_page
from chemonotes import __version__
from kernels import keep_kernels_quiet


def _mark_captions(app: Sphinx, doctree: nodes.document) -> None:
    # A caption is a plain paragraph, so that JupyterLab shows it too.
    for paragraph in doctree.findall(nodes.paragraph):
        if paragraph.next_node(nodes.strong) and paragraph.astext().startswith("Figure "):
            paragraph["classes"].append("figure-caption")


def edition(folder: Path) -> str:
    """The version and the commit of the copy in `folder`, for citing a page."""

    def git(*arguments: str) -> str:
        command = ["git", "-C", str(folder), *arguments]
        return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).strip()

    version = f"chemonotes {__version__}"
    try:
        git("ls-files", "--error-unmatch", "_toc.yml")  # not a copy inside another repository
        commit = git("rev-parse", "--short=10", "HEAD")
        # A build draws the front page's pictures anew, and their bytes depend on the machine.
        changed = git("diff", "--name-only", "HEAD", "--", ".", ":!book/_static/crossing.*")
    except (OSError, subprocess.CalledProcessError):
        return f"{version}, commit unknown"
    return f"{version}, commit {commit}" + (", with uncommitted changes" if changed else "")


def _write_footer(app: Sphinx, config: Any) -> None:
    config.html_theme_options["extra_footer"] = edition(Path(app.srcdir))


def _choose_outputs(app: Sphinx, config: Any) -> None:
    if config.book_outputs:
        config.nb_execution_mode = "off"
    else:  # a plain `jupyter-book build`, which executes the notebooks one after the other
        keep_kernels_quiet()


def _read_fresh_outputs(app: Sphinx, docname: str, source: list[str]) -> None:
    path = Path(app.env.doc2path(docname))
    if app.config.book_outputs in fresh_outputs.KINDS and path.suffix == ".ipynb":
        source[0] = fresh_outputs.read(Path(app.srcdir), app.config.book_outputs, path)


def _offer_fresh_downloads(app: Sphinx, error: Exception | None) -> None:
    # Sphinx copies each page's source for its download button, and that holds the stored outputs.
    if app.config.book_outputs in fresh_outputs.KINDS and error is None:
        copies = fresh_outputs.folder(Path(app.srcdir), app.config.book_outputs)
        shutil.copytree(copies, Path(app.outdir, "_sources"), dirs_exist_ok=True)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_config_value("book_outputs", os.environ.get("BOOK_OUTPUTS", ""), "env")
    app.connect("config-inited", _choose_outputs, priority=900)
    app.connect("config-inited", _write_footer)
    app.connect("source-read", _read_fresh_outputs)
    app.connect("doctree-read", _mark_captions)
    app.connect("build-finished", _offer_fresh_downloads)
    live_figures.setup(app)
    scorecard_page.setup(app)
    return {"parallel_read_safe": False}
