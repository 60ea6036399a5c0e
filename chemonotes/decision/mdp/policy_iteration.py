"""Howard's policy iteration for the expected total reward, as in Puterman's book on MDPs.

A policy is an array that holds one row of the choices for each state. Play goes on while it is in
an `active` state, and earns the reward of every row that it takes. Every policy must end.

Rewards have one row for each choice, and one column for each kind of reward that is added up.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy

from chemonotes.checks import Floats
from chemonotes.decision.mdp.choices import Choices, Indices, Mask

# advantage(then, now) says by how much each row beats the policy. `then` is the total of taking
# the row once and following the policy afterwards, and `now` that of following it at once.
Advantage = Callable[[Floats, Floats], Floats]
# solve(r) is the v of v = r + P v, for one matrix P of transitions and any columns r.
Solver = Callable[[Floats], Floats]

# Rounding errors grow with the mean number of steps to the end. Beyond this, few digits are left.
_MOST_STEPS = 1e13
# The equations for the number of steps have a 1 on their right. This much off, the solve failed.
_LARGEST_RESIDUAL = 0.1
# A round for each state, and this many more. By then, only rounding errors keep the policy moving.
_SPARE_ROUNDS = 1000
# A band of diagonals is factorized faster than a sparse matrix, if this share of it is filled.
_FILLED_BAND = 1 / 16


class LostInRounding(FloatingPointError):
    """A policy takes so many steps that double precision cannot follow it."""


class Evaluator:
    """Policy evaluation. It keeps the last policy's factorization, which is most of the work."""

    def __init__(self, choices: Choices, active: Mask) -> None:
        self.choices = choices
        self.active = active
        self._rows: Indices = np.empty(0, np.intp)
        self._solve: Solver

    def totals(self, policy: Indices, rewards: Floats) -> Floats:
        """Each state's total rewards v, from v = r + P v. Inactive states get 0."""
        states = np.flatnonzero(self.active)
        rows = policy[states]
        if not np.array_equal(rows, self._rows):
            self._solve = _checked_solver(self.choices.matrix[rows][:, states])
            self._rows = rows
        totals = np.zeros((self.choices.state_count, rewards.shape[1]))
        totals[states] = self._solve(rewards[rows])
        return totals


def _checked_solver(transition: Any) -> Solver:
    """Factorize I − P without pivoting: then no signs mix, and tiny probabilities keep digits."""
    solve = _band_solver(transition) or _sparse_solver(transition)

    # A reward of 1 a step counts the steps. They show if the solver can be trusted.
    steps = solve(np.ones((transition.shape[0], 1)))
    if not (steps.min() > 0 and steps.max() < _MOST_STEPS):
        raise LostInRounding
    if abs(steps - transition @ steps - 1).max() >= _LARGEST_RESIDUAL:
        raise LostInRounding
    return solve


def _band_solver(transition: Any) -> Solver | None:
    """LAPACK's LU for a band matrix, or None if the band is too empty or LAPACK has pivoted.

    It factorizes the transpose, in which no entry of a column outweighs the diagonal. So LAPACK,
    whose pivoting cannot be turned off, finds a reason to pivot only in rounding errors.
    """
    n = transition.shape[0]
    source = np.repeat(np.arange(n), np.diff(transition.indptr))
    offset = transition.indices - source
    lower, upper = int(offset.max(initial=0)), -int(offset.min(initial=0))
    if transition.nnz < _FILLED_BAND * n * (lower + upper):
        return None
    diagonal = lower + upper  # its place in LAPACK's storage, which leaves room for pivoting
    band = np.zeros((n, diagonal + lower + 1))
    band[source, diagonal + offset] = -transition.data
    band[:, diagonal] += 1
    factors, pivots, singular = scipy.linalg.lapack.dgbtrf(band.T, lower, upper, overwrite_ab=True)
    if singular or (pivots != np.arange(n)).any():
        return None
    solve = partial(scipy.linalg.lapack.dgbtrs, factors, lower, upper, ipiv=pivots, trans=1)
    return lambda rewards: solve(rewards)[0]


def _sparse_solver(transition: Any) -> Solver:
    system = (scipy.sparse.eye_array(transition.shape[0]) - transition).tocsc()
    try:
        return scipy.sparse.linalg.splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0).solve
    except RuntimeError:  # singular, as far as double precision can tell
        raise LostInRounding from None


def improve(choices: Choices, policy: Indices, active: Mask, advantages: Floats) -> bool:
    """Policy improvement: switch each state to its row of the largest advantage, if that is > 0.

    Of equal rows the first wins. Changes `policy` in place, and returns whether anything changed.
    """
    in_use = policy[choices.state] == np.arange(choices.row_count)
    better = np.flatnonzero((advantages > 0) & active[choices.state] & ~in_use)
    best_first = better[np.argsort(-advantages[better], kind="stable")]
    states, rows = choices.first_of_each_state(best_first)
    policy[states] = rows
    return len(states) > 0


def optimize(
    evaluator: Evaluator, policy: Indices, rewards: Floats, advantage: Advantage
) -> Floats:
    """Evaluate and improve `policy`, in place, until no row beats it. Return its total rewards."""
    choices, active = evaluator.choices, evaluator.active
    for _ in range(active.sum() + _SPARE_ROUNDS):
        totals = evaluator.totals(policy, rewards)
        then = rewards + choices.matrix @ totals
        now = totals[choices.state]
        if not improve(choices, policy, active, advantage(then, now)):
            return totals
    raise LostInRounding
