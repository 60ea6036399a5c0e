"""One rotation of a track: its fit from a rough period, and whether it can be a helix.

The errors of a local fit come from two estimates of the noise. Both give σ, the error of one
coordinate in one frame that would have the same effect.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from chemonotes.checks import Floats
from chemonotes.tracks.helix.spectrum import periodogram
from chemonotes.tracks.helix.windows import WINDOWS_A_TURN, Windows, fit_windows
from chemonotes.tracks.samples import FLAT, Samples

_NOISE_BAND = 1.7, 6  # in multiples of 1/T; at lower frequencies the fit absorbs the noise
_LEAST_NOISE = 1e-12  # µm; keeps quotients finite for a track without any
_MEDIAN_OF_FOUR = 3.357  # of χ² with four degrees of freedom: B⊥ is two complex numbers
_MEDIAN_OF_SIX = 5.348  # and with six: a line of the spectrum is three

# The needs are six frames a turn and two turns, with slack for a rough period.
_FEWEST_FRAMES_A_TURN = 5.5
FEWEST_TURNS = 1.9

_REFINEMENTS = 3  # the most rounds of fitting the windows and correcting the period
_SETTLED = 0.01  # turns a turn; after a slip this small, another round would change nothing
_LARGEST_SLIP = 0.3  # turns a turn; the correction is of first order, so a larger one is cut back
_ROUGH_WINDOWS_A_TURN = 4  # enough to find the period, and to judge a rotation

_LONGEST_STRIDE = 3  # radii of advance in one frame; beyond, the rotation may be an alias
_LEAST_THICKNESS = 0.25  # short semi-axes; a helix has 1/√2, and loops in a plane only their noise
_CLEAR = 0.001  # noise alone may circle the direction of travel as clearly this often
_LEAST_SCREW = 0.2  # an ellipse ten times as long as it is wide


@dataclass(frozen=True)
class Errors:
    """The standard errors that noise gives to a single window, as shares of each quantity."""

    radius: float
    advance: float  # of |V|
    period: float
    white: float  # the share of their variance that white noise explains, which is well known
    freedom: float  # the degrees of freedom with which the rest is known


def window_errors(samples: Samples, windows: Windows, residuals: Floats) -> Errors:
    """The errors of r0, |V| and T in a typical window, for the larger of the two σ."""
    fitted = windows.fitted()
    white_noise = _noise_in_residuals(samples, residuals, windows.period)
    noise = max(white_noise, _noise_in_drift(fitted), _LEAST_NOISE)
    advance_error, swing_error, drift_error = noise * np.sqrt(np.median(fitted.variances, axis=0))
    swing = math.sqrt(2) * np.median(fitted.radius)
    return Errors(
        radius=swing_error / swing,
        advance=advance_error / max(np.median(fitted.pitch), _LEAST_NOISE),
        period=drift_error / (2 * math.pi * swing),
        white=(white_noise / noise) ** 2,
        freedom=4 * fitted.independent - 1,  # four in each B⊥, less their common slip
    )


def _noise_in_residuals(samples: Samples, residuals: Floats, period: float) -> float:
    """σ in µm, from the spectrum of the residuals just above the rotation's frequency.

    This is precise even in a short track, and blind to a fast wiggle. But it misses noise that is
    stronger at low frequencies, as that of a random walk is.
    """
    seen = np.isfinite(residuals[:, 0])
    frames = np.round((samples.times[seen] - samples.times[0]) / samples.step).astype(int)
    series = np.zeros((3, frames[-1] - frames[0] + 1))  # a missing frame adds no power
    series[:, frames - frames[0]] = residuals[seen].T
    spectrum = periodogram(series, samples.step)

    multiples = spectrum.frequencies * period
    in_band = (multiples > _NOISE_BAND[0]) & (multiples < _NOISE_BAND[1])
    level = np.median(spectrum.power[in_band]) * series.shape[1] / len(frames)
    return math.sqrt(level / samples.step / _MEDIAN_OF_SIX)


def _noise_in_drift(fitted: Windows) -> float:
    """σ in µm, from B⊥. A steady helix has none, but for the slip that all windows share.

    This sees all that disturbs the rotation at its own frequency, even in a single window.
    """
    unexplained = fitted.drift - 2j * np.pi * np.median(fitted.slip) * fitted.swing
    _, _, drift_variances = fitted.variances.T
    squares = (abs(unexplained) ** 2).sum(axis=1) / drift_variances
    return math.sqrt(np.median(squares) / _MEDIAN_OF_FOUR)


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
        return self.samples.positions - self.windows.positions_at(self.samples.times)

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
        if self.p_value >= _CLEAR:
            return "the track shows no helix: its rotation does not stand out from noise"
        return None

    def _short_semi_axis(self) -> float:
        """b in µm, of the ellipse that A describes: |A|² = a² + b², and |A · A| = a² − b²."""
        swing = self.fitted.whole_swing
        difference = (abs(swing) ** 2).sum(axis=1) - abs((swing**2).sum(axis=1))
        return math.sqrt(abs(np.median(difference)) / 2)

    def refined(self) -> "Rotation":
        """The same rotation, from dense windows that assume the corrected period."""
        return _fit(self.samples, self.period, self.windows.faster, WINDOWS_A_TURN)


def fit_rotation(samples: Samples, period: float, faster: tuple[float, ...]) -> Rotation:
    """The rotation nearest to a rough period (s), fitted along with lines of `faster` periods.

    Raises:
        Unresolved: if the track cannot show such a rotation.
    """
    rotation = _fit(samples, period, faster, _ROUGH_WINDOWS_A_TURN)
    for _ in range(_REFINEMENTS - 1):
        if abs(rotation.windows.period / rotation.period - 1) < _SETTLED:
            break
        rotation = _fit(samples, rotation.period, faster, _ROUGH_WINDOWS_A_TURN)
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
