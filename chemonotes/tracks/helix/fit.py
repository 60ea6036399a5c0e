"""The helix in a noisy 3D track, and the motion of its centerline."""

import math
from dataclasses import dataclass, field, replace
from typing import Unpack

import numpy as np
import pandas as pd

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.model.cell import Cell
from chemonotes.tracks.glitches import Glitches, find_small_jumps
from chemonotes.tracks.helix.choice import Choice, choose_rotation
from chemonotes.tracks.helix.rotation import Rotation
from chemonotes.tracks.helix.uncertainty import Interval, doubts, intervals, scatter
from chemonotes.tracks.helix.windows import REACH
from chemonotes.tracks.options import SHORTEST_PERIOD, FitOptions, UnseenParameters, checked_periods
from chemonotes.tracks.paths import smooth_path
from chemonotes.tracks.samples import checked_samples, naming_glitches, require_one_track

_STOPPED = 0.3  # where both radius and pitch fall below this share of the median, the cell rests
_UNSTEADY = 0.1  # with more `scatter`, the local fits miss a part of the speed
_LEAST_EXPLAINED = 0.7  # the share of the speed that they must still account for
_UNKNOWN = math.nan, math.nan  # the intervals of a helix that was not fitted, but written down


@dataclass(frozen=True, eq=False)
class Helix:
    """A helix fitted to one track. The numbers are medians along it.

    Attributes:
        speed: v along the helix, without the head's wiggle, in µm/s.
        radius: r0, the r.m.s. distance from the axis in a turn, in µm. A section that is an ellipse
            with the semi-axes a and b has √((a² + b²) / 2).
        pitch: the advance in one turn, in µm.
        period: T, in s.
        handedness: +1 for a right-handed helix, −1 for a left-handed one.
        scatter: how far the local fits stray from these, as a share: the mean of the standard
            deviations of their radius and pitch. It is never less than what noise gives one fit.
        centerline: x, y and z in µm for each row of the track; NaN next to a long gap or a jump.
        times: twelve times a turn, in s, at which the centerline's motion is known.
        motion: its position (µm), velocity and acceleration there, with shape (3, times, 3).
        radius_interval: the low and high end of a 95 % interval for the radius, in µm.
        pitch_interval: the same for the pitch, in µm.
        period_interval: the same for the period, in s.
        doubts: what `fit_helix` warns of, a sentence each; empty if it found nothing amiss.
        glitches: the tracker's mistakes, as `lost_times`, `jump_times` and `small_jump_times` in s.
    """

    speed: float
    radius: float
    pitch: float
    period: float
    handedness: int
    scatter: float
    centerline: Floats = field(repr=False)
    times: Floats = field(repr=False)
    motion: Floats = field(repr=False)
    radius_interval: Interval = _UNKNOWN
    pitch_interval: Interval = _UNKNOWN
    period_interval: Interval = _UNKNOWN
    doubts: tuple[str, ...] = field(default=(), repr=False)
    glitches: Glitches = field(default=Glitches(), repr=False)

    def to_cell(self, **signaling: Unpack[UnseenParameters]) -> Cell:
        """A cell that swims this helix. Keywords set the parameters that a track cannot show.

        They are `binding_constant`, `threshold`, `adaptation_time`, `delay`, `response_sign` and
        `motility_noise`.

        With the rise b = ±pitch / 2π in µm, signed by the handedness, the cell has the curvature
        κ0 = r0 / (r0² + b²) and the torsion τ0 = b / (r0² + b²), in 1/µm.
        """
        checks.options("Helix.to_cell", signaling, UnseenParameters)
        rise = self.handedness * self.pitch / (2 * math.pi)
        square = self.radius**2 + rise**2
        curvature = self.radius / square
        torsion = rise / square
        return Cell(self.speed, curvature, torsion, **signaling)


def fit_helix(
    track: pd.DataFrame,
    *,
    shortest_period: float = SHORTEST_PERIOD,
    longest_period: float | None = None,
) -> Helix:
    """Fit one track, with `t` in s and `x`, `y`, `z` in µm. Frames may be missing.

    The track needs two turns, six frames a turn, and at most 10⁷ frames. Anything faster than
    `shortest_period` (s), such as the wiggle of the head, counts as noise. Anything slower than
    `longest_period` (s), if that is given, counts as a bend of the centerline.

    Of two rotations around the direction of travel, the slower is the helix and the faster is the
    spin of the head, unless the slower is so wide and slow that it is the cell's steering.

    The helix has to keep its shape over a few turns. A tumbling cell is refused, and so is a track
    that noise could have made. `chemonotes.plots.draw_helix_fit` shows a fit, or why there is none.

    A frame whose position is infinite or far off the track, as when a tracker writes 0 or −1 for
    a lost cell, is left out. Around a jump there is no centerline. A warning gives their times.

    Example:
        >>> print(f"{cn.fit_helix(tracks[tracks.track == 0]).radius:.1f} µm")
        7.4 µm
    """
    helix = fit_quietly(track, shortest_period=shortest_period, longest_period=longest_period)
    if helix.doubts:
        checks.warn("; ".join(helix.doubts))
    return helix


def fit_quietly(track: pd.DataFrame, **options: Unpack[FitOptions]) -> Helix:
    """`fit_helix` without its warning, whose sentences stay in `Helix.doubts`."""
    require_one_track(track)
    shortest, longest = checked_periods(**options)
    samples = checked_samples(track)
    with naming_glitches(samples.glitches):
        return summarize(choose_rotation(samples, shortest, longest))


def summarize(choice: Choice) -> Helix:
    """The helix of the chosen rotation. A `ValueError` says why it is none."""
    rotation = choice.rotation
    if rotation.fault:
        raise ValueError(rotation.fault)

    glitches = _all_glitches(rotation)
    centerline, motion = _centerline(rotation, glitches)
    radius_interval, pitch_interval, period_interval = intervals(rotation)
    return Helix(
        speed=_speed(rotation),
        radius=rotation.radius,
        pitch=rotation.pitch,
        period=rotation.period,
        handedness=int(np.sign(rotation.screw)),
        scatter=scatter(rotation),
        centerline=centerline,
        times=rotation.windows.times,
        motion=motion,
        radius_interval=radius_interval,
        pitch_interval=pitch_interval,
        period_interval=period_interval,
        doubts=glitches.sentences() + doubts(choice),
        glitches=glitches,
    )


def _speed(rotation: Rotation) -> float:
    """v in µm/s: that of the helix, or that of the smooth path if the helix is unsteady."""
    fitted = math.hypot(rotation.pitch, 2 * math.pi * rotation.radius) / rotation.period
    if scatter(rotation) < _UNSTEADY:
        return fitted
    swum = float(np.nanmedian(smooth_path(rotation.samples, rotation.period, np.zeros(0)).speed))
    if fitted < _LEAST_EXPLAINED * swum:
        raise ValueError(f"the cell tumbles: a helix explains {fitted:.0f} of its {swum:.0f} µm/s")
    return swum


def _all_glitches(rotation: Rotation) -> Glitches:
    """Those of the samples, and the small jumps that only the fit shows."""
    known = rotation.samples.glitches
    small = find_small_jumps(rotation.samples.times, rotation.residuals, rotation.period)
    return replace(known, small_jump_times=small[~known.is_near_a_jump(small, rotation.period)])


def _centerline(rotation: Rotation, glitches: Glitches) -> tuple[Floats, Floats]:
    """`Helix.centerline` and `Helix.motion`.

    A cell that has stopped has no axis. At a jump, a change of the axis may be a change of cells.
    """
    times, row_times = rotation.windows.times, rotation.samples.row_times
    sees_a_jump = glitches.is_near_a_jump(times, REACH * rotation.windows.period)
    swimming = rotation.windows.blanked(_stopped(rotation) | sees_a_jump)
    motion = swimming.motion()
    motion[0] += glitches.displacement(times)
    return swimming.centerline_at(row_times) + glitches.displacement(row_times), motion


def _stopped(rotation: Rotation) -> np.ndarray:
    """A mask of the windows in which the cell rests."""
    narrow = rotation.windows.radius < _STOPPED * rotation.radius
    slow = rotation.windows.pitch < _STOPPED * rotation.pitch
    return narrow & slow
