"""`simulate`: an ensemble of paths as a labelled Dataset."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from chemonotes.model.cell import Cell
from chemonotes.model.description import rebuild
from chemonotes.model.escape import MAX_TIME
from chemonotes.model.fields import Field
from chemonotes.model.grids.field import GridField
from chemonotes.model.strategies import Strategy
from chemonotes.simulation import kernel
from chemonotes.simulation.arguments import checked_seed
from chemonotes.simulation.convergence import with_converged_step
from chemonotes.simulation.encoding import make_plan
from chemonotes.simulation.execution.checkpoints import Folder
from chemonotes.simulation.execution.chunks import gather, run_chunks
from chemonotes.simulation.plan import Arrays, Plan
from chemonotes.simulation.settings import ARGUMENTS, Settings

MAX_RECORDING_BYTES = 2 * 10**9


def simulate(
    cell: Cell,
    field: Field,
    strategy: Strategy,
    distance: ArrayLike | None = None,
    n: int | None = None,
    seed: int | None = None,
    *,
    start: ArrayLike | None = None,
    angle: ArrayLike | None = None,
    noise: bool = True,
    max_time: float = MAX_TIME,
    escape_distance: float | None = None,
    dt: float | None = None,
    record_every: float | None = None,
    record: str | Sequence[str] | None = None,
    executor: Any = None,
    checkpoint: Folder = None,
    heading: ArrayLike | None = None,
    start_time: ArrayLike | None = None,
) -> xr.Dataset:
    """Let adapted cells swim until they find the target, escape, or run out of time.

    Args:
        cell: the swimmer.
        field: the concentration and its target.
        strategy: how the gain is chosen, or a `Pathway`.
        distance: R0 in µm, of the centerline from the target's center; one value or one per path.
            On a grid, each path starts at a random point of that sphere. A flat cell's center
            starts in the plane z = 0.
        n: the number of paths, at most 10⁸. By default as many as there are starts or angles.
        seed: with the path's index, it fixes every bit of a path. None draws a fresh one.
        start: in place of `distance`, the centerline's x, y and z in µm; one row or one per path.
            For a flat cell, x and y will do.
        angle: Ψ at the start in rad, where 0 heads for the target; one value or one per path.
            By default all directions are equally likely.
        noise: Poisson binding events if true, their mean rate if false. The cell's
            `motility_noise` acts either way.
        max_time: in s.
        escape_distance: a path ends when its centerline is farther away than this, in µm, or
            when it leaves a grid. The default is 8 mm for the default cell and egg. It is larger
            for a larger cloud or grid, and for a cell that may turn back outside the cloud.
        dt: the step in s. The default is 5 ms for the default cell, and shorter where the cell,
            the field or the strategy needs that.
        record_every: the time between samples in s, rounded to whole steps. If it is below the
            default step, it becomes the step. None records nothing. At most 2 GB are recorded.
        record: which of position, centerline, axis, distance, angle, input, a, p, q and gain
            to record, or a function's memory. By default all, at 64 bytes a sample, and 4 more
            for each number in the memory. The input is the binding rate s, in 1/s. You can also
            name curvature and torsion, which a pathway records in place of the gain.
        executor: a `concurrent.futures` executor or a Dask Client. By default one thread a core.
        checkpoint: a folder for finished chunks. The same call then carries on where it stopped.
        heading: with `start` and in place of `angle`, the direction of the helix axis as x, y and
            z; one row or one per path.
        start_time: when a cell joins the search, in s, rounded to whole steps; one value or one
            per path. The field's time, `max_time` and the `time` of the end all count from 0.
            Only the `t` of recorded series counts from the cell's own start.

    Returns:
        A Dataset along `path` with `found`, `escaped`, the `time` of the end, the cell's
        `end_position`, `start_distance` and `start_angle`. It has `start_position`,
        `start_heading` and `start_time` if they were given. Recorded series also run along `t`,
        and are NaN after a path's end. `arguments_of` turns the attributes into this call.

    Example:
        >>> runs = cn.simulate(cell, egg, cn.ConstantGain(2), distance=3000, n=100, seed=1)
        >>> int(runs.found.sum())
        81
    """
    settings = Settings(
        cell,
        field,
        strategy,
        distance,
        n=n,
        seed=checked_seed(seed, checkpoint),
        start=start,
        angle=angle,
        heading=heading,
        start_time=start_time,
        noise=noise,
        max_time=max_time,
        escape_distance=escape_distance,
        dt=dt,
        record_every=record_every,
        record=record,
    )
    settings = with_converged_step(settings)
    plan = make_plan(settings)
    _check_recording_size(plan)
    attributes = settings.attributes()
    results = run_chunks(Plan.run, plan, attributes, executor, checkpoint)
    # The chunks of an older checkpoint lack the end position.
    whole = gather(plan, results, end_position=np.full((len(plan), 3), np.nan, np.float32))
    runs = _label(plan, whole, attributes)
    if isinstance(field, GridField):
        field.check_ends(runs)
    return runs


def _check_recording_size(plan: Plan) -> None:
    size = np.float32().nbytes * len(plan) * plan.samples * len(plan.columns)
    if size > MAX_RECORDING_BYTES:
        raise ValueError(
            f"record_every (s) of {plan.record_steps * plan.dt:g} would record {size / 1e9:.3g} "
            f"GB, and the limit is {MAX_RECORDING_BYTES / 1e9:g} GB. Raise it, lower n or "
            "max_time, or name fewer series in record"
        )


def _label(plan: Plan, whole: Arrays, attributes: dict[str, Any]) -> xr.Dataset:
    def variable(values: Any, unit: str, meaning: str, dims: tuple = ("path", "t", "xyz")) -> tuple:
        return dims[: np.ndim(values)], values, {"units": unit, "long_name": meaning}

    angle = whole["start_angle"] if plan.starts.angle is None else plan.starts.angle.copy()
    time = (plan.starts.first_steps(plan.dt) + whole["steps"]) * plan.dt
    vector = "path", "xyz"
    variables = {
        "found": variable(whole["outcome"] == kernel.FOUND, "1", "reached the target"),
        "escaped": variable(whole["outcome"] == kernel.ESCAPED, "1", "passed the escape distance"),
        "time": variable(time, "s", "time at which the path ended"),
        "start_distance": variable(plan.starts.distance.copy(), "µm", "distance R at the start"),
        "start_angle": variable(angle, "rad", "angle Ψ at the start"),
        "end_position": variable(whole["end_position"], "µm", "position r at the end", vector),
    }
    if (start := plan.starts.position) is not None:
        meaning = "centerline R at the start"
        variables["start_position"] = variable(start.copy(), "µm", meaning, vector)
    if (heading := plan.starts.heading) is not None:
        variables["start_heading"] = variable(heading.copy(), "1", "axis at the start", vector)
    if (joined := plan.starts.time) is not None:
        variables["start_time"] = variable(joined.copy(), "s", "time at which the path began")
    for name in plan.record:
        if name == "memory":
            meaning = "the controller's memory, in the units that it chose"
            variables[name] = variable(whole[name], "1", meaning, ("path", "t", "slot"))
        else:
            variables[name] = variable(whole[name], *kernel.SERIES[name][1:])
    coordinates = {"path": variable(np.arange(len(plan)), "1", "index of the path")}
    if plan.record:
        times = np.arange(plan.samples) * plan.record_steps * plan.dt
        coordinates["t"] = variable(times, "s", "time", ("t",))
    coordinates["xyz"] = variable(["x", "y", "z"], "1", "Cartesian component", ("xyz",))
    return xr.Dataset(variables, coordinates, attributes)


def arguments_of(runs: xr.Dataset) -> dict[str, Any]:
    """The arguments with which `simulate(**arguments)` gives `runs` again, bit for bit.

    A field that was a function comes back as the table of its values that the kernel used.
    A controller or a pathway comes back without its function, which its `attach` puts in.
    A `GridField` comes back as its checksum, whose `attach(field)` checks and returns the field.
    """
    stored = runs.attrs
    if "cell" not in stored or (
        isinstance(stored.get("distance"), str) and "start_distance" not in runs
    ):
        raise ValueError("runs must be a result of simulate, with its attributes")
    arguments = {name: stored[name] for name in ARGUMENTS if name in stored}
    for name in ("cell", "field", "strategy"):
        arguments[name] = rebuild(stored[name])
    for name in ("distance", "angle"):
        if isinstance(stored.get(name), str):
            arguments[name] = runs[f"start_{name}"].values if stored[name] == "per path" else None
    kept_as = {"start": "start_position", "heading": "start_heading", "start_time": "start_time"}
    arguments |= {name: runs[kept].values for name, kept in kept_as.items() if name in stored}
    if "record" in stored:
        arguments["record"] = stored["record"].split()
    return arguments | {"noise": bool(stored["noise"])}
