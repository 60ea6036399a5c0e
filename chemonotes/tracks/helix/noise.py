"""The standard errors of one local fit, from two estimates of the noise.

Both give σ, the error of one coordinate in one frame that would have the same effect.
"""

import math
from dataclasses import dataclass

import numpy as np

from chemonotes.model.checks import Floats
from chemonotes.tracks.helix.samples import Samples
from chemonotes.tracks.helix.spectrum import periodogram
from chemonotes.tracks.helix.windows import Windows

_NOISE_BAND = 1.7, 6  # in multiples of 1/T; at lower frequencies the fit absorbs the noise
_LEAST_NOISE = 1e-12  # µm; keeps quotients finite for a track without any
_MEDIAN_OF_FOUR = 3.357  # of χ² with four degrees of freedom: B⊥ is two complex numbers
_MEDIAN_OF_SIX = 5.348  # and with six: a line of the spectrum is three


@dataclass(frozen=True)
class Errors:
    """The standard errors that noise gives to a single window, as shares of each quantity.

    Attributes:
        radius: of r0.
        advance: of |V|.
        period: of T.
        white: the share of their variance that white noise explains, which is well known.
        freedom: the degrees of freedom with which the rest is known.
    """

    radius: float
    advance: float
    period: float
    white: float
    freedom: float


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
