"""The step and the escape distance that a user leaves out, against finer and farther ones."""

import math
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import chemonotes as cn
from tests.grids import uniform

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

cell, egg, blind = cn.Cell(), cn.EggField(), cn.ConstantGain(0)


def chosen(name, cell=cell, field=egg, strategy=blind, **options):
    """The value that `simulate` takes for an argument that is left out."""
    start = [field.radius + 1, 0, 0]
    return cn.simulate(cell, field, strategy, start=start, seed=1, **options).attrs[name]


def agree(first, second):
    """Whether two success probabilities lie within three standard errors."""
    gap = cn.success_probability(first) - cn.success_probability(second)
    return abs(gap.value) < 0.75 * (gap.high - gap.low)


@given(st.floats(0.002, 10), st.floats(50, 400))
def test_the_default_and_the_coarse_step_divide_the_delay(delay, speed):
    late, prompt = cn.Cell(speed, delay=delay), cn.Cell(speed)
    steps = [(chosen("dt", each, max_time=1), cn.coarse_step(each)) for each in (late, prompt)]
    for step, usual in zip(*steps, strict=True):
        assert step <= usual
        assert abs(step * round(delay / step) - delay) <= 0.002 * late.period


def test_a_delay_between_two_steps_gives_what_a_fine_step_does():
    call = cn.Cell(delay=0.0624), egg, cn.ConstantGain(5), 2000, 1000, 1
    default, fine = cn.simulate(*call), cn.simulate(*call, dt=0.0624 / 40)
    with pytest.warns(UserWarning, match="0.0624 is simulated as 0.06"):
        rounded = cn.simulate(*call, dt=0.005)
    assert agree(default, fine) and not agree(rounded, fine)


def two_stages(senses, memory, parameters):
    first, second = memory
    first += (senses.count + 70 * senses.dt - first * senses.dt) / parameters.time
    second += (first - second) * senses.dt / parameters.time
    response = 3 * (first / second - 1)
    return (1 - response, 1 + response), (first, second)


def used_to(rate, parameters):
    return 70 + rate, 70 + rate


@pytest.mark.parametrize("time", [0.001, 0.015, 0.06])
def test_a_pathway_gets_a_step_at_which_it_has_converged(time):
    pathway = cn.Pathway(two_stages, {"time": time}, (0, 0), used_to)
    ramp = cn.LinearField(2000, 1)

    def end(strategy, **step):
        options = dict(angle=math.pi / 2, noise=False, max_time=2, escape_distance=1900, **step)
        return cn.simulate(cell, ramp, strategy, 1000, 32, 1, **options).end_position.mean("path")

    fine = end(pathway, dt=5e-5)
    effect = max(np.linalg.norm(fine - end(blind)), 20)
    assert np.linalg.norm(end(pathway) - fine) < 0.025 * effect
    if time > 0.005:
        assert np.linalg.norm(end(pathway, dt=0.005) - fine) > 0.05 * effect


@pytest.mark.parametrize("strategy", [cn.best_known_strategy(), cn.best_known_pathway()])
def test_a_function_that_has_converged_keeps_the_usual_step(strategy):
    assert chosen("dt", strategy=strategy, max_time=1) == 0.005


def counts_its_steps(senses, memory, parameters):
    return (1 + 0.1 * math.sin(math.log(senses.dt)), 1.0), memory


def test_a_function_that_never_converges_is_refused_until_the_user_chooses():
    with pytest.raises(ValueError, match="counts_its_steps still depends on the step"):
        chosen("dt", strategy=cn.Pathway(counts_its_steps), max_time=1)
    assert chosen("dt", strategy=cn.Pathway(counts_its_steps), max_time=1, dt=0.01) == 0.01


def blind_time(peak):
    """For how long a stays below ½ after a jump from clean water, by Eq. 3 in a and ln p."""
    jump, times = 1 + peak / cell.threshold, np.arange(0, 30, 0.01)

    def rates(_, state):
        a, log_p = state
        return np.array([jump * np.exp(log_p) - a, 1 - a]) / cell.adaptation_time

    a, _ = solve_ivp(rates, (0, 30), [1, 0], t_eval=times, rtol=1e-8, max_step=0.01).y
    return times[a < 0.5].max()


@pytest.mark.parametrize("peak", [5e3, 1e5, 1e6])
@pytest.mark.parametrize("kind", ["flash", "grid"])
def test_a_jump_of_the_scent_blinds_for_as_long_as_the_equations_say(kind, peak):
    field = cn.FlashField(peak, 1e5, onset=1)
    if kind == "grid":
        jump = xr.DataArray([0, 0, peak, peak], {"t": [0, 1, 1.0001, 50]})
        field = cn.GridField(jump * uniform(1, 9000), radius=0)
    options = dict(start=[0, 0, 0], seed=1, noise=False, max_time=30, record_every=0.02)
    runs = cn.simulate(cell, field, blind, **options)
    assert runs.t[runs.a[0] < 0.5].max() - 1 == pytest.approx(blind_time(peak), rel=0.02)
    assert runs.a[0, -1] == pytest.approx(1, abs=0.01)


def test_so_does_an_edge_that_the_cell_swims_through():
    arrow = cn.Cell(curvature=1e-4, adaptation_time=float(cell.adaptation_time))
    edge = cn.FunctionField(lambda x: np.where(x > 120, 1e4, 0), 1, "plane")
    options = dict(angle=math.pi, seed=1, noise=False, max_time=5, record_every=0.02)
    runs = cn.simulate(arrow, edge, blind, 20, **options)
    assert runs.t[runs.a[0] < 0.5].max() - 0.5 == pytest.approx(blind_time(1e4), rel=0.03)


def test_a_jump_beyond_single_precision_is_refused():
    with pytest.raises(ValueError, match=r"jumps by a factor of 1e\+08"):
        chosen("dt", field=cn.FlashField(1e9, 200, onset=1))


def test_the_escape_distance_follows_the_noise_zone_and_leaves_the_default_egg():
    assert (
        chosen("escape_distance") == chosen("escape_distance", field=cn.EggField(10, 1e6)) == 8000
    )
    old = replace(egg, release_time=4 * 3600, content=4 * egg.content)
    in_zones = chosen("escape_distance", field=old) / cn.noise_zone(cell, old)[1]
    assert in_zones == pytest.approx(8000 / cn.noise_zone(cell, egg)[1], rel=0.05)
    call = cell, old, cn.best_known_strategy(), 1000, 1
    default, far, near = (
        cn.chemotactic_range(*call, dt=0.02, escape_distance=each) for each in (None, 18_000, 8000)
    )
    assert far.low < default.high and default.low < far.high and near.high < default.low


def test_it_ends_where_a_table_or_a_grid_does():
    assert chosen("escape_distance", field=cn.TableField([100, 9000], [1e4, 5e3])) <= 9000
    assert chosen("escape_distance", field=cn.GridField(uniform(1, 30_000))) == 30_000


def test_a_cell_that_wanders_is_followed_until_it_cannot_return():
    call = cn.Cell(motility_noise=0.1), egg, cn.best_known_strategy(), 7900, 3000, 1
    default, far, near = (
        cn.simulate(*call, dt=0.02, escape_distance=each) for each in (None, 70_000, 8000)
    )
    assert (default.found == far.found).all() and not agree(near, far)


@pytest.mark.parametrize(
    ("swimmer", "earlier"),
    [
        (cn.Cell(delay=0.0304), {"dt": 0.005}),
        (cn.Cell(motility_noise=0.1), {"escape_distance": 8e3}),
    ],
)
def test_a_checkpoint_of_another_default_names_what_resumes_it(swimmer, earlier, tmp_path):
    call = swimmer, egg, cn.ConstantGain(2), 500, 8, 1
    stored = cn.simulate(*call, **earlier, checkpoint=tmp_path)
    with pytest.raises(ValueError, match="resume it with ") as refusal:
        cn.simulate(*call, checkpoint=tmp_path)
    name, value = str(refusal.value).rpartition(" ")[2].split("=")
    assert cn.simulate(*call, **{name: float(value)}, checkpoint=tmp_path).identical(stored)
