"""The closed forms against simulation, and the zones against cases solved by hand."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chemonotes as cn

cell, egg = cn.Cell(), cn.EggField()


def axes_at_each_turn(swimmer, field, gain, turns, **options):
    T = swimmer.period
    options |= {"max_time": turns * T, "dt": T / 64, "record_every": T, "record": "axis"}
    runs = cn.simulate(swimmer, field, cn.ConstantGain(gain), 1000, 40_000, seed=1, **options)
    return runs.axis.values.astype(float)


@pytest.mark.parametrize(
    ("swimmer", "gain", "c", "angle"),
    [
        (cell, 1, 100, math.pi / 2),
        (cell, 3, 1000, math.pi / 4),
        (cell, 10, 20_000, 2.0),
        (cn.Cell(torsion=-0.03, adaptation_time=0.04), 2, 1000, math.pi / 2),
    ],
)
def test_bending_and_diffusion_agree_with_simulation_in_the_weak_regime(swimmer, gain, c, angle):
    slope = 0.002 * c / swimmer.radius
    ramp, flat, T = cn.LinearField(c + 1000 * slope, slope), cn.LinearField(c), swimmer.period
    gamma = cn.bending_rate(swimmer, ramp, gain, 1000, angle)
    D = cn.rotational_diffusion(swimmer, flat, gain, 1000)
    assert gamma * T < 0.1 and D * T < 0.1

    def turning(field):
        _, before, after = axes_at_each_turn(swimmer, field, gain, 2, angle=angle).swapaxes(0, 1)
        toward = before * before[:, :1] - [1, 0, 0]
        return np.mean((after * toward).sum(axis=1) / np.linalg.norm(toward, axis=1)) / T

    # The same seed in a uniform field has no drift, and cancels most of the noise.
    assert turning(ramp) - turning(flat) == pytest.approx(gamma, rel=0.1)
    h = axes_at_each_turn(swimmer, flat, gain, 4)
    early, late = ((h[:, 1] * h[:, i]).sum(axis=1).mean() for i in (2, 4))
    assert math.log(early / late) / (4 * T) == pytest.approx(D, rel=0.1)


@given(st.floats(0.1, 50), st.floats(100, 7000), st.floats(0, math.pi))
def test_the_gain_cancels_between_bending_and_diffusion(gain, distance, angle):
    gamma = cn.bending_rate(cell, egg, gain, distance, angle)
    ratio = gamma**2 / cn.rotational_diffusion(cell, egg, gain, distance)
    snr = cn.signal_to_noise(cell, egg, distance)
    assert ratio == pytest.approx(2 * math.sin(angle) ** 2 * snr / cell.period)


def test_arrays_broadcast_and_clean_water_has_no_signal():
    rates = cn.bending_rate(cell, egg, [[1], [10]], [500, 1000, 2000])
    assert rates.shape == (2, 3) and rates[1] == pytest.approx(10 * rates[0])
    assert cn.signal_to_noise(cell, egg, 1e6) == 0


def test_the_zones_of_the_egg_are_the_papers():
    assert cn.attraction_zone(cell, egg, 1) == pytest.approx((1000, 3800), abs=60)
    assert cn.attraction_zone(cell, egg, 10) == (egg.radius, pytest.approx(4800, abs=50))


def test_the_zones_of_a_steady_source_by_hand():
    strength, gain = 1e6, 4
    field = cn.FunctionField(lambda R: strength / R, radius=10)
    count = cell.binding_constant * cell.period * strength
    assert cn.noise_zone(cell, field, max_distance=1e7) == pytest.approx(
        ((count * cell.radius**2 / 2) ** (1 / 3), count)
    )
    power = gain * cell.geometric_factor * cell.radius / cell.pitch
    outer = strength * (power - 1) / cell.threshold
    assert cn.attraction_zone(cell, field, gain) == pytest.approx((10, outer))


def test_missing_and_open_zones_have_explicit_answers():
    for zone in [
        cn.noise_zone(cell, cn.EggField(content=0)),
        cn.attraction_zone(cell, egg, 0),
        cn.attraction_zone(cell, egg, 0.1),
        cn.attraction_zone(cell, cn.LinearField(100), 10),
    ]:
        assert np.isnan(zone).all()
    assert cn.noise_zone(cell, cn.LinearField(100)) == (0, math.inf)
    R = np.linspace(100, 3000, 500)
    short = cn.TableField(R, egg.concentration(R))
    inner = pytest.approx(cn.noise_zone(cell, egg)[0], rel=1e-3)
    assert cn.noise_zone(cell, short) == (inner, math.inf)
    # A line also has a low SNR on its axis, where the profile is flat.
    assert cn.noise_zone(cell, cn.CylindricalField(1e5, 200))[0] > 200


def test_a_ragged_table_gets_a_warning():
    R = np.arange(100, 8001, 20)
    ragged = cn.TableField(
        R, egg.concentration(R) * np.random.default_rng(0).normal(1, 0.02, len(R))
    )
    with pytest.raises(ValueError, match="smooth"):
        cn.attraction_zone(cell, ragged)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: cn.attraction_zone(cell, egg, -1), "gain"),
        (lambda: cn.signal_to_noise(cell, egg, [100, -5]), "distance"),
        (lambda: cn.bending_rate(cell, egg, 1, 500, 90), "angle"),
    ],
)
def test_bad_arguments_are_named(call, name):
    with pytest.raises(ValueError, match=name):
        call()
