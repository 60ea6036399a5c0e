"""The success probability and the chemotactic range, with their 95 % intervals."""

import math
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.intervals import Estimate
from chemonotes.model.cell import Cell
from chemonotes.model.escape import MAX_TIME, checked_escape
from chemonotes.model.fields import Field, check_point
from chemonotes.model.strategies import Strategy
from chemonotes.model.theory import check_pair
from chemonotes.simulation.arguments import MAX_PATHS, CurveOptions, RunOptions, checked_seed
from chemonotes.simulation.runs import simulate
from chemonotes.simulation.starts import lattices

REPLICATES = 40  # lattices of starts, whose scatter gives an interval
_ANGLE_DIGITS = 5  # the last bit of NumPy's arccos differs between processors
RULE_OF_THREE = 3  # with no success in n trials, P < 3 / n at 95 %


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
    check_point(field)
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
