"""`solve_search` against closed forms, a finer grid, and the simulator."""

import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

import chemonotes as cn
from chemonotes.decision import continuum
from chemonotes.decision.averaged import turning
from tests.grids import uniform

cell, egg = cn.Cell(), cn.EggField()


def spread(low, high):
    return st.floats(np.log(low), np.log(high)).map(np.exp)


cells = st.builds(
    cn.Cell,
    spread(80, 280),
    spread(0.04, 0.12),
    spread(0.04, 0.09),
    spread(1, 30),
    spread(3, 300),
)
eggs = st.builds(cn.EggField, spread(30, 300), spread(1e8, 1e12), release_time=spread(60, 20_000))
times = spread(10, 1000)


def volume(gain, cell=cell, egg=egg, max_time=300):
    return float(cn.solve_search(cell, egg, gain, max_time, 1e9).volume)


@given(cells, eggs, times)
def test_a_blind_cell_sweeps_its_tube(cell, egg, time):
    contact = egg.radius + cell.radius
    tube = np.pi * contact**2 * (cell.centerline_speed * time + 4 / 3 * contact)
    assert volume(0, cell, egg, time) == pytest.approx(tube, rel=0.03)


def test_a_cell_that_soon_forgets_its_heading_meets_the_egg_by_diffusion():
    shaky, ball, time = cn.Cell(motility_noise=10), cn.EggField(1000, content=0), 3000
    diffusivity, contact = shaky.centerline_speed**2 / 60, 1000 + shaky.radius
    smoluchowski = 4 * np.pi * contact * diffusivity * time
    smoluchowski += (
        8 * contact**2 * np.sqrt(np.pi * diffusivity * time) + 4 / 3 * np.pi * contact**3
    )
    assert volume(0, shaky, ball, time) == pytest.approx(smoluchowski, rel=0.03)


@pytest.mark.parametrize("slope", [0.02, 0.2])
def test_headings_in_a_uniform_slope_settle_as_dipoles_in_a_field(slope):
    ramp, angles = cn.LinearField(2000, slope), np.linspace(0, np.pi, continuum.RINGS + 1)
    toward, away = continuum.turning_rates(turning(cell, ramp, 1, 1000), 0, angles)
    generator = np.diag(toward[1:], -1) + np.diag(away[:-1], 1) - np.diag(toward + away)
    (shares,) = scipy.linalg.null_space(generator.T).T
    mean_cosine = shares @ np.cos((angles[1:] + angles[:-1]) / 2) / shares.sum()
    ratio = cn.bending_rate(cell, ramp, 1, 1000) / cn.rotational_diffusion(cell, ramp, 1, 1000)
    assert mean_cosine == pytest.approx(1 / np.tanh(ratio) - 1 / ratio, rel=0.01)


@settings(max_examples=6)
@given(cells, eggs, times, st.sampled_from([0.8, 3, (1, 10)]))
def test_the_grid_is_converged(cell, egg, time, gain):
    usual = volume(gain, cell, egg, time)
    with pytest.MonkeyPatch.context() as patch:
        for name in ("SHELLS", "RINGS", "STEPS"):
            patch.setattr(continuum, name, 2 * getattr(continuum, name))
        assert usual == pytest.approx(volume(gain, cell, egg, time), rel=0.05)


@settings(max_examples=12)
@given(cells, eggs, times, st.lists(st.floats(0, 20), min_size=3, max_size=3))
def test_more_gains_never_do_worse(cell, egg, time, gains):
    one, two, three = (volume(gains[:count], cell, egg, time) for count in (1, 2, 3))
    assert one < 1.01 * two and two < 1.01 * three


@pytest.mark.parametrize(
    ("swimmer", "field", "gain"),
    [
        (cell, egg, 1),
        (cell, egg, 10),
        (cn.Cell(120, threshold=200, motility_noise=0.05), cn.EggField(60, 3e10, 239, 900), 3),
        (cn.Cell(delay=0.02), cn.TableField([100, 1000, 3000, 8000], [2e4, 500, 0.5, 0]), 4),
    ],
)
def test_it_agrees_with_the_simulator(swimmer, field, gain):
    search, call = (
        cn.solve_search(swimmer, field, gain, 100),
        (swimmer, field, cn.ConstantGain(gain)),
    )
    options = dict(n=4000, seed=1, max_time=100, dt=0.02)
    assert float(search.volume) == pytest.approx(cn.encounter_volume(*call, **options).value, 0.2)
    reach = cn.chemotactic_range(*call, **options).value
    assert float(search.range) == pytest.approx(reach, rel=0.06)
    chance = cn.simulate(*call, 2000, angle=1, **options).found.mean().item()
    assert search.probability.interp(distance=2000, angle=1).item() == pytest.approx(
        chance, abs=0.08
    )


def test_the_choices_keep_a_good_course_and_bring_simulated_cells_in():
    search = cn.solve_search(cell, egg, [10, 1], escape_distance=8000)
    assert search.distance.max() < 8000 and search.probability.min() >= 0
    chosen = search.gain.sel(distance=slice(200, 5500))
    assert (chosen.isel(angle=0) == 1).all() and (chosen.sel(angle=slice(2, None)) == 10).all()
    distance = search.distance.values
    edges = np.unique([0, *(distance[1:] + distance[:-1]) / 2, 8000]), np.linspace(0, np.pi, 25)
    reach = cn.chemotactic_range(cell, egg, cn.GainTable(*edges, search.gain), 2000, 1, dt=0.02)
    assert float(search.range) == pytest.approx(reach.value, rel=0.04)


def test_a_function_of_the_concentration_can_stand_for_a_threshold():
    def gain(concentration):
        return 2.5 * (cell.threshold + concentration) / (300 + concentration)

    search = cn.solve_search(cell, egg, gain)
    assert float(search.volume) == pytest.approx(volume(2.5, cn.Cell(threshold=300)), rel=0.01)
    assert search.gain[:, 5].values == pytest.approx(gain(egg.concentration(search.distance)), 0.05)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"field": cn.GridField(uniform(1, 3000))}, "no GridField"),
        ({"field": cn.FlashField(10, 100)}, "no FlashField"),
        ({"field": cn.CylindricalField(10, 100)}, "surround a point"),
        ({"field": cn.FunctionField(lambda R: 1e4 * (R < 900))}, "cannot be averaged"),
        ({"field": cn.TableField([100, 3000], [1e4, 20])}, "never fades"),
        ({"cell": cn.Cell(torsion=0)}, "is flat"),
        ({"cell": cn.Cell(delay=0.08)}, "delay is 0.24 turns"),
        ({"cell": cn.Cell(delay=0.34)}, "delay is 1.01 turns"),
        ({"cell": cn.Cell(adaptation_time=0.2)}, "the lag is 0.21"),
        ({"cell": cn.Cell(response_sign=-1)}, "the lag is 0.50"),
        ({"gain": []}, "list of 1 to 100"),
        ({"gain": [[1, 2]]}, "list of 1 to 100"),
        ({"gain": lambda c: -1}, "gain .* at least 0"),
        ({"gain": cn.ConstantGain(1)}, "gain .* numeric"),
        ({"max_time": 0}, "max_time"),
        ({"escape_distance": 105}, "escape_distance"),
    ],
)
def test_what_the_averaging_leaves_out_is_refused_by_name(changes, words):
    with pytest.raises((TypeError, ValueError), match=words):
        cn.solve_search(**dict(cell=cell, field=egg, gain=1) | changes)
