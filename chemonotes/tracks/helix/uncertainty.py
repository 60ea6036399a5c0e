"""How far a fitted helix can be trusted: its intervals, and the reasons to warn of it."""

import math

import numpy as np
import scipy

from chemonotes.checks import Floats
from chemonotes.tracks.helix.choice import Choice
from chemonotes.tracks.helix.rotation import Rotation

Interval = tuple[float, float]

_LEVEL = 0.95
_MOST_FREEDOM = 1000  # Student's distribution is as good as normal here
_WIDEST_MARGIN = 20  # in the logarithm; says as much as any wider one, and cannot overflow
_STEADY = 0.05  # the most scatter without a warning; in simulated tracks, the error is as large
_SHARPEST_BEND = 0.5  # rad a turn; the centerline would close a circle in a dozen turns
_CLEAR_SCREW = 0.5  # a window with more than this shows a handedness of its own
_MOST_MIRRORED = 0.1  # the share of windows that may show the other one without a warning
_WIDEST_BLUR = 5  # µm; neither a head's wiggle nor a camera puts most spots further off the helix

# The intervals. All but the first of these were calibrated on simulated tracks.
_COST_OF_MEDIAN = math.pi / 2  # the variance of a median over that of a mean
_LEAST_UNCANCELLED = 0.2  # of white noise in a rate; it cancels in a mean, but not all in a median
_COST_OF_WANDER = 2  # a wandering helix keeps its errors for longer than a window
_BEND_OF_NOISE = 3  # rad a turn that noise feigns, over the relative error of |V|
# What bends the centerline also deforms the helix, and no length of track averages that out.
_SHAPE_BIAS = 0.4  # the margin of radius and pitch, as a share, for a bend of 1 rad a turn
_PERIOD_BIAS = 0.04  # that of the period


def scatter(rotation: Rotation) -> float:
    """The mean of the relative standard deviations of the local radius and pitch.

    The windows of a short track overlap and so agree, whatever it holds. Hence each deviation
    counts as at least the error of a single window.
    """
    fitted, errors = rotation.fitted, rotation.errors
    of_radius = max(np.std(fitted.radius) / rotation.radius, errors.radius)
    of_pitch = max(np.std(fitted.pitch) / rotation.pitch, errors.advance)
    return float(of_radius + of_pitch) / 2


def intervals(rotation: Rotation) -> tuple[Interval, Interval, Interval]:
    """The 95 % intervals of radius (µm), pitch (µm) and period (s)."""
    fitted, errors = rotation.fitted, rotation.errors
    # The advance and the slip are rates, so their errors in neighboring windows tend to cancel.
    uncancelled = max(1 / fitted.independent, _LEAST_UNCANCELLED)
    local_advance = fitted.pitch / np.median(fitted.pitch)
    of_radius = _margin(rotation, fitted.radius / rotation.radius, errors.radius, 1)
    of_advance = _margin(rotation, local_advance, errors.advance, uncancelled)
    of_period = _margin(rotation, fitted.slip, errors.period, uncancelled)
    of_pitch = math.hypot(of_advance, of_period)  # p = |V| T / T₀, for the T₀ that was assumed

    bend = max(_bend(rotation) - _BEND_OF_NOISE * errors.advance * math.sqrt(errors.white), 0)
    return (
        _around(rotation.radius, math.hypot(of_radius, _SHAPE_BIAS * bend)),
        _around(rotation.pitch, math.hypot(of_pitch, _SHAPE_BIAS * bend)),
        _around(rotation.period, math.hypot(of_period, _PERIOD_BIAS * bend)),
    )


def _margin(rotation: Rotation, local: Floats, error: float, uncancelled: float) -> float:
    """Half the interval of the median of `local` values, each with an `error`; all as shares.

    Their variance is that of white noise, which is well known, plus that of wander, which is not.
    Student's quantile takes Satterthwaite's degrees of freedom for such a sum.
    """
    errors = rotation.errors
    white = errors.white * error**2
    wander = max(error**2, float(np.var(local))) - white
    variance = uncancelled * white + _COST_OF_WANDER * wander
    freedom = errors.freedom * (1 + white / wander) ** 2 if wander > 0 else math.inf
    quantile = scipy.special.stdtrit(min(freedom, _MOST_FREEDOM), (1 + _LEVEL) / 2)
    return quantile * math.sqrt(_COST_OF_MEDIAN * variance / rotation.fitted.independent)


def _around(value: float, margin: float) -> Interval:
    """The interval is even in the logarithm, and so stays positive."""
    factor = math.exp(min(margin, _WIDEST_MARGIN))
    return value / factor, value * factor


def doubts(choice: Choice) -> tuple[str, ...]:
    """What `fit_helix` warns of."""
    rotation = choice.rotation
    found = []
    if (share := scatter(rotation)) > _STEADY:
        found.append(f"the helix varies by {share:.0%} along the track, so its fit may be biased")
    misfit = np.nanmedian(np.linalg.norm(rotation.residuals, axis=1))
    if misfit > max(rotation.radius, _WIDEST_BLUR):
        found.append(
            f"most spots lie {misfit:.0f} µm or more off the fitted helix, so the track may switch "
            "back and forth between two cells: check the linking"
        )
    mirrored = np.mean(rotation.fitted.screw * np.sign(rotation.screw) < -_CLEAR_SCREW)
    if mirrored > _MOST_MIRRORED:
        found.append(f"{mirrored:.0%} of the track has the other handedness")
    if choice.alternative:
        found.append(_two_rotations(rotation.period, choice.alternative))
    elif (bend := _bend(rotation)) > _SHARPEST_BEND:
        found.append(
            f"the centerline bends by {bend:.1f} rad a turn, so the track may be too short to show "
            "a slower helix"
        )
    return tuple(found)


def _two_rotations(fitted: float, alternative: float) -> str:
    both = f"the track has two rotations, with periods of {fitted:.3g} s and {alternative:.3g} s"
    if alternative > fitted:
        return (
            f"{both}; the faster was fitted, and a shortest_period (s) between them fits the slower"
        )
    return (
        f"{both}; the slower was fitted, though it is much narrower and may be an alias of the "
        "beat, and a longest_period (s) between them fits the faster"
    )


def _bend(rotation: Rotation) -> float:
    """|K⊥| / |V|, the median angle by which the centerline turns, in rad a turn."""
    fitted = rotation.fitted
    return float(np.median(np.linalg.norm(fitted.across(fitted.bend), axis=1)) / rotation.pitch)
