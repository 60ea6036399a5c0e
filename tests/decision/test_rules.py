"""Fitting and searching rules that use only p and q."""

import numpy as np
import pytest

import chemonotes as cn

cell, egg = cn.Cell(), cn.EggField()
up_or_down = cn.GainTable([100, 8000], [0, np.pi / 2, np.pi], [[2, 7]])


@pytest.mark.parametrize("angle", [np.pi / 3, 2 * np.pi / 3])
def test_without_noise_the_boundary_is_the_closed_form_of_q(angle):
    # In an exponential cloud q − 1 = µ u cos Ψ / length, and a cell with no gain keeps its Ψ.
    length = 2000
    field = cn.FunctionField(lambda R: 1e6 * np.exp(-R / length), radius=0, geometry="plane")
    policy = cn.GainTable([0, 8000], [0, angle, np.pi], [[0, 7]])
    rule = cn.fit_trigger_rule(
        cell, field, policy, 1500, seed=1, noise=False, max_time=12, max_sensitivity=5e-6
    )
    expected = cell.adaptation_time * cell.centerline_speed * np.cos(angle) / length
    assert np.subtract(rule.thresholds, 1) == pytest.approx(expected, rel=0.1)
    assert (rule.low_gain, rule.high_gain) == (0, 7)
    assert rule.boundary(6e-6) == -np.inf


def test_the_fitted_boundary_has_even_odds_on_fresh_samples():
    rule = cn.fit_trigger_rule(cell, egg, up_or_down, 2000, seed=1)
    fresh = cn.sample_choices(cell, egg, up_or_down, 2000, seed=2)
    above = fresh.q - rule.boundary(fresh.p)
    assert fresh.high[above.abs() < 0.001].mean() == pytest.approx(0.5, abs=0.05)
    assert fresh.high[above < -0.005].mean() > 0.6


def test_a_short_search_repeats_and_beats_the_best_constant_gain_on_a_fresh_seed():
    small = cn.EggField(release_time=100), 200, 1
    setting = {"escape_distance": 1800, "max_time": 40, "dt": 0.02}
    rule = cn.optimize_trigger_rule(cell, *small, generations=5, **setting)
    assert rule == cn.optimize_trigger_rule(cell, *small, generations=5, **setting)
    rival = cn.best_constant_gain(cell, small[0], n=2000, seed=1, **setting)
    ours, theirs = (
        cn.chemotactic_range(cell, small[0], s, 4000, 2, **setting) for s in (rule, rival)
    )
    assert (ours - theirs).low > 0


def test_any_steering_beats_none():
    assert cn.best_constant_gain(cell, egg, [0, 3], n=200, seed=1) == cn.ConstantGain(3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: cn.fit_trigger_rule(cell, egg, cn.GainTable([0, 8000], [0, 3], [[1]])),
            "two gains",
        ),
        (lambda: cn.fit_trigger_rule(cell, egg, up_or_down, paths="all"), "paths"),
        (lambda: cn.fit_trigger_rule(cell, egg, up_or_down, beyond="high"), "beyond"),
        (lambda: cn.fit_trigger_rule(cell, egg, up_or_down, 40, max_sensitivity=1e-9), "max_sens"),
        (lambda: cn.optimize_trigger_rule(cell, egg, max_time=-1), "max_time"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_two_readings_differ_only_beyond_the_last_knot():
    off_when_faint, always_on = (
        cn.fit_trigger_rule(cell, egg, up_or_down, 600, seed=1, beyond=beyond)
        for beyond in ("low", "extend")
    )
    assert off_when_faint == cn.fit_trigger_rule(cell, egg, up_or_down, 600, seed=1)
    assert np.array_equal(off_when_faint.boundary([1e-4, 0.005]), always_on.boundary([1e-4, 0.005]))
    assert always_on.boundary(0.01) == always_on.thresholds[-1]
    for rule, gains_far_out in [(off_when_faint, {2}), (always_on, {2, 7})]:
        runs = cn.simulate(cell, egg, rule, 3600, 50, seed=2, max_time=20, record_every=0.1)
        assert set(runs.gain.values[runs.p.values > 0.0051]) == gains_far_out
