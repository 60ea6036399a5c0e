"""Swimming on a grid, against the radial kernel, closed forms and SciPy's integrator."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import chemonotes as cn
from tests.grids import axes, cloud_of, linear_flow, shear_flow, uniform
from tests.volumes import uniform_starts

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

cell, egg, straight = cn.Cell(), cn.EggField(), cn.ConstantGain(0)
cloud = cloud_of(egg, 9000, 81)
still, sea = cn.GridField(cloud), cn.GridField(cloud, shear_flow(0.1, 9000))
clean = uniform(0, 50_000)
SHORT = dict(distance=2000, n=100, seed=1, max_time=5, record_every=1)


def test_the_eggs_cloud_gives_the_radial_paths_and_their_chance():
    call = dict(start=[900, -1500, 700], n=20, seed=1, noise=False, max_time=5, record_every=1)
    ours, radial = (cn.simulate(cell, f, cn.ConstantGain(1), **call) for f in (still, egg))
    assert abs(ours.position - radial.position).max() < 20
    assert ours.input.values == pytest.approx(radial.input.values, rel=0.02)
    ours, radial = (
        cn.simulate(cell, field, cn.ConstantGain(10), 1500, 3000, seed, max_time=30).found.sum()
        for seed, field in enumerate([still, egg])
    )
    assert 300 < radial < 2700
    assert stats.fisher_exact([[ours, 3000 - ours], [radial, 3000 - radial]]).pvalue > 0.001


def test_a_rigid_rotation_turns_the_whole_path():
    spin = np.array([0.3, -0.5, 0.2])
    whirl = cn.GridField(clean, linear_flow(np.cross(np.eye(3), spin), 50_000))
    call = dict(start=[2000, 500, -900], n=8, seed=1, max_time=20, record_every=20)
    turned, plain = (cn.simulate(cell, f, straight, **call) for f in (whirl, cn.GridField(clean)))
    for name, tolerance in {"position": 0.5, "axis": 1e-3}.items():
        expected = Rotation.from_rotvec(20 * spin).apply(plain[name].values[:, 1].astype(float))
        assert turned[name].values[:, 1] == pytest.approx(expected, abs=tolerance)


def test_in_shear_a_straight_swimmer_follows_the_closed_form():
    rate, field = 0.4, cn.GridField(clean, shear_flow(0.4, 50_000))
    call = dict(start=[-3000, 400, 900], n=8, seed=1, max_time=20, record_every=2, dt=0.02)
    runs = cn.simulate(cn.Cell(curvature=1e-7), field, straight, **call, escape_distance=1e5)
    t, (hx, hy, hz) = runs.t.values, runs.axis.values[:, 0].T[..., None]
    # In the xy plane, as a complex number, the heading turns clockwise at half the shear rate.
    spin, velocity = -0.5j * rate, 200 * (hx + 1j * hy)
    swum = velocity * (np.exp(spin * t) - 1) / spin
    carried = rate * (400 * t + ((swum - velocity * t) / spin).imag)
    expected = np.stack([-3000 + swum.real + carried, 400 + swum.imag, 900 + 200 * hz * t], -1)
    assert runs.position.values == pytest.approx(expected, abs=0.5)


def puff(x, y, z, t):
    """A flash of scent, 600 s before the start, in a shear of 0.01 /s."""
    age = 600 + t
    stretch = 1 + (0.01 * age) ** 2 / 12
    exponent = ((x - 0.005 * age * y) ** 2 / stretch + y**2 + z**2) / (4 * 239 * age)
    return 1e8 * np.exp(-exponent) / (age**1.5 * np.sqrt(stretch))


def test_in_a_changing_cloud_and_a_curved_flow_it_follows_double_precision():
    x, y, z = axes(2000, 101, scale=1e6)
    t = xr.DataArray([0, 4, 10], {"t": [0, 4, 10]})
    flow = xr.Dataset({"u": 0.1 * y * (1 + t / 10), "v": 2e-5 * z**2, "w": 1e-4 * x * y})
    field = cn.GridField(puff(x, y, z, t), flow.isel(x=[0, -1], y=[0, -1]))
    call = dict(start=[600, -700, 500], angle=2.0, noise=False, max_time=8, record_every=0.1)
    path = cn.simulate(cell, field, cn.ConstantGain(2), seed=3, **call).isel(path=0)

    def derivative(time, state):
        (r, t, n, b), (a, p) = state[:12].reshape(4, 3), state[12:]
        (x, y, z), shear = r, 0.1 * (1 + time / 10)
        velocity = [shear * y, 2e-5 * z**2, 1e-4 * x * y]
        spin = np.array([1e-4 * x - 4e-5 * z, -1e-4 * y, -shear]) / 2
        kappa, tau = 0.065 * (1 - 2 * (a - 1)), 0.067 * (1 + 2 * (a - 1))
        frame = np.cross(spin + 200 * (tau * t + kappa * b), [t, n, b])
        signal = np.array([p * 7 * (10 + puff(*r, time)) - a, p * (1 - a)]) * cell.frequency
        return [*(200 * t + velocity), *frame.ravel(), *signal]

    r, center, h = (path[k].values[0].astype(float) for k in ("position", "centerline", "axis"))
    n = (center - r) / np.linalg.norm(center - r)
    t = (0.067 * h + 0.065 * np.cross(n, h)) / cell.wavenumber
    start = [*r, *t, *n, *np.cross(t, n), 1, 1 / (7 * (10 + puff(*r, 0)))]
    exact = solve_ivp(derivative, (0, 8), start, "DOP853", path.t.values, rtol=1e-6, atol=1e-9).y
    assert np.linalg.norm(exact[:3].T - path.position.values, axis=1).max() < 8
    assert path.p.values == pytest.approx(exact[13], rel=0.01)


def test_the_logarithm_is_interpolated_in_time_and_the_nearest_frame_holds():
    field = cn.GridField(uniform(1, 9000) * xr.DataArray([10, 1000, 0], {"t": [1, 3, 3.5]}))
    call = dict(seed=1, noise=False, max_time=5, record_every=0.005)
    rate = cn.simulate(cell, field, straight, 2000, **call).input.isel(path=0)
    t = rate.t.values - 0.0025
    expected = 7 * 10 ** np.interp(t, [1, 3, 3.5], [1, 3, -12])
    assert rate.values == pytest.approx(expected, rel=1e-4, abs=1e-9)


@pytest.mark.parametrize("field", [(uniform(5, 2000),), (clean, shear_flow(0, 2000))])
def test_a_path_that_leaves_either_grid_has_escaped(field):
    call = dict(start=[0, -1000, 0], n=40, seed=1, angle=np.pi, record_every=1)
    runs = cn.simulate(cell, cn.GridField(*field), straight, **call)
    assert runs.escaped.all() and (runs.distance.count("t") == 7).all()
    assert runs.time.values == pytest.approx(1000 / cell.centerline_speed, abs=0.01)


def test_a_distance_is_a_random_point_of_its_sphere():
    call = dict(seed=1, angle=1.0, max_time=0.01, record_every=0.01)
    start = cn.simulate(cell, sea, straight, 3000, 4000, **call).isel(t=0)
    assert start.distance.values == pytest.approx(3000)
    assert start.angle.values == pytest.approx(1, abs=1e-5)
    for direction in (*start.centerline.values.T / 3000, *start.axis.values.T):
        assert stats.kstest(direction, "uniform", (-1, 2)).pvalue > 0.001


@pytest.mark.parametrize("field", [egg, still, cn.CylindricalField(50, 900), cn.LinearField(20)])
def test_a_start_is_taken_in_any_field(field):
    places = np.array([[300, -900, 40], [500, 0, 0], [-500, 0, 0], [-200, 1e-9, 700]])
    places = abs(places) if field.geometry == "plane" else places
    call = dict(seed=1, max_time=0.01, record_every=0.01)
    runs = cn.simulate(cell, field, straight, start=places, angle=[0.3, 1, 2, 3], **call)
    first = runs.isel(t=0)
    assert first.centerline.values == pytest.approx(places, abs=1e-3)
    assert first.angle.values == pytest.approx([0.3, 1, 2, 3], abs=1e-5)
    assert first.distance.values == pytest.approx(runs.start_distance.values)
    xr.testing.assert_equal(cn.simulate(**cn.arguments_of(runs) | {"field": field}), runs)
    free = cn.simulate(cell, field, straight, start=places[0], n=2000, **call).isel(t=0)
    for direction in free.axis.values.T:
        assert stats.kstest(direction, "uniform", (-1, 2)).pvalue > 0.001


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({}, "either distance"),
        ({"distance": 900, "start": [900, 0, 0]}, "either distance"),
        ({"start": [900, 0]}, "start .* x, y and z"),
        ({"start": [0, 50, 0]}, "start .*inside the target"),
        ({"start": [[900, 0, 0], [0, 0, -9001]]}, "start .*-9001.* outside the grid"),
        ({"start": [8000, 8000, 0]}, "start .*beyond the escape_distance"),
        ({"distance": 9500, "escape_distance": 1e4}, "distance .* outside the grid"),
    ],
)
def test_a_bad_start_is_refused(where, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cn.simulate(cell, sea, straight, **where)


def test_the_step_follows_a_fast_flow():
    for flow in (shear_flow(50, 9000), shear_flow(0, 9000) + 2e4):
        call = cell, cn.GridField(clean, flow), straight, 900
        assert cn.simulate(*call, max_time=0.1).dt <= 0.001
        with pytest.warns(UserWarning, match="too coarse for the flow"):
            cn.simulate(*call, max_time=0.1, dt=0.01)


def test_a_coarse_step_in_a_vortex_gets_a_warning_and_the_step_that_it_names_will_do():
    def mean_distance(spin, dt):
        field = cn.GridField(clean, linear_flow(np.cross(np.eye(3), [0, 0, spin]), 50_000))
        call = dict(start=[3000, 0, 0], n=400, seed=1, max_time=10, record_every=10, dt=dt)
        return float(cn.simulate(cell, field, straight, **call).distance[:, 1].mean())

    unspun = mean_distance(0, 0.02)
    with pytest.warns(UserWarning, match="spins at up to 6 rad/s.* Use a dt of 0.01,"):
        drift = mean_distance(6, 0.02) - unspun
    # The first step knows no flow yet, and goes outward by (Ω dt)² R / 2.
    assert drift == pytest.approx(10 * 7.8 + 0.12**2 * 3000 / 2, rel=0.2)
    assert mean_distance(6, 0.01) == pytest.approx(unspun, abs=20)
    oblique = linear_flow([[3, -3, 0], [3, -3, 0], [0, 0, 0]], 50_000)  # a shear of 6 /s
    cn.simulate(cell, cn.GridField(clean, oblique), straight, 900, max_time=0.1, dt=0.02)


def test_a_solid_egg_gets_as_many_cells_as_the_whole_cloud():
    solid = cn.GridField(cloud.where(cloud.x**2 + cloud.y**2 + cloud.z**2 >= 100**2, 0))
    call = cn.ConstantGain(1.4), 1000, 2000, 1
    ours, whole = (cn.simulate(cell, f, *call, max_time=30).found.values for f in (solid, still))
    assert whole.mean() > 0.2 and ours.mean() == pytest.approx(whole.mean(), abs=0.03)


@pytest.mark.parametrize("times", [[3600, 3900], [-60, -30]])
def test_frames_that_miss_the_search_are_refused(times):
    frames = xr.DataArray([1, 2], {"t": times})
    for name, data in {
        "values": [(clean + 5) * frames],
        "flow": [clean, sea.flow * frames],
    }.items():
        with pytest.raises(ValueError, match=f"{name}: the frames run from {times[0]}"):
            cn.simulate(cell, cn.GridField(*data), straight, 900, max_time=1)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ((clean.assign_coords(z=[-1, 1]),), "z from -1 to 1 µm"),
        ((clean, shear_flow(0, 2000) + 1e4), "flow reaches 1.73e.04 µm/s"),
    ],
)
@pytest.mark.parametrize("start_time", [None, 100])
def test_paths_that_all_leave_at_once_get_a_warning(data, cause, start_time):
    call = dict(start=[900, 0, 0], n=50, seed=1, start_time=start_time)
    with pytest.warns(UserWarning, match=f"of the paths leave within 1 s.*{cause}"):
        cn.simulate(cell, cn.GridField(*data, radius=0), straight, **call)


def test_cells_that_join_one_by_one_may_soon_leave():
    field, joins = cn.GridField(clean, shear_flow(0, 2000) + 1e4), np.linspace(0, 100, 50)
    runs = cn.simulate(cell, field, straight, start=[900, 0, 0], start_time=joins, seed=1)
    assert runs.escaped.all() and (runs.time - joins < 1).all()


@pytest.mark.parametrize(
    "strategy",
    [
        cn.TriggerRule([0], [1]),
        cn.GainTable([0, 9e3], [0, 1, 3], [[1, 10]]),
        cn.best_known_strategy(),
    ],
)
def test_a_path_owes_nothing_to_the_last_one_in_its_lane(strategy):
    call = cn.Cell(delay=0.02), sea, strategy
    first, second = (
        cn.simulate(*call, np.append(np.full(99, others), 900), seed=1, max_time=9, record_every=1)
        for others in (120, 7900)
    )
    xr.testing.assert_equal(first.isel(path=-1), second.isel(path=-1))


def test_runs_and_checkpoints_know_the_grid_by_its_checksum(tmp_path):
    runs = cn.simulate(cell, sea, straight, **SHORT, checkpoint=tmp_path / "run")
    cn.save(runs, tmp_path / "runs.nc")
    arguments = cn.arguments_of(cn.load(tmp_path / "runs.nc"))
    with pytest.raises(ValueError, match="only the checksum.*attach"):
        cn.simulate(**arguments)
    with pytest.raises(ValueError, match="differs from the one that was used"):
        arguments["field"].attach(still)
    arguments["field"] = arguments["field"].attach(sea)
    xr.testing.assert_equal(cn.simulate(**arguments, checkpoint=tmp_path / "run"), runs)
    with pytest.raises(ValueError, match="field.checksum was"):
        cn.simulate(cell, still, straight, **SHORT, checkpoint=tmp_path / "run")


small = cn.EggField(content=1e9, release_time=100)
x, y, z = axes(3000, 9, scale=1e6)
FLOWS = {
    "shear": shear_flow(0.15, 3000),
    "compressed": linear_flow(np.diag([-0.04, 0.1, 0.05]), 3000),
    "curved": xr.Dataset({"u": 60 * np.cos(y / 1500) + 0 * x * z, "v": 0, "w": 0}),
}


@pytest.mark.filterwarnings("ignore:.*Extend the grid")
@pytest.mark.parametrize("flow", FLOWS)
def test_the_encounter_volume_is_that_of_plain_uniform_starts(flow):
    field, gain = cn.GridField(cloud_of(small, 3000, 61), FLOWS[flow], 300), cn.ConstantGain(3)
    volume = cn.encounter_volume(cell, field, gain, 6000, 1, max_time=12, dt=0.02)
    ratio = volume / uniform_starts(cell, field, gain, 60_000, 12)
    assert ratio.high - ratio.low < 0.3
    assert abs(ratio.value - 1) < 0.75 * (ratio.high - ratio.low)  # three standard errors


def test_a_cell_that_does_not_steer_sweeps_a_tube_unless_the_grid_cuts_it_short():
    arrow, call = cn.Cell(curvature=1e-4), dict(seed=1, max_time=40, dt=0.02)
    volume = cn.encounter_volume(arrow, cn.GridField(clean, radius=400), straight, 6000, **call)
    exact = np.pi * 400**2 * (200 * 40 + 4 / 3 * 400)
    assert volume.high - volume.low < 0.2 * exact
    assert volume.value == pytest.approx(exact, abs=volume.high - volume.low)
    narrow = cn.GridField(clean.assign_coords(y=[-1000, 50_000]), radius=400)
    with pytest.raises(ValueError, match="faces of the grid decide.* along y"):
        cn.encounter_volume(arrow, narrow, straight, 3000, **call)


def test_an_encounter_volume_resumes_from_its_checkpoint(tmp_path):
    call = cell, sea, cn.ConstantGain(3), 4000
    first = cn.encounter_volume(*call, 5, max_time=10, checkpoint=tmp_path)
    next(tmp_path.glob("*/*.chunk")).unlink()
    assert first == cn.encounter_volume(*call, max_time=10, checkpoint=tmp_path)
