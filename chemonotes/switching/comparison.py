"""`switching_test`: measured tracks against their twins of constant gain."""

import math
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.intervals import Estimate
from chemonotes.model.cell import Cell
from chemonotes.model.fields import Field, check_radial
from chemonotes.simulation.arguments import checked_seed
from chemonotes.switching.timing import checked_lag
from chemonotes.switching.turning import Turning
from chemonotes.switching.twins import Original, best_match, measure_original, twins_of
from chemonotes.tracks.batch import Batch, analyze_all, named_tracks
from chemonotes.tracks.demodulation import TrackResponse, track_response
from chemonotes.tracks.helix.fit import SHORTEST_PERIOD, Helix, checked_periods, fit_quietly
from chemonotes.tracks.options import FitOptions, UnseenParameters

_TWINS = 32  # for each track: as many as the simulator advances side by side
_EXPERIMENTS = 9999  # mock experiments, so the least p-value is 0.0001
_FEWEST_TRACKS = 3  # the test weighs the tracks' agreement, and two agree too often by chance


@dataclass(frozen=True, eq=False)
class SwitchingTest:
    """The result of `switching_test`.

    Attributes:
        effect: how many times harder the cells turn after heading down the gradient than up,
            over the same ratio for their twins. It is 1 for cells like their twins. Noise dilutes
            it, so it understates the ratio of the gains.
        p_value: the share of mock experiments, made of twins, with as much evidence for an effect
            above 1. It is at least 0.0001.
        gain: the constant ρ that fits best.
        motility_noise: the twins' D_m in rad²/s: the rotational diffusion that sensing does not
            explain.
        seed: gives this result again.
        tracks: one row for each track that was used. Its twins copy its `speed` (µm/s), `radius`
            (µm), `period` (s), starting `distance` (µm) and `angle` (rad), `duration` (s) and
            `localization_error` (µm). Then come its own `ratio` of turning down to up, their
            `twins_ratio`, and its `weight` in the effect, 0 if it kept to one heading.
        null_effects: the effect in each mock experiment.
        lag: of the tracks' response, in turns, as from `fit_response`; None if none shows one.
    """

    effect: Estimate
    p_value: float
    gain: float
    motility_noise: float
    seed: int
    tracks: pd.DataFrame = field(repr=False)
    null_effects: Floats = field(repr=False)
    lag: Estimate | None = None

    def __str__(self) -> str:
        return (
            f"effect {self.effect:.2f}, p = {self.p_value:.2g}, from {len(self.tracks)} tracks; "
            f"twins of gain {self.gain:g} and motility noise {self.motility_noise:g} rad²/s"
        )


def switching_test(
    tracks: pd.DataFrame,
    field: Field,
    *,
    origin: ArrayLike = (0, 0, 0),
    seed: int | None = None,
    shortest_period: float = SHORTEST_PERIOD,
    longest_period: float | None = None,
    **signaling: Unpack[UnseenParameters],
) -> SwitchingTest:
    """Do cells turn harder after heading down the gradient than simulated ones of constant gain?

    This is a parametric bootstrap. Each track gets simulated twins with its helix, start, frame
    times and localization error, and with the constant gain and motility noise that fit all tracks
    best. A mock experiment takes one twin of each track. The statistic is Student's t across
    tracks, which depends little on how well those parameters are matched.

    A small p-value says only that the cells differ from their twins: they turn harder after heading
    down. A changing gain is one cause, and twins that are wrong in another way are a second. Cells
    of constant gain with another timing than the declared one give many false alarms, so the test
    measures their lag, and warns with the `delay` that would fit. False alarms can also come from
    cells that tumble, a misplaced `origin`, or a far weaker field than `field` says.

    The test does not tell a gain that jumps from one that glides, and it does not look for a
    switch that ignores the heading.

    Args:
        tracks: as from `read_tracks`. At least three must head both up and down the gradient.
            One that `fit_helix` refuses is left out with a warning. Those that it would warn of are
            kept, and one more warning counts them; hard turns alone can cause that one.
            Lost frames and the turns around a jump are left out, with a warning of their own.
        field: the concentration, which must not change in time.
        origin: where the field's point, line or plane lies among the tracks, in µm.
        seed: fixes the twins. None draws a fresh one.
        shortest_period: in s, for `fit_helix`.
        longest_period: likewise.
        signaling: `binding_constant`, `threshold`, `adaptation_time` and `delay`, which are not
            fitted: twins have those of `Cell`, so µ = 1/Ω0 and no delay, unless you give others.
            A `motility_noise` is taken as given instead of fitted.

    Example:
        >>> cn.switching_test(tracks, cloud, seed=1).p_value > 0.05  # these cells never switch
        True
    """
    checks.options("switching_test", signaling, UnseenParameters)
    Cell(**signaling)  # a bad value is the caller's fault, and no track's
    check_radial(field, "cn.CylindricalField(peak=1e4, width=300)")
    checked_periods(shortest_period, longest_period)
    periods = FitOptions(shortest_period=shortest_period, longest_period=longest_period)
    origin = checks.array("origin", origin, "µm")
    if origin.shape != (3,):
        raise ValueError("origin (µm) must be three coordinates")
    seed = checked_seed(seed)
    rng = np.random.default_rng(seed)

    _require_columns(tracks)
    responses: list[TrackResponse] = []

    def measure(track: pd.DataFrame, helix: Helix) -> Original:
        original = measure_original(track, helix, field, origin, signaling)
        with suppress(ValueError):  # a track may show no timing, and still serve the test
            responses.append(track_response(track, helix, field, origin, original.cell.threshold))
        return original

    batch = analyze_all(named_tracks(tracks), partial(fit_quietly, **periods), measure)
    _require_both_headings(batch)
    batch.warn()

    originals = list(batch.results.values())
    lag = checked_lag(responses, [one.cell for one in originals])
    gain, noise = best_match(originals, signaling.get("motility_noise"), rng)
    twins = twins_of(originals, gain, noise, _TWINS, rng)

    usual = np.array([_usual_contrast(each) for each in twins])
    scores, weights = _scores([one.turning for one in originals], usual)
    mock_scores, mock_weights = _mock_experiments(*_scores(twins, usual), rng)
    as_strong = np.count_nonzero(_test_statistic(mock_scores) >= _test_statistic(scores))
    return SwitchingTest(
        effect=_effect(scores[weights > 0], weights[weights > 0]),
        p_value=(1 + int(as_strong)) / (1 + _EXPERIMENTS),
        gain=gain,
        motility_noise=noise,
        seed=seed,
        tracks=_table(batch.results, usual),
        null_effects=np.exp(_quotient(mock_scores.sum(axis=0), mock_weights.sum(axis=0))),
        lag=lag,
    )


def _require_columns(tracks: pd.DataFrame) -> None:
    checks.instance("tracks", tracks, pd.DataFrame, 'cn.read_tracks("spots.csv")')
    present = {*tracks, *{"track"}.intersection(tracks.index.names)}
    if lacking := [name for name in ("track", "t", "x", "y", "z") if name not in present]:
        raise ValueError(f"tracks needs the columns track, t (s), x, y and z (µm); lacks {lacking}")


def _require_both_headings(batch: Batch[Original]) -> None:
    usable = sum(one.turning.weight().item() > 0 for one in batch.results.values())
    if usable < _FEWEST_TRACKS:
        left_out = f"; left out {len(batch.refusals)} tracks. {batch.reasons}"
        raise ValueError(
            f"tracks must hold at least {_FEWEST_TRACKS} that head both up and down the gradient, "
            f"but has {usable}" + (left_out if batch.refusals else "")
        )


def _quotient(top: Floats, bottom: Floats) -> Floats:
    """top / bottom, or 0 where bottom is 0, as for cells that keep to one heading."""
    return top / np.where(bottom > 0, bottom, np.inf)


def _usual_contrast(twins: Turning) -> Floats:
    """The weighted mean contrast of a track's twins. Even at constant gain it need not be 0."""
    return _quotient(twins.contrast() @ twins.weight(), twins.weight().sum())


def _scores(turnings: Sequence[Turning], usual: Floats) -> tuple[Floats, Floats]:
    """The weighted excess over the `usual` contrast, and the weight. Both are (tracks, cells)."""
    contrasts = np.array([turning.contrast() for turning in turnings])
    weights = np.array([turning.weight() for turning in turnings])
    return weights * (contrasts - usual[:, None]), weights


def _mock_experiments(
    scores: Floats, weights: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draw one twin of each track, many times over. Both results are (tracks, experiments)."""
    drawn = rng.integers(_TWINS, size=(len(scores), _EXPERIMENTS))
    return np.take_along_axis(scores, drawn, axis=1), np.take_along_axis(weights, drawn, axis=1)


def _test_statistic(scores: Floats) -> Floats:
    """Σs / √Σs² over the tracks. It ranks experiments as Student's t does, and stays finite."""
    return _quotient(scores.sum(axis=0), np.linalg.norm(scores, axis=0))


def _effect(scores: Floats, weights: Floats) -> Estimate:
    """exp(Σs / Σw), with an interval from the jackknife, which leaves out one track at a time."""
    count = len(scores)
    mean = scores.sum() / weights.sum()
    without_one = (scores.sum() - scores) / (weights.sum() - weights)
    error = math.sqrt((count - 1) * without_one.var())
    margin = scipy.special.stdtrit(count - 1, 0.975) * error
    return Estimate(math.exp(mean), math.exp(mean - margin), math.exp(mean + margin))


def _table(originals: dict[Hashable, Original], usual: Floats) -> pd.DataFrame:
    rows = []
    for one, usual_contrast in zip(originals.values(), usual, strict=True):
        weight = one.turning.weight().item()
        rows.append(
            {
                "speed": one.cell.speed,
                "radius": one.cell.radius,
                "period": one.cell.period,
                "distance": one.distance,
                "angle": one.angle,
                "duration": one.times[-1],
                "localization_error": one.localization_error,
                "ratio": math.exp(one.turning.contrast().item()) if weight else math.nan,
                "twins_ratio": math.exp(usual_contrast),
                "weight": weight,
            }
        )
    return pd.DataFrame(rows, pd.Index(list(originals), name="track", tupleize_cols=False))
