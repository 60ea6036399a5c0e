"""The default step for a user's function, whose time constants only a trial can tell.

Cells swim six turns without noise in a gentle slope, at several levels of the scent. The step is
halved until that changes their end by under a hundredth of what the slope does to it. A
first-order scheme then errs by twice as much.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from chemonotes.checks import Floats
from chemonotes.model.controller import FunctionStrategy
from chemonotes.model.fields import FunctionField
from chemonotes.simulation.encoding import make_plan
from chemonotes.simulation.execution.chunks import gather, run_chunks
from chemonotes.simulation.plan import Plan
from chemonotes.simulation.settings import Settings

# In s. Noise trips a function's thresholds in ways that the trial cannot see, and a slow helix does
# not make a function slow.
_LONGEST = 0.005
_TURNS = 6
_TOLERANCE = 0.01
_SMALLEST_EFFECT = 0.05  # of the way swum: a weaker response need not be known as well
_FALL = 0.5  # the share by which the scent falls along a straight swim down the slope
_LEVELS = 1, 1e-1, 1e-2, 1e-3, 1e-4  # of the field's highest concentration
_ANGLES = np.pi * np.array([0.25, 0.5, 0.75])
_PHASES = 16  # of the helix, over which the ends are averaged
_MOST_HALVINGS = 6
_MOST_FAILURES = 4  # a step that is too long can make a function blow up


def with_converged_step(settings: Settings) -> Settings:
    """`settings`, with a shorter step if the user chose none and her function needs one."""
    strategy = settings.strategy
    if settings.dt is not None or not isinstance(strategy, FunctionStrategy):
        return settings
    way = _TURNS * settings.cell.period * settings.cell.speed
    first = settings.step
    while first > _LONGEST:
        first /= 2
    dt, coarse, failures = first, None, 0
    for _ in range(_MOST_HALVINGS + 2):
        try:
            ends = _mean_ends(settings, dt, way, _FALL)
            if coarse is not None:
                effect = _size(ends - _mean_ends(settings, dt, way, 0))
                allowed = _TOLERANCE * np.maximum(effect, _SMALLEST_EFFECT * way)
                if (_size(ends - coarse) <= allowed).all():
                    return settings if 2 * dt == settings.step else replace(settings, dt=2 * dt)
        except ValueError:
            ends, failures = None, failures + 1
            if failures == _MOST_FAILURES:  # the step is not at fault, and the run will say what is
                return replace(settings, dt=first)
        dt, coarse = dt / 2, ends
    raise ValueError(
        f"the {strategy.noun} {strategy.name} still depends on the step at {4 * dt:.2g} s. Scale "
        "each change of its memory with senses.dt, and lengthen its shortest time constant, or "
        "choose dt (s) yourself"
    )


def _mean_ends(settings: Settings, dt: float, way: float, fall: float) -> Floats:
    """x, y and z in µm after a `way` in µm, for each level and angle. Each level has a terrace."""
    cell, scent = replace(settings.cell, delay=0, motility_noise=0), settings.scent
    levels = np.maximum(scent.highest * np.array(_LEVELS), scent.lowest)
    middles = 4 * way * (np.arange(len(levels)) + 0.5)
    # Between two terraces, where no cell gets, the scent changes smoothly.
    edges = np.add.outer(middles, [-1.2 * way, 1.2 * way]).ravel()
    heights = np.outer(levels, [1 + 1.2 * fall, 1 - 1.2 * fall]).ravel()
    probe = Settings(
        cell,
        FunctionField(partial(np.interp, xp=edges, fp=heights), way / 10, "plane"),
        settings.strategy,
        np.repeat(middles, len(_ANGLES) * _PHASES),
        angle=None if cell.is_flat else np.tile(np.repeat(_ANGLES, _PHASES), len(levels)),
        noise=False,
        max_time=round(_TURNS * cell.period / settings.step) * settings.step,
        escape_distance=middles[-1] + 2 * way,
        dt=dt,
        seed=0,
    )
    plan = make_plan(probe)
    ends = gather(plan, run_chunks(Plan.run, plan, {}, None, None))["end_position"]
    return ends.astype(float).reshape(len(levels), len(_ANGLES), _PHASES, 3).mean(axis=2)


def _size(vectors: Floats) -> Floats:
    """Their length, averaged over the angles."""
    return np.sqrt((vectors * vectors).sum(axis=-1)).mean(axis=1)
