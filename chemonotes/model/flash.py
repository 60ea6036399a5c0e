"""The spot of attractant that a flash of light sets free."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.model.cell import Cell
from chemonotes.model.fields import CylindricalField, Field, places_and_times


@dataclass(frozen=True)
class FlashField(Field):
    """A Gaussian spot around the z axis, which spreads. It has no target.

    c = background + peak (width² / s) exp(−(x² + y²) / 2s), with s = width² + 2 D_c (t − onset).
    Before the flash there is only the background.

    Attributes:
        peak: at the moment of the flash, in pM.
        width: the standard deviation at that moment, in µm.
        diffusivity: D_c, in µm²/s.
        background: in pM.
        onset: the time of the flash, in s. A simulated cell is used to the scent at its start,
            so it feels the flash as a jump only if that comes later.
    """

    peak: float
    width: float
    diffusivity: float = 239.0
    background: float = 0.0
    onset: float = 0.0
    geometry = "line"
    radius = 0.0

    def __post_init__(self) -> None:
        checks.attribute(self, "peak", "pM", at_least=0, at_most=1e24)
        checks.attribute(self, "width", "µm", at_least=1e-3, at_most=1e12)
        checks.attribute(self, "diffusivity", "µm²/s", at_least=0, at_most=1e24)
        checks.attribute(self, "background", "pM", at_least=0, at_most=1e24)
        checks.attribute(self, "onset", "s")

    def at(self, time: float) -> CylindricalField:
        """The spot as it is at a `time` in s, frozen, for the closed forms."""
        peak, variance = self._spot(np.asarray(checks.number("time", time, "s")))
        return CylindricalField(float(peak), float(np.sqrt(variance)), 0, self.background)

    def _spot(self, time: Floats) -> tuple[Floats, Floats]:
        """Its peak in pM, and s in µm²."""
        age = time - self.onset
        variance = self.width**2 + 2 * self.diffusivity * np.maximum(age, 0)
        return (age >= 0) * self.peak * self.width**2 / variance, variance

    def concentration_at(self, position: ArrayLike, time: ArrayLike = 0.0) -> Floats:
        position, time = places_and_times(position, time)
        peak, variance = self._spot(time)
        square = position[..., 0] ** 2 + position[..., 1] ** 2
        return self.background + peak * np.exp(-square / (2 * variance))

    @property
    def lowest(self) -> float:
        """The lowest concentration, in pM."""
        return self.background

    @property
    def highest(self) -> float:
        """The highest concentration, in pM."""
        return self.background + self.peak

    @property
    def extent(self) -> float:
        """A distance from the axis that lies well outside the spot, in µm."""
        return 8 * self.width

    def largest_jump(self, cell: Cell) -> float:
        """J, the factor by which the flash raises c + c_b."""
        return 1 + (self.onset > 0) * self.peak / (self.background + cell.threshold)

    def check_search(self, max_time: float) -> None:
        """Warn if a search of `max_time` (s) ends before the flash."""
        if self.onset >= max_time:
            checks.warn(f"the flash comes at {self.onset:g} s, after the max_time, {max_time:g} s")
