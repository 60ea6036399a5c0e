"""An MDP in the PRISM language, for model checkers such as PRISM and Storm."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chemonotes.decision.mdp.choices import Choices, Mask, Model, read_model


def to_prism(transitions: Sequence[Any], goal: ArrayLike) -> str:
    """A model for the checker PRISM, in which ``Pmax=? [F "goal"]`` is `max_reachability`.

    The variable `s` is the state's index, and every state is initial. Action k is named `ak`.

    Example:
        >>> gamble = np.array([[0.5, 0.3, 0.2], [0, 1, 0], [0, 0, 1]])
        >>> 'label "goal"' in cn.to_prism([gamble], np.array([False, True, False]))
        True
    """
    model = read_model(transitions, goal)
    last_state = model.choices.state_count - 1
    # PRISM refuses a variable that has only one value. So a lone state gets an unused neighbor.
    is_lone = last_state == 0
    lines = [
        "mdp",
        "module search",
        f"  s : [0..{1 if is_lone else last_state}];",
        *_action_commands(model),
        *_end_commands(model.choices),
        "endmodule",
        f"init {'s=0' if is_lone else 'true'} endinit",
        f'label "goal" = {_any_of(model.goal)};',
    ]
    return "\n".join(lines) + "\n"


def _action_commands(model: Model) -> Iterator[str]:
    """One command for each choice, such as ``[a1] s=0 -> 0.3:(s'=1) + 0.7:(s'=2);``."""
    choices = model.choices
    for row in range(choices.row_count):
        yield f"  [a{model.action[row]}] s={choices.state[row]} -> {_jumps(choices, row)};"


def _jumps(choices: Choices, row: int) -> str:
    matrix = choices.matrix
    entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
    chances = matrix.data[entries].tolist()  # Python's floats print all their digits, and no more
    targets = matrix.indices[entries]
    return " + ".join(f"{p!r}:(s'={target})" for p, target in zip(chances, targets, strict=True))


def _end_commands(choices: Choices) -> Iterator[str]:
    """Goals and dead ends stay where they are, since checkers take no command for a deadlock."""
    for state in np.flatnonzero(~choices.owners(choices.all_rows)):
        yield f"  [end] s={state} -> true;"


def _any_of(states: Mask) -> str:
    return " | ".join(f"s={state}" for state in np.flatnonzero(states)) or "false"
