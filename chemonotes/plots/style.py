"""The book's colors, and its defaults for Matplotlib."""

from collections.abc import Collection
from itertools import cycle

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LinearSegmentedColormap

# One color for each strategy, from the colorblind-safe palette of Okabe and Ito, with
# Tol's wine, olive, indigo, teal, purple, sand, green and brown where that runs out.
COLORS = {
    "no steering": "#7f7f7f",
    "low gain": "#0072b2",
    "high gain": "#d55e00",
    "best constant gain": "#56b4e9",
    "baseline": "#004488",
    "told where it is": "#009e73",
    "trigger rule": "#cc79a7",
    "trigger rule, off when faint": "#cc79a7",
    "trigger rule, always on": "#882255",
    "wait for evidence": "#e69f00",
    "turn and run, for clean water": "#661100",
    "tumble by gain": "#ddcc77",
    "your guess": "#44aa99",
    "your rule": "#332288",
    "optimal policy": "#009e73",
    "turn and run": "#aa4499",
    "glide": "#117733",
    "normalize": "#661100",
}
_SPARE_COLORS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#332288", "#882255"
EGG_COLOR = "#f0e442"
ACCENT = "#8a7fd6"  # for what stands for no strategy, and must show on white and on black
GAIN_SHADES = LinearSegmentedColormap.from_list("", [COLORS["low gain"], "w", COLORS["high gain"]])
ANGLE_TICKS = [0, np.pi / 2, np.pi], ["0", "π/2", "π"]


def colors_of(names: Collection[str]) -> dict[str, str]:
    """Each name's color in `COLORS`, or else one that none of the `names` has.

    Example:
        >>> plots.colors_of(["low gain", "drug"])
        {'low gain': '#0072b2', 'drug': '#d55e00'}
    """
    taken = {COLORS.get(name) for name in names}
    spare = cycle([color for color in _SPARE_COLORS if color not in taken] or [ACCENT])
    return {name: COLORS.get(name) or next(spare) for name in names}


def as_label(name: object) -> str:
    """A user's name as plain text. Matplotlib would read $ as math, and hide a leading _."""
    text = str(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def use_style() -> None:
    """Set Matplotlib's defaults. Lines that stand for no strategy are black or gray.

    Example:
        >>> plots.use_style()
    """
    plt.rc("figure", figsize=(7.5, 3), dpi=110)
    plt.rc("figure.constrained_layout", use=True)
    plt.rc("axes", titlesize="medium", prop_cycle=plt.cycler(color=["k", "0.45", "0.7"]))
    plt.rc("axes.spines", top=False, right=False)
    plt.rc("legend", frameon=False, fontsize="small")
    plt.rc("lines", linewidth=1.4, markersize=4)
    plt.rc("font", size=9.5)
