"""A delay against the closed form's phase lag, and against the shape of recorded paths."""

import json
import math

import numpy as np
import pytest
import xarray as xr

import chemonotes as cn

cell, egg = cn.Cell(), cn.EggField()
T = cell.period


@pytest.mark.parametrize("adaptation_time", [None, 0.1])
@pytest.mark.parametrize("turns", [1 / 8, 1 / 4, 1 / 2, 7 / 8, 5 / 4])
def test_the_axis_bends_with_the_phase_lag(turns, adaptation_time):
    late, ramp = cn.Cell(adaptation_time=adaptation_time, delay=turns * T), cn.LinearField(2e3, 0.2)
    options = dict(angle=math.pi / 2, noise=False, max_time=12 * T, dt=T / 64, record_every=4 * T)
    angle = cn.simulate(late, ramp, cn.ConstantGain(1), 1000, 8, 1, **options).angle.mean("path")
    prompt = cn.bending_rate(cell, ramp, 1, 1000)
    expected = cn.bending_rate(late, ramp, 1, 1000)
    assert float(angle[2] - angle[3]) / (4 * T) == pytest.approx(expected, abs=0.02 * prompt)
    if adaptation_time is None:
        assert expected == pytest.approx(prompt * math.cos(2 * math.pi * turns), abs=1e-12)


def test_curvature_follows_the_gain_and_the_signal_of_that_long_ago():
    """Chords of one step are a stride apart, so the angle between two gives the mean κ of both."""
    rule, dt, steps = cn.TriggerRule([0], [1], 1, 4, trigger_time=0.1), 0.005, 30
    options = dict(noise=False, angle=1.5, max_time=2, record_every=dt)
    path = cn.simulate(cn.Cell(delay=0.15), egg, rule, 300, seed=1, **options).isel(path=0)
    chords = np.diff(path.position.values.astype(float), axis=0)
    measured = np.linalg.norm(np.diff(chords, axis=0), axis=1) / (cell.speed * dt) ** 2
    a, gain = path.a.values, path.gain.values
    drive = np.append(np.zeros(steps), gain[:-1] * ((a[:-1] + a[1:]) / 2 - 1))[: len(chords)]
    assert np.ptp(drive) > 0.05 and len(set(gain)) == 2
    assert measured / cell.curvature == pytest.approx(1 - (drive[1:] + drive[:-1]) / 2, abs=0.003)


def test_a_path_owes_nothing_to_the_last_one_in_its_lane():
    call = cn.Cell(delay=0.34), egg, cn.best_known_strategy()
    first, second = (
        cn.simulate(*call, np.append(np.full(99, others), 900), seed=1, max_time=9, record_every=1)
        for others in (120, 2000)
    )
    xr.testing.assert_equal(first.isel(path=-1), second.isel(path=-1))


def test_it_is_stored_only_if_it_is_used(tmp_path):
    def swim(delay):
        call = cn.Cell(delay=delay), egg, cn.ConstantGain(2), 900, 4, 1
        return cn.simulate(*call, max_time=3, record_every=1, checkpoint=tmp_path / "run")

    cn.save(runs := swim(0.08), tmp_path / "runs.nc")
    xr.testing.assert_equal(cn.simulate(**cn.arguments_of(cn.load(tmp_path / "runs.nc"))), runs)
    with pytest.raises(ValueError, match="cell.delay was 0.08"):
        swim(0)
    prompt = cn.simulate(cell, egg, cn.ConstantGain(2), 900, max_time=1)
    assert "delay" not in json.loads(prompt.attrs["cell"])


def test_its_limits_and_its_rounding_are_named():
    for delay in (-0.1, 80, math.nan):
        with pytest.raises(ValueError, match=r"delay \(s\)"):
            cn.Cell(delay=delay)
    call = cn.Cell(delay=0.05), egg, cn.ConstantGain(2), 900
    with pytest.raises(ValueError, match="over 100,000 steps"):
        cn.simulate(*call, max_time=0.1, dt=1e-7)
    with pytest.warns(UserWarning, match="0.05 is simulated as 0.04"):
        cn.simulate(*call, max_time=1, dt=0.02)


def test_half_a_turn_late_there_is_no_attraction_and_the_same_noise():
    late = cn.Cell(delay=T / 2)
    assert np.isnan(cn.attraction_zone(late, egg, 10)).all()
    uniform, options = cn.LinearField(2000), dict(max_time=12 * T, dt=T / 32, record_every=4 * T)
    for delay in (T / 4, T / 2):
        late = cn.Cell(delay=delay)
        h = cn.simulate(late, uniform, cn.ConstantGain(1), 4000, 4000, 1, **options).axis
        overlap = float((h[:, 1] * h[:, 3]).sum("xyz").mean())  # it falls as exp(−2 D t)
        expected = cn.rotational_diffusion(late, uniform, 1, 4000)
        assert -math.log(overlap) / (16 * T) == pytest.approx(expected, rel=0.08)
