"""A flat track with its center, and its curvature against the stimulus."""

from typing import Any, Unpack

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from chemonotes.model.fields import Field
from chemonotes.plots.style import ACCENT
from chemonotes.tracks.options import FitOptions
from chemonotes.tracks.samples import require_one_track, rows_of
from chemonotes.tracks.steering import measure_steering


def draw_circle_fit(
    track: pd.DataFrame, field: Field, origin: ArrayLike = (0, 0, 0), **options: Unpack[FitOptions]
) -> Figure:
    """One flat track with its center, and its stimulus and curvature over time.

    The arguments are those of `measure_steering`, whose refusal says why a track is no circle.

    Example:
        >>> flat, flash = cn.Cell(170, 0.03, torsion=0), cn.FlashField(peak=1e4, width=200)
        >>> filmed = dict(max_time=6, record_every=0.02)
        >>> run = cn.simulate(flat, flash, cn.ConstantGain(2), 150, seed=1, **filmed)
        >>> figure = plots.draw_circle_fit(cn.film(run, seed=1), flash)
    """
    steering = measure_steering(track, field, origin=origin, **options)
    track = track if "z" in track else track.assign(z=0.0)
    require_one_track(track)
    if "curvature" not in steering:
        raise ValueError("track is not flat. Draw a helix with draw_helix_fit")
    rows = rows_of(track)
    _, x, y, _ = rows[np.argsort(rows[:, 0])].T

    layout: Any = [["path", "stimulus"], ["path", "curvature"]]
    figure, axes = plt.subplot_mosaic(layout, figsize=(7.5, 3.4), layout="constrained")
    axes["path"].plot(x, y, ".-", color="0.6", lw=0.5, ms=2, label="frames")
    axes["path"].plot(steering.center_x, steering.center_y, color=ACCENT, lw=2.5, label="center")
    axes["path"].plot(*np.asarray(origin)[:2], "k+", ms=9, label="source")
    axes["path"].set(xlabel="x (µm)", ylabel="y (µm)")
    axes["path"].set_aspect(1, "datalim")
    axes["path"].legend()
    for name, label in [("stimulus", "stimulus (pM)"), ("curvature", "curvature κ (1/µm)")]:
        axes[name].plot(steering.t, steering[name], "k")
        axes[name].set(ylabel=label)
        axes[name].grid(axis="x")
    axes["stimulus"].sharex(axes["curvature"])
    axes["stimulus"].tick_params(labelbottom=False)
    axes["curvature"].set(xlabel="time (s)")
    return figure
