"""`chemonotes.zip`: the copy that the site was built from, which a downloaded chapter installs."""

import zipfile
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

import repository
from chemonotes import __version__

NAME = "chemonotes.zip"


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


def _link_its_name(app: Sphinx, doctree: nodes.document, page: str) -> None:
    # The sources cannot hold this link, since the file exists only on the site.
    for name in list(doctree.findall(nodes.literal)):
        if name.astext() == NAME and not isinstance(name.parent, nodes.reference):
            address = "../" * page.count("/") + NAME
            name.parent.replace(name, nodes.reference("", "", name.deepcopy(), refuri=address))


def _add_to_downloads(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    button = {
        "type": "link",
        "url": context["pathto"](NAME, 1),
        "text": NAME,
        "tooltip": "Download the whole book, with the module that a chapter needs",
        "icon": "fas fa-file-zipper",
        "label": "download-zip-button",
    }
    for group in context["header_buttons"]:
        if group.get("label") == "download-buttons":
            group["buttons"].append(button)


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", _link_its_name)
    app.connect("html-page-context", _add_to_downloads, priority=600)  # after the theme's buttons
    app.connect("build-finished", _publish)
