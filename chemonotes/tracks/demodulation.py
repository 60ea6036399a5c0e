"""The response of one track, from the amplitudes of its bending and its stimulus."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from chemonotes.checks import Floats
from chemonotes.model.fields import Field
from chemonotes.tracks.batch import Shape
from chemonotes.tracks.helix.fit import Helix
from chemonotes.tracks.helix.samples import checked_samples
from chemonotes.tracks.paths import POINTS_A_TURN, Path, smooth_path

_WINDOW = 2  # turns, over which an amplitude is measured
_HANN = np.hanning(_WINDOW * POINTS_A_TURN + 1)[1:-1]
_LEAST_SWING = 0.003  # of the stimulus: below this, the noise of a good camera hides a gain of 1
_JUMP = 5  # times the 95th percentile of the stimulus's steps
_RECOVERY = 0.6  # turns that a cell needs for each e-fold of a jump, beyond the first turn


class TrackResponse(NamedTuple):
    """What one track shows.

    Attributes:
        response: G. That of a helix comes from the bending of its axis, by Eq. 4.
        of_curvature: G from the curvature itself. For a circle it is the same.
        power: the sum of abs(stimulus)² over the windows.
        noise: the mean square of what `response` leaves over.
        swing: the r.m.s. amplitude of the stimulus.
        period: in s.
        radius: in µm.
        is_helix: or else a circle.
        unsteadiness: the largest mean curvature of a window, over the smallest.
    """

    response: complex
    of_curvature: complex
    power: float
    noise: float
    swing: float
    period: float
    radius: float
    is_helix: bool
    unsteadiness: float


def track_response(
    track: pd.DataFrame, shape: Shape, field: Field, origin: Floats, threshold: float
) -> TrackResponse:
    """Regress the complex amplitude of 1 − κ/κ0 on that of ln(c + c_b), window by window."""
    if isinstance(shape, Helix):
        jumps = np.r_[shape.glitches.jump_times, shape.glitches.small_jump_times]
        path = smooth_path(checked_samples(track), shape.period, jumps)
        curvature = np.linalg.norm(path.curvature_vector, axis=1)
    else:
        path, curvature = shape.path, shape.curvature
    stimulus = _stimulus(path, field, origin, threshold)
    cause = _window_fits(stimulus)[0]
    usable = np.isfinite(cause)
    if not usable.any():
        raise ValueError("it has too few turns in a row, within the field and after any flash")
    cause = cause[usable]
    power = np.vdot(cause, cause).real
    if (swing := math.sqrt(power / len(cause))) < _LEAST_SWING:
        raise ValueError(
            f"its stimulus swings by only {swing:.2%} in a turn: check field, origin (µm) and t (s)"
        )
    effect = -_window_fits(curvature)[0][usable] / curvature[np.isfinite(stimulus)].mean()
    of_curvature = np.vdot(cause, effect) / power
    if isinstance(shape, Helix):
        effect = _swing_from_the_axis(path, shape)[usable]
    response = np.vdot(cause, effect) / power
    noise = np.mean(abs(effect - response * cause) ** 2)
    geometry = shape.period, shape.radius, isinstance(shape, Helix)
    means = np.convolve(np.where(np.isnan(stimulus), np.nan, curvature), _HANN, "valid")
    unsteadiness = np.nanmax(abs(means)) / np.nanmin(abs(means))
    return TrackResponse(response, of_curvature, power, noise, swing, *geometry, unsteadiness)


def _stimulus(path: Path, field: Field, origin: Floats, threshold: float) -> Floats:
    """ln(c + c_b) at the cell. It is NaN for a while after a jump, to which no cell is linear."""
    concentration = field.concentration_at(path.position - origin, path.times)
    is_known = (concentration >= 0) & np.isfinite(path.speed)
    stimulus = np.log(np.where(is_known, concentration + threshold, np.nan))
    steps = np.nan_to_num(abs(np.diff(stimulus)))
    for jump in np.flatnonzero(steps > _JUMP * np.percentile(steps, 95) + _LEAST_SWING):
        stimulus[jump : jump + round((1 + _RECOVERY * steps[jump]) * POINTS_A_TURN)] = np.nan
    return stimulus


def _swing_from_the_axis(path: Path, helix: Helix) -> np.ndarray:
    """The amplitude of 1 − κ/κ0 with which Eq. 4 would bend the axis as it bends.

    It is K · A / (r0 κ0 P²), for the pitch P, the amplitude A of the position, and the
    centerline's acceleration K in µm a turn squared. The bend adds up from turn to turn, so it
    stands out of the noise far better than the curvature does.
    """
    amplitude, bend = _window_fits(path.position)
    scale = helix.radius * helix.to_cell().curvature * helix.pitch**2
    return (bend * amplitude).sum(axis=1) / scale


def _window_fits(series: Floats) -> tuple[np.ndarray, Floats]:
    """A and K of a parabola K s²/2 + … plus Re(A exp(2πis)) in each window; s counts turns."""
    solver = _solver()
    if len(series) < solver.shape[1]:
        return np.zeros(0), np.zeros(0)
    windows = np.lib.stride_tricks.sliding_window_view(series, solver.shape[1], axis=0)
    return windows @ (solver[0] + 1j * solver[1]), windows @ solver[2]


@cache
def _solver() -> Floats:
    """The weights of that least-squares fit, in a Hann window."""
    s = np.linspace(-_WINDOW / 2, _WINDOW / 2, _WINDOW * POINTS_A_TURN + 1)[1:-1]
    terms = np.column_stack([np.cos(2 * np.pi * s), -np.sin(2 * np.pi * s), s * s / 2, s, s**0])
    root = np.sqrt(_HANN)
    return np.linalg.pinv(terms * root[:, None]) * root
