"""The drifting circle in a flat track."""

import math
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd
import scipy

from chemonotes.checks import Floats
from chemonotes.tracks.glitches import Glitches
from chemonotes.tracks.options import FitOptions, checked_periods
from chemonotes.tracks.paths import POINTS_A_TURN, Path, smooth_path
from chemonotes.tracks.samples import (
    Samples,
    checked_samples,
    naming_glitches,
    rows_of,
    without_empty_rows,
)

_LEVEL = 1e-6  # a track this much thinner along z than it is long is level, but for rounding
_FEWEST_TURNS = 1.5  # of the smooth path
_FEWEST_FRAMES_A_TURN = 5.5  # six, with slack for a rough period
_PADDING = 8  # of the spectrum, so that its peak is good to a sixteenth of a turn in all
_LEAST_RADIUS = 2  # times the misfit of a frame; smoothed noise makes smaller loops
_LARGEST_SCATTER = 0.3  # of the speed, over its mean; that of a random walk is 0.52
_STEADY_TURN = 0.5, 2  # turns of the heading in one period
_STEADY_SHARE = 0.75  # a track that circles for less of its time needs longer stretches
_SHORTEST_STRETCH = 3  # turns, then; a cell that wanders makes shorter loops by chance
_LARGEST_WOBBLE = 0.45  # of the rate of turning, in such stretches and in short tracks
_LONGEST_RUN = 1.5  # periods for which a cell may stop turning, within a stretch
_ONE_PERIOD = np.full(POINTS_A_TURN + 1, 1 / (POINTS_A_TURN + 1))
_NO_CIRCLE = "the track is flat, and no circle"


@dataclass(frozen=True, eq=False)
class Circle:
    """A circle fitted to one flat track. Its arrays are NaN in a rest or a run."""

    speed: float  # v along the smooth path, in µm/s
    period: float  # T, in s
    path: Path  # the smooth one, at whose times the next three are given
    curvature: Floats  # κ in 1/µm, positive in the cell's usual sense of turning
    center: Floats  # the mean position over one turn of the heading, in µm
    center_velocity: Floats  # the mean velocity over that turn, in µm/s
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


def fit_circle(track: pd.DataFrame, **options: Unpack[FitOptions]) -> Circle:
    """Fit the stretches in which a level track circles. A `ValueError` says why it has none."""
    samples = checked_samples(without_empty_rows(track))
    with naming_glitches(samples.glitches):
        shortest, longest = checked_periods(**options)
        refusals = []
        for period in _rough_periods(samples, shortest, longest):
            try:
                circle = _circle_of(samples, period)
            except ValueError as refusal:
                refusals.append(refusal)
                continue
            if not shortest <= circle.period <= longest:
                raise ValueError(f"its period, {circle.period:.3g} s, is outside the given limits")
            return circle
        raise refusals[0]


def _rough_periods(samples: Samples, shortest: float, longest: float) -> list[float]:
    """The strongest lines of the velocity x′ + iy′, in s.

    A beat is faster than the circle, so the first favors slow lines. A run or a rest is slower,
    so the others favor fast ones.
    """
    times = samples.times - samples.times[0]
    even = np.arange(0, samples.duration, samples.step)
    steps = np.diff(np.interp(even, times, samples.positions @ [1, 1j, 0]))
    size = scipy.fft.next_fast_len(_PADDING * len(steps))
    frequency = abs(scipy.fft.fftfreq(size, samples.step))
    power = abs(scipy.fft.fft(steps - steps.mean(), size)) ** 2
    allowed = (frequency >= 1 / min(longest, samples.duration)) & (frequency <= 1 / shortest)
    if not allowed.any():
        raise ValueError(f"{_NO_CIRCLE}: it is too short for one turn")
    frequency, power = frequency[allowed], power[allowed]
    return list(dict.fromkeys(1 / frequency[np.argmax(power * frequency**k)] for k in (-1, 0, 1)))


def _circle_of(samples: Samples, rough_period: float) -> Circle:
    if rough_period < _FEWEST_FRAMES_A_TURN * samples.step:
        raise ValueError(f"{_NO_CIRCLE}: its strongest rhythm has under six frames a turn")
    path = smooth_path(samples, rough_period, samples.glitches.jump_times)
    is_circling, advance = _circling(path)
    blank = np.where(is_circling, 1, np.nan)[:, None]
    position, velocity, acceleration = blank * np.array(path[1:4])
    path = Path(path.times, position, velocity, acceleration, path.misfit)

    sense = np.sign(advance)
    turns = sense * path.heading / (2 * np.pi)
    center, velocity = np.full((2, *path.position.shape), np.nan)
    for (piece,) in scipy.ndimage.find_objects(scipy.ndimage.label(is_circling)[0]):
        moments = path.times[piece], turns[piece], path.position[piece]
        center[piece], velocity[piece] = _means_over_a_turn(*moments)
    if np.isnan(center).all():
        raise ValueError(f"{_NO_CIRCLE}: it makes no whole turn")
    speed, period = path.speed[is_circling].mean(), rough_period / abs(advance)
    curvature = sense * path.curvature_vector[:, 2]
    circle = Circle(speed, period, path, curvature, center, velocity, samples.glitches)
    if circle.radius < _LEAST_RADIUS * path.misfit:
        raise ValueError(f"{_NO_CIRCLE}: its loops are hardly larger than its noise")
    return circle


def _circling(path: Path) -> tuple[np.ndarray, float]:
    """A mask of the stretches in which the cell circles, and its signed turns in a period there.

    Each point is judged by the period around it: does the cell turn about once, at an even speed?
    """
    speed, turns = path.speed, path.heading / (2 * np.pi)
    mean, square = (np.convolve(x, _ONE_PERIOD, "valid") for x in (speed, speed**2))
    starts = np.flatnonzero(np.isfinite(mean) & (len(speed) > POINTS_A_TURN))
    if len(starts) < (_FEWEST_TURNS - 1) * POINTS_A_TURN:
        raise ValueError(f"{_NO_CIRCLE}: it makes under {_FEWEST_TURNS} turns without a gap")
    is_even = (square < (1 + _LARGEST_SCATTER**2) * mean**2)[starts]
    if not is_even.any():
        raise ValueError(f"{_NO_CIRCLE}: its speed varies like that of a random walk")
    advances = turns[starts + POINTS_A_TURN] - turns[starts]
    forward = advances * np.sign(advances[is_even].sum())
    is_round = is_even & (forward > _STEADY_TURN[0]) & (forward < _STEADY_TURN[1])

    def at_points(verdicts: np.ndarray) -> np.ndarray:
        nearest = np.interp(np.arange(len(speed)), starts + POINTS_A_TURN / 2, verdicts)
        return (nearest > 0.5) & np.isfinite(speed)

    # A strong response straightens the path for a moment. To cut that out would hide it.
    mask = at_points(is_round)
    mask |= at_points(is_even) & ~_long_runs(~mask, _LONGEST_RUN)
    is_whole = mask.sum() >= _STEADY_SHARE * np.isfinite(speed).sum()
    mask = _long_runs(mask, 1 if is_whole else _SHORTEST_STRETCH)
    kept = mask[starts + POINTS_A_TURN // 2]
    if not kept.any() or is_round[kept].mean() < 0.5:
        raise ValueError(f"{_NO_CIRCLE}: it does not keep turning one way")
    advance = float(np.median(advances[kept & is_round]))
    wobble = np.median(abs(POINTS_A_TURN * np.diff(turns)[mask[1:] & mask[:-1]] / advance - 1))
    is_long = is_whole and mask.sum() * abs(advance) >= _SHORTEST_STRETCH * POINTS_A_TURN
    if wobble > _LARGEST_WOBBLE and not is_long:
        raise ValueError(f"{_NO_CIRCLE}: its loops are as few and as uneven as those of chance")
    return mask, advance


def _long_runs(mask: np.ndarray, turns: float) -> np.ndarray:
    """The mask, less its runs of true values that are shorter than so many `turns`."""
    return scipy.ndimage.binary_opening(mask, np.ones(round(turns * POINTS_A_TURN)))


def _means_over_a_turn(times: Floats, heading: Floats, position: Floats) -> tuple[Floats, Floats]:
    """The mean position and velocity while the `heading` (in turns) goes from −½ to +½ ahead.

    A window of fixed length would let the circle leak in whenever the period changes.
    """
    times, heading = times - times[0], np.maximum.accumulate(heading)
    start, stop = (np.interp(heading + x, heading, times, np.nan, np.nan) for x in (-0.5, 0.5))
    spline = scipy.interpolate.make_interp_spline(times, position)
    integral, duration = spline.antiderivative(), (stop - start)[:, None]
    return (integral(stop) - integral(start)) / duration, (spline(stop) - spline(start)) / duration
