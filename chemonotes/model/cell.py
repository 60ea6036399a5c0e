"""The swimmer and its resting helix."""

import math
from dataclasses import dataclass

from chemonotes import checks

MAX_DELAY = 10.0  # s: thirty turns of the default helix, so a value in ms is usually caught


class _Derived(float):
    """A default that `dataclasses.replace` must compute anew instead of carrying it over."""


@dataclass(frozen=True)
class Cell:
    """A helical swimmer that counts molecules. The defaults describe sea urchin sperm.

    Attributes:
        speed: v, in µm/s.
        curvature: κ0, in 1/µm.
        torsion: τ0, in 1/µm. Negative for a left-handed helix. With 0 the cell is flat, as at a
            glass surface: it circles in the level plane of its start, anticlockwise from above.
        binding_constant: λ, in 1/(pM s). Molecules bind at the rate λc.
        threshold: c_b, in pM. Below this concentration the cell stops adapting.
        adaptation_time: µ, in s. Unless given it is 1/Ω0, also after `dataclasses.replace`.
            To give another cell this one's, pass `float(cell.adaptation_time)`.
        motility_noise: D_m, in rad²/s. The frame turns at random, so that without steering
            ⟨h(0) · h(t)⟩ = exp(−2 D_m t). A flat cell turns in its plane alone, by an angle of
            variance 2 D_m t. It acts also in a simulation with `noise=False`.
        delay: in s, at most 10. κ and τ follow ρ(a − 1) as it was that long ago; before the start
            it was 0. The default step divides it.
        response_sign: 1, or −1 to reverse Eq. 4: a high output then bends the path more and twists
            it less. That undoes a delay of half a turn. A `Pathway` has its own sign instead.

    Example:
        >>> print(f"{cn.Cell(speed=100).period:.2f} s")
        0.67 s
    """

    speed: float = 200.0
    curvature: float = 0.065
    torsion: float = 0.067
    binding_constant: float = 7.0
    threshold: float = 10.0
    adaptation_time: float = None  # type: ignore[assignment]  # a float once constructed
    motility_noise: float = 0.0
    delay: float = 0.0
    response_sign: int = 1

    def __post_init__(self) -> None:
        checks.attribute(self, "speed", "µm/s", above=0)
        checks.attribute(self, "curvature", "1/µm", above=0)
        checks.attribute(self, "torsion", "1/µm")
        checks.attribute(self, "binding_constant", "1/(pM s)", above=0)
        checks.attribute(self, "threshold", "pM", above=0)
        checks.attribute(self, "motility_noise", "rad²/s", at_least=0)
        checks.attribute(self, "delay", "s", at_least=0, at_most=MAX_DELAY)
        if checks.number("response_sign", self.response_sign, "1 or −1") not in (1, -1):
            raise ValueError(f"response_sign must be 1 or −1, got {self.response_sign:g}")
        object.__setattr__(self, "response_sign", int(self.response_sign))
        if self.adaptation_time is None or isinstance(self.adaptation_time, _Derived):
            object.__setattr__(self, "adaptation_time", _Derived(1 / self.frequency))
        else:
            checks.attribute(self, "adaptation_time", "s", above=0)

    @property
    def is_flat(self) -> bool:
        """Whether it has no torsion, and so swims a circle."""
        return self.torsion == 0

    @property
    def wavenumber(self) -> float:
        """k0 = √(κ0² + τ0²), in 1/µm, is the angle turned per length swum."""
        return math.sqrt(self.curvature * self.curvature + self.torsion * self.torsion)

    @property
    def frequency(self) -> float:
        """Ω0 = v k0, in rad/s."""
        return self.speed * self.wavenumber

    @property
    def period(self) -> float:
        """T = 2π / Ω0, in s."""
        return 2 * math.pi / self.frequency

    @property
    def radius(self) -> float:
        """r0 = κ0 / k0², in µm."""
        return self.curvature / self.wavenumber / self.wavenumber

    @property
    def pitch(self) -> float:
        """2π h0 with h0 = abs(τ0) / k0², in µm, is the advance in one turn."""
        return self.centerline_speed * self.period

    @property
    def centerline_speed(self) -> float:
        """u = Ω0 h0, in µm/s."""
        return self.speed * abs(self.torsion) / self.wavenumber

    @property
    def geometric_factor(self) -> float:
        """ε = 2π κ0 abs(τ0) / k0², dimensionless."""
        return 2 * math.pi * self.radius * abs(self.torsion)


def check_advancing(cell: Cell, what: str | None = None) -> None:
    """Refuse a flat cell for `what` needs a helix. By default that is the function called."""
    checks.instance("cell", cell, Cell, "cn.Cell()")
    if cell.is_flat:
        raise ValueError(
            f"{what or checks.called_function() + '()'} needs a helix that advances, but a cell "
            "with a torsion (1/µm) of 0 is flat, and circles on the spot. For it, use simulate "
            "without angle and heading, and with any strategy but a GainTable; or circle_drift"
        )
