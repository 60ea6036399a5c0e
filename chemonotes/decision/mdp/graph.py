"""What the graph of an MDP tells, before any equation is solved."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from chemonotes.checks import Floats
from chemonotes.decision.mdp.choices import Choices, Indices, Mask

NO_ROW = -1

# A route's length is the number of tries that its jumps take, plus a cost for each decision.
_DECISION_COST = 1.0
# Rarer jumps count as this likely, so that no length overflows, or swallows a decision's cost.
_RAREST_JUMP = 1e-9


def likely_routes(choices: Choices, allowed: Mask, goal: Mask) -> Indices:
    """For each state, the row that starts its shortest route to the goal by `allowed` rows.

    Goal states, and states that have no such route, get NO_ROW. Of a state's rows with equally
    short routes the last one wins, which is that of the highest action.
    """
    length = _route_lengths(choices, allowed, goal)
    leading = np.flatnonzero(np.isfinite(length) & ~goal[choices.state])
    last_first = leading[::-1]
    shortest_first = last_first[np.argsort(length[last_first], kind="stable")]
    states, rows = choices.first_of_each_state(shortest_first)
    route = np.full(choices.state_count, NO_ROW)
    route[states] = rows
    return route


def can_reach(choices: Choices, goal: Mask) -> Mask:
    """The states outside the goal from which some way of playing may lead to it."""
    # The search goes backwards, from one extra node that leads to all states of the goal.
    n = choices.state_count
    into = choices.by_target
    heads = np.append(choices.state[into.indices], np.flatnonzero(goal))
    edge_counts = np.append(np.diff(into.indptr), goal.sum())
    backwards = _directed_graph(edge_counts, heads, np.ones(len(heads)))
    found = scipy.sparse.csgraph.breadth_first_order(backwards, n, return_predecessors=False)
    return np.isin(np.arange(n), found) & ~goal


def _route_lengths(choices: Choices, allowed: Mask, goal: Mask) -> Floats:
    """The length of the shortest route to the goal that starts with each row, or infinity.

    Dijkstra's algorithm searches backwards from the goal, in a graph whose nodes are the n states
    and then the rows. We take only its lengths: which of two equal routes it reports depends on
    the version of SciPy.
    """
    if not goal.any():
        return np.full(choices.row_count, np.inf)
    n = choices.state_count
    into = choices.by_target
    tries = np.where(allowed[into.indices], 1 / np.maximum(into.data, _RAREST_JUMP), np.inf)

    # One edge from each jump's target to its row, and one from each row to the state that has it.
    heads = np.concatenate([n + into.indices, choices.state])
    costs = np.concatenate([tries, np.full(choices.row_count, _DECISION_COST)])
    edge_counts = np.concatenate([np.diff(into.indptr), np.ones(choices.row_count, int)])
    backwards = _directed_graph(edge_counts, heads, costs)
    lengths = scipy.sparse.csgraph.dijkstra(backwards, indices=np.flatnonzero(goal), min_only=True)
    return lengths[n:]


def _directed_graph(edge_counts: NDArray, heads: NDArray, weights: Floats) -> Any:
    """A graph for `scipy.sparse.csgraph`, from its edges in the order of the nodes they leave."""
    size = len(edge_counts)
    starts = np.append(0, edge_counts.cumsum())
    # Unlike csr_array, csr_matrix takes the 32-bit indices that older csgraph routines need.
    return scipy.sparse.csr_matrix((weights, heads, starts), (size, size))


def staying(choices: Choices, rows: Mask, safe: Mask | bool = False) -> Mask:
    """The largest part of `rows` that leads only to `safe` states and to states with such a row."""
    rows = rows.copy()
    starts, sources = choices.by_target.indptr, choices.by_target.indices
    inside = np.ones(choices.state_count, bool)
    while True:
        dropped = np.flatnonzero(inside & ~(choices.owners(rows) | safe))
        if len(dropped) == 0:
            return rows
        inside[dropped] = False
        for state in dropped.tolist():
            rows[sources[starts[state] : starts[state + 1]]] = False


def end_components(choices: Choices, rows: Mask) -> tuple[Mask, Indices]:
    """Those of `rows` on which play can circle for ever, and for each state its group's number.

    An end component is a set of states, with some of their rows, that play never has to leave and
    in which every state can reach every other. So we split the graph into its strongly connected
    components, drop the rows that may jump from one to another, and repeat until none does.
    Each end component is a group, and so is every other state by itself.
    """
    jump_rows = choices.jump_rows
    source = choices.state[jump_rows]
    target = choices.matrix.indices
    while True:
        rows = staying(choices, rows)
        kept = rows[jump_rows]
        group = _strong_components(source[kept], target[kept], choices.state_count)
        crossing = kept & (group[source] != group[target])
        if not crossing.any():
            return rows, group
        rows[jump_rows[crossing]] = False


def _strong_components(source: NDArray, target: NDArray, state_count: int) -> Indices:
    graph = scipy.sparse.csr_matrix((np.ones(len(source)), (source, target)), (state_count,) * 2)
    # SciPy 1.13.0 keeps parallel edges, and its search for components then never ends.
    graph.sum_duplicates()
    _, component = scipy.sparse.csgraph.connected_components(graph, connection="strong")
    # Numbered in the order of their first states, near states stay near, and a band stays a band.
    _, first_state = np.unique(component, return_index=True)
    return np.argsort(np.argsort(first_state))[component]


def merge_groups(choices: Choices, rows: Mask, group: Indices) -> Choices:
    """The MDP that has one state for each group, and `rows` as its choices.

    After a jump within its group, a row is just tried again. So such jumps are dropped, and the
    others are scaled to sum to 1.
    """
    owner = group[choices.state[rows]]
    jumps = choices.matrix[rows].tocoo()
    leaves = group[jumps.col] != owner[jumps.row]
    row = jumps.row[leaves]
    target = group[jumps.col[leaves]]
    chance = jumps.data[leaves]
    chance_to_leave = np.bincount(row, chance)
    shape = (len(owner), group.max() + 1)
    matrix = scipy.sparse.csr_array((chance / chance_to_leave[row], (row, target)), shape)
    matrix.sum_duplicates()
    return Choices(matrix, owner)
