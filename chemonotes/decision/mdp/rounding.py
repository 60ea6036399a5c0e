"""Checks that bound what rounding errors have done to the values of a policy.

All rest on one fact: a policy's true values neither rise nor fall, on average, along its paths.
The values of the evaluator's active states were solved for; the others are exactly 0 or 1.
"""

from typing import NamedTuple

import numpy as np

from chemonotes.checks import Floats
from chemonotes.decision.mdp.choices import Choices, Indices
from chemonotes.decision.mdp.policy_iteration import Evaluator, LostInRounding, optimize

ACCURACY = 1e-7

_STEP_ROUNDING = 1e-14  # the share of a sum that one step of the process may lose to rounding
_SMALLEST_DRIFT = 1e-14  # assumed even where the drift comes out as 0, so that no slack is 0
_NEGLIGIBLE_ERROR = ACCURACY / 1000  # values that are off by less are left as they are
_MOST_REFINEMENTS = 8  # each gains some digits, unless the policy is too slow to gain any
_NEARLY_CERTAIN = 1 - ACCURACY / 10  # no policy can beat such a value by as much as ACCURACY


class _Rise(NamedTuple):
    """For each row, the mean change of the value in one step, and that mean's rounding error."""

    mean: Floats
    rounding: Floats


def _rise(choices: Choices, value: Floats) -> _Rise:
    # Taking the differences first keeps the rounding error tiny wherever `value` is flat.
    matrix = choices.matrix
    before = np.repeat(value[choices.state], np.diff(matrix.indptr))
    terms = matrix.data * (value[matrix.indices] - before)
    sums, sizes = (np.add.reduceat(part, matrix.indptr[:-1]) for part in (terms, abs(terms)))
    return _Rise(sums, _STEP_ROUNDING * sizes)


def _drift(evaluator: Evaluator, policy: Indices, rise: _Rise) -> Floats:
    """The rises, added up along the policy's paths: the true values minus the present ones."""
    return evaluator.totals(policy, rise.mean[:, None])[:, 0]


def refine(evaluator: Evaluator, policy: Indices, value: Floats) -> Floats:
    """Iterative refinement: correct the policy's `value` by its drift, until that is negligible."""
    for _ in range(_MOST_REFINEMENTS):
        error = _drift(evaluator, policy, _rise(evaluator.choices, value))
        if abs(error).max() < _NEGLIGIBLE_ERROR:
            return value
        value = value + error
    raise LostInRounding


def require_accurate(evaluator: Evaluator, policy: Indices, value: Floats) -> None:
    """Raise LostInRounding unless the policy's true values are well within ACCURACY of `value`.

    No rise may cancel another here. So this bounds the drift, but too widely for a slow policy.
    """
    rise = _rise(evaluator.choices, value)
    largest_drift = evaluator.totals(policy, (abs(rise.mean) + rise.rounding)[:, None]).max()
    if not largest_drift < ACCURACY / 10:
        raise LostInRounding


def require_optimal(evaluator: Evaluator, policy: Indices, value: Floats) -> None:
    """Raise LostInRounding unless no policy can beat `value` by more than ACCURACY.

    An advantage too small to see can add up over very many steps. So we reward every step with its
    rise, plus a bonus above its rounding error. The most that any policy earns from those rewards
    bounds what we have missed.
    """
    choices, active = evaluator.choices, evaluator.active
    doubtful = active & (value < _NEARLY_CERTAIN)
    if not doubtful.any():
        return
    if (doubtful != active).any():
        evaluator = Evaluator(choices, doubtful)
    rise = _rise(choices, np.where(active & ~doubtful, 1, value))

    # The slack covers the rounding of the rise, and that of the totals, which are about the drift.
    largest_drift = abs(_drift(evaluator, policy, rise)).max()
    slack = rise.rounding + _STEP_ROUNDING * (largest_drift + _SMALLEST_DRIFT)

    def advantage(then: Floats, now: Floats) -> Floats:
        return then[:, 0] - now[:, 0] - slack

    # One slack may be lost to ties in the search, and the other is the bonus.
    rewards = rise.mean + 2 * slack
    missed = optimize(evaluator, policy.copy(), rewards[:, None], advantage)[:, 0]

    # value + missed bounds every policy from above, provided that no row lets it rise.
    rise_of_missed = choices.matrix @ missed - missed[choices.state]
    rise_of_bound = rise.mean + rise_of_missed
    if missed.max() > ACCURACY or (rise_of_bound[doubtful[choices.state]] > 0).any():
        raise LostInRounding
