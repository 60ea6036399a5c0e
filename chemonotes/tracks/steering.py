"""How measured cells steer in a known field, and when their high-gain phases begin."""

from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.model.fields import GEOMETRIES, Field
from chemonotes.tracks.batch import Shape, analyze_all, checked_origin, fit_shape, named_tracks
from chemonotes.tracks.circles import Circle
from chemonotes.tracks.helix.fit import Helix
from chemonotes.tracks.options import FitOptions, checked_periods

_LEAST_SINE = 1e-12  # keeps γ finite for a cell that heads exactly toward the target, or away


def measure_steering(
    tracks: pd.DataFrame,
    field: Field,
    *,
    origin: ArrayLike = (0, 0, 0),
    **options: Unpack[FitOptions],
) -> pd.DataFrame:
    """R, c, Ψ and γ along the centerline of each track, smoothed over one to two turns.

    For a flat track that circles, the center takes the place of the centerline.
    A track that `fit_helix` refuses is left out with a warning. Tracks that it would warn of are
    kept, and one more warning counts them. Jumps and lost frames get a warning of their own. The
    options, `shortest_period` and `longest_period` (s), go to that function.

    `origin` is where the field's point, line or plane lies among the tracks, in µm. Without z,
    it lies at z = 0.

    Returns:
        Twelve rows a turn of `track`, `t` (s), `distance` (µm), `concentration` (pM), `angle`
        (rad) and `bending_rate` (rad/s, positive toward the target). They are NaN in a long
        gap, and for a turn and a half on each side of a jump.

        A circle has 24 rows a turn. In place of the last two columns it has `center_x` and
        `center_y` (µm), the center's velocity `drift_x` and `drift_y`, the part `drift` of that
        toward the target (µm/s), the `curvature` (1/µm, positive in its usual sense of turning),
        and the `stimulus`, which is the concentration at the cell itself (pM). All but the last
        two are means over a turn, so they are NaN for half a turn at an end or a gap.

    Example:
        >>> list(cn.measure_steering(tracks, cloud))
        ['track', 't', 'distance', 'concentration', 'angle', 'bending_rate']
    """
    checks.options("measure_steering", options, FitOptions)
    checked_periods(**options)  # a bad value is the caller's fault, and no track's
    by_name = named_tracks(tracks)
    checks.instance("field", field, Field, "cn.CylindricalField(peak=1e4, width=300)")
    center = checked_origin(origin)

    def steering_of(_: pd.DataFrame, shape: Shape) -> pd.DataFrame:
        if isinstance(shape, Circle):
            return _drift_of(shape, field, center)
        return _steering_of(shape, field, center)

    if not by_name:
        raise ValueError("tracks holds nothing that can be analyzed: the table is empty")
    batch = analyze_all(by_name, partial(fit_shape, **options), steering_of)
    if not batch.results:
        raise ValueError(f"tracks holds nothing that can be analyzed. {batch.reasons}")
    batch.warn()
    for name, table in batch.results.items():
        table.insert(0, "track", [name] * len(table))
    return pd.concat(batch.results.values(), ignore_index=True)


def _drift_of(circle: Circle, field: Field, origin: Floats) -> pd.DataFrame:
    times, center, velocity = circle.path.times, circle.center, circle.center_velocity
    offset = (center - origin) * GEOMETRIES[field.geometry]
    distance = np.linalg.norm(offset, axis=1)
    return pd.DataFrame(
        {
            "t": times,
            "distance": distance,
            "concentration": field.concentration_at(center - origin, times),
            "center_x": center[:, 0],
            "center_y": center[:, 1],
            "drift_x": velocity[:, 0],
            "drift_y": velocity[:, 1],
            "drift": -(velocity * offset).sum(axis=1) / distance,
            "curvature": circle.curvature,
            "stimulus": field.concentration_at(circle.path.position - origin, times),
        }
    )


def _steering_of(helix: Helix, field: Field, origin: Floats) -> pd.DataFrame:
    """R, c, Ψ and γ at the helix's times.

    With h the direction of travel and e the direction to the target, cos Ψ = e · h. The part of e
    across h is e − h cos Ψ, of length sin Ψ. γ is the acceleration along it, over the speed.
    """
    position, velocity, acceleration = helix.motion
    # Only the coordinates on which the field depends count toward the distance.
    offset = (position - origin) * GEOMETRIES[field.geometry]
    distance = np.linalg.norm(offset, axis=1)
    toward = -offset / distance[:, None]

    if field.is_radial:  # tracks may lie on either side of a plane
        concentration = field.concentration(distance)
    else:
        concentration = field.concentration_at(position - origin, helix.times)

    speed = np.linalg.norm(velocity, axis=1)
    axis = velocity / speed[:, None]

    cosine = (toward * axis).sum(axis=1)
    across = toward - cosine[:, None] * axis
    sine = np.linalg.norm(across, axis=1)
    bending_rate = (acceleration * across).sum(axis=1) / (speed * np.maximum(sine, _LEAST_SINE))
    return pd.DataFrame(
        {
            "t": helix.times,
            "distance": distance,
            "concentration": concentration,
            "angle": np.arctan2(sine, cosine),
            "bending_rate": bending_rate,
        }
    )


def high_gain_phases(steering: pd.DataFrame) -> pd.DataFrame:
    """The rows of `measure_steering` at which a high-gain phase has its "start" or its "peak".

    A phase starts where γ rises through the median of its track, and lasts until γ falls below
    it. The new columns are `event`, and `phase`, a number that a start shares with its peak.
    Nearly any track has such phases, whether or not its gain ever changed.

    Example:
        >>> cn.high_gain_phases(cn.measure_steering(tracks, cloud)).event[:2].tolist()
        ['start', 'peak']
    """
    if "bending_rate" not in steering:
        raise ValueError("steering lacks the column bending_rate, which only a helix has")
    table = steering.reset_index(drop=True)
    is_start, in_phase = _mark_phases(table)
    table["phase"] = is_start.cumsum() - 1

    starts = table[is_start]
    peaks = table.loc[table[in_phase].groupby("phase")["bending_rate"].idxmax()]
    events = pd.concat([starts.assign(event="start"), peaks.assign(event="peak")])
    return events.sort_values("phase", kind="stable", ignore_index=True)


def _mark_phases(table: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """For each row: whether a phase starts there, and whether it lies in one."""
    median = table.groupby("track")["bending_rate"].transform("median")
    excess = table["bending_rate"] - median
    previous_excess = excess.groupby(table["track"]).shift()

    # After a gap, and in a track's first row, the previous excess is NaN: neither above nor below.
    # A stretch above the median that begins there was not seen to rise, and is no phase.
    is_above = excess > 0
    was_above = previous_excess > 0
    was_below = previous_excess <= 0
    is_start = is_above & was_below
    stretch = (is_above & ~was_above).cumsum()
    in_phase = is_above & stretch.isin(stretch[is_start])
    return is_start, in_phase
