"""Tracks in a field, as complex amplitudes at the frequency of turning, window by window.

A random turn moves a cell, and so changes its stimulus X along with its turning Y. To regress Y on
X would find a response in blind cells. So each window also gets the stimulus Z that its past lets
one expect. Z resembles X, but knows nothing of the noise to come. It is an instrumental variable:
the response is Σ Y Z* / Σ X Z*.
"""

import math
from collections.abc import Callable, Hashable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.model.fields import Field
from chemonotes.tracks.batch import Batch, Shape, analyze_all, named_tracks, path_of
from chemonotes.tracks.circles import Circle
from chemonotes.tracks.currents import fit_drift, flow_along, through_water
from chemonotes.tracks.exposure import (
    blind_until,
    field_center,
    known_times,
    may_be_adapted,
    stimulus_at,
)
from chemonotes.tracks.helix.fit import Helix
from chemonotes.tracks.paths import POINTS_A_TURN, WINDOW, Path, window_fits
from chemonotes.tracks.samples import rows_of

STRIDE = POINTS_A_TURN // 4  # points from one window that is used to the next
_LEAD = 3 * POINTS_A_TURN // 2  # windows this far apart share next to no noise
_LEAST_SWING = 0.003  # of the stimulus: below this, the noise of a good camera hides a gain of 1
_RECOVERY = 0.25  # a change of ln κ beyond that of cells which only steer
_STUCK = 0.6  # of the upper quartile of the circles' speeds; a cell that pivots is slower


class Amplitudes(NamedTuple):
    """What one track shows, with a value for each window that is used.

    A helix's Z is X of a turn and a half earlier. A circle has few turns to spare, so its Z comes
    from the circle on which it enters the window.
    """

    shape: Shape
    starts: np.ndarray  # the points of its smooth path at which those windows start
    stimulus: np.ndarray  # X, of ln(c + c_b); it alone is given for the windows at all points
    expected: np.ndarray  # Z
    trend: Floats  # the change of ln(c + c_b) in a turn, from the same past as Z
    turning: np.ndarray  # Y, of 1 − κ/κ0: from a circle's heading, or a helix's axis
    curvature: np.ndarray  # Y from the curvature itself, for a helix

    @property
    def swing(self) -> float:
        """The r.m.s. amplitude of the stimulus."""
        return math.sqrt(np.mean(abs(self.stimulus[self.starts]) ** 2))


def demodulate(
    tracks: pd.DataFrame,
    field: Field,
    origin: ArrayLike | None,
    threshold: float,
    fit: Callable[[pd.DataFrame], Shape],
) -> tuple[Batch[Amplitudes], Floats]:
    """The amplitudes of each track that can show a response, and the drift of all in µm/s."""
    by_name = named_tracks(tracks)
    checks.instance("field", field, Field, "cn.FlashField(peak=1000, width=200)")
    threshold = checks.number("threshold", threshold, "pM", above=0)
    rows = {name: rows_of(track) for name, track in by_name}
    film = np.concatenate([np.zeros((0, 4)), *rows.values()])
    center, times = field_center(origin, film, field), film[np.isfinite(film[:, 0]), 0]
    start, stop = known_times(times, field)
    seeing, blinded = {}, {}
    for name, own in rows.items():
        rows[name] = own[~np.isnan(own).any(axis=1) & (own[:, 0] >= start) & (own[:, 0] <= stop)]
        until = blind_until(rows[name] - [0, *center], field, threshold)
        seeing[name] = rows[name][until <= rows[name][:, 0]]
        if len(seeing[name]) < len(rows[name]):
            blinded[name] = until.max()

    is_adapted = may_be_adapted(times, field)
    batch = _fitted(rows if is_adapted else seeing, fit)
    if is_adapted and _are_recovering(batch):
        batch = _fitted(seeing, fit)
    elif is_adapted:
        blinded = {}
    _leave_out_stuck(batch)

    flows = {name: flow_along(path, field, center) for name, (_, path) in batch.results.items()}
    drift = fit_drift(path.velocity - flows[name][0] for name, (_, path) in batch.results.items())
    stimulus = partial(stimulus_at, field=field, origin=center, drift=drift, threshold=threshold)
    measured = Batch[Amplitudes]({}, batch.refusals, batch.glitches, batch.doubts)
    for name, (shape, path) in batch.results.items():
        flow, spin = flows[name]
        try:
            measured.results[name] = _amplitudes(shape, path, flow + drift, spin, stimulus)
        except ValueError as error:
            measured.refusals[name] = str(error)
    for name in blinded.keys() & measured.refusals.keys():
        why = f"a flash may blind it until t = {blinded[name]:.1f} s, and without those frames"
        measured.refusals[name] = f"{why} {measured.refusals[name]}"
    return measured, drift


def _fitted(rows: dict[Hashable, Floats], fit: Callable) -> Batch[tuple[Shape, Path]]:
    tracks = [(name, pd.DataFrame(own, columns=list("txyz"))) for name, own in rows.items()]
    return analyze_all(tracks, fit, lambda track, shape: (shape, path_of(track, shape)))


def _are_recovering(batch: Batch[tuple[Shape, Path]]) -> bool:
    """Whether the curvature of the typical path differs between its first third and its last."""
    changes = []
    for _, path in batch.results.values():
        curvature = np.linalg.norm(path.curvature_vector, axis=1)
        early, _, late = np.array_split(curvature[np.isfinite(curvature)], 3)
        changes.append(math.log(np.median(late) / np.median(early)))
    return len(changes) > 2 and abs(float(np.median(changes))) > _RECOVERY


def _leave_out_stuck(batch: Batch[tuple[Shape, Path]]) -> None:
    speeds: dict[Hashable, float] = {
        name: shape.speed for name, (shape, _) in batch.results.items() if isinstance(shape, Circle)
    }
    usual = np.quantile(list(speeds.values()), 0.75) if speeds else 0
    for name, speed in speeds.items():
        if speed < _STUCK * usual:
            del batch.results[name]
            batch.refusals[name] = f"it may be stuck: it makes {speed:.0f} µm/s, others {usual:.0f}"


def _amplitudes(
    shape: Shape, seen: Path, flow: Floats, spin: Floats, stimulus: Callable[..., Floats]
) -> Amplitudes:
    """`flow` (µm/s) and `spin` (rad/s) carry and turn the cell along the path that is `seen`."""
    cause, trend, _ = window_fits(stimulus(seen.position, seen.times))
    path, step = through_water(seen, flow), seen.times[1] - seen.times[0]
    if isinstance(shape, Helix):
        turning = _swing_from_the_axis(path, shape, spin * step * POINTS_A_TURN)
        curvature = np.linalg.norm(path.curvature_vector, axis=1)
        bending = -window_fits(curvature)[0] / np.nanmean(curvature)
        starts = _LEAD + np.flatnonzero(np.isfinite(cause + turning)[_LEAD:])[::STRIDE]
        expected, trend = -cause[starts - _LEAD], trend[starts - _LEAD]  # half a turn flips it
    else:
        # The heading needs no κ0. The mean curvature would be a poor one, since a ramp shifts it.
        sense = np.sign(np.nansum(path.curvature_vector[:, 2]))
        heading = path.heading - step * (spin[:, 2].cumsum() - spin[:, 2] / 2)
        turning = bending = -1j * sense * window_fits(heading)[0]
        starts = np.flatnonzero(np.isfinite(cause + turning))[::STRIDE]
        ahead = step * np.arange(len(WINDOW))
        course = _arcs(path.velocity[starts], sense * 2 * np.pi / shape.period, ahead)
        met = stimulus(seen.position[starts, None] + course, seen.times[starts, None] + ahead)
        expected, trend, _ = (each[:, 0] for each in window_fits(met, axis=1))
    if not (known := np.isfinite(expected)).any():
        raise ValueError("it has too few turns in a row within the field")
    starts, expected, trend = starts[known], expected[known], trend[known]
    found = Amplitudes(shape, starts, cause, expected, trend, turning[starts], bending[starts])
    if found.swing < _LEAST_SWING:
        raise ValueError(
            f"its stimulus swings by only {found.swing:.2%}: check field, origin (µm) and t (s)"
        )
    return found


def _arcs(velocity: Floats, frequency: float, times: Floats) -> Floats:
    """How far cells get in `times` (s) if they circle at a `frequency` (rad/s), in µm."""
    phase, left = frequency * times[:, None], np.cross([0, 0, 1], velocity)
    return (np.sin(phase) * velocity[:, None] + (1 - np.cos(phase)) * left[:, None]) / frequency


def _swing_from_the_axis(path: Path, helix: Helix, spin: Floats) -> np.ndarray:
    """The amplitude of 1 − κ/κ0 with which Eq. 4 would bend the axis as it bends.

    It is (K / abs(V)) · (A / r) / (κ0 P), for the pitch P, the amplitude A of the position, and the
    centerline's V and K, less the water's `spin` in rad a turn. V and r are the window's own, since
    a trend of the scent deforms the helix. The bend adds up from turn to turn, so it stands out of
    the noise far better than the curvature does.
    """
    amplitude, advance, bend = window_fits(path.position)
    bend = bend - np.cross(spin[len(WINDOW) // 2 :][: len(bend)], advance)
    sizes = np.linalg.norm(advance, axis=1) * np.linalg.norm(amplitude, axis=1) / math.sqrt(2)
    scale = 1 / (sizes * helix.to_cell().curvature * helix.pitch)
    return scale * (bend * amplitude).sum(axis=1)
