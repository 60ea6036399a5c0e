"""`fit_response`: how strongly, and how late, the curvature of tracks follows the scent."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.intervals import Estimate
from chemonotes.model.cell import Cell
from chemonotes.model.fields import Field
from chemonotes.tracks.batch import analyze_all, checked_origin, fit_shape, named_tracks
from chemonotes.tracks.demodulation import track_response
from chemonotes.tracks.helix.fit import checked_periods
from chemonotes.tracks.helix.samples import without_empty_rows
from chemonotes.tracks.options import FitOptions
from chemonotes.tracks.paths import POINTS_A_TURN

_SPREAD = 0.3  # by this share, cells are taken to differ when they are weighted
_FEWEST_TRACKS = 3  # whose scatter gives an interval in the complex plane
# The intervals allow for a bias. A cell that steers changes its own stimulus while its response is
# under way, so one part grows with the swing of its curvature. The benchmark measures the coverage.
_BIAS, _BIAS_OF_STEERING, _LARGEST_BIAS = 0.03, 0.7, 0.22
_DISAGREEMENT = 0.15  # between a helix's two responses, that the method itself may cause
_UNSTEADY = 1.4  # a factor by which the mean curvature of a swimming cell hardly changes
_TOO_SLOW = 1 / 3  # of the upper quartile of the speeds
_LONGEST_PERIOD = 10  # s
_STRONG = 0.5  # a swing of κ/κ0 beyond which a helix's curvature, which has no sign, meets 0


@dataclass(frozen=True, eq=False)
class Response:
    """The result of `fit_response`. The complex response is G = gain · exp(−2πi lag).

    Attributes:
        gain: abs(G) of the mean over cells, dimensionless. If its interval reaches 0, the tracks
            show no response.
        lag: in turns, from 0 to 1. Its interval may reach past either, and is a whole turn wide
            if there is no response.
        period: the median time of a turn, in s.
        tracks: a row for each track that was used, with its own `gain`, `lag` (within half a turn
            of the mean) and `period`, its `radius` (µm), the r.m.s. amplitude `swing` of
            δc / (c + c_b), and its `weight` in the mean.
        left_out: for each other track, the reason.
    """

    gain: Estimate
    lag: Estimate
    period: float
    tracks: pd.DataFrame = field(repr=False)
    left_out: dict[Any, str] = field(repr=False)

    def __complex__(self) -> complex:
        return complex(self.gain.value * np.exp(-2j * np.pi * self.lag.value))

    def __str__(self) -> str:
        note = " (a lag of 1 is the same as 0)" if self.lag.value > 0.9 else ""
        return (
            f"gain {self.gain:.2f}, lag {self.lag:.2f} turns of {self.period:.2f} s{note}, "
            f"from {len(self.tracks)} tracks; {len(self.left_out)} left out"
        )


def fit_response(
    tracks: pd.DataFrame,
    field: Field,
    origin: ArrayLike = (0, 0, 0),
    *,
    threshold: float = Cell.threshold,
    **options: Unpack[FitOptions],
) -> Response:
    """At the frequency of turning, 1 − κ/κ0 follows δc / (c + c_b) by which factor, and how late?

    The paper's cell has its gain ρ and a lag of 0. Those two numbers are all that tracks show:
    adaptation, delay and sign all change the lag, and cannot be told apart. The intervals come
    from the scatter between cells, so with fewer than three they are unbounded.

    For a helix the bending of the axis is measured, and turned into a curvature by the paper's
    Eq. 4. If the curvature itself contradicts that, you get its response instead, and a warning.

    Args:
        tracks: as from `read_tracks`, flat or helical. Those with no circle or helix, with under
            2.5 turns in a row, or with a stimulus that swings by under 0.3 %, are left out with
            a warning. If none is left, that is an error.
        field: any concentration. Its time is the `t` of the tracks.
        origin: where the field's center lies among the tracks, in µm. Without z, it lies at z = 0.
        threshold: c_b, in pM.
        options: `shortest_period` and `longest_period` of a turn, in s.

    Example:
        >>> flat, flash = cn.Cell(170, 0.03, torsion=0), cn.FlashField(peak=1e4, width=200)
        >>> short = dict(n=9, seed=1, max_time=6, record_every=0.02)
        >>> runs = cn.simulate(flat, flash, cn.ConstantGain(2), 100, **short)
        >>> round(cn.fit_response(cn.film(runs, seed=1), flash).gain.value, 1)
        2.0
    """
    checks.options("fit_response", options, FitOptions)
    checked_periods(**options)
    by_name = named_tracks(tracks)
    checks.instance("field", field, Field, "cn.FlashField(peak=1000, width=200)")
    threshold = checks.number("threshold", threshold, "pM", above=0)
    center = checked_origin(origin)
    if not center.any() and len(by_name) >= _FEWEST_TRACKS and (tracks[["x", "y"]].min() > 0).all():
        checks.warn(
            "all x and y are positive, as if counted from an image's corner, but the field's "
            "center is taken to be (0, 0). Pass its place as origin (µm)"
        )
    measure = partial(track_response, field=field, origin=center, threshold=threshold)
    complete = [(name, without_empty_rows(track)) for name, track in by_name]
    batch = analyze_all(complete, partial(fit_shape, **options), measure)
    if not batch.results:
        raise ValueError(f"none of the {len(by_name)} tracks can show a response. {batch.reasons}")
    batch.warn()
    names = pd.Index(list(batch.results), name="track", tupleize_cols=False)
    rows = pd.DataFrame(batch.results.values(), names)
    _warn_of_odd_tracks(rows)
    if _contradicts_equation_4(rows):
        checks.warn(
            "the curvature of these helices does not swing as the bending of their axes implies "
            "by the paper's Eq. 4, in which the torsion swings as much the other way. The result "
            "is that of the curvature"
        )
        rows["response"] = rows["of_curvature"]
    return pooled(rows, batch.refusals)


def _warn_of_odd_tracks(rows: pd.DataFrame) -> None:
    if len(rows) < _FEWEST_TRACKS:
        checks.warn(f"an interval across cells needs three tracks, but {len(rows)} can be used")
    if rows["is_helix"].nunique() > 1:
        checks.warn("tracks holds circles and helices, whose responses may differ. Fit them apart")
    if (period := rows["period"].median()) > _LONGEST_PERIOD:
        checks.warn(f"a turn takes {period:.0f} s in these tracks. Is t in frames or ms, not in s?")
    circles = rows[~rows["is_helix"]]
    if len(unsteady := circles.index[circles["unsteadiness"] > _UNSTEADY]):
        checks.warn(
            f"the mean curvature of {len(unsteady)} tracks changes by a factor of over "
            f"{_UNSTEADY}, as it does while a flash blinds a cell, which lowers the gain. Keep "
            f"only the times at which they circle steadily. The first is track {unsteady[0]}"
        )
    speed = circles["radius"] / circles["period"]
    if len(slow := circles.index[speed < _TOO_SLOW * speed.quantile(0.75)]):
        checks.warn(
            f"{len(slow)} tracks are far slower than the others, like cells that are stuck and "
            f"pivot, which lower the gain. Leave them out. The first is track {slow[0]}"
        )


def _contradicts_equation_4(rows: pd.DataFrame) -> bool:
    both = pooled(rows, {})
    difference = pooled(rows.assign(response=rows["of_curvature"] - rows["response"]), {})
    is_linear = both.gain.value * rows["swing"].median() < _STRONG
    return bool(is_linear and difference.gain.low > _DISAGREEMENT * both.gain.value)


def pooled(rows: pd.DataFrame, left_out: dict[Any, str]) -> Response:
    """The weighted mean of a table of `TrackResponse`.

    A track's weight is the inverse of its variance: that of the measurement, plus that between
    cells. Overlapping windows count as one a turn. A short track can show too little noise by
    chance, so none counts as less noisy than the median.
    """
    each = rows["response"].to_numpy()
    variance = POINTS_A_TURN * rows["noise"].clip(lower=rows["noise"].median()) / rows["power"]
    between = abs(_SPREAD * np.average(each, weights=rows["power"])) ** 2
    weights = 1 / (variance.to_numpy() + between + 1e-30)
    weights /= weights.sum()
    gain, lag = _intervals(each, weights, weights @ rows["swing"])
    lags = lag.value + (lag_of(each) - lag.value + 0.5) % 1 - 0.5
    table = pd.DataFrame({"gain": abs(each), "lag": lags, "weight": weights}, rows.index)
    table = table.join(rows[["period", "radius", "swing"]])
    return Response(gain, lag, float(rows["period"].median()), table, left_out)


def lag_of(response: Any) -> Any:
    """The lag in turns, from 0 to 1, of a complex response."""
    return np.mod(1 - np.angle(response) / (2 * np.pi), 1)


def _intervals(each: np.ndarray, weights: Floats, swing: float) -> tuple[Estimate, Estimate]:
    """The gain and the lag, from the jackknife's errors along the mean and across it."""
    mean, count = each @ weights, len(each)
    gain, lag = float(abs(mean)), float(lag_of(mean))
    any_lag = Estimate(lag, lag - 0.5, lag + 0.5)
    if count < _FEWEST_TRACKS:
        return Estimate(gain, 0, math.inf), any_lag
    shifts = (each - mean) * weights / (1 - weights) * np.exp(2j * np.pi * lag)
    errors = np.array([shifts.real, shifts.imag])
    covariance = errors @ errors.T * (count - 1) / count
    cells = max(float(1 / (weights @ weights)), _FEWEST_TRACKS)  # their effective number
    chance = scipy.special.stdtrit(cells - 1, 0.975) * np.sqrt(np.diag(covariance))
    bias = gain * min(_BIAS + _BIAS_OF_STEERING * gain * swing, _LARGEST_BIAS)
    along, across = map(float, np.hypot(chance, bias))

    # A length is never 0, whatever the direction of the noise. So 0 is judged by Hotelling's test.
    limit = 2 * (cells - 1) / (cells - 2) * scipy.special.fdtri(2, cells - 2, 0.95)
    if gain**2 * covariance[1, 1] < limit * np.linalg.det(covariance) or not gain:
        return Estimate(gain, 0, gain + along), any_lag
    margin = math.asin(across / gain) / (2 * math.pi) if across < gain else 0.5
    return (
        Estimate(gain, max(gain - along, 0), gain + along),
        Estimate(lag, lag - margin, lag + margin),
    )
