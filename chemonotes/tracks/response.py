"""`fit_response`: how strongly, and how late, the curvature of tracks follows the scent."""

import math
from collections.abc import Hashable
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
from chemonotes.tracks.batch import fit_shape
from chemonotes.tracks.demodulation import Amplitudes, demodulate
from chemonotes.tracks.helix.fit import Helix
from chemonotes.tracks.options import FitOptions, checked_periods

FEWEST_TRACKS = 3  # whose scatter gives an interval in the complex plane
# The intervals allow for a bias. A cell that steers changes its own stimulus while its response is
# under way, so one part grows with the swing of its curvature. The benchmark measures the coverage.
_BIAS, _BIAS_OF_STEERING, _LARGEST_BIAS = 0.03, 0.7, 0.35
_DISAGREEMENT = 0.15  # between a helix's two responses, that the method itself may cause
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
        drift: the uniform velocity of the water or the stage that was subtracted, in µm/s.
        sums: for each track, the complex `effect` and `cause`. G is the quotient of their totals.
    """

    gain: Estimate
    lag: Estimate
    period: float
    tracks: pd.DataFrame = field(repr=False)
    left_out: dict[Any, str] = field(repr=False)
    drift: Floats = field(default_factory=lambda: np.zeros(3), repr=False)
    sums: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)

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
    origin: ArrayLike | None = None,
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
        tracks: as from `read_tracks`, flat or helical. A circle needs 2.5 turns in a row, and a
            helix four. Other tracks, stuck cells, and those whose stimulus swings by under 0.3 %
            are left out with a warning. If none is left, that is an error.
        field: any concentration. Its time is the `t` of the tracks. Its flow and a uniform drift
            are subtracted, and the time for which a flash may blind a cell is dropped.
        origin: where the field's center lies among the tracks, in µm. Without z, it lies at z = 0.
            The default is (0, 0, 0), but tracks whose x and y are all positive need one.
        threshold: c_b, in pM.
        options: `shortest_period` and `longest_period` of a turn, in s.

    Example:
        >>> flat, flash = cn.Cell(170, 0.03, torsion=0), cn.FlashField(peak=1e4, width=200)
        >>> short = dict(n=9, seed=1, max_time=6, record_every=0.02)
        >>> runs = cn.simulate(flat, flash, cn.ConstantGain(2), 100, **short)
        >>> gain = cn.fit_response(cn.film(runs, seed=1), flash).gain
        >>> gain.low < 2 < gain.high
        True
    """
    checks.options("fit_response", options, FitOptions)
    checked_periods(**options)
    batch, drift = demodulate(tracks, field, origin, threshold, partial(fit_shape, **options))
    if not batch.results:
        count = len(batch.refusals)
        raise ValueError(f"none of the {count} tracks can show a response. {batch.reasons}")
    batch.warn()
    rows = summed(batch.results)
    _warn_of_odd_tracks(rows)
    if rows["is_helix"].any() and _contradicts_equation_4(rows):
        checks.warn(
            "the curvature of these helices does not swing as the bending of their axes implies "
            "by the paper's Eq. 4, in which the torsion swings as much the other way. The result "
            "is that of the curvature"
        )
        rows["effect"] = rows["curvature"]
    gain, lag = gain_and_lag(rows)
    each = rows["effect"] / rows["cause"]
    lags = lag.value + (_lag_of(each) - lag.value + 0.5) % 1 - 0.5
    table = pd.DataFrame({"gain": abs(each), "lag": lags, "weight": shares(rows["cause"])})
    table, sums = table.join(rows[["period", "radius", "swing"]]), rows[["effect", "cause"]]
    return Response(gain, lag, float(rows["period"].median()), table, batch.refusals, drift, sums)


def summed(tracks: dict[Hashable, Amplitudes]) -> pd.DataFrame:
    """For each track, Σ Y Z* as `effect` and as `curvature`, Σ X Z* as `cause`, and its shape."""
    rows = [
        {
            "effect": np.vdot(one.expected, one.turning),
            "curvature": np.vdot(one.expected, one.curvature),
            "cause": np.vdot(one.expected, one.stimulus[one.starts]),
            "swing": one.swing,
            "period": one.shape.period,
            "radius": one.shape.radius,
            "is_helix": isinstance(one.shape, Helix),
        }
        for one in tracks.values()
    ]
    return pd.DataFrame(rows, pd.Index(list(tracks), name="track", tupleize_cols=False))


def _warn_of_odd_tracks(rows: pd.DataFrame) -> None:
    if len(rows) < FEWEST_TRACKS:
        checks.warn(f"an interval across cells needs three tracks, but {len(rows)} can be used")
    if rows["is_helix"].nunique() > 1:
        checks.warn("tracks holds circles and helices, whose responses may differ. Fit them apart")
    if (period := rows["period"].median()) > _LONGEST_PERIOD:
        checks.warn(f"a turn takes {period:.0f} s in these tracks. Is t in frames or ms, not in s?")


def _contradicts_equation_4(rows: pd.DataFrame) -> bool:
    gain = gain_and_lag(rows)[0]
    difference = gain_and_lag(rows.assign(effect=rows["curvature"] - rows["effect"]))[0]
    is_linear = gain.value * rows["swing"].median() < _STRONG
    # If the axis shows nothing, the curvature is a second chance of a false alarm: ask more of it.
    least = _DISAGREEMENT * gain.value if gain.low > 0 else difference.value / 2
    return bool(is_linear and difference.low > least)


def shares(causes: ArrayLike) -> Floats:
    """The weight of each track or group in the mean."""
    return np.abs(causes) / np.abs(causes).sum()


def jackknife(sums: pd.DataFrame) -> tuple[complex, np.ndarray]:
    """G, and its change without each row: real along G, and imaginary across it.

    The rows get no weights but their own `cause`. One that knew their noise would bias the mean.
    """
    effect, cause = sums["effect"].to_numpy(), sums["cause"].to_numpy()
    mean = complex(effect.sum() / cause.sum())
    shifts = (effect.sum() - effect) / (cause.sum() - cause) - mean
    return mean, shifts * np.exp(-1j * np.angle(mean))


def _lag_of(response: Any) -> Any:
    """The lag in turns, from 0 to 1, of a complex response."""
    return np.mod(1 - np.angle(response) / (2 * np.pi), 1)


def gain_and_lag(rows: pd.DataFrame) -> tuple[Estimate, Estimate]:
    """Both with their intervals, for a table from `summed`."""
    mean, count = rows["effect"].sum() / rows["cause"].sum(), len(rows)
    gain, lag = float(abs(mean)), float(_lag_of(mean))
    any_lag = Estimate(lag, lag - 0.5, lag + 0.5)
    if count < FEWEST_TRACKS:
        return Estimate(gain, 0, math.inf), any_lag
    shifts, weights = jackknife(rows)[1], shares(rows["cause"])
    errors = np.array([shifts.real, shifts.imag])
    covariance = errors @ errors.T * (count - 1) / count
    cells = max(float(1 / (weights @ weights)), FEWEST_TRACKS)  # their effective number
    chance = scipy.special.stdtrit(cells - 1, 0.975) * np.sqrt(np.diag(covariance))
    bias = gain * min(_BIAS + _BIAS_OF_STEERING * gain * (weights @ rows["swing"]), _LARGEST_BIAS)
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
