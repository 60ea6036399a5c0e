"""`switching_test`: is the gain higher after heading down the gradient than after heading up?"""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from chemonotes.intervals import Estimate
from chemonotes.model.cell import Cell
from chemonotes.model.fields import Field
from chemonotes.tracks.comparison import fieller
from chemonotes.tracks.demodulation import STRIDE, Amplitudes, demodulate
from chemonotes.tracks.helix.fit import fit_quietly
from chemonotes.tracks.options import SHORTEST_PERIOD, checked_periods
from chemonotes.tracks.paths import POINTS_A_TURN
from chemonotes.tracks.response import FEWEST_TRACKS, gain_and_lag, summed

_DELAYS = np.arange(0, 0.6, 0.02)  # s, by which the turning may follow the stimulus
_MEMORY = 0.5  # s, over which the heading is averaged: a cell needs time to notice it
_FEWEST_WINDOWS = 4  # of each heading: those of one turn
_MARGIN = 1.2  # even at a constant gain the response varies, as the helix deforms


@dataclass(frozen=True, eq=False)
class SwitchingTest:
    """The result of `switching_test`.

    Attributes:
        effect: the gain after heading down the gradient, over that after heading up. A cell that
            switches a while after it has turned mixes the two, so this understates their ratio.
        p_value: of Student's one-sided test that the effect is at most 1.2. A constant gain can
            give that much, so the interval of `effect` alone does not show a switch.
        tracks: a row for each track that was used, with its gains after heading `down` and `up`,
            their `ratio`, its `weight` in the effect, its `speed` (µm/s), `radius` (µm) and
            `period` (s). Noise can make a single gain negative.
        lag: of the tracks' response, in turns, as from `fit_response`.
    """

    effect: Estimate
    p_value: float
    tracks: pd.DataFrame = field(repr=False)
    lag: Estimate

    def __str__(self) -> str:
        return f"effect {self.effect:.2f}, p = {self.p_value:.2g}, from {len(self.tracks)} tracks"


def switching_test(
    tracks: pd.DataFrame,
    field: Field,
    *,
    origin: ArrayLike | None = None,
    threshold: float = Cell.threshold,
    shortest_period: float = SHORTEST_PERIOD,
    longest_period: float | None = None,
) -> SwitchingTest:
    """Do helices respond more strongly after heading down the gradient than after heading up?

    Each cell is its own control. Its response is measured as by `fit_response`, once for each
    heading, against the stimulus of a moment earlier. That delay is fitted, so the cells' timing
    need not be known. The test does not tell a gain that jumps from one that glides, and it does
    not look for a switch that ignores the heading.

    The arguments are those of `fit_response`. At least three tracks must be helices that head both
    up and down the gradient, for a turn each. The others are left out with a warning.

    Example:
        >>> cn.switching_test(tracks, cloud).p_value > 0.05  # these cells never switch
        True
    """
    checked_periods(shortest_period, longest_period)
    fit = partial(fit_quietly, shortest_period=shortest_period, longest_period=longest_period)
    batch, _ = demodulate(tracks, field, origin, threshold, fit)
    sums = {}
    delay = _common_delay(list(batch.results.values()))
    for name, one in batch.results.items():
        try:
            sums[name] = _sums_by_heading(one, delay)
        except ValueError as error:
            batch.refusals[name] = str(error)
    if len(sums) < FEWEST_TRACKS:
        raise ValueError(
            f"tracks must hold at least {FEWEST_TRACKS} helices that head both up and down the "
            f"gradient, but has {len(sums)}. {batch.reasons}"
        )
    batch.warn()

    effects, causes = np.stack(list(sums.values()), axis=1)  # each is (tracks, down and up)
    direction = np.exp(1j * np.angle(effects.sum() / causes.sum()))
    gains = (effects / causes / direction).real
    weights = 1 / (1 / abs(causes)).sum(axis=1)
    weights /= weights.sum()
    rows = summed({name: batch.results[name] for name in sums})
    table = pd.DataFrame(gains, rows.index, ["down", "up"])
    speeds = [batch.results[name].shape.speed for name in sums]
    table = table.assign(ratio=table["down"] / table["up"], weight=weights, speed=speeds)
    table = table.join(rows[["radius", "period"]])
    return SwitchingTest(*_effect_and_p_value(gains, weights), table, gain_and_lag(rows)[1])


def _earlier(one: Amplitudes, delay: ArrayLike) -> np.ndarray:
    """X as it was a `delay` (s) before each window, with its phase carried on to the present."""
    turns = np.asarray(delay)[..., None] / one.shape.period
    points = np.round(turns * POINTS_A_TURN).astype(int)
    earlier = one.starts - points
    stimulus = np.where(earlier >= 0, one.stimulus[earlier.clip(0)], np.nan)
    return stimulus * np.exp(2j * np.pi * (points / POINTS_A_TURN - turns))


def _common_delay(tracks: list[Amplitudes]) -> float:
    """The delay in s with which the stimulus explains most of the turning."""
    explained = np.zeros(len(_DELAYS))
    for one in tracks:
        causes = _earlier(one, _DELAYS)
        if (known := np.isfinite(causes).all(axis=0)).any():
            causes, turning = causes[:, known], one.turning[known]
            explained += abs(causes.conj() @ turning) ** 2 / (abs(causes) ** 2).sum(axis=1)
    return float(_DELAYS[explained.argmax()])


def _sums_by_heading(one: Amplitudes, delay: float) -> np.ndarray:
    """Σ Y Z* and Σ X Z*, each for the windows that follow heading down, and heading up.

    The heading must be known before a window starts, or the noise in it would choose its side.
    Z counts by its phase alone, lest a few windows in a steep and faint scent decide.
    """
    times = one.starts * one.shape.period / POINTS_A_TURN
    share = -math.expm1(-one.shape.period * STRIDE / POINTS_A_TURN / _MEMORY)
    remembered = scipy.signal.lfilter([share], [1, share - 1], one.trend)
    trend = np.interp(times - delay, times, remembered)
    cause = _earlier(one, delay)
    masks = np.array([trend < 0, trend > 0]) & np.isfinite(cause)
    if masks.sum(axis=1).min() < _FEWEST_WINDOWS:
        raise ValueError("it keeps to one heading")
    return (np.nan_to_num([one.turning, cause]) * np.exp(-1j * np.angle(one.expected))) @ masks.T


def _effect_and_p_value(gains: np.ndarray, weights: np.ndarray) -> tuple[Estimate, float]:
    """For a row of the two gains of each track, and weights that add up to 1."""
    freedom, means, contrast = len(weights) - 1, weights @ gains, np.array([1, -_MARGIN])
    errors = (gains - means) * (weights / np.sqrt(1 - weights))[:, None]
    score = contrast @ means / np.linalg.norm(errors @ contrast)
    ends = fieller(means.clip(0), errors.T @ errors * scipy.special.stdtrit(freedom, 0.975) ** 2)
    effect = max(means[0], 0) / means[1] if means[1] > 0 else math.inf
    return Estimate(float(effect), *ends), float(scipy.special.stdtr(freedom, -score))
