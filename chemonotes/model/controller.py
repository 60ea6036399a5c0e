"""A strategy of your own: a plain function from what a cell senses to its gain."""

import inspect
import keyword
from collections import namedtuple
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple

from chemonotes.model import checks
from chemonotes.model.snapshot import Text, snapshot
from chemonotes.model.strategies import MAX_GAIN, Strategy

MAX_MEMORY = 64  # numbers
MAX_PARAMETERS = 64


class Senses(NamedTuple):
    """All that a cell knows at the end of a step. The defaults are for trying a function by hand.

    Attributes:
        a: the signaling output, dimensionless. It rests at 1.
        p: the sensitivity, in s.
        q: the trigger variable, dimensionless: `a`, averaged over the strategy's `trigger_time`.
        count: the molecules bound in this step. Without noise it is their mean.
        gain: the cell's last choice, dimensionless. Before the first, 0.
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


@dataclass(frozen=True)
class Controller(Strategy):
    """A strategy that a Python function defines. The function is compiled at its first use.

    Attributes:
        function: `function(senses, memory, parameters)` returns `gain, memory`. It runs once a
            step, gets `Senses`, and reads its parameters as `parameters.name`.
        parameters: at most 64 named numbers. Changing them compiles nothing.
        memory: the first values of at most 64 numbers, which the function hands from step to step.
        largest_gain: the most that the function may return. It sets the default step.
        origin: for a tuned controller, the setting and the seed of the search.
    """

    function: Callable | Text
    parameters: Mapping[str, float] = field(default_factory=dict, hash=False)
    memory: Sequence[float] = ()
    largest_gain: float = 20.0
    origin: dict[str, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.attribute(self, "largest_gain", "dimensionless", at_least=0, at_most=MAX_GAIN)
        if not isinstance(self.function, Text):
            _check_signature(self.function)
        object.__setattr__(self, "parameters", _checked_parameters(self.parameters))
        object.__setattr__(self, "memory", _checked_memory(self.memory))

    def __repr__(self) -> str:
        stored = isinstance(self.function, Text)
        name = self.function.name if isinstance(self.function, Text) else self.function.__name__
        hint = " (not attached: read `.source`, then call `.attach(function)`)" if stored else ""
        return (
            f"Controller({name}{hint}, parameters={self.parameters}, memory={self.memory}, "
            f"largest_gain={self.largest_gain}, trigger_time={self.trigger_time})"
        )

    @property
    def text(self) -> Text:
        """What `save` keeps of the function."""
        return self.function if isinstance(self.function, Text) else snapshot(self.function)[1]

    @property
    def source(self) -> str:
        """The text of the function and its helpers. Empty if its file is gone or was edited."""
        return self.text.source

    def decide(self, senses: Senses, memory: Sequence[float] | None = None) -> tuple:
        """One step in plain Python: the gain and the new memory. `memory` defaults to the start."""
        parameters = parameter_type(tuple(self.parameters))(*self.parameters.values())
        return self.attached()(senses, tuple(self.memory if memory is None else memory), parameters)

    def with_parameters(self, **changes: float) -> "Controller":
        """A copy in which these parameters have other values."""
        if unknown := [name for name in changes if name not in self.parameters]:
            raise ValueError(f"{unknown[0]!r} is none of the parameters {list(self.parameters)}")
        return replace(self, parameters={**self.parameters, **changes})

    def attach(self, function: Callable) -> "Controller":
        """Give a loaded controller its function back. Any other function is refused."""
        attached = replace(self, function=function)
        given = attached.text
        if not self.text.matches(given):
            raise ValueError(
                f"function: {given.name} or a constant that it reads differs from what was stored "
                "(see `.source` and `.text.constants`). To use it all the same, call "
                "dataclasses.replace(controller, function=function)"
            )
        attached.origin.update(self.origin)
        return attached

    def attached(self) -> Callable:
        """The function. For a loaded controller, an error that says how to get it back."""
        if isinstance(self.function, Text):
            name = self.function.name
            raise ValueError(
                f"the controller {name} was loaded, and stored code is never run. Read it with "
                f"print(controller.source), define or import {name} yourself, and use "
                f"controller.attach({name})"
            )
        return self.function


def _check_signature(function: Any) -> None:
    function = getattr(function, "py_func", function)
    if not inspect.isfunction(function):
        raise TypeError(f"function must be a plain Python function, got {function!r:.60}")
    try:
        inspect.signature(function).bind("senses", "memory", "parameters")
    except TypeError:
        raise ValueError(
            f"the controller {function.__name__}, in line {function.__code__.co_firstlineno}, "
            "must take (senses, memory, parameters), also if it uses only some of them"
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
