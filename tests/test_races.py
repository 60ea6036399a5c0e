"""The entrants and waters of chapters 7 to 9."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chemonotes as cn
from chemonotes.book import races

cell, egg = cn.Cell(), cn.EggField()


def test_the_best_known_pathway_is_the_one_that_the_search_found():
    found = races.TUNED["backgrounds"]["turn and run"]
    assert found.items() <= cn.best_known_pathway().parameters.items()


def test_a_negative_gain_reverses_the_baseline():
    swimmer, strategy = races.entrant("baseline", {"gain": -3, "threshold": 50}, cell)
    assert swimmer == replace(cell, threshold=50, response_sign=-1) and strategy.gain == 3
    late = replace(cell, delay=0.16)
    assert [races.with_sign({"gain": 3}, x)["gain"] for x in (cell, late)] == [3, -3]


def test_a_blind_cell_sweeps_its_tube_and_none_start_inside_the_egg():
    straight = replace(cell, curvature=1e-4)
    tube = np.pi * egg.radius**2 * cell.speed * 2 / 1e9  # three times the egg's own volume
    found = races.volume("no steering", {"gain": 0}, (straight, egg), 20_000, 1, max_time=2)
    assert found.value == pytest.approx(tube, rel=0.05)


def test_varied_cells_have_the_scatter_asked_for_and_one_chemistry():
    cells = races.varied(cell, 0.18)
    sizes = np.log([each.period / cell.period for each in cells])
    assert sizes.mean() == pytest.approx(0, abs=0.003)
    assert sizes.std() == pytest.approx(0.18, abs=0.003)
    assert {(x.speed, x.adaptation_time) for x in cells} == {(cell.speed, cell.adaptation_time)}


def test_the_mean_of_equal_estimates_narrows_as_the_root_of_their_number():
    assert races.mean([cn.Estimate(10, 8, 14)] * 4) == cn.Estimate(10, 9, 12)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.floats(-8, 8), st.floats(-8, 8), st.sampled_from([1, -1]))
def test_the_climb_ends_next_to_the_peak_however_far_off_that_is(gain, threshold, sign):
    def score(x):
        off = np.log2([abs(x["gain"]), x["threshold"]]) - [gain, threshold]
        return -(off**2).sum() - 1000 * (np.sign(x["gain"]) != sign)

    best = races.climb("baseline", score)
    assert abs(np.log2(sign * best["gain"]) - gain) < 0.3
    assert abs(np.log2(best["threshold"]) - threshold) < 0.55


def test_the_equation_finds_the_baseline_that_the_simulated_search_found():
    assert races.baseline_for(cell, egg) == races.TUNED["backgrounds"]["baseline"]
