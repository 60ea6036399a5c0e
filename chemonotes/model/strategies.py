"""Strategies: how a cell chooses its gain ρ."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chemonotes import checks
from chemonotes.checks import Floats

MAX_GAIN = 1e6


@dataclass(frozen=True)
class Strategy(ABC):
    """What all strategies share. For your own, write a `Controller` or a `Pathway`.

    Attributes:
        trigger_time: η in s, the memory of the trigger variable, η dq/dt = a − q.
            Every cell carries q, but a constant gain and a table do not act on it.
    """

    trigger_time: float = field(default=1.5, kw_only=True)

    def __post_init__(self) -> None:
        checks.attribute(self, "trigger_time", "s", above=0)

    @property
    @abstractmethod
    def largest_gain(self) -> float:
        """The largest ρ that this strategy can choose."""


@dataclass(frozen=True)
class ConstantGain(Strategy):
    """Always the same gain ρ (dimensionless). With 0 the cell does not steer."""

    gain: float

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.attribute(self, "gain", "dimensionless", at_least=0, at_most=MAX_GAIN)

    @property
    def largest_gain(self) -> float:
        return self.gain


@dataclass(frozen=True)
class GainTable(Strategy):
    """A gain for each bin of distance R and angle Ψ: a cell that is told where it is.

    Outside the table the nearest bin holds.

    Attributes:
        distance_edges: m + 1 increasing edges, in µm.
        angle_edges: k + 1 increasing edges from 0 to π, in rad.
        gains: m rows of k gains.
        decision_interval: the time for which a choice holds, in s, rounded to whole steps.
            With 0 the cell chooses anew at every step.
    """

    distance_edges: ArrayLike = field(repr=False)
    angle_edges: ArrayLike = field(repr=False)
    gains: ArrayLike = field(repr=False)
    decision_interval: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.attribute(self, "decision_interval", "s", at_least=0)
        distances = checks.increasing("distance_edges", self.distance_edges, "µm", 2, at_least=0)
        angles = checks.increasing(
            "angle_edges", self.angle_edges, "rad", 2, at_least=0, at_most=math.pi
        )
        gains = checks.array("gains", self.gains, "dimensionless", at_least=0, at_most=MAX_GAIN)
        if gains.shape != (shape := (len(distances) - 1, len(angles) - 1)):
            raise ValueError(
                f"gains (dimensionless) must have one entry a bin, shape {shape}, got {gains.shape}"
            )
        object.__setattr__(self, "distance_edges", tuple(distances.tolist()))
        object.__setattr__(self, "angle_edges", tuple(angles.tolist()))
        object.__setattr__(self, "gains", tuple(map(tuple, gains.tolist())))

    @property
    def largest_gain(self) -> float:
        return float(np.max(np.asarray(self.gains)))


@dataclass(frozen=True)
class TriggerRule(Strategy):
    """High gain while q < Θ(p), low gain otherwise: a rule that a cell can follow by itself.

    Θ is linear between its knots and constant outside them.

    Attributes:
        sensitivities: the knots' p, increasing, in s.
        thresholds: Θ at each knot, dimensionless.
        low_gain: ρ while q ≥ Θ(p).
        high_gain: ρ while q < Θ(p).
        max_sensitivity: beyond this p, in s, the gain is always low. None sets no such limit.
        origin: for a rule that was fitted or searched for, the parameters and the seed of that.
    """

    sensitivities: ArrayLike
    thresholds: ArrayLike
    low_gain: float = 1.0
    high_gain: float = 10.0
    max_sensitivity: float | None = None
    origin: dict[str, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("low_gain", "high_gain"):
            checks.attribute(self, name, "dimensionless", at_least=0, at_most=MAX_GAIN)
        if self.max_sensitivity is not None:
            checks.attribute(self, "max_sensitivity", "s", above=0)
        knots = checks.increasing("sensitivities", self.sensitivities, "s", 1, at_least=0)
        thresholds = checks.array("thresholds", self.thresholds, "dimensionless")
        if thresholds.shape != knots.shape:
            raise ValueError(
                f"sensitivities (s) and thresholds (dimensionless) must be sequences of equal "
                f"length, got shapes {knots.shape} and {thresholds.shape}"
            )
        object.__setattr__(self, "sensitivities", tuple(knots.tolist()))
        object.__setattr__(self, "thresholds", tuple(thresholds.tolist()))

    @property
    def largest_gain(self) -> float:
        return max(self.low_gain, self.high_gain)

    def boundary(self, sensitivity: ArrayLike) -> Floats:
        """Θ(p) at sensitivities in s. It is −∞ beyond `max_sensitivity`."""
        p = checks.floats("sensitivity", sensitivity, "s")
        line = np.interp(p, np.asarray(self.sensitivities), np.asarray(self.thresholds))
        return np.where(p <= (self.max_sensitivity or math.inf), line, -math.inf)
