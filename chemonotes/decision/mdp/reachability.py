"""The largest probability of ever reaching a goal in an MDP, by checked policy iteration."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from chemonotes.checks import Floats
from chemonotes.decision.mdp import graph, policy_iteration, rounding
from chemonotes.decision.mdp.choices import Choices, Indices, Mask, Model, read_model
from chemonotes.decision.mdp.policy_iteration import Evaluator, LostInRounding
from chemonotes.decision.mdp.rounding import ACCURACY

# Actions count as tied if their chances differ by less than such a share. With the first, the last
# bits of a solve decide nothing. The second serves where so small a difference adds up to more
# than ACCURACY.
_TIES = (1e-9, 1e-14)
_UNDERFLOW = 1e-300  # a smaller advantage is about to underflow, and has no reliable digits
_EVEN_ODDS = 0.5
_WIN, _LOSS = range(2)  # the columns of the rewards


class Solution(NamedTuple):
    """For each state, the probability of reaching the goal and the action that earns it.

    In goal states, and in states that have no action, the policy is 0.
    """

    value: Floats
    policy: NDArray[np.intp]


def max_reachability(transitions: Sequence[Any], goal: ArrayLike) -> Solution:
    """The best probability of ever reaching `goal` from each state, and a policy that earns it.

    There is no discount and no horizon. Values are good to 1e-7, or the call raises a
    FloatingPointError. Memory is that of a sparse LU factorization, fine up to about 10⁵ states.

    The graph alone gives the states of value 0 and 1 and the maximal end components, which are
    merged (Baier and Katoen, *Principles of Model Checking*). Howard's policy iteration solves
    what is left (Puterman, *Markov Decision Processes*).

    Args:
        transitions: one n × n matrix per action, sparse or dense. A row sums to 1, or is all
            zero where the state lacks that action. A state without any action is a dead end.
        goal: a boolean mask of the n states.

    Example:
        >>> gamble = np.array([[0.5, 0.3, 0.2], [0, 1, 0], [0, 0, 1]])  # again, won or lost
        >>> cn.max_reachability([gamble], np.array([False, True, False])).value.round(3).tolist()
        [0.6, 1.0, 0.0]
    """
    model = read_model(transitions, goal)
    choices = model.choices

    # A state that cannot reach the goal is as good as a dead end, so we leave its rows out.
    hopeful = graph.can_reach(choices, model.goal)[choices.state]

    # Within an end component all states are equally good, and only its exits are real choices.
    circling, group = graph.end_components(choices, hopeful)
    exits = hopeful & ~circling
    merged = graph.merge_groups(choices, exits, group)
    merged_goal = np.bincount(group, model.goal) > 0
    merged_value, best_exits = _solve_merged(merged, merged_goal)

    # The policy may move freely within an end component, but leaves it by a best exit.
    optimal = circling.copy()
    optimal[exits] = best_exits
    return Solution(merged_value[group], _policy_toward_goal(model, optimal))


def chain_reachability(transition: Any, goal: ArrayLike) -> Floats:
    """The values of `max_reachability([transition], goal)`, as accurate and in far less time.

    A Markov chain has no policy to find. So the graph and one factorization give its values, unless
    it is so slow to end that they need refining.
    """
    choices, _, goal = read_model([transition], goal)
    hopeful = graph.can_reach(choices, goal)
    undecided = hopeful & graph.can_reach(choices, ~hopeful & ~goal)
    won = goal | (hopeful & ~undecided)
    if not undecided.any():
        return won.astype(float)

    only_policy = np.searchsorted(choices.state, np.arange(len(goal)))
    evaluator = Evaluator(choices, undecided)
    try:
        value = evaluator.totals(only_policy, choices.matrix @ won[:, None])[:, 0] + won
        rounding.require_accurate(evaluator, only_policy, value)
    except LostInRounding:
        return max_reachability([transition], goal).value
    return np.clip(value, 0, 1)


def _solve_merged(choices: Choices, goal: Mask) -> tuple[Floats, Mask]:
    """The values of an MDP in which every policy ends, and rows that earn them."""
    # Since play must end, to stay clear of the dead ends is to win for certain.
    winning = graph.staying(choices, choices.all_rows, safe=goal)
    won = goal | choices.owners(winning)
    undecided = choices.owners(choices.all_rows) & ~won
    if not undecided.any():
        return won.astype(float), winning

    policy = graph.likely_routes(choices, choices.all_rows, won)
    value = _checked_optimum(choices, policy, won, undecided)
    best = winning.copy()
    best[policy[undecided]] = True
    return value, best


def _checked_optimum(choices: Choices, policy: Indices, won: Mask, undecided: Mask) -> Floats:
    """Make `policy` optimal, in place, and return its values."""
    lost = ~won & ~undecided
    # A row's rewards are its chances to win and to lose in the next jump. Summed along a policy's
    # paths, they are its chances to win and to lose in the end.
    rewards = choices.matrix @ np.column_stack([won, lost])
    evaluator = Evaluator(choices, undecided)
    for tie in _TIES:
        try:
            advantage = partial(_advantage, tie=tie)
            chances = policy_iteration.optimize(evaluator, policy, rewards, advantage)
            value = rounding.refine(evaluator, policy, chances[:, _WIN] + won)
            rounding.require_optimal(evaluator, policy, value)
        except LostInRounding:
            continue  # from the policy that we have reached
        return np.clip(value, 0, 1)
    raise FloatingPointError(
        f"float64 cannot vouch for this MDP's values to {ACCURACY:g}: a way of playing it that may "
        "be the best takes so many steps to end that rounding errors could decide the result"
    )


def _advantage(then: Floats, now: Floats, tie: float) -> Floats:
    """By how much each row beats the policy, beyond a share `tie`.

    Next to 1 the chance of winning has no digits left, but the chance of losing has. So we compare
    by the smaller of the two.
    """
    more_wins = then[:, _WIN] - now[:, _WIN] * (1 + tie)
    fewer_losses = now[:, _LOSS] * (1 - tie) - then[:, _LOSS]
    return np.where(now[:, _WIN] < _EVEN_ODDS, more_wins, fewer_losses) - _UNDERFLOW


def _policy_toward_goal(model: Model, optimal: Mask) -> Indices:
    """One action for each state, from among the `optimal` rows.

    Not any of them will do: waiting keeps a state's value, but never earns it. So we take the one
    on a likely route to the goal. A state that has no such route takes its first action.
    """
    choices = model.choices
    policy = np.zeros(choices.state_count, np.intp)
    states, first_rows = choices.first_of_each_state(np.arange(choices.row_count))
    policy[states] = model.action[first_rows]

    route = graph.likely_routes(choices, optimal, model.goal)
    on_route = route != graph.NO_ROW
    policy[on_route] = model.action[route[on_route]]
    return policy
