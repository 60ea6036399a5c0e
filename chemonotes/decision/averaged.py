"""How the axis turns, averaged over the helix: the closed forms γ and D, and what they leave out.

Friedrich and Jülicher (2009) describe the heading by such a drift and diffusion. The page on
numerics derives the three corrections.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
import scipy

from chemonotes.checks import Floats
from chemonotes.model.cell import Cell
from chemonotes.model.fields import Field
from chemonotes.model.theory import bending_rate, response_of, rotational_diffusion

_LARGEST_LAG = 1 / 12  # turns


class Turning(NamedTuple):
    """Ψ falls at the rate γ (1 − β cos Ψ) sin Ψ, and the axis diffuses with D."""

    bending: Floats  # γ, in rad/s
    asymmetry: Floats  # β
    diffusion: Floats  # D, in rad²/s


def check_timing(cell: Cell) -> None:
    """Refuse a cell whose response is far from in step with its helix."""
    lag = abs(cmath.phase(response_of(cell))) / (2 * math.pi)
    if max(lag, cell.delay / cell.period) > _LARGEST_LAG:
        raise ValueError(
            f"cell: γ and D describe a search only if the delay, and the lag of the response, are "
            f"below a twelfth of a turn. Here the delay is {cell.delay / cell.period:.2f} turns, "
            f"and with the adaptation_time and the response_sign the lag is {lag:.2f}. Use "
            "encounter_volume or chemotactic_range"
        )


def turning(cell: Cell, field: Field, gain: Floats, distance: Floats) -> Turning:
    """The coefficients at gains and distances (µm) that broadcast."""
    bending = bending_rate(cell, field, gain, distance)
    diffusion = rotational_diffusion(cell, field, gain, distance)
    concentration = field.concentration(distance)

    # The gain turns the frame about a direction that makes an angle with the axis, whose squared
    # sine is `tilt`. Strong noise turns it round and round, and one molecule can at most erase it.
    tilt = (cell.geometric_factor / math.pi) ** 2
    strength = diffusion / (tilt * cell.frequency)
    erasure = np.maximum(tilt * cell.binding_constant * concentration / 2, 1e-300)  # rad²/s
    share = np.minimum(1 / (1 + strength) ** 2, scipy.special.exprel(-diffusion / erasure))
    diffusion = share * diffusion

    # A cell that heads up the gradient has a − 1 > 0 all the time, so its helix is thinner and
    # faster. It then steers less, and it keeps a good course for longer than a bad one.
    slope = field.gradient(distance) / (cell.threshold + concentration)
    stretch = gain * cell.adaptation_time * cell.centerline_speed * slope
    asymmetry = 4 * stretch * (cell.torsion / cell.wavenumber) ** 2
    kinesis = 2 * cell.adaptation_time * diffusion * (cell.torsion / cell.curvature) ** 2
    return Turning(
        share * bending * (1 + kinesis), asymmetry.clip(-1, 1), diffusion + cell.motility_noise
    )
