"""A measured track, and its twins: simulated cells of constant gain that are filmed like it.

Their gain and motility noise are matched to the tracks. The method is that of simulated moments.
Two numbers sum up a set of tracks: the gain that they appear to have, and the rotational diffusion
that they appear to have. Both are biased by the smoothing and by the camera. But the twins' are
biased alike, so we correct the twins' parameters by the difference, and repeat.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from chemonotes.checks import Floats
from chemonotes.model.cell import Cell
from chemonotes.model.elementary import rounded
from chemonotes.model.fields import Field
from chemonotes.model.strategies import ConstantGain
from chemonotes.simulation.runs import simulate
from chemonotes.switching.turning import (
    REACH,
    Smoother,
    Turning,
    bearing,
    localization_error,
    measure_turning,
)
from chemonotes.threads import run_in_order
from chemonotes.tracks.helix.fit import Helix
from chemonotes.tracks.helix.samples import rows_of
from chemonotes.tracks.options import UnseenParameters

_EVERY = 12  # of the helix's times, so one window a turn; closer ones would repeat each other
_SAMPLES_A_TURN = 60  # of a twin; straight lines between them miss its helix by 0.001 radii
_PROBES = 1000  # distances at which we look for the end of a field
_TOO_SHORT = "it is too short: the test needs four turns in a row"

_ROUNDS = 2  # of correction; the first finds the noise, and the second what that does to the gain
_TRIAL_TWINS = 8  # a track; then their scatter adds only an eighth to the variance of the match
_LARGEST_GAIN = 30  # thrice the paper's high gain; a field too flat to show a gain suggests any
_AVERAGING_TURNS = 1.2  # a window averages the turning over about this long


@dataclass(frozen=True, eq=False)
class Original:
    """One measured track, with all that its twins copy from it.

    Attributes:
        cell: swims the track's helix.
        field: the concentration.
        distance: R at the start, in µm.
        angle: Ψ at the start, in rad.
        times: of its frames, in s from the start.
        localization_error: σ, in µm a coordinate.
        smoother: finds the centerline in frames at those times.
        turning: what the track itself did.
    """

    cell: Cell
    field: Field
    distance: float
    angle: float
    times: Floats
    localization_error: float
    smoother: Smoother
    turning: Turning

    def twins(self, gain: float, motility_noise: float, seed: int, errors: Floats) -> Turning:
        """Simulate twins, film them, and analyze them as the track was.

        `errors` are those of the camera in µm, with the shape (frames, twins, 3).
        """
        runs = simulate(
            replace(self.cell, motility_noise=motility_noise),
            self.field,
            ConstantGain(gain),
            self.distance,
            errors.shape[1],
            seed=seed,
            angle=self.angle,
            max_time=self.times[-1] + self.cell.period,
            escape_distance=self._farthest(),
            record_every=self.cell.period / _SAMPLES_A_TURN,
            record="position",
        )
        positions = _interpolated(self.times, runs["t"].values, runs["position"].values).swapaxes(
            0, 1
        )
        return measure_turning(errors + positions, self.smoother, self.cell, self.field)

    def _farthest(self) -> float:
        """As far as a twin can swim, in µm, or to where the field ends."""
        swum = self.cell.speed * (self.times[-1] + self.cell.period)
        distances = self.distance + np.linspace(0, swum, _PROBES)
        known = np.logical_and.accumulate(self.field.concentration(distances) >= 0)
        return distances[known].max(initial=self.distance)


def twins_of(
    originals: Sequence[Original],
    gain: float,
    motility_noise: float,
    count: int,
    rng: np.random.Generator,
) -> list[Turning]:
    """The turning of `count` twins of each track."""

    def job(one: Original) -> Callable[[], Turning]:
        # Drawn here, track by track, so that the result does not depend on the threads.
        seed = int(rng.integers(2**63))
        errors = rng.normal(0, one.localization_error, (len(one.times), count, 3))
        return partial(one.twins, gain, motility_noise, seed, errors)

    return list(run_in_order(map(job, originals), len(originals), "sets of twins"))


def _interpolated(times: Floats, sample_times: Floats, samples: np.ndarray) -> np.ndarray:
    """Linear interpolation of `samples` (cells, times, 3), which are evenly spaced from 0."""
    before, share = np.divmod(times / sample_times[1], 1)
    earlier = samples.take(before.astype(int), axis=1)
    later = samples.take(before.astype(int) + 1, axis=1)
    return earlier + share[:, None] * (later - earlier)


def measure_original(
    track: pd.DataFrame, helix: Helix, field: Field, origin: Floats, signaling: UnseenParameters
) -> Original:
    """Measure one track, whose `helix` has been fitted. Gaps, glitches and rests are left out."""
    cell = _rounded_cell(helix, signaling)
    has_axis = np.isfinite(helix.motion[0, :, 0])
    middles = helix.times[has_axis][::_EVERY]
    if len(middles) == 0:
        raise ValueError(_TOO_SHORT)
    lead = REACH * cell.period
    rows = rows_of(track)
    rows = rows[np.argsort(rows[:, 0])]
    rows = rows[(rows[:, 0] >= middles[0] - lead) & ~np.isin(rows[:, 0], helix.glitches.lost_times)]
    times = rows[:, 0] - rows[0, 0]
    middles = middles - rows[0, 0]
    positions = rows[:, 1:] - origin

    smoother = Smoother(times, middles, cell.period)
    center, velocity, _ = smoother.motion(positions[:, None])[:, 0, 0]
    distance, angle, _ = bearing(center - middles[0] * velocity, velocity, field)
    if rounded(float(distance)) <= field.radius:
        raise ValueError(f"it starts inside the target, whose radius is {field.radius:g} µm")
    turning = measure_turning(positions[:, None], smoother, cell, field)
    if not smoother.follows.any():
        raise ValueError(_TOO_SHORT)
    if not turning.unit.any():
        raise ValueError("the field has no gradient along it: check field and origin (µm)")

    error = localization_error(times, positions, middles, cell.period)
    start = rounded(float(distance)), rounded(float(angle))
    return Original(cell, field, *start, times, rounded(error), smoother, turning)


def _rounded_cell(helix: Helix, signaling: UnseenParameters) -> Cell:
    cell = helix.to_cell(**signaling)
    shape: Any = {name: rounded(getattr(cell, name)) for name in ("speed", "curvature", "torsion")}
    return replace(cell, **shape)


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
