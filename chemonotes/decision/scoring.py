"""What a search maximizes: the chemotactic range, or a score of the user's choice."""

import math
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from chemonotes import checks
from chemonotes.decision.rules import origin_from
from chemonotes.intervals import Estimate
from chemonotes.model.cell import Cell
from chemonotes.model.description import describe
from chemonotes.model.elementary import rounded
from chemonotes.model.escape import MAX_TIME, checked_escape
from chemonotes.model.fields import Field
from chemonotes.model.strategies import ConstantGain, Strategy
from chemonotes.simulation.arguments import SearchOptions, check_any_pair
from chemonotes.simulation.estimates import chemotactic_range
from chemonotes.simulation.execution.checkpoints import subfolder
from chemonotes.simulation.settings import Settings
from chemonotes.version import __version__

Score = Callable[..., Estimate | float]

# Scores are rounded, so that their last bit decides no ranking.
_RANGE_DECIMALS = 3
_SCORE_DIGITS = 7
_UNITS = {"max_time": "s", "dt": "s", "escape_distance": "µm"}


@dataclass
class Scorer:
    """Scores one candidate after another. Each gets a checkpoint of its own, `kind`_0 and so on.

    Poor candidates have few arrivals, and warnings about those would bury the rest. So only the
    warnings about the best one are shown, by `warn`.
    """

    cell: Cell
    field: Field
    score: Score | None
    n: int
    options: SearchOptions
    kind: str
    trials: int = 0
    best: float = -math.inf
    doubts: tuple[warnings.WarningMessage, ...] = ()

    def __post_init__(self) -> None:
        check_any_pair(self.cell, self.field)
        if self.score is chemotactic_range:
            self.score = None
        if self.score is not None and not callable(self.score):
            raise TypeError(
                f"score must be a function, such as cn.encounter_volume; got {self.score!r:.60}"
            )
        if self.score is None and not self.field.is_radial:
            raise TypeError(
                f"{checks.called_function()}() tunes for the range, which needs a radial field and "
                f"no {type(self.field).__name__}. Pass score=cn.encounter_volume, or a function "
                "of your own"
            )

    def __call__(self, strategy: Strategy, seed: int) -> float:
        options: Any = dict(self.options)
        if folder := options.pop("checkpoint", None):
            options["checkpoint"] = subfolder(folder, self.kind, self.trials)
        self.trials += 1
        with warnings.catch_warnings(record=True, action="always") as caught:
            value = self._measure(strategy, seed, options)
        if value > self.best:
            self.best, self.doubts = value, tuple(caught)
        return value

    def _measure(self, strategy: Strategy, seed: int, options: Any) -> float:
        call = self.cell, self.field, strategy, self.n, seed
        if self.score is None:
            return round(chemotactic_range(*call, **options).value, _RANGE_DECIMALS)
        result = self.score(*call, **options)
        value = result.value if isinstance(result, Estimate) else result
        return rounded(checks.number("the score", value, "any unit"), _SCORE_DIGITS)

    def require_a_difference(self, scores: Iterable[Iterable[float]]) -> None:
        """Refuse a search in which no group of `scores`, each from one seed, tells a better one."""
        if all(len(set(group)) == 1 for group in scores):
            raise ValueError(
                f"all {self.trials} candidates scored alike, {self.best:g} at best, so there is "
                "nothing to tune. If no cell arrives, raise n or max_time, or start from a "
                "strategy that works. Check also that what is tuned has an effect"
            )

    def warn(self) -> None:
        """Repeat the warnings about the best candidate."""
        for message, category in {(str(x.message), x.category): 0 for x in self.doubts}:
            checks.warn(message, category)

    def origin(self, seed: int) -> dict[str, Any]:
        """The settings for the `origin` of a result."""
        physics: Any = {
            name: checks.in_unit(name, value, _UNITS.get(name, ""))
            for name, value in self.options.items()
            if name not in ("executor", "checkpoint") and value is not None
        }
        if self.score is None:
            blind = self.cell, self.field, ConstantGain(0), self.field.radius or 1
            given, max_time = physics.get("escape_distance"), physics.get("max_time", MAX_TIME)
            physics["escape_distance"] = checked_escape(self.cell, self.field, given, max_time)
            origin = origin_from(Settings(*blind, seed=seed, **physics).attributes())
        else:
            origin = {"cell": describe(self.cell), "seed": seed, "chemonotes_version": __version__}
            origin["score"] = getattr(self.score, "__name__", type(self.score).__name__)
            with suppress(TypeError):  # the field is a user's code
                origin["field"] = describe(self.field)
        return origin | {k: x for k, x in physics.items() if k not in origin} | {"n": self.n}
