"""The distance at which a search ends, unless the user chooses one."""

import math

import numpy as np

from chemonotes import checks
from chemonotes.model.cell import Cell
from chemonotes.model.elementary import rounded
from chemonotes.model.fields import Field, check_field, spaced_distances
from chemonotes.model.flash import FlashField
from chemonotes.model.grids.field import GridField

MAX_TIME = 300.0  # s, of a search by default
CALIBRATED = 8000.0  # µm: it gives the paper's three ranges, for the default cell and egg
_IN_CLOUDS = 1.81  # that distance over the outer edge of their noise zone
_FARTHEST = 1e12  # µm
_TRACE = 1e-3  # molecules a turn: less hardly turns a cell within a search


def checked_escape(
    cell: Cell,
    field: Field,
    escape_distance: float | None,
    max_time: float = MAX_TIME,
    wanders: bool | None = None,
) -> float:
    """The escape distance in µm. For None it is 8 mm, or more for a larger cloud or grid.

    Args:
        wanders: whether the cell turns even in clean water. Such a cell, and any cell in a
            background, is followed until it cannot return in time. None is the paper's
            convention for the range: whoever leaves the cloud is lost.
    """
    check_field(field)
    if not (field.is_radial or isinstance(field, GridField | FlashField)):
        raise TypeError(
            f"field: a {type(field).__name__} has no concentration(distance), so it is not radial "
            "and cannot be simulated as it is. Put its values into a GridField"
        )
    if escape_distance is not None:
        limits = {"above": field.radius, "at_most": _FARTHEST}
        return checks.number("escape_distance", escape_distance, "µm", **limits)
    least = max(CALIBRATED, 2 * field.radius)
    if isinstance(field, GridField | FlashField):
        return min(max(least, field.extent), _FARTHEST)

    swum = cell.speed * checks.number("max_time", max_time, "s", above=0)
    distances = spaced_distances(field.radius, min(least + swum, _FARTHEST))
    with np.errstate(all="ignore"):
        molecules = cell.binding_constant * cell.period * field.concentration(distances)
    is_defined = molecules >= 0  # a table or a ramp ends somewhere
    if not is_defined.any():
        return least
    distances, molecules = distances[is_defined], molecules[is_defined]
    cloud = distances[molecules - molecules.min() >= 1].max(initial=0)
    escape = max(least, min(_IN_CLOUDS * cloud, field.radius + swum))
    if wanders is not None and (wanders or molecules[-1] > _TRACE):
        escape = max(escape, (escape + swum) / 2)
    return max(least, min(rounded(escape, 2), math.floor(distances[-1])))
