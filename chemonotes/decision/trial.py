"""Trying a policy on swimming cells, to see whether its decision process predicts them.

The process takes the bin of R and Ψ to be all that matters for the next jump. How far that holds
follows from no single parameter: a delay of one turn does no harm, and one of half a turn ruins it.
"""

from typing import Any

import numpy as np

from chemonotes.checks import Floats
from chemonotes.model.cell import Cell
from chemonotes.model.description import rebuild
from chemonotes.model.strategies import GainTable
from chemonotes.simulation.runs import simulate
from chemonotes.simulation.starts import lattices

_CROSSINGS = 18  # escape distances, after which few cells are still searching
_BANDS = 8  # of distance, equally wide
_PATHS = 256  # in each band, which gives a standard error of at most 0.03
# Of probability. Every process flatters its own policy a little: those of the book by up to 0.24
# in one band, and 0.06 over all.
_LARGEST_GAP = 0.3
_LARGEST_MEAN_GAP = 0.1
_LONG_INTERVAL = 10  # turns

_TOO_FEW = "The bins may be too coarse, or the paths too few: raise bins and n."


def long_time(cell: Cell, escape_distance: float) -> float:
    """In s, the time that stands in for the unlimited time of a decision process."""
    return _CROSSINGS * escape_distance / cell.centerline_speed


def try_policy(policy: GainTable, value: Floats, attrs: dict[str, Any]) -> None:
    """Refuse a policy whose cells succeed far less often than its `value` says.

    Args:
        attrs: the settings of the simulation from which its process was counted.
    """
    cell, field = rebuild(attrs["cell"]), rebuild(attrs["field"])
    options = {name: attrs[name] for name in ("seed", "escape_distance", "dt")}
    options |= {
        "noise": bool(attrs["noise"]),
        "max_time": long_time(cell, attrs["escape_distance"]),
    }
    distances, angles = np.asarray(policy.distance_edges), np.asarray(policy.angle_edges)
    edges = np.linspace(distances[0], distances[-1], _BANDS + 1)
    outward, around = lattices(options["seed"], _BANDS, _PATHS)
    distance, angle = edges[:-1, None] + np.diff(edges)[:, None] * outward, np.pi * around
    runs = simulate(cell, field, policy, distance.ravel(), angle=angle.ravel(), **options)

    row, column = np.digitize(distance, distances[1:-1]), np.digitize(angle, angles[1:-1])
    predicted = np.nan_to_num(value[row, column]).mean(axis=1)
    found = runs["found"].values.reshape(_BANDS, _PATHS).mean(axis=1)
    gaps = predicted - found
    worst = gaps.argmax()
    if gaps[worst] > _LARGEST_GAP or gaps.mean() > _LARGEST_MEAN_GAP:
        causes = " ".join(_causes(cell, policy.decision_interval)) or _TOO_FEW
        raise ValueError(
            f"the decision process does not hold for this cell: from {edges[worst]:.0f} to "
            f"{edges[worst + 1]:.0f} µm it promises a success probability of "
            f"{predicted[worst]:.2f}, but {found[worst]:.2f} of simulated cells arrive within "
            f"{options['max_time']:.0f} s. {causes} best_constant_gain and optimize_controller "
            "work for any cell"
        )


def _causes(cell: Cell, interval: float) -> list[str]:
    """A sentence for each thing in this setting that is known to break the process."""
    causes = []
    if cell.delay:
        causes.append(
            f"The cell has a delay of {cell.delay:g} s, but the process takes a change of gain to "
            "act at once, and knows nothing of the phase of steering."
        )
    if cell.adaptation_time > 1 / cell.frequency:
        causes.append(
            f"An adaptation_time of {cell.adaptation_time:.3g} s makes steering lag, and gives "
            "the cell a memory that the bins do not hold."
        )
    if cell.motility_noise:
        causes.append(
            f"With a motility_noise of {cell.motility_noise:g} rad²/s the counted jumps flatter "
            "the policy that is chosen from them: raise n."
        )
    if interval > _LONG_INTERVAL * cell.period:
        turns = interval / cell.period
        causes.append(f"The interval lasts {turns:.0f} turns: shorten it.")
    return causes
