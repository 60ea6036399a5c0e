"""A copy of a user's function that holds the present value of all that it reads from outside.

A compiled function keeps the constants that it saw when it was compiled. So we must know them
all: to compile anew when one changes, to refuse a checkpoint then, and to send them to workers.
"""

import ast
import builtins
import dis
import hashlib
import inspect
import linecache
import numbers
import textwrap
from collections import namedtuple
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, lru_cache
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from chemonotes.model import elementary

Attributes = dict[str, "Attributes"]  # those that are read of a value, and of each of them in turn

_LIBRARIES = "builtins", "math", "cmath", "_operator", "numpy"  # whose functions numba knows
_UNSUPPORTED = "scipy", "pandas", "xarray", "random", "statistics"  # refused at the user's call
_READS_OUTSIDE = "LOAD_GLOBAL", "LOAD_DEREF"
_READS_ATTRIBUTE = "LOAD_ATTR", "LOAD_METHOD"
_LOST = "# The text of this helper is not available: "


@dataclass(frozen=True)
class Text:
    """What can be stored of a function."""

    name: str
    source: str  # with its helpers; "" if its own text is lost, and a comment for a helper's
    constants: str  # one line for each value that they read from outside
    fingerprint: str  # a checksum of their bytecode and those values

    @property
    def is_complete(self) -> bool:
        """Whether `source` has the text of the function and of all its helpers."""
        return self.source != "" and _LOST not in self.source

    def matches(self, other: "Text") -> bool:
        """Whether both surely describe the same function, with the same constants."""
        if self.fingerprint == other.fingerprint:
            return True
        # Bytecode differs between versions of Python, so the same text will do, if it is whole.
        return (
            self.is_complete
            and other.is_complete
            and (self.name, self.constants) == (other.name, other.constants)
            and _statements(self.source) == _statements(other.source) != ""
        )


def text_of(function: Callable | Text) -> Text:
    """What can be stored of a function, or what was."""
    return function if isinstance(function, Text) else Snapshot(function).text()


class Snapshot:
    """The `copy` of a function. It and each function that it calls are passed through `wrap`."""

    def __init__(self, function: Callable, wrap: Callable = lambda copy: copy) -> None:
        self.name, self.wrap = function.__name__, wrap
        self.codes: list[CodeType] = []  # of the function, and then of each helper
        self.functions: list[Any] = []  # their copies
        self.constants: list[str] = []
        self.callers: list[FunctionType] = []
        self.copy = self.value(function, self.name, {})

    def text(self) -> Text:
        """What can be stored of the function."""
        texts = [source_of(code) or f"{_LOST}{code.co_name}\n" for code in self.codes]
        source = "\n".join(dict.fromkeys(texts)) if texts and not texts[0].startswith(_LOST) else ""
        constants = "\n".join(dict.fromkeys(self.constants))
        return Text(self.name, source, constants, self.digest(_bytecode_of))

    def logic_digest(self) -> str:
        """A checksum of what it computes. Unlike the fingerprint, it ignores docstrings."""
        return self.digest(_logic_of)

    def digest(self, summary: Callable[[CodeType], tuple]) -> str:
        content = [summary(code) for code in self.codes], self.constants
        return hashlib.sha256(repr(content).encode()).hexdigest()

    def value(self, value: Any, name: str, attributes: Attributes) -> Any:
        value = getattr(value, "py_func", value)  # a function that the user has compiled
        if isinstance(value, list | tuple):
            return self.sequence(value, name)
        if isinstance(value, np.ndarray):
            digest = hashlib.sha256(value.tobytes()).hexdigest()
            self.constants.append(f"{name} = array {value.dtype} {value.shape} {digest}")
            return value.copy()
        if value is None or isinstance(value, numbers.Number | str | np.bool_):
            self.constants.append(f"{name} = {value!r}")
            # A worker may lack the module of an enum, and numba cannot compare one with a float.
            return int(value) if isinstance(value, IntEnum) and not attributes else value
        if _is_library_function(value):
            self.constants.append(f"{name} = {_package_of(value)}.{value.__name__}")
            return self.wrap(value)
        if isinstance(value, FunctionType):
            return self.function(value)
        if attributes:  # such as `math.pi` or `cell.period`
            return self.namespace(value, name, attributes)
        raise self.refusal(name, f"which is a {type(value).__name__}")

    def sequence(self, values: list | tuple, name: str) -> tuple:
        labels = getattr(values, "_fields", range(len(values)))
        items = [self.value(x, f"{name}[{k}]", {}) for k, x in zip(labels, values, strict=True)]
        is_named = hasattr(values, "_fields")
        return _portable_tuple(type(values))(*items) if is_named else tuple(items)

    def namespace(self, owner: Any, name: str, attributes: Attributes) -> ModuleType:
        """A stand-in with only these attributes. It is a module, since numba can read those."""
        copy = ModuleType(f"<{name}>")
        for key, further in attributes.items():
            if hasattr(owner, key):
                setattr(copy, key, self.value(getattr(owner, key), f"{name}.{key}", further))
        return copy

    def function(self, function: FunctionType) -> Any:
        if function in self.callers:
            raise self.refusal(function.__name__, "which calls itself")
        if _package_of(function) in _UNSUPPORTED:
            raise self.refusal(function.__name__, f"a function of {_package_of(function)}")
        if function.__code__.co_kwonlyargcount:
            raise self.refusal(function.__name__, "which has keyword-only arguments")
        self.callers.append(function)
        code = function.__code__
        self.codes.append(code)
        steps = instructions(code)
        reads = _reads_of(steps)
        global_names = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
        outside = {
            name: self.value(function.__globals__[name], name, attributes)
            for name, attributes in reads.items()
            if name in function.__globals__ and name in global_names
        }
        closure = tuple(
            CellType(self.value(cell.cell_contents, name, reads.get(name, {})))
            for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True)
        )
        defaults = self.sequence(function.__defaults__ or (), f"defaults of {code.co_name}")
        self.callers.pop()
        outside |= {"__name__": "__main__", "__builtins__": vars(builtins)}
        copy = self.wrap(FunctionType(code, outside, function.__name__, defaults or None, closure))
        self.functions.append(copy)
        return copy

    def refusal(self, name: str, reason: str) -> ValueError:
        code = self.callers[-1].__code__ if self.callers else None
        root = name.partition(".")[0].partition("[")[0]
        place = "" if code is None else location(code, _line_of(code, root))
        owner = self.callers[0].__name__ if self.callers else name
        return ValueError(
            f"the function {owner} cannot use {name}, {reason}{place}\nFrom outside it may read "
            "numbers, tuples and arrays, and call plain functions that draw no random numbers"
        )


@cache
def _portable_tuple(kind: Any) -> Any:
    """A copy of a named tuple's class. As part of `__main__` it is pickled whole, not by name."""
    return namedtuple(kind.__name__, kind._fields, rename=True, module="__main__")


def _statements(source: str) -> str:
    """`source` without comments and docstrings, or "" if it does not identify its functions."""
    try:
        tree = ast.parse(source)
    except SyntaxError:  # a piece of a longer statement, or a function that stays indented
        return "" if "lambda" in source else source
    if not all(isinstance(node, ast.FunctionDef) for node in tree.body):
        return ""  # a lambda's text is its line, which may hold a second one
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef) and ast.get_docstring(node) is not None:
            del node.body[0]
    return ast.dump(tree)


def location(code: CodeType, line: int) -> str:
    """For the end of an error's first sentence: the line's number, and its text if it is known."""
    lines = source_of(code).splitlines()
    index = line - code.co_firstlineno
    text = f":\n    {lines[index].strip()}" if 0 <= index < len(lines) else "."
    return f", in line {line}{text}"


def _package_of(value: Any) -> str | None:
    module = "numpy" if isinstance(value, np.ufunc) else getattr(value, "__module__", None)
    return module and module.partition(".")[0]


def _is_library_function(value: Any) -> bool:
    if value is elementary.exp or value is elementary.log:
        return True
    is_random = "random" in (getattr(value, "__module__", None) or "")
    named = callable(value) and hasattr(value, "__name__")
    return named and _package_of(value) in _LIBRARIES and not is_random


def source_of(code: CodeType) -> str:
    """Its text. Python reads that from the file, which may have been edited since the import."""
    linecache.checkcache(code.co_filename)
    try:
        # For a notebook's cell, `findsource` would search all modules, in every call of simulate.
        lines = linecache.getlines(code.co_filename) or inspect.findsource(code)[0]
        if _bytecode_of(code) not in _defined_at("".join(lines), code.co_firstlineno):
            return ""
        return textwrap.dedent("".join(inspect.getblock(lines[code.co_firstlineno - 1 :])))
    except (OSError, SyntaxError):  # it was typed at a prompt, or made by `exec`
        return ""


@lru_cache(maxsize=64)
def _defined_at(text: str, line: int) -> set[tuple]:
    """The bytecode of the functions that start in this line of a file. Nothing is run."""
    tree = ast.parse(text)
    # A notebook compiles each statement by itself, which can give other bytecode.
    units = [tree, *(ast.Module([statement], []) for statement in tree.body)]
    flags = ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
    compiled = (compile(unit, "", "exec", flags, dont_inherit=True) for unit in units)
    parts = (part for unit in compiled for part in nested(unit))
    return {_bytecode_of(part) for part in parts if part.co_firstlineno == line}


def nested(code: CodeType) -> list[CodeType]:
    """`code`, and all functions and comprehensions inside it."""
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return [code, *(each for child in inner for each in nested(child))]


@lru_cache(maxsize=64)
def instructions(code: CodeType) -> list[dis.Instruction]:
    """The instructions of `code` and of the functions inside it."""
    steps = (step for part in nested(code) for step in dis.get_instructions(part))
    return [step for step in steps if step.opname != "EXTENDED_ARG"]


def _bytecode_of(code: CodeType) -> tuple:
    """`code` without its place in a file. Saved fingerprints rest on it: do not change it."""
    return tuple(
        (part.co_code, part.co_names, part.co_varnames, *map(_literal, part.co_consts))
        for part in nested(code)
    )


@lru_cache(maxsize=64)
def _logic_of(code: CodeType) -> tuple:
    """The instructions with their constants in place. No instruction loads a docstring."""

    def argument(part: CodeType, step: Any) -> Any:
        return _literal(part.co_consts[step.arg]) if step.opcode in dis.hasconst else step.arg

    return tuple(
        (part.co_argcount, part.co_names, part.co_varnames, part.co_freevars)
        + (part.co_exceptiontable, bool(part.co_flags & inspect.CO_VARARGS))
        + tuple((step.opname, argument(part, step)) for step in dis.get_instructions(part))
        for part in nested(code)
    )


def _literal(constant: Any) -> str:
    if isinstance(constant, CodeType):
        return constant.co_name
    return repr(sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant)


def _reads_of(steps: list[dis.Instruction]) -> Attributes:
    """The names that `steps` read from outside, each with the attributes that they read of it."""
    reads: Attributes = {}
    latest = None
    for step in steps:
        if step.opname in _READS_OUTSIDE:
            latest = reads.setdefault(step.argval, {})
        elif step.opname in _READS_ATTRIBUTE and latest is not None:
            latest = latest.setdefault(step.argval, {})
        else:
            latest = None
    return reads


def _line_of(code: CodeType, name: str) -> int:
    """The first line that uses `name`."""
    for step in instructions(code):
        if step.argval == name and step.positions and step.positions.lineno:
            return step.positions.lineno
    return code.co_firstlineno
