"""Navigation as a Markov decision process over bins of distance R and angle Ψ."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.decision.mdp.reachability import chain_reachability, max_reachability
from chemonotes.decision.trial import try_policy
from chemonotes.model.strategies import GainTable


@dataclass(frozen=True, eq=False)
class DecisionProcess:
    """Counted jumps between bins, for each gain. `count_transitions` makes one.

    Of m × k bins, bin (i, j) is the state i·k + j. The last two states are success and failure.
    A gain that never left a bin is not on offer there, and a bin that no gain left is a dead end.

    Attributes:
        distance_edges: m + 1 edges, in µm.
        angle_edges: k + 1 edges, in rad.
        gains: the actions.
        interval: the time that one jump takes, in s.
        counts: for each gain, one sparse matrix of counts for each block of paths.
        attrs: the parameters of the simulation, with its seed.
        whole: for a process from `of_blocks`, the one that has all blocks.
    """

    distance_edges: Floats = field(repr=False)
    angle_edges: Floats = field(repr=False)
    gains: tuple[float, ...]
    interval: float
    counts: tuple[tuple[Any, ...], ...] = field(repr=False)
    attrs: dict[str, Any] = field(repr=False)
    whole: "DecisionProcess | None" = field(default=None, repr=False)

    @property
    def shape(self) -> tuple[int, int]:
        """(m, k)."""
        return len(self.distance_edges) - 1, len(self.angle_edges) - 1

    @property
    def distances(self) -> Floats:
        """The middle of each bin of R, in µm."""
        return (self.distance_edges[1:] + self.distance_edges[:-1]) / 2

    @property
    def goal(self) -> NDArray[np.bool_]:
        """The mask of the success state."""
        return np.arange(math.prod(self.shape) + 2) == math.prod(self.shape)

    @cached_property
    def transitions(self) -> list[Any]:
        """One matrix of probabilities for each gain, as `max_reachability` takes them."""
        totals = [sum(blocks[1:], 1.0 * blocks[0]) for blocks in self.counts]
        for total in totals:
            total.data /= np.repeat(total.sum(axis=1), np.diff(total.indptr))
        return totals

    @property
    def unvisited(self) -> NDArray[np.bool_]:
        """For each gain and bin, whether no jump out of it was seen."""
        return np.array([np.diff(m.indptr)[:-2].reshape(self.shape) == 0 for m in self.transitions])

    def of_blocks(self, blocks: ArrayLike) -> "DecisionProcess":
        """The process from these blocks of paths alone. Repeat blocks to bootstrap."""
        chosen = np.asarray(blocks)
        counts = tuple(tuple(row[i] for i in chosen) for row in self.counts)
        return replace(self, counts=counts, whole=self.whole or self)

    def _on_bins(self, value: Floats) -> Floats:
        return np.where(self.unvisited.all(axis=0), np.nan, value[:-2].reshape(self.shape))

    def _with_risk(self, risk: float) -> list[Any]:
        """The transitions of a cell that dies with the probability `risk` at every jump."""
        if not checks.number("risk", risk, "probability a jump", at_least=0, at_most=1):
            return self.transitions
        size = len(self.goal)
        failure = scipy.sparse.csr_array(([1.0], ([0], [size - 1])), (1, size))
        on_offer = [scipy.sparse.csr_array(m.sum(axis=1)[:, None]) for m in self.transitions]
        return [
            (1 - risk) * matrix + risk * (rows @ failure)
            for matrix, rows in zip(self.transitions, on_offer, strict=True)
        ]

    def solve(self, risk: float = 0.0) -> "OptimalPolicy":
        """The strategy that is most likely to succeed, given unlimited time.

        Where several gains are equally good, the choice means nothing. A small `risk` of dying
        at every jump, such as 1e-5, settles those ties in favor of the quicker gain.

        The first call tries the policy on 2048 simulated cells. If their success probability lies
        over 0.1 below its `value`, or over 0.3 in one of eight bands of distance, it is refused
        with the likely cause. For a process from `of_blocks`, the whole one is tried.
        """
        tried = (self.whole or self)._tried_policy
        return self._policy(risk) if risk or self.whole else tried

    @cached_property
    def _tried_policy(self) -> "OptimalPolicy":
        policy = self._policy(0)
        if "cell" in self.attrs:  # a process that was built by hand has no cells to try
            try_policy(policy, policy.value, self.attrs)
        return policy

    def _policy(self, risk: float) -> "OptimalPolicy":
        value, action = max_reachability(self._with_risk(risk), self.goal)
        gains = np.take(self.gains, action[:-2]).reshape(self.shape)
        edges = self.distance_edges, self.angle_edges
        return OptimalPolicy(*edges, gains, self.interval, process=self, value=self._on_bins(value))

    def value_of(self, gains: ArrayLike) -> Floats:
        """The success probability from each bin, for one gain or an m × k table of them.

        Where a gain is not on offer, the first available one is used. Dead ends give NaN. Values
        are good to 1e-7, or the call raises a FloatingPointError.
        """
        wanted = np.broadcast_to(gains, self.shape) == np.reshape(self.gains, (-1, 1, 1))
        if not wanted.any(axis=0).all():
            raise ValueError(f"gains (dimensionless) must be among those counted, {self.gains}")
        action = np.append((~self.unvisited * (1 + wanted)).argmax(axis=0), [0, 0])
        rows = action * len(action) + np.arange(len(action))
        chain = scipy.sparse.vstack(self.transitions, "csr")[rows]
        return self._on_bins(chain_reachability(chain, self.goal))

    def outlook(self, value: Floats) -> Floats:
        """For each gain and bin, the mean of `value` one jump later: the sum in Bellman's equation.

        The difference between two gains is the advantage of one. A gain not on offer gives NaN.
        """
        of_states = np.append(np.nan_to_num(value), [1, 0])
        later = [(matrix @ of_states)[:-2].reshape(self.shape) for matrix in self.transitions]
        return np.where(self.unvisited, np.nan, later)

    def success_curve(self, value: Floats) -> Floats:
        """P(R0) at `distances`: the mean of `value` over all directions, dead ends left out."""
        weights = -np.diff(np.cos(self.angle_edges)) * np.isfinite(value)
        return np.nansum(weights * value, axis=1) / np.maximum(weights.sum(axis=1), 1e-300)

    def chemotactic_range(self, value: Floats) -> float:
        """ℛ in µm (Eq. 9), up to the escape distance."""
        cubes = self.distance_edges**3
        return math.cbrt(cubes[0] + (np.diff(cubes) * self.success_curve(value)).sum())


@dataclass(frozen=True)
class OptimalPolicy(GainTable):
    """The solution of a decision process, as a strategy that `simulate` runs.

    Attributes:
        process: the `DecisionProcess` that it solves.
        value: the success probability that the process promises from each bin.
    """

    process: DecisionProcess = field(kw_only=True, repr=False, compare=False)
    value: Floats = field(kw_only=True, repr=False, compare=False)
