"""The solver against brute force, closed forms and Storm."""

import itertools

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import chemonotes as cn
from chemonotes.decision.mdp.reachability import chain_reachability


def random_mdp(seed, n, actions):
    """Sparse enough to have dead ends, missing actions, self-loops and end components."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 4, (actions, n, n)) * (rng.random((actions, n, n)) < 1.6 / n)
    return weights / np.maximum(weights.sum(axis=2, keepdims=True), 1), np.arange(n) < 1


def earned(transitions, goal, policy):
    chain = np.where(goal[:, None], np.eye(len(goal)), transitions[policy, range(len(goal))])
    return np.linalg.matrix_power(chain, 2**24) @ goal


@settings(max_examples=300)
@given(st.integers(0, 10**6), st.integers(1, 7), st.integers(1, 2))
def test_it_matches_the_best_of_all_policies_and_earns_it(seed, n, actions):
    transitions, goal = random_mdp(seed, n, actions)
    policies = itertools.product(range(actions), repeat=n)
    best = np.max([earned(transitions, goal, np.array(p)) for p in policies], axis=0)
    solution = cn.max_reachability([scipy.sparse.csr_matrix(m) for m in transitions], goal)
    assert solution.value == pytest.approx(best, abs=1e-8)
    assert earned(transitions, goal, solution.policy) == pytest.approx(best, abs=1e-8)
    offered = transitions.sum(axis=2) > 0
    assert (offered[solution.policy, range(n)] | ~offered.any(axis=0) | goal).all()


@settings(max_examples=100)
@given(st.integers(0, 10**6), st.integers(1, 12))
def test_a_chain_has_the_values_of_its_high_powers(seed, n):
    transitions, goal = random_mdp(seed, n, 1)
    expected = earned(transitions, goal, np.zeros(n, int))
    assert chain_reachability(transitions[0], goal) == pytest.approx(expected, abs=1e-8)


@pytest.fixture(params=["any process", "chains alone"])
def value_of(request):
    """Each of the two ways to get the values of a Markov chain."""
    if request.param == "chains alone":
        return chain_reachability
    return lambda chain, goal: cn.max_reachability([chain], goal).value


def test_waiting_ties_with_acting_but_earns_nothing():
    act = [[0, 0.3, 0.7], [0, 1, 0], [0, 0, 1]]
    value, policy = cn.max_reachability([np.eye(3), act], np.array([False, True, False]))
    assert value == pytest.approx([0.3, 1, 0]) and policy[0] == 1


def test_a_self_loop_that_rounds_to_one_keeps_its_exits(value_of):
    chain = [[1, 1e-20, 3e-20], [0, 0, 0], [0, 0, 0]]
    assert value_of(chain, np.arange(3) == 1)[0] == pytest.approx(0.25)


def slippery_ladders(rungs, share, grip=0.5):
    """From state 0, climb to the goal (1) or the dead end (2); each rung may drop you back."""
    chain = np.zeros((3 + 2 * rungs,) * 2)
    for end, first, chance in [(1, 3, share), (2, 3 + rungs, 1 - share)]:
        ladder = [*range(first, first + rungs), end]
        chain[0, first] = chance
        chain[ladder[:-1], ladder[1:]] = grip
        chain[ladder[:-1], 0] = 1 - grip
    return chain, np.arange(len(chain)) == 1


@pytest.mark.parametrize("share", [0.3, 0.7])
@pytest.mark.parametrize(("rungs", "grip"), [(19, 0.5), (11, 0.1), (21, 0.3), (22, 0.3)])
def test_slow_chains_are_right(rungs, grip, share, value_of):
    """The ladders are alike, so the first jump decides. Most of these values need refining."""
    assert value_of(*slippery_ladders(rungs, share, grip))[0] == pytest.approx(share, abs=1e-7)


def test_a_chain_that_is_too_slow_is_refused_unless_it_cannot_fail(value_of):
    with pytest.raises(FloatingPointError, match="float64"):
        value_of(*slippery_ladders(100, 0.7))
    assert value_of(*slippery_ladders(100, 1))[0] == 1


def test_a_long_fair_walk_is_solved(value_of):
    n = 20_001
    walk = scipy.sparse.diags_array([[0.5] * (n - 2) + [0], [0] + [0.5] * (n - 2)], offsets=[-1, 1])
    assert value_of(walk, np.arange(n) == n - 1) == pytest.approx(np.linspace(0, 1, n), abs=1e-7)


@pytest.mark.parametrize("shuffled", [False, True], ids=["as a band", "as a sparse matrix"])
def test_tiny_chances_keep_their_digits(shuffled, value_of):
    """The gambler's ruin, at odds of 1 to 3."""
    n = 200
    walk = np.diag([0.75] * (n - 2) + [0], -1) + np.diag([0] + [0.25] * (n - 2), 1)
    expected = (3.0 ** np.arange(n) - 1) / (3.0 ** (n - 1) - 1)
    order = np.random.default_rng(0).permutation(n) if shuffled else np.arange(n)
    value = value_of(walk[order][:, order], order == n - 1)
    np.testing.assert_allclose(value, expected[order], rtol=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_slippery_grids_with_long_safe_detours_are_solved(seed):
    size, moves = 12, [(0, 1), (1, 0), (0, -1), (-1, 0)]
    holes = np.random.default_rng(seed).random((size, size)) < 0.15
    transitions, goal = np.zeros((4, size**2, size**2)), np.arange(size**2) == size**2 - 1
    for (i, j), action, slip in itertools.product(np.argwhere(~holes), range(4), (-1, 0, 1)):
        row, column = np.clip(np.add((i, j), moves[(action + slip) % 4]), 0, size - 1)
        transitions[action, i * size + j, row * size + column] += 0.1 if slip else 0.8
    value, policy = cn.max_reachability(transitions, goal)
    assert earned(transitions, goal, policy) == pytest.approx(value, abs=1e-7)
    assert (transitions @ value <= value + 1e-9)[:, ~goal].all()


def test_single_precision_rows_are_accepted():
    chain = np.array([[0.1, 0.2, 0.7], [0, 0, 0], [0, 0, 0]], np.float32)
    assert cn.max_reachability([chain], np.arange(3) == 1).value[0] == pytest.approx(2 / 9)


def test_a_quick_worse_action_does_not_hide_a_slow_better_one():
    slow, goal = slippery_ladders(100, 0.7)
    quick = np.zeros_like(slow)
    quick[0, [1, 2]] = 0.5
    with pytest.raises(FloatingPointError, match="float64"):
        cn.max_reachability([quick, slow], goal)


@pytest.mark.parametrize("risks", [(1e-20, 1e-18), (1e-18, 1e-20)])
def test_the_smaller_of_two_tiny_risks_is_chosen(risks):
    actions = [[[0, 1, risk], [0, 0, 0], [0, 0, 0]] for risk in risks]
    assert cn.max_reachability(actions, np.arange(3) == 1).policy[0] == np.argmin(risks)


def test_without_a_goal_or_without_actions_nothing_is_reached():
    assert not cn.max_reachability([np.eye(2)], np.zeros(2, bool)).value.any()
    assert cn.max_reachability([np.zeros((2, 2))], np.array([True, False])).value.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("transitions", "goal", "message"),
    [
        ([np.eye(2), [[0, 0], [0.5, 0.4]]], [True, False], "row 1 of action 1 sums to 0.9"),
        ([[[2, -1], [0, 1]]], [True, False], "negative"),
        ([[[np.nan, 1], [0, 1]]], [True, False], "NaN"),
        ([np.eye(3)], [True, False], "2 × 2"),
        (scipy.sparse.eye_array(2), [True, False], "list"),
        ([np.eye(2)], [0, 1], "boolean mask"),
    ],
)
def test_bad_models_are_refused(transitions, goal, message):
    with pytest.raises(ValueError, match=message):
        cn.max_reachability(transitions, goal)


def test_of_equal_actions_the_last_is_taken_however_the_states_are_numbered():
    """Which of two equal routes a graph search meets first must not decide the policy."""
    one_action, goal = random_mdp(4, 40, 1)
    transitions = np.concatenate([one_action] * 3)
    value, policy = cn.max_reachability(transitions, goal)
    hopeful = (value > 0) & ~goal
    assert hopeful.sum() > 5 and (policy[hopeful] == 2).all()
    order = np.random.default_rng(0).permutation(40)
    shuffled = cn.max_reachability(transitions[:, order][:, :, order], goal[order])
    np.testing.assert_array_equal(shuffled.policy, policy[order])


@pytest.mark.parametrize("case", ["one state", 1, 2, 3, "with noise", "without noise"])
def test_storm_agrees_on_the_export(case, tmp_path):
    pytest.importorskip("stormpy", reason="Storm has no wheel for this platform")
    from tests.storm import storm_check

    if case == "one state":
        model = np.ones((1, 1, 1)), np.array([True])
    elif isinstance(case, int):
        model = random_mdp(case, 60, case)
    else:
        options = {"bins": (20, 9), "noise": case == "with noise", "max_time": 200}
        process = cn.count_transitions(cn.Cell(), cn.EggField(), n=1000, seed=1, **options)
        model = process.transitions, process.goal
    (path := tmp_path / "model.prism").write_text(cn.to_prism(*model), encoding="utf-8")
    assert cn.max_reachability(*model).value == pytest.approx(storm_check(path)(), abs=1e-6)
