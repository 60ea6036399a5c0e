"""An MDP in the PRISM language, for model checkers such as PRISM and Storm."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chemonotes.decision.mdp.choices import read_model


def to_prism(transitions: Sequence[Any], goal: ArrayLike) -> str:
    """A model for the checker PRISM, in which ``Pmax=? [F "goal"]`` is `max_reachability`.

    The variable `s` is the state's index, and every state is initial. Action k is named `ak`.

    Example:
        >>> gamble = np.array([[0.5, 0.3, 0.2], [0, 1, 0], [0, 0, 1]])
        >>> 'label "goal"' in cn.to_prism([gamble], np.array([False, True, False]))
        True
    """
    choices, actions, goal = read_model(transitions, goal)
    # PRISM refuses a variable that has only one value. So a lone state gets an unused neighbor.
    lines = ["mdp", "module search", f"  s : [0..{max(len(goal) - 1, 1)}];"]
    matrix = choices.matrix.tolil()
    for row, (action, state) in enumerate(zip(actions, choices.state, strict=True)):
        pairs = zip(matrix.data[row], matrix.rows[row], strict=True)
        jumps = " + ".join(f"{chance!r}:(s'={target})" for chance, target in pairs)
        lines.append(f"  [a{action}] s={state} -> {jumps};")
    # Goals and dead ends stay where they are, since checkers take no command for a deadlock.
    ends = np.flatnonzero(~choices.owners(choices.all_rows))
    lines += [f"  [end] s={state} -> true;" for state in ends]
    lines += ["endmodule", f"init {'s=0' if len(goal) == 1 else 'true'} endinit"]
    label = " | ".join(f"s={state}" for state in np.flatnonzero(goal)) or "false"
    return "\n".join([*lines, f'label "goal" = {label};', ""])
