"""Closed forms for weak gradients and weak noise, and the zones that they define."""

import cmath
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.model.cell import Cell, check_advancing
from chemonotes.model.fields import Field, check_radial


def check_pair(cell: Cell, field: Field) -> None:
    """Check the two arguments that most functions start with."""
    check_advancing(cell)
    check_radial(field, "cn.EggField()")


def _local(cell: Cell, field: Field, distance: ArrayLike) -> tuple[Floats, Floats]:
    checks.instance("cell", cell, Cell, "cn.Cell()")
    check_radial(field, "cn.EggField()")
    bound = {"above" if field.geometry == "point" else "at_least": 0.0}
    distance = checks.array("distance", distance, "µm", **bound)
    return np.maximum(field.concentration(distance), 0), field.gradient(distance)


def response_of(cell: Cell) -> complex:
    """χ as `bending_rate` defines it, times the response's sign."""
    x = cell.frequency * cell.adaptation_time
    response = 1j * x / (1 + 1j * x - x * x) * cmath.exp(-1j * cell.frequency * cell.delay)
    return cell.response_sign * response


def _steering(cell: Cell, gain: ArrayLike) -> Any:
    """ρ ε χ / T."""
    check_advancing(cell)
    gain = checks.array("gain", gain, "dimensionless", at_least=0)
    return gain * cell.geometric_factor / cell.period * response_of(cell)


def circle_drift(
    cell: Cell, field: Field, gain: ArrayLike, distance: ArrayLike
) -> tuple[Floats, Floats]:
    """How fast a flat cell's center drifts, in µm/s: toward the source, and to the left of that.

    They are (v ξ r0 / 2) Im G and (v ξ r0 / 2) Re G, with the relative slope ξ = ∇c / (c_b + c)
    and the complex response G that `fit_response` measures, which is ρ for the paper's timing.
    Left is as seen from above, so the second part is a clockwise orbit. `gain` and `distance` (µm)
    broadcast. It holds while ρ ξ r0 is well below 1.

    Example:
        >>> flat = cn.Cell(speed=170, curvature=0.03, torsion=0)
        >>> inward, left = cn.circle_drift(flat, cn.CylindricalField(1e4, 200), 1, distance=150)
        >>> print(f"{abs(inward):.0f} and {left:.0f} µm/s")
        0 and 11 µm/s
    """
    c, gradient = _local(cell, field, distance)
    if not cell.is_flat:
        raise ValueError("circle_drift() needs a cell with torsion=0. A helix has a bending_rate")
    gain = checks.array("gain", gain, "dimensionless", at_least=0)
    speed = gain * cell.speed * cell.radius * gradient / (2 * (cell.threshold + c))
    return speed * response_of(cell).imag, speed * response_of(cell).real


def signal_to_noise(cell: Cell, field: Field, distance: ArrayLike) -> Floats:
    """SNR = λ T (r0 ∇c)² / 2c of one turn (Eq. 5), at distances in µm. It is 0 where c is.

    It describes the input, so neither the adaptation time nor a delay enters.

    Example:
        >>> print(f"{cn.signal_to_noise(cell, egg, 3000):.4f}")
        0.0067
    """
    c, gradient = _local(cell, field, distance)
    signal = cell.binding_constant * cell.period * (cell.radius * gradient) ** 2 / 2
    return signal / np.where(c == 0, np.inf, c)


def bending_rate(
    cell: Cell, field: Field, gain: ArrayLike, distance: ArrayLike, angle: ArrayLike = math.pi / 2
) -> Floats:
    """γ = (ρε/T) r0 ∇c sin Ψ / (c_b + c) in rad/s (Eq. 6), times Re χ and the response's sign.

    χ = exp(−i Ω0 delay) · iw / (1 + iw − w²), with w = Ω0 µ, is the response at the helix's
    frequency. It is 1 for the default cell. Its imaginary part turns the axis around the gradient,
    which leaves Ψ as it is and is no part of γ.

    `gain`, `distance` (µm) and `angle` (rad) broadcast. γ > 0 turns the cell toward the target.

    Example:
        >>> print(f"{cn.bending_rate(cell, egg, gain=1, distance=3000):.2f} rad/s")
        0.11 rad/s
    """
    c, gradient = _local(cell, field, distance)
    across = np.sin(checks.array("angle", angle, "rad", at_least=0, at_most=math.pi + 1e-6))
    return _steering(cell, gain).real * cell.radius * gradient * across / (cell.threshold + c)


def rotational_diffusion(cell: Cell, field: Field, gain: ArrayLike, distance: ArrayLike) -> Floats:
    """D = (ρε/T)² c / λ(c_b + c)² in rad²/s (Eq. 7), times abs(χ)².

    χ is that of `bending_rate`. So the adaptation time enters, and a delay does not.
    `gain` and `distance` (µm) broadcast. The formula holds while D T is below about 0.1.
    This is the part that sensing causes; the cell's `motility_noise` adds to it.

    Example:
        >>> print(f"{cn.rotational_diffusion(cell, egg, gain=1, distance=3000):.2f} rad²/s")
        0.28 rad²/s
    """
    c, _ = _local(cell, field, distance)
    return abs(_steering(cell, gain)) ** 2 * c / (cell.binding_constant * (cell.threshold + c) ** 2)


def _widest_stretch(
    inside: Callable[[Any], Any], cell: Cell, field: Field, max_distance: float
) -> tuple[float, float]:
    check_pair(cell, field)
    nearest = field.radius or 1e-3 * cell.radius
    farthest = checks.number("max_distance", max_distance, "µm", above=nearest)
    grid = np.geomspace(nearest, farthest, 8000)

    def edge(index: int) -> float:
        return scipy.optimize.bisect(lambda R: 0.5 - bool(inside(R)), *grid[index : index + 2])

    with np.errstate(all="ignore"):
        grid = grid[np.isfinite(field.concentration(grid))]
        within = inside(grid)
        if not within.any():
            return math.nan, math.nan
        starts, stops = (
            np.flatnonzero(np.diff(within, prepend=False, append=False)).reshape(-1, 2).T
        )
        if len(starts) > 2:
            raise ValueError(
                f"field: the zone falls into {len(starts)} stretches, so it has no one pair of "
                "edges. If the profile is measured, smooth it"
            )
        widest = np.argmax(grid[stops - 1] - grid[starts])
        start, stop = starts[widest], stops[widest]
        inner = float(field.radius if grid[0] == nearest else grid[0])
        return edge(start - 1) if start else inner, edge(stop - 1) if stop < len(grid) else math.inf


def noise_zone(cell: Cell, field: Field, *, max_distance: float = 1e6) -> tuple[float, float]:
    """(𝒩, 𝒮) in µm: the stretch where SNR < 1, yet at least one molecule binds in a turn.

    A zone that touches the target starts at its radius. One that is still open at
    `max_distance` (µm), or where a table ends, ends at inf. Of two stretches the wider is
    given, and more are refused. Neither µ nor a delay changes this zone.
    **A field with no such zone gives (nan, nan).**

    Example:
        >>> [round(edge) for edge in cn.noise_zone(cell, egg)]
        [629, 4426]
    """

    def inside(distance: Any) -> Any:
        counted = cell.binding_constant * cell.period * field.concentration(distance)
        return (signal_to_noise(cell, field, distance) < 1) & (counted >= 1)

    return _widest_stretch(inside, cell, field, max_distance)


def attraction_zone(
    cell: Cell, field: Field, gain: float = 1.0, *, max_distance: float = 1e6
) -> tuple[float, float]:
    """(𝒯, 𝒜) in µm: the stretch where, without noise, a cell at Ψ = π/2 turns inward.

    Its ends are the circular orbits, γ = u / R. Next to a plane, any γ > 0 will do. Without an
    inner orbit, as at high gain, 𝒯 is the target's radius. Open ends and several stretches are
    treated as in `noise_zone`. **A field or gain with no such zone gives (nan, nan).**

    The adaptation time, a delay and the sign enter through `bending_rate`. The turning around the
    gradient that they also cause is left out. Around a line it tilts the orbit.

    Example:
        >>> [round(edge) for edge in cn.attraction_zone(cell, egg, gain=1)]
        [1042, 3798]
    """
    gain = checks.number("gain", gain, "dimensionless", at_least=0)

    def inside(distance: Any) -> Any:
        needed = 0 if field.geometry == "plane" else cell.centerline_speed / distance
        return bending_rate(cell, field, gain, distance) > needed

    return _widest_stretch(inside, cell, field, max_distance)
