"""The bound against a closed form, and against simulated cells that only count."""

import numpy as np
import pytest

import chemonotes as cn

cell, egg = cn.Cell(), cn.EggField()


def test_from_the_center_of_an_even_cloud_it_is_one_minus_an_exponential():
    level, escape = 0.002, 8000
    even = cn.FunctionField(lambda R: level + 0 * R, radius=0.01)
    thin = cn.Cell(curvature=1e-9)  # no helix to hit the target with
    expected = cell.binding_constant * level * escape / thin.centerline_speed
    assert cn.success_bound(thin, even, 5) == pytest.approx(1 - np.exp(-expected), rel=1e-3)


def tally(senses, memory, parameters):
    return 0.0, (memory[0] + senses.count,)


@pytest.mark.parametrize("start", [5500, 6500, 7500])
def test_it_is_the_share_of_straight_swimmers_that_ever_bind(start):
    counter = cn.Controller(tally, memory=(0,))
    runs = cn.simulate(cell, egg, counter, start, 4000, 1, record_every=1, record="memory")
    share = cn.Estimate.of_fraction(runs.memory.max(["t", "slot"]) > 0)
    assert cn.success_bound(cell, egg, start) == pytest.approx(share.value, abs=0.02)


def test_with_molecules_everywhere_the_range_is_the_escape_distance():
    assert cn.range_bound(cell, egg, 2000) == pytest.approx(2000, rel=1e-4)


def test_huge_gains_beat_it_and_moderate_ones_do_not():
    def reach(cap, n, dt):
        edges = np.append(0, np.arange(4800, 8001, 100))
        far = np.minimum(100 * cell.threshold / egg.concentration(edges[1:-1] + 50), cap).round()
        gains = [[1, 1, 10]] + [[1, gain, gain] for gain in far]
        table = cn.GainTable(edges, [0, 5 * np.pi / 12, np.pi / 2, np.pi], gains, cell.period / 6)
        return cn.chemotactic_range(cell, egg, table, n, seed=1, dt=dt)

    assert reach(10, 8000, 0.02).high < cn.range_bound(cell, egg) < reach(10_000, 1200, 0.005).low


def test_it_is_refused_where_it_does_not_hold():
    with pytest.raises(ValueError, match="motility_noise"):
        cn.range_bound(cn.Cell(motility_noise=0.1), egg)
    with pytest.raises(ValueError, match="surround a point"):
        cn.range_bound(cell, cn.CylindricalField(peak=1e3, width=300))
