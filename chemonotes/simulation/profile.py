"""A field's concentration, tabulated at the distances where the kernel looks it up."""

from typing import NamedTuple

import numpy as np
from numpy import float32, int32

from chemonotes.checks import Floats
from chemonotes.model.cell import Cell
from chemonotes.model.fields import Field
from chemonotes.simulation.kernel import NODE_SHIFT

_MAX_CONCENTRATION = 1e24  # pM: far above any solution, and still safe in float32
_INNERMOST = 1e-3  # helix radii: where the table starts if the target has no size


class Profile(NamedTuple):
    """The number of the first node, and the distance (µm) and concentration (pM) at each."""

    first_node: int
    nodes: Floats
    concentration: Floats
    reach: tuple[float, float]  # the least and the greatest distance that cells can get to, in µm

    @property
    def lowest(self) -> float:
        """The lowest concentration, in pM."""
        return float(self.concentration.min())

    @property
    def highest(self) -> float:
        """The highest concentration, in pM."""
        return float(self.concentration.max())

    def largest_jump(self, cell: Cell) -> float:
        """J, the largest factor by which c + c_b rises within the cell's adaptation time."""
        way = cell.speed * cell.adaptation_time
        level = self.concentration + cell.threshold
        ratios = level / np.interp(self.nodes + way, self.nodes, level)
        ratios = ratios[(self.nodes + way >= self.reach[0]) & (self.nodes <= self.reach[1])]
        return float(max(ratios.max(initial=1), 1 / ratios.min(initial=1)))


def tabulate(
    cell: Cell, field: Field, escape_distance: float, reach: tuple[float, float]
) -> Profile:
    """The profile has to be valid over `reach`. Outside it, the nearest valid value fills in."""
    inner = field.radius or _INNERMOST * cell.radius
    # The cell circles its centerline, so it samples a little beyond the escape distance.
    outer = escape_distance + 2 * (cell.pitch or cell.radius) + cell.radius
    first, last = np.array([inner, outer], float32).view(int32) >> NODE_SHIFT
    nodes = (np.arange(first, last + 2, dtype=int32) << NODE_SHIFT).view(float32).astype(float)

    probes = np.concatenate([nodes, np.maximum(reach, inner)])
    with np.errstate(all="ignore"):
        values = field.concentration(np.maximum(probes, field.radius))
    valid, (nearest, farthest) = (values >= 0) & (values <= _MAX_CONCENTRATION), reach
    if (wrong := ~valid & (probes >= nearest) & (probes <= farthest)).any():
        value = values[wrong][0]
        fault = "negative" if value < 0 else "too large" if value > 0 else "undefined"
        raise ValueError(
            f"field: the profile's concentration (pM) is {fault} ({value:g}) at "
            f"{probes[wrong][0]:g} µm, and cells can reach {nearest:g} to {farthest:g} µm."
            " Extend the profile, or change radius, distance, max_time or escape_distance"
        )

    values, valid = values[: len(nodes)], valid[: len(nodes)]
    values[~valid] = np.interp(nodes[~valid], nodes[valid], values[valid])
    return Profile(int(first), nodes, values, reach)
