"""Refusing integers where numba's would give another answer than Python's.

numba makes 0 of `10 ** -n`, lets a product wrap around at 64 bits, and cuts a float that is stored
among integers. Only the types tell, so we read them in the listing of its `inspect_types`.
"""

import io
import re
from collections.abc import Iterator
from typing import Any

from chemonotes.controllers.messages import refusal
from chemonotes.model.controller import FunctionStrategy

# How the listing spells `a op b`, `a op= b`, `op(a, b)` and `a[i] = b`.
_SPELLINGS = (
    r"\S+ = (?P<a>\S+) (?P<op>\S+) (?P<b>\S+)$",
    r"\S+ = inplace_binop\(fn=<built-in function (?P<op>\w+).* lhs=(?P<a>\S+), rhs=(?P<b>\S+),",
    r"\S+ = call (?P<op>\S+)\((?P<a>\S+),(?: (?P<b>[^\s=]+),)?",
    r"(?P<a>\S+)\[.*\] (?P<op>=) (?P<b>\S+)$",
)
_INTEGER = r"(int64|Literal\[int\]\(-?\d+\))"
_SMALL_CONSTANTS = r"Literal\[int\]\(\d\d?\); Literal\[int\]\(\d\);"  # whose power fits
_LIST_OF_INTEGERS = r"list\([^;]*(int\d|bool)[^;]*"

# A pattern in the types "op; a; b; result" or of a value, the fault, and the remedy.
_RULES = (
    (
        rf"^(\*\*|ipow|Function.*\bpow(er)?\b[^;]*); (?!{_SMALL_CONSTANTS}).*; int\d+$",
        "raises an integer to an integer power",
        "That could overflow, or lose a fraction. Make the base a float: 10.0 ** n, float(k) ** n",
    ),
    (
        rf"^(\*; int64; int64|(imul|ilshift); {_INTEGER}; {_INTEGER}|<<; {_INTEGER}; int64);",
        "multiplies two integers",
        "That could overflow. Make one a float, as in float(j) * k, or start a product with 1.0",
    ),
    (
        rf"^(=; |iadd; |Bound.* for ){_LIST_OF_INTEGERS};.*float|^=; list\(bool.*; {_INTEGER}",
        "mixes a float into a list of integers or Booleans",
        "Start the list with floats, as in [0.0, 0.0]",
    ),
    (
        r"^(set\(|DictType\[)int",
        "has a set or a dictionary of integers",
        "That would take 2.5 for 2. Use a tuple",
    ),
    # In these two, numba would not check an index.
    (r"^array\.flat", "uses flat", "Write ravel() instead"),
    (r"^type\(.*<function closure\.", "passes on an inner function", "Define it outside"),
)


def check(strategy: FunctionStrategy, compiled: Any) -> None:
    """Raise a ValueError if one of the rules holds for the compiled function or helper."""
    for signature in compiled.signatures:
        compiled.inspect_types(listing := io.StringIO(), signature)
        for line, kinds in _types_in(listing.getvalue()):
            for pattern, fault, remedy in _RULES:
                if re.search(pattern, kinds):
                    raise refusal(strategy, fault, compiled.py_func.__code__, line, remedy)


def _types_in(listing: str) -> Iterator[tuple[int | None, str]]:
    """The type of each value and the types in each operation, with its line if that is known."""
    type_of = dict(re.findall(r"(?m)^[ #]*(\S+) = .*  :: (?:.* -> )?(.*)$", listing))
    has_text, line = "# --- LINE" in listing, None
    for row in listing.splitlines():
        if heading := re.search(r"# --- LINE (\d+)", row):
            line = int(heading[1])
        elif row.lstrip().startswith("#") == has_text:  # the other rows quote the function's text
            statement, _, result = row.lstrip(" #").partition("  :: ")
            yield line, (result := result.rpartition(" -> ")[2])
            for found in filter(None, (re.match(each, statement) for each in _SPELLINGS)):
                kinds = (type_of.get(name, str(name)) for name in found.group("op", "a", "b"))
                yield line, "; ".join([*kinds, result])
