"""An MDP as a list of choices: one row of probabilities for each action that a state has."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

# How far a row's sum may be from 1, for matrices in double and in single precision.
_SUM_TOLERANCE = 1e-9
_SUM_TOLERANCE_SINGLE = 1e-6


@dataclass(frozen=True, eq=False)
class Choices:
    """One row of `matrix` for each action that a state has; `state` says whose row it is.

    A stored entry of the sparse matrix is a jump: from the state of its row to its column.
    """

    matrix: Any
    state: Indices

    @property
    def state_count(self) -> int:
        return self.matrix.shape[1]

    @property
    def row_count(self) -> int:
        return len(self.state)

    @property
    def all_rows(self) -> Mask:
        return np.ones(self.row_count, bool)

    @property
    def jump_rows(self) -> Indices:
        """For each jump, the row that it belongs to."""
        return np.repeat(np.arange(self.row_count), np.diff(self.matrix.indptr))

    @cached_property
    def by_target(self) -> Any:
        """The matrix stored by columns, which lists the rows that may jump to each state."""
        return self.matrix.tocsc()

    def owners(self, rows: Mask) -> Mask:
        """The states that have one of `rows`."""
        return np.bincount(self.state[rows], minlength=self.state_count) > 0

    def first_of_each_state(self, rows: Indices) -> tuple[Indices, Indices]:
        """The states that have one of `rows`, and for each the one that is listed first."""
        states, first = np.unique(self.state[rows], return_index=True)
        return states, rows[first]


class Model(NamedTuple):
    """A checked MDP: the choices of its non-goal states, the action of each, and the goal."""

    choices: Choices
    action: Indices
    goal: Mask


def read_model(transitions: Sequence[Any], goal: ArrayLike) -> Model:
    """Check the arguments of `max_reachability`, and list the choices, action by action."""
    goal = _checked_goal(goal)
    n = len(goal)
    matrices = _checked_matrices(transitions, n)
    stacked = _stack(matrices)
    sums = stacked.sum(axis=1)
    _require_sums_of_one(sums, n, _sum_tolerance(matrices))

    # Play ends at the goal, so the actions of goal states do not matter.
    in_goal = np.tile(goal, len(matrices))
    rows = np.flatnonzero((sums > 0) & ~in_goal)
    action, state = np.divmod(rows, n)
    return Model(Choices(stacked[rows], state), action, goal)


def _checked_goal(goal: ArrayLike) -> Mask:
    mask = np.asarray(goal)
    if mask.dtype != bool or mask.ndim != 1 or len(mask) == 0:
        raise ValueError("goal must be a boolean mask with one entry a state, not a list of states")
    return mask


def _checked_matrices(transitions: Sequence[Any], n: int) -> list[Any]:
    if not scipy.sparse.issparse(transitions):
        matrices = list(transitions)
        if matrices and all(np.shape(matrix) == (n, n) for matrix in matrices):
            return matrices
    raise ValueError(f"transitions must be a list of one {n} × {n} matrix an action")


def _stack(matrices: list[Any]) -> Any:
    """The matrices below each other, as one sparse matrix that stores each jump once."""
    sparse = [scipy.sparse.csr_array(matrix, dtype=float) for matrix in matrices]
    stacked = scipy.sparse.vstack(sparse, "csr")
    stacked.sum_duplicates()
    stacked.eliminate_zeros()
    if not (stacked.data > 0).all():
        raise ValueError("transitions (probabilities) must not be negative or NaN")
    return stacked


def _sum_tolerance(matrices: list[Any]) -> float:
    if any(getattr(matrix, "dtype", None) == np.float32 for matrix in matrices):
        return _SUM_TOLERANCE_SINGLE
    return _SUM_TOLERANCE


def _require_sums_of_one(sums: NDArray, n: int, tolerance: float) -> None:
    wrong = (sums > 0) & (abs(sums - 1) > tolerance)
    if wrong.any():
        first_wrong = wrong.argmax()
        action, state = divmod(first_wrong, n)
        raise ValueError(
            f"transitions: row {state} of action {action} sums to {sums[first_wrong]:.12g}. "
            "A row must sum to 1, or be all zero where the state lacks that action"
        )
