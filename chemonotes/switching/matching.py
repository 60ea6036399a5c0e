"""The constant gain and the motility noise with which twins turn like the measured cells.

The method is that of simulated moments. Two numbers sum up a set of tracks: the gain that they
appear to have, and the rotational diffusion that they appear to have. Both are biased by the
smoothing and by the camera. But the twins' are biased alike, so we correct the twins' parameters by
the difference, and repeat.
"""

from collections.abc import Sequence

import numpy as np

from chemonotes.switching.turning import Turning
from chemonotes.switching.twins import Original, rounded, twins_of

_ROUNDS = 2  # of correction; the first finds the noise, and the second what that does to the gain
_TRIAL_TWINS = 8  # a track; then their scatter adds only an eighth to the variance of the match
_LARGEST_GAIN = 30  # thrice the paper's high gain; a field too flat to show a gain suggests any
_AVERAGING_TURNS = 1.2  # a window averages the turning over about this long


def best_match(
    originals: Sequence[Original], motility_noise: float | None, rng: np.random.Generator
) -> tuple[float, float]:
    """The gain ρ, and D_m in rad²/s. A `motility_noise` that is given stays as it is."""
    wanted_gain, wanted_diffusion = _apparent_parameters(
        originals, [one.turning for one in originals]
    )
    gain = _clipped_and_rounded(wanted_gain, _LARGEST_GAIN)
    noise = motility_noise or 0.0
    for _ in range(_ROUNDS):
        trials = twins_of(originals, gain, noise, _TRIAL_TWINS, rng)
        trial_gain, trial_diffusion = _apparent_parameters(originals, trials)
        gain = _clipped_and_rounded(gain + wanted_gain - trial_gain, _LARGEST_GAIN)
        if motility_noise is None:
            noise = _clipped_and_rounded(noise + wanted_diffusion - trial_diffusion, np.inf)
    return gain, noise


def _apparent_parameters(
    originals: Sequence[Original], turnings: Sequence[Turning]
) -> tuple[float, float]:
    """The least-squares gain, and D in rad²/s: over a time τ, ⟨sideways²⟩ = 2D / τ."""
    product = square = diffusion = windows = 0.0
    for original, turning in zip(originals, turnings, strict=True):
        averaging_time = _AVERAGING_TURNS * original.cell.period
        product += np.sum(turning.inward * turning.unit)
        square += np.sum(turning.unit**2)
        diffusion += np.sum(turning.sideways**2) * averaging_time / 2
        windows += np.sum(turning.seen)
    return product / square, diffusion / windows


def _clipped_and_rounded(value: float, largest: float) -> float:
    return rounded(min(max(value, 0), largest), digits=2)
