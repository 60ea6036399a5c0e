"""The fit on tracks that are not round helices, against the formulas that made them."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

import chemonotes as cn
from chemonotes.tracks.helix.fit import fit_quietly

# A deprecation of pyparsing, which an old matplotlib sets off, is a UserWarning too.
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "default::DeprecationWarning")
cloud = cn.CylindricalField(peak=50_000, width=300, background=100)


def as_track(t, positions):
    return pd.DataFrame(np.c_[t, positions], columns=list("txyz"))


def wound(circles, speed, duration, rate=100, noise=0.1, ripple=0, seed=1):
    """Circles of (radius, frequency) around a tilted line. A negative frequency is left-handed.

    The ripple lies along z, at twice the first frequency.
    """
    rng, t = np.random.default_rng(seed), np.arange(0, duration, 1 / rate)
    across = sum(r * np.exp(2j * np.pi * (f * t + rng.random())) for r, f in circles)
    positions = Rotation.random(random_state=rng).apply(np.c_[across.real, across.imag, speed * t])
    positions[:, 2] += ripple * np.sin(2 * np.pi * (2 * circles[0][1] * t + rng.random()))
    return as_track(t, positions + rng.normal(0, noise, positions.shape))


def walk(rng, frames, memory):
    steps = lfilter([1], [1, -memory], rng.normal(size=(frames + 50, 3)), axis=0)[50:]
    return as_track(np.arange(frames) / 10, steps.cumsum(axis=0))


def assert_helix(helix, radius, pitch, period, handedness):
    found = helix.radius, helix.pitch, helix.period
    assert found == pytest.approx((radius, pitch, period), rel=0.03)
    assert helix.handedness == handedness


@pytest.mark.parametrize("handedness", [1, -1])
@pytest.mark.parametrize("ratio", [1.6, -1.6, 2, -2, 2.24, -2.24, 3, -3.7, 4.5])
@pytest.mark.parametrize("spin", [0.4, 0.8, 2])
def test_a_spinning_head_is_not_taken_for_the_helix(handedness, ratio, spin):
    track = wound([(1.5, 3 * handedness), (spin, 3 * handedness * ratio)], speed=20, duration=3)
    assert_helix(cn.fit_helix(track), 1.5, 20 / 3, 1 / 3, handedness)


@pytest.mark.parametrize("rate", [40, 200])
def test_nor_is_a_much_faster_spin_even_if_the_camera_barely_sees_it(rate):
    track = wound([(5, 1), (1, -9.3)], speed=50, duration=6, rate=rate)
    assert_helix(cn.fit_helix(track), 5, 50, 1, 1)


def test_the_limits_of_the_period_pick_either_rotation():
    track = wound([(1, 1), (1, -5)], speed=50, duration=6)
    assert_helix(cn.fit_helix(track, shortest_period=0.5), 1, 50, 1, 1)
    assert_helix(fit_quietly(track, longest_period=0.5), 1, 10, 0.2, -1)
    with pytest.raises(ValueError, match="longest_period"):
        cn.fit_helix(track, longest_period=0.01)


def test_a_slower_rotation_that_is_passed_over_in_doubt_is_named():
    track = wound([(40, 0.2), (1, 3)], speed=100, duration=20)
    with pytest.warns(UserWarning, match=r"two rotations, with periods of 0.333 s and (5|4.9)"):
        cn.fit_helix(track)
    assert_helix(cn.fit_helix(track, shortest_period=1), 40, 500, 5, 1)


def test_a_track_too_short_for_its_helix_does_not_pass_as_its_spin():
    with pytest.warns(UserWarning, match="slower helix"):
        cn.fit_helix(wound([(4, 1), (0.8, 5)], speed=25, duration=1.5))


@pytest.mark.parametrize(("width", "gain"), [(300, 1), (300, 10), (100, 3)])
def test_the_orbit_of_a_steering_cell_is_not_taken_for_its_helix(width, gain):
    cell, field = cn.Cell(), cn.CylindricalField(peak=50_000, width=width, background=100)
    options = {"max_time": 30, "record_every": 0.02, "dt": 0.002}
    runs = cn.simulate(cell, field, cn.ConstantGain(gain), width / 2, 4, 1, **options)
    for positions in runs.position.values:
        helix = fit_quietly(as_track(runs.t, positions).dropna())
        assert helix.period == pytest.approx(cell.period, rel=0.05)


@pytest.mark.parametrize("aspect", [1, 2, 4])
@pytest.mark.parametrize("ripple", [0, 1, 2, 4])
def test_ellipses_and_ripples_leave_the_radius_alone(aspect, ripple):
    long, short = 3, 3 / aspect
    ellipse = [((long + short) / 2, 1), ((long - short) / 2, -1)]
    track = wound(ellipse, speed=70, duration=6, noise=0.3, ripple=ripple, seed=aspect + ripple)
    assert_helix(cn.fit_helix(track), np.sqrt((long**2 + short**2) / 2), 70, 1, 1)


def test_a_spin_and_a_ripple_at_once():
    track = wound([(3, -1), (1, 3.3)], speed=70, duration=6, ripple=2)
    assert_helix(cn.fit_helix(track), 3, 70, 1, -1)


def test_a_wave_in_a_plane_is_no_helix():
    with pytest.raises(ValueError, match="no helix"):
        cn.fit_helix(wound([(1.5, 1), (1.5, -1)], speed=70, duration=6, noise=0.3))


def test_random_walks_have_no_helix():
    rng = np.random.default_rng(1)
    cases = [(frames, memory) for frames in (25, 40, 120, 400) for memory in (0, 0.8)] * 25
    walks = pd.concat(walk(rng, *case).assign(track=k) for k, case in enumerate(cases))
    assert cn.describe_tracks(walks).radius.count() <= 1  # the test's level is 1 in 1000


@pytest.mark.parametrize("gain", [4, 10])
def test_an_unsteady_cell_gets_its_true_speed_or_none(gain):
    options = dict(max_time=6, record_every=0.01)
    runs = cn.simulate(cn.Cell(), cn.EggField(), cn.ConstantGain(gain), 2500, 8, 2, **options)
    speeds = cn.describe_tracks(cn.film(runs, 2)).speed.dropna()
    assert speeds.values == pytest.approx(200, rel=0.1) and (gain == 10 or len(speeds) > 4)


def test_a_stray_time_is_named_before_it_fills_the_memory():
    track = wound([(3, 1)], 20, 5)
    track.loc[499, "t"] = 90_000
    with pytest.raises(ValueError, match="nearly all gaps.* 4.98 s to 90000 s"):
        cn.fit_helix(track)


@pytest.mark.parametrize("turns", [2.5, 10])
def test_intervals_hold_the_truth_and_are_not_much_wider_than_the_errors(turns):
    tracks = [wound([(3, 1)], 20, turns, rate=30, noise=0.3, seed=seed) for seed in range(100)]
    helices = [fit_quietly(track) for track in tracks]
    for name, truth in {"radius": 3, "pitch": 20, "period": 1}.items():
        low, high = np.array([getattr(helix, f"{name}_interval") for helix in helices]).T
        errors = np.array([getattr(helix, name) for helix in helices]) - truth
        assert np.sum((low < truth) & (truth < high)) >= 88  # fewer has a chance of 0.2 % at 95 %
        assert np.median(high - low) / 2 < 3 * 1.96 * np.sqrt(np.mean(errors**2))


def test_a_track_without_any_noise_is_fitted_exactly():
    helix = cn.fit_helix(wound([(3, 1)], speed=20, duration=5, noise=0))
    assert (helix.radius, helix.pitch, helix.period) == pytest.approx((3, 20, 1), rel=1e-4)


def test_a_helix_can_be_written_down_without_intervals():
    helix = cn.Helix(200, 7, 48, 0.3, 1, 0.01, np.zeros((0, 3)), np.zeros(0), np.zeros((3, 0, 3)))
    assert np.isnan(helix.radius_interval).all() and helix.doubts == ()


def test_steering_passes_all_doubts_on_in_one_warning():
    steady = wound([(3, 1)], speed=20, duration=8)
    swelling = steady.copy()
    swelling.loc[steady.t > 4, list("xyz")] = wound([(5, 1)], speed=20, duration=8)
    tracks = [steady.assign(track="steady")] + [swelling.assign(track=name) for name in "abcde"]
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = cn.measure_steering(pd.concat(tracks), cloud)
    (warning,) = caught
    assert "5 of 6 tracks" in str(warning.message)
    assert f"track a: {fit_quietly(swelling).doubts[0]}" in str(warning.message)
    assert table.track.nunique() == 6


GOOD = wound([(1.5, -3), (0.8, 6.7)], speed=20, duration=3)


@pytest.mark.parametrize(
    ("track", "heading", "panels"),
    [
        (GOOD, "Left-handed helix: radius 1.5", 4),
        (GOOD.query("t < 1 or t > 2"), "Left-handed", 4),
        (wound([(1.5, 1), (1.5, -1)], 70, 6, noise=0.3), "Refused: the track is no helix", 4),
        (GOOD.assign(z=0), "Refused: the track is flat", 2),
        (GOOD.assign(x=0, y=0, z=0), "Refused: the track is flat", 1),
        (GOOD[:5], "Refused: the track has 5 frames", 1),
        (GOOD.assign(x=np.nan), "finite", 0),
    ],
)
def test_the_picture_shows_the_fit_or_why_there_is_none(track, heading, panels):
    plt = pytest.importorskip("matplotlib.pyplot")
    from chemonotes import plots

    figure = plots.draw_helix_fit(track)
    figure.savefig(io.BytesIO(), dpi=30)
    plt.close(figure)
    shown = figure.axes
    assert heading in figure.get_suptitle() and len(shown) == panels
    assert all(ax.get_xlabel().endswith(")") and ax.get_ylabel().endswith(")") for ax in shown)


def test_the_picture_marks_the_period_and_its_residuals_are_the_noise():
    plt = pytest.importorskip("matplotlib.pyplot")
    from chemonotes import plots

    figure = plots.draw_helix_fit(GOOD)
    plt.close(figure)
    panels = {ax.get_title(): ax for ax in figure.axes}
    _, chosen, faster = panels["Spectrum"].lines
    periods = chosen.get_xdata()[0], faster.get_xdata()[0]
    assert periods == pytest.approx((1 / 3, 1 / 6.7), rel=0.01)
    residuals = [line.get_ydata() for line in panels["Residuals"].lines]
    assert np.nanstd(residuals) == pytest.approx(0.1, rel=0.3)


@pytest.mark.parametrize("radius", [20, 35, 80])
def test_a_wide_helix_survives_a_ripple_and_a_small_spin(radius):
    truth = radius, 6 * radius, 1, 1
    assert_helix(cn.fit_helix(wound([(radius, 1)], 6 * radius, 12, 50, ripple=radius)), *truth)
    spinning = wound([(radius, 1), (2.5, 2.3)], 6 * radius, 12, 50)
    assert_helix(cn.fit_helix(spinning), *truth)


def test_a_fit_never_runs_away_to_a_period_between_two_rotations():
    helix = fit_quietly(wound([(50, 1), (5, 2.3)], 300, 12, 50))
    assert helix.doubts or helix.radius == pytest.approx(50, rel=0.03)


def test_an_alias_of_the_beat_does_not_replace_the_helix_in_silence():
    track = wound([(7, 1 / 0.38), (2.2, 48.5)], 50 / 0.38, 9.5, rate=50)
    with pytest.warns(UserWarning, match=r"two rotations.* 0\.38\d* s.*longest_period"):
        cn.fit_helix(track)
    assert_helix(fit_quietly(track, longest_period=0.5), 7, 50, 0.38, 1)


def test_a_change_of_handedness_is_pointed_out():
    t = np.arange(0, 20, 0.02)
    phase = 2 * np.pi * (12 - abs(t - 12))
    with pytest.warns(UserWarning, match="[34].% of the track has the other handedness"):
        cn.fit_helix(as_track(t, np.c_[3 * np.cos(phase), 3 * np.sin(phase), 20 * t]))


@pytest.mark.parametrize("clock", [lambda t: t + 1.7e9, lambda t: pd.to_timedelta(t, unit="s")])
@pytest.mark.parametrize("duration", [2.5, 12])
def test_times_may_be_durations_or_count_from_1970(clock, duration):
    track = wound([(3, 1)], 20, duration, noise=0.02)
    assert_helix(cn.fit_helix(track.assign(t=clock(track.t))), 3, 20, 1, 1)


def test_dates_and_empty_cells_are_refused_with_a_remedy():
    track = wound([(3, 1)], 20, 5)
    with pytest.raises(ValueError, match="t holds dates. Subtract"):
        cn.fit_helix(track.assign(t=pd.to_datetime(track.t, unit="s")))
    with pytest.raises(ValueError, match="row 7 is not.*dropna"):
        cn.fit_helix(track.assign(x=track.x.mask(track.index == 7)))


def test_names_may_be_an_index_and_rows_without_one_are_reported():
    track = wound([(3, 1)], 20, 5)
    tracks = pd.concat(track.assign(track=name) for name in (1, 2, np.nan))
    with pytest.warns(UserWarning, match="left out 500 rows that name no track"):
        steering = cn.measure_steering(tracks.set_index("track"), cloud)
    assert set(steering.track) == {1, 2}
