"""The encounter volume against a closed form, and against the plain integral over all starts."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import chemonotes as cn
from chemonotes.encounters import volume as encounters
from tests.grids import cloud_of, current, uniform
from tests.volumes import ARROW, BLIND, plain_integral, through_a_sphere, tube, volume_and_warning

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

cell, egg, straight = cn.Cell(), cn.EggField(), cn.ConstantGain(0)
small_cloud = cn.EggField(content=1e9, release_time=100)


@pytest.mark.parametrize("max_time", [1, 300])
@pytest.mark.parametrize("content", [0, 1e10])
def test_a_cell_that_does_not_steer_sweeps_a_tube(content, max_time):
    arrow, ball = cn.Cell(curvature=1e-4), cn.EggField(radius=400, content=content)
    volume = cn.encounter_volume(arrow, ball, straight, 16_000, 1, max_time=max_time, dt=0.02)
    exact = np.pi * 400**2 * (arrow.centerline_speed * max_time + 4 / 3 * 400)
    assert volume.high - volume.low < 0.15 * exact
    assert volume.value == pytest.approx(exact, abs=volume.high - volume.low)


@pytest.mark.parametrize("motility_noise", [0, 0.1, 1])
def test_it_is_the_integral_over_all_starts(motility_noise):
    swimmer, gain = cn.Cell(motility_noise=motility_noise), cn.ConstantGain(3)
    volume = cn.encounter_volume(swimmer, small_cloud, gain, 8000, 1, max_time=25, dt=0.01)
    ratio = volume / plain_integral(swimmer, small_cloud, gain, 24_000, 25)
    assert ratio.high - ratio.low < 0.25
    assert abs(ratio.value - 1) < 0.75 * (ratio.high - ratio.low)  # three standard errors


def test_a_cell_that_wanders_in_and_out_is_counted_once():
    # In clean water the sphere is small, so most cells that arrive have crossed it many times.
    swimmer, ball = cn.Cell(motility_noise=1), cn.EggField(content=0)
    volume = cn.encounter_volume(swimmer, ball, straight, 8000, 1, max_time=10, dt=0.01)
    plain = plain_integral(swimmer, ball, straight, 80_000, 10)
    assert volume.value == pytest.approx(plain.value, rel=0.15)


def agree(volume, other):
    """Within three standard errors."""
    ratio = volume / other
    return abs(ratio.value - 1) < 0.75 * (ratio.high - ratio.low)


@pytest.mark.parametrize(
    ("speed", "share", "max_time"),
    [(1000, 1, 300), (0, 1, 1000), (500, xr.DataArray([0, 1], {"t": [0, 0.1]}), 30)],
    ids=["fast current", "long search", "current that starts from rest"],
)
def test_a_blind_cell_on_a_grid_sweeps_its_tube(speed, share, max_time):
    sea = cn.GridField(uniform(0, 5e5), current(speed, 5e5, share))
    volume = cn.encounter_volume(ARROW, sea, straight, seed=1, max_time=max_time, dt=0.02)
    assert volume.high < 1.1 * volume.low
    assert volume.value == pytest.approx(tube(100, max_time, speed), abs=volume.high - volume.low)


def test_motility_noise_on_a_grid_hardly_shortens_the_tube():
    # The path bends over 2 mm, so the tube seldom meets itself.
    swimmer, sea = cn.Cell(curvature=1e-4, motility_noise=0.05), cn.GridField(uniform(0, 7000))
    volume = cn.encounter_volume(swimmer, sea, straight, seed=3, max_time=30, dt=0.02)
    assert volume.high < 1.1 * volume.low
    assert volume.value == pytest.approx(tube(100, 30), abs=volume.high - volume.low)


def test_a_strong_shear_gives_a_useful_interval():
    sea = cn.sheared_cloud(cn.EggField(radius=60, content=5e9), 1, solid=False)
    volume = cn.encounter_volume(cn.Cell(speed=120), sea, cn.ConstantGain(1.4), 10_000, 1, dt=0.02)
    assert volume.high < 3 * volume.low
    # From 60,000 paths of another sampler, which traced each start back through the linear flow.
    assert agree(volume, cn.Estimate(6.7e9, 4.1e9, 9.3e9))


def test_splitting_keeps_the_mean_and_narrows_the_interval(monkeypatch):
    call = cn.Cell(motility_noise=0.3), small_cloud, cn.ConstantGain(0.5), 20_000, 1
    volumes = []
    for plenty in (0, 1):
        monkeypatch.setattr(encounters, "_PLENTY_A_START", plenty)
        arrivals = encounters.find_arrivals(*call, dict(max_time=15, dt=0.02))
        volumes.append((arrivals.estimate(), arrivals.effective_count()))
    (whole, few), (split, more) = volumes
    assert more > 1.3 * few
    assert agree(split, whole) and agree(split, plain_integral(*call[:3], 200_000, 15, 0.02))


@pytest.mark.parametrize("profile", [lambda R: 1e6 / R, lambda R: egg.concentration(R) + 4000])
def test_a_field_need_not_fade(profile):
    call = cell, cn.FunctionField(profile), cn.ConstantGain(3)
    volume = cn.encounter_volume(*call, 4000, 1, max_time=15, dt=0.02)
    assert volume.high < 1.5 * volume.low
    assert agree(volume, plain_integral(*call, 20_000, 15, 0.02))


def test_a_cell_from_afar_is_used_to_clean_water():
    # With no floor, this rule would take the lack of a faint scent that it is used to for fading.
    call = cell, egg, cn.best_known_strategy().with_parameters(floor=0)
    volume = cn.encounter_volume(*call, 2000, 1, dt=0.02)
    assert agree(volume, through_a_sphere(*call, 2000, 300))


def test_intervals_without_a_warning_cover_the_truth():
    call = ARROW, egg, straight, 120
    results = [volume_and_warning(*call, seed, max_time=10, dt=0.02) for seed in range(60)]
    hits = [v.low < tube(100, 10) < v.high for v, warned in results if not warned]
    assert len(hits) > 50 and stats.binom.cdf(sum(hits), len(hits), 0.95) > 0.01
    # The control: a truth that is off by half is mostly missed.
    assert sum(v.low < 1.5 * tube(100, 10) < v.high for v, _ in results) < 20


def test_few_arrivals_get_a_warning_that_names_enough_starts():
    call = cell, egg, cn.ConstantGain(1.4)
    with pytest.warns(UserWarning, match="few arrivals") as caught:
        cn.encounter_volume(*call, 80, 1, dt=0.02)
    cn.encounter_volume(*call, int(re.search(r"n=(\d+)", str(caught[0].message))[1]), 2, dt=0.02)


def test_a_ratio_of_few_arrivals_is_positive_and_not_too_sure():
    for seed in range(5):
        large, small = (
            volume_and_warning(ARROW, cn.EggField(radius), straight, 80, seed, dt=0.02)[0]
            for radius in (200, 100)
        )
        ratio = large / small
        assert 0 < ratio.low < tube(200, 300) / tube(100, 300) < ratio.high


def test_an_executor_and_a_checkpoint_give_the_same_bits(tmp_path):
    call = cn.Cell(motility_noise=0.1), small_cloud, cn.ConstantGain(3), 400
    expected = cn.encounter_volume(*call, 5, max_time=20)
    with ThreadPoolExecutor(3) as pool:
        first = cn.encounter_volume(*call, 5, max_time=20, executor=pool, checkpoint=tmp_path)
    next(tmp_path.glob("*/*.chunk")).unlink()
    assert expected == first == cn.encounter_volume(*call, max_time=20, checkpoint=tmp_path)


def test_a_table_that_falls_to_zero_gives_the_volume_of_its_formula():
    distances = np.geomspace(100, 2000, 200)
    table = cn.TableField(distances, small_cloud.concentration(distances))
    ours, exact = (
        cn.encounter_volume(cell, field, cn.ConstantGain(3), 2000, 1, max_time=25)
        for field in (table, small_cloud)
    )
    assert ours.value == pytest.approx(exact.value, rel=0.05)


@pytest.mark.parametrize(
    ("field", "message"),
    [
        (cn.TableField([100, 3000], [1e4, 20]), "TableField never fades"),
        (cn.CylindricalField(peak=1e3, width=300), "surround a point"),
    ],
)
def test_a_field_without_an_edge_is_refused(field, message):
    with pytest.raises(ValueError, match=message):
        cn.encounter_volume(cell, field, straight)


def test_there_is_no_escape_distance():
    with pytest.raises(TypeError, match="escape_distance"):
        cn.encounter_volume(cell, egg, straight, escape_distance=8000)


def clock(senses, memory, parameters):
    (time,) = memory
    running = time > 0 or senses.count > 0 or parameters.early > 0
    return 1.0, (time + running * senses.dt,)


@pytest.mark.filterwarnings("ignore:.*few arrivals")
def test_a_clock_that_runs_in_clean_water_gets_a_warning():
    waiting = cn.Controller(clock, {"early": 0}, memory=(0,))
    cn.encounter_volume(cell, small_cloud, waiting, 400, 1, max_time=5)
    with pytest.warns(UserWarning, match="keeps changing in clean water"):
        cn.encounter_volume(cell, small_cloud, waiting.with_parameters(early=1), 400, 1, max_time=5)


def needs_its_step(senses, memory, parameters):
    return (1.0 if senses.dt == 0.02 else -1.0), memory


def test_the_search_for_a_clock_takes_the_users_step():
    controller = cn.Controller(needs_its_step, memory=(0,))
    volume = cn.encounter_volume(cell, small_cloud, controller, 2000, 1, max_time=5, dt=0.02)
    same = cn.Controller(clock, {"early": 0}, memory=(0,))
    assert volume == cn.encounter_volume(cell, small_cloud, same, 2000, 1, max_time=5, dt=0.02)


@pytest.mark.parametrize(("background", "gain"), [(30, 10), (4000, 3)])
def test_cells_that_wander_in_a_background_are_all_counted(background, gain):
    field = cn.EggField(content=1e9, release_time=100, background=background)
    model = cn.Cell(), field, cn.ConstantGain(gain)
    volume = cn.encounter_volume(*model, 6000, 1, max_time=20, dt=0.02)
    ratio = volume / plain_integral(*model, 100_000, 20, dt=0.02)
    assert ratio.high < 1.5 * ratio.low
    assert abs(ratio.value - 1) < 0.75 * (ratio.high - ratio.low)  # three standard errors


def test_a_background_adds_to_the_cloud_and_leaves_its_gradient():
    clear, murky, distance = cn.EggField(), cn.EggField(background=40), np.array([200, 3e3, 3e4])
    assert murky.concentration(distance) == pytest.approx(clear.concentration(distance) + 40)
    assert murky.gradient(distance) == pytest.approx(clear.gradient(distance))
    sea = cn.sheared_cloud(murky, 1, solid=False)
    assert sea.concentration_at([0, 5e4, 0]) == pytest.approx(40, rel=1e-4)
    runs = cn.simulate(cn.Cell(), murky, BLIND, 500, max_time=0.1)
    assert cn.arguments_of(runs)["field"] == murky


def test_a_sheared_cloud_without_shear_is_the_eggs():
    egg, places = cn.EggField(), np.array([[300, 0, 0], [0, 1000, 0], [1000, 1000, 2000]])
    still = cn.sheared_cloud(egg, 0).concentration_at(places)
    assert still == pytest.approx(egg.concentration_at(places), rel=0.03)


@pytest.mark.parametrize("speed", [0, 500])
def test_the_curve_of_a_blind_cell_is_its_growing_tube(speed):
    field = cn.GridField(uniform(0, 2e5), current(speed, 2e5)) if speed else cn.EggField()
    times = [100, 5, 20]
    curve = cn.encounter_curve(ARROW, field, BLIND, times, 6000, 1, dt=0.02)
    assert curve.time.values.tolist() == times and (curve.high < 1.6 * curve.low).all()
    truth = np.array([tube(100, time, speed) for time in times])
    assert (abs(curve.volume - truth) < 0.75 * (curve.high - curve.low)).all()


def test_a_curve_names_the_times_that_rest_on_few_arrivals_and_refuses_bad_ones():
    model = cn.Cell(), cn.EggField(), cn.ConstantGain(2)
    with pytest.warns(UserWarning, match="at 2 s rests on few arrivals"):
        cn.encounter_curve(*model, [2, 300], 1500, 1, dt=0.02)
    for times in ([], [0, 1], [[1, 2]], [np.nan]):
        with pytest.raises(ValueError, match=r"times \(s\)"):
            cn.encounter_curve(*model, times)
    with pytest.raises(ValueError, match="max_time"):
        cn.encounter_curve(*model, [10], max_time=5)


def test_with_n_left_out_it_goes_on_until_the_interval_is_narrow(monkeypatch, tmp_path):
    monkeypatch.setattr(encounters, "_FIRST_N", 200)
    call, options = (ARROW, egg, BLIND), dict(seed=1, max_time=10, dt=0.02)
    first = cn.encounter_volume(*call, 200, checkpoint=tmp_path, **options)
    volume = cn.encounter_volume(*call, checkpoint=tmp_path, **options)
    assert volume.high < 1.3 * volume.low and first.high > 1.3 * first.low
    assert volume.value == pytest.approx(tube(100, 10), rel=0.15)
    assert volume == cn.encounter_volume(*call, **options)


def test_too_few_arrivals_within_the_budget_are_refused(monkeypatch):
    monkeypatch.setattr(encounters, "_FIRST_N", 40)
    monkeypatch.setattr(encounters, "_LARGEST_N", 80)
    with pytest.raises(ValueError, match="few arrivals .* from 80 starts.* Use about n="):
        cn.encounter_volume(cell, egg, cn.ConstantGain(0.3), seed=1, dt=0.02)


def test_too_many_steps_are_refused_before_anything_is_traced(monkeypatch):
    monkeypatch.delattr(encounters, "draw_weighted_starts")
    with pytest.raises(ValueError, match="is over 1,000,000,000 steps"):
        cn.encounter_volume(cell, egg, cn.best_known_strategy(), max_time=1e8)


def test_a_checkpoint_of_an_earlier_method_is_refused(tmp_path):
    cn.simulate(cell, egg, BLIND, 500, seed=1, max_time=1, checkpoint=tmp_path / "part_0")
    with pytest.raises(ValueError, match="cannot be resumed"):
        cn.encounter_volume(cell, egg, BLIND, checkpoint=tmp_path)
    assert [each.name for each in tmp_path.iterdir()] == ["part_0"]


@pytest.mark.parametrize("heights", [(-150, 5000), (-5000, 150), (-150, 150), (-600, 600)])
def test_a_volume_that_a_near_face_decides_is_refused(heights):
    whole = cloud_of(small_cloud, 5000, 61)
    call = cn.ConstantGain(3), 2000, 1
    cut = cn.GridField(whole.sel(z=slice(*heights)))
    with pytest.raises(ValueError, match="faces of the grid decide .* along z"):
        cn.encounter_volume(cell, cut, *call, max_time=25, dt=0.02)
    on_grid, exact = (
        cn.encounter_volume(cell, field, *call, max_time=25, dt=0.02)
        for field in (cn.GridField(whole), small_cloud)
    )
    assert agree(on_grid, exact)


def test_a_table_may_fade_in_its_last_row():
    short, padded = (
        cn.TableField([100, 1000, 3000, *more], [2e4, 500, 0, *np.zeros(len(more))])
        for more in ([], [1e5])
    )
    call = cn.ConstantGain(4), 1000, 1
    assert agree(*(cn.encounter_volume(cell, x, *call, max_time=40) for x in (short, padded)))
