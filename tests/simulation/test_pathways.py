"""Pathways, against the built-in cell, closed forms and a plain double-precision loop."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.spatial.transform import Rotation

import chemonotes as cn
from tests.grids import cloud_of, shear_flow
from tests.volumes import plain_integral, tube, volume_and_warning

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

cell, egg = cn.Cell(), cn.EggField()
small_cloud = cn.EggField(content=1e9, release_time=100)
SHORT = dict(distance=1500, n=40, seed=1, max_time=4, record_every=0.5)


def equation_4(senses, memory, parameters):
    response = parameters.gain * (senses.a - 1)
    return (parameters.bend * (1 - response), parameters.twist * (1 + response)), ()


def lagging(senses, memory, parameters):
    (usual,) = memory
    rate = senses.count / senses.dt
    usual += (rate - usual) * senses.dt / parameters.time
    return (1 - parameters.gain * (rate - usual) / usual, 0.5), (usual,)


def used_to(rate, parameters):
    return (rate,)


papers = cn.Pathway(equation_4, {"gain": 3, "bend": 1, "twist": 1})
own = cn.Pathway(lagging, {"time": 0.2, "gain": 4}, memory=(0,), rest=used_to)


@pytest.mark.parametrize("noise", [False, True])
@pytest.mark.parametrize("delay", [0, 0.1])
@pytest.mark.parametrize("in_a_flow", [False, True])
def test_the_papers_cell_as_a_pathway_is_the_built_in_one(noise, delay, in_a_flow):
    field = cn.GridField(cloud_of(egg, 9000, 81), shear_flow(0.1, 9000)) if in_a_flow else egg
    late = replace(cell, delay=delay)
    ours, built_in = (
        cn.simulate(late, field, s, **SHORT, noise=noise) for s in (papers, cn.ConstantGain(3))
    )
    # Rounding may change one count, after which two paths part.
    assert abs(ours.position - built_in.position).max(["t", "xyz"]).median() < 0.05


def test_a_reversed_response_is_a_negative_gain_and_turns_the_cell_away():
    reversed_cell, call = cn.Cell(response_sign=-1), dict(SHORT, noise=False, angle=np.pi / 2)
    runs = cn.simulate(reversed_cell, egg, cn.ConstantGain(3), **call)
    negative = cn.simulate(cell, egg, papers.with_parameters(gain=-3), **call)
    assert abs(runs.position - negative.position).max() < 0.05
    assert (runs.angle[:, -1] > 2).all()
    assert cn.arguments_of(runs)["cell"] == reversed_cell
    assert cn.bending_rate(reversed_cell, egg, 3, 1500) == -cn.bending_rate(cell, egg, 3, 1500)
    assert np.isnan(cn.attraction_zone(reversed_cell, egg)).all()
    half_a_turn_late = replace(reversed_cell, delay=cell.period / 2)
    assert cn.attraction_zone(half_a_turn_late, egg) == pytest.approx(cn.attraction_zone(cell, egg))
    with pytest.raises(ValueError, match="response_sign"):
        cn.simulate(reversed_cell, egg, papers, 1500)
    with pytest.raises(ValueError, match="response_sign"):
        cn.Cell(response_sign=0)


def test_another_pathway_agrees_with_a_plain_loop():
    dt, steps = 0.002, 1500
    call = dict(seed=1, noise=False, dt=dt, max_time=steps * dt, record_every=dt)
    run = cn.simulate(cell, egg, own, 600, **call).isel(path=0)
    position = run.position.values[0].astype(float)
    axis, normal = run.axis.values[0], (run.centerline.values[0] - position) / cell.radius
    sideways = np.cross(axis, normal)
    tangent = (cell.torsion * axis - cell.curvature * sideways) / cell.wavenumber
    frame = np.column_stack([tangent, normal, np.cross(tangent, normal)])
    usual, stride = 7 * egg.concentration(np.linalg.norm(position)), cell.speed * dt
    for _ in range(steps):
        rate = 7 * egg.concentration(np.linalg.norm(position + stride / 2 * frame[:, 0]))
        usual += (rate - usual) * dt / 0.2
        darboux = [0.5 * cell.torsion, 0, cell.curvature * (1 - 4 * (rate - usual) / usual)]
        half_turn = Rotation.from_rotvec(np.multiply(darboux, stride / 2)).as_matrix()
        position += stride * (frame @ half_turn)[:, 0]
        frame = frame @ half_turn @ half_turn
    assert position == pytest.approx(run.position.values[-1], abs=0.2)
    blind = cn.simulate(cell, egg, own.with_parameters(gain=0), 600, **call)
    assert abs(blind.position.values[0, -1] - position).max() > 20


@pytest.mark.parametrize(("bend", "twist"), [(0, 0), (0, 1), (-1, 0), (-0.5, 2)])
def test_any_constant_shape_is_a_helix(bend, twist):
    steady = papers.with_parameters(gain=0, bend=bend, twist=twist)
    runs = cn.simulate(cell, egg, steady, **SHORT)
    curvature, torsion = bend * cell.curvature, twist * cell.torsion
    k, length = math.hypot(curvature, torsion) or 1e-9, cell.speed * 4
    across = 2 * curvature / k**2 * math.sin(k * length / 2)
    chord = math.hypot(across, length * math.sqrt(1 - (curvature / k) ** 2))
    swum = np.linalg.norm(runs.position[:, -1] - runs.position[:, 0], axis=1)
    assert swum == pytest.approx(chord, abs=0.02)
    assert runs.curvature[:, -1].values == pytest.approx(curvature)


def divides(senses, memory, parameters):
    return (1 / senses.count, 1), ()


def returns_a_gain(senses, memory, parameters):
    return 1.0, ()


@pytest.mark.parametrize(
    ("pathway", "message"),
    [
        (papers.with_parameters(bend=500), r"pathway equation_4 .* too sharp .* dt \(s\)"),
        (cn.Pathway(divides), "pathway divides raises ZeroDivisionError"),
        (replace(own, rest=None, memory=(1e308,), parameters={"time": 1e-9, "gain": 1}), "NaN"),
        (cn.Pathway(returns_a_gain), r"the pair \(bend, twist\), \(\)"),
        (replace(own, rest=lambda rate, parameters: rate), "must be a tuple as long as"),
        (replace(own, rest=lambda rate, parameters: (1 / (rate - rate),)), "rest of the pathway"),
    ],
)
def test_a_fault_stops_the_run_by_name(pathway, message):
    with pytest.raises(ValueError, match=message):
        cn.simulate(cell, egg, pathway, 5000, max_time=5, dt=0.005)


def test_a_pathway_is_saved_and_attached(tmp_path):
    runs = cn.simulate(cell, egg, own, **SHORT)
    for pathway in (papers, own):
        cn.save(pathway, tmp_path / "pathway.nc")
        loaded = cn.load(tmp_path / "pathway.nc")
        assert loaded.attach(*pathway.functions.values()) == pathway
    assert "def used_to" in loaded.source
    with pytest.raises(ValueError, match=r"attach\(lagging, used_to\)"):
        cn.simulate(cell, egg, loaded, 1500)
    for rest in (None, lambda rate, parameters: (0,)):
        with pytest.raises(ValueError, match="^rest: "):
            loaded.attach(lagging, rest)
    cn.save(runs, tmp_path / "runs.nc")
    arguments = cn.arguments_of(cn.load(tmp_path / "runs.nc"))
    arguments["strategy"] = arguments["strategy"].attach(lagging, used_to)
    xr.testing.assert_identical(cn.simulate(**arguments), runs)


def test_a_checkpoint_resumes_and_refuses_another_rest(tmp_path):
    first = cn.simulate(cell, egg, own, **SHORT, checkpoint=tmp_path)
    xr.testing.assert_identical(first, cn.simulate(cell, egg, own, **SHORT, checkpoint=tmp_path))
    other = replace(own, rest=lambda rate, parameters: (2 * rate,))
    with pytest.raises(ValueError, match="another run"):
        cn.simulate(cell, egg, other, **SHORT, checkpoint=tmp_path)


@pytest.mark.parametrize(("bend", "twist"), [(0, 0), (1e-3, -1), (-1e-3, 1)])
def test_a_straight_swimmer_sweeps_the_tube_of_its_full_speed(bend, twist):
    straight = papers.with_parameters(gain=0, bend=bend, twist=twist)
    volume = cn.encounter_volume(cell, egg, straight, 10_000, 1, dt=0.02)
    assert volume.high < 1.15 * volume.low
    assert volume.value == pytest.approx(tube(100, 300), abs=volume.high - volume.low)


def wanders(senses, memory, parameters):
    time = memory[0] + senses.dt
    return ((2.0, 0.0) if time % 1.5 < 0.1 else (1.0, 1.0)), (time,)


@pytest.mark.parametrize(
    "pathway",
    [
        papers.with_parameters(bend=-0.5, twist=1.5),
        papers.with_parameters(twist=0),
        cn.best_known_pathway(),
    ],
    ids=["another helix", "a circle", "turns back"],
)
def test_the_encounter_volume_is_the_integral_over_all_starts(pathway):
    volume = cn.encounter_volume(cell, small_cloud, pathway, 30_000, 1, max_time=20, dt=0.02)
    ratio = volume / plain_integral(cell, small_cloud, pathway, 80_000, 20, dt=0.02)
    assert ratio.high < 2 * ratio.low
    assert abs(ratio.value - 1) < 0.75 * (ratio.high - ratio.low)  # three standard errors


def test_the_volume_of_a_cell_that_keeps_turning_is_right_or_warns():
    model = cell, small_cloud, cn.Pathway(wanders, memory=(0,))
    volume, warned = volume_and_warning(*model, 30_000, 1, max_time=20, dt=0.02)
    ratio = volume / plain_integral(*model, 80_000, 20, dt=0.02)
    assert warned or ratio.low < 1 < ratio.high


def test_the_best_known_pathway_rests_in_clean_water_and_beats_the_best_rule():
    best = cn.best_known_pathway()
    runs = cn.simulate(cell, cn.EggField(content=0), best, **SHORT)
    assert np.allclose(runs.curvature, cell.curvature) and np.allclose(runs.torsion, cell.torsion)
    assert cn.encounter_volume(cell, egg, best, 2000, 2024, dt=0.02).low > 2900e9


def test_a_pathway_is_tuned():
    def score(cell, field, strategy, n, seed):
        runs = cn.simulate(cell, field, strategy, **SHORT, noise=False, dt=0.02)
        return -abs(float(runs.torsion[0, -1]) - 0.1)

    start = papers.with_parameters(gain=0)
    tuned = cn.optimize_controller(
        cell, egg, start, {"twist": (-2, 2)}, seed=1, generations=15, population=6, score=score
    )
    assert tuned.parameters["twist"] == pytest.approx(0.1 / cell.torsion, abs=0.05)


def run_example(name):
    """The variables that the manual's example of this function leaves."""
    page = (Path(__file__).parents[2] / "book/reference/controllers.md").read_text("utf-8")
    (code,) = (x for x in re.findall(r"```python\n(.*?)```", page, re.S) if f"def {name}" in x)
    exec(code, scope := {"cn": cn, "cell": cell, "egg": egg})
    assert len(code.splitlines()) < 25
    return scope


def test_the_manuals_oscillator_steers_as_the_papers_cell_only_at_resonance(capsys):
    run_example("oscillator")
    slow, tuned, fast = (float(x.split()[1]) for x in capsys.readouterr().out.splitlines())
    built_in = cn.simulate(cell, egg, cn.ConstantGain(3), 2000, 1000, seed=1)
    assert tuned == pytest.approx(float(built_in.found.mean()), abs=0.05)
    assert max(slow, fast) < 0.2 * tuned


def test_the_manuals_pathway_finds_the_egg():
    scope = run_example("calcium")
    blind = scope["pathway"].with_parameters(gain=0)
    runs = cn.simulate(**cn.arguments_of(scope["runs"]) | {"strategy": blind, "dt": 0.005})
    assert scope["runs"].found.mean() > 0.3 > 10 * runs.found.mean()
