"""The book's live figures in JupyterLab, each in a frame that its cell displays."""

import functools
import html
import json
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt

FRAME_CLASS = "live-frame"
# The scripts belong to the book. They are here if the module runs from a copy of the repository.
_ROOT = Path(__file__).resolve().parents[2]
_STATIC = _ROOT / "book" / "_static"

# The frame marks itself once its figure works. Until then, and in print, the static one shows.
_STYLE = f"""<style>
.{FRAME_CLASS} {{ border: 0; display: block; height: 0; max-width: 50em; width: 100%; }}
@media screen {{
  .jp-OutputArea-child:has(img):has(+ * .{FRAME_CLASS}.mounted) {{ display: none; }}
}}
@media print {{ .{FRAME_CLASS} {{ display: none; }} }}
</style>"""


def show_live(name: str) -> None:
    """Show the present figure as `plt.show` does, and in JupyterLab the live one in its place.

    `name` is that of a script in `book/_static/live`. The figure stays static where the module is
    installed without the book, and where a program executes the notebook, so that stored outputs
    hold the picture alone.
    """
    plt.show()
    if not _has_reader():
        return
    try:
        page = _page(name)
    except (FileNotFoundError, ImportError):  # the book's files, or its packages
        return
    from IPython.display import display

    frame = f'<iframe class="{FRAME_CLASS}" title="Live figure" srcdoc="{html.escape(page)}">'
    display({"text/html": f"{frame}</iframe>{_STYLE}"}, raw=True, metadata={"live": name})


def _has_reader() -> bool:
    """Whether a person ran this cell. nbval and nbclient tell the kernel that nobody can type."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    request = getattr(shell, "parent_header", None) or {}
    return bool(request.get("content", {}).get("allow_stdin"))


@functools.cache
def _shared() -> tuple[tuple[str, ...], str]:
    """The names of the scripts that all figures need, and the text of the one that is generated."""
    tool = runpy.run_path(str(_ROOT / "tools" / "live_figures.py"))
    return tool["SHARED_SCRIPTS"], f"globalThis.parameters = {json.dumps(tool['parameters']())};"


def _page(name: str) -> str:
    """A page that holds one live figure and all that it needs."""

    def read(file: str) -> str:
        return (_STATIC / file).read_text(encoding="utf-8")

    own = read(f"live/{name}.js")
    names, parameters = _shared()
    shared = [parameters if each == "parameters" else read(f"live/{each}.js") for each in names]
    scripts = [text.replace("</script", r"<\/script") for text in (*shared, own, read("frame.js"))]
    return (
        f'<!doctype html><html lang="en"><style>{read("live/live.css")}</style>'
        f'<body><div class="cell tag_live-{html.escape(name)}"></div>'
        + "".join(f"<script>{script}</script>" for script in scripts)
    )
