"""Searching directly for the strategy with the highest score."""

import math
from collections.abc import Callable, Sequence
from typing import Unpack

import numpy as np
import scipy
from numpy.typing import ArrayLike

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.decision.scoring import Score, Scorer
from chemonotes.model.cell import Cell
from chemonotes.model.elementary import rounded
from chemonotes.model.fields import Field
from chemonotes.model.strategies import ConstantGain, TriggerRule
from chemonotes.model.theory import response_of
from chemonotes.progress import Progress
from chemonotes.simulation.arguments import SearchOptions, checked_seed

_LOWER_GAINS = 0.7, 0.5, 0.35, 0.25, 0.18, 0.12, 0.06, 0
_USUAL_GAINS = 1, 1.4, 2, 2.8, 4, 5.6, 8, 11
_HIGHER_GAINS = 16, 22, 32, 45, 64, 90, 128, 180, 256, 360, 512
_AMPLE_STEERING = 2  # ρ Re χ, about the best gain of a prompt cell
_WEAKEST_RESPONSE = 0.01
_KNOTS = 0.01, 0.1, 0.5, 1.0  # as shares of the sensitivity in clean water, 1 / λc_b
_BOUNDS = [
    (0, 4),  # the low gain
    (2, 20),  # the high gain
    (0, math.log(40)),  # ln(η / T)
    *[(-0.4, 0.2)] * len(_KNOTS),  # (Θ − 1) η / µ
]
_RULES_A_PARAMETER = 4
_POPULATION = _RULES_A_PARAMETER * len(_BOUNDS)
_THRESHOLD_DIGITS = 6


def best_constant_gain(
    cell: Cell,
    field: Field,
    gains: ArrayLike | None = None,
    n: int = 8000,
    seed: int | None = None,
    *,
    score: Score | None = None,
    **options: Unpack[SearchOptions],
) -> ConstantGain:
    """Of `gains`, the one with the highest score. Score it again on another seed.

    By default it tries 1 to 11 in steps of √2, and goes on past the end that wins, until two in
    a row do worse: down to 0, or up to 512. A cell whose timing weakens its steering gets the
    higher gains in any case.

    `score(cell, field, strategy, n, seed, **options)` returns a number or an `Estimate`. By default
    it is `chemotactic_range`. `encounter_volume` works too, also on a grid.

    Example:
        >>> cn.best_constant_gain(cell, egg, (0.3, 2, 20), n=400, seed=1, dt=0.02).gain
        2.0
    """
    checks.options("best_constant_gain", options, SearchOptions)
    menu = _USUAL_GAINS if gains is None else checks.increasing("gains", gains, "dimensionless", 1)
    candidates = [ConstantGain(gain) for gain in menu]
    seed = checked_seed(seed, options.get("checkpoint"))
    scorer = Scorer(cell, field, score, n, options, "trial")
    scores = {candidate.gain: scorer(candidate, seed) for candidate in candidates}

    def best() -> float:
        return max(scores, key=scores.__getitem__)

    def go_past(end: float, further: Sequence[float], least: float = 0) -> None:
        recent = [end]
        for gain in further:
            if best() not in recent and len(set(scores.values())) > 1 and gain >= least:
                break
            scores[gain], recent = scorer(ConstantGain(gain), seed), [recent[-1], gain]

    if gains is None:
        # A cell that responds weakly hardly steers at any of these, and then chance picks the best.
        steering = max(abs(response_of(cell).real), _WEAKEST_RESPONSE)
        go_past(_USUAL_GAINS[-1], _HIGHER_GAINS, least=_AMPLE_STEERING / steering)
        go_past(_USUAL_GAINS[0], _LOWER_GAINS)
        scorer.require_a_difference([scores.values()])
        if best() == _HIGHER_GAINS[-1]:
            raise ValueError(f"the score still rises at a gain of {best():g}. Pass your own gains")
    scorer.warn()
    return ConstantGain(best())


def optimize_trigger_rule(
    cell: Cell,
    field: Field,
    n: int = 2000,
    seed: int | None = None,
    *,
    generations: int = 25,
    score: Score | None = None,
    **options: Unpack[SearchOptions],
) -> TriggerRule:
    """Search Θ(p), η and both gains for the highest score. This takes minutes.

    Differential evolution scores 28 rules a generation, on `n` paths each. The result is the
    mean of the best quarter of the last generation, since the single best is partly lucky.
    Score it on another seed. `score` is as in `best_constant_gain`, and gets the `options`.

    The search covers η from 1 to 40 helix periods, a low gain up to 4, a high gain from 2 to 20,
    and (Θ − 1) η / µ from −0.4 to 0.2 at four sensitivities. If µ is not 1/Ω0 the cell responds
    more weakly, by the factor abs(χ) of `bending_rate`, and the gains are divided by that.

    Example:
        >>> rule = cn.optimize_trigger_rule(cell, egg, n=40, generations=1, seed=1, dt=0.02)
        >>> rule.low_gain < rule.high_gain
        True
    """
    checks.options("optimize_trigger_rule", options, SearchOptions)
    generations = checks.integer("generations", generations, "count", 1)
    seed = checked_seed(seed, options.get("checkpoint"))
    scorer = Scorer(cell, field, score, n, options, "trial")
    origin = scorer.origin(seed)
    last, scores = _evolve(lambda point: scorer(_rule_at(point, cell), seed), generations, seed)
    scorer.require_a_difference([scores])
    scorer.warn()
    rule = _rule_at(last[: _POPULATION // 4].mean(axis=0), cell)
    rule.origin.update(origin, method="optimize_trigger_rule", generations=generations)
    return rule


def _rule_at(point: Floats, cell: Cell) -> TriggerRule:
    """The rule for a point within `_BOUNDS`."""
    gains = point[:2] / rounded(abs(response_of(cell)), 2)
    low, high, eta = map(rounded, [*gains, cell.period * math.exp(point[2])])
    sensitivities = [rounded(knot / (cell.binding_constant * cell.threshold)) for knot in _KNOTS]
    # q − 1 is µ/η times the recent rise of ln(c_b + c), so that is the boundary's scale.
    thresholds = np.round(1 + point[3:] * cell.adaptation_time / eta, _THRESHOLD_DIGITS)
    return TriggerRule(sensitivities, thresholds, low, high, trigger_time=eta)


def _evolve(
    score: Callable[[Floats], float], generations: int, seed: int
) -> tuple[Floats, list[float]]:
    """Storn and Price's differential evolution: its last generation, best first, and all scores."""
    scores = []
    with Progress(total=_POPULATION * (generations + 1), unit=" rules") as bar:

        def shortfall(point: Floats) -> float:
            bar.update()
            scores.append(score(point))
            return -scores[-1]

        shortfall(np.mean(_BOUNDS, axis=1))  # SciPy would wrap the error of a bad option
        result = scipy.optimize.differential_evolution(
            shortfall,
            _BOUNDS,
            popsize=_RULES_A_PARAMETER,
            maxiter=generations,
            tol=0,
            polish=False,
            seed=seed % 2**32,
        )
    return result.population[np.argsort(result.population_energies, kind="stable")], scores
