"""The kernel against closed forms, SciPy's integrator and a plain loop."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from scipy.integrate import solve_ivp

import chemonotes as cn
from chemonotes.model.fields import GEOMETRIES
from tests.plain_loop import plain_paths

cell, egg = cn.Cell(), cn.EggField()


@pytest.mark.parametrize("swimmer", [cell, cn.Cell(speed=90, curvature=0.2, torsion=-0.05)])
def test_without_steering_the_helix_keeps_its_shape(swimmer):
    options = {"escape_distance": 1e5, "angle": 2.5, "record_every": 0.02}
    path = cn.simulate(swimmer, egg, cn.ConstantGain(0), 3000, seed=1, **options).isel(path=0)
    assert path.time == 300
    r, t = path.position.values.astype(float), path.t.values
    k2 = swimmer.curvature**2 + swimmer.torsion**2
    for part in (slice(None, 500), slice(-500, None)):
        spoke = r[part] - path.centerline.values[part]
        axis = path.axis.values[0].astype(float)
        turned = np.arctan2(np.cross(spoke[0], spoke) @ axis, spoke @ spoke[0])
        rate = np.polyfit(t[part], np.unwrap(turned), 1)[0]
        advance = np.polyfit(t[part], r[part] @ axis, 1)[0]
        assert np.linalg.norm(spoke, axis=1) == pytest.approx(swimmer.curvature / k2, rel=1e-3)
        assert rate == pytest.approx(np.sign(swimmer.torsion) * swimmer.speed * k2**0.5, rel=1e-3)
        assert advance / rate == pytest.approx(swimmer.torsion / k2, rel=1e-3)
        assert (
            np.ptp(path.centerline.values[part] @ np.cross(axis, spoke[0])) < 0.1 * swimmer.radius
        )


@pytest.mark.parametrize(
    ("field", "weights", "gain", "start"),
    [
        (egg, [1, 1, 1], 1, 2000),
        (egg, [1, 1, 1], 10, 2500),
        (cn.CylindricalField(500, 600), [1, 1, 0], 3, 1200),
        (cn.LinearField(500, 0.1), [1, 0, 0], 10, 2200),
        (cn.FunctionField(lambda r: 1e4 * np.exp(-r / 400)), [1, 1, 1], 3, 2000),
    ],
)
def test_without_noise_it_follows_solve_ivp(field, weights, gain, start):
    options = {"angle": 2.0, "noise": False, "max_time": 10, "record_every": 0.05}
    path = cn.simulate(cell, field, cn.ConstantGain(gain), start, seed=3, **options).isel(path=0)

    def total_rate(r):
        return 7 * (10 + field.concentration(np.linalg.norm(r * weights)))

    def derivative(_, y):
        (r, t, n, b), (a, p, q) = y[:12].reshape(4, 3), y[12:]
        kappa, tau = 0.065 * (1 - gain * (a - 1)), 0.067 * (1 + gain * (a - 1))
        motion = 200 * np.concatenate([t, kappa * n, tau * b - kappa * t, -tau * n])
        signal = np.array([p * total_rate(r) - a, p * (1 - a)]) * cell.frequency
        return [*motion, *signal, (a - q) / 1.5]

    r, center, h = (
        path[name].values[0].astype(float) for name in ("position", "centerline", "axis")
    )
    n = (center - r) / np.linalg.norm(center - r)
    t = (0.067 * h + 0.065 * np.cross(n, h)) / cell.wavenumber
    y0 = [*r, *t, *n, *np.cross(t, n), 1, 1 / total_rate(r), 1]
    exact = solve_ivp(derivative, (0, 10), y0, "DOP853", path.t.values, rtol=1e-8, atol=1e-10).y
    assert np.linalg.norm(exact[:3].T - path.position.values, axis=1).max() < 0.002 * 2000
    assert path.a.values == pytest.approx(exact[12], abs=0.03 * np.ptp(exact[12]))
    assert path.p.values == pytest.approx(exact[13], rel=0.005)
    assert path.q.values == pytest.approx(exact[14], abs=0.01 * np.ptp(exact[14]))


@pytest.mark.parametrize(("gain", "start"), [(1.0, 1500.0), (10.0, 1500.0)])
def test_with_noise_it_agrees_with_a_plain_loop(gain, start):
    with ThreadPoolExecutor(2) as pool:
        halves = pool.map(lambda seed: plain_paths(750, start, gain, 0.001, 30.0, seed), [1, 2])
    found, times = map(np.concatenate, zip(*halves, strict=True))
    runs = cn.simulate(cell, egg, cn.ConstantGain(gain), start, 20_000, seed=1, max_time=30)
    share = float(runs.found.mean())
    assert 0.1 < share < 0.9
    assert stats.binomtest(int(found.sum()), len(found), share).pvalue > 0.001
    assert stats.ks_2samp(times[found], runs.time[runs.found]).pvalue > 0.001


def test_a_mirror_image_cell_does_equally_well():
    call = egg, cn.ConstantGain(2), 3400, 4000
    right, left = (
        cn.simulate(cn.Cell(torsion=tau), *call, seed, dt=0.02).found.sum()
        for seed, tau in enumerate([0.067, -0.067])
    )
    assert 1000 < right < 3600
    assert stats.fisher_exact([[right, 4000 - right], [left, 4000 - left]]).pvalue > 0.001


@pytest.mark.parametrize("field", [egg, cn.CylindricalField(50, 900), cn.LinearField(20)])
def test_starts_are_adapted_and_isotropic(field):
    options = {"max_time": 0.01, "record_every": 0.01}
    start = cn.simulate(cell, field, cn.ConstantGain(1), 3000, 4000, 1, **options).isel(t=0)
    assert start.distance.values == pytest.approx(3000)
    assert start.angle.values == pytest.approx(start.start_angle.values, abs=1e-5)
    assert (start.a == 1).all() and (start.q == 1).all()
    local = field.concentration(np.linalg.norm(start.position * GEOMETRIES[field.geometry], axis=1))
    assert start.p.values == pytest.approx(1 / (7 * (10 + local)), rel=1e-5)
    assert stats.kstest(np.cos(start.angle), "uniform", (-1, 2)).pvalue > 0.001
    if field.geometry == "line":
        assert stats.kstest(start.axis.sel(xyz="z"), "uniform", (-1, 2)).pvalue > 0.001


def test_the_input_is_independent_poisson_events():
    options = {"max_time": 20, "record_every": 0.05, "record": "input"}
    runs = cn.simulate(cell, cn.LinearField(20), cn.ConstantGain(0), 4000, 200, 1, **options)
    counts = (runs.input.values[:, 1:] * 0.05).round()
    assert (counts.mean(), counts.var()) == pytest.approx((7, 7), rel=0.02)
    for first, second in [(counts[1:], counts[:-1]), (counts[:, 1:], counts[:, :-1])]:
        assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 0.015


def test_the_three_ends():
    options = {"angle": [0, np.pi, np.pi / 2], "max_time": 20, "escape_distance": 4000}
    runs = cn.simulate(cell, egg, cn.ConstantGain(0), 2000, seed=1, **options)
    assert runs.found.values.tolist() == [True, False, False]
    assert runs.escaped.values.tolist() == [False, True, False]
    assert runs.time.values == pytest.approx([1900 / 143.55, 2000 / 143.55, 20], abs=0.01)


def test_a_plane_of_no_thickness_is_still_found():
    runs = cn.simulate(cell, cn.LinearField(5), cn.ConstantGain(0), 500, 20, 1, angle=0)
    assert runs.time.values == pytest.approx(500 / 143.55, abs=0.01)


@pytest.mark.parametrize("interval", [0, 0.2])
def test_a_table_chooses_by_distance_and_angle(interval):
    gains = np.arange(12).reshape(4, 3)
    table = cn.GainTable([1500, 1800, 2000, 2100, 2200], [0, 1, 2, np.pi], gains, interval)
    runs = cn.simulate(cell, egg, table, 2050, 40, 1, max_time=5, record_every=0.1)
    row, column = np.digitize(runs.distance, [1800, 2000, 2100]), np.digitize(runs.angle, [1, 2])
    expected = gains[row, column]
    if interval:
        expected[:, 1::2] = expected[:, :-1:2]
    assert (runs.gain == expected).all()
    assert len(np.unique(expected)) > 8


def test_a_trigger_rule_chooses_by_p_and_q():
    rule = cn.TriggerRule([0.002, 0.004, 0.005], [1.01, 0.99, 1], 2, 7, 0.006, trigger_time=0.7)
    runs = cn.simulate(
        cell, egg, rule, np.linspace(2000, 3500, 64), max_time=5, seed=1, record_every=0.1
    )
    margin = runs.q.values - rule.boundary(runs.p)
    clear = np.abs(margin) > 1e-6
    assert (runs.gain.values == np.where(margin < 0, 7, 2))[clear].all()
    assert 0.1 < (runs.gain == 7).mean() < 0.9


@given(
    speed=st.floats(20, 500),
    torsion=st.floats(0.005, 0.3) | st.floats(-0.3, -0.005),
    content=st.floats(0, 1e16),
    gain=st.floats(0, 1e6),
)
def test_any_cell_keeps_its_speed_and_a_unit_axis(speed, torsion, content, gain):
    swimmer = cn.Cell(speed=speed, torsion=torsion)
    dt = swimmer.period / 64
    options = {"dt": dt, "record_every": dt, "max_time": 100 * dt}
    field, strategy = cn.EggField(content=content), cn.ConstantGain(gain)
    runs = cn.simulate(swimmer, field, strategy, 3000, 4, 1, **options)
    assert all(np.isfinite(runs[name]).all() for name in runs.data_vars)
    assert np.linalg.norm(runs.axis, axis=-1) == pytest.approx(1, abs=1e-4)
    assert np.linalg.norm(runs.position.diff("t"), axis=-1).max() <= speed * dt + 1e-3
    assert (runs.p > 0).all()


@pytest.mark.parametrize(("noise", "dt"), [(True, None), (False, None), (False, 0.02)])
def test_motility_noise_decorrelates_the_axis_exponentially(noise, dt):
    shaky = cn.Cell(motility_noise=0.3)
    timing = {"max_time": 3, "record_every": 0.5, "dt": dt, "noise": noise}
    runs = cn.simulate(shaky, egg, cn.ConstantGain(0), 4000, 20_000, seed=1, **timing)
    overlap = (runs.axis * runs.axis.isel(t=0)).sum("xyz").astype(float)
    assert overlap.mean("path").values == pytest.approx(np.exp(-0.6 * runs.t.values), abs=0.012)
    # Diffusion on a sphere also fixes the second moment, which a turn in one plane would miss.
    second = (1.5 * overlap**2 - 0.5).mean("path").values
    assert second == pytest.approx(np.exp(-1.8 * runs.t.values), abs=0.012)


def test_motility_noise_adds_to_the_diffusion_that_sensing_causes():
    shaky, uniform = cn.Cell(motility_noise=0.1), cn.LinearField(2000)
    timing = {"max_time": 4, "record_every": 4}
    runs = cn.simulate(shaky, uniform, cn.ConstantGain(4), 4000, 20_000, seed=1, **timing)
    overlap = float((runs.axis[:, 0] * runs.axis[:, 1]).sum("xyz").mean())
    expected = 0.1 + cn.rotational_diffusion(shaky, uniform, 4, 4000)
    assert -np.log(overlap) / 8 == pytest.approx(expected, rel=0.05)


def test_q_damps_the_oscillation_of_a_as_a_low_pass():
    options = {"angle": np.pi / 2, "noise": False, "max_time": 12, "record_every": 0.005}
    ramp = cn.LinearField(peak=5000, slope=1)
    path = cn.simulate(cell, ramp, cn.ConstantGain(0), 2000, seed=1, **options).isel(path=0)
    settled = path.sel(t=slice(8, None))
    expected = 1 / np.hypot(1, 1.5 * cell.frequency)
    assert float(settled.q.std() / settled.a.std()) == pytest.approx(expected, rel=0.03)


def test_in_a_gradient_the_curvature_oscillates_with_the_helix():
    options = {"angle": np.pi / 2, "noise": False, "max_time": 10, "record_every": 0.005}
    ramp = cn.LinearField(peak=5000, slope=1)
    a = cn.simulate(cell, ramp, cn.ConstantGain(1), 2000, seed=1, **options).a.values[0]
    frequencies, power = signal.periodogram(a, 200, nfft=2**15)
    assert 1 / frequencies[power.argmax()] == pytest.approx(cell.period, rel=0.01)


def test_demodulated_counts_have_the_signal_to_noise_ratio():
    one_turn = {"max_time": cell.period, "dt": cell.period / 32, "record_every": cell.period / 32}
    runs = cn.simulate(cell, egg, cn.ConstantGain(0), 700, 20_000, 1, angle=np.pi / 2, **one_turn)
    inward = (runs.centerline - runs.position).sel(xyz="x").values.astype(float)
    carrier = inward[:, 1:] + inward[:, :-1]
    amplitude = (runs.input.values[:, 1:] * (carrier - carrier.mean(axis=1)[:, None])).mean(axis=1)
    expected = cn.signal_to_noise(cell, egg, 700)
    assert amplitude.mean() ** 2 / amplitude.var() == pytest.approx(expected, rel=0.07)


def test_the_centerline_spreads_as_a_persistent_walk():
    uniform, timing = cn.LinearField(2000), {"max_time": 15, "record_every": 15}
    runs = cn.simulate(cell, uniform, cn.ConstantGain(5), 4000, 4000, seed=1, **timing)
    spread = (runs.centerline.diff("t").astype(float) ** 2).sum("xyz").mean()
    length = cell.centerline_speed / (2 * cn.rotational_diffusion(cell, uniform, 5, 4000))
    steps = 15 * cell.centerline_speed / length
    assert float(spread) == pytest.approx(2 * length**2 * (steps - 1 + np.exp(-steps)), rel=0.06)


@pytest.mark.parametrize("radius", [2.0, 20.0, 100.0])
def test_a_path_ends_at_its_first_step_inside_the_target(radius):
    """The kernel looks for the target only when the centerline is near. That must miss no hit."""
    cell, field = cn.Cell(), cn.TableField([0, 9000], [0, 0], radius=radius)
    grazing = dict(angle=np.linspace(0, 0.3 * radius / 50 + 0.05, 300), max_time=2, dt=0.002)
    runs = cn.simulate(
        cell, field, cn.ConstantGain(0), radius + 100, seed=1, record_every=0.002, **grazing
    )
    inside = np.linalg.norm(runs.position, axis=-1) < radius
    assert (inside.sum(axis=1) == runs.found).all()
    assert radius < cell.radius or 0 < runs.found.mean() < 1
