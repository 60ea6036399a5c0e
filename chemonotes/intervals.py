"""A value with its 95 % interval, and the arithmetic of such values."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import scipy
from numpy.typing import ArrayLike

from chemonotes import checks
from chemonotes.checks import Floats

Z = 1.959963984540054  # the normal quantile of a 95 % interval
_UNSHARED_EVENTS = 3  # that two paired estimates are taken to have, beyond those seen


@dataclass(frozen=True)
class Estimate:
    """A value with its 95 % interval. ``f"{estimate:.2f}"`` formats all three numbers.

    Multiplying or dividing by a number changes the unit. The difference or ratio of two estimates
    with equally many `replicates` is paired, so that noise from a shared seed cancels. Otherwise
    the two are taken to be independent. A ratio's interval is built from the ends of both, by the
    method MOVER of Donner and Zou, so that of two positive estimates is positive.
    """

    value: float
    low: float
    high: float
    replicates: tuple[float, ...] = field(default=(), repr=False)

    @classmethod
    def of_mean(cls, samples: ArrayLike) -> "Estimate":
        """The mean of independent samples, with Student's interval."""
        values = checks.array("samples", samples, "any unit").ravel()
        if len(values) < 2:
            raise ValueError("samples (any unit) must hold at least two values")
        mean = float(values.mean())
        error = values.std(ddof=1) / math.sqrt(len(values))
        margin = float(scipy.special.stdtrit(len(values) - 1, 0.975) * error)
        return cls(mean, mean - margin, mean + margin, tuple(values.tolist()))

    @classmethod
    def of_weighted_count(cls, samples: Floats, heaviest: float) -> "Estimate":
        """The mean of independent sums over rare events, with Fay and Feuer's gamma interval.

        Its upper end allows for one more event that adds as much to the mean as the `heaviest`.
        """
        student = cls.of_mean(samples)
        mean, variance = student.value, ((student.high - student.value) / Z) ** 2
        low = _gamma_quantile(0.025, mean, variance)
        high = _gamma_quantile(0.975, mean + heaviest, variance + heaviest * heaviest)
        return replace(student, low=low, high=high)

    @classmethod
    def of_fraction(cls, outcomes: ArrayLike) -> "Estimate":
        """The share of true values among independent trials, with Wilson's interval."""
        trials = np.asarray(outcomes, dtype=bool)
        if not (n := trials.size):
            raise ValueError("outcomes (true or false) must hold at least one trial")
        share = int(trials.sum()) / n
        center = (share + Z * Z / (2 * n)) / (1 + Z * Z / n)
        margin = Z * math.sqrt(share * (1 - share) / n + (Z / (2 * n)) ** 2) / (1 + Z * Z / n)
        low = min(max(center - margin, 0), share)  # rounding must not leave the share outside
        high = max(min(center + margin, 1), share)
        return cls(share, low, high)

    def __format__(self, spec: str) -> str:
        spec = spec or ".4g"
        return f"{self.value:{spec}} [{self.low:{spec}}, {self.high:{spec}}]"

    def __str__(self) -> str:
        return format(self)

    def __float__(self) -> float:
        return float(self.value)

    def __mul__(self, factor: float) -> "Estimate":
        low, high = sorted([self.low * factor, self.high * factor])
        return Estimate(self.value * factor, low, high, tuple(x * factor for x in self.replicates))

    __rmul__ = __mul__

    def __truediv__(self, divisor: "Estimate | float") -> "Estimate":
        if not isinstance(divisor, Estimate):
            return self * (1 / divisor)
        if divisor.low <= 0 <= divisor.high:
            raise ZeroDivisionError(f"the divisor's interval includes 0: {divisor}")
        if divisor.value < 0:
            return (-1 * self) / (-1 * divisor)
        ratio, correlation, replicates = self.value / divisor.value, 0.0, ()
        if len(self.replicates) == len(divisor.replicates) > 0:
            correlation = _correlation(self, divisor)
            errors = np.subtract(self.replicates, ratio * np.array(divisor.replicates))
            replicates = tuple((ratio + errors / divisor.value).tolist())
        low = _lowest_ratio(self, divisor, correlation)
        high = 0.0 - _lowest_ratio(-1 * self, divisor, -correlation)
        return Estimate(ratio, low, high, replicates)

    def __sub__(self, other: "Estimate | float") -> "Estimate":
        if not isinstance(other, Estimate):
            shifted = tuple(x - other for x in self.replicates)
            return Estimate(self.value - other, self.low - other, self.high - other, shifted)
        value = self.value - other.value
        if len(self.replicates) == len(other.replicates) > 0:
            return Estimate.of_mean(np.subtract(self.replicates, other.replicates))
        below = math.hypot(self.value - self.low, other.high - other.value)
        above = math.hypot(self.high - self.value, other.value - other.low)
        return Estimate(value, value - below, value + above)


def _gamma_quantile(share: float, mean: float, variance: float) -> float:
    if not variance:
        return mean
    return float(scipy.special.gammaincinv(mean * mean / variance, share) * variance / mean)


def _correlation(first: Estimate, second: Estimate) -> float:
    """Of the replicates, less what a few more events in only one of the two would take away.

    Two counts of N events may share them all by chance. Their relative errors are about 1 / √N.
    """
    if not (np.ptp(first.replicates) and np.ptp(second.replicates)):
        return 0.0
    measured = float(np.corrcoef(first.replicates, second.replicates)[0, 1])
    if first.low < 0 < first.high or not first.value:  # this is no count
        return measured
    errors = [(each.high - each.low) / (2 * Z * each.value) for each in (first, second)]
    return measured * max(1 - _UNSHARED_EVENTS / 2 * abs(math.prod(errors)), 0)


def _lowest_ratio(top: Estimate, divisor: Estimate, correlation: float) -> float:
    """The R at which the interval of top − R divisor ends at 0. The divisor is positive."""
    down = top.value - top.low
    end = divisor.high if top.low >= 0 else divisor.low
    away = abs(end - divisor.value)

    def lower_end(ratio: float) -> float:
        square = down**2 + (ratio * away) ** 2 - 2 * correlation * down * ratio * away
        return top.value - ratio * divisor.value - math.sqrt(max(square, 0))

    lowest, highest = top.low / end, top.value / divisor.value
    if lower_end(lowest) <= 0 or lowest >= highest:
        return min(lowest, highest)
    if lower_end(highest) >= 0:
        return highest
    return float(scipy.optimize.brentq(lower_end, lowest, highest, xtol=1e-13 * (highest - lowest)))
