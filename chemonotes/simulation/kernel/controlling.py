"""Calling a user's controller, and checking what it returns.

The controller is compiled apart, as a loop over the lanes that fills `new_gain` and `new_memory`.
The kernel knows only its address, so no controller makes the kernel compile anew.
"""

from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy import float32
from numpy.typing import NDArray

from chemonotes.simulation.kernel.arithmetic import inlined
from chemonotes.simulation.kernel.lanes import LANES, NO_PATH, SWIMMING

# A memory that decays for ever would turn subnormal, and so would its square, which is very slow.
_NEGLIGIBLE = 1e-150


class Control(NamedTuple):
    """A compiled controller. Other strategies have the address 0."""

    address: int
    largest_gain: float
    memory: NDArray  # at the start


def _typed_call(context: Any, address: Any, record: Any) -> tuple:
    """Call the C function at `address` with a pointer to `record`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [arguments[1].type])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [arguments[1]])

    return types.void(address, record), generate


call: Any = intrinsic(_typed_call)


@inlined
def reset(c: Any, i: int, control: Control) -> None:
    """Reset lane i's controller memory."""
    c.count[i] = c.last_gain[i] = 0
    for slot in range(len(control.memory)):
        c.memory[slot, i] = control.memory[slot]


@inlined
def _is_valid(c: Any, i: int, control: Control) -> bool:
    valid = 0 <= c.new_gain[i] <= control.largest_gain
    for slot in range(len(control.memory)):
        valid &= c.new_memory[slot, i] == c.new_memory[slot, i]  # false for NaN
    return valid


@inlined
def _all_valid(c: Any, control: Control) -> bool:
    """`_is_valid` for all lanes at once."""
    largest = control.largest_gain
    faults = 0
    for i in range(LANES):
        faults += not ((c.new_gain[i] >= 0) & (c.new_gain[i] <= largest))
    for slot in range(len(control.memory)):
        for i in range(LANES):
            faults += c.new_memory[slot, i] != c.new_memory[slot, i]
    return not faults


@inlined
def _fails(c: Any, control: Control, only_new: bool) -> bool:
    """Whether a cell got an invalid gain or memory. If so, `c.failed` is its lane, from 1."""
    for i in range(LANES):
        if _is_valid(c, i, control):
            continue
        asked = c.step[i] == 0 or not only_new
        if asked and c.path[i] != NO_PATH and c.outcome[i] == SWIMMING:
            c.failed = i + 1
            return True
        c.new_gain[i] = 0  # an idle lane may be anywhere, even inside the target
    return False


@inlined
def start(c: Any, control: Control) -> None:
    """The first gain of the paths just loaded. No time has passed, so their memory stays."""
    call(control.address, c)
    if _all_valid(c, control) or not _fails(c, control, True):
        for i in range(LANES):
            if c.step[i] == 0:
                c.last_gain[i] = c.new_gain[i]
                c.gain[i] = float32(c.new_gain[i])


@inlined
def step(c: Any, control: Control) -> None:
    """The gain for the coming step, and the memory after this one."""
    call(control.address, c)
    if not _all_valid(c, control) and _fails(c, control, False):
        return
    for i in range(LANES):
        c.last_gain[i] = c.new_gain[i]
        c.gain[i] = float32(c.new_gain[i])
    for slot in range(len(control.memory)):
        for i in range(LANES):
            value = c.new_memory[slot, i]
            c.memory[slot, i] = value if abs(value) > _NEGLIGIBLE else 0.0
