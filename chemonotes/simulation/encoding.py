"""From settings to a plan: the cell, the field and the strategy as the kernel's numbers."""

import math
from typing import Any

import numpy as np
from numpy import float32, int32
from numpy.typing import ArrayLike

from chemonotes.model.cell import Cell
from chemonotes.model.controller import Controller, FunctionStrategy
from chemonotes.model.fields import GEOMETRIES
from chemonotes.model.flash import FlashField
from chemonotes.model.grids.field import GridField
from chemonotes.model.pathway import Pathway
from chemonotes.model.strategies import GainTable, TriggerRule
from chemonotes.simulation import kernel
from chemonotes.simulation.plan import CountTable, Plan
from chemonotes.simulation.profile import Profile
from chemonotes.simulation.program import Program
from chemonotes.simulation.settings import Settings

_LONGEST_HOLD = 2**30  # steps: longer than any path, and safe to add in an int32
_STEP_ROUNDING = 1e-6  # so that a time of exactly k steps is not taken for k − 1


def make_plan(settings: Settings, resting: Cell | None = None) -> Plan:
    """Work out all that the kernel needs. Starts and centerlines follow the `resting` helix."""
    strategy, scent, resting = settings.strategy, settings.scent, resting or settings.cell
    return Plan(
        cell=resting,
        geometry=settings.field.geometry,
        constants=_constants(settings, resting),
        choice=_choice_of(strategy, settings.step),
        program=Program.of(strategy) if isinstance(strategy, FunctionStrategy) else None,
        table=_count_table(settings),
        grids=scent.grids if isinstance(scent, GridField) else (),
        dt=settings.step,
        seed=settings.seed,
        first_path=0,
        starts=settings.starts,
        record=settings.series,
        record_steps=settings.record_steps,
        unit_shape=(settings.cell.curvature, settings.cell.torsion),
        flash=scent if isinstance(scent, FlashField) else None,
    )


def _count_table(settings: Settings) -> CountTable:
    if not isinstance(settings.scent, Profile):
        return CountTable()
    first_node, nodes, concentration, _ = settings.scent
    counts = settings.cell.binding_constant * settings.step * concentration
    counts = np.where(counts < kernel.NEGLIGIBLE_COUNT, 0, counts).astype(float32)
    slopes = np.append(np.diff(counts) / np.diff(nodes), 0)
    entries = np.column_stack([counts, slopes]).astype(float32, order="C")
    return CountTable(first_node, nodes.astype(float32), entries)


def _constants(settings: Settings, cell: Cell) -> kernel.Constants:
    field, dt = settings.field, settings.step
    handedness = math.copysign(1, cell.torsion)
    # On average a jolt shortens a vector to 1 − 2 sine² for each axis that it turns about.
    across = 1 if cell.is_flat else 2  # the number of those axes that lie across the vector
    jolt_sine = math.sqrt(-math.expm1(-across * cell.motility_noise * dt) / (2 * across))
    floats: dict[str, Any] = {
        "stride": cell.speed * dt,
        "curvature": cell.curvature,
        "torsion": cell.torsion,
        "response_sign": cell.response_sign,
        "helix_radius": cell.radius,
        "axis_t": handedness * cell.torsion / cell.wavenumber,
        "axis_b": handedness * cell.curvature / cell.wavenumber,
        "dt": dt,
        "baseline": cell.binding_constant * cell.threshold * dt,
        "half_rate": dt / (2 * cell.adaptation_time),
        "trigger_rate": -math.expm1(-dt / settings.strategy.trigger_time),
        "jolt_sine": jolt_sine,
        "jolt_tilt": 0 if cell.is_flat else jolt_sine,
        "jolt_cosine": math.sqrt(1 - (1 if cell.is_flat else 3) * jolt_sine * jolt_sine),
        "weight_y": GEOMETRIES[field.geometry][1],
        "weight_z": GEOMETRIES[field.geometry][2],
        "radius": field.radius,
        "escape_distance": settings.escape,
    }
    floats = {name: float32(value) for name, value in floats.items()}
    return kernel.Constants(
        **floats,
        max_steps=int32(max(math.floor(settings.max_time / dt + _STEP_ROUNDING), 1)),
        noise=bool(settings.noise),
    )


def _choice(
    kind: int,
    gains: ArrayLike,
    rows: ArrayLike = (),
    columns: ArrayLike = (),
    max_sensitivity: float = math.inf,
    hold: int = 1,
) -> kernel.Choice:
    gains, rows, columns = (np.array(values, float32) for values in (gains, rows, columns))
    return kernel.Choice(kind, gains, rows, columns, float32(max_sensitivity), int32(hold))


def _choice_of(strategy: Any, dt: float) -> kernel.Choice:
    if isinstance(strategy, GainTable):
        rows = np.array(strategy.distance_edges)
        columns = -np.cos(np.asarray(strategy.angle_edges))
        rows[[0, -1]] = columns[[0, -1]] = -math.inf, math.inf  # the outer bins have no end
        hold = min(max(round(strategy.decision_interval / dt), 1), _LONGEST_HOLD)
        return _choice(kernel.TABLE, strategy.gains, rows, columns, hold=hold)
    if isinstance(strategy, TriggerRule):
        gains = [[strategy.low_gain, strategy.high_gain]]
        levels = np.asarray(strategy.thresholds) - 1
        limit = strategy.max_sensitivity or math.inf
        return _choice(kernel.TRIGGER, gains, strategy.sensitivities, levels, limit)
    if isinstance(strategy, Controller):
        return _choice(kernel.CONTROLLER, [[0]])
    if isinstance(strategy, Pathway):
        return _choice(kernel.PATHWAY, [[0]])
    return _choice(kernel.CONSTANT, [[strategy.gain]])
