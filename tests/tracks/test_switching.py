"""`switching_test` on simulated cells, whose truth is known. Its error rates are a benchmark."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chemonotes as cn
from chemonotes import threads
from tests.films import CLOUD

pytestmark = pytest.mark.filterwarnings("ignore:the fits of", "ignore:left out")
calm = cn.Cell()


@cache
def film(strategy, cell=calm, n=9):
    runs = cn.simulate(cell, CLOUD, strategy, 300, n, 1, max_time=15, record_every=0.015)
    return cn.film(runs, 1)


def few():
    return film(cn.ConstantGain(3), n=4)


@pytest.mark.parametrize(
    "cell", [calm, cn.Cell(adaptation_time=0.11), cn.Cell(delay=0.2, response_sign=-1)]
)
def test_it_is_silent_at_constant_gain_whatever_the_timing(cell):
    test = cn.switching_test(film(cn.ConstantGain(3), cell), CLOUD)
    assert test.p_value > 0.2 and test.effect.value == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("cell", [calm, cn.Cell(motility_noise=0.05)])
def test_it_fires_for_cells_that_switch(cell):
    test = cn.switching_test(film(cn.TriggerRule([0], [0.999]), cell), CLOUD)
    assert test.p_value < 0.01 and test.effect.low > 1.2


def test_the_gains_lie_between_the_true_ones_and_the_test_is_one_sided():
    def told(up, down):
        table = cn.GainTable([0, 8000], [0, np.pi / 2, np.pi], [[up, down]], 0.7)
        return cn.switching_test(film(table), CLOUD)

    test = told(1, 2)
    assert 0.9 < test.tracks.up.median() < 1.4 < test.tracks.down.median() < 2.1
    assert told(2, 1).p_value > 0.9


@settings(max_examples=3)
@given(st.floats(-1e3, 1e3), st.floats(0, 1e4))
def test_it_does_not_care_where_and_when_the_tracks_lie(shift, later):
    moved = few().assign(x=few().x + shift, t=few().t + later).sample(frac=1, random_state=1)
    assert str(cn.switching_test(moved, CLOUD, origin=(shift, 0))) == str(
        cn.switching_test(few(), CLOUD)
    )


def test_a_jump_is_no_turn():
    hops = 20 * np.searchsorted([4, 9], few().t)  # along the cloud's axis, so the field is the same
    with pytest.warns(UserWarning, match="4 of 4 tracks have jumps"):
        test = cn.switching_test(few().assign(z=few().z + hops), CLOUD)
    assert test.tracks[["down", "up"]].median().values == pytest.approx(3, rel=0.15)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"tracks": "spots.csv"}, TypeError, "tracks must be a DataFrame"),
        ({"tracks": pd.DataFrame(columns=list("txy"))}, ValueError, "at least 3 helices"),
        ({"field": 300}, TypeError, "field must be a Field"),
        ({"field": cn.LinearField(100)}, ValueError, "swings by only"),
        ({"origin": (0,)}, ValueError, "origin"),
        ({"shortest_period": 0}, ValueError, "^shortest_period"),
        ({"threshold": -1}, ValueError, "^threshold"),
    ],
)
def test_bad_input_is_named(change, error, message):
    with pytest.raises(error, match=message):
        cn.switching_test(**{"tracks": few().query("t < 3"), "field": CLOUD} | change)


def test_two_tracks_are_too_few_and_flat_ones_do_not_count():
    tracks = few().assign(z=few().z.where(few().track < 2, 0))
    with pytest.raises(ValueError, match="at least 3 helices .* has 2.* flat"):
        cn.switching_test(tracks, CLOUD)


def test_names_may_be_tuples_and_threads_change_no_bit(monkeypatch):
    test = cn.switching_test(few(), CLOUD)
    other_count = 1 if threads.cpu_count() > 1 else 3
    monkeypatch.setattr(threads, "cpu_count", lambda: other_count)
    other = cn.switching_test(few().assign(track=[("movie", k) for k in few().track]), CLOUD)
    assert other.tracks.index[0] == ("movie", 0)
    assert np.array_equal(other.tracks, test.tracks)
