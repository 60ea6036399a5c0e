"""One rotation of a track: its fit from a rough period, and whether it can be a helix."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from chemonotes.model.checks import Floats
from chemonotes.tracks.helix.noise import Errors, window_errors
from chemonotes.tracks.helix.samples import FLAT, Samples
from chemonotes.tracks.helix.windows import Windows, fit_windows

# The needs are six frames a turn and two turns, with slack for a rough period.
_FEWEST_FRAMES_A_TURN = 5.5
FEWEST_TURNS = 1.9

_REFINEMENTS = 3  # the most rounds of fitting the windows and correcting the period
_SETTLED = 0.01  # turns a turn; after a slip this small, another round would change nothing
_LARGEST_SLIP = 0.3  # turns a turn; the correction is of first order, so a larger one is cut back
_ROUGH_WINDOWS_A_TURN = 4  # enough to find the period, and to judge a rotation

_LONGEST_STRIDE = 3  # radii of advance in one frame; beyond, the rotation may be an alias
_LEAST_THICKNESS = 0.25  # short semi-axes; a helix has 1/√2, and loops in a plane only their noise
_LEAST_SCREW = 0.2  # an ellipse ten times as long as it is wide


@dataclass(frozen=True, eq=False)
class Rotation:
    """The local fits of a track at one period. The properties are their medians."""

    samples: Samples
    windows: Windows

    @cached_property
    def fitted(self) -> Windows:
        """The windows that have a fit. Those in a gap have none."""
        return self.windows.fitted()

    @cached_property
    def period(self) -> float:
        """T / (1 + δ) in s: the period that the windows assumed, corrected by their slip."""
        slip = np.clip(np.median(self.fitted.slip), -_LARGEST_SLIP, _LARGEST_SLIP)
        return float(self.windows.period / (1 + slip))

    @cached_property
    def radius(self) -> float:
        """r0, in µm."""
        return float(np.median(self.fitted.radius))

    @cached_property
    def pitch(self) -> float:
        """p, in µm. The windows measure the advance in the period that they assumed."""
        return float(np.median(self.fitted.pitch) * self.period / self.windows.period)

    @cached_property
    def screw(self) -> float:
        """+1 for a round right-handed helix, −1 for a left-handed one, and 0 for a mere swing."""
        return float(np.median(self.fitted.screw))

    @cached_property
    def residuals(self) -> Floats:
        """The track less the fit in µm, for each frame; NaN next to a long gap."""
        return self.samples.positions - sum(self.windows.parts_at(self.samples.times))

    @cached_property
    def errors(self) -> Errors:
        """The standard errors of a single window."""
        return window_errors(self.samples, self.windows, self.residuals)

    @cached_property
    def p_value(self) -> float:
        """How often noise alone would circle the direction of travel as clearly, at this period.

        It is Student's test of screw = 0. Noise gives the screw of a mere swing twice the relative
        error of its radius.
        """
        error = max(2 * self.errors.radius, float(np.std(self.fitted.screw)))
        score = abs(self.screw) * math.sqrt(self.fitted.independent) / error
        return float(2 * scipy.special.stdtr(self.errors.freedom, -score))

    @property
    def may_be_alias(self) -> bool:
        """Whether the cell advances so far in a frame that it could turn unseen."""
        stride = self.pitch * self.samples.step / self.period
        return stride > _LONGEST_STRIDE * self.radius

    @cached_property
    def fault(self) -> str | None:
        """Why this is no helix, if so. The windows fit some rotation to any track."""
        if self.may_be_alias:
            return f"{_too_slow(self.samples)}; or it is no helix"
        if self.samples.thickness < _LEAST_THICKNESS * self._short_semi_axis():
            return FLAT
        if abs(self.screw) < _LEAST_SCREW:
            return "the track is no helix: it does not circle its direction of travel"
        return None

    def _short_semi_axis(self) -> float:
        """b in µm, of the ellipse that A describes: |A|² = a² + b², and |A · A| = a² − b²."""
        swing = self.fitted.whole_swing
        difference = (abs(swing) ** 2).sum(axis=1) - abs((swing**2).sum(axis=1))
        return math.sqrt(abs(np.median(difference)) / 2)

    def refitted(self, windows_a_turn: int) -> "Rotation":
        """The same rotation, from windows that assume the corrected period."""
        return _fit(self.samples, self.period, self.windows.faster, windows_a_turn)


def fit_rotation(samples: Samples, period: float, faster: tuple[float, ...]) -> Rotation:
    """The rotation nearest to a rough period (s), fitted along with lines of `faster` periods.

    Raises:
        Unresolved: if the track cannot show such a rotation.
    """
    rotation = _fit(samples, period, faster, _ROUGH_WINDOWS_A_TURN)
    for _ in range(_REFINEMENTS - 1):
        if abs(rotation.windows.period / rotation.period - 1) < _SETTLED:
            break
        rotation = rotation.refitted(_ROUGH_WINDOWS_A_TURN)
    return rotation


class Unresolved(ValueError):
    """A period is too short for the frame rate, or too long for the track or between its gaps."""


def _fit(
    samples: Samples, period: float, faster: tuple[float, ...], windows_a_turn: int
) -> Rotation:
    if period < _FEWEST_FRAMES_A_TURN * samples.step:
        raise Unresolved(_too_slow(samples))
    if not samples.duration > FEWEST_TURNS * period:  # "not >" refuses a period of NaN too
        raise Unresolved(
            f"the track shows under two turns in its {samples.duration:.3g} s; or its turn is "
            f"not between shortest_period and longest_period (s); or {_too_slow(samples)}"
        )
    rotation = Rotation(samples, fit_windows(samples, period, faster, windows_a_turn))
    if len(rotation.fitted.times) == 0:
        raise Unresolved("the track has too many gaps: no two turns in a row are covered")
    return rotation


def _too_slow(samples: Samples) -> str:
    return (
        f"the track is sampled too slowly: its frames are {samples.step:.3g} s apart, "
        "and a turn needs six"
    )
