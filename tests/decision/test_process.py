"""Counting jumps, and the strategy that comes of it."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import scipy

import chemonotes as cn
from chemonotes.simulation.starts import lattices

cell, egg = cn.Cell(), cn.EggField()


def test_counts_match_a_plain_tally_of_recorded_paths():
    options = {"max_time": 40, "escape_distance": 2100, "seed": 3}
    process = cn.count_transitions(
        cell, egg, [2], 200, bins=(5, 4), blocks=2, interval=1, **options
    )
    outward, around = (x.ravel() for x in lattices(3, 2, 100))
    options |= {"angle": np.pi * around, "record_every": 1}
    runs = cn.simulate(cell, egg, cn.ConstantGain(2), 100 + 2000 * outward, **options)
    assert runs.found.any() and runs.escaped.any() and (~runs.found & ~runs.escaped).any()
    tally = np.zeros((2, 22, 22), int)
    for index in range(200):
        path = runs.isel(path=index).dropna("t")
        rows = np.clip((path.distance.values.astype(float) - 100) // 400, 0, 4)
        states = (4 * rows + path.angle.values.astype(float) // (np.pi / 4)).astype(int).tolist()
        states += [20] if path.found else [21] if path.escaped else []
        for now, then in zip(states, states[1:], strict=False):
            tally[index // 100, now, then] += 1
    assert np.array_equal([block.toarray() for block in process.counts[0]], tally)


@pytest.fixture(scope="module")
def policy():
    return cn.optimal_policy(cell, egg, n=2000, seed=1, bins=(40, 18), max_time=300, dt=0.02)


def test_the_policy_beats_both_gains_in_its_process_and_in_simulation(policy):
    process = policy.process
    np.testing.assert_allclose(policy.value, process.value_of(policy.gains), atol=1e-7)
    deciding = cn.chemotactic_range(cell, egg, policy, 1000, seed=2, dt=0.02)
    for gain in (1, 10):
        assert not (policy.value < process.value_of(gain) - 1e-7).any()
        constant = cn.chemotactic_range(cell, egg, cn.ConstantGain(gain), 1000, seed=2, dt=0.02)
        assert (deciding - constant).low > 1500


def test_the_range_of_a_sure_zone_is_its_radius(policy):
    process = policy.process
    value = np.outer(np.arange(40) < 10, np.ones(18))
    assert process.chemotactic_range(value) == pytest.approx(process.distance_edges[10])
    within_a_cone = np.outer(np.ones(40), np.arange(18) < 6)  # Ψ < π/3
    assert process.success_curve(within_a_cone) == pytest.approx(0.25)


def test_unvisited_bins_are_reported_and_threads_change_nothing():
    few = {"n": 40, "seed": 1, "max_time": 20}
    process = cn.count_transitions(cell, egg, **few)
    dead_ends = process.unvisited.all(axis=0)
    assert dead_ends.any() and np.array_equal(np.isnan(process.solve().value), dead_ends)
    with ThreadPoolExecutor(1) as executor:
        again = cn.count_transitions(cell, egg, executor=executor, **few)
    assert (again.transitions[1] != process.transitions[1]).nnz == 0
    doubled = process.of_blocks([*range(20)] * 2)
    assert (doubled.transitions[1] != process.transitions[1]).nnz == 0


@pytest.mark.parametrize(
    "change",
    [{"gains": []}, {"gains": [3, 3]}, {"bins": 80}, {"bins": (1000, 1000)}, {"interval": 0}],
)
def test_bad_arguments_are_named(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        cn.optimal_policy(cell, egg, **change)


def test_a_risk_settles_a_tie_for_the_quicker_gain():
    # One bin. Both gains surely succeed: one after ten jumps on average, the other after two.
    slow, quick = (
        (scipy.sparse.csr_array([[stays, 1, 0], [0, 0, 0], [0, 0, 0]]),) for stays in (9, 1)
    )
    for counts, winner in [((slow, quick), 10), ((quick, slow), 1)]:
        process = cn.DecisionProcess(np.array([0, 1.0]), np.array([0, 3.0]), (1, 10), 1, counts, {})
        assert process.solve().value == 1
        policy = process.solve(risk=0.01)
        assert policy.gains == ((winner,),)
        assert policy.value == pytest.approx(0.495 / 0.505)  # V = 0.99 (V + 1) / 2
        outlook = np.sort(process.outlook(np.array([[0.8]])).ravel())
        assert outlook == pytest.approx([0.82, 0.9])
    with pytest.raises(ValueError, match="risk"):
        process.solve(risk=-1)


QUICK = {"n": 1200, "seed": 1, "max_time": 300, "dt": 0.02}


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({"delay": 2}, {}, "delay of 2 s"),
        ({"delay": 0.16}, {}, "delay of 0.16 s"),  # half a turn
        ({"adaptation_time": 0.5}, {}, "adaptation_time of 0.5 s"),
        ({"motility_noise": 2}, {"dt": 0.005, "n": 400}, "motility_noise of 2 "),
        ({}, {"interval": 20}, "interval lasts"),
    ],
)
def test_a_promise_that_cells_do_not_keep_is_refused_with_its_cause(changes, options, cause):
    swimmer, options = cn.Cell(**changes), QUICK | options
    process = cn.count_transitions(swimmer, egg, **options)
    with pytest.raises(ValueError, match=f"{cause}.*best_constant_gain") as refusal:
        process.solve()
    near, far = map(float, re.search(r"(\d+) to (\d+) µm", str(refusal.value)).groups())
    policy = replace(process, attrs={}).solve()  # with no cell to try
    band = (process.distances > near) & (process.distances < far)
    starts = np.repeat(process.distances[band], 30)
    runs = cn.simulate(swimmer, egg, policy, starts, seed=2, max_time=1000, dt=options["dt"])
    assert process.success_curve(policy.value)[band].mean() - runs.found.mean() > 0.15


def test_it_is_refused_by_whichever_way_it_is_solved():
    call, options = (cn.Cell(delay=0.16), egg), QUICK | {"n": 400, "bins": (20, 9)}
    process = cn.count_transitions(*call, **options)
    ways = [
        lambda: cn.optimal_policy(*call, **options),
        lambda: process.solve(risk=1e-5),
        lambda: process.of_blocks([0, 1, 1]).solve(),
    ]
    for solve in ways:
        with pytest.raises(ValueError, match="does not hold for this cell"):
            solve()


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({}, {}),
        ({}, {"noise": False}),
        ({}, {"n": 400, "bins": (16, 8)}),
        ({"delay": 0.34}, {}),  # one turn
        ({"motility_noise": 0.025}, {}),
        ({"motility_noise": 0.1}, {}),
    ],
)
def test_a_process_that_holds_is_solved(changes, options):
    policy = cn.optimal_policy(cn.Cell(**changes), egg, **QUICK | options)
    assert np.nanmean(policy.value[0]) > 0.9 and set(np.ravel(policy.gains)) == {1, 10}
