"""Tracks as the analysis takes them: one at a time, checked, and in the order of time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.tracks.glitches import Glitches, find_glitches, seconds

FLAT = "the track is flat, so it has no helix to fit: this analysis needs tracks in 3D"

_FEWEST_FRAMES = 12  # two turns of six frames
_MOST_FRAMES = 10**7  # missing ones included, since the spectrum fills them in and needs the memory
_SPARSEST = 20  # frames that a track may span for each one that it has
_ROUNDING = 1e-6  # a track this much thinner than it is long lies in a plane, but for rounding


@dataclass(frozen=True, eq=False)
class Samples:
    """The frames of one track, without those that are lost, and with its jumps closed."""

    times: Floats  # in s, strictly increasing
    positions: Floats  # in µm, with shape (frames, 3)
    row_times: Floats  # of each of the track's rows, in their order
    step: float  # the median time between frames, in s
    thickness: float  # the standard deviation along the direction in which it is least, in µm
    is_flat: bool  # whether it lies in a plane, but for rounding
    glitches: Glitches  # their `displacement` gives the measured positions back

    @property
    def duration(self) -> float:
        """From the first frame to the last, in s."""
        return self.times[-1] - self.times[0]


def require_one_track(track: pd.DataFrame) -> None:
    """Refuse anything but a table of t, x, y and z that holds a single track."""
    checks.instance("track", track, pd.DataFrame, 'tracks[tracks["track"] == 3]')
    lacking = set("txyz") - set(track)
    if lacking or ("track" in track and track["track"].nunique() > 1):
        raise ValueError("track must hold the columns t (s), x, y and z (µm) of one single track")


def rows_of(track: pd.DataFrame) -> Floats:
    """t (s), x, y and z (µm) for each row. Times may also be durations."""
    if track["t"].dtype.kind == "M":
        raise ValueError("t holds dates. Subtract the first, as in track.t - track.t.min()")
    if track["t"].dtype.kind == "m":
        track = track.assign(t=track["t"].dt.total_seconds().to_numpy())
    return np.array([track[name].to_numpy(float, na_value=np.nan) for name in "txyz"]).T


def without_empty_rows(track: pd.DataFrame) -> pd.DataFrame:
    """The track, less the rows that lack a time or a coordinate."""
    is_empty = np.isnan(rows_of(track)).any(axis=1)
    return track[~is_empty] if is_empty.any() else track


def checked_samples(track: pd.DataFrame) -> Samples:
    """Sort a track by time, mend its glitches, and refuse it if it is no movie of one cell."""
    rows = _checked_rows(track)
    ordered = rows[np.argsort(rows[:, 0])]
    times, positions = ordered[:, 0], ordered[:, 1:]
    _require_distinct(times)

    glitches = find_glitches(times, positions)
    if glitches.sentences():
        kept = ~np.isin(times, glitches.lost_times)
        times, positions = times[kept], positions[kept] - glitches.displacement(times[kept])
    with naming_glitches(glitches):
        step = _checked_step(times)
    variances = np.linalg.eigvalsh(np.cov(positions.T))  # along the principal axes, least first
    thickness, _, length = np.sqrt(abs(variances))  # rounding can make a zero negative
    is_flat = thickness <= _ROUNDING * length
    return Samples(times, positions, rows[:, 0], step, thickness, is_flat, glitches)


@contextmanager
def naming_glitches(glitches: Glitches) -> Iterator[None]:
    """Add the glitches to the message of a refusal, since they may be its true cause."""
    try:
        yield
    except ValueError as error:
        if not glitches.sentences():
            raise
        raise ValueError("; ".join([str(error), *glitches.sentences()])) from None


def _checked_rows(track: pd.DataFrame) -> Floats:
    """The rows, none of which may be empty. An infinite position passes, as a lost frame."""
    rows = rows_of(track)
    is_empty = np.isnan(rows).any(axis=1) & ~np.isinf(rows).any(axis=1)
    if len(broken := np.flatnonzero(is_empty | ~np.isfinite(rows[:, 0]))):
        time = rows[broken[0], 0]
        when = f", at t = {seconds(time)}" if np.isfinite(time) else ""
        remedy = "track[np.isfinite(track.t)]" if np.isinf(time) else "track.dropna()"
        raise ValueError(
            f"track (s and µm) must be finite, but its row {broken[0]} is not{when}. Leave such "
            f"rows out, as {remedy} does"
        )
    return rows


def _require_distinct(times: Floats) -> None:
    if len(repeated := times[1:][np.diff(times) == 0]):
        raise ValueError(
            f"the track has repeated times t (s), the first at {seconds(repeated[0])}. If it "
            "holds two cells, give each a name of its own in the column track"
        )


def _checked_step(times: Floats) -> float:
    if len(times) < _FEWEST_FRAMES:
        raise ValueError(
            f"the track has {len(times)} frames: too short for two turns of six frames"
        )
    step = float(np.median(np.diff(times)))
    span, after = (times[-1] - times[0]) / step, np.diff(times).argmax()
    if span > _SPARSEST * len(times):
        raise ValueError(
            f"the track is nearly all gaps, the longest from t = {seconds(times[after])} to "
            f"{seconds(times[after + 1])}. Leave out a stray time, or split the track there"
        )
    if span > _MOST_FRAMES:
        raise ValueError(f"the track spans over {_MOST_FRAMES:,} frames: split it")
    return step
