"""The site's downloads. `chemonotes.zip` is the copy that it was built from, and installs."""

import json
import os
import shutil
import zipfile
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from chemonotes import __version__
from website import pdf, repository

NAME = "chemonotes.zip"
BESIDE = ("CITATION.cff",)  # files of the project that the site holds too


def write(root: Path, target: Path) -> None:
    """The same files give the same bytes, since no entry has a date."""
    with zipfile.ZipFile(target, "w") as archive:
        archive.comment = repository.edition(root).encode()
        for path in repository.files_of(root):
            # Unpacked beside a notebook, a folder named `chemonotes` could hide the module.
            name = f"chemonotes-{__version__}/{path.relative_to(root).as_posix()}"
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if path.stat().st_mode & 0o100 else 0o100644) << 16
            archive.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED)


def _publish(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        write(Path(app.srcdir), Path(app.outdir, NAME))
        for name in BESIDE:
            if Path(app.srcdir, name).exists():
                shutil.copy(Path(app.srcdir, name), app.outdir)
        _embed_notebooks(Path(app.outdir, "_sources"))


def _embed_notebooks(folder: Path) -> None:
    """Under file:// a browser shows a notebook and will not save it. It can load a script."""
    for path in folder.rglob("*.ipynb"):
        call = f"saveText({json.dumps(path.name)}, {json.dumps(path.read_text('utf-8'))});"
        path.with_name(f"{path.name}.js").write_text(call, "utf-8")


def _offered() -> dict[str, str]:
    """The files of the whole book, with their icons."""
    printed = (pdf.STORY, pdf.SUPPLEMENT) if os.environ.get("BOOK_PDF") else ()
    return {NAME: "zipper"} | dict.fromkeys(printed, "pdf")


def _link_their_names(app: Sphinx, doctree: nodes.document, page: str) -> None:
    # The sources cannot hold these links, since the files lie there only on the site.
    for name in list(doctree.findall(nodes.literal)):
        if name.astext() in (*_offered(), *BESIDE) and not isinstance(name.parent, nodes.reference):
            address = "../" * page.count("/") + name.astext()
            name.parent.replace(name, nodes.reference("", "", name.deepcopy(), refuri=address))


def _add_to_downloads(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    buttons = [
        {
            "type": "link",
            "url": context["pathto"](name, 1),
            "text": name,
            "tooltip": f"Download {name}",
            "icon": f"fas fa-file-{icon}",
            "label": f"download-book-{icon}-button",
        }
        for name, icon in _offered().items()
    ]
    for group in context["header_buttons"]:
        if group.get("label") == "download-buttons":
            group["buttons"] += buttons


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", _link_their_names)
    app.connect("html-page-context", _add_to_downloads, priority=600)  # after the theme's buttons
    app.connect("build-finished", _publish, priority=600)  # after the fresh notebooks are copied
