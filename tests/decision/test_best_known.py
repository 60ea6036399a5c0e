"""The best known rule and pathway: what they promise, and what they do in clear cases."""

from dataclasses import replace

import numpy as np
import pytest

import chemonotes as cn

cell, egg = cn.Cell(), cn.EggField()


def test_it_reaches_5_3_mm_on_fresh_paths_and_stays_under_the_bound():
    found = cn.chemotactic_range(cell, egg, cn.best_known_strategy(), 10_000, seed=2026)
    assert found.low > 5300 and found.high < cn.range_bound(cell, egg)


def test_without_noise_it_keeps_a_good_course_and_leaves_a_bad_one():
    quiet = {"angle": [0.3, np.pi - 0.3], "noise": False, "max_time": 4, "record_every": 0.01}
    runs = cn.simulate(cell, egg, cn.best_known_strategy(), 2500, **quiet)
    toward, away = runs.gain.max("t").values
    assert toward == 0 and away > 10


@pytest.mark.parametrize(("background", "least"), [(0.01, 2300), (0.1, 2300), (1, 1600)])
def test_one_pathway_serves_every_background(background, least):
    water = replace(egg, background=background)
    volume = cn.encounter_volume(cell, water, cn.best_known_pathway(), 4000, 2026, dt=0.02)
    assert volume.low > least * 1e9


def test_in_a_background_alone_it_fires_far_less_than_a_cell_that_heeds_every_molecule():
    def time_spent_firing(pathway):
        even = cn.EggField(content=0, background=0.1)
        course = dict(max_time=100, escape_distance=1e6, dt=0.02, record_every=0.06)
        runs = cn.simulate(cell, even, pathway, 50_000, 64, seed=1, **course)
        return float((runs.torsion == 0).mean())

    best = cn.best_known_pathway()
    assert time_spent_firing(best) < time_spent_firing(best.with_parameters(discount=0)) / 5
