"""Comparisons and the chemotactic index, against textbook tests and paths from a formula."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

import chemonotes as cn
from chemonotes import plots
from chemonotes.tracks.response import gain_and_lag
from tests.films import FLASH, FLAT

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "default::DeprecationWarning")


def response(each):
    """Of cells with these complex responses, and equal weights."""
    sums = pd.DataFrame({"effect": np.asarray(each, complex), "cause": 1.0, "swing": 0.1})
    return cn.Response(*gain_and_lag(sums), 1.0, pd.DataFrame(), {}, sums=sums)


def cells(seed, mean=1.0, n=24):
    return mean + np.random.default_rng(seed).normal(0, 0.2, (n, 2)) @ [1, 1j]


@pytest.mark.parametrize("paired", [False, True])
def test_the_ends_of_the_ratio_are_where_students_test_has_p_of_five_percent(paired):
    first, second = cells(1, 0.9), cells(2)
    ratio = cn.compare_responses(response(first), response(second), paired).ratio
    a, b = ((x * np.exp(-1j * np.angle(x.mean()))).real for x in (first, second))
    test = scipy.stats.ttest_rel if paired else scipy.stats.ttest_ind
    assert [test(a, end * b).pvalue for end in (ratio.low, ratio.high)] == pytest.approx(
        [0.05] * 2, abs=0.002
    )


@given(st.floats(0.2, 5), st.floats(0, 1), st.floats(-0.45, 0.45))
def test_the_shift_wraps_and_swapping_the_two_inverts_both(factor, lag, shift):
    second = cells(3) * np.exp(-2j * np.pi * lag)
    first = response(factor * second * np.exp(-2j * np.pi * shift))
    there, back = (
        cn.compare_responses(first, response(second)),
        cn.compare_responses(response(second), first),
    )
    assert (there.ratio.value, there.lag_shift.value) == pytest.approx((factor, shift), abs=1e-9)
    assert (back.ratio.low, back.lag_shift.low) == pytest.approx(
        (1 / there.ratio.high, -there.lag_shift.high)
    )


def test_males_are_the_unit_where_they_are_named():
    males = np.arange(24) // 6
    first, second = (response(cells(k) + np.array([-0.3, 0.1, 0.4, -0.2])[males]) for k in (4, 5))
    same, others = pd.Series(males), {k: f"other {male}" for k, male in enumerate(males)}
    ratios = [
        cn.compare_responses(first, second, groups=x).ratio for x in (same, None, (same, others))
    ]
    shared, by_cell, separate = (x.high - x.low for x in ratios)
    assert max(shared, by_cell) < separate / 2
    for groups, message in [
        ({0: 1}, "lacks 23"),
        (same // 2, "three groups"),
        (pd.concat([same, same + 1]), "several"),
    ]:
        with pytest.raises(ValueError, match=message):
            cn.compare_responses(first, second, groups=groups)
    with pytest.raises(TypeError, match="groups must be"):
        cn.compare_responses(first, second, groups="male")


def test_a_lost_response_has_no_lag_and_no_least_ratio():
    none, some = response(cells(6, 0)), response(cells(7))
    lost = cn.compare_responses(none, some)
    assert lost.ratio.low == 0 and lost.ratio.high < 0.2
    assert lost.lag_shift.high - lost.lag_shift.low == pytest.approx(1)
    assert cn.compare_responses(some, none).ratio.high == np.inf


def paths(places, t):
    return pd.concat(
        pd.DataFrame(dict(track=k, t=t, x=z.real, y=z.imag)) for k, z in enumerate(places)
    )


T = np.arange(0, 6, 0.04)
STARTS = 300 * np.exp(1j * np.arange(6))


@given(st.floats(0, 3), st.sampled_from([0, 25]))
def test_the_index_is_the_cosine_for_lines_and_for_the_centers_of_circles(angle, radius):
    centers = [
        start * (1 - 0.03 * T * np.exp(1j * angle * (-1) ** k)) for k, start in enumerate(STARTS)
    ]
    tracks = paths([500 + z + radius * np.exp(5j * T + k * 2j) for k, z in enumerate(centers)], T)
    assert cn.chemotactic_index(tracks, (500, 0)).value == pytest.approx(np.cos(angle), abs=0.03)


def test_neither_a_drift_nor_cells_that_enter_the_picture_raise_the_index():
    start = np.c_[np.full(40, 300.0), np.linspace(-50, 50, 40)]
    options = dict(start=start, seed=1, max_time=6, record_every=0.04)
    blind = cn.film(cn.simulate(FLAT, FLASH, cn.ConstantGain(0), **options), 1)
    index = cn.chemotactic_index(blind.assign(x=blind.x - 10 * blind.t), (0, 0))
    assert index.low < 0 < index.high < 0.5
    leaving = paths([start * (0.3 + 0.1 * T) for start in STARTS], T)
    entering = paths([300 * 1j**k * (1 - 0.1 * T) for k in range(4)], T + 1).eval(
        "track = track + 9"
    )
    assert cn.chemotactic_index(pd.concat([leaving, entering]), (0, 0)).value == pytest.approx(-1)
    with pytest.raises(ValueError, match="two that move"):
        cn.chemotactic_index(paths([0 * T, T], T), (9, 9))


def test_the_plots_take_any_names_as_text():
    options = dict(n=4, seed=1, max_time=6, record_every=0.04)
    tracks = cn.film(cn.simulate(FLAT, FLASH, cn.ConstantGain(1), 200, **options), 1)
    curve = cn.success_curve(cn.Cell(), cn.EggField(), cn.ConstantGain(1), [300], n=8, seed=1)
    names, (figure, axes) = [r"$\drug$", "_mutant", "low gain"], plt.subplots(3)
    plots.draw_responses(axes[0], dict.fromkeys(names, cn.fit_response(tracks, FLASH)))
    plots.draw_curves(axes[1], dict.fromkeys(names, curve))
    plots.draw_ladder(axes[2], dict.fromkeys(names, cn.Estimate(2, 1, 3)), bound=4)
    assert [len(ax.legend().texts) for ax in axes[:2]] == [3, 3]
    assert len({line.get_color() for line in axes[1].lines}) == 3
    figure.savefig(io.BytesIO(), dpi=20)

    before, after, _ = plots.draw_population(tracks, (0, 0), onset=2).axes
    for ax, part in [(before, tracks[tracks.t < 2]), (after, tracks)]:
        assert ax.lines[0].get_xdata() == pytest.approx(part.groupby("track").x.last().values)
    plt.close("all")
    with pytest.raises(ValueError, match="onset"):
        plots.draw_population(tracks, (0, 0), onset=60)
