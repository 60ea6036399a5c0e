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
    mask = np.asarray(goal)
    if mask.dtype != bool or mask.ndim != 1 or not (n := len(mask)):
        raise ValueError("goal must be a boolean mask with one entry a state, not a list of states")
    matrices = [] if scipy.sparse.issparse(transitions) else list(transitions)
    if {np.shape(matrix) for matrix in matrices} != {(n, n)}:
        raise ValueError(f"transitions must be a list of one {n} × {n} matrix an action")
    stacked = scipy.sparse.vstack([scipy.sparse.csr_array(x, dtype=float) for x in matrices], "csr")
    stacked.sum_duplicates()
    stacked.eliminate_zeros()
    if not (stacked.data > 0).all():
        raise ValueError("transitions (probabilities) must not be negative or NaN")

    sums = stacked.sum(axis=1)
    is_single = any(getattr(matrix, "dtype", None) == np.float32 for matrix in matrices)
    wrong = (sums > 0) & (abs(sums - 1) > (_SUM_TOLERANCE_SINGLE if is_single else _SUM_TOLERANCE))
    if wrong.any():
        row = wrong.argmax()
        raise ValueError(
            f"transitions: row {row % n} of action {row // n} sums to {sums[row]:.12g}. "
            "A row must sum to 1, or be all zero where the state lacks that action"
        )

    # Play ends at the goal, so the actions of goal states do not matter.
    rows = np.flatnonzero((sums > 0) & ~np.tile(mask, len(matrices)))
    action, state = np.divmod(rows, n)
    return Model(Choices(stacked[rows], state), action, mask)
