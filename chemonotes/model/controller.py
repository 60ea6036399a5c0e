"""A strategy of your own: a plain function from what a cell senses to its gain."""

import inspect
import keyword
from collections import namedtuple
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any, ClassVar, NamedTuple, Self, cast

import numpy as np

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.model.snapshot import Text, text_of
from chemonotes.model.strategies import MAX_GAIN, Strategy

MAX_MEMORY = 64  # numbers
MAX_PARAMETERS = 64


class Senses(NamedTuple):
    """All that a cell knows at the end of a step. The defaults are for trying a function by hand.

    Attributes:
        a: the signaling output, dimensionless. It rests at 1. A pathway gets the step's mean.
        p: the sensitivity, in s.
        q: the trigger variable, dimensionless: `a`, averaged over the strategy's `trigger_time`.
        count: the molecules bound in this step. Without noise it is their mean.
        gain: the cell's last choice, dimensionless. Before the first, and in a pathway, 0.
        dt: the length of a step, in s.
    """

    a: float = 1.0
    p: float = 0.005
    q: float = 1.0
    count: float = 0.0  # type: ignore[assignment]  # it hides a method of tuples
    gain: float = 0.0
    dt: float = 0.005


@cache
def parameter_type(names: tuple[str, ...]) -> Any:
    """The named tuple in which a function gets its parameters."""
    return namedtuple("Parameters", names)


@dataclass(frozen=True, repr=False)
class FunctionStrategy(Strategy):
    """What a `Controller` and a `Pathway` share. They differ in what their function answers."""

    function: Callable | Text
    parameters: Mapping[str, float] = field(default_factory=dict, hash=False)
    memory: Sequence[float] = ()
    origin: dict[str, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    noun: ClassVar[str]  # for messages

    def __post_init__(self) -> None:
        super().__post_init__()
        check_signature("function", self.function, self.noun, ("senses", "memory", "parameters"))
        object.__setattr__(self, "parameters", _checked_parameters(self.parameters))
        object.__setattr__(self, "memory", _checked_memory(self.memory))

    def __repr__(self) -> str:
        stored = isinstance(self.function, Text)
        hint = " (not attached: read `.source`, then call `.attach(function)`)" if stored else ""
        names = [each.name for each in fields(self) if each.init][2:] + ["trigger_time"]
        shown = {name: getattr(self, name) for name in names}
        shown |= {name: _name_of(x) for name, x in self.functions.items() if name in shown}
        listed = ", ".join(f"{name}={value}" for name, value in shown.items())
        return f"{self.noun.capitalize()}({self.name}{hint}, {listed})"

    @property
    def name(self) -> str:
        """The function's name."""
        return _name_of(self.function)

    @property
    def functions(self) -> dict[str, Callable | Text]:
        """The attributes that hold a user's code."""
        return {"function": self.function}

    @property
    def text(self) -> Text:
        """What `save` keeps of the function."""
        return text_of(self.function)

    @property
    def source(self) -> str:
        """The text of the function and its helpers. Empty if its file is gone or was edited."""
        return "\n".join(text_of(each).source for each in self.functions.values())

    @property
    def parameter_tuple(self) -> Any:
        """The parameters as the function gets them."""
        return parameter_type(tuple(self.parameters))(*self.parameters.values())

    def decide(self, senses: Senses, memory: Sequence[float] | None = None) -> tuple:
        """One step in plain Python: the answer and the new memory. `memory` defaults to ours."""
        memory = tuple(self.memory if memory is None else memory)
        return self.attached()(senses, memory, self.parameter_tuple)

    def first_memory(self, rates: Floats) -> Floats:
        """The memory of cells that start at these binding rates (1/s): a row each, or one row."""
        return np.array([self.memory], float)

    def with_parameters(self, **changes: float) -> Self:
        """A copy in which these parameters have other values."""
        if unknown := [name for name in changes if name not in self.parameters]:
            raise ValueError(f"{unknown[0]!r} is none of the parameters {list(self.parameters)}")
        return replace(self, parameters={**self.parameters, **changes})

    def attach(self, function: Callable) -> Self:
        """Give a loaded controller its function back. Any other function is refused."""
        return self._checked(replace(self, function=function))

    def _checked(self, attached: Self) -> Self:
        for name, stored in self.functions.items():
            if not text_of(stored).matches(given := text_of(attached.functions[name])):
                raise ValueError(
                    f"{name}: {given.name} or a constant that it reads differs from what was "
                    "stored (see `.source` and `.text.constants`). To use it all the same, call "
                    f"dataclasses.replace({self.noun}, {name}={name})"
                )
        attached.origin.update(self.origin)
        return attached

    def attached(self) -> Callable:
        """The function. For one that was loaded, an error that says how to get it back."""
        if any(isinstance(each, Text) for each in self.functions.values()):
            names = ", ".join(map(_name_of, self.functions.values()))
            raise ValueError(
                f"the {self.noun} {self.name} was loaded, and stored code is never run. Read it "
                f"with print({self.noun}.source), define or import {names} yourself, and use "
                f"{self.noun}.attach({names})"
            )
        return cast(Callable, self.function)


@dataclass(frozen=True, repr=False)
class Controller(FunctionStrategy):
    """A strategy that a Python function defines. The function is compiled at its first use.

    Attributes:
        function: `function(senses, memory, parameters)` returns `gain, memory`. It runs once a
            step, gets `Senses`, and reads its parameters as `parameters.name`.
        parameters: at most 64 named numbers. Changing them compiles nothing.
        memory: the first values of at most 64 numbers, which the function hands from step to step.
        largest_gain: the most that the function may return. It sets the default step.
        origin: for a tuned controller, the setting and the seed of the search.
    """

    largest_gain: float = 20.0

    noun: ClassVar[str] = "controller"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.attribute(self, "largest_gain", "dimensionless", at_least=0, at_most=MAX_GAIN)


def _name_of(function: Callable | Text) -> str:
    return function.name if isinstance(function, Text) else function.__name__


def check_signature(name: str, function: Any, noun: str, arguments: tuple[str, ...]) -> None:
    """Refuse the attribute `name`, unless it is a stored text or a function of these arguments."""
    if isinstance(function, Text):
        return
    function = getattr(function, "py_func", function)
    if not inspect.isfunction(function):
        raise TypeError(f"{name} must be a plain Python function, got {function!r:.60}")
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        raise ValueError(
            f"the {noun} {function.__name__}, in line {function.__code__.co_firstlineno}, "
            f"must take ({', '.join(arguments)}), also if it uses only some of them"
        ) from None


def _checked_parameters(parameters: Mapping[str, float]) -> dict[str, float]:
    checks.instance("parameters", parameters, Mapping, '{"high": 10}')
    if len(parameters) > MAX_PARAMETERS:
        raise ValueError(f"parameters must be at most {MAX_PARAMETERS}, got {len(parameters)}")
    for name in parameters:
        is_name = isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)
        if not is_name or name.startswith("_"):
            raise ValueError(
                f"parameters: {name!r:.60} must be a Python name that starts with a letter"
            )
    return {name: checks.number(name, x, "a parameter") for name, x in parameters.items()}


def _checked_memory(memory: Sequence[float]) -> tuple[float, ...]:
    values = checks.array("memory", memory, "any unit")
    if values.ndim != 1 or len(values) > MAX_MEMORY:
        raise ValueError(
            f"memory must be a tuple of at most {MAX_MEMORY} numbers, such as (0.0,); "
            f"got {memory!r:.60}"
        )
    return tuple(values.tolist())
