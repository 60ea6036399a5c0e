"""The best known rule: its promised range, and what it does in clear cases."""

import numpy as np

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
