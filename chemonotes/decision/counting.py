"""From simulated paths to a decision process, without ever holding all the paths."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.decision.process import DecisionProcess, OptimalPolicy
from chemonotes.decision.trial import long_time
from chemonotes.model.cell import Cell
from chemonotes.model.escape import checked_escape
from chemonotes.model.fields import Field
from chemonotes.model.strategies import ConstantGain
from chemonotes.model.theory import check_pair
from chemonotes.simulation import kernel
from chemonotes.simulation.arguments import MAX_PATHS, SearchOptions, checked_seed
from chemonotes.simulation.encoding import make_plan
from chemonotes.simulation.execution.checkpoints import Folder, subfolder
from chemonotes.simulation.execution.chunks import run_chunks
from chemonotes.simulation.plan import Arrays, Plan
from chemonotes.simulation.settings import Settings
from chemonotes.simulation.starts import lattices

MAX_STATES = 10**5
MAX_JUMPS = 10**6  # of one path
_CUT_OFF = -1  # in place of the next state, for a path that ran out of time
_NOT_KEPT = "strategy", "distance", "angle", "record", "record_every"  # of the attributes

Edges = tuple[Floats, Floats]  # of R in µm, and of Ψ in rad


class CountingOptions(SearchOptions, total=False):
    """The options of `count_transitions`."""

    bins: tuple[int, int]
    interval: float | None
    blocks: int


def state_of(distance: NDArray, angle: NDArray, edges: Edges) -> NDArray[np.intp]:
    """The state of each (R, Ψ). Outside the edges the nearest bin holds."""
    row, column = np.digitize(distance, edges[0][1:-1]), np.digitize(angle, edges[1][1:-1])
    return row * (len(edges[1]) - 1) + column


def _state_count(edges: Edges) -> int:
    """The bins, and success and failure."""
    return (len(edges[0]) - 1) * (len(edges[1]) - 1) + 2


def _count_chunk(edges: Edges, block_size: int, plan: Plan, stop: NDArray) -> Arrays:
    """Each distinct (block, state, next state) of a chunk as one number, and how often it came."""
    paths = plan.run(stop)
    size = _state_count(edges)
    alive = np.isfinite(paths["distance"])
    lengths = alive.sum(axis=1)
    state = state_of(paths["distance"][alive], paths["angle"][alive], edges)  # path after path

    following = np.roll(state, -1)
    success, failure = size - 2, size - 1
    ends = [paths["outcome"] == kernel.FOUND, paths["outcome"] == kernel.ESCAPED]
    following[lengths.cumsum() - 1] = np.select(ends, [success, failure], _CUT_OFF)

    block = np.repeat((plan.first_path + np.arange(len(plan))) // block_size, lengths)
    jumps = ((block * size + state) * size + following)[following != _CUT_OFF]
    distinct, counts = np.unique(jumps, return_counts=True)
    return {"jumps": distinct, "counts": counts}


def _matrices(parts: Iterable[tuple[Plan, Arrays]], blocks: int, size: int) -> tuple[Any, ...]:
    """The results of `_count_chunk`, summed into one sparse matrix for each block."""
    stack = scipy.sparse.csr_array((blocks * size, size), dtype=np.int64)
    for _, part in parts:
        places = np.divmod(part["jumps"], size)
        stack += scipy.sparse.csr_array((part["counts"], places), stack.shape)
    return tuple(stack[i * size : (i + 1) * size] for i in range(blocks))


def _checked_edges(bins: tuple[int, int], radius: float, escape_distance: float) -> Edges:
    if np.shape(bins) != (2,):
        raise ValueError(f"bins must be two numbers, along R and along Ψ, got {bins!r}")
    rows, columns = (checks.integer("bins", count, "along one axis", 1) for count in bins)
    checks.integer("bins", rows * columns, "in all", 1, MAX_STATES)
    return np.linspace(radius, escape_distance, rows + 1), np.linspace(0, np.pi, columns + 1)


def count_transitions(
    cell: Cell,
    field: Field,
    gains: ArrayLike = (1, 10),
    n: int = 10_000,
    seed: int | None = None,
    *,
    bins: tuple[int, int] = (80, 36),
    interval: float | None = None,
    blocks: int = 20,
    max_time: float | None = None,
    escape_distance: float | None = None,
    noise: bool = True,
    dt: float | None = None,
    executor: Any = None,
    checkpoint: Folder = None,
) -> DecisionProcess:
    """Simulate paths at each constant gain, and count their jumps between bins of R and Ψ.

    Starts and bins are uniform in R and in Ψ. Arguments not listed are those of `simulate`.
    By default the escape distance is that of `chemotactic_range`. The process takes a change of
    gain to act at once, also for a cell with a delay.

    Args:
        gains: the actions: one or more increasing gains.
        n: the paths for each gain, rounded up to a multiple of `blocks`.
        bins: how many along R and along Ψ, at most 10⁵ in all.
        interval: the time between two decisions, in s. By default one helix period.
        blocks: into how many independent groups the paths fall, for resampling.
        max_time: in s. A path is then cut off, which is no failure. By default it is the time
            to cover 18 escape distances, about 1000 s for the default cell.

    Example:
        >>> brief = dict(n=500, bins=(20, 9), max_time=300, dt=0.02)
        >>> process = cn.count_transitions(cell, egg, seed=1, **brief)
        >>> process.solve().value.shape
        (20, 9)
    """
    check_pair(cell, field)
    escape_distance = checked_escape(cell, field, escape_distance)
    seed = checked_seed(seed, checkpoint)
    actions = tuple(checks.increasing("gains", gains, "dimensionless", 1, at_least=0).tolist())
    edges = _checked_edges(bins, field.radius, escape_distance)
    blocks = checks.integer("blocks", blocks, "groups of paths", 1, 1000)
    block_size = math.ceil(checks.integer("n", n, "paths", 1, MAX_PATHS) / blocks)
    if max_time is None:
        max_time = long_time(cell, escape_distance)
    max_time = checks.number("max_time", max_time, "s", above=0)
    interval = cell.period if interval is None else interval
    checks.number("interval", interval, "s", at_least=max_time / MAX_JUMPS, at_most=max_time)

    outward, around = lattices(seed, blocks, block_size)
    settings = Settings(
        cell,
        field,
        ConstantGain(actions[-1]),
        distance=field.radius + (escape_distance - field.radius) * outward.ravel(),
        angle=np.pi * around.ravel(),
        record=["distance", "angle"],
        record_every=interval,
        max_time=max_time,
        escape_distance=escape_distance,
        noise=noise,
        dt=dt,
        seed=seed,
    )
    attributes = settings.attributes()
    shape = [len(edge) - 1 for edge in edges]
    identity = attributes | {"gains": list(actions), "bins": shape, "blocks": blocks}
    task = partial(_count_chunk, edges, block_size)
    counts = []
    for index, gain in enumerate(actions):
        # All gains take the step of the largest, so that their jumps last equally long.
        plan = make_plan(replace(settings, strategy=ConstantGain(gain), dt=settings.step))
        parts = run_chunks(task, plan, identity, executor, subfolder(checkpoint, "gain", index))
        counts.append(_matrices(parts, blocks, _state_count(edges)))
    origin = {name: value for name, value in attributes.items() if name not in _NOT_KEPT}
    return DecisionProcess(*edges, actions, attributes["record_every"], tuple(counts), origin)


def optimal_policy(
    cell: Cell,
    field: Field,
    gains: ArrayLike = (1, 10),
    n: int = 10_000,
    seed: int | None = None,
    **options: Unpack[CountingOptions],
) -> OptimalPolicy:
    """The best of `gains` for each distance and angle: `count_transitions`, then `solve`.

    Example:
        >>> policy = cn.optimal_policy(cell, egg, n=1200, max_time=300, seed=1, dt=0.02)
        >>> [policy.gains[20][0], policy.gains[20][-1]]  # at 2 mm, heading in and heading out
        [1.0, 10.0]
    """
    checks.options("optimal_policy", options, CountingOptions)
    return count_transitions(cell, field, gains, n, seed, **options).solve()
