"""The live figures' scripts, and the parameters that they take from the module."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from docutils import nodes
from sphinx.application import Sphinx

import chemonotes as cn
from chemonotes import plots

SHARED_SCRIPTS = "parameters", "model", "canvas", "figure"
TAG = "tag_live-"  # the class that a notebook cell gets from its tag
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
    """The default cell, egg and search, and the book's colors."""
    cell, egg = cn.Cell(), cn.EggField()
    defaults = cn.arguments_of(cn.simulate(cell, egg, cn.ConstantGain(20), 3000))
    distance = np.maximum(np.arange(0, defaults["escape_distance"] + 3 * SPACING, SPACING), 1e-6)
    profile = np.log(egg.concentration(distance) * distance).round(8)
    return {
        "cell": {name: getattr(cell, name) for name in CELL_ATTRIBUTES},
        "egg": {"radius": egg.radius, "spacing": SPACING, "profile": profile.tolist()},
        "dt": defaults["dt"],
        "escapeDistance": defaults["escape_distance"],
        "searchTime": defaults["max_time"],
        "colors": plots.COLORS | {"egg": plots.EGG_COLOR, "accent": plots.ACCENT},
    }


def _write_parameters(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        script = Path(app.outdir, "_static", "live", "parameters.js")
        script.parent.mkdir(exist_ok=True)
        script.write_text(f"globalThis.parameters = {json.dumps(parameters())};\n", "utf-8")


def _add_scripts(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    cells = doctree.findall(nodes.container) if doctree else []
    classes = [name for cell in cells for name in cell["classes"]]
    if figures := [name.removeprefix(TAG) for name in classes if name.startswith(TAG)]:
        app.add_css_file("live/live.css")
        for script in (*SHARED_SCRIPTS, *figures):
            app.add_js_file(f"live/{script}.js")


def setup(app: Sphinx) -> None:
    app.connect("html-page-context", _add_scripts)
    app.connect("build-finished", _write_parameters)
