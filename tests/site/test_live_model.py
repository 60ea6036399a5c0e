"""The live figures' model, against the module and against formulas."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

import chemonotes as cn
from chemonotes.model.fields import MOLECULES_PER_CUBIC_MICRON
from chemonotes.plots.live import FAR, FLASH, FLAT, GAINS

cell, egg = cn.Cell(), cn.EggField()
BEST = cn.best_known_strategy()
TWO_GAINS = {"low_gain": GAINS["low"], "high_gain": GAINS["high"]}
RULE = replace(BEST, parameters={**BEST.parameters, **TWO_GAINS})
NEW_STRATEGY = 'gain === "rule" ? Deciding.waitForEvidence : () => () => gain'


def strategy_of(gain):
    return RULE if gain == "rule" else cn.ConstantGain(gain)


@pytest.fixture
def run(visit):
    return visit("duel")[0].evaluate


def start_of(path):
    first = path.isel(t=0).astype(float)
    axis = first.axis.values / np.linalg.norm(first.axis)
    normal = (first.centerline - first.position).values
    normal -= (normal @ axis) * axis
    vectors = {"center": first.centerline.values, "axis": axis, "normal": normal}
    vectors["normal"] /= np.linalg.norm(normal)
    return {name: vector.tolist() for name, vector in vectors.items()}


@pytest.mark.parametrize(
    ("gain", "delay", "sign"),
    [(1, 0, 1), (10, 0, 1), ("rule", 0, 1), (3, 0.08, 1), (3, 0.34, 1), (3, 0.17, -1)],
)
def test_without_noise_the_model_swims_the_path_of_the_module(gain, delay, sign, run):
    quiet = {"angle": 2.0, "noise": False, "max_time": 10, "record_every": 1, "seed": 1}
    swimmer = cn.Cell(delay=delay, response_sign=sign) if delay else cell
    path = cn.simulate(swimmer, egg, strategy_of(gain), 2500, dt=0.005, **quiet).isel(path=0)
    script = f"""([start, gain, delay, sign]) => {{
        const swimmer = new Model.Swimmer(start, Model.eggField, null, {{delay, sign}});
        const strategy = ({NEW_STRATEGY})();
        return Array.from({{length: 11}}, (_, t) => [...Model.search(swimmer, strategy, t).r]);
    }}"""
    positions = run(script, [start_of(path), gain, delay, sign])
    assert np.linalg.norm(positions - path.position.values, axis=1).max() < 2  # µm, of 2000 swum


@pytest.mark.parametrize("delay", [0, 0.9])
def test_a_circle_in_the_flash_swims_the_path_of_the_module(delay, visit):
    quiet = {"noise": False, "max_time": 10, "record_every": 10, "seed": 1, "dt": 0.005}
    path = cn.simulate(replace(FLAT, delay=delay), FLASH, cn.ConstantGain(2), 250, **quiet)
    script = "([start, delay]) => Circling.swim(start, delay, 10).at(-1).r"
    end = visit("circle")[0].evaluate(script, [start_of(path.isel(path=0)), delay])
    assert np.linalg.norm(end - path.position.values[0, -1]) < 2


@pytest.mark.parametrize(("gain", "distance"), [(1, 3000), (5, 3000), ("rule", FAR)])
def test_with_noise_a_crowd_arrives_as_often_as_in_the_module(gain, distance, run):
    script = f"""([n, gain, distance]) => {{
        const crowd = new Crowd(n, distance, {NEW_STRATEGY}, Model.generator(1));
        for (const {{swimmer, strategy}} of crowd.cells) Model.search(swimmer, strategy, 120);
        return crowd.arrived / n;
    }}"""
    n, options = 600, {"seed": 1, "max_time": 120, "dt": 0.01}
    expected = cn.simulate(cell, egg, strategy_of(gain), distance, 4000, **options).found.values
    error = expected.std() * np.hypot(n**-0.5, len(expected) ** -0.5)
    assert abs(run(script, [n, gain, distance]) - expected.mean()) < 3.5 * error


def test_no_constant_gain_clearly_beats_the_one_that_the_tour_calls_the_best():
    def share(gain):
        runs = cn.simulate(cell, egg, cn.ConstantGain(gain), FAR, 2000, seed=1, dt=0.01)
        return float(runs.found.mean())

    best = GAINS["constant"]
    assert max(share(best * factor) for factor in (0.5, 0.75, 1.4)) < share(best) + 0.03


def test_the_zones_are_those_of_the_module(run):
    for content, gain in [(1, 1), (1, 10), (0.01, 3), (100, 0.5), (1, 0.2)]:
        field = cn.EggField(content=content * egg.content)
        zones = run(f"Model.zones({content}, {gain})")
        expected = cn.noise_zone(cell, field), cn.attraction_zone(cell, field, gain)
        for found, edges in zip(zones.values(), expected, strict=True):
            assert (found or [np.nan] * 2) == pytest.approx(edges, abs=10, nan_ok=True)


def sheared_concentration(shear, x, y, z):
    """The sum of all puffs, each a Gaussian with the covariance that diffusion in shear gives."""

    def puff(log_age):
        age = np.exp(log_age)
        strain, point = shear * age, np.array([x, y, z])
        shape = np.array([[1 + strain**2 / 3, strain / 2, 0], [strain / 2, 1, 0], [0, 0, 1]])
        covariance = 2 * egg.diffusivity * age * shape
        height = np.exp(-point @ np.linalg.solve(covariance, point) / 2)
        return age * height / np.sqrt(np.linalg.det(2 * np.pi * covariance))

    total = quad(puff, 0, np.log(egg.release_time), epsabs=0, epsrel=1e-4)[0]
    return total * egg.content / egg.release_time / MOLECULES_PER_CUBIC_MICRON


@pytest.mark.parametrize("shear", [0, 0.03, 0.3])
def test_the_cloud_in_a_current_is_the_sum_of_its_puffs(shear, run):
    points = [(200, 0, 100), (-900, -200, 300), (3000, 400, -200), (-2500, 300, 0), (900, 1500, 0)]
    found = run(f"points => points.map(point => shearedField({shear})(...point))", points)
    if shear:
        expected = [sheared_concentration(shear, *point) for point in points]
    else:
        expected = egg.concentration(np.linalg.norm(points, axis=1))
    assert found == pytest.approx(expected, rel=0.03, abs=0.01)


def test_a_current_carries_a_cell_and_turns_it_at_half_the_vorticity(run):
    script = """shear => [[0, 0, 1], [1, 0, 0]].map(axis => {
        const start = {center: [0, 2000, 0], axis, normal: [0, 1, 0]};
        const swimmer = new Model.Swimmer(start, () => 0, null, {shear});
        Model.search(swimmer, () => 0, 10);
        return [swimmer.center, swimmer.axis];
    })"""
    (center, _), (_, axis) = run(script, 0.1)
    assert center == pytest.approx([0.1 * 2000 * 10, 2000, 10 * cell.centerline_speed], abs=3)
    assert axis == pytest.approx([np.cos(0.5), -np.sin(0.5), 0], abs=0.01)


def test_a_map_keeps_the_distance_and_shows_a_tilted_orbit_at_its_true_length(run):
    script = """() => {
        const circle = (angle) => [Math.cos(angle), 0.6 * Math.sin(angle), 0.8 * Math.sin(angle)];
        const swimmer = {center: [2000, 0, 0]};
        const trail = new Trail(swimmer);
        for (let k = 1; k <= 200; k++) {
            swimmer.center = circle(k * Math.PI / 100).map(x => 2000 * x);
            trail.mark();
        }
        return trail.points.map(([x, y]) => [x, y]);
    }"""
    points = np.array(run(script))
    assert np.linalg.norm(points, axis=1) == pytest.approx(2000)
    length = np.linalg.norm(np.diff(points, axis=0), axis=1).sum()
    assert length == pytest.approx(2 * np.pi * 2000, rel=0.03)
