"""The limit of success for a cell that cannot turn before it has bound a molecule."""

import numpy as np
from numpy.typing import ArrayLike

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.model.cell import Cell
from chemonotes.model.escape import checked_escape
from chemonotes.model.fields import Field, check_point
from chemonotes.model.theory import check_pair

# Points of the midpoint rule. Twice as many move the default range by less than 1 µm.
_HEADINGS = 400
_POINTS_A_LINE = 200
_DISTANCES = 200


def success_bound(
    cell: Cell, field: Field, distances: ArrayLike, escape_distance: float | None = None
) -> Floats:
    """The largest P(R0) at `distances` (µm) for a cell that cannot turn before its first molecule.

    Such a cell swims straight until then. So P ≤ ⟨1 − exp(−∫ λc dt)⟩, along a straight line up to
    the `escape_distance` (µm) and averaged over all headings, for any length of search. A line
    that hits the target counts as a success. The helix is taken to be thin compared with the cloud.
    By default the escape distance is that of `chemotactic_range`.
    The adaptation time and a delay do not enter: a slow cell only falls further short of the limit.

    It is not a strict bound. A cell that is adapted to c feels the lack of molecules, which changes
    κ and τ by the share ρ c / c_b. For the default cell and egg the limit is a good approximation
    at gains of 10 or 20, and gains of 10⁴ beat it.

    Example:
        >>> cn.success_bound(cell, egg, [4000, 6000]).round(2).tolist()
        [1.0, 0.4]
    """
    escape = _checked_escape(cell, field, escape_distance)
    starts = checks.array("distances", distances, "µm", at_least=field.radius, at_most=escape)
    chances = [_chance_of_a_molecule(cell, field, start, escape) for start in starts.flat]
    return np.reshape(chances, starts.shape)


def range_bound(cell: Cell, field: Field, escape_distance: float | None = None) -> float:
    """The chemotactic range of `success_bound`, in µm.

    With a background a cell smells something everywhere, so the bound is the escape distance.

    Example:
        >>> round(cn.range_bound(cell, egg), -2)
        6300.0
    """
    span = _checked_escape(cell, field, escape_distance) - field.radius
    starts = field.radius + span * _midpoints(_DISTANCES)
    chances = success_bound(cell, field, starts, escape_distance)
    return float(np.cbrt(field.radius**3 + 3 * span * np.mean(starts**2 * chances)))


def _checked_escape(cell: Cell, field: Field, escape_distance: float | None) -> float:
    check_pair(cell, field)
    check_point(field)
    if cell.motility_noise:
        raise ValueError("motility_noise (rad²/s) must be 0: it turns a cell without a molecule")
    return checked_escape(cell, field, escape_distance)


def _chance_of_a_molecule(cell: Cell, field: Field, start: float, escape: float) -> float:
    # Evenly spaced angles resolve the few lines that pass the target, which even cosines would not.
    angle = np.pi * _midpoints(_HEADINGS)
    miss = start * np.sin(angle)  # the line's least distance from the center
    to_nearest = start * np.cos(angle)
    length = to_nearest + np.sqrt(escape**2 - miss**2)

    past_nearest = length[:, None] * _midpoints(_POINTS_A_LINE) - to_nearest[:, None]
    distance = np.clip(np.hypot(miss[:, None], past_nearest), field.radius, escape)
    mean_rate = cell.binding_constant * field.concentration(distance).mean(axis=1)
    expected = mean_rate * length / cell.centerline_speed

    hits = (to_nearest > 0) & (miss < field.radius + cell.radius)
    return float(np.average(np.where(hits, 1, -np.expm1(-expected)), weights=np.sin(angle)))


def _midpoints(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count
