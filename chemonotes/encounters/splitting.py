"""Multilevel splitting: where arrivals are rare, paths that come close are repeated from there on.

A path's importance is (binding rate + 1/s) / distance. Those that pass a level of it get clones,
which have the same past and other random numbers from that moment. They share the path's weight, so
the mean stays and the noise falls. Then the level rises, and clones may get clones.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy import float32, int32, uint16, uint32
from numpy.typing import NDArray

from chemonotes.checks import Floats
from chemonotes.simulation import kernel
from chemonotes.simulation.plan import Arrays, Plan

_SAMPLES = 100  # of the importance, in the length of a search
_FEWEST_STEPS_A_SAMPLE = 8
_STORED_AS = "promise"  # the importance, in the checkpoints of format 1
STAGES = 8  # at most
_SHARE_THAT_PASSES = 0.25  # of the weight that passed the last level
_CLONES_A_START = 0.3  # in one stage, at most
_MOST_CLONES = 100  # of one path in one stage


class Tree(NamedTuple):
    """Paths and their clones, with one row for each."""

    root: NDArray[np.int64]  # the index of its start
    weight: Floats
    arrival: Floats  # the time in s, or ∞
    importance: NDArray[uint16]  # the highest so far, at each sample
    fork_steps: NDArray[int32]
    fork_keys: NDArray[uint32]


Runner = Callable[[Plan, int], Arrays]  # gathers `run_with_scores` over the plan of a stage


def run_with_scores(plan: Plan, stop: NDArray[np.bool_]) -> Arrays:
    """Run a chunk, and keep of each path its time of arrival and its importance over time."""
    result = plan.run(stop)
    time = (plan.starts.first_steps(plan.dt) + result["steps"]) * plan.dt
    with np.errstate(divide="ignore"):
        importance = np.nan_to_num((result["input"] + float32(1)) / result["distance"])
    # The upper half of a positive float32 sorts as the number does.
    importance = (np.ascontiguousarray(importance).view(uint32) >> 16).astype(uint16)
    return {
        "arrival": np.where(result["outcome"] == kernel.FOUND, time, np.inf),
        _STORED_AS: np.maximum.accumulate(importance, axis=1),
    }


def grow_tree(plan: Plan, weight: Floats, run: Runner, is_enough: Callable[[Tree], bool]) -> Tree:
    """Run the paths of `plan`, and split them in stages until the tree `is_enough`."""
    every = max(int(plan.constants.max_steps) // _SAMPLES, _FEWEST_STEPS_A_SAMPLE)
    plan = replace(plan, record=("distance", "input"), record_steps=every)
    no_forks = np.full((len(plan), STAGES), -1, int32), np.zeros((len(plan), STAGES), uint32)
    first = run(plan, 0)
    tree = Tree(np.arange(len(plan)), weight, first["arrival"], first[_STORED_AS], *no_forks)
    rng = np.random.default_rng([plan.seed, 2])
    stage, passing = 0, weight.sum()
    while stage < STAGES and not is_enough(tree):
        passing *= _SHARE_THAT_PASSES
        level = _level(tree, passing)
        passes = tree.importance[:, -1] > level
        if tree.weight[passes].sum() <= tree.weight[np.isfinite(tree.arrival)].sum():
            break  # beyond this level too little is left to chance

        # Each path is cut into pieces of about one size, so light ones get no clone.
        piece = tree.weight[passes].sum() / (_CLONES_A_START * len(plan))
        pieces = (passes * tree.weight / piece + rng.random(len(passes))).astype(int)
        pieces = pieces.clip(1, _MOST_CLONES)
        if (pieces > 1).any():
            tree = tree._replace(weight=tree.weight / pieces)
            clones = _clones(tree, pieces - 1, level, stage, every, rng)
            lineage = {name: getattr(clones, name) for name in ("root", "fork_steps", "fork_keys")}
            starts = plan.starts.part(clones.root)._replace(**lineage)
            stage += 1
            result = run(replace(plan, starts=starts), stage)
            clones = clones._replace(arrival=result["arrival"], importance=result[_STORED_AS])
            tree = Tree._make(map(lambda *rows: np.concatenate(rows), tree, clones))
    return tree


def _level(tree: Tree, weight: float) -> int:
    """The lowest importance that no more than `weight` exceeds."""
    at_or_above = np.cumsum(np.bincount(tree.importance[:, -1], tree.weight)[::-1])
    return len(at_or_above) - 1 - int(np.searchsorted(at_or_above, weight))


def _clones(
    tree: Tree, counts: NDArray, level: int, stage: int, every: int, rng: np.random.Generator
) -> Tree:
    """`counts` copies of each path, which fork where it passed `level`. They are yet to be run."""
    rows = np.repeat(np.arange(len(counts)), counts)
    rows = rows[np.argsort(tree.root[rows], kind="stable")]
    clones = Tree._make(each[rows] for each in tree)
    clones.fork_steps[:, stage] = every * (clones.importance > level).argmax(axis=1)
    clones.fork_keys[:, stage] = rng.integers(2**32, size=len(rows))
    return clones
