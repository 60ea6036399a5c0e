"""The encounter volume against a closed form, and against the plain integral over all starts."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import chemonotes as cn

cell, egg, straight = cn.Cell(), cn.EggField(), cn.ConstantGain(0)
small_cloud = cn.EggField(content=1e9, release_time=100)


def plain_integral(cell, field, strategy, n, max_time):
    """4π/3 ℛ³, with an escape distance that no cell can come from."""
    escape = field.radius + cell.speed * max_time + 20
    setting = dict(seed=2, max_time=max_time, escape_distance=escape, dt=0.01)
    reach = cn.chemotactic_range(cell, field, strategy, n, **setting)
    return cn.Estimate(*(4 / 3 * np.pi * x**3 for x in (reach.value, reach.low, reach.high)))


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
        (cn.FunctionField(lambda R: 1e6 / R), "FunctionField never fades"),
        (cn.FunctionField(lambda R: egg.concentration(R) + 0.01), "never fades"),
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


@pytest.mark.filterwarnings("error")
def test_a_clock_that_runs_in_clean_water_gets_a_warning():
    waiting = cn.Controller(clock, {"early": 0}, memory=(0,))
    cn.encounter_volume(cell, small_cloud, waiting, 80, 1, max_time=5)
    with pytest.warns(UserWarning, match="keeps changing in clean water"):
        cn.encounter_volume(cell, small_cloud, waiting.with_parameters(early=1), 80, 1, max_time=5)
