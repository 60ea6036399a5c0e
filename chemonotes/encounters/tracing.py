"""The centerline of a cell that does not steer, traced from a point into its past and its future.

It swims along its axis, drifts with the flow, turns at half the vorticity, and is turned at random
by motility noise. As in the kernel only +, −, ×, ÷ and √ appear, so the bits are the same on every
processor. `importance` says what the traces are for.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from joblib import cpu_count
from numpy import float32, uint64
from numpy.typing import NDArray

from chemonotes.checks import Floats
from chemonotes.model.cell import Cell
from chemonotes.model.grids.grid import Grid
from chemonotes.simulation.kernel.arithmetic import OPTIONS
from chemonotes.simulation.kernel.caching import CachedFunction
from chemonotes.threads import map_on_threads

_STRAIN_A_STEP = 0.3  # the flow's gradient times the step, which the fourth order can follow
_BOXES_A_STEP = 1.0  # of the flow's grid, so that a step sees each one that it crosses
_MOST_STEPS = 200_000  # of one trace, should the flow have a gradient that is nearly infinite
_BATCH = 256  # traces between two chances for Ctrl-C
_JOLT = 0.05  # D_m times the time between two random turns, in rad²
_JOLT_COSINE = 0.9048374180359595  # exp(−2 _JOLT), which gives the axis its persistence

# A state is a row of these: the place (µm), the axis, the growth of volumes, and the time (s).
PLACE, AXIS, GROWTH, TIME = slice(0, 3), slice(3, 6), 6, 7

# These functions make no arrays, and counting references to those they get would take most time.
_OPTIONS: Any = OPTIONS | {"_nrt": False}
_compiled = numba.njit(**_OPTIONS)
inlined = numba.njit(**_OPTIONS, forceinline=True)


class Mesh(NamedTuple):
    """Boxes between `edges` (µm), each with a probability density (1/µm³) and perhaps a scent."""

    edges: tuple[Floats, ...]
    density: Floats
    scented: NDArray[np.bool_]


class Course(NamedTuple):
    """What moves a cell that does not steer, and the limits of its search."""

    speed: float  # of the centerline, in µm/s
    motility_noise: float
    max_time: float
    bounds: Floats  # the lowest and the highest x, y and z in µm
    nodes: tuple[NDArray[float32], ...]  # of the flow, along x, y, z and t
    flow: tuple[NDArray[float32], ...]  # u, v and w, which are empty in still water


def course_of(cell: Cell, flow: tuple[Grid, ...], bounds: Floats, max_time: float) -> Course:
    """`flow` holds u, v and w, or nothing. Still water gets the same types, to compile once."""
    still = np.empty((0, 0, 0, 0), float32)
    still.flags.writeable = False
    nodes = flow[0].nodes if flow else (np.empty(0, float32),) * 4
    values = tuple(grid.values for grid in flow) or (still,) * 3
    return Course(cell.centerline_speed, cell.motility_noise, max_time, bounds, nodes, values)


class Traces(NamedTuple):
    """One row for each trace."""

    first: Floats  # the state at t = 0
    entry: Floats  # the state in which it first meets a scent. Its time is ∞ if it never does
    exposure: Floats  # ∫ density × growth dt along it, in s/µm³


@inlined
def _bin(nodes: NDArray, value: float) -> int:
    """The index of the last node at or below `value`, or −1."""
    low, high = -1, len(nodes)
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if value >= nodes[middle] else (low, middle)
    return low


@inlined
def _locate(nodes: NDArray, value: float) -> tuple[int, float, float]:
    """The bin of `value`, its share of the way through, and 1 / width, or 0 beyond the nodes."""
    last = len(nodes) - 1
    if last == 0 or value < nodes[0]:
        return 0, 0.0, 0.0
    if value > nodes[last]:
        return last - 1, 1.0, 0.0
    low = min(_bin(nodes, value), last - 1)
    inverse = 1 / (float(nodes[low + 1]) - float(nodes[low]))
    return low, (value - nodes[low]) * inverse, inverse


@inlined
def _trilinear(values: NDArray, x: tuple, y: tuple, z: tuple, frame: int) -> tuple:
    """The value in one frame, and its derivatives along x, y and z."""
    i, j, k = x[0], y[0], z[0]
    s0, s1 = float(values[i, j, k, frame]), float(values[i, j + 1, k, frame])
    s2, s3 = float(values[i + 1, j, k, frame]), float(values[i + 1, j + 1, k, frame])
    r0, r1 = values[i, j, k + 1, frame] - s0, values[i, j + 1, k + 1, frame] - s1
    r2, r3 = values[i + 1, j, k + 1, frame] - s2, values[i + 1, j + 1, k + 1, frame] - s3
    e0, e1, e2, e3 = s0 + z[1] * r0, s1 + z[1] * r1, s2 + z[1] * r2, s3 + z[1] * r3
    near, far = _mix(e0, e1, y[1]), _mix(e2, e3, y[1])
    along_y = _mix(e1 - e0, e3 - e2, x[1])
    along_z = _mix(_mix(r0, r1, y[1]), _mix(r2, r3, y[1]), x[1])
    return _mix(near, far, x[1]), (far - near) * x[2], along_y * y[2], along_z * z[2]


@inlined
def _mix(first: float, second: float, share: float) -> float:
    return first + share * (second - first)


@inlined
def _component(values: NDArray, x: tuple, y: tuple, z: tuple, t: tuple) -> tuple:
    a = _trilinear(values, x, y, z, t[0])
    if t[1] == 0:
        return a
    b = _trilinear(values, x, y, z, t[0] + 1)
    share = t[1]
    slopes = _mix(a[1], b[1], share), _mix(a[2], b[2], share), _mix(a[3], b[3], share)
    return _mix(a[0], b[0], share), *slopes


@inlined
def _rates(course: Course, state: tuple) -> tuple[tuple, float]:
    """d state / dt, and the number of steps a second that the flow there calls for."""
    hx, hy, hz = state[3], state[4], state[5]
    dx, dy, dz = course.speed * hx, course.speed * hy, course.speed * hz
    if not course.flow[0].size:
        return (dx, dy, dz, 0.0, 0.0, 0.0, 0.0, 1.0), 0.0
    x, y = _locate(course.nodes[0], state[0]), _locate(course.nodes[1], state[1])
    z, t = _locate(course.nodes[2], state[2]), _locate(course.nodes[3], state[TIME])
    u, ux, uy, uz = _component(course.flow[0], x, y, z, t)
    v, vx, vy, vz = _component(course.flow[1], x, y, z, t)
    w, wx, wy, wz = _component(course.flow[2], x, y, z, t)
    dx, dy, dz = dx + u, dy + v, dz + w
    rx, ry, rz = (wy - vz) / 2, (uz - wx) / 2, (vx - uy) / 2
    turning = ry * hz - rz * hy, rz * hx - rx * hz, rx * hy - ry * hx

    squares = ux * ux + uy * uy + uz * uz + vx * vx + vy * vy + vz * vz
    strain = np.sqrt((squares + wx * wx + wy * wy + wz * wz) / 2)
    crossings = max(abs(dx) * x[2], abs(dy) * y[2], abs(dz) * z[2])
    pace = max(strain / _STRAIN_A_STEP, crossings / _BOXES_A_STEP)
    return (dx, dy, dz, *turning, (ux + vy + wz) * state[GROWTH], 1.0), pace


@inlined
def _moved(state: tuple, rates: tuple, dt: float) -> tuple:
    place = state[0] + dt * rates[0], state[1] + dt * rates[1], state[2] + dt * rates[2]
    axis = state[3] + dt * rates[3], state[4] + dt * rates[4], state[5] + dt * rates[5]
    return *place, *axis, state[GROWTH] + dt * rates[GROWTH], state[TIME] + dt * rates[TIME]


@inlined
def _with_axis(state: tuple, x: float, y: float, z: float, time: float) -> tuple:
    length = np.sqrt(x * x + y * y + z * z)
    return state[0], state[1], state[2], x / length, y / length, z / length, state[GROWTH], time


@_compiled
def _step(course: Course, state: tuple, rates: tuple, until: float) -> tuple[tuple, float]:
    """The state at the time `until`, by Runge and Kutta, and the highest pace on the way."""
    dt = until - state[TIME]
    end, pace = _moved(state, rates, dt / 6), 0.0
    for ahead, share in ((0.5, 2.0), (0.5, 2.0), (1.0, 1.0)):
        rates, needed = _rates(course, _moved(state, rates, ahead * dt))
        end, pace = _moved(end, rates, share * dt / 6), max(pace, needed)
    return _with_axis(end, end[3], end[4], end[5], until), pace


@inlined
def _next_frame(times: NDArray, time: float, sign: float) -> float:
    """The flow's next frame in the direction `sign`. A step ends there, where the flow bends."""
    index = _bin(times, time)
    index += 1 if sign > 0 else -int(index >= 0 and times[index] == time)
    return float(times[index]) if 0 <= index < len(times) else sign * np.inf


@inlined
def _random(stream: NDArray[uint64]) -> float:
    """A number from −1 to 1, by the generator SplitMix64."""
    stream[0] += uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> uint64(31))) >> uint64(11)) * 2.0**-52 - 1


@inlined
def _jolted(state: tuple, stream: NDArray[uint64]) -> tuple:
    """Turn the axis by a fixed angle, toward a random side."""
    hx, hy, hz = state[3], state[4], state[5]
    while True:
        x, y, z = _random(stream), _random(stream), _random(stream)
        sx, sy, sz = hy * z - hz * y, hz * x - hx * z, hx * y - hy * x
        side = sx * sx + sy * sy + sz * sz
        if x * x + y * y + z * z < 1 and side > 1e-6:
            break
    keep, add = _JOLT_COSINE, np.sqrt((1 - _JOLT_COSINE * _JOLT_COSINE) / side)
    x, y, z = keep * hx + add * sx, keep * hy + add * sy, keep * hz + add * sz
    return _with_axis(state, x, y, z, state[TIME])


@inlined
def _next_edge(edges: Floats, box: int, start: float, end: float) -> float:
    """The share of the way from `start` to `end` at which it leaves `box`, which may be outside."""
    edge = box + 1 if end > start else box
    return (edges[edge] - start) / (end - start) if end != start and 0 <= edge < len(edges) else 2.0


@_compiled
def _cross(mesh: Mesh, box: NDArray, start: tuple, end: tuple) -> tuple[float, float]:
    """Follow a straight piece from `box` to box: its exposure, and its earliest time in a scent."""
    exposure, earliest, done = 0.0, np.inf, 0.0
    shape = mesh.density.shape
    while done < 1:
        axis, share = 0, 2.0
        for other in range(3):
            leaves = _next_edge(mesh.edges[other], box[other], start[other], end[other])
            if leaves < share:
                axis, share = other, leaves
        i, j, k = box[0], box[1], box[2]
        until = min(max(share, done), 1.0)
        if 0 <= i < shape[0] and 0 <= j < shape[1] and 0 <= k < shape[2]:
            growth = _mix(start[GROWTH], end[GROWTH], (done + until) / 2)
            exposure += mesh.density[i, j, k] * growth * (until - done)
            if mesh.scented[i, j, k]:
                first = done if end[TIME] > start[TIME] else until
                earliest = min(earliest, _mix(start[TIME], end[TIME], first))
        if share < 1:
            box[axis] += 1 if end[axis] > start[axis] else -1
        done = until
    return exposure * abs(end[TIME] - start[TIME]), earliest


@inlined
def _is_outside(bounds: Floats, state: tuple) -> bool:
    outside = False
    for axis in range(3):
        outside |= not bounds[0, axis] <= state[axis] <= bounds[1, axis]
    return outside


@inlined
def _advanced(course: Course, state: tuple, sign: float, limit: float) -> tuple:
    """The state after one step in the direction `sign`, which ends by the time `limit`."""
    time = state[TIME]
    rates, pace = _rates(course, state)
    room = min(sign * limit, sign * _next_frame(course.nodes[3], time, sign))
    while True:
        longest = max(1 / pace, course.max_time / _MOST_STEPS)
        until = sign * min(room, sign * time + longest)
        end, needed = _step(course, state, rates, until)
        # A step that began in calm water and ran into a rough stretch is taken again, shorter.
        if needed * abs(until - time) < 2 or longest > 1 / pace:
            return end
        pace = 2 / abs(until - time)


@_compiled
def _trace(course: Course, mesh: Mesh, row: Floats, stream: NDArray[uint64], box: NDArray) -> tuple:
    """The first state, the entry and the exposure of the cell that passes through `row`."""
    meeting = row[0], row[1], row[2], row[3], row[4], row[5], row[GROWTH], row[TIME]
    interval = _JOLT / course.motility_noise  # between two jolts, and ∞ without noise
    phase = 0.5 + 0.4999 * _random(stream)
    exposure, entry_time, outside_time = 0.0, np.inf, np.inf
    first = before_entry = meeting
    for sign, last in ((-1.0, 0.0), (1.0, course.max_time)):
        state = meeting
        next_jolt = state[TIME] + sign * interval * (phase if sign > 0 else 1 - phase)
        for axis in range(3):
            box[axis] = _bin(mesh.edges[axis], state[axis])
        while state[TIME] != last:
            end = _advanced(course, state, sign, sign * min(sign * last, sign * next_jolt))
            gained, earliest = _cross(mesh, box, state, end)
            exposure += gained
            if earliest < entry_time:
                entry_time, before_entry = earliest, state
            if _is_outside(course.bounds, end):
                outside_time = min(outside_time, end[TIME])
            state = end
            if state[TIME] == next_jolt:
                state, next_jolt = _jolted(state, stream), next_jolt + sign * interval
        if sign < 0:
            first = state
    entry = _with_axis(first, first[3], first[4], first[5], np.inf)
    if entry_time < outside_time:  # or else it left the field before it met a scent
        entry, _ = _step(course, before_entry, _rates(course, before_entry)[0], entry_time)
    return first, entry, exposure


def _trace_all(course: Course, mesh: Mesh, meetings: Floats, seeds: NDArray, out: Traces) -> None:
    box = np.empty(3, np.int64)
    for path in range(len(meetings)):
        stream = seeds[path : path + 1].copy()
        first, entry, out.exposure[path] = _trace(course, mesh, meetings[path], stream, box)
        for column in range(len(first)):
            out.first[path, column], out.entry[path, column] = first[column], entry[column]


_run: Any = CachedFunction(_trace_all)


def trace(course: Course, mesh: Mesh, meetings: Floats, seeds: NDArray[uint64]) -> Traces:
    """Trace the cell that passes through each state in `meetings`, on all cores."""
    out = Traces(np.empty_like(meetings), np.empty_like(meetings), np.empty(len(meetings)))

    def trace_batch(start: int) -> None:
        rows = slice(start, start + _BATCH)
        _run(course, mesh, meetings[rows], seeds[rows], Traces(*(each[rows] for each in out)))

    map_on_threads(trace_batch, range(0, len(seeds), _BATCH), "batches of starts", cpu_count())
    return out
