"""A user's function as machine code: a loop over the kernel's lanes, into which it is inlined."""

import math
import threading
import warnings
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple, cast

import cloudpickle
import numba
from numba import types
from numpy.typing import NDArray

from chemonotes.controllers.compiler import compile_function
from chemonotes.controllers.messages import python_error
from chemonotes.model.controller import Controller, FunctionStrategy, Senses
from chemonotes.model.pathway import Pathway
from chemonotes.model.snapshot import Snapshot
from chemonotes.simulation.kernel import LANES, SHARPEST_TURN, STATE, Control
from chemonotes.simulation.kernel.caching import require_compiler

# Tuples need their length at compile time, so the loop is written out for each function.
# It works in float64 like Python, so that a function gives the same finite answers in both.
_LOOP = """
def loop(pointer):
    c = numba.carray(pointer, 1)[0]
    parameters = Parameters({parameters})
    dt = c.dt
    for i in range(LANES):
        a, q = 1.0 + c.{a}[i], 1.0 + c.q_excess[i]
        senses = Senses(a, 1.0 * c.p[i], q, 1.0 * c.count[i], c.last_gain[i], dt)
        try:
            {answer}, ({new_memory}) = function(senses, ({memory}), parameters)
        except Exception:
            c.{failure}[i] = math.nan
"""
# The rows of the kernel's state: where a − 1 comes from, and where the answer and a failure go.
_ROWS = {
    "controller": {"a": "a_excess", "answer": "c.new_gain[i]", "failure": "new_gain"},
    "pathway": {"a": "mean_a_excess", "answer": "(c.bend[i], c.twist[i])", "failure": "bend"},
}
_NAN_REMEDY = "Look for a division by 0, or for a time constant shorter than the step."
_NAN_IN_MEMORY = f"put NaN into its memory. {_NAN_REMEDY}"


class _Compiled(NamedTuple):
    loop: Any
    function: Any  # the user's function alone, which Python can call


_loops: dict[tuple, _Compiled] = {}  # all that this process has compiled; they must stay alive
_lock = threading.Lock()


@dataclass(frozen=True)
class Program:
    """A controller or a pathway in a form that can be sent to a worker, which compiles it once."""

    digest: str  # of what its functions compute
    key: tuple  # everything on which the machine code depends
    pickled: bytes  # by value, since a function from a notebook cannot be imported

    @classmethod
    def of(cls, strategy: FunctionStrategy) -> "Program":
        """Compile `strategy` as it is now. If it cannot be, raise a short error."""
        strategy.attached()  # refuses one that was only loaded
        functions: dict[str, Any] = strategy.functions
        snapshots = {name: Snapshot(function) for name, function in functions.items()}
        copies = {name: each.copy for name, each in snapshots.items()}
        digests = [each.logic_digest() for each in snapshots.values()]
        key = strategy.noun, digests[0], tuple(strategy.parameters), len(strategy.memory)
        kind = Pathway if isinstance(strategy, Pathway) else Controller
        plain = kind(**{x.name: getattr(strategy, x.name) for x in fields(kind) if x.init} | copies)
        program = cls("-".join(digests), key, cloudpickle.dumps(plain))
        # Pickling drops the names of files, from which errors quote a line.
        vars(program)["strategy"] = plain
        program.address()
        return program

    @cached_property
    def strategy(self) -> FunctionStrategy:
        return cast(FunctionStrategy, cloudpickle.loads(self.pickled))

    def __reduce__(self) -> tuple:
        return Program, (self.digest, self.key, self.pickled)

    def address(self) -> int:
        """The address of the compiled loop. It is valid only in this process."""
        with _lock:
            if self.key not in _loops:
                _loops[self.key] = _compile(self.strategy)
            return _loops[self.key].loop.address

    def failure(self, state: NDArray, control: Control, first_path: int) -> ValueError:
        """The error for the lane at which the kernel stopped."""
        strategy = self.strategy
        c = state[0]
        lane = c["failed"] - 1
        names = _ROWS[strategy.noun]["a"], "p", "q_excess", "count", "last_gain"
        a, p, q, count, gain = (float(c[name][lane]) for name in names)
        senses = Senses(1 + a, p, 1 + q, count, gain, float(c["dt"]))
        memory = tuple(c["memory"][: len(strategy.memory), lane].tolist())
        fault = self._fault(senses, memory)
        if not fault and isinstance(strategy, Pathway):
            fault = _bad_shape(c["bend"][lane], c["twist"][lane], control, c["stride"], senses.dt)
        elif not fault:
            fault = _bad_gain(float(c["new_gain"][lane]), strategy.largest_gain)
        return ValueError(
            f"the {strategy.noun} {strategy.name} {fault}\nThat was in path "
            f"{first_path + c['path'][lane]} at {c['step'][lane] * senses.dt:g} s, for {senses}, "
            f"memory={memory} and parameters={strategy.parameters}"
        )

    def _fault(self, senses: Senses, memory: tuple) -> str:
        """The message of the error that this step raises, or "". Python's own is preferred."""
        if fault := python_error(self.strategy, senses, memory):
            return fault
        try:
            _loops[self.key].function(senses, memory, self.strategy.parameter_tuple)
        except Exception as error:
            return str(error)
        return ""


def _bad_gain(gain: float, largest: float) -> str:
    if 0 <= gain <= largest:
        return _NAN_IN_MEMORY
    return (
        f"returned the gain {'NaN' if math.isnan(gain) else gain}, which must lie between 0 and "
        f"largest_gain, {largest:g}. Limit the gain or the bounds of a search, or raise that."
    )


def _bad_shape(bend: float, twist: float, control: Control, stride: float, dt: float) -> str:
    turn = math.hypot(bend * control.curvature, twist * control.torsion) * stride
    shape = f"returned (bend, twist) = ({bend:.4g}, {twist:.4g})".replace("nan", "NaN")
    if not math.isfinite(turn):
        return f"{shape}. Both must be finite. {_NAN_REMEDY}"
    if turn < 0.999 * SHARPEST_TURN:
        return _NAN_IN_MEMORY
    return (
        f"{shape}, a turn of {turn:.3g} rad in one step, which is too sharp for it. Limit the "
        f"response with min and max, or use a dt (s) well below {dt * SHARPEST_TURN / turn:.2g}."
    )


def _compile(strategy: FunctionStrategy) -> _Compiled:
    require_compiler()
    parameters = strategy.parameter_tuple
    slots = range(len(strategy.memory))
    source = _LOOP.format(
        **_ROWS[strategy.noun],
        parameters="".join(f"c.parameters[{k}], " for k in range(len(parameters))),
        memory="".join(f"c.memory[{k}, i], " for k in slots),
        new_memory="".join(f"c.new_memory[{k}, i], " for k in slots),
    )
    scope = {"numba": numba, "math": math, "LANES": LANES, "Senses": Senses}
    signature = types.void(types.CPointer(numba.from_dtype(STATE)))
    with warnings.catch_warnings(action="ignore", category=numba.NumbaWarning):
        function = compile_function(strategy)
        scope |= {"Parameters": type(parameters), "function": function}
        exec(source, scope)
        return _Compiled(numba.cfunc(signature, error_model="numpy")(scope["loop"]), function)
