"""`switching_test` on simulated cells, whose truth is known. Its error rates are a benchmark."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import chemonotes as cn
from chemonotes.simulation.execution import threads
from chemonotes.switching import twins
from chemonotes.switching.turning import Smoother

cloud = cn.CylindricalField(peak=50_000, width=300, background=100)
weak = cn.CylindricalField(peak=500, width=300, background=1)
calm, restless = cn.Cell(), cn.Cell(motility_noise=0.05)
rule = cn.TriggerRule([0], [0.999])

pytestmark = pytest.mark.filterwarnings("ignore:the fits of")  # hard turns and noise cause it


def film(strategy, cell=calm, field=cloud, n=9, distance=300, wiggle=0.0):
    """15 s at 100 frames a second, with errors of 0.5 µm and a tenth of the frames dropped."""
    runs = cn.simulate(cell, field, strategy, distance, n, 1, max_time=15, record_every=0.01)
    rng = np.random.default_rng(1)
    seen = runs.position + wiggle * np.sin(74 * np.pi * runs.t)
    seen = seen + rng.normal(0, 0.5, seen.shape)
    table = seen.to_dataset("xyz").to_dataframe().reset_index().rename(columns={"path": "track"})
    return table[rng.random(len(table)) > 0.1].dropna()


@pytest.fixture(scope="module")
def few():
    return film(cn.ConstantGain(3), n=4)


@pytest.fixture(scope="module")
def of_few(few):
    return cn.switching_test(few, cloud, seed=1)


@pytest.mark.parametrize(("cell", "field"), [(calm, cloud), (restless, cloud), (calm, weak)])
def test_it_is_silent_at_constant_gain_and_finds_the_cells_parameters(cell, field):
    test = cn.switching_test(film(cn.ConstantGain(2), cell, field), field, seed=1)
    assert test.p_value > 0.01
    assert test.effect.value == pytest.approx(1, abs=0.25)
    assert test.gain == pytest.approx(2, rel=0.3)
    assert test.tracks.localization_error.mean() == pytest.approx(0.5, rel=0.1)
    assert test.tracks.period.mean() == pytest.approx(cell.period, rel=0.02)
    assert test.tracks.distance.mean() == pytest.approx(300, rel=0.05)
    if field is cloud:  # in the weak field, sensing turns the cell at random too
        assert test.motility_noise == pytest.approx(cell.motility_noise, abs=0.015)


@pytest.mark.parametrize("cell", [calm, restless])
def test_it_fires_for_cells_that_switch(cell):
    test = cn.switching_test(film(rule, cell), cloud, seed=1)
    assert test.p_value < 0.01
    assert test.effect.low > 1
    assert test.effect.value > test.null_effects.max()


def test_the_effect_is_near_the_ratio_of_the_gains_and_the_test_is_one_sided():
    def told(up, down):
        table = cn.GainTable([0, 8000], [0, np.pi / 2, np.pi], [[up, down]], 0.7)
        return cn.switching_test(film(table), cloud, seed=1)

    assert told(1, 2).effect.value == pytest.approx(2, rel=0.2)
    assert told(2, 1).p_value > 0.9


def test_a_wiggle_is_not_taken_for_localization_error():
    test = cn.switching_test(film(cn.ConstantGain(1), n=4, wiggle=1), cloud, seed=1)
    assert test.tracks.localization_error.mean() < 0.65  # the plain scatter is 0.87 µm


def test_the_smoother_recovers_a_bent_helix_from_uneven_frames():
    t = np.sort(np.random.default_rng(1).uniform(0, 3, 300))
    path = np.c_[7 * np.cos(4 * np.pi * t) + 5 * t * t, 7 * np.sin(4 * np.pi * t), 100 * t]
    motion = Smoother(t, np.array([2.0]), 0.5).motion(path[:, None])
    assert motion[:, 0, 0] == pytest.approx(np.array([[20, 0, 200], [20, 0, 100], [10, 0, 0]]))


def test_the_seed_gives_the_result_again_wherever_and_whenever_the_tracks_lie(few):
    first = cn.switching_test(few, cloud)
    moved = few.assign(x=few.x + 500, t=few.t + 64).sample(frac=1, random_state=1)
    again = cn.switching_test(moved, cloud, origin=(500, 0, 0), seed=first.seed)
    assert str(again) == str(first)
    assert again.null_effects == pytest.approx(first.null_effects, rel=1e-4)


def test_given_parameters_reach_the_twins(few):
    test = cn.switching_test(few, cloud, seed=1, motility_noise=0.02, threshold=40_000)
    assert test.motility_noise == 0.02
    assert test.gain > 5  # such a threshold halves the response, so the gain has to make up for it


def test_twins_may_hit_the_target_or_leave_the_field(monkeypatch):
    def watched(*arguments, **options):
        runs = cn.simulate(*arguments, **options)
        endings.append((runs.found.values.sum(), runs.escaped.values.sum()))
        return runs

    endings = []
    monkeypatch.setattr(twins, "simulate", watched)
    ramp = cn.LinearField(peak=30_000, slope=20)  # negative beyond 1.5 mm
    tracks = film(cn.ConstantGain(1), restless, replace(ramp, slope=5), n=12, distance=700)
    test = cn.switching_test(tracks[tracks.x < 1400], ramp, seed=1)
    assert np.sum(endings, axis=0).min() > 10
    # A NaN from the frames after a twin's end would give the least p-value.
    assert test.p_value > 0.01 and test.effect.low < 1 < test.effect.high
    assert np.median(test.null_effects) == pytest.approx(1, abs=0.05)
    assert test.null_effects.std() > 0.01


def test_lost_frames_count_as_missing_ones(few):
    rows = few.index[[100, 2000, 2001, 4000]]
    marked = few.copy()
    marked.loc[rows, list("xyz")] = np.array([[0], [-1], [-1], [np.inf]]).repeat(3, axis=1)
    with pytest.warns(UserWarning, match=f"3 of 4 tracks .* lost at t = {few.t[rows[0]]:g} s"):
        test = cn.switching_test(marked, cloud, seed=1)
    assert str(test) == str(cn.switching_test(few.drop(rows), cloud, seed=1))


def test_jumps_are_no_turns(few, of_few):
    hops = 20 * np.searchsorted([4, 9], few.t)  # along the cloud's axis, so the field is the same
    short = few[(few.track == 0) & (few.t < 1.5)]
    short = short.assign(track=9, z=short.z + 20 * (short.t > 0.75))
    with (
        pytest.warns(UserWarning, match="track 9: it is too short.* jumps"),
        pytest.warns(UserWarning, match=r"4 of 4 tracks have jumps.* t = 4\.0\d s, 9\.0\d s"),
    ):
        test = cn.switching_test(pd.concat([few.assign(z=few.z + hops), short]), cloud, seed=1)
    assert test.gain == pytest.approx(of_few.gain, rel=0.1)
    assert test.motility_noise == pytest.approx(of_few.motility_noise, abs=0.002)


def test_a_bad_track_is_left_out_with_a_warning_and_a_gap_is_not(few):
    gapped = few[(few.t < 0.3) | (few.t > 2)]
    stub = few[few.track == 0].head(5).assign(track=99)
    with pytest.warns(UserWarning, match="left out 1 tracks. track 99"):
        test = cn.switching_test(pd.concat([gapped, stub]), cloud, seed=1)
    assert list(test.tracks.index) == [0, 1, 2, 3]


def test_doubts_about_the_helix_are_passed_on():
    with pytest.warns(UserWarning, match="tracks are in doubt"):
        cn.switching_test(film(rule, field=weak, n=4), weak, seed=1)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"tracks": "spots.csv"}, TypeError, "tracks must be a DataFrame"),
        ({"tracks": pd.DataFrame(columns=list("txy"))}, ValueError, r"lacks \['track', 'z'\]"),
        ({"field": 300}, TypeError, "field must be a Field"),
        ({"field": cn.LinearField(100)}, ValueError, "no gradient"),
        ({"field": replace(cloud, radius=400)}, ValueError, "inside the target"),
        ({"origin": (0, 0)}, ValueError, "origin"),
        ({"seed": -1}, ValueError, "seed"),
        ({"shortest_period": 0}, ValueError, "^shortest_period"),
        ({"threshold": -1}, ValueError, "^threshold"),
        ({"treshold": 1}, TypeError, r"^switching_test\(\) .* mean 'threshold'"),
    ],
)
def test_bad_input_is_named(few, change, error, message):
    with pytest.raises(error, match=message):
        cn.switching_test(**{"tracks": few[few.t < 3], "field": cloud} | change)


def test_two_tracks_are_too_few(few):
    with pytest.raises(ValueError, match="at least 3 that head both up and down"):
        cn.switching_test(few[few.track < 2], cloud)


def test_names_may_be_tuples_and_times_durations_in_the_index(few, of_few):
    other = few.assign(track=[("movie", k) for k in few.track], t=pd.to_timedelta(few.t, unit="s"))
    test = cn.switching_test(other.set_index("t", drop=False), cloud, seed=1)
    assert test.tracks.index[0] == ("movie", 0)
    assert str(test) == str(of_few)


def test_the_number_of_threads_changes_no_bit(few, of_few, monkeypatch):
    steering = cn.measure_steering(few, cloud)
    other_count = 1 if threads.cpu_count() > 1 else 3
    monkeypatch.setattr(threads, "cpu_count", lambda: other_count)
    test = cn.switching_test(few, cloud, seed=1)
    assert np.array_equal(test.null_effects, of_few.null_effects)
    assert test.tracks.equals(of_few.tracks) and cn.measure_steering(few, cloud).equals(steering)


def test_twins_get_the_delay_that_is_given(few):
    track = few[few.track == 0]
    original = twins.measure_original(
        track, cn.fit_helix(track), cloud, np.zeros(3), {"delay": 0.2}
    )
    assert original.cell.delay == 0.2
    with pytest.raises(ValueError, match=r"delay \(s\)"):
        cn.switching_test(few, cloud, delay=200)
