"""Estimates with their intervals: points, curves of success, and bars of ranges."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from chemonotes.intervals import Estimate
from chemonotes.plots.style import as_label, colors_of


def draw_estimates(ax: Axes, x: ArrayLike, estimates: Sequence[Estimate], **style: Any) -> None:
    """Points with their 95 % intervals.

    Example:
        >>> plots.draw_estimates(ax, [1, 2], [cn.Estimate(5, 4, 6), cn.Estimate(7, 5, 8)])
    """
    value, low, high = np.array([(e.value, e.low, e.high) for e in estimates]).T
    style.setdefault("fmt", "o")
    ax.errorbar(x, value, np.abs([value - low, high - value]), **style)


def draw_curves(ax: Axes, curves: Mapping[str, xr.Dataset]) -> None:
    """P(R0) with its band, for each of `curves`. A name in `COLORS` gets that color.

    Example:
        >>> curve = cn.success_curve(cell, egg, cn.ConstantGain(1), [1000, 3000], n=50, seed=1)
        >>> plots.draw_curves(ax, {"low gain": curve})
    """
    for name, color in colors_of(curves).items():
        curve = curves[name]
        distance = curve["distance"] / 1000
        ax.plot(distance, curve["probability"], color=color, label=as_label(name))
        ax.fill_between(distance, curve["low"], curve["high"], color=color, alpha=0.25, lw=0)
    ax.set(xlabel="starting distance $R_0$ (mm)", ylabel="success probability", ylim=(0, 1.02))


def draw_ladder(ax: Axes, ranges: Mapping[str, Estimate], bound: float) -> None:
    """A bar for each of `ranges`, in order. All values are in mm.

    A name in `COLORS`, such as "your rule", gets that color.
    `bound` is drawn as a line, the first-molecule limit.

    Example:
        >>> plots.draw_ladder(ax, {"your rule": cn.Estimate(5, 4.9, 5.1)}, bound=6.3)
    """
    colors = colors_of(ranges)
    for name, estimate in sorted(ranges.items(), key=lambda item: item[1].value):
        errors = [[estimate.value - estimate.low], [estimate.high - estimate.value]]
        ax.barh(as_label(name), estimate.value, xerr=errors, color=colors[name])
        ax.annotate(f"{estimate:.2f}", (1.03 * bound, as_label(name)), va="center")
    ax.axvline(bound, color="k", ls="--")
    label = f"first-molecule limit, {bound:.2f}"
    ax.text(bound, 1.01, label, transform=ax.get_xaxis_transform(), ha="center")
    ax.set(xlabel=r"range $\mathcal{R}$ (mm)", xlim=(0, 1.3 * bound))
