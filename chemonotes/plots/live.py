"""The book's live figures: their parameters, and the frames that show them in JupyterLab."""

import html
import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from chemonotes.decision.best_known import best_known_strategy
from chemonotes.model.cell import Cell
from chemonotes.model.fields import MOLECULES_PER_CUBIC_MICRON, EggField
from chemonotes.model.flash import FlashField
from chemonotes.model.strategies import ConstantGain
from chemonotes.plots.style import ACCENT, COLORS, EGG_COLOR
from chemonotes.simulation.settings import Settings

FRAME_CLASS = "live-frame"
# The scripts belong to the book. They are here if the module runs from a copy of the repository.
_STATIC = Path(__file__).resolve().parents[2] / "book" / "_static"
_NOTE = "The caption below belongs to the still picture above."

# The frame gets its height once its figure works. Until then, and in print, only the still shows.
_STYLE = f"""<style>
.{FRAME_CLASS} {{ border: 0; display: block; height: 0; max-width: 50em; width: 100%; }}
@media print {{ .{FRAME_CLASS} {{ display: none; }} }}
</style>"""

# Every figure's own script runs after these, in this order.
SHARED_SCRIPTS = (
    "parameters",
    "model",
    "deciding",
    "sea",
    "trail",
    "crowd",
    "rounds",
    "canvas",
    "scenery",
    "figure",
    "contest",
    "game_view",
)
GAINS = {"low": 1, "high": 10, "constant": 2}  # the last is the best from `FAR`; a test checks that
FAR = 4000  # µm, the start at which deciding matters
FLAT = Cell(speed=170, curvature=0.03, torsion=0)  # these two are those of chapter 10
FLASH = FlashField(peak=5000, width=200)
SPACING = 20  # µm between the nodes of the egg's profile
CELL_ATTRIBUTES = [
    "speed",
    "curvature",
    "torsion",
    "binding_constant",
    "threshold",
    "adaptation_time",
    "wavenumber",
    "radius",
    "period",
    "centerline_speed",
    "geometric_factor",
]


def parameters() -> dict[str, Any]:
    """The default cell, egg and search, the rule that waits for evidence, and the book's colors."""
    cell, egg = Cell(), EggField()
    defaults = Settings(cell, egg, ConstantGain(20), 3000, seed=0)
    distance = np.maximum(np.arange(0, defaults.escape + 3 * SPACING, SPACING), 1e-6)
    profile = np.log(egg.concentration(distance) * distance).round(8)
    return {
        "cell": {name: getattr(cell, name) for name in CELL_ATTRIBUTES},
        "flatCell": {name: getattr(FLAT, name) for name in CELL_ATTRIBUTES},
        "flash": asdict(FLASH),
        "egg": {
            "radius": egg.radius,
            "diffusivity": egg.diffusivity,
            "releaseTime": egg.release_time,
            "outflow": egg.content / egg.release_time / MOLECULES_PER_CUBIC_MICRON,  # pM µm³/s
            "spacing": SPACING,
            "profile": profile.tolist(),
        },
        "rule": dict(best_known_strategy().parameters),
        "gains": GAINS,
        "far": FAR,
        "dt": defaults.step,
        "escapeDistance": defaults.escape,
        "searchTime": defaults.max_time,
        "colors": COLORS | {"egg": EGG_COLOR, "accent": ACCENT},
    }


def parameters_script() -> str:
    """The first of `SHARED_SCRIPTS`."""
    return f"globalThis.parameters = {json.dumps(parameters())};\n"


def show_live(name: str, table: pd.DataFrame | None = None) -> None:
    """Show the present figure as `show` does, and in JupyterLab the live one under it.

    `name` is that of a script in `book/_static/live`. There is no live figure where the module is
    installed without the book, or where a program executes the notebook, so that stored outputs
    hold the picture alone.

    Example:
        >>> plots.show_live("steer")  # doctest: +SKIP
    """
    vars(plt.gcf())["table"] = table
    plt.show()
    if not _has_reader():
        return
    try:
        page = html.escape(_page(name))
    except FileNotFoundError:
        return
    from IPython.display import display

    frame = f'<iframe class="{FRAME_CLASS}" title="Live figure" srcdoc="{page}">'
    display({"text/html": f"{frame}</iframe>{_STYLE}"}, raw=True, metadata={"live": name})


def _has_reader() -> bool:
    """Whether a person ran this cell. nbval and nbclient tell the kernel that nobody can type."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    request = getattr(shell, "parent_header", None) or {}
    return bool(request.get("content", {}).get("allow_stdin"))


def _page(name: str) -> str:
    """A page that holds one live figure and all that it needs."""

    def read(file: str) -> str:
        return (_STATIC / file).read_text(encoding="utf-8")

    own = read(f"live/{name}.js")
    shared = [parameters_script(), *(read(f"live/{each}.js") for each in SHARED_SCRIPTS[1:])]
    scripts = [text.replace("</script", r"<\/script") for text in (*shared, own, read("frame.js"))]
    return (
        f'<!doctype html><html lang="en"><style>{read("live/live.css")}</style>'
        f'<body><div class="cell tag_live-{html.escape(name)}"></div><small>{_NOTE}</small>'
        + "".join(f"<script>{script}</script>" for script in scripts)
    )
