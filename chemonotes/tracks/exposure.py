"""Whether a film and a field belong together, and the frames in which a cell can answer it."""

import numpy as np
from numpy.typing import ArrayLike

from chemonotes.checks import Floats
from chemonotes.model.fields import Field
from chemonotes.model.flash import FlashField
from chemonotes.model.grids.field import GridField
from chemonotes.tracks.batch import checked_origin
from chemonotes.tracks.glitches import seconds

_SLOWEST_ADAPTATION = 0.3  # s; a film does not show µ, so we wait for the slowest cell
_BLINDING = 2  # a factor by which c + c_b rises within that time
_RINGING = 4  # adaptation times for which the output still swings after it has come back
_BEFORE = np.arange(-100, 0, _SLOWEST_ADAPTATION / 2)  # s before a track, in which a flash counts


def field_center(origin: ArrayLike | None, rows: Floats, field: Field) -> Floats:
    """The `origin` in µm. It is (0, 0, 0) if left out, unless the rows look like an image's."""
    if origin is not None:
        return checked_origin(origin)
    places = rows[np.isfinite(rows).all(axis=1), 1:]
    is_covered = isinstance(field, GridField) and field.contains(places).all()
    if len(places) and (places[:, :2] > 0).all() and not is_covered:
        raise ValueError(
            "origin (µm) is needed: every x and y is positive, as if counted from an image's "
            "corner. Pass the place of the field's center, even if that is (0, 0)"
        )
    return np.zeros(3)


def known_times(times: Floats, field: Field) -> tuple[float, float]:
    """From when to when (s) the field is known. A film at `times` that miss it is refused."""
    first, last, slack = -np.inf, np.inf, np.inf
    if isinstance(field, FlashField):
        first = field.onset
    if isinstance(field, GridField) and len(frames := field.grids[0].nodes[3].tolist()) > 1:
        first, last, slack = frames[0], frames[-1], np.diff(frames).max()
    if len(times) and not ((times >= first) & (times <= last)).any():
        raise ValueError(
            f"t runs from {seconds(times.min())} to {seconds(times.max())}, but the field from "
            f"{seconds(first)} to {seconds(last)}. Count both by the same clock"
        )
    return first - slack, last + slack


def blind_until(rows: Floats, field: Field, threshold: float) -> Floats:
    """For each row of t (s) and r (µm), the time until which a jump of the scent blinds the cell.

    If c + c_b jumps by the factor J, the output needs µ √(2J) to come back. Without one it is −∞.
    """
    if field.is_radial or not len(rows):
        return np.full(len(rows), -np.inf)
    order = np.argsort(rows[:, 0])
    times = np.r_[rows[order[0], 0] + _BEFORE, rows[order, 0]]
    places = rows[np.r_[np.full(len(_BEFORE), order[0]), order], 1:]
    earlier, now = field.concentration_at(places, [times - _SLOWEST_ADAPTATION, times])
    jump = (now + threshold) / (earlier + threshold)
    ends = times + _SLOWEST_ADAPTATION * (np.sqrt(2 * jump) + _RINGING)
    until = np.maximum.accumulate(np.where(jump > _BLINDING, ends, -np.inf))
    return until[len(_BEFORE) :][np.argsort(order)]


def may_be_adapted(times: Floats, field: Field) -> bool:
    """As in `simulate`, cells are used to a flash at t = 0, unless their paths show otherwise."""
    return isinstance(field, FlashField) and field.onset == 0 and bool((times >= 0).all())


def stimulus_at(
    position: Floats, times: Floats, field: Field, origin: Floats, drift: Floats, threshold: float
) -> Floats:
    """ln(c + c_b). Nothing holds the spot of a flash in place, so it goes with the drift."""
    if isinstance(field, FlashField):
        origin = origin + (times[..., None] - field.onset) * drift
    concentration = field.concentration_at(position - origin, times)
    return np.log(np.where(concentration >= 0, concentration + threshold, np.nan))
