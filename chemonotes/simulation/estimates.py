"""Estimates with 95 % intervals: means, the success probability, and the chemotactic range."""

import math
from dataclasses import dataclass, field, replace
from typing import Unpack

import numpy as np
import scipy
import xarray as xr
from numpy.typing import ArrayLike

from chemonotes.model import checks
from chemonotes.model.cell import Cell
from chemonotes.model.checks import Floats
from chemonotes.model.escape import MAX_TIME, checked_escape
from chemonotes.model.fields import Field
from chemonotes.model.strategies import Strategy
from chemonotes.model.theory import check_pair
from chemonotes.simulation.arguments import (
    MAX_PATHS,
    CurveOptions,
    RunOptions,
    checked_seed,
)
from chemonotes.simulation.runs import simulate
from chemonotes.simulation.starts import lattices

Z = 1.959963984540054  # the normal quantile of a 95 % interval
REPLICATES = 40  # lattices of starts, whose scatter gives an interval
_ANGLE_DIGITS = 5  # the last bit of NumPy's arccos differs between processors
_UNSHARED_EVENTS = 3  # that two paired estimates are taken to have, beyond those seen
RULE_OF_THREE = 3  # with no success in n trials, P < 3 / n at 95 %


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


def success_probability(runs: xr.Dataset) -> Estimate:
    """The share of the paths in `runs` that found the target.

    Example:
        >>> runs = cn.simulate(cell, egg, cn.ConstantGain(2), distance=3000, n=100, seed=1)
        >>> print(f"{cn.success_probability(runs):.2f}")
        0.81 [0.72, 0.87]
    """
    return Estimate.of_fraction(runs["found"].values)


def success_curve(
    cell: Cell,
    field: Field,
    strategy: Strategy,
    distances: ArrayLike,
    n: int = 1000,
    seed: int | None = None,
    **options: Unpack[CurveOptions],
) -> xr.Dataset:
    """P(R0) from `n` paths at each of the `distances` (µm). `options` go to `simulate`.

    Returns:
        `probability` and its interval, `low` and `high`, along `distance`.

    Example:
        >>> curve = cn.success_curve(cell, egg, cn.ConstantGain(2), [2000, 4000], n=100, seed=1)
        >>> curve.probability.values.tolist()
        [1.0, 0.27]
    """
    checks.options("success_curve", options, CurveOptions)
    starts = checks.array("distances", distances, "µm").ravel()
    n = checks.integer("n", n, "paths at each distance", 1, MAX_PATHS // max(len(starts), 1))
    runs = simulate(cell, field, strategy, np.repeat(starts, n), seed=seed, **options)
    shares = [Estimate.of_fraction(row) for row in runs["found"].values.reshape(-1, n)]
    columns = {"probability": "value", "low": "low", "high": "high"}
    return xr.Dataset(
        {
            name: ("distance", [getattr(share, part) for share in shares], {"units": "1"})
            for name, part in columns.items()
        },
        {"distance": ("distance", starts, {"units": "µm"})},
        runs.attrs | {"n": n},
    )


def chemotactic_range(
    cell: Cell,
    field: Field,
    strategy: Strategy,
    n: int = 10_000,
    seed: int | None = None,
    *,
    escape_distance: float | None = None,
    **options: Unpack[RunOptions],
) -> Estimate:
    """The range ℛ in µm, from ℛ³ = 3 ∫ R² P(R) dR up to the escape distance (Eq. 9).

    P is 1 inside the target, which must be a sphere. The `n` starts, rounded up to a multiple of
    40, form 40 randomly shifted lattices over R and cos Ψ, whose scatter gives the interval.
    Subtract two ranges of the same `n` and `seed` for a paired interval. `options` go to
    `simulate`.

    As in the paper, a cell that passes the `escape_distance` (µm) is lost, so the range grows with
    it. The default is 8 mm, or 1.8 times the outer edge of the noise zone if that is more.

    Example:
        >>> reach = cn.chemotactic_range(cell, egg, cn.ConstantGain(2), n=1000, seed=1, dt=0.02)
        >>> print(f"{reach / 1000:.1f} mm")
        3.9 [3.7, 4.0] mm
    """
    checks.options("chemotactic_range", options, RunOptions)
    check_pair(cell, field)
    max_time = options.get("max_time", MAX_TIME)
    escape_distance = checked_escape(cell, field, escape_distance, max_time)
    if field.geometry != "point":
        raise ValueError(f"field must surround a point to have a range, not a {field.geometry}")
    size = math.ceil(checks.integer("n", n, "paths", 1, MAX_PATHS) / REPLICATES)
    seed = checked_seed(seed, options.get("checkpoint"))
    outward, around = lattices(seed, REPLICATES, size)
    distance = field.radius + (escape_distance - field.radius) * outward
    angle = np.minimum(np.arccos(1 - 2 * around).round(_ANGLE_DIGITS), math.pi)
    own: CurveOptions = {**options, "angle": angle.ravel(), "escape_distance": escape_distance}
    runs = simulate(cell, field, strategy, distance.ravel(), seed=seed, **own)
    found = runs["found"].values.reshape(distance.shape)
    return _range_from(distance, found, field.radius, escape_distance)


def _range_from(distance: Floats, found: np.ndarray, radius: float, escape: float) -> Estimate:
    """ℛ from starts that are uniform in R, with one row for each lattice."""
    span = escape - radius
    if not found.any():  # no scatter to go by, so all that may be unseen gets the largest weight
        unseen = 3 * span * escape**2 * min(RULE_OF_THREE / found.size, 1 / 3)
        return Estimate(radius, radius, math.cbrt(radius**3 + unseen))
    cubes = radius**3 + 3 * span * (distance * distance * found).mean(axis=1)
    cube = Estimate.of_mean(cubes)
    value, low, high = (math.cbrt(max(x, radius**3)) for x in (cube.value, cube.low, cube.high))
    linearized = value + (cubes - cube.value) / (3 * value * value)
    return Estimate(value, low, high, tuple(linearized.tolist()))
