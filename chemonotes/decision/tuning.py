"""Tuning the parameters of a controller for the highest score."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar, Unpack

import numpy as np

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.decision.scoring import Score, Scorer
from chemonotes.model.cell import Cell
from chemonotes.model.controller import FunctionStrategy
from chemonotes.model.elementary import rounded
from chemonotes.model.fields import Field
from chemonotes.progress import Progress
from chemonotes.simulation.arguments import SearchOptions, checked_seed

Tunable = TypeVar("Tunable", bound=FunctionStrategy)

_FIRST_SPREAD = 0.2  # of the first generation, as a share of each parameter's bounds
_WIDE = 4  # positive bounds that are this factor apart are searched on a logarithmic scale
_DIGITS = 3  # of a parameter, so that no last bit of the linear algebra enters a simulation
_AVERAGED = 0.2  # the share of the generations, at the end, whose centers make the result
_SMALLEST_POPULATION = 4
_PATIENCE = 5  # generations of equal scores, after which a search is refused


@dataclass(frozen=True)
class _Scale:
    """One parameter's bounds, as a map to and from the interval from 0 to 1."""

    low: float
    high: float

    @property
    def is_logarithmic(self) -> bool:
        return self.low > 0 and self.high >= _WIDE * self.low

    def share_at(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.is_logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def value_at(self, share: float) -> float:
        if self.is_logarithmic:
            value = rounded(self.low * (self.high / self.low) ** share, _DIGITS)
        else:
            width = self.high - self.low
            value = round(self.low + width * share, _DIGITS - math.floor(math.log10(width)))
        return float(min(max(value, self.low), self.high))


def optimize_controller(
    cell: Cell,
    field: Field,
    controller: Tunable,
    bounds: Mapping[str, tuple[float, float]],
    n: int = 2000,
    seed: int | None = None,
    *,
    generations: int = 30,
    population: int = 12,
    score: Score | None = None,
    **options: Unpack[SearchOptions],
) -> Tunable:
    """A controller or a pathway, with the parameters in `bounds` tuned. Score it on a new seed.

    This is Hansen's evolution strategy CMA-ES, from the `cmaes` library. It starts at the present
    parameters, and scores `population` candidates in each of `generations`, on `n` paths each.
    Those of one generation share a seed, which makes their ranking fairer. Each generation has a
    new one, so that the search cannot fit the luck of a seed. The result is the mean of the
    last generations' centers, since the best single candidate is partly lucky.

    `bounds` holds (lowest, highest) by name. Positive bounds a factor of 4 or more apart are
    searched on a logarithmic scale. `score` is as in `best_constant_gain`, and gets the `options`.

    The result's `origin["history"]` is JSON, with each generation's median and best score, and its
    center. If the scores still rise at the end, go on from the result. A search in which all
    candidates score alike is refused.

    Example:
        >>> rule, bounds = cn.best_known_strategy(), {"high_gain": (4, 20)}
        >>> brief = dict(n=40, generations=1, seed=1, dt=0.02)
        >>> best = cn.optimize_controller(cell, egg, rule, bounds, **brief)
        >>> 4 <= best.parameters["high_gain"] <= 20
        True
    """
    import cmaes  # here, since it brings in scipy.stats, which is slow to import

    checks.options("optimize_controller", options, SearchOptions)
    scales = _checked_scales(controller, bounds)
    generations = checks.integer("generations", generations, "count", 1)
    population = checks.integer("population", population, "count", _SMALLEST_POPULATION, 10**4)
    seed = checked_seed(seed, options.get("checkpoint"))
    scorer = Scorer(cell, field, score, n, options, "candidate")
    origin = scorer.origin(seed)

    def candidate_at(point: Floats) -> Tunable:
        pairs = zip(scales.items(), point.tolist(), strict=True)
        return controller.with_parameters(**{name: scale.value_at(x) for (name, scale), x in pairs})

    start = [scale.share_at(controller.parameters[name]) for name, scale in scales.items()]
    box = np.tile([0.0, 1.0], (len(start), 1))
    search = cmaes.CMA(
        np.array(start), _FIRST_SPREAD, box, seed=seed % 2**32, population_size=population
    )
    centers, all_scores, history = [], [], []
    for generation in (bar := Progress(range(generations), unit=" generations")):
        points = [search.ask() for _ in range(population)]
        scores = [scorer(candidate_at(point), _seed_of(generation, seed)) for point in points]
        search.tell([(point, -found) for point, found in zip(points, scores, strict=True)])
        centers.append(search.mean.copy())
        all_scores.append(scores)
        if generation + 1 == min(_PATIENCE, generations):
            scorer.require_a_difference(all_scores)
        center = candidate_at(search.mean).parameters
        summary = {"median score": float(np.median(scores)), "best score": max(scores)}
        history.append(summary | {name: center[name] for name in scales})
        bar.set_postfix_str(f"median score {np.median(scores):.4g}", refresh=False)
    scorer.warn()

    tuned = candidate_at(np.mean(centers[-math.ceil(_AVERAGED * generations) :], axis=0))
    tuned.origin.update(
        origin,
        method="optimize_controller",
        generations=generations,
        population=population,
        history=json.dumps(history),
        start=json.dumps(controller.parameters),
        bounds=json.dumps({name: [scale.low, scale.high] for name, scale in scales.items()}),
    )
    return tuned


def _seed_of(generation: int, seed: int) -> int:
    """A generation's seed. The first is the search's own, so a checkpoint can give it back."""
    if generation == 0:
        return seed
    return int(np.random.SeedSequence([seed, generation]).generate_state(1, np.uint64)[0]) // 2


def _checked_scales(
    controller: FunctionStrategy, bounds: Mapping[str, tuple[float, float]]
) -> dict[str, _Scale]:
    if not isinstance(controller, FunctionStrategy):
        raise TypeError(f"controller must be a Controller or a Pathway, got {controller!r:.60}")
    checks.instance("bounds", bounds, Mapping, '{"high": (2, 20)}')
    if not bounds or set(bounds) - set(controller.parameters):
        raise ValueError(
            f"bounds must name some of the parameters {list(controller.parameters)}, "
            f"got {list(bounds)}"
        )
    scales = {}
    for name, pair in bounds.items():
        ends = checks.array(f"the bounds of {name}", pair, "its unit")
        if ends.shape != (2,) or ends[0] >= ends[1]:
            raise ValueError(f"the bounds of {name} must be (lowest, highest), got {pair!r:.60}")
        scales[name] = _Scale(*ends.tolist())
    return scales
