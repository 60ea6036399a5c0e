"""Where each path starts, how it is turned, and its random stream."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chemonotes.checks import Floats
from chemonotes.model.cell import Cell
from chemonotes.model.fields import GEOMETRIES

_SINE = [(-1) ** k / math.factorial(2 * k + 1) for k in range(9, -1, -1)]


def _turn(axis: int, angle: Floats) -> Floats:
    """Quaternions for angles from −π to π. NumPy's own sine differs between processors."""
    half, rest = angle / 2, (math.pi - np.abs(angle)) / 2
    return _quaternion(axis, *(x * np.polyval(_SINE, x * x) for x in (rest, half)))


def _quaternion(axis: int, cosine: Floats | float, sine: Floats | float) -> Floats:
    result = np.zeros((4, np.size(sine)))
    result[0], result[1 + axis] = cosine, sine
    return result


def _product(first: Floats, second: Floats) -> Floats:
    (a, b, c, d), (w, x, y, z) = first, second
    return np.array(
        [
            a * w - b * x - c * y - d * z,
            a * x + b * w + c * z - d * y,
            a * y - b * z + c * w + d * x,
            a * z + b * y - c * x + d * w,
        ]
    )


def _from_x_onto(direction: Floats) -> Floats:
    """Quaternions that turn the x axis onto each row of `direction`. A row of zeros stays."""
    x, y, z = direction.T
    length = np.sqrt(x * x + y * y + z * z)
    on_axis = (y == 0) & (z == 0)
    turn = np.array([np.where(on_axis, x >= 0, length + x), 0 * x, -z, np.where(on_axis, x < 0, y)])
    return turn / np.sqrt((turn * turn).sum(axis=0))


def _random_direction(words: NDArray[np.uint64]) -> Floats:
    """One unit vector a row, from 64 random bits each."""
    z = ((words >> 32) + 0.5) * 2.0**-31 - 1
    cosine, _, _, sine = _turn(2, math.pi * ((words & 0xFFFFFFFF) * 2.0**-31 - 1))  # of half of it
    ring = np.sqrt(1 - z * z)
    return np.column_stack([ring * (1 - 2 * sine * sine), ring * 2 * sine * cosine, z])


class Starts(NamedTuple):
    """What is given of each path's start: R (µm), Ψ (rad), centerline (µm), axis and time (s).

    The last three are for `splitting`. A path then takes the random numbers of the path with the
    index `root`, and parts from it at each of its `fork_steps`, by the key for that fork.
    """

    distance: Floats
    angle: Floats | None
    position: Floats | None
    heading: Floats | None
    time: Floats | None
    root: NDArray[np.int64] | None = None
    fork_steps: NDArray[np.int32] | None = None
    fork_keys: NDArray[np.uint32] | None = None

    def part(self, rows: slice | NDArray) -> "Starts":
        return Starts._make(None if x is None else x[rows] for x in self)

    def first_steps(self, dt: float) -> NDArray[np.int32]:
        """When each path starts, in whole steps of `dt` (s)."""
        time = np.zeros(len(self.distance)) if self.time is None else self.time
        return np.rint(time / dt).astype(np.int32)

    def forks(self) -> tuple[NDArray[np.int32], NDArray[np.uint32]]:
        """The steps and the keys of the forks, with one row for each path."""
        if self.fork_steps is None or self.fork_keys is None:
            shape = len(self.distance), 0
            return np.empty(shape, np.int32), np.empty(shape, np.uint32)
        return self.fork_steps, self.fork_keys


def _random_words(seed: int, indices: NDArray[np.int64]) -> NDArray[np.uint64]:
    """Eight words for each of the paths with these indices, which must not decrease."""
    # Philox is a counter: path i gets blocks 2i and 2i + 1, whoever asks and in whatever order.
    generator = np.random.Philox(key=seed, counter=2 * int(indices[0]))
    return generator.random_raw((indices[-1] - indices[0] + 1, 8))[indices - indices[0]]


def draw_starts(
    cell: Cell, geometry: str, starts: Starts, on_grid: bool, seed: int, first_path: int
) -> tuple[Floats, Floats, NDArray[np.uint32], Floats]:
    """Each path's position (µm), frame (a quaternion), two generators' states and angle Ψ (rad).

    The centerline starts on the x axis, and the helix axis in the xy plane. Only a line
    singles out a second direction, so only there is the azimuth random too. With a given
    position, or on a grid, it is random as well, and the start is then turned into its place.
    """
    distance, angle, center, axis = starts[:4]
    own_indices = first_path + np.arange(len(distance))
    words = _random_words(seed, own_indices if starts.root is None else starts.root)
    streams = np.hstack([words[:, :4] >> 32, words[:, :4] & 0xFFFFFFFF]).astype(np.uint32)
    phase, azimuth, tilt = (words[:, 4:7] >> 11).T * 2.0**-53
    if cell.is_flat:
        if center is None:
            cosine, _, _, sine = _turn(2, math.pi * (2 * azimuth - 1) * on_grid)  # of half of it
            center = (distance * np.array([1 - 2 * sine * sine, 2 * sine * cosine, 0 * sine])).T
        position, frame, angle = _circles(cell, geometry, center, phase)
        return position, frame, streams, angle.astype(np.float32).astype(float)
    if on_grid and center is None:
        center = distance[:, None] * _random_direction(words[:, 7])

    if axis is not None and center is not None:
        heading = _quaternion(2, 1.0, 0.0)  # along x, which is turned onto the axis below
        inward = -center * GEOMETRIES[geometry]
        sideways = np.linalg.norm(np.cross(axis, inward), axis=1)
        angle = np.arctan2(sideways, (axis * inward).sum(axis=1))
    elif angle is None:  # sin²(Ψ/2) is uniform when cos Ψ is
        heading = _quaternion(2, np.sqrt(tilt), np.sqrt(1 - tilt))
        angle = np.arccos(1 - 2 * tilt)
    else:
        heading = _turn(2, math.pi - angle)
    cosine = math.sqrt((1 + abs(cell.torsion) / cell.wavenumber) / 2)
    sine = math.copysign(cell.curvature / cell.wavenumber, cell.torsion) / (2 * cosine)
    axis_onto_x = _quaternion(1, cosine, sine)
    frame = _product(heading, _product(_turn(0, math.pi * (2 * phase - 1)), axis_onto_x))
    if geometry == "line" or center is not None:
        frame = _product(_turn(0, math.pi * (2 * azimuth - 1)), frame)
    if center is not None:
        outward = center * GEOMETRIES[geometry]
        frame = _product(_from_x_onto(outward if axis is None else axis), frame)

    position = -cell.radius * _normal(frame)
    if center is None:
        position[0] += distance
    else:
        position += center.T
    return position.T, frame.T, streams, angle.astype(np.float32).astype(float)


def _normal(frame: Floats) -> Floats:
    w, x, y, z = frame
    return np.array([2 * (x * y - w * z), 1 - 2 * (x * x + z * z), 2 * (y * z + w * x)])


def _circles(cell: Cell, geometry: str, center: Floats, phase: Floats) -> tuple[Floats, ...]:
    """The position, frame and Ψ of flat cells, at a `phase` in turns. Their axis is along z."""
    frame = _turn(2, math.pi * (2 * phase - 1))
    x, y, z = (center * GEOMETRIES[geometry]).T
    return center - cell.radius * _normal(frame).T, frame.T, np.arctan2(np.hypot(x, y), -z)


def lattices(seed: int, count: int, size: int) -> tuple[Floats, Floats]:
    """Both coordinates of `count` randomly shifted lattices of `size` points in the unit square."""
    first, second = np.random.default_rng(seed).random((2, count, 1))
    index = np.arange(size)
    return (index + first) / size, (index * (math.sqrt(5) - 1) / 2 + second) % 1
