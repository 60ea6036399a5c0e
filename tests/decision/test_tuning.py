"""The search for a controller's parameters, on a problem whose answer a scan gives."""

import json

import pytest

import chemonotes as cn
from tests.grids import cloud_of, uniform
from tests.simulation.test_long_runs import Counting

cell, egg = cn.Cell(), cn.EggField(content=1e8)
SETTING = {"escape_distance": 2500, "max_time": 40, "dt": 0.02}


def steady(senses, memory, parameters):
    return parameters.gain, ()


START = cn.Controller(steady, {"gain": 0.2, "idle": 1})


def tune(n=40, seed=1, **options):
    options = {"generations": 3, "population": 4} | SETTING | options
    return cn.optimize_controller(cell, egg, START, {"gain": (0.1, 20)}, n, seed, **options)


def test_it_finds_a_gain_as_good_as_the_best_of_a_scan():
    tuned = tune(1000, generations=12, population=6)
    scanned = cn.best_constant_gain(cell, egg, n=2000, seed=1, **SETTING)
    start, found, best = (
        cn.chemotactic_range(cell, egg, strategy, 8000, 2, **SETTING).value
        for strategy in (START, tuned, scanned)
    )
    assert found > 0.97 * best > 1.5 * start
    assert tuned.parameters["idle"] == 1 and tuned.origin["seed"] == 1
    assert json.loads(tuned.origin["bounds"]) == {"gain": [0.1, 20]}


def test_a_generation_shares_a_seed_that_no_other_has_and_a_checkpoint_resumes(tmp_path):
    first = tune(checkpoint=tmp_path)
    seeds = [
        json.loads((tmp_path / f"candidate_{k}" / "checkpoint.json").read_bytes())["seed"]
        for k in range(12)
    ]
    assert seeds == [seed for seed in seeds[::4] for _ in range(4)] and len(set(seeds)) == 3
    with Counting(1) as pool:
        assert tune(seed=None, checkpoint=tmp_path, executor=pool) == first == tune()
    assert pool.submitted == 0


def test_a_candidate_beyond_the_largest_gain_stops_the_search_with_its_parameters():
    named = r"(?s)largest_gain, 20\. .*bounds of a search.*parameters=\{'gain'"
    with pytest.raises(ValueError, match=named):
        cn.optimize_controller(cell, egg, START, {"gain": (15, 400)}, 40, 1, **SETTING)


@pytest.mark.parametrize("bounds", [{}, {"gian": (1, 2)}, {"gain": (2, 1)}, {"gain": 3}])
def test_bad_bounds_are_refused(bounds):
    with pytest.raises(ValueError, match="bounds"):
        cn.optimize_controller(cell, egg, START, bounds)


def peaked(cell, field, strategy, n, seed, **options):
    """A score far below the range's resolution, with its peak at a gain of 4."""
    gain = getattr(strategy, "parameters", {}).get("gain", strategy.largest_gain)
    return 1e-9 / (1 + (gain - 4) ** 2)


def test_each_search_finds_the_peak_of_a_users_score(tmp_path):
    model = cn.Cell(), cn.GridField(uniform(1, 3000))
    assert cn.best_constant_gain(*model, score=peaked).gain == 4
    rule = cn.optimize_trigger_rule(*model, seed=1, score=peaked)
    assert rule.largest_gain == pytest.approx(4, abs=0.2)
    start, bounds = cn.Controller(steady, {"gain": 9}), {"gain": (0, 10)}
    tuned = cn.optimize_controller(*model, start, bounds, seed=1, score=peaked, noise=False)
    assert tuned.parameters["gain"] == pytest.approx(4, abs=0.1)
    cn.save(tuned, tmp_path / "tuned.nc")
    assert cn.load(tmp_path / "tuned.nc").origin["score"] == "peaked"


@pytest.mark.filterwarnings("error")
def test_only_the_winner_is_warned_of(tmp_path):
    small = cn.EggField(content=1e9, release_time=100)
    search = dict(seed=1, score=cn.encounter_volume, max_time=10, dt=0.02)
    model = cn.Cell(), cn.GridField(cloud_of(small, 3000, 61)), (0.5, 4)
    assert cn.best_constant_gain(*model, n=400, checkpoint=tmp_path, **search).gain == 4
    with pytest.warns(UserWarning, match="few arrivals") as caught:
        cn.best_constant_gain(*model, n=40, **search)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("score", "message"),
    [
        (None, "Pass score="),
        ("volume", "must be a function"),
        (lambda strategy: 1, "takes 1 positional"),
        (lambda *call, **options: float("nan"), "must be finite"),
    ],
)
def test_a_score_that_cannot_work_is_refused(score, message):
    with pytest.raises((TypeError, ValueError), match=message):
        cn.best_constant_gain(cn.Cell(), cn.GridField(uniform(1, 3000)), score=score)


@pytest.mark.parametrize(("peak", "best"), [(0.01, 0), (0.26, 0.25), (15, 16), (95, 90)])
def test_the_default_gains_go_on_past_the_end_that_wins(peak, best):
    def score(cell, field, strategy, n, seed):
        return -abs(strategy.gain - peak)

    assert cn.best_constant_gain(cell, egg, score=score).gain == best
    assert cn.best_constant_gain(cell, egg, (1, 2), score=score).gain == (1 if peak < 1 else 2)


def test_a_cell_that_adapts_slowly_gets_the_high_gain_that_it_needs():
    slow = cn.Cell(adaptation_time=0.5)
    best = cn.best_constant_gain(slow, egg, n=1000, seed=1, **SETTING)
    found, usual = (
        cn.chemotactic_range(slow, egg, each, 4000, 2, **SETTING)
        for each in (best, cn.ConstantGain(11))
    )
    assert best.gain > 20 and found.low > usual.high


def test_a_search_without_a_best_is_refused():
    def flat(*call, **options):
        return 1

    with pytest.raises(ValueError, match="scored alike"):
        cn.best_constant_gain(cell, egg, score=flat)
    with pytest.raises(ValueError, match="scored alike"):
        cn.optimize_trigger_rule(cell, egg, seed=1, score=flat)
    with pytest.raises(ValueError, match="all 60 candidates scored alike"):
        cn.optimize_controller(cell, egg, START, {"idle": (1, 2)}, 40, 1, **SETTING)
    with pytest.raises(ValueError, match="still rises at a gain of 512"):
        cn.best_constant_gain(cell, egg, score=lambda cell, egg, strategy, n, seed: strategy.gain)


def test_the_history_shows_a_search_settle_and_is_saved(tmp_path):
    tuned = cn.optimize_controller(cell, egg, START, {"gain": (0, 10)}, seed=1, score=peaked)
    cn.save(tuned, tmp_path / "tuned.nc")
    first, *_, last = history = json.loads(cn.load(tmp_path / "tuned.nc").origin["history"])
    assert len(history) == 30 and last["gain"] == pytest.approx(4, abs=0.1)
    assert first["median score"] < 0.5e-9 < last["median score"] <= last["best score"] <= 1e-9
