"""Compiling a controller or a pathway, and its helpers, with numba."""

import dis
import math
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import overload

from chemonotes.controllers import integers, messages, pilot, statements
from chemonotes.model.controller import FunctionStrategy, Senses
from chemonotes.model.snapshot import Snapshot, source_of

# "numpy" drops the test for division by zero, a branch that would prevent vectorization.
_OPTIONS: Any = {"boundscheck": True, "error_model": "numpy", "forceinline": True}
_DIVISIONS = "//", "%", "//=", "%=", "divmod", "NULL + divmod", "divmod + NULL"
_LARGEST_WHOLE = 2.0**53  # up to which a float holds every integer


def compile_function(strategy: FunctionStrategy) -> Any:
    """The strategy's function as one that compiled code can call, or a ValueError with a remedy."""
    if numba.config.BOUNDSCHECK == 0:  # type: ignore[attr-defined]
        raise RuntimeError("NUMBA_BOUNDSCHECK=0 lets a function read beyond an array. Unset it")
    snapshot = Snapshot(strategy.attached(), _for_numba)
    for code in snapshot.codes:
        statements.check(strategy, code)
    function = snapshot.copy
    examples = Senses(), strategy.memory, strategy.parameter_tuple
    omitted = function.py_func.__code__.co_argcount - len(examples)
    defaults = function.py_func.__defaults__[-omitted:] if omitted else ()
    try:
        function.compile((*map(numba.typeof, examples), *map(types.Omitted, defaults)))
    except Exception as error:  # numba raises many kinds
        raise messages.compiler_error(strategy, snapshot.codes, error) from None
    messages.check_answer(strategy, function.nopython_signatures[0].return_type)
    for each in reversed(snapshot.functions):  # callers first
        integers.check(strategy, each)
    pilot.check(strategy, function)
    return function


def _for_numba(function: Any) -> Any:
    """What takes the place of a function in the compiled copy."""
    if not (isinstance(function, FunctionType) and function.__module__ == "__main__"):
        return _STAND_INS.get(function, function)
    for builtin in (int, round):
        function.__globals__.setdefault(builtin.__name__, _STAND_INS[builtin])
    if not source_of(function.__code__):  # or numba would list the types of an edited file's lines
        function.__code__ = function.__code__.replace(co_filename="<unknown>")
    # An integer has no NaN, so without Python's test its division by zero would give 0.
    divides = any(each.argrepr in _DIVISIONS for each in dis.get_instructions(function))
    return numba.njit(**_OPTIONS | ({"error_model": "python"} if divides else {}))(function)


def _checked(to_integer: Callable) -> Any:
    """Compiled as it is, `to_integer` would turn NaN or infinity into an arbitrary integer."""

    def convert(x: float, *digits: int) -> int:
        if not (len(digits) or -_LARGEST_WHOLE <= x <= _LARGEST_WHOLE):
            raise OverflowError("turns a number beyond 2⁵³ into an integer. Limit it first")
        return to_integer(x, *digits)

    return numba.njit(**_OPTIONS)(convert)


def _clip(a: Any, a_min: Any = None, a_max: Any = None) -> Any:
    """`np.clip`, which numba knows only for arrays."""
    raised = a if a_min is None else np.maximum(a, a_min)
    return raised if a_max is None else np.minimum(raised, a_max)


def _where(*arguments: Any) -> Any:
    """`np.where`, of which numba makes an array even for three numbers."""
    return np.where(*arguments)


@overload(_where, jit_options=_OPTIONS, strict=False)
def _choose_where(*arguments: Any) -> Callable:
    if all(isinstance(each, messages.NUMBERS) for each in arguments):
        return lambda *arguments: arguments[1] if arguments[0] else arguments[2]
    return _where


_STAND_INS: dict = {x: _checked(x) for x in (int, round, math.floor, math.ceil, math.trunc)}
_STAND_INS |= {np.clip: numba.njit(**_OPTIONS)(_clip), np.where: _where}
