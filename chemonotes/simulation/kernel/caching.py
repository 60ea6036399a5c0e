"""Compiling the kernel once, whatever the state of numba's cache on disk."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba

from chemonotes.progress import COMPILING
from chemonotes.simulation.kernel.lanes import STATE

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def source_digest() -> str:
    """A checksum of all the source that is compiled into the kernel."""
    files = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(f.read_bytes() for f in files if f.is_file())).hexdigest()


class CachedFunction:
    """A function that numba compiles at its first call. A cache that fails only costs time."""

    def __init__(self, function: Callable) -> None:
        self._function = function
        self.compiled: Any = None

    def __call__(self, *arguments: Any) -> Any:
        with COMPILING:
            if self.compiled is None:
                self.compiled = self._compile(tuple(map(numba.typeof, arguments)))
        return self.compiled(*arguments)

    def _compile(self, signature: tuple) -> Any:
        require_compiler()
        try:
            return self._compile_cached(signature)
        except (RuntimeError, OSError):  # numba found no folder that it may write to
            return numba.njit(**_OPTIONS)(self._function)

    def _compile_cached(self, signature: tuple) -> Any:
        compiled: Any = numba.njit(cache=True, **_OPTIONS)(self._function)
        try:
            compiled.compile(signature)
        except Exception:  # unpickling a damaged file can raise nearly anything
            compiled.recompile()  # this empties the cache
            compiled.compile(signature)
        return compiled


def step_address(define: Callable[[str], Callable]) -> int:
    """The address of a field's step, a function of the state that `define(digest)` returns."""
    with COMPILING:
        return _compiled_step(define).address


@cache
def _compiled_step(define: Callable[[str], Callable]) -> Any:
    signature = numba.types.void(numba.types.CPointer(numba.from_dtype(STATE)))
    return compile_callback(define(source_digest()), signature)


def compile_callback(function: Callable, signature: Any) -> Any:
    """`function` as a C function, which has an `address` as long as the result is alive."""
    require_compiler()
    try:
        return numba.cfunc(signature, cache=True, error_model="numpy")(function)
    except Exception:  # no folder to write to, or a damaged file in it
        return numba.cfunc(signature, error_model="numpy")(function)


def require_compiler() -> None:
    """Refuse to run as plain Python, which would round differently and give other paths."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise RuntimeError(
            "NUMBA_DISABLE_JIT is set, but simulations need numba's compiler. Unset it"
        )
