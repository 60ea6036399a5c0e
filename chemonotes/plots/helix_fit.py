"""A picture of one track and its helix, by which to check the fit."""

import textwrap
from typing import Any, Unpack

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.tracks.helix.choice import Choice, choose_rotation
from chemonotes.tracks.helix.fit import summarize
from chemonotes.tracks.helix.rotation import Rotation
from chemonotes.tracks.helix.spectrum import power_spectrum
from chemonotes.tracks.options import FitOptions, checked_periods
from chemonotes.tracks.samples import Samples, checked_samples, naming_glitches, require_one_track

_PANELS = [["path", "spectrum"], ["offset"] * 2, ["residuals"] * 2]
_LINE_LENGTH = 110  # characters of the heading that fit across the figure
_TRUSTED = 1  # turns beyond the outermost windows; further out their fit has hardly any weight
_DECADES = 10  # of the spectrum that are shown; a track without noise has many more
_MEASURED = "0.65"
_FITTED: dict[str, Any] = {"color": "#d55e00", "lw": 1.1}
_COORDINATES = {"x": "k", "y": "#56b4e9", "z": "#009e73"}


def draw_helix_fit(track: pd.DataFrame, **options: Unpack[FitOptions]) -> Figure:
    """A figure of one track with its fitted helix, its spectrum and the residuals, in µm and s.

    The track and the options are those of `fit_helix`. The heading gives the result with its 95 %
    intervals and warnings. For a track that is refused it gives the reason, and the panels show
    the best attempt at a fit, if there was one.

    Example:
        >>> figure = plots.draw_helix_fit(tracks[tracks.track == 0])
    """
    checks.options("draw_helix_fit", options, FitOptions)
    limits = checked_periods(**options)
    require_one_track(track)
    samples, choice, heading = _examine(track, *limits)

    figure = plt.figure(figsize=(9, 7), layout="constrained")
    axes: dict[str, Any] = figure.subplot_mosaic(
        _PANELS,  # type: ignore[arg-type]
        height_ratios=[2, 1, 1],
        gridspec_kw={"wspace": 0.08},
        per_subplot_kw={"path": {"projection": "3d"}},
    )
    lines = [textwrap.fill(line, _LINE_LENGTH) for line in heading]
    figure.suptitle("\n".join(lines), x=0.01, ha="left", fontsize=10, parse_math=False)

    in_order = track.reset_index(drop=True).sort_values("t")
    _draw_path(axes["path"], in_order[list("xyz")].to_numpy(float))
    if samples:
        _draw_spectrum(axes["spectrum"], samples, choice)
    if choice:
        _draw_fit(axes, choice.rotation)
    for ax in axes.values():
        if not ax.has_data():
            ax.remove()
    return figure


def _examine(
    track: pd.DataFrame, shortest: float, longest: float
) -> tuple[Samples | None, Choice | None, list[str]]:
    """The steps of `fit_helix` as far as they get, and the lines of the heading."""
    samples = choice = None
    try:
        samples = checked_samples(track)
        with naming_glitches(samples.glitches):
            choice = choose_rotation(samples, shortest, longest)
            helix = summarize(choice)
    except ValueError as error:
        return samples, choice, [f"Refused: {error}."]
    results = [
        "radius {:.3g} [{:.3g}, {:.3g}] µm".format(helix.radius, *helix.radius_interval),
        "pitch {:.3g} [{:.3g}, {:.3g}] µm".format(helix.pitch, *helix.pitch_interval),
        "period {:.4g} [{:.4g}, {:.4g}] s".format(helix.period, *helix.period_interval),
    ]
    hand = "Right" if helix.handedness > 0 else "Left"
    warnings = [f"Warning: {doubt}." for doubt in helix.doubts]
    return samples, choice, [f"{hand}-handed helix: {', '.join(results)}", *warnings]


def _draw_path(ax: Any, positions: Floats) -> None:
    """The track in three dimensions, with the same scale on all axes, and a dot at its start."""
    positions = positions[np.isfinite(positions).all(axis=1)]
    if len(positions) == 0:
        return
    ax.plot(*positions.T, color=_MEASURED, lw=2)
    ax.plot(*positions[0], "k.")
    extent = np.ptp(positions, axis=0)
    side = extent.max() or 1
    low = positions.min(axis=0) - (side - extent) / 2
    xlim, ylim, zlim = zip(low, low + side, strict=True)
    ax.set(xlim=xlim, ylim=ylim, zlim=zlim, title="Path")
    ax.set(xlabel="x (µm)", ylabel="y (µm)", zlabel="z (µm)")
    ax.set_box_aspect((1, 1, 1), zoom=0.8)
    ax.locator_params(nbins=3)
    ax.tick_params(labelsize="small", pad=0)


def _draw_spectrum(ax: Axes, samples: Samples, choice: Choice | None) -> None:
    """The power over the period, with the periods that the fit used or passed over."""
    spectrum = power_spectrum(samples)
    shown = (spectrum.frequencies >= 1 / samples.duration) & (spectrum.power > 0)
    if not shown.any():
        return
    power = spectrum.power[shown]
    ax.loglog(1 / spectrum.frequencies[shown], power, color="0.3", lw=0.7)
    ax.set_ylim(bottom=max(power.min(), power.max() / 10**_DECADES))
    ax.set(xlabel="period (s)", ylabel="power (µm²/Hz)", title="Spectrum")
    ax.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    if not choice:
        return
    rotation = choice.rotation
    verdict = "tried" if rotation.fault else "chosen"
    ax.axvline(rotation.period, label=f"{verdict}, {rotation.period:.3g} s", **_FITTED)
    for period in rotation.windows.faster:
        ax.axvline(period, color="#0072b2", ls=":", lw=1, label=f"faster, {period:.3g} s")
    if choice.alternative:
        label = f"alternative, {choice.alternative:.3g} s"
        ax.axvline(choice.alternative, color="k", ls="--", lw=1, label=label)
    ax.legend(loc="upper left", fontsize="small", frameon=True, edgecolor="none")


def _draw_fit(axes: dict[str, Any], rotation: Rotation) -> None:
    """The fit on the path, both seen from the centerline, and their difference."""
    t, positions = rotation.samples.times, rotation.samples.positions
    middles = rotation.windows.times
    fitted = positions - rotation.residuals
    fitted[abs(t - np.clip(t, middles[0], middles[-1])) > _TRUSTED * rotation.period] = np.nan
    as_measured = fitted + rotation.samples.glitches.displacement(t)
    axes["path"].plot(*as_measured.T, color=_FITTED["color"], lw=0.6)

    center = rotation.windows.centerline_at(t)
    widest = np.nanvar(positions - center, axis=0).argmax()
    offset, label = axes["offset"], "attempt" if rotation.fault else "fit"
    offset.plot(t, (positions - center)[:, widest], ".", ms=2, color=_MEASURED, label="track")
    offset.plot(t, (fitted - center)[:, widest], label=label, **_FITTED)
    offset.set(ylabel=f"along {'xyz'[widest]} (µm)", title="Offset from the centerline")

    for (name, color), values in zip(_COORDINATES.items(), (positions - fitted).T, strict=True):
        axes["residuals"].plot(t, values, color=color, lw=0.6, label=name)
    axes["residuals"].set(ylabel="track − fit (µm)", title="Residuals")
    axes["residuals"].sharex(offset)
    for ax in (offset, axes["residuals"]):
        ax.set_xlabel("time (s)")
        ax.legend(ncols=3, fontsize="small", loc="lower right", bbox_to_anchor=(1, 0.97))
