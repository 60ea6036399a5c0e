"""What the kernel knows: the state `c` of the cells in its lanes, and the constants `k`."""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32, int32

from chemonotes.model.controller import MAX_MEMORY, MAX_PARAMETERS
from chemonotes.simulation.kernel.arithmetic import inlined

LANES = 32
SWIMMING, FOUND, ESCAPED, OUT_OF_TIME = range(4)
NO_PATH = -1


def _rows(names: str, kind: str = "f4") -> list[tuple]:
    return [(name, kind, LANES) for name in names.split()]


STATE = np.dtype(
    [
        *_rows("x y z lost_x lost_y lost_z"),  # the position, and what rounding took from it
        *_rows("qw qx qy qz"),  # the frame as a quaternion
        *_rows("tx ty tz nx ny nz bx by bz"),  # the frame as three vectors
        *_rows("distance cos_angle"),  # R and cos Ψ
        *_rows("count counted"),  # molecules in this step, and since the last sample
        *_rows("a_excess p q_excess"),  # a − 1 and q − 1, since float32 is too coarse next to 1
        *_rows("mean_a_excess"),  # over this step
        *_rows("p_deficit"),  # how far ln p lies below its floor
        *_rows("gain curvature torsion"),
        *_rows("s0 s1 s2 s3 m0 m1 m2 m3", "u4"),  # generators, for sensing and for motility
        *_rows("path step end_step outcome", "i4"),  # steps count from the path's own start
        *_rows("first_step", "i4"),  # that start, on the field's clock
        *_rows("end_x end_y end_z"),
        # A table's present bin, with its edges.
        *_rows("row column next_decision left_bin", "i4"),
        *_rows("nearest farthest least_outward most_outward"),
        # What one loop hands to the next. Short loops keep their values in registers.
        *_rows("node", "i4"),
        *_rows("entry", "u8"),
        *_rows("offset mean uniform normal half_turn inverse sine cosine threshold"),
        ("midpoint", "f4", (4, LANES)),  # on a grid: x, y, z and t in the middle of the step
        ("half_spin", "f4", (3, LANES)),  # half of the angle by which the flow turns the cell
        ("drift", "f4", (3, LANES)),  # how far it carries the cell
        # The inputs and outputs of a controller or a pathway.
        *_rows("last_gain new_gain bend twist", "f8"),
        *_rows("is_faulty", "i4"),
        ("memory", "f8", (MAX_MEMORY, LANES)),
        ("new_memory", "f8", (MAX_MEMORY, LANES)),
        ("parameters", "f8", MAX_PARAMETERS),
        ("dt", "f8"),
        ("failed", "i8"),
        # LANES again. Given a constant, the compiler unrolls a very short loop into scalar code.
        ("lanes", "i8"),
        ("oldest", "i8"),  # the row of the delay's history that is due next
        # For `grids` and `flash`, which are compiled apart.
        ("field_step", "i8"),  # the address of one of them, or 0 in a radial field
        ("lookups", "i8"),  # their address
        ("lookup_count", "i8"),
        ("stride", "f4"),
        ("exposure", "f4"),  # λ dt
        ("leaves_plane", "f4"),  # 1, or 0 for a flat cell, which no flow lifts or tilts
        ("flash", "f4", 5),
    ]
)


class Constants(NamedTuple):
    """The numbers that all paths share, in the form that the step needs."""

    stride: float32  # v dt
    curvature: float32
    torsion: float32
    response_sign: float32
    helix_radius: float32
    axis_t: float32  # h = axis_t t + axis_b b
    axis_b: float32
    dt: float32
    baseline: float32  # λ c_b dt
    half_rate: float32  # dt / 2µ
    trigger_rate: float32  # 1 − exp(−dt / η)
    # Motility noise turns the frame by the quaternion (cosine, ±tilt, ±tilt, ±sine).
    jolt_sine: float32
    jolt_tilt: float32
    jolt_cosine: float32
    weight_y: float32  # the geometry: R² = x² + weight_y y² + weight_z z²
    weight_z: float32
    radius: float32
    escape_distance: float32
    max_steps: int32
    noise: bool
    # With this much drift in a step along x, y and z at most, a path ends once it cannot arrive.
    largest_drift: tuple[float, float, float] = (np.inf, np.inf, np.inf)


@inlined
def distance_of(k: Constants, x: float32, y: float32, z: float32) -> float32:
    """R in µm. A plane's keeps its sign, so that no step can jump over a thin target."""
    length = np.sqrt(x * x + k.weight_y * y * y + k.weight_z * z * z)
    return length if k.weight_y else x


@inlined
def centerline(c: Any, k: Constants, i: int) -> tuple:
    """r + r0 n, in µm."""
    r = k.helix_radius
    return c.x[i] + r * c.nx[i], c.y[i] + r * c.ny[i], c.z[i] + r * c.nz[i]


@inlined
def axis(c: Any, k: Constants, i: int) -> tuple:
    """The helix axis h."""
    t, b = k.axis_t, k.axis_b
    return t * c.tx[i] + b * c.bx[i], t * c.ty[i] + b * c.by[i], t * c.tz[i] + b * c.bz[i]
