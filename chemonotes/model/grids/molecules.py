"""What a solid egg does to its cloud in a shear, from random walks of molecules.

The water that circles a spinning egg holds its scent back, and no closed form says by how much.
Lengths are in radii of the egg. Only +, −, ×, ÷ and √ appear, so the bits are the same everywhere.
"""

from typing import Any

import numba
import numpy as np
import scipy
from numba.extending import register_jitable

from chemonotes.checks import Floats

SOURCE_WIDTH = 0.6  # the standard deviation of the source with which the egg is compared
_BATCHES, _STEPS = 5, 1_200_000  # molecules are released until a batch has taken so many steps
_STRIDES = 0.08, 0.25  # of the distance from the egg, that a step may cover: near it, and far off
_NEAR = (
    4.0  # from the x axis. Farther out the two clouds differ by less than the noise of the walks
)
_FEW_VISITS = 100  # of a node and its neighbors, below which the ratio tends to 1


@register_jitable
def disturbance(x: Any, y: Any, z: Any, square: Any) -> tuple[Any, Any, Any]:
    """What a free sphere adds to the flow (y, 0, 0), at the squared distance `square`.

    With the shear's strain E it is −E r / r⁵ − 5/2 r (r · E r) (1/r⁵ − 1/r⁷).
    """
    fifth = 1 / (square * square * np.sqrt(square))
    radial = 2.5 * x * y * fifth * (1 - 1 / square)
    return -y * fifth / 2 - x * radial, -x * fifth / 2 - y * radial, -z * radial


def enrichment(axes: list[Floats], shear: float, diffusivity: float, release_time: float) -> Floats:
    """The cloud of a solid egg, over that of a Gaussian source that the water passes through.

    Args:
        axes: the nodes along x, y and z, each symmetric about 0.
        shear: in 1/s.
        diffusivity: in radii²/s.
        release_time: in s.
    """
    edges = tuple((nodes[1:] + nodes[:-1]) / 2 for nodes in axes)
    x, y, z = np.ix_(*axes)
    is_water = x * x + y * y + z * z > 1.2
    rng, results = np.random.default_rng(0), []
    for solid in (True, False):
        tally = np.zeros((2, *is_water.shape))
        setting = solid, shear, diffusivity, release_time
        molecules = sum(_walk(tally, edges, *setting, rng) for _ in range(_BATCHES))
        tally = tally + tally[..., ::-1]  # the flow's two symmetries
        tally = (tally + tally[:, ::-1, ::-1]) * is_water
        for axis in (1, 2, 3):
            tally = scipy.ndimage.correlate1d(tally, [0.5, 1, 0.5], axis)
        results.append((tally[0] / molecules, tally[1]))
    (time, visits), (usual_time, usual_visits) = results
    prior = _FEW_VISITS * (time + usual_time) / np.maximum(visits + usual_visits, 1e-9) + 1e-300
    across, along = (y * y + z * z) / _NEAR**2, x * x / (_NEAR + 2 * shear / diffusivity) ** 2
    trust = 1 / (1 + (across + along) * (across + along))
    return 1 + trust * ((time + prior) / (usual_time + prior) - 1)


@register_jitable
def _velocity(x: float, y: float, z: float, solid: bool) -> tuple[float, float, float]:
    u, v, w = disturbance(x, y, z, x * x + y * y + z * z) if solid else (0.0, 0.0, 0.0)
    return y + u, v, w


@register_jitable
def _node(edges: Floats, place: float, last: int) -> int:
    """`np.searchsorted`, but quicker, since a molecule is seldom far from its `last` node."""
    while last > 0 and edges[last - 1] >= place:
        last -= 1
    while last < len(edges) and edges[last] < place:
        last += 1
    return last


@numba.njit
def _walk(
    tally: Floats,
    edges: tuple,
    solid: bool,
    shear: float,
    diffusivity: float,
    release_time: float,
    rng: np.random.Generator,
) -> int:
    """Add up the time in s at each node, and the visits. Return the number of molecules."""
    molecules = steps = i = j = k = 0
    while steps < _STEPS:
        molecules += 1
        x, y, z = rng.standard_normal(), rng.standard_normal(), rng.standard_normal()
        size = 1 / np.sqrt(x * x + y * y + z * z) if solid else SOURCE_WIDTH
        x, y, z, age = size * x, size * y, size * z, 0.0
        while age < release_time:
            square = max(x * x + y * y + z * z, 1)
            stride = _STRIDES[0] if square < _NEAR * _NEAR else _STRIDES[1]
            dt = min(stride * stride * square / (2 * diffusivity), release_time / 50)
            dt = min(dt, stride * np.sqrt(square) / (shear * max(abs(y), 0.5)))
            dt = min(dt, _STRIDES[0] * (age + 1 / shear), 1.0001 * release_time - age)
            share = rng.random()  # of the step, at which the molecule is seen
            u, v, w = _velocity(x, y, z, solid)
            ahead = shear * dt / 2
            u, v, w = _velocity(x + ahead * u, y + ahead * v, z + ahead * w, solid)
            kick = np.sqrt(24 * diffusivity * dt)
            dx, dy = 2 * ahead * u + kick * (rng.random() - 0.5), kick * (rng.random() - 0.5)
            dx, dy = dx + ahead * dy, dy + 2 * ahead * v
            dz = 2 * ahead * w + kick * (rng.random() - 0.5)
            i = _node(edges[0], x + share * dx, i)
            j = _node(edges[1], y + share * dy, j)
            k = _node(edges[2], z + share * dz, k)
            tally[0, i, j, k] += dt
            tally[1, i, j, k] += 1
            x, y, z, age, steps = x + dx, y + dy, z + dz, age + dt, steps + 1
            r = np.sqrt(x * x + y * y + z * z)
            if solid and r < 1:  # it bounces off
                x, y, z = x * (2 - r) / r, y * (2 - r) / r, z * (2 - r) / r
    return molecules
