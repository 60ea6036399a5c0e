"""The encounter volume: how many cells of an evenly filled sea reach the target in time."""

import itertools
import math
from typing import Any, NamedTuple, Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.encounters.importance import AT_START, draw_weighted_starts, length
from chemonotes.encounters.sea import survey
from chemonotes.encounters.splitting import STAGES, Tree, grow_tree, run_with_scores
from chemonotes.intervals import Estimate
from chemonotes.model.cell import Cell, check_advancing
from chemonotes.model.escape import MAX_TIME
from chemonotes.model.fields import Field
from chemonotes.model.grids.field import GridField
from chemonotes.model.strategies import Strategy
from chemonotes.simulation.arguments import (
    MAX_PATHS,
    RunOptions,
    check_any_pair,
    checked_seed,
)
from chemonotes.simulation.convergence import with_converged_step
from chemonotes.simulation.estimates import REPLICATES
from chemonotes.simulation.execution.checkpoints import subfolder
from chemonotes.simulation.execution.chunks import gather, run_chunks
from chemonotes.simulation.plan import Arrays, Plan
from chemonotes.simulation.settings import Settings

FEWEST_ARRIVALS = 25  # the effective sample size below which an interval cannot be trusted
_FIRST_N, _LARGEST_N = 10_000, 160_000  # starts, if the user leaves their number open
_NARROW = 1.3  # the interval's upper end over its lower one
_PLENTY = 100  # effective arrivals, from which on no path is split
_PLENTY_A_START = 0.05  # or this many for each start, if that is more
_UNSEEN = 3.69  # with no arrival, fewer than this many are to be expected, at 97.5 %
_HEAVIER = 2  # weights have a long tail, so the heaviest one seen is seldom the heaviest
_ROUNDING = 1e-9  # so that an arrival at exactly a given time counts
_MARGIN = 0.1  # of the distance that cells come from, along a face of the grid
_LARGEST_EDGE_SHARE = 0.01  # of the volume
_AT_START_OF_A_CURVE = 0.4  # the share of starts that is drawn at t = 0, for its short times
_PHYSICS = "noise", "max_time", "dt"  # the options that decide the paths


class Arrivals(NamedTuple):
    """For each path that arrived: the index of its start, its time (s) and its volume (µm³).

    Each of the `n` starts' replicates stands for all space, and `target` (µm³) comes on top.
    A start that was split has several paths. `heaviest` is the largest volume of any path.
    `origins` holds where each start was at t = 0, in µm.
    """

    start: NDArray[np.int64]
    time: Floats
    volume: Floats
    n: int
    target: float
    heaviest: float
    origins: Floats

    def of_starts(self, until: float = math.inf) -> Floats:
        """What each start adds to the encounter volume of a search `until` a time in s, in µm³."""
        volume = self.volume * (self.time <= until * (1 + _ROUNDING))
        return np.bincount(self.start, volume, self.n) / REPLICATES

    def effective_count(self, until: float = math.inf) -> float:
        """Kish's effective sample size, V² / Σ v², where v is what one start adds to V."""
        parts = self.of_starts(until)
        # Where none arrived, the heaviest might have.
        squares = (parts * parts).sum() or (self.heaviest / REPLICATES) ** 2
        return (self.target + parts.sum()) ** 2 / squares if squares else math.inf

    def estimate(self, until: float = math.inf) -> Estimate:
        """The encounter volume in µm³."""
        parts = self.of_starts(until)
        if not parts.any():
            unseen = _UNSEEN * self.heaviest / REPLICATES
            return Estimate(self.target, self.target, self.target + unseen)
        totals = REPLICATES * parts.reshape(REPLICATES, -1).sum(axis=1)
        return Estimate.of_weighted_count(totals, _HEAVIER * parts.max()) - (-self.target)


def encounter_volume(
    cell: Cell,
    field: Field,
    strategy: Strategy,
    n: int | None = None,
    seed: int | None = None,
    **options: Unpack[RunOptions],
) -> Estimate:
    """V = ∫ P d³x over all space, in µm³, for a search of `max_time`, by default 300 s.

    Of cells that are spread evenly and head in random directions, their density times V reach the
    target. There is no escape distance. As for a range, P is 1 inside the target, and `options`
    are those of `simulate`. The target must be a sphere. On a `GridField` the integral ends with
    the grid, so a volume that the grid's faces decide is refused.

    The `n` starts are drawn by importance sampling. Where few arrive, paths that come close are
    split, which may take three times as many paths. With `n` left out it is 10,000, and grows until
    the interval's ends are within a factor of 1.3, or up to 160,000. The page on numerics has the
    method and its coverage.

    Subtract or divide two volumes of the same `n` and `seed` for a paired interval.

    Example:
        >>> volume = cn.encounter_volume(cell, egg, cn.ConstantGain(2), n=1000, seed=1, dt=0.02)
        >>> print(f"{volume / 1e9:.0f} mm³")
        346 [294, 431] mm³
    """
    checks.options("encounter_volume", options, RunOptions)
    times = np.array([checks.number("max_time", options.get("max_time", MAX_TIME), "s", above=0)])
    return _enough_arrivals(cell, field, strategy, n, seed, options, times).estimate()


def encounter_curve(
    cell: Cell,
    field: Field,
    strategy: Strategy,
    times: ArrayLike,
    n: int | None = None,
    seed: int | None = None,
    **options: Unpack[RunOptions],
) -> xr.Dataset:
    """`encounter_volume` for each of the contact `times` (s), in any order, from one run.

    The longest takes the place of `max_time`. All share their paths, so their errors are not
    independent.

    Returns:
        `volume` and its interval, `low` and `high`, in µm³ along `time`.

    Example:
        >>> model = cn.Cell(), cn.EggField(), cn.ConstantGain(2)
        >>> curve = cn.encounter_curve(*model, times=[15, 60], seed=1)
        >>> bool(curve.volume.sel(time=15) < curve.volume.sel(time=60))
        True
    """
    checks.options("encounter_curve", options, RunOptions)
    times = np.atleast_1d(checks.array("times", times, "s", above=0))
    if times.ndim > 1 or not times.size:
        raise ValueError(f"times (s) must be a list of one or more, got shape {times.shape}")
    longest = checks.number(
        "max_time", options.get("max_time", times.max()), "s", at_least=times.max()
    )
    seed = checked_seed(seed, options.get("checkpoint"))
    whole: RunOptions = {**options, "max_time": longest}
    arrivals = _enough_arrivals(cell, field, strategy, n, seed, whole, times)
    volumes = [arrivals.estimate(time) for time in times]
    return xr.Dataset(
        {
            name: ("time", [getattr(each, part) for each in volumes], {"units": "µm³"})
            for name, part in {"volume": "value", "low": "low", "high": "high"}.items()
        },
        {"time": ("time", times, {"units": "s"})},
        {"n": arrivals.n, "seed": seed},
    )


def _enough_arrivals(
    cell: Cell,
    field: Field,
    strategy: Strategy,
    n: int | None,
    seed: int | None,
    options: RunOptions,
    times: Floats,
) -> Arrivals:
    """The arrivals from `n` starts, or for None from as many as all `times` (s) need."""
    seed = checked_seed(seed, options.get("checkpoint"))
    size = _FIRST_N if n is None else n
    for attempt in itertools.count():
        arrivals = find_arrivals(cell, field, strategy, size, seed, options, times, attempt)
        _check_faces(cell, field, arrivals, times.max())
        counts = np.array([arrivals.effective_count(time) for time in times])
        widest = max(each.high / max(each.low, 1e-9) for each in map(arrivals.estimate, times))
        is_narrow = widest <= _NARROW and counts.min() >= FEWEST_ARRIVALS
        if n is not None or is_narrow or size == _LARGEST_N:
            break
        # The width falls as 1 / √n. A fresh sample does not share the luck that made us go on.
        needed = (math.log(widest) / math.log(_NARROW)) ** 2
        size = min(size * 2 ** max(math.ceil(math.log2(1.5 * needed + 1e-9)), 1), _LARGEST_N)
    if counts.min() < FEWEST_ARRIVALS:
        message = _too_few(times[counts < FEWEST_ARRIVALS], counts.min(), arrivals.n)
        if n is None:
            raise ValueError(message)
        checks.warn(message)
    return arrivals


def find_arrivals(
    cell: Cell,
    field: Field,
    strategy: Strategy,
    n: int,
    seed: int,
    options: RunOptions,
    times: Floats | None = None,
    attempt: int = 0,
) -> Arrivals:
    """Simulate a sample of the evenly filled sea, which also serves shorter `times` (s).

    Each `attempt` has folders of its own in the checkpoint.
    """
    check_any_pair(cell, field)
    check_advancing(cell)
    checks.instance("strategy", strategy, Strategy, "cn.ConstantGain(1)")
    size = math.ceil(checks.integer("n", n, "paths", 1, MAX_PATHS) / REPLICATES)
    n = size * REPLICATES
    physics: dict[str, Any] = {name: value for name, value in options.items() if name in _PHYSICS}
    physics["max_time"] = checks.number("max_time", physics.get("max_time", MAX_TIME), "s", above=0)
    if physics.get("dt") is not None:
        physics["dt"] = checks.number("dt", physics["dt"], "s", above=0)
    sea = survey(cell, field, strategy, physics)
    at_start = AT_START if times is None or len(times) == 1 else _AT_START_OF_A_CURVE
    starts = draw_weighted_starts(sea.course, sea.mesh, seed, REPLICATES, size, at_start)
    swims = np.flatnonzero((starts.volume > 0) & sea.can_arrive(starts.position, starts.time))
    target = 4 / 3 * math.pi * field.radius**3

    def arrivals_of(tree: Tree) -> Arrivals:
        found = np.isfinite(tree.arrival)
        rows = swims[tree.root[found]], tree.arrival[found], tree.weight[found]
        return Arrivals(*rows, n, target, tree.weight.max(), starts.origin)

    def is_enough(tree: Tree) -> bool:
        is_random = cell.motility_noise or (physics.get("noise", True) and strategy.largest_gain)
        plenty = max(_PLENTY, _PLENTY_A_START * n)
        return not is_random or arrivals_of(tree).effective_count() >= plenty

    if not len(swims):
        none = swims, np.zeros(0), np.zeros(0)
        return Arrivals(*none, n, target, starts.volume.max(), starts.origin)
    physics |= {"start": starts.position[swims], "heading": starts.heading[swims]}
    physics |= {"start_time": starts.time[swims], "escape_distance": sea.escape_distance}
    settings = with_converged_step(Settings(cell, sea.field, strategy, seed=seed, **physics))
    attributes = settings.attributes()

    def run(plan: Plan, stage: int) -> Arrays:
        folder = subfolder(options.get("checkpoint"), "part_stage", attempt * (STAGES + 1) + stage)
        executor = options.get("executor")
        chunks = run_chunks(run_with_scores, plan, attributes, executor, folder)
        return gather(plan, chunks)

    return arrivals_of(grow_tree(sea.plan(settings), starts.volume[swims], run, is_enough))


def _too_few(times: Floats, count: float, n: int) -> str:
    wanted = n * 3 * FEWEST_ARRIVALS / max(count, 0.5)
    step = 10 ** math.floor(math.log10(wanted))
    return (
        f"the encounter volume at {', '.join(f'{time:g}' for time in times)} s rests on few "
        f"arrivals (an effective sample size of {count:.1f} from {n:,} starts, where "
        f"{FEWEST_ARRIVALS} are needed), so it and its interval may be far off. "
        f"Use about n={math.ceil(wanted / step) * step}"
    )


def _check_faces(cell: Cell, field: Field, arrivals: Arrivals, max_time: float) -> None:
    """Refuse a volume to which cells from next to a face add, since those from beyond would too.

    A face close to the target also cuts paths that would return. So the margin follows the
    distance that cells come from, and not only that of the face.
    """
    volumes = arrivals.of_starts()
    if not (isinstance(field, GridField) and volumes.any()):
        return
    farthest = min(length(arrivals.origins[volumes > 0]).max(), cell.centerline_speed * max_time)
    lowest, highest = field.bounds + _MARGIN * np.maximum(abs(field.bounds), farthest) * [[1], [-1]]
    shares = volumes @ ((arrivals.origins < lowest) | (arrivals.origins > highest)) / volumes.sum()
    if shares.max() > _LARGEST_EDGE_SHARE:
        raise ValueError(
            f"field: the faces of the grid decide this encounter volume: {shares.max():.0%} of it "
            f"comes from next to those along {'xyz'[shares.argmax()]}. Extend the grid as far as "
            f"cells can come from, which is {cell.centerline_speed * max_time:.0f} µm in still "
            "water, or shorten max_time. For a sheared_cloud, raise reach"
        )
