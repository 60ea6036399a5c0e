"""The paper's trigger rule: a boundary in what the cell senses, fitted to an optimal policy."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.decision.counting import state_of
from chemonotes.model.cell import Cell
from chemonotes.model.elementary import rounded
from chemonotes.model.escape import checked_escape
from chemonotes.model.fields import Field
from chemonotes.model.strategies import ConstantGain, GainTable, TriggerRule
from chemonotes.model.theory import check_pair
from chemonotes.simulation.arguments import CurveOptions, SearchOptions, checked_seed
from chemonotes.simulation.runs import simulate
from chemonotes.simulation.starts import lattices

_MOST_SAMPLED_PATHS = 10**6
_SETTLING = 3  # trigger times, after which q has forgotten its start
_SAMPLES_A_KNOT = 500  # at least
_SLICES = 5  # of p from one knot to the next, each of which gives one point of the contour
_RARE = 0.002  # the share of samples, nearest the target, that lies before the first knot
_THRESHOLD_DIGITS = 5
_ORIGIN = "cell field n seed noise max_time escape_distance chemonotes_version"


class FittingOptions(SearchOptions, total=False):
    """`SearchOptions`, and whose `paths` are sampled."""

    paths: str


def origin_from(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """Those attributes of a simulation that a strategy found by it keeps."""
    return {name: attributes[name] for name in _ORIGIN.split()}


def sample_choices(
    cell: Cell,
    field: Field,
    policy: GainTable,
    n: int = 4000,
    seed: int | None = None,
    *,
    paths: str = "low gain",
    trigger_time: float = 1.5,
    **options: Unpack[SearchOptions],
) -> pd.DataFrame:
    """What a cell senses (`p` in s, `q`) beside whether `policy` would choose `high` gain there.

    There is one row a helix period for `n` paths, which start uniformly in R and cos Ψ and swim
    at "low gain" or under the "policy". `trigger_time` is η in s. `options` go to `simulate`.

    Example:
        >>> one_bit = cn.GainTable([0, 8000], [0, np.pi / 2, np.pi], [[1, 10]])
        >>> labelled = cn.sample_choices(cell, egg, one_bit, n=200, seed=1, dt=0.02)
        >>> bool(labelled.q[labelled.high].mean() < labelled.q[~labelled.high].mean())
        True
    """
    checks.options("sample_choices", options, SearchOptions)
    low, high = _two_gains(policy)
    swimmers = {"low gain": ConstantGain(low), "policy": policy}
    if paths not in swimmers:
        raise ValueError(f"paths must be one of {list(swimmers)}, got {paths!r}")
    strategy = replace(swimmers[paths], trigger_time=trigger_time)
    edges = np.asarray(policy.distance_edges), np.asarray(policy.angle_edges)
    check_pair(cell, field)
    given = options.get("escape_distance")
    escape = checked_escape(cell, field, edges[0][-1] if given is None else given)
    options["escape_distance"] = escape
    seed = checked_seed(seed, options.get("checkpoint"))

    outward, _ = lattices(seed, 1, checks.integer("n", n, "paths", 1, _MOST_SAMPLED_PATHS))
    starts = field.radius + (escape - field.radius) * outward[0]
    series = ["distance", "angle", "p", "q"]
    own: CurveOptions = {**options, "record_every": cell.period, "record": series}
    runs = simulate(cell, field, strategy, starts, seed=seed, **own)
    runs = runs.sel(t=slice(_SETTLING * strategy.trigger_time, None))

    alive = runs["p"].notnull().values
    distance, angle, p, q = (runs[name].values[alive] for name in series)
    choice = np.ravel(policy.gains)[state_of(distance, angle, edges)]
    samples = pd.DataFrame({"p": p.astype(float), "q": q.astype(float), "high": choice == high})
    samples.attrs = runs.attrs
    return samples


def fit_trigger_rule(
    cell: Cell,
    field: Field,
    policy: GainTable,
    n: int = 4000,
    seed: int | None = None,
    *,
    trigger_time: float = 1.5,
    max_sensitivity: float = 0.005,
    knots: int = 5,
    beyond: str = "low",
    **options: Unpack[FittingOptions],
) -> TriggerRule:
    """The paper's trigger rule: Θ(p) where `policy` chooses high gain half the time.

    Θ is a least-squares fit with `knots` knots, evenly spaced in ln p up to `max_sensitivity`
    (s). The paper leaves open what happens `beyond` that: with "low" the gain is low, and with
    "extend" Θ keeps its last value. The other arguments are those of `sample_choices`.

    Example:
        >>> one_bit = cn.GainTable([0, 8000], [0, np.pi / 2, np.pi], [[1, 10]])
        >>> rule = cn.fit_trigger_rule(cell, egg, one_bit, n=1000, seed=1, dt=0.02)
        >>> print(f"{rule.boundary(0.001):.3f}")
        0.999
    """
    checks.options("fit_trigger_rule", options, FittingOptions)
    if beyond not in ("low", "extend"):
        raise ValueError(f'beyond must be "low" or "extend", got {beyond!r}')
    limit = checks.number("max_sensitivity", max_sensitivity, "s", above=0)
    knots = checks.integer("knots", knots, "count", 2, 20)
    samples = sample_choices(cell, field, policy, n, seed, trigger_time=trigger_time, **options)
    sensitivities, thresholds = _fit_boundary(samples[samples["p"] <= limit], limit, knots)
    low, high = _two_gains(policy)
    stop = limit if beyond == "low" else None
    rule = TriggerRule(sensitivities, thresholds, low, high, stop, trigger_time=trigger_time)
    rule.origin.update(origin_from(samples.attrs), method="fit_trigger_rule")
    return rule


def _two_gains(policy: GainTable) -> tuple[float, float]:
    checks.instance("policy", policy, GainTable, "cn.optimal_policy(cell, field)")
    gains = np.unique(np.asarray(policy.gains))
    if len(gains) != 2:
        raise ValueError(f"policy must use two gains (dimensionless), but uses {gains.tolist()}")
    return gains[0], gains[1]


def _even_odds(samples: pd.DataFrame) -> float:
    """The q at which high gain stops being the majority: the cut that errs least often."""
    ordered = samples.sort_values("q", kind="stable")
    votes = np.where(ordered["high"], 1, -1)
    return ordered["q"].iloc[np.argmax(np.cumsum(votes))]


def _fit_boundary(samples: pd.DataFrame, limit: float, knots: int) -> tuple[list[float], Floats]:
    """The knots p (s) and Θ of the broken line nearest to the contour of even odds."""
    if len(samples) < _SAMPLES_A_KNOT * knots:
        raise ValueError(
            f"only {len(samples)} samples have p below max_sensitivity (s) of {limit:g}: "
            "raise that, or n"
        )
    edges = list(
        map(rounded, np.geomspace(samples["p"].quantile(_RARE), limit, _SLICES * (knots - 1) + 1))
    )
    slices = [part for _, part in samples.groupby(pd.cut(samples["p"], edges), observed=True)]
    p = np.array([part["p"].median() for part in slices], float)
    contour = np.array([_even_odds(part) for part in slices])

    sensitivities = edges[::_SLICES]
    # Any broken line is a sum of tents, each of which is 1 at one knot and 0 at the others.
    tents = np.column_stack([np.interp(p, sensitivities, unit) for unit in np.eye(knots)])
    excess = np.linalg.lstsq(tents, contour - 1)[0]
    return sensitivities, np.round(1 + excess, _THRESHOLD_DIGITS)
