"""The cells that race in chapters 7 to 9, and the waters that they race in.

`TUNED[setting][name]` holds the parameters that `book/searches.py` found for a strategy in a
setting. A `threshold` (pM) goes to the cell, and a negative `gain` reverses its response.
"""

import itertools
import json
import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib.resources import files
from statistics import NormalDist
from typing import Any

import numpy as np

from chemonotes.decision.best_known import best_known_pathway, detect
from chemonotes.decision.continuum import solve_search
from chemonotes.encounters.volume import encounter_volume
from chemonotes.intervals import Estimate
from chemonotes.model.cell import Cell
from chemonotes.model.controller import Senses
from chemonotes.model.elementary import rounded
from chemonotes.model.fields import EggField, Field
from chemonotes.model.grids.field import GridField
from chemonotes.model.grids.shear import sheared_cloud
from chemonotes.model.strategies import ConstantGain, Strategy, TriggerRule
from chemonotes.model.theory import response_of
from chemonotes.simulation.step import coarse_step

Parameters = Mapping[str, float]
World = tuple[Cell, Field]

TUNED: dict[str, dict[str, Parameters]] = json.loads(
    (files(__package__) / "tuned.json").read_text("utf-8")
)
BACKGROUNDS = 0, 0.01, 0.1, 1  # pM
_GAINS_THAT_HALVE_THE_STEP = 25, 100
_STRAIN_A_STEP = 0.1


def tumble_by_gain(senses: Senses, memory: tuple, parameters: Any) -> tuple:
    """The detector of turn and run, with a spell of high gain in place of the spike."""
    fast, slow, usual, spell = detect(senses, memory, parameters)
    gentle = parameters.gain * slow / (slow + parameters.strong)
    response = (parameters.high_gain if spell > 0 else gentle) * (senses.a - 1)
    response = min(max(response, -8.0), 8.0)  # that already turns it by π in a step
    return (1 - response, 1 + response), (fast, slow, usual, spell)


def entrant(name: str, parameters: Parameters, cell: Cell) -> tuple[Cell, Strategy]:
    """`cell` and the strategy `name`, with these `parameters`. Other names get a constant gain."""
    values: dict[str, Any] = dict(parameters)
    cell = replace(cell, threshold=values.pop("threshold", cell.threshold))
    best = best_known_pathway()
    if name.startswith("turn and run"):
        return cell, best.with_parameters(**values)
    if name == "tumble by gain":
        return cell, replace(
            best, function=tumble_by_gain, parameters={**best.parameters, **values}
        )
    if name == "trigger rule":
        boundary = [round(1 - values.pop("drop"), 7)]
        return cell, TriggerRule([0], boundary, **values)
    sign = -1 if values["gain"] < 0 else 1
    return replace(cell, response_sign=sign), ConstantGain(abs(values["gain"]))


def with_sign(parameters: Parameters, cell: Cell) -> Parameters:
    """`parameters`, with the sign of the gain that suits the delay of `cell`."""
    return {**parameters, "gain": math.copysign(parameters["gain"], response_of(cell).real)}


def volume(
    name: str, parameters: Parameters, world: World, n: int, seed: int, max_time: float = 300
) -> Estimate:
    """The encounter volume of an `entrant` in mm³, without the sperm that start inside the egg."""
    (cell, strategy), field = entrant(name, parameters, world[0]), world[1]
    gain = max(abs(parameters.get(key, 0)) for key in ("gain", "high_gain"))
    dt = coarse_step(cell) / 2 ** sum(gain > limit for limit in _GAINS_THAT_HALVE_THE_STEP)
    while isinstance(field, GridField) and field.shear_rate * dt > _STRAIN_A_STEP:
        dt /= 2
    found = encounter_volume(cell, field, strategy, n, seed, max_time=max_time, dt=dt)
    return (found - 4 / 3 * math.pi * field.radius**3) / 1e9


def volumes(
    name: str, parameters: Parameters, worlds: Iterable[World], n: int, seed: int
) -> list[Estimate]:
    """The `volume` in each of `worlds`, from `n` starts and a seed of its own, for their `mean`."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*rests on few arrivals")  # the mean rests on all
        return [volume(name, parameters, x, n, 1000 * seed + k) for k, x in enumerate(worlds)]


def mean(estimates: Sequence[Estimate]) -> Estimate:
    """The mean of independent estimates. Their margins on each side add in squares."""
    value, count = sum(x.value for x in estimates) / len(estimates), len(estimates)
    below = math.hypot(*(x.value - x.low for x in estimates)) / count
    above = math.hypot(*(x.high - x.value for x in estimates)) / count
    return Estimate(value, value - below, value + above)


def climb(
    name: str, score: Callable[[Parameters], float], gains: Iterable[int] = (2, 8, 32, -2, -8, -32)
) -> Parameters:
    """The gain, and the scent at which it sets in, with the highest `score`. No menu ends them.

    It starts at the best of `gains`, and moves the gain by factors of √2 and the scent by 2.
    """
    key, level = ("threshold", 180) if name == "baseline" else ("strong", 6000)

    def parameters_at(sign: float, i: int, j: int) -> Parameters:
        return {"gain": sign * rounded(2 ** (i / 2), 2), key: rounded(level * 2.0**j, 2)}

    score_at = cache(lambda point: score(parameters_at(*point)))
    best = max([(math.copysign(1, x), round(math.log2(x * x)), 0) for x in gains], key=score_at)
    while True:
        sign, i, j = best
        around = itertools.product([sign], (i, i - 1, i + 1), (j, j - 1, j + 1))
        if (best := max(around, key=score_at)) == (sign, i, j):
            return parameters_at(*best)


def baseline_for(cell: Cell, field: Field, max_time: float = 300) -> Parameters:
    """The gain and the threshold with which a prompt cell brings the most sperm, by Eq. 6.2."""

    def predicted(choice: Parameters) -> float:
        dull = replace(cell, threshold=choice["threshold"])
        return float(solve_search(dull, field, choice["gain"], max_time, 1e9).volume)

    return climb("baseline", predicted, gains=[2])


def varied(cell: Cell, scatter: float, count: int = 8) -> list[Cell]:
    """Cells whose helices differ in size, so that ln T has the standard deviation `scatter`.

    They lie at even quantiles, and share their speed and their chemistry.
    """
    scores = np.array([NormalDist().inv_cdf((k + 0.5) / count) for k in range(count)])
    chemistry = replace(cell, adaptation_time=float(cell.adaptation_time))
    sizes = np.exp(scatter * scores / scores.std()).round(2).tolist()
    return [
        replace(chemistry, curvature=cell.curvature / x, torsion=cell.torsion / x) for x in sizes
    ]


@cache
def water(egg: EggField, background: float = 0, shear: float = 0, reach: float = 6e4) -> Field:
    """The cloud of `egg` on a `background` (pM), in a `shear` (1/s), as far as `reach` (µm)."""
    if not shear:
        return replace(egg, background=background)
    if not background:
        return sheared_cloud(replace(egg, background=0), shear, reach)
    clean: Any = water(egg, 0, shear, reach)
    return GridField(clean.values + background, clean.flow, egg.radius)


def mixture(
    cell: Cell,
    egg: EggField,
    seed: int,
    scatter: float = 0.18,
    delay: float = 0.2,
    motility_noise: float = 0.03,
    shears: Sequence[float] = (0, 0.03, 0.1),
) -> dict[tuple[float, float], World]:
    """A late cell in each pair of `BACKGROUNDS` and `shears` (1/s).

    The periods of `varied`, and even steps of motility noise (rad²/s) from 0 up to
    `motility_noise`, are dealt out to them at random.
    """
    pairs = [(background, shear) for background in BACKGROUNDS for shear in shears]
    rng, count = np.random.default_rng(seed), len(pairs)
    cells = varied(replace(cell, delay=delay), scatter, count)
    noises = (motility_noise * (rng.permutation(count) + 0.5) / count).round(5)
    return {
        pair: (replace(cells[k], motility_noise=noise), water(egg, *pair))
        for pair, k, noise in zip(pairs, rng.permutation(count), noises, strict=True)
    }
