"""The arguments of a simulation, checked once into one frozen object."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.model.cell import Cell, check_advancing
from chemonotes.model.controller import FunctionStrategy
from chemonotes.model.description import check_strategy, describe
from chemonotes.model.escape import MAX_TIME, checked_escape
from chemonotes.model.fields import Field, TableField, distance_from_target
from chemonotes.model.grids.field import GridField
from chemonotes.model.pathway import Pathway
from chemonotes.model.strategies import GainTable, Strategy
from chemonotes.simulation.arguments import MAX_PATHS, check_any_pair
from chemonotes.simulation.kernel import SERIES, SHAPE
from chemonotes.simulation.profile import Profile, tabulate
from chemonotes.simulation.starts import Starts
from chemonotes.simulation.step import Scent, check_step, default_step
from chemonotes.version import __version__


@dataclass(frozen=True, eq=False)
class Settings:
    """All that decides the paths: the arguments of `simulate`, and what follows from them."""

    cell: Cell
    field: Field
    strategy: Strategy
    distance: ArrayLike | None = None
    _: KW_ONLY
    start: ArrayLike | None = None
    angle: ArrayLike | None = None
    n: int | None = None
    noise: bool = True
    max_time: float = MAX_TIME
    escape_distance: float | None = None
    dt: float | None = None
    seed: int
    record_every: float | None = None
    record: str | Sequence[str] | None = None
    heading: ArrayLike | None = None
    start_time: ArrayLike | None = None

    starts: Starts = dataclasses.field(init=False)
    series: tuple[str, ...] = dataclasses.field(init=False)  # the names of what is recorded
    escape: float = dataclasses.field(init=False)  # the escape distance that is used, in µm
    scent: Scent = dataclasses.field(init=False)
    step: float = dataclasses.field(init=False)  # the dt that is used, in s

    def __post_init__(self) -> None:
        check_any_pair(self.cell, self.field)
        check_strategy(self.strategy)
        if isinstance(self.strategy, Pathway) and self.cell.response_sign != 1:
            raise ValueError(
                "response_sign of −1 reverses Eq. 4, whose place a Pathway takes. Leave it out of "
                "the Cell, and give the pathway a parameter for its sign"
            )
        if isinstance(self.strategy, GainTable):
            check_advancing(self.cell, f"strategy: a {type(self.strategy).__name__}")
        for name in ("angle", "heading"):
            if getattr(self, name) is not None:
                check_advancing(self.cell, f"{name}, which aims the axis,")
        if not isinstance(self.noise, bool | np.bool_):
            raise ValueError(f"noise must be True or False, got {self.noise!r}")
        checks.attribute(self, "max_time", "s", above=0)
        if self.record_every is not None:
            checks.attribute(self, "record_every", "s", above=0, at_most=self.max_time)
        wanders = self.cell.motility_noise > 0 or isinstance(self.strategy, Pathway)
        given = self.escape_distance
        self._set(escape=checked_escape(self.cell, self.field, given, self.max_time, wanders))
        self._set(series=self._checked_series())
        self._set(starts=self._checked_starts())
        self._set(scent=self._checked_scent())
        self._set(step=self._checked_step())

    @property
    def record_steps(self) -> int:
        """The steps from one sample to the next, or 0 if nothing is recorded."""
        return round((self.record_every or 0) / self.step)

    def attributes(self) -> dict[str, Any]:
        """The settings as numbers and text, which a result keeps.

        An argument that is not named here is kept as it was given. If it is None it is left out,
        so a new one changes no file and no checkpoint of a run that does not use it.
        """
        kept = {name: getattr(self, name) for name in ARGUMENTS} | {
            "escape_distance": self.escape,
            "cell": describe(self.cell),
            "field": self._describe_field(),
            "strategy": describe(self.strategy),
            "distance": _scalar_or_note("distance", self.distance, "µm"),
            "start": None if self.start is None else "per path",
            "heading": None if self.heading is None else "per path",
            "start_time": None if self.start_time is None else "per path",
            "angle": _scalar_or_note("angle", self.angle, "rad", "isotropic"),
            "n": len(self.starts.distance),
            "noise": int(self.noise),
            "dt": self.step,
            "record_every": self.record_steps * self.step if self.series else None,
            "record": " ".join(self.series) or None,
            "chemonotes_version": __version__,
        }
        return {name: value for name, value in kept.items() if value is not None}

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _checked_series(self) -> tuple[str, ...]:
        if self.record_every is None:
            if self.record is not None:
                raise ValueError("record needs record_every (s), the time between two samples")
            return ()
        is_pathway = isinstance(self.strategy, Pathway)
        offered = [name for name in SERIES if name != "gain" or not is_pathway]
        if isinstance(self.strategy, FunctionStrategy) and self.strategy.memory:
            offered.append("memory")
        if self.record is None:
            return tuple(name for name in offered if is_pathway or name not in SHAPE)
        names = [self.record] if isinstance(self.record, str) else self.record
        if not names or set(names) - set(offered):
            raise ValueError(f"record must name some of {offered}, got {self.record!r}")
        return tuple(name for name in offered if name in names)

    def _checked_starts(self) -> Starts:
        if self.start is None and self.distance is not None:
            name, positions = "distance", None
            distances = checks.array("distance", self.distance, "µm", above=0)
        elif self.distance is None and self.start is not None:
            name, positions = "start", checks.array("start", self.start, "µm")
            if self.cell.is_flat and positions.shape[-1:] == (2,):
                positions = np.insert(positions, 2, 0, axis=-1)
            positions = _checked_vectors("start", positions, "µm")
            distances = distance_from_target(positions, self.field.geometry)
        else:
            raise TypeError("give either distance (µm) or start (µm), to say where cells begin")
        if isinstance(self.field, GridField):
            self.field.check_starts(distances, positions, self.cell.is_flat)
        _require_between(name, distances, self.field.radius, self.escape)
        if self.heading is not None and (self.start is None or self.angle is not None):
            raise TypeError("heading needs start (µm), and takes the place of angle (rad)")
        angles = None if self.angle is None else _checked_angles(self.angle)
        headings = None if self.heading is None else _checked_headings(self.heading)
        times = None
        if self.start_time is not None:
            times = checks.array(
                "start_time", self.start_time, "s", at_least=0, at_most=self.max_time
            )
        given = {f"{name} (µm)": distances, "angle (rad)": angles, "start_time (s)": times}
        given["heading (any length)"] = None if headings is None else headings[..., 0]
        count = _path_count(self.n, given)

        def each(values: Floats | None, *shape: int) -> Any:
            return None if values is None else np.broadcast_to(values, (count, *shape))

        return Starts(
            each(distances), each(angles), each(positions, 3), each(headings, 3), each(times)
        )

    def _checked_scent(self) -> Scent:
        if not self.field.is_radial:  # `checked_escape` has refused all that the kernel lacks
            cast(Any, self.field).check_search(self.max_time)
            return cast(Scent, self.field)
        swum = self.cell.speed * self.max_time + self.cell.radius
        nearest = max(self.starts.distance.min() - swum, self.field.radius)
        farthest = min(self.starts.distance.max() + swum, self.escape)
        return tabulate(self.cell, self.field, self.escape, (nearest, farthest))

    def _checked_step(self) -> float:
        longest = self.record_every or self.max_time
        dt = self.dt
        if dt is None:
            gain = self.strategy.largest_gain
            dt = default_step(self.cell, self.field, self.scent, gain, self.noise, longest)
        dt = checks.number("dt", dt, "s", above=0, at_most=longest)
        check_step(self.cell, self.scent, dt, self.max_time)
        return dt

    def _describe_field(self) -> str:
        try:
            return describe(self.field)
        except TypeError:  # its code is not stored, but the kernel saw only these samples of it
            if not isinstance(self.scent, Profile):
                raise
            _, nodes, values, _ = self.scent
            return describe(TableField(nodes, values, self.field.radius, self.field.geometry))


ARGUMENTS = [each.name for each in dataclasses.fields(Settings) if each.init]


def _checked_vectors(name: str, given: ArrayLike, unit: str) -> Floats:
    vectors = checks.array(name, given, unit)
    if vectors.shape[-1:] != (3,) or vectors.ndim > 2 or not vectors.size:
        raise ValueError(
            f"{name} ({unit}) must be x, y and z, or one such row a path, got shape {vectors.shape}"
        )
    return vectors


def _checked_headings(heading: ArrayLike) -> Floats:
    headings = _checked_vectors("heading", heading, "any length")
    largest = abs(headings).max(axis=-1)
    if ((largest < 1e-100) | (largest > 1e100)).any():
        raise ValueError("heading (any length) must have a direction, but a row is 0 or huge")
    return headings


def _require_between(name: str, distances: Floats, radius: float, escape: float) -> None:
    if (distances < radius).any():
        raise ValueError(
            f"{name} (µm) puts a cell at R = {distances.min():g}, inside the target, whose radius "
            f"is {radius:g} µm"
        )
    if (distances > escape).any():
        raise ValueError(
            f"{name} (µm) puts a cell at R = {distances.max():g}, beyond the escape_distance, "
            f"{escape:g} µm"
        )


def _checked_angles(angle: ArrayLike) -> Floats:
    # float32 rounds π upwards, and a recorded angle should be fit to start from.
    angles = checks.array("angle", angle, "rad", at_least=0, at_most=float(np.float32(math.pi)))
    return np.minimum(angles, math.pi)


def _path_count(n: int | None, starts: dict[str, Floats | None]) -> int:
    """The one length on which `n` and all arrays among `starts` agree."""
    lengths = {} if n is None else {"n (paths)": checks.integer("n", n, "paths", 1, MAX_PATHS)}
    for name, values in starts.items():
        if values is None or values.ndim == 0:
            continue
        if values.ndim > 1 or values.size == 0:
            raise ValueError(f"{name} must be one number or one a path, got shape {values.shape}")
        lengths[name] = len(values)
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name}: {length}" for name, length in lengths.items())
        raise ValueError(f"these must agree in length, but are {found}")
    return max(lengths.values(), default=1)


def _scalar_or_note(name: str, values: Any, unit: str, absent: str | None = None) -> Any:
    if values is None:
        return absent
    values = checks.floats(name, values, unit)
    return "per path" if values.ndim else float(values)
