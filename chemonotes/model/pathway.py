"""A cell of your own: a plain function from the molecules that it counts to its path's shape."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.model.controller import Controller, FunctionStrategy, check_signature
from chemonotes.model.snapshot import Text, text_of


@dataclass(frozen=True, repr=False)
class Pathway(FunctionStrategy):
    """A signaling pathway that takes the place of Eq. 4. It is compiled at its first use.

    Attributes:
        function: `function(senses, memory, parameters)` returns `(bend, twist), memory`. It runs
            once a step, and the step then has the curvature bend κ0 and the torsion twist τ0.
            Both may be 0 or negative. The cell's `delay` comes on top.
        parameters: at most 64 named numbers. Changing them compiles nothing.
        memory: the first values of at most 64 numbers, which the function hands from step to step.
        rest: if given, `rest(rate, parameters)` returns the first memory instead: that of a cell
            which is used to the mean binding rate at its start, in 1/s. The rate can be 0.
        origin: for a tuned pathway, the setting and the seed of the search.
    """

    rest: Callable | Text | None = None

    noun: ClassVar[str] = "pathway"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rest is not None:
            check_signature("rest", self.rest, "function", ("rate", "parameters"))

    @property
    def largest_gain(self) -> float:
        """A pathway has no gain. It gets the default step of a default controller."""
        return Controller.largest_gain

    @property
    def functions(self) -> dict[str, Callable | Text]:
        return super().functions | ({} if self.rest is None else {"rest": self.rest})

    def attach(self, function: Callable, rest: Callable | None = None) -> Self:
        """Give a loaded pathway its function back, and `rest` if it has one. Others are refused."""
        if (rest is None) != (self.rest is None):
            has = "was stored with one" if rest is None else "has none"
            raise ValueError(f"rest: the pathway {self.name} {has}. See `.source`")
        return self._checked(replace(self, function=function, rest=rest))

    def first_memory(self, rates: Floats) -> Floats:
        if self.rest is None or isinstance(self.rest, Text):
            return super().first_memory(rates)
        distinct, index = np.unique(rates, return_inverse=True)
        parameters = self.parameter_tuple
        name = f"the memory that rest, {text_of(self.rest).name}, returns"
        rows = []
        for rate in distinct.tolist():
            try:
                rows.append(self.rest(rate, parameters))
            except (ArithmeticError, ValueError) as error:
                raise ValueError(
                    f"rest of the pathway {self.name} fails at a rate of {rate:g} /s: {error}"
                ) from error
        memory = checks.array(name, rows, "any unit")
        if memory.shape[1:] != (len(self.memory),):
            raise ValueError(
                f"{name} must be a tuple as long as the pathway's memory={self.memory}, "
                f"got {rows[0]!r:.60}"
            )
        return memory[index]
