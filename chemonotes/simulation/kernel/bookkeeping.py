"""Loading a path into a lane, recording it, detecting its end, and storing its outcome."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import float32, int32
from numpy.typing import NDArray

from chemonotes.simulation.kernel.arithmetic import ONE, ZERO, inlined
from chemonotes.simulation.kernel.lanes import (
    ESCAPED,
    FOUND,
    LANES,
    NO_PATH,
    OUT_OF_TIME,
    SWIMMING,
    Constants,
    axis,
    centerline,
    distance_of,
)

# The series that can be recorded, as name: (columns, unit, meaning), in the order of `_sample`.
SERIES = {
    "position": (3, "µm", "position r"),
    "centerline": (3, "µm", "centerline R"),
    "axis": (3, "1", "helix axis h"),
    "distance": (1, "µm", "distance R of the centerline from the target's center"),
    "angle": (1, "rad", "angle Ψ between the axis and the direction to the target"),
    "input": (1, "1/s", "input s, averaged since the last sample"),
    "a": (1, "1", "signaling output a"),
    "p": (1, "s", "sensitivity p"),
    "q": (1, "1", "trigger variable q"),
    "gain": (1, "1", "gain ρ for the coming step"),
    "curvature": (1, "1/µm", "curvature κ of the last step"),
    "torsion": (1, "1/µm", "torsion τ of the last step"),
}
SHAPE = "curvature", "torsion"
# Columns beyond those are the memory of a controller or a pathway.
_ANGLE_COLUMN = 10
_ROUNDING = 1e-5  # generously, the relative error of a float32 distance


class Paths(NamedTuple):
    """One row for each path: what goes into a lane, and what comes out."""

    starts: NDArray[float32]  # position, quaternion, p, mean count, gain
    streams: NDArray[np.uint32]  # the states of both generators
    first_steps: NDArray[int32]
    fork_steps: NDArray[int32]  # at each of these, a path's generators are scrambled
    fork_keys: NDArray[np.uint32]  # with this key
    outcomes: NDArray[np.int8]
    steps: NDArray[int32]
    ends: NDArray[float32]  # the last position


class Recording(NamedTuple):
    """Every `every` steps, these `columns` of `SERIES` go into `values`[column, path, sample]."""

    every: int
    columns: NDArray[np.intp]
    values: NDArray[float32]


@inlined
def load(c: Any, k: Constants, i: int, path: int, paths: Paths) -> None:
    """Put a path into lane i. An idle lane repeats path 0, as stale numbers can turn subnormal."""
    start = paths.starts[max(path, 0)]
    stream = paths.streams[max(path, 0)]
    c.x[i], c.y[i], c.z[i] = start[0], start[1], start[2]
    c.qw[i], c.qx[i], c.qy[i], c.qz[i] = start[3], start[4], start[5], start[6]
    c.p[i], c.counted[i], c.gain[i] = start[7], start[8], start[9]
    c.s0[i], c.s1[i], c.s2[i], c.s3[i] = stream[0], stream[1], stream[2], stream[3]
    c.m0[i], c.m1[i], c.m2[i], c.m3[i] = stream[4], stream[5], stream[6], stream[7]
    c.lost_x[i] = c.lost_y[i] = c.lost_z[i] = c.a_excess[i] = c.q_excess[i] = ZERO
    c.p_deficit[i] = ZERO
    c.curvature[i], c.torsion[i] = k.curvature, k.torsion
    c.step[i] = c.next_decision[i] = 0
    c.first_step[i] = paths.first_steps[max(path, 0)]
    c.path[i] = path
    c.outcome[i] = SWIMMING


@inlined
def fork(c: Any, i: int, paths: Paths) -> None:
    """Give lane i new random numbers, if its path parts from a clone at this step."""
    path = max(c.path[i], 0)
    for j in range(paths.fork_steps.shape[1]):
        if paths.fork_steps[path, j] == c.step[i]:
            c.s0[i] ^= paths.fork_keys[path, j]
            c.m0[i] ^= paths.fork_keys[path, j]


@inlined
def unload(c: Any, i: int, paths: Paths) -> None:
    """Store the outcome of lane i's path. If its numbers overflowed, it stays SWIMMING."""
    if math.isfinite(c.distance[i] + c.a_excess[i] + c.p[i]):
        paths.outcomes[c.path[i]] = c.outcome[i]
        paths.steps[c.path[i]] = c.end_step[i]
        end = paths.ends[c.path[i]]
        end[0], end[1], end[2] = c.end_x[i], c.end_y[i], c.end_z[i]
    c.path[i] = NO_PATH


@inlined
def _is_late(c: Any, k: Constants, i: int) -> bool:
    return bool(int32(c.first_step[i] + c.step[i]) >= k.max_steps)


@inlined
def end_if_hopeless(c: Any, k: Constants, i: int) -> None:
    """End lane i's path if neither swimming nor drifting can take it to the target in time."""
    steps = float(k.max_steps - c.first_step[i] - c.step[i])
    if c.outcome[i] != SWIMMING or steps <= 0:
        return
    x = max(abs(c.x[i]) - steps * k.largest_drift[0], 0)
    y = max(abs(c.y[i]) - steps * k.largest_drift[1], 0)
    z = max(abs(c.z[i]) - steps * k.largest_drift[2], 0)
    if math.sqrt(x * x + y * y + z * z) > 1.01 * (k.radius + steps * k.stride):
        c.outcome[i], c.end_step[i] = OUT_OF_TIME, c.step[i]


@inlined
def _may_end(c: Any, k: Constants) -> bool:
    """A quick test by the centerline, from which the cell is at most a helix radius away."""
    near = float32(1 + _ROUNDING) * (k.radius + k.helix_radius)
    suspects = int32(0)
    for i in range(LANES):
        outside = (c.distance[i] < near) | (c.distance[i] > k.escape_distance)
        suspect = (outside | _is_late(c, k, i)) & (c.outcome[i] == SWIMMING)
        suspects = int32(suspects + suspect)
    return bool(suspects)


@inlined
def detect_ends(c: Any, k: Constants) -> None:
    """Set the outcome of each path that has just ended. Its lane idles on until it is emptied."""
    if not _may_end(c, k):
        return
    for i in range(LANES):
        outcome = OUT_OF_TIME if _is_late(c, k, i) else SWIMMING
        outcome = ESCAPED if c.distance[i] > k.escape_distance else outcome
        outcome = FOUND if distance_of(k, c.x[i], c.y[i], c.z[i]) < k.radius else outcome
        swimming = c.outcome[i] == SWIMMING
        c.end_step[i] = c.step[i] if swimming else c.end_step[i]
        c.end_x[i] = c.x[i] if swimming else c.end_x[i]
        c.end_y[i] = c.y[i] if swimming else c.end_y[i]
        c.end_z[i] = c.z[i] if swimming else c.end_z[i]
        c.outcome[i] = outcome if swimming else c.outcome[i]


@inlined
def _angle(c: Any, k: Constants, i: int) -> float:
    """Ψ, in float64 and from the cross product, since arccos is imprecise near 0 and π."""
    center = centerline(c, k, i)
    x = float(center[0]) if k.weight_y else 1.0
    y, z = float(k.weight_y * center[1]), float(k.weight_z * center[2])
    hx, hy, hz = axis(c, k, i)
    sx, sy, sz = hy * z - hz * y, hz * x - hx * z, hx * y - hy * x
    return math.atan2(math.sqrt(sx * sx + sy * sy + sz * sz), -(hx * x + hy * y + hz * z))


@inlined
def _sample(c: Any, k: Constants, i: int, recording: Recording) -> None:
    rate = c.counted[i] / (float32(recording.every if c.step[i] else 1) * k.dt)
    place = (c.x[i], c.y[i], c.z[i], *centerline(c, k, i), *axis(c, k, i), c.distance[i], ZERO)
    signals = rate, ONE + c.a_excess[i], c.p[i], ONE + c.q_excess[i], c.gain[i]
    row = (*place, *signals, c.curvature[i], c.torsion[i])
    sample = c.step[i] // recording.every
    for j in range(len(recording.columns)):
        column = recording.columns[j]
        if column == _ANGLE_COLUMN:
            value = float32(_angle(c, k, i))
        elif column < len(row):
            value = row[column]
        else:
            value = float32(c.memory[column - len(row), i])
        recording.values[j, c.path[i], sample] = value


@inlined
def record(c: Any, k: Constants, recording: Recording, only_new: bool) -> None:
    """Take a sample of every path that is still under way, or of those just loaded."""
    for i in range(LANES if len(recording.columns) else 0):
        due = c.step[i] == 0 or not only_new
        alive = c.outcome[i] == SWIMMING or c.end_step[i] == c.step[i]
        if c.path[i] != NO_PATH and due and alive:
            _sample(c, k, i, recording)
        c.counted[i] = ZERO
