"""From the concentration to the shape of the path: the paper's Eqs. 1 to 4, and 10."""

from typing import Any

from numpy import float32, int32, uint32, uint64
from numpy.typing import NDArray

from chemonotes.simulation.kernel import arithmetic
from chemonotes.simulation.kernel.arithmetic import HALF, INVERSION_LIMIT, ONE, TWO, ZERO, inlined
from chemonotes.simulation.kernel.lanes import LANES, Constants, distance_of

# The profile is tabulated at every float32 whose last bits are zero: 1024 nodes an octave.
NODE_SHIFT = 13

NEGLIGIBLE_COUNT = 1e-12  # never a molecule, but subnormal numbers are very slow
_SMALLEST_SENSITIVITY = float32(1e-30)  # s: from zero, p could never recover


@inlined
def look_up_mean(c: Any, k: Constants, profile: NDArray[uint64], first_node: int) -> None:
    """Eq. 1: the mean number of molecules bound in this step, at the step's midpoint.

    An entry of `profile` packs two float32, a mean and its slope, so that one load gets both.
    """
    last_node = int32(len(profile) - 1)
    lowest = int32(first_node << NODE_SHIFT).view(float32)
    ahead = HALF * k.stride
    for i in range(LANES):
        x, y, z = c.x[i] + ahead * c.tx[i], c.y[i] + ahead * c.ty[i], c.z[i] + ahead * c.tz[i]
        distance = max(distance_of(k, x, y, z), lowest)
        node = float32(distance).view(int32) >> NODE_SHIFT
        c.offset[i] = distance - int32(node << NODE_SHIFT).view(float32)
        c.node[i] = max(min(int32(node - first_node), last_node), int32(0))
    for i in range(LANES):
        c.entry[i] = profile[uint32(c.node[i])]
    for i in range(LANES):
        level = uint32(c.entry[i]).view(float32)
        slope = uint32(c.entry[i] >> uint64(32)).view(float32)
        c.mean[i] = c.count[i] = max(level + slope * c.offset[i], ZERO)


@inlined
def draw_count(c: Any) -> None:
    """Eq. 2: a Poisson count in place of the mean. A method that no lane needs is skipped."""
    small_means = int32(0)
    for i in range(LANES):
        c.uniform[i], c.s0[i], c.s1[i], c.s2[i], c.s3[i] = arithmetic.next_uniform(
            c.s0[i], c.s1[i], c.s2[i], c.s3[i]
        )
        small_means = int32(small_means + (c.mean[i] < INVERSION_LIMIT))
    if small_means > 0:
        for i in range(LANES):
            c.count[i] = arithmetic.small_count(min(c.mean[i], INVERSION_LIMIT), c.uniform[i])
    if small_means < LANES:
        for i in range(LANES):
            c.normal[i] = arithmetic.tail_depth(c.uniform[i])
        for i in range(LANES):
            c.normal[i] = arithmetic.normal_quantile(c.uniform[i], c.normal[i])
        for i in range(LANES):
            c.normal[i] = arithmetic.large_count(max(c.mean[i], INVERSION_LIMIT), c.normal[i])
        for i in range(LANES):
            # A maximum, since a plain choice becomes a masked store, which is slow with AVX2.
            few, many = c.count[i], c.normal[i]
            is_small = c.mean[i] < INVERSION_LIMIT
            c.count[i] = max(few if is_small else ZERO, ZERO if is_small else many)


@inlined
def _adapted(p: float32, y: float32) -> float32:
    """p exp(−y) to third order, in a form that stays positive."""
    return max(p / (ONE + y * (ONE + y * (HALF + y * float32(1 / 6)))), _SMALLEST_SENSITIVITY)


@inlined
def _count_below_the_floor(c: Any, k: Constants) -> None:
    """After a strong flash p falls beyond single precision, where it no longer acts on a.

    So p waits at its floor, and `p_deficit` follows ln(floor / p) until that is 0 again.
    """
    for i in range(LANES):
        is_below = (c.p[i] <= _SMALLEST_SENSITIVITY) | (c.p_deficit[i] > ZERO)
        deficit = max(c.p_deficit[i] + TWO * k.half_rate * c.mean_a_excess[i], ZERO)
        deficit = deficit if is_below else ZERO
        c.p_deficit[i] = deficit
        c.p[i] = _SMALLEST_SENSITIVITY if deficit > ZERO else c.p[i]


@inlined
def signal(c: Any, k: Constants) -> None:
    """Eqs. 3, 4 and 10: half a step of p, a trapezoidal step of a, and half a step of p."""
    weight = k.half_rate / (ONE + k.half_rate)
    per_second = ONE / k.dt
    for i in range(LANES):
        c.p[i] = _adapted(c.p[i], k.half_rate * c.a_excess[i])
    for i in range(LANES):
        a = c.a_excess[i]
        mean_a = a + weight * (c.p[i] * ((k.baseline + c.count[i]) * per_second) - ONE - a)
        c.a_excess[i] = TWO * mean_a - a
        c.q_excess[i] += k.trigger_rate * (mean_a - c.q_excess[i])
        c.counted[i] += c.count[i]
        c.mean_a_excess[i] = mean_a
        response = k.response_sign * c.gain[i] * mean_a
        c.curvature[i] = k.curvature * (ONE - response)
        c.torsion[i] = k.torsion * (ONE + response)
    for i in range(LANES):
        c.p[i] = _adapted(c.p[i], k.half_rate * c.a_excess[i])
    _count_below_the_floor(c, k)


@inlined
def delay(c: Any, k: Constants, history: NDArray[float32]) -> None:
    """Exchange this step's κ and τ for those of `len(history)` steps ago.

    `history` is a ring of rows [κ or τ, lane]. A young path ignores what its lane's last one left.
    """
    row, steps = uint32(c.oldest), int32(len(history))
    for i in range(LANES):
        curvature, torsion = history[row, 0, i], history[row, 1, i]
        history[row, 0, i], history[row, 1, i] = c.curvature[i], c.torsion[i]
        c.curvature[i] = curvature if c.step[i] >= steps else k.curvature
        c.torsion[i] = torsion if c.step[i] >= steps else k.torsion
    c.oldest = c.oldest + 1 if c.oldest + 1 < steps else 0
