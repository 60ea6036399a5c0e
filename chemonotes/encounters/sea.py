"""The water that an encounter volume fills with cells: its extent, and where cells may turn."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.encounters.importance import is_felt, length, make_mesh
from chemonotes.encounters.tracing import Course, Mesh, course_of
from chemonotes.model.cell import Cell
from chemonotes.model.controller import Controller
from chemonotes.model.fields import (
    EggField,
    Field,
    FunctionField,
    TableField,
    check_field,
    check_point,
    spaced_distances,
)
from chemonotes.model.grids.field import GridField
from chemonotes.model.pathway import Pathway
from chemonotes.model.strategies import Strategy
from chemonotes.simulation.encoding import make_plan
from chemonotes.simulation.kernel import SHAPE
from chemonotes.simulation.plan import Plan
from chemonotes.simulation.runs import simulate
from chemonotes.simulation.settings import Settings

_STRONG_NOISE = 0.05  # D_m / Ω0, beyond which the centerline is no longer a smooth curve
_STRAIGHT = 1e-3  # rad by which a path that counts as a line may bend in a whole search
_LEAST_ADVANCE = 0.01  # τ / κ of a resting helix that is traced


class RestingState(NamedTuple):
    """A cell in clean water."""

    cell: Cell  # with the shape that it has there
    curvature_sign: int
    is_stationary: bool  # whether it is in the same state, however long it has swum


@dataclass(frozen=True)
class Sea:
    """A cell in a field, as `importance` needs them."""

    cell: Cell  # with the shape that it has in clean water
    field: Field
    course: Course
    mesh: Mesh
    can_turn_back: bool  # in clean water
    curvature_sign: int  # −1 if a pathway's bend is negative at rest

    def plan(self, settings: Settings) -> Plan:
        """The plan of `settings`, for cells that come from clean water and stop when hopeless."""
        plan = make_plan(settings, self.cell)
        flow = self.course.flow
        drift: Any = tuple(plan.dt * float(abs(each).max(initial=0)) for each in flow)
        # Half a turn of the frame about the tangent reverses κ, and leaves the path as it is.
        curvature = self.curvature_sign * settings.cell.curvature
        return replace(
            plan,
            constants=plan.constants._replace(largest_drift=drift),
            unit_shape=(curvature, settings.cell.torsion),
            # With noise, a cell that has bound nothing on its way is not used to the faint mean.
            late_from_clean_water=settings.noise,
        )

    @property
    def is_still(self) -> bool:
        return not self.course.flow[0].size

    def can_arrive(self, position: Floats, time: Floats) -> NDArray[np.bool_]:
        """Whether a cell at a position (µm) and time (s) is outside the target, and in reach."""
        gap = length(position) - self.field.radius
        in_reach = gap < self.cell.radius + self.cell.speed * (self.course.max_time - time)
        return (gap >= 0) & (in_reach | (not self.is_still))

    @property
    def escape_distance(self) -> float:
        """The distance in µm from which no cell that has met the scent comes back in time."""
        if not self.is_still:
            return 2 * float(abs(self.course.bounds).sum())
        x, y, z = np.ix_(*(np.maximum(-each[:-1], each[1:]) for each in self.mesh.edges))
        cloud = math.sqrt((x * x + y * y + z * z)[self.mesh.scented].max()) + 2 * self.cell.radius
        reach = _reach(self.cell, self.field, self.course.max_time)
        return max(cloud, (cloud + reach) / 2) if self.can_turn_back else cloud


def survey(cell: Cell, field: Field, strategy: Strategy, physics: dict[str, Any]) -> Sea:
    """Check that there is an encounter volume, for the options of `simulate` in `physics`."""
    max_time, gain = physics["max_time"], strategy.largest_gain
    check_field(field)
    check_point(field)
    if isinstance(field, GridField):
        field.check_starts(np.zeros(0), np.zeros((0, 3)), is_flat=False)  # it must have depth
        if not field.radius:
            raise ValueError("field: an encounter volume needs a target (radius > 0)")
    with warnings.catch_warnings(action="ignore"):  # the run itself repeats them
        # A search of too many steps is refused here, before anything is traced.
        nearby: Any = {"start": [field.radius + 1e-3, 0, 0], "escape_distance": field.radius + 1}
        Settings(cell, field, strategy, seed=0, **nearby, **physics)
    is_jolted = cell.motility_noise > _STRONG_NOISE * cell.frequency
    cell, curvature_sign, is_stationary = resting_state(cell, strategy, physics)
    reach = _reach(cell, field, max_time)
    if isinstance(field, GridField):
        course = course_of(cell, field.grids[1:], field.bounds, max_time)
    else:
        field = with_clean_water_beyond(cell, field, gain, reach)
        course = course_of(cell, (), np.outer([-reach, reach], [1, 1, 1]), max_time)
    mesh = make_mesh(cell, field, gain, course, anywhere=is_jolted or not is_stationary)
    can_turn_back = isinstance(strategy, Pathway) or cell.motility_noise > 0
    return Sea(cell, field, course, mesh, can_turn_back, curvature_sign)


def _reach(cell: Cell, field: Field, max_time: float) -> float:
    """No cell comes from farther away in still water, in µm."""
    return field.radius + cell.radius + cell.speed * max_time


def with_clean_water_beyond(cell: Cell, field: Field, gain: float, reach: float) -> Field:
    """A radial field that is defined wherever cells may swim. A table may end once it has faded."""
    distances = spaced_distances(field.radius, 4 * reach)
    if isinstance(field, TableField):  # it may fade only in its last row
        distances = np.union1d(distances, np.asarray(field.distances)[-1:])
    with np.errstate(all="ignore"):
        concentration = field.concentration(distances)
    known = np.flatnonzero(~np.isnan(concentration))
    if not len(known):
        raise ValueError(f"field: its concentration (pM) is undefined from {distances[0]:g} µm on")
    end, last = distances[known[-1]], concentration[known[-1]]
    if end == distances[-1]:
        return field
    if end < reach and is_felt(cell, gain, last, end):
        raise ValueError(
            f"field: this {type(field).__name__} never fades: it ends at {end:.4g} µm with "
            f"{last:.3g} pM, and cells come from as far as {reach:.4g} µm. Extend the profile, or "
            "use chemotactic_range with an escape_distance"
        )

    def profile(distance: Floats) -> Floats:
        return np.where(distance > end, 0, field.concentration(np.minimum(distance, end)))

    return FunctionField(profile, field.radius)


def _in_clean_water(cell: Cell, strategy: Strategy, physics: dict[str, Any]) -> xr.Dataset:
    """The memory and the shape of a cell that smells nothing, from its first turn on."""
    max_time = physics["max_time"]
    far = 2 * cell.speed * max_time + 2 * cell.radius
    every = min(max(min(cell.period / 3, max_time / 4), physics.get("dt") or 0), max_time)
    probe: Any = dict(seed=0, escape_distance=2 * far, record_every=every)
    clean = EggField(radius=cell.radius, content=0)
    runs = simulate(replace(cell, motility_noise=0), clean, strategy, far, **probe, **physics)
    return runs.isel(path=0, t=slice(min(3, runs.sizes["t"] - 1), None))


def _changes(series: xr.DataArray) -> bool:
    return not np.allclose(series, series[0], rtol=1e-4, atol=1e-6)


def resting_state(cell: Cell, strategy: Strategy, physics: dict[str, Any]) -> RestingState:
    """What the cell does in clean water."""
    is_pathway = isinstance(strategy, Pathway)
    if not (is_pathway or (isinstance(strategy, Controller) and strategy.memory)):
        return RestingState(cell, 1, is_stationary=True)
    run = _in_clean_water(cell, strategy, physics)
    has_a_clock = "memory" in run and _changes(run["memory"])
    if not is_pathway:
        if has_a_clock:
            checks.warn(
                "this controller's memory keeps changing in clean water, so the encounter volume "
                "depends on all cells having the same memory at t = 0, and takes longer. If it "
                "holds a clock, you may want to start that at the first molecule"
            )
        return RestingState(cell, 1, is_stationary=not has_a_clock)
    curvature, torsion = (float(np.median(run[name])) for name in SHAPE)
    is_stationary = not (has_a_clock or any(_changes(run[name]) for name in SHAPE))
    if abs(curvature) * cell.speed * physics["max_time"] < _STRAIGHT:
        curvature, torsion = 0.0, cell.torsion  # a line is a helix of no radius, at any torsion
    if abs(torsion) < _LEAST_ADVANCE * abs(curvature):  # it circles, so no trace is like its path
        return RestingState(cell, 1, is_stationary=False)
    shape: Any = {"curvature": max(abs(curvature), 1e-6 * abs(torsion)), "torsion": torsion}
    resting = replace(cell, **shape, adaptation_time=float(cell.adaptation_time))
    # Without noise a pathway sees the faintest scent, and nothing bounds its response to that.
    is_stationary = is_stationary and physics.get("noise", True)
    return RestingState(resting, -1 if curvature < 0 else 1, is_stationary)
