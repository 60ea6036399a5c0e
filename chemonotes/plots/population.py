"""Many filmed cells at once: where they swim around a flash, and how they respond."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from chemonotes import checks
from chemonotes.plots.style import ACCENT, as_label, colors_of
from chemonotes.tracks.batch import checked_origin, named_tracks
from chemonotes.tracks.response import Response
from chemonotes.tracks.samples import rows_of


def draw_population(tracks: pd.DataFrame, origin: ArrayLike, onset: float) -> Figure:
    """All tracks from above, before and after a flash at the place `origin` (µm) and `onset` (s).

    A dot marks where each cell is last seen. A third panel has their distance from the flash.

    Example:
        >>> figure = plots.draw_population(tracks, origin=(0, 0), onset=6)
    """
    center, onset = checked_origin(origin)[:2], checks.number("onset", onset, "s")
    paths = [rows_of(track)[:, :3] for _, track in named_tracks(tracks)]
    paths = [rows[np.isfinite(rows).all(axis=1)] for rows in paths]
    paths = [rows[rows[:, 0].argsort()] for rows in paths]
    t, x, y = np.concatenate([np.zeros((0, 3)), *paths]).T
    if not t.min(initial=np.inf) < onset <= t.max(initial=-np.inf):
        raise ValueError(f"onset (s) must lie within the times of the tracks, got {onset:g}")

    figure, (before, after, course) = plt.subplots(1, 3, figsize=(9, 3), layout="constrained")
    for ax, title in [(before, "before"), (after, "after")]:
        parts = [rows[(rows[:, 0] >= onset) == (ax is after), 1:] for rows in paths]
        ax.add_collection(LineCollection(parts, colors="0.65", linewidths=0.4))
        ax.plot(*np.array([part[-1] for part in parts if len(part)]).T, "k.", label="cells")
        ax.plot(*center, "+", color=ACCENT, ms=12, mew=2, label="flash")
        ax.update_datalim([(x.min(), y.min()), (x.max(), y.max())])
        ax.set(title=f"{title} the flash", xlabel="x (µm)", ylabel="y (µm)", aspect=1)
    frames = pd.DataFrame({"t": t, "distance": np.hypot(x - center[0], y - center[1])})
    spans = frames.groupby(pd.cut(t, 30), observed=True)
    times = spans["t"].mean()
    low, median, high = (spans["distance"].quantile(share) for share in (0.25, 0.5, 0.75))
    course.fill_between(times, low, high, color="0.85", label="middle half")
    course.plot(times, median, "k", label="median")
    course.axvline(onset, color=ACCENT)
    course.set(xlabel="time (s)", ylabel="distance from the flash (µm)", ylim=(0, None))
    course.legend(loc="lower left")
    return figure


def draw_responses(ax: Axes, responses: Mapping[str, Response]) -> None:
    """Each response G as an arrow, among a dot for each of its cells. The names are your own.

    An arrow's length is the gain, and it turns clockwise with the lag.

    Example:
        >>> plots.draw_responses(ax, {"wild type": cn.fit_response(tracks, cloud)})
    """
    for name, color in colors_of(responses).items():
        response = responses[name]
        cells = (response.tracks["gain"] * np.exp(-2j * np.pi * response.tracks["lag"])).to_numpy()
        ax.plot(cells.real, cells.imag, ".", color=color, alpha=0.4, label=as_label(name))
        tip = complex(response)
        arrow = dict(arrowstyle="-|>", color=color, lw=2, shrinkA=0, shrinkB=0)
        ax.annotate("", (tip.real, tip.imag), (0, 0), arrowprops=arrow)
    ax.axhline(0, color="0.8", lw=0.8, zorder=0)
    ax.axvline(0, color="0.8", lw=0.8, zorder=0)
    ax.set(xlabel="in step (dimensionless)", ylabel="a quarter turn early (dimensionless)")
    ax.set_aspect(1, "datalim")
