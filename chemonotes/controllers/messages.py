"""Short errors about a controller or a pathway, with the line and the remedy."""

import re
import traceback
from pathlib import Path
from types import CodeType
from typing import Any

from numba import types

from chemonotes.model.controller import FunctionStrategy, Senses
from chemonotes.model.pathway import Pathway
from chemonotes.model.snapshot import location, nested

NUMBERS = types.Float, types.Integer, types.Boolean
USE_MEMORY = "Tuples are fixed, and so is all from outside. Keep what must last in the memory"
_LONGEST_REASON = 160  # characters of numba's own message

# A pattern in numba's message, and what to tell the user instead.
_REMEDIES = {
    r"'append' of type \w*Tuple|>>> setitem\((readonly|\w*Tuple)": USE_MEMORY,
    r">>> getitem\(.*, float64\)\n": "An index must be an integer, and not a float. Write int(i)",
    r"(getitem|contains|getiter with parameters )\(Tuple": (
        "A tuple or a list mixes integers and floats. Write all as floats, as in (0.0, 2.5)"
    ),
    r"Function\(<(function|ufunc) .*\s+>>> \w+\((\w*Tuple|list)": (
        "NumPy needs an array here. For a tuple or a list x, write np.array(x)"
    ),
    r"Type of variable .* cannot be determined": "If it has a :=, give that a line of its own",
    r"yield in a closure": "Generators do not compile. Write a loop, or a list in square brackets",
}
_GENERAL_REMEDY = (
    "It may use arithmetic, if, loops, tuples, lists and arrays of floats, and the functions of "
    "math and NumPy that numba knows"
)


def refusal(
    strategy: FunctionStrategy, fault: str, code: CodeType, line: int | None, remedy: str
) -> ValueError:
    """The error for a `fault` in this line of the function or a helper, or else in its first."""
    place = location(code, line or code.co_firstlineno)
    return ValueError(f"the {strategy.noun} {strategy.name} {fault}{place}\n{remedy}")


def python_error(strategy: FunctionStrategy, senses: Senses, memory: Any, *excused: type) -> str:
    """The error that plain Python raises for these inputs, or "". It is clearer than numba's."""
    try:
        strategy.decide(senses, memory)
    except Exception as error:
        frames = list(traceback.walk_tb(error.__traceback__))
        own = [(frame, line) for frame, line in frames if frame.f_globals["__name__"] == "__main__"]
        if own and not isinstance(error, excused):
            frame, line = own[-1]
            is_helper = frame.f_code is not strategy.attached().__code__
            helper = f" in {frame.f_code.co_name}" if is_helper else ""
            return f"raises {type(error).__name__} ({error}){helper}{location(frame.f_code, line)}"
    return ""


def compiler_error(strategy: FunctionStrategy, codes: list, error: Exception) -> ValueError:
    """A few lines in place of numba's `error`, which is pages long."""
    text = re.sub(r"\x1b\[\d+m", "", str(error))
    remedy = next((x for pattern, x in _REMEDIES.items() if re.search(pattern, text)), "")
    if not remedy and (fault := python_error(strategy, Senses(), strategy.memory, ArithmeticError)):
        return ValueError(f"the {strategy.noun} {strategy.name} {fault}")
    found = re.search(r">>> (.*)", text) or re.search(r"(?m)^(?!Failed in)(.+)", text)
    reason = found[1][:_LONGEST_REASON] if found else type(error).__name__
    remedy = remedy or f"numba stops at: {reason}. {_GENERAL_REMEDY}"
    return refusal(strategy, "does not compile", *_first_place(text, codes), remedy)


def _first_place(text: str, codes: list[CodeType]) -> tuple[CodeType, int | None]:
    """The first line of the function or of a helper that numba's message names."""
    for file, line in re.findall(r'([^\s"]+)(?:", line | \()(\d+)', text):  # its two spellings
        for code in codes:
            lines = {number for part in nested(code) for *_, number in part.co_lines()}
            if code.co_filename.endswith(Path(file).name) and int(line) in lines:
                return code, int(line)
    return codes[0], None


def check_answer(strategy: FunctionStrategy, answer: Any) -> None:
    """Refuse a return type `answer` that is not a gain or a shape, and a memory that fits."""
    size, is_pathway = len(strategy.memory), isinstance(strategy, Pathway)
    if isinstance(answer, types.BaseTuple) and len(answer) == 2:
        choice, memory = answer.types  # type: ignore[attr-defined]
        fits = _are_numbers(choice, 2) if is_pathway else isinstance(choice, NUMBERS)
        if fits and _are_numbers(memory, size):
            return
    code = strategy.attached().__code__
    last_line = max(line or 0 for *_, line in code.co_lines())
    wanted = f"{'(bend, twist)' if is_pathway else 'gain'}, {('x',) * size}".replace("'", "")
    remedy = (
        f"With memory={strategy.memory} it must return the pair {wanted} on every way through it, "
        "in numbers and tuples"
    )
    raise refusal(strategy, "returns something else than it should", code, last_line, remedy)


def _are_numbers(kind: Any, count: int) -> bool:
    fits = isinstance(kind, types.BaseTuple) and len(kind) == count
    return fits and all(isinstance(each, NUMBERS) for each in kind.types)
