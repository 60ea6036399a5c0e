"""Circles and responses, against closed forms and against tracks that are built by formula."""

import warnings
from dataclasses import replace
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import chemonotes as cn
from chemonotes import plots
from tests.films import CLOUD, FLASH, FLAT, HELICES, Assay, closed_form

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SLOPE = cn.FunctionField(lambda R: 1e6 * np.exp(-R / 200), 0, "plane")
ORIGIN = -1000, 0


def by_formula(gain=1.0, lag=0.0, seed=0, radius=30.0):
    """A circle whose curvature follows SLOPE by definition, and no model of a cell."""
    dt, speed, rng = 0.001, 150, np.random.default_rng(seed)
    t = np.arange(0, 8, dt)
    phase = speed / radius * t + rng.uniform(0, 2 * np.pi)
    response = gain * np.exp(-2j * np.pi * lag) * -radius / 200 * np.exp(1j * phase)
    heading = phase + np.pi / 2 - (response / 1j).real  # the integral of Ω (1 − Re response)
    place = np.cumsum(speed * dt * np.exp(1j * heading))
    return pd.DataFrame({"track": seed, "t": t, "x": place.real, "y": place.imag})[::25]


@pytest.mark.parametrize("lag", [0, 0.1, 0.25, 0.5, 0.8])
def test_the_response_is_that_of_its_definition(lag):
    tracks = pd.concat(by_formula(0.5, lag, seed) for seed in range(4))
    found = cn.fit_response(tracks, SLOPE, ORIGIN, threshold=1e-9)
    assert complex(found) == pytest.approx(0.5 * np.exp(-2j * np.pi * lag), rel=0.03)
    assert 0 <= found.lag.value < 1 and found.tracks.weight.sum() == pytest.approx(1)
    assert found.tracks.swing.values == pytest.approx(0.15, rel=0.1)


@cache
def film():
    return Assay(replace(FLAT, delay=0.2), tracks=8).film(1)


@pytest.mark.filterwarnings("ignore:.*tracks have jumps")
@pytest.mark.parametrize(
    "assay",
    [
        Assay(replace(FLAT, motility_noise=0, delay=0.2), spread=0),
        Assay(replace(FLAT, motility_noise=0, adaptation_time=0.1), frame_rate=50),
        replace(HELICES, cell=cn.Cell(delay=0.08), spread=0, duration=8),
        replace(HELICES, cell=cn.Cell(torsion=-0.04, adaptation_time=0.12), spread=0, duration=8),
    ],
)
def test_a_noisy_film_gives_the_closed_form(assay):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the fits of")
        found = cn.fit_response(assay.film(2), assay.field)
    assert complex(found) == pytest.approx(assay.truth(), rel=0.15)
    assert found.gain.high < 1.4 * found.gain.low


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.floats(0, 7), st.booleans(), st.floats(-1e4, 1e4))
def test_turning_mirroring_shifting_and_shuffling_change_nothing(angle, mirrored, shift):
    tracks = film()
    place = (tracks.x + (-1j if mirrored else 1j) * tracks.y).values * np.exp(1j * angle) + shift
    moved = tracks.assign(x=place.real, y=place.imag).sample(frac=1, random_state=1)
    assert complex(cn.fit_response(moved.drop(columns="z"), FLASH, (shift, 0))) == pytest.approx(
        complex(cn.fit_response(tracks, FLASH)), rel=1e-4
    )


def test_cells_that_do_not_respond_reach_zero_and_those_that_do_do_not():
    blind = Assay(gain=0, tracks=60).film(3)
    lows = [cn.fit_response(some, FLASH).gain.low for _, some in blind.groupby(blind.track // 6)]
    assert sum(low > 0 for low in lows) <= 2  # of ten, at a level of 5 %
    assert cn.fit_response(film(), FLASH).gain.low > 0.5


def bends_alone(senses, memory, parameters):
    return (1 - 3 * (senses.a - 1), 1.0), memory


def test_a_helix_whose_torsion_rests_gets_the_response_of_its_curvature():
    cell, options = cn.Cell(), dict(max_time=10, record_every=0.005)
    runs = cn.simulate(cell, CLOUD, cn.Pathway(bends_alone), 300, 6, 1, **options)
    tracks = cn.film(runs, 1, noise=0.1)
    with pytest.warns(UserWarning, match="torsion swings as much"):
        found = cn.fit_response(tracks, CLOUD)
    assert complex(found) == pytest.approx(closed_form(cell, 3), rel=0.1)


def not_circles():
    t, rng = np.arange(0, 8, 1 / 30), np.random.default_rng(4)
    noise = rng.normal(size=(20, len(t), 2)) @ [1, 1j]
    places = [150 * t + 0.5 * noise[0], 150 * t + 8j * np.sin(18 * t), 90 * np.exp(0.7j * t), 0 * t]
    places += [*(0.5 * noise[1:10]), *noise[10:].cumsum(axis=1)]
    return pd.concat(
        pd.DataFrame({"track": 100 + k, "t": t, "x": z.real + 200, "y": z.imag, "z": 0.0})
        for k, z in enumerate(places)
    )


def test_tracks_without_a_circle_or_a_stimulus_are_counted_or_refused():
    with pytest.warns(UserWarning, match="left out 23 tracks"):
        found = cn.fit_response(pd.concat([film(), not_circles()]), FLASH)
    assert len(found.tracks) == 8 and len(found.left_out) == 23
    with pytest.raises(ValueError, match=r"none of the 23 tracks.*no circle"):
        cn.fit_response(not_circles(), FLASH)
    with pytest.raises(ValueError, match="stimulus swings by only"):
        cn.fit_response(film(), FLASH, origin=(5000, 0))
    with pytest.warns(UserWarning, match="needs three tracks"):
        assert cn.fit_response(film().query("track < 2"), FLASH).gain.high == np.inf


def test_gaps_empty_rows_placeholders_and_jumps_do_no_harm():
    tracks = pd.concat(by_formula(1, 0.3, seed) for seed in range(4)).reset_index(drop=True)
    tracks.loc[[30, 31, 500], "x"] = np.nan
    tracks.loc[100, ["x", "y"]] = -1000
    tracks.loc[(tracks.track == 2) & (tracks.t > 4), "y"] += 80
    tracks = tracks[(tracks.track != 3) | ~tracks.t.between(3.5, 4.5)]
    with pytest.warns(UserWarning, match="2 of 4 tracks have jumps or lost frames"):
        found = cn.fit_response(tracks, SLOPE, ORIGIN, threshold=1e-9)
    assert found.tracks.gain.values == pytest.approx(1, rel=0.08)
    assert found.tracks.lag.values == pytest.approx(0.3, abs=0.015)
    assert cn.describe_tracks(tracks).path_speed[0] == pytest.approx(150, rel=0.01)


def test_the_overview_and_the_steering_of_a_drifting_circle():
    track = by_formula(gain=0.5, lag=0.75)
    drift = 150 * 0.5 * 0.15 / 2  # toward the source, at −x
    table = cn.describe_tracks(pd.concat([track.assign(z=0.0), not_circles()]))
    measured = table.loc[0, ["speed", "path_speed", "radius", "period", "drift"]].tolist()
    assert measured == pytest.approx([150, 150, 30, 2 * np.pi / 5, drift], rel=0.01)
    assert table.straight_speed[100] == pytest.approx(150, rel=0.01)
    assert table.radius.count() == 1 and table.path_speed.count() == 24

    steering = cn.measure_steering(track, SLOPE, origin=ORIGIN).dropna()
    assert steering.drift.values == pytest.approx(drift, rel=0.02)
    assert np.polyfit(steering.t, steering.center_x, 1)[0] == pytest.approx(-drift, rel=0.02)
    assert np.ptp(30 * steering.curvature) == pytest.approx(0.15, rel=0.03)
    with pytest.raises(ValueError, match="only a helix"):
        cn.high_gain_phases(steering)

    figure = plots.draw_circle_fit(track, SLOPE, ORIGIN)
    assert np.nanmean(figure.axes[2].lines[0].get_ydata()) == pytest.approx(1 / 30, rel=0.02)
    plt.close(figure)


def test_the_camera_adds_what_it_says():
    options = dict(start=[200, 0], n=3, seed=1, max_time=20, record_every=0.01)
    runs = cn.simulate(FLAT, FLASH, cn.ConstantGain(0), start_time=[0, 0, 5], **options)
    clean = cn.film(runs, noise=0, wiggle=0, lost=0)
    assert clean.groupby("track").t.min().tolist() == [0, 0, 5] and len(clean) == 5503
    assert np.array_equal(clean.query("track == 1")[list("xyz")], runs.position[1])
    errors = (cn.film(runs, 1, wiggle=0) - clean).dropna()
    assert len(errors) == pytest.approx(0.9 * len(clean), rel=0.02)
    assert errors.std().tolist() == pytest.approx([0, 0, 0.5, 0.5, 0], rel=0.05)
    swing = cn.film(runs, 1, noise=0, wiggle=2, beat=25, lost=0) - clean
    sizes = np.hypot(swing.x, swing.y).values  # a quarter of a beat apart
    assert np.hypot(sizes[:3], sizes[1:4]) == pytest.approx(2, abs=1e-3)
    in_step = cn.film(runs, 1, noise=0, wiggle=2, beat=100, lost=0) - clean
    assert np.hypot(in_step.x, in_step.y).mean() > 0.2


def simulated(cell, field, gain, n, seconds, distance=190, rate=30, **options):
    options |= dict(max_time=seconds, record_every=1 / rate)
    return cn.film(cn.simulate(cell, field, cn.ConstantGain(gain), distance, n, 3, **options), 3)


def test_blind_cells_that_wobble_show_no_response():
    tracks = simulated(replace(FLAT, motility_noise=0.3), FLASH, 0, 200, 8, 40)
    gain = cn.fit_response(tracks, FLASH).gain
    assert gain.low == 0 and gain.high < 0.6


def test_nor_do_blind_helices_whose_beat_the_camera_slows_down():
    tracks = simulated(cn.Cell(motility_noise=0.1), CLOUD, 0, 60, 4, 150, rate=1 / 0.055)
    with warnings.catch_warnings(action="ignore"):
        assert cn.fit_response(tracks, CLOUD).gain.low == 0


@settings(max_examples=5)
@given(st.floats(-10, 10), st.floats(-10, 10))
def test_a_drift_is_found_and_changes_nothing(u, v):
    tracks = film()
    still = cn.fit_response(tracks, FLASH)
    moved = tracks.assign(x=tracks.x + u * tracks.t, y=tracks.y + v * tracks.t)
    found = cn.fit_response(moved, FLASH)
    assert found.drift - still.drift == pytest.approx([u, v, 0], abs=0.1)
    assert np.linalg.norm(still.drift) < 0.01 * FLAT.speed
    assert complex(found) == pytest.approx(complex(still), rel=0.03)


def grid(flow=None, frames=None):
    nodes = np.linspace(-900, 900, 37)
    x, y = (xr.DataArray(nodes, {name: nodes}) for name in "xy")
    values = 5000 * np.exp(-(x**2 + y**2) / 2e5) + 1
    if frames is not None:
        values = values.expand_dims(t=frames)
    return cn.GridField(values, flow and xr.Dataset(flow(x + 0 * y)), radius=0)


def test_a_flow_that_carries_and_turns_the_cells_is_no_response():
    sea = grid(lambda x: {"u": 0 * x, "v": 30 * np.cos(x / 80)})
    start = np.c_[np.full(20, 250.0), np.linspace(-50, 50, 20)]
    tracks = simulated(replace(FLAT, motility_noise=0), sea, 0, 20, 6, None, start=start)
    told, untold = (cn.fit_response(tracks, field, (0, 0)) for field in (sea, grid()))
    assert told.gain.low == 0 and told.gain.high < untold.gain.low


def test_a_film_that_does_not_match_its_field_is_refused():
    tracks = film()
    in_a_corner = tracks.assign(x=tracks.x + 400, y=tracks.y + 400)
    with pytest.raises(ValueError, match=r"origin \(µm\) is needed"):
        cn.fit_response(in_a_corner, FLASH)
    assert len(cn.fit_response(in_a_corner, grid()).tracks)
    with pytest.raises(ValueError, match="same clock"):
        cn.fit_response(tracks.assign(t=tracks.t + 1000), grid(frames=[0.0, 60.0]))
    with pytest.raises(ValueError, match="same clock"):
        cn.fit_response(tracks, replace(FLASH, onset=20))
    with pytest.warns(UserWarning, match="Is t in frames"):
        cn.fit_response(tracks.assign(t=30 * tracks.t), FLASH)


def test_a_stuck_cell_is_left_out():
    t = np.arange(0, 6, 1 / 30)
    pivoting = dict(track=50, t=t, x=200 + 12 * np.cos(6 * t), y=12 * np.sin(6 * t), z=0.0)
    with pytest.warns(UserWarning, match="track 50: it may be stuck"):
        found = cn.fit_response(pd.concat([film(), pd.DataFrame(pivoting)]), FLASH)
    assert complex(found) == complex(cn.fit_response(film(), FLASH))


@pytest.mark.parametrize("onset", [0.01, 0])
def test_the_time_for_which_a_flash_blinds_is_dropped(onset):
    flash = cn.FlashField(1e4, 200, onset=0.01)
    tracks = simulated(FLAT, flash, 1, 20, 20, distance=150)
    gain = cn.fit_response(tracks, replace(flash, onset=onset)).gain
    assert gain.value == pytest.approx(1, abs=0.15)
    with pytest.raises(ValueError, match=r"blind it until t = 1\d\.\d s"):
        cn.fit_response(tracks.query("t < 8"), flash)


@pytest.mark.parametrize("later_speed", [0, 150])
def test_the_circling_stretch_of_a_cell_that_rests_or_runs_is_fitted(later_speed):
    t = np.arange(0, 18, 0.025)
    heading, speed = 5 * np.minimum(t, 7), np.where(t < 7, 150, later_speed)
    place = np.cumsum(0.025 * speed * np.exp(1j * heading))
    place += np.random.default_rng(2).normal(0, 0.4, (len(t), 2)) @ [1, 1j]
    (row,) = cn.describe_tracks(pd.DataFrame(dict(t=t, x=place.real, y=place.imag))).itertuples()
    assert (row.speed, row.radius, row.period) == pytest.approx((150, 30, 0.4 * np.pi), rel=0.02)


def test_strong_responders_are_kept():
    with warnings.catch_warnings(action="ignore"):
        found = cn.fit_response(simulated(FLAT, FLASH, 10, 20, 10, distance=300), FLASH)
    assert len(found.tracks) >= 15 and found.gain.low > 3


def test_a_depth_that_is_empty_or_only_noise_and_the_limits_of_the_period():
    tracks = film()
    empty = cn.fit_response(tracks.assign(z=np.nan), FLASH)
    assert complex(empty) == complex(cn.fit_response(tracks, FLASH))
    with pytest.raises(ValueError, match="drop z"):
        cn.fit_response(
            tracks.assign(z=np.random.default_rng(1).normal(0, 0.01, len(tracks))), FLASH
        )
    assert cn.describe_tracks(tracks, longest_period=0.9).period.isna().all()
