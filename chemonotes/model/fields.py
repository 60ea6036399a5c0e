"""What every field can tell, and the fields that depend on one distance alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from chemonotes import checks
from chemonotes.checks import Floats

MOLECULES_PER_CUBIC_MICRON = 6.02214076e-4  # in a solution of 1 pM

# The coordinates that count towards the distance from the origin, the z axis, the plane x = 0.
GEOMETRIES = {"point": (1.0, 1.0, 1.0), "line": (1.0, 1.0, 0.0), "plane": (1.0, 0.0, 0.0)}


class Field:
    """A concentration in space and time, around a target.

    The target is everything within `radius` (µm) of a point, a line or a plane, as `geometry`
    says. The point is the origin, the line is the z axis, and the plane is x = 0, with the cells
    at x > 0. Every field answers `concentration_at`.

    A radial field is frozen, and depends only on the distance R from that point, line or plane.
    It defines the method `concentration`, which gives c(R) in pM at distances in µm, and the rest
    follows. The closed forms, the range and the decision process need such a field.
    `FlashField` and `GridField` are not radial.
    """

    geometry: str
    radius: float
    concentration: Callable[[ArrayLike], Floats]

    @property
    def is_radial(self) -> bool:
        """Whether it has a `concentration` and a `gradient`."""
        return hasattr(self, "concentration")

    def gradient(self, distance: ArrayLike) -> Floats:
        """−dc/dR in pM/µm: positive where the concentration rises towards the target."""
        check_radial(self, "cn.EggField()")
        distance = _microns(distance)
        step = 1e-5 * np.maximum(distance, 1e-3)
        floor = np.where(distance >= self.radius, self.radius, 0)  # a profile may end at the target
        nearer, farther = np.maximum(distance - step, floor), distance + step
        return (self.concentration(nearer) - self.concentration(farther)) / (farther - nearer)

    def concentration_at(self, position: ArrayLike, time: ArrayLike = 0.0) -> Floats:
        """c in pM at positions (µm, with x, y and z along the last axis) and times (s).

        The two broadcast. It is NaN at a position that is NaN, or where the field is undefined.
        """
        position, _ = places_and_times(position, time)
        distance = distance_from_target(position, self.geometry)
        return np.where(np.isnan(distance), np.nan, self.concentration(distance))

    def contains(self, positions: Floats) -> NDArray[np.bool_]:
        """Whether a cell can swim at each position (µm, along the last axis)."""
        return np.full(np.shape(positions)[:-1], True)


def _microns(distance: ArrayLike) -> Floats:
    return checks.floats("distance", distance, "µm")


def places_and_times(position: ArrayLike, time: ArrayLike) -> tuple[Floats, Floats]:
    """Positions (µm) and times (s) as floats, broadcast to one time for each position."""
    position, time = checks.floats("position", position, "µm"), checks.floats("time", time, "s")
    if position.shape[-1:] != (3,):
        raise ValueError(
            f"position (µm) must have x, y and z along its last axis, got shape {position.shape}"
        )
    shape = np.broadcast_shapes(position.shape[:-1], time.shape)
    return np.broadcast_to(position, (*shape, 3)), np.broadcast_to(time, shape)


def distance_from_target(positions: Floats, geometry: str) -> Floats:
    """R in µm, from the target's center. As in the kernel, a plane's keeps its sign."""
    x, y, z = np.moveaxis(positions * GEOMETRIES[geometry], -1, 0)
    return np.asarray(x if geometry == "plane" else np.sqrt(x * x + y * y + z * z))


def spaced_distances(nearest: float, farthest: float) -> Floats:
    """Distances in µm that grow by 0.5 % each, with the same bits on every processor."""
    nearest = max(nearest, 0.01)
    count = math.ceil(math.log(max(farthest / nearest, 2)) / math.log(1.005)) + 1
    return nearest * np.cumprod([1.0] + [1.005] * count)


@dataclass(frozen=True)
class EggField(Field):
    """The cloud of an egg that has released its content at a constant rate Q.

    c(R) = Q / (4π D_c R) · erfc(R / √(4 D_c t_r)), with Q = content / t_r. That is in
    molecules/µm³, and is returned in pM, with the `background` on top.

    Attributes:
        radius: of the egg, in µm.
        content: the number of molecules released.
        diffusivity: D_c, in µm²/s.
        release_time: t_r, in s.
        background: a uniform scent in pM, as from other eggs. It has its shot noise too.

    Example:
        >>> print(f"{cn.EggField().concentration(3000):.0f} pM")
        19 pM
    """

    radius: float = 100.0
    content: float = 1.65e10
    diffusivity: float = 239.0
    release_time: float = 3600.0
    background: float = 0.0
    geometry = "point"

    def __post_init__(self) -> None:
        checks.attribute(self, "radius", "µm", above=0)
        checks.attribute(self, "content", "molecules", at_least=0)
        checks.attribute(self, "diffusivity", "µm²/s", above=0)
        checks.attribute(self, "release_time", "s", above=0)
        checks.attribute(self, "background", "pM", at_least=0)

    @property
    def diffusion_length(self) -> float:
        """√(4 D_c t_r), in µm."""
        return math.sqrt(4 * self.diffusivity * self.release_time)

    @property
    def _strength(self) -> float:
        rate = self.content / self.release_time
        return rate / (4 * math.pi * self.diffusivity * MOLECULES_PER_CUBIC_MICRON)

    def _cloud(self, distance: Floats) -> Floats:
        return self._strength / distance * scipy.special.erfc(distance / self.diffusion_length)

    def concentration(self, distance: ArrayLike) -> Floats:
        return self.background + self._cloud(_microns(distance))

    def gradient(self, distance: ArrayLike) -> Floats:
        distance = _microns(distance)
        length = self.diffusion_length
        front = 2 / (math.sqrt(math.pi) * length) * np.exp(-((distance / length) ** 2))
        return (self._cloud(distance) + self._strength * front) / distance


@dataclass(frozen=True)
class LinearField(Field):
    """c(R) = peak − slope · R, at the distance R = x from a plane. Uniform if `slope` is 0.

    Attributes:
        peak: the concentration at the plane, in pM.
        slope: the rise towards the plane, in pM/µm.
        radius: a cell has found the target once x is at most this, in µm.
    """

    peak: float
    slope: float = 0.0
    radius: float = 0.0
    geometry = "plane"

    def __post_init__(self) -> None:
        checks.attribute(self, "peak", "pM", at_least=0)
        checks.attribute(self, "slope", "pM/µm")
        checks.attribute(self, "radius", "µm", at_least=0)

    def concentration(self, distance: ArrayLike) -> Floats:
        return self.peak - self.slope * _microns(distance)

    def gradient(self, distance: ArrayLike) -> Floats:
        return np.full(_microns(distance).shape, self.slope)


@dataclass(frozen=True)
class CylindricalField(Field):
    """c(R) = background + peak · exp(−R² / 2 width²), at the distance R from the z axis.

    Attributes:
        peak: in pM.
        width: in µm.
        radius: of the target around the axis, in µm. With 0 there is nothing to find.
        background: in pM.
    """

    peak: float
    width: float
    radius: float = 0.0
    background: float = 0.0
    geometry = "line"

    def __post_init__(self) -> None:
        checks.attribute(self, "peak", "pM", at_least=0)
        checks.attribute(self, "width", "µm", above=0)
        checks.attribute(self, "radius", "µm", at_least=0)
        checks.attribute(self, "background", "pM", at_least=0)

    def _bump(self, distance: ArrayLike) -> Floats:
        return self.peak * np.exp(-0.5 * (_microns(distance) / self.width) ** 2)

    def concentration(self, distance: ArrayLike) -> Floats:
        return self.background + self._bump(distance)

    def gradient(self, distance: ArrayLike) -> Floats:
        return self._bump(distance) * _microns(distance) / self.width**2


def check_radial(field: object, example: str) -> None:
    """Refuse anything but a radial `Field`, for a function that needs c(R)."""
    checks.instance("field", field, Field, example)
    if not cast(Field, field).is_radial:
        raise TypeError(
            f"{checks.called_function()}() needs a field that depends on the distance alone, such "
            f"as {example}, and no {type(field).__name__}. On a grid you can use simulate, "
            "success_curve, encounter_volume or concentration_at. Of a FlashField, pass its "
            "snapshot at(time)"
        )


def check_point(field: Field) -> None:
    """Refuse a line or a plane, for a function that integrates over all starts."""
    if field.geometry != "point":
        called = checks.called_function()
        raise ValueError(f"field must surround a point for {called}(), not a {field.geometry}")


def check_field(owner: Field) -> None:
    """Check the radius and the geometry, which a user's subclass may lack."""
    for name, example in {"radius": "100.0", "geometry": '"point"'}.items():
        if not hasattr(owner, name):
            raise TypeError(
                f"the field {type(owner).__name__} has no {name}. Set it in the class, as in "
                f"{name} = {example}, or use cn.FunctionField(profile, radius, geometry)"
            )
    if checks.number("radius", owner.radius, "µm", at_least=0) != owner.radius:
        raise TypeError("the radius of a subclass of Field must be a plain number, in µm")
    if owner.geometry not in GEOMETRIES:
        raise ValueError(f"geometry must be one of {list(GEOMETRIES)}, got {owner.geometry!r}")


def _check_target(owner: Field) -> None:
    checks.attribute(owner, "radius", "µm", at_least=0)
    check_field(owner)


@dataclass(frozen=True)
class FunctionField(Field):
    """Your own profile, as a function.

    Attributes:
        profile: maps distances in µm to concentrations in pM. It may take arrays or one number.
        radius: of the target, in µm.
        geometry: "point", "line" or "plane".
    """

    profile: Callable[[Any], ArrayLike]
    radius: float = 100.0
    geometry: str = "point"

    def __post_init__(self) -> None:
        if not callable(self.profile):
            raise ValueError("profile must be a function from distance (µm) to concentration (pM)")
        _check_target(self)

    def concentration(self, distance: ArrayLike) -> Floats:
        def profile(distance: Any) -> Floats:
            return checks.floats("the profile's value", self.profile(distance), "pM")

        distance = _microns(distance).copy()
        try:
            values = profile(distance)
        except (TypeError, ValueError):  # written for one number, with `math` or an `if`
            values = np.vectorize(profile, otypes=[float])(distance)
        if values.shape not in ((), distance.shape):
            raise ValueError("profile must return one concentration (pM) for each distance (µm)")
        return np.broadcast_to(values, distance.shape).copy()


@dataclass(frozen=True)
class TableField(Field):
    """Your own profile, as a table. It is undefined (NaN) outside the table's range.

    Between rows it is a monotone cubic (PCHIP), which has a gradient and never overshoots.

    Attributes:
        distances: increasing, in µm.
        concentrations: in pM, one for each distance.
        radius: of the target, in µm.
        geometry: "point", "line" or "plane".
    """

    distances: ArrayLike = field(repr=False)
    concentrations: ArrayLike = field(repr=False)
    radius: float = 100.0
    geometry: str = "point"

    def __post_init__(self) -> None:
        distances = checks.increasing("distances", self.distances, "µm", 2, at_least=0)
        concentrations = checks.array("concentrations", self.concentrations, "pM", at_least=0)
        if concentrations.shape != distances.shape:
            raise ValueError(
                f"distances (µm) and concentrations (pM) differ in length: "
                f"{distances.size} and {concentrations.size}"
            )
        object.__setattr__(self, "distances", tuple(distances.tolist()))
        object.__setattr__(self, "concentrations", tuple(concentrations.tolist()))
        _check_target(self)

    @cached_property
    def _curve(self) -> Any:
        with np.errstate(over="ignore"):  # PCHIP divides by slopes, which underflow in a far tail
            return scipy.interpolate.PchipInterpolator(
                self.distances, self.concentrations, extrapolate=False
            )

    def concentration(self, distance: ArrayLike) -> Floats:
        return np.maximum(self._curve(_microns(distance)), 0)  # rounding can dip below a row of 0

    def gradient(self, distance: ArrayLike) -> Floats:
        return -self._curve(_microns(distance), nu=1)
