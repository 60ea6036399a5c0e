"""The length of the time step."""

import math

from chemonotes import checks
from chemonotes.model.cell import Cell
from chemonotes.model.fields import Field
from chemonotes.model.flash import FlashField
from chemonotes.model.grids.field import GridField
from chemonotes.simulation.profile import Profile

Scent = Profile | FlashField | GridField  # a field as the kernel sees it

MAX_STEPS = 10**9  # of one path
MAX_DELAY_STEPS = 10**5  # each takes 256 bytes a thread
_LARGEST_DELAY_ERROR = 0.002  # turns: near a quarter turn of delay, that moves P by about 0.02
_STEPS_A_TURN = 60  # by default
_FEWEST_STEPS_A_TURN = 16
_LARGEST_SWING = 6  # of κ and τ, in resting values, that the usual step can follow
_STRONG_RESPONSE = 0.25  # a − 1 in a steep gradient, which counts even without noise
_MOST_REFINEMENT = 100
_STEPS_ACROSS_RADIUS = 4  # of the target
_LARGEST_JOLT = 0.01  # D_m dt in rad²: it takes fifty such steps to lose a direction
_USUAL_STRAIN = 0.05  # shear rate × dt, by default
_LARGEST_STRAIN = 0.2
_LARGEST_SPIRALING = 0.005  # of the cell's speed: it costs about 5 % of the arrivals from 3 mm
_SEARCH_DISTANCE = 3000.0  # µm
_STEPS_A_RISE = 3  # of the output after a jump of the scent, by default
_LARGEST_JUMP = 10**6  # a larger one needs a step too fine for single precision
_ROUND_NUMBERS = 1, 1.25, 2, 2.5, 4, 5


def _fastest_period(cell: Cell) -> float:
    return min(cell.period, 2 * math.pi * cell.adaptation_time)


def _refinement(gain: float, kick: float) -> float:
    """How many times shorter the step must be, if one molecule raises a by `kick`."""
    swing = max(gain, 1) * max(kick, _STRONG_RESPONSE)
    refinement = max(swing / _LARGEST_SWING, 1)
    if refinement > _MOST_REFINEMENT:
        raise ValueError(
            f"gain (dimensionless) of {gain:g}, where one molecule raises a by {kick:.3g}, needs a "
            f"step {refinement:.3g} times finer than usual. Lower the gain, raise the cell's "
            "threshold (pM) or binding_constant, or choose dt (s) yourself"
        )
    return refinement


def _rise_time(cell: Cell, scent: Scent) -> float:
    """μ/√J in s, in which the output peaks after c + c_b has jumped by the factor J."""
    if (jump := scent.largest_jump(cell)) > _LARGEST_JUMP:
        raise ValueError(
            f"field: its scent jumps by a factor of {jump:.2g} within the cell's adaptation time, "
            f"and the limit is {_LARGEST_JUMP:g}. Lower it, add a background (pM), or smooth it"
        )
    return cell.adaptation_time / math.sqrt(jump)


def _rounded_down(limit: float) -> float:
    decade = math.floor(math.log10(limit))
    steps = [float(f"{m}e{e}") for e in (decade - 1, decade) for m in _ROUND_NUMBERS]
    return max(step for step in steps if step <= limit)


def _dividing_the_delay(cell: Cell, step: float) -> float:
    """The longest step, up to `step` (s), of which the delay is a whole number."""
    steps = delay_steps(cell, step)
    is_negligible = cell.delay < _LARGEST_DELAY_ERROR * cell.period
    if is_negligible or math.isclose(steps * step, cell.delay, rel_tol=1e-6):
        return step
    return cell.delay / math.ceil(cell.delay / step)


def default_step(
    cell: Cell, field: Field, scent: Scent, gain: float, noise: bool, longest: float
) -> float:
    """The default dt in s: about a sixtieth of a turn, and at most `longest`.

    It is shorter where one step could cross the target, where the gain makes κ and τ swing
    by more than six times their resting values, and where motility noise, the flow or a jump of
    the scent is very strong. It is a round number, unless that would not divide the delay.
    """
    background = cell.binding_constant * (cell.threshold + scent.lowest)
    kick = 1 / (background * cell.adaptation_time) if noise else 0  # of a, from one molecule
    limit = _fastest_period(cell) / (_STEPS_A_TURN * _refinement(gain, kick))
    limit = min(limit, _rise_time(cell, scent) / _STEPS_A_RISE)
    drift = 0.0
    if isinstance(field, GridField) and field.flow is not None:
        drift = field.speed_at_target
        if field.shear_rate:
            limit = min(limit, _USUAL_STRAIN / field.shear_rate, _step_for_spin(cell, field))
    if field.radius and field.geometry != "plane":
        limit = min(limit, field.radius / (_STEPS_ACROSS_RADIUS * (cell.speed + drift)))
    if cell.motility_noise:
        limit = min(limit, _LARGEST_JOLT / cell.motility_noise)
    return _dividing_the_delay(cell, min(_rounded_down(limit), longest))


def coarse_step(cell: Cell) -> float:
    """The quick `dt` in s that the book takes for large ensembles.

    It is 20 ms, halved as often as a faster cell needs, and shortened to divide a delay. At gains
    up to 20 its results are within a few percent of those at the default step.

    Example:
        >>> cn.coarse_step(cn.Cell()), cn.coarse_step(cn.Cell(speed=250))
        (0.02, 0.01)
    """
    checks.instance("cell", cell, Cell, "cn.Cell()")
    step = 0.02
    while step > _fastest_period(cell) / _FEWEST_STEPS_A_TURN:
        step /= 2
    return _dividing_the_delay(cell, step)


def check_step(cell: Cell, scent: Scent, dt: float, max_time: float) -> None:
    """Refuse a step `dt` (s) that is too coarse for the cell, or too fine for the search.

    The default step never meets the warnings.
    """
    if dt > (coarsest := _fastest_period(cell) / _FEWEST_STEPS_A_TURN):
        raise ValueError(
            f"dt (s) of {dt:g} is too coarse for this cell's helix and adaptation: "
            f"use at most {coarsest:.3g} s, such as cn.coarse_step(cell)"
        )
    if max_time / dt > MAX_STEPS:
        raise ValueError(f"max_time (s) of {max_time:g} is over {MAX_STEPS:,} steps of {dt:g} s")
    _check_delay(cell, dt)
    if dt > (rise := _rise_time(cell, scent)):
        checks.warn(
            f"dt (s) of {dt:g} is too coarse for the flash or the sharp edge in this field, so "
            f"cells take too long to get over it. Use a dt of "
            f"{_rounded_down(rise / _STEPS_A_RISE):g}, or leave it out"
        )
    if isinstance(scent, GridField) and scent.flow is not None:
        _check_flow(cell, scent, dt)


def _check_flow(cell: Cell, field: GridField, dt: float) -> None:
    shear, drift = field.shear_rate, field.speed_at_target
    if shear * dt > _LARGEST_STRAIN or drift * dt > field.radius > 0:
        checks.warn(
            f"dt (s) of {dt:g} is too coarse for the flow, which shears at up to {shear:.3g} /s "
            f"and passes the target at {drift:.3g} µm/s. Lower dt, or leave it out"
        )
    elif dt > (longest := _step_for_spin(cell, field)):
        checks.warn(
            f"dt (s) of {dt:g} is too coarse for the flow, which spins at up to "
            f"{field.spin_rate:.3g} rad/s, so that cells falsely drift outward. Use a dt of "
            f"{_rounded_down(longest):g}, or leave it out"
        )


def _step_for_spin(cell: Cell, field: GridField) -> float:
    """The longest dt in s for a vortex, in which the errors of all steps add up.

    The kernel follows a flow as the two-step Adams–Bashforth method does, so cells drift outward
    at (Ω dt)³ / 4 of the speed along their circle. Its radius is at most that of a search.
    """
    if not (spin := field.spin_rate):
        return math.inf
    speed = min(field.top_speed, spin * _SEARCH_DISTANCE)
    return math.cbrt(4 * _LARGEST_SPIRALING * cell.speed / speed) / spin


def delay_steps(cell: Cell, dt: float) -> int:
    """The cell's delay, as the nearest whole number of steps of `dt` (s)."""
    return round(cell.delay / dt)


def _check_delay(cell: Cell, dt: float) -> None:
    steps = delay_steps(cell, dt)
    if steps > MAX_DELAY_STEPS:
        raise ValueError(
            f"delay (s) of {cell.delay:g} is over {MAX_DELAY_STEPS:,} steps of {dt:g} s. Raise dt"
        )
    if abs(steps * dt - cell.delay) > _LARGEST_DELAY_ERROR * cell.period:
        checks.warn(
            f"delay (s) of {cell.delay:g} is simulated as {steps * dt:g}, a whole number of steps "
            f"of {dt:g} s, which shifts the phase of steering. Leave out dt, or let it divide "
            "the delay"
        )
