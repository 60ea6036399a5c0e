"""Refusing statements that numba would compile, and that would then not act as in Python.

They are found in the bytecode, since a function from a prompt has no text.
"""

import dis
import inspect
import re
from types import CodeType

from chemonotes.controllers.messages import USE_MEMORY, refusal
from chemonotes.model.controller import FunctionStrategy
from chemonotes.model.snapshot import instructions, nested

_LAST_OF_A_BRANCH = "RETURN_", "RAISE_", "JUMP_FORWARD", "JUMP_BACKWARD"
_PRINTING = (
    "That would mix all paths, and show idle lanes, which belong to none. To watch one step, call "
    "its decide(cn.Senses(...)). To watch a run, pass record_every"
)
_TRYING = "Compiled, 1 / 0 and math.sqrt(-1) raise nothing. Test with if instead"


def check(strategy: FunctionStrategy, code: CodeType) -> None:
    """Raise a ValueError if `code`, the function's or a helper's, has such a statement."""
    for step in instructions(code):
        name, line = step.argval, step.positions and step.positions.lineno
        is_nonlocal = step.opname == "STORE_DEREF" and name in code.co_freevars
        if is_nonlocal or step.opname in ("STORE_GLOBAL", "STORE_ATTR"):
            raise refusal(strategy, f"changes {name}", code, line, USE_MEMORY)
        if (step.opname, name) == ("LOAD_GLOBAL", "print"):
            raise refusal(strategy, "prints", code, line, _PRINTING)
        if step.opname == "PUSH_EXC_INFO":
            raise refusal(strategy, "uses try", code, line, _TRYING)
    for part in nested(code):
        stars = part.co_flags & inspect.CO_VARARGS != 0
        for name in sorted({*part.co_varnames, *part.co_cellvars}):
            is_argument = name in part.co_varnames[: part.co_argcount + stars]
            if not is_argument and (line := _line_of_unset_use(part, name)):
                remedy = f"Give {name} a value on every way there, as with an else or before a loop"
                raise refusal(strategy, f"may use {name} before it is set", code, line, remedy)


def _line_of_unset_use(code: CodeType, name: str) -> int | None:
    """A line that some way through `code` reaches with the variable unset, and that reads it."""
    steps = list(dis.get_instructions(code))
    index_at = {step.offset: index for index, step in enumerate(steps)}
    waiting, seen = [0], set()
    while waiting:
        if (index := waiting.pop()) in seen or index == len(steps):
            continue
        seen.add(index)
        step = steps[index]
        # Later versions of Python join two such instructions into one.
        actions = re.findall(r"(LOAD|STORE)_(?:FAST(?!_AND_CLEAR)|DEREF|CLOSURE)", step.opname)
        names = step.argval if len(actions) == 2 else [step.argval]
        action = next((x for x, each in zip(actions, names, strict=False) if each == name), None)
        if action == "LOAD":
            return step.positions and step.positions.lineno
        if action != "STORE" and step.opcode in dis.hasjrel:
            waiting.append(index_at[step.argval])
        if action != "STORE" and not step.opname.startswith(_LAST_OF_A_BRANCH):
            waiting.append(index + 1)
    return None
