"""The drifting circle in a flat track."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from chemonotes.checks import Floats
from chemonotes.tracks.helix.fit import SHORTEST_PERIOD, checked_periods
from chemonotes.tracks.helix.glitches import Glitches
from chemonotes.tracks.helix.samples import (
    Samples,
    checked_samples,
    naming_glitches,
    rows_of,
    without_empty_rows,
)
from chemonotes.tracks.paths import POINTS_A_TURN, Path, smooth_path

_LEVEL = 1e-6  # a track this much thinner along z than it is long is level, but for rounding
_FEWEST_TURNS = 1.5  # of the smooth path
_FEWEST_FRAMES_A_TURN = 6
_PADDING = 8  # of the spectrum, so that its peak is good to a sixteenth of a turn in all
_LEAST_RADIUS = 2  # times the misfit of a frame; smoothed noise makes smaller loops
_LARGEST_SCATTER = 0.3  # of the speed, over its mean; that of a random walk is 0.52
_STEADY_TURN = 0.5, 2  # turns of the heading in one period
_STEADY_SHARE = 0.75  # of the track, at least
_NO_CIRCLE = "the track is flat, and no circle"


@dataclass(frozen=True, eq=False)
class Circle:
    """A circle fitted to one flat track.

    Attributes:
        speed: v along the smooth path, in µm/s.
        period: T, in s.
        path: the smooth path, at whose times the following are given.
        curvature: κ in 1/µm, positive in the cell's usual sense of turning.
        center: the mean position over one turn of the heading, in µm.
        center_velocity: the mean velocity over that turn, in µm/s.
        glitches: the tracker's mistakes.
    """

    speed: float
    period: float
    path: Path
    curvature: Floats
    center: Floats
    center_velocity: Floats
    glitches: Glitches

    @property
    def radius(self) -> float:
        """r0 = v T / 2π, in µm."""
        return self.speed * self.period / (2 * math.pi)

    @property
    def drift(self) -> float:
        """The length of the center's mean velocity, in µm/s."""
        return float(np.linalg.norm(np.nanmean(self.center_velocity, axis=0)))

    @property
    def doubts(self) -> tuple[str, ...]:
        """What to warn of, as for a `Helix`."""
        return self.glitches.sentences()


def is_level(track: pd.DataFrame) -> bool:
    """Whether a track keeps to one height z."""
    places = rows_of(track)[:, 1:]
    places = places[np.isfinite(places).all(axis=1)]
    return bool(len(places)) and bool(
        np.ptp(places[:, 2]) <= _LEVEL * np.ptp(places[:, :2], 0).max()
    )


def fit_circle(
    track: pd.DataFrame,
    *,
    shortest_period: float = SHORTEST_PERIOD,
    longest_period: float | None = None,
) -> Circle:
    """Fit one level track, whose empty rows are left out. A `ValueError` says why it is none."""
    samples = checked_samples(without_empty_rows(track))
    with naming_glitches(samples.glitches):
        shortest, longest = checked_periods(shortest_period, longest_period)
        circle = _circle_of(samples, _rough_period(samples, shortest, longest))
        if not shortest <= circle.period <= longest:
            raise ValueError(f"its period of {circle.period:.3g} s lies outside the given limits")
        return circle


def _rough_period(samples: Samples, shortest: float, longest: float) -> float:
    """The strongest line of the velocity x′ + iy′, in s. A beat is faster, so slow ones lead."""
    times = samples.times - samples.times[0]
    even = np.arange(0, samples.duration, samples.step)
    steps = np.diff(np.interp(even, times, samples.positions @ [1, 1j, 0]))
    size = scipy.fft.next_fast_len(_PADDING * len(steps))
    frequency = abs(scipy.fft.fftfreq(size, samples.step))
    power = abs(scipy.fft.fft(steps - steps.mean(), size)) ** 2
    lowest = 1 / min(longest, samples.duration)
    allowed = (frequency >= lowest) & (frequency <= 1 / shortest)
    if not allowed.any():
        raise ValueError(f"{_NO_CIRCLE}: it is too short for one turn")
    period = 1 / frequency[allowed][np.argmax(power[allowed] / frequency[allowed])]
    if period < _FEWEST_FRAMES_A_TURN * samples.step:
        raise ValueError(f"{_NO_CIRCLE}: its strongest rhythm has under six frames a turn")
    if samples.duration < _FEWEST_TURNS * period:
        raise ValueError(f"{_NO_CIRCLE}: it makes under {_FEWEST_TURNS} turns")
    return period


def _circle_of(samples: Samples, rough_period: float) -> Circle:
    path = smooth_path(samples, rough_period, samples.glitches.jump_times)
    seen = np.isfinite(path.speed)
    heading = np.full(len(seen), np.nan)  # in turns
    heading[seen] = np.unwrap(np.angle(path.velocity[seen] @ [1, 1j, 0])) / (2 * np.pi)
    pieces = [piece for (piece,) in scipy.ndimage.find_objects(scipy.ndimage.label(seen)[0])]
    advances = np.concatenate(
        [heading[piece][POINTS_A_TURN:] - heading[piece][:-POINTS_A_TURN] for piece in pieces]
    )
    sense = np.sign(advances.sum())
    _require_steady(sense * advances, path.speed[seen])

    center, velocity = np.full((2, *path.position.shape), np.nan)
    for piece in pieces:
        moments = path.times[piece], sense * heading[piece], path.position[piece]
        center[piece], velocity[piece] = _means_over_a_turn(*moments)
    if np.isnan(center).all():
        raise ValueError(f"{_NO_CIRCLE}: it makes no whole turn")
    speed, period = path.speed[seen].mean(), rough_period / abs(np.median(advances))
    curvature = sense * path.curvature_vector[:, 2]
    circle = Circle(speed, period, path, curvature, center, velocity, samples.glitches)
    if circle.radius < _LEAST_RADIUS * path.misfit:
        raise ValueError(f"{_NO_CIRCLE}: its loops are hardly larger than its noise")
    return circle


def _require_steady(advances: Floats, speeds: Floats) -> None:
    """`advances` are the turns that the heading makes in one period, from each moment on."""
    if len(advances) < (_FEWEST_TURNS - 1) * POINTS_A_TURN:
        raise ValueError(f"{_NO_CIRCLE}: it makes under {_FEWEST_TURNS} turns without a gap")
    least, most = _STEADY_TURN
    if np.mean((advances > least) & (advances < most)) < _STEADY_SHARE:
        raise ValueError(f"{_NO_CIRCLE}: it does not keep turning one way")
    if speeds.std() > _LARGEST_SCATTER * speeds.mean():
        raise ValueError(f"{_NO_CIRCLE}: its speed varies like that of a random walk")


def _means_over_a_turn(times: Floats, heading: Floats, position: Floats) -> tuple[Floats, Floats]:
    """The mean position and velocity while the `heading` (in turns) goes from −½ to +½ ahead.

    A window of fixed length would let the circle leak in whenever the period changes.
    """
    times, heading = times - times[0], np.maximum.accumulate(heading)
    start, stop = (np.interp(heading + x, heading, times, np.nan, np.nan) for x in (-0.5, 0.5))
    spline = scipy.interpolate.make_interp_spline(times, position)
    integral, duration = spline.antiderivative(), (stop - start)[:, None]
    return (integral(stop) - integral(start)) / duration, (spline(stop) - spline(start)) / duration
