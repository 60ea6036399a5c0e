"""Bias and coverage of `fit_response`, and two powers: `python -m benchmarks.response`.

The words accuracy, switching and drug choose among the three.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from joblib import cpu_count

import chemonotes as cn
from tests.films import CLOUD, FLASH, FLAT, HELICES, Assay

FIRST_SEED = 7000  # not used while the estimator was designed
FILMS = 20
CASES = {
    "Circles": Assay(),
    "Circles, delay 0.3 s": Assay(replace(FLAT, delay=0.3)),
    "Circles, motility noise 0.3 rad²/s": Assay(replace(FLAT, motility_noise=0.3)),
    "Circles, gain 5": Assay(gain=5),
    "Helices": replace(HELICES, frame_rate=100, duration=10),
}


def experiment(assay: Assay, seed: int) -> cn.Response | None:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return cn.fit_response(assay.film(seed), assay.field, origin=(0, 0))
    except ValueError:
        return None


def row(assay: Assay, fits: list[cn.Response]) -> str:
    truth = assay.truth()
    swing = np.median([fit.tracks.swing.median() for fit in fits])
    used = np.mean([len(fit.tracks) for fit in fits])
    covered = sum(fit.gain.low <= abs(truth) <= fit.gain.high for fit in fits)
    errors = np.array([complex(fit) for fit in fits]) / truth
    lag_errors = abs(np.angle(errors)) / (2 * np.pi)
    timed = sum(lag_errors <= [fit.lag.high - fit.lag.value for fit in fits])
    bias, large = abs(errors.mean() - 1), np.percentile(abs(errors - 1), 95)
    percent = " | ".join(f"{100 * x:.0f}" for x in (swing, bias, large))
    return f"{used:.0f} | {percent} | {covered} of {len(fits)} | {timed}"


def accuracy() -> None:
    print("| Film | Tracks used | Swing (%) | Bias (%) | Error (%) | Gain covered | Lag covered |")
    print("|:--|--:|--:|--:|--:|--:|--:|")
    with ProcessPoolExecutor(cpu_count()) as pool:
        for name, assay in CASES.items():
            seeds = range(2 * FIRST_SEED, 2 * FIRST_SEED + FILMS)
            fits = pool.map(partial(experiment, assay), seeds)
            print(f"| {name} | {row(assay, [fit for fit in fits if fit])} |", flush=True)


def film(cell: cn.Cell, field: cn.Field, strategy: cn.Strategy, n: int, seed: int) -> pd.DataFrame:
    distance, seconds, interval = (190, 6, 1 / 30) if cell.is_flat else (300, 15, 0.015)
    options = dict(max_time=seconds, record_every=interval)
    return cn.film(cn.simulate(cell, field, strategy, distance, n, seed, **options), seed)


def switching() -> None:
    def fires(tracks: pd.DataFrame, field: cn.Field) -> bool:
        try:
            return cn.switching_test(tracks, field, origin=(0, 0)).p_value <= 0.05
        except ValueError:
            return False

    settings = {
        "Strong field": (cn.Cell(), CLOUD),
        "Motility noise of 0.05 rad²/s": (cn.Cell(motility_noise=0.05), CLOUD),
        "A hundred times weaker field": (cn.Cell(), replace(CLOUD, peak=500, background=1)),
    }
    print("| Setting | 3 tracks | 6 tracks | 9 tracks |\n|:--|--:|--:|--:|")
    for name, (cell, field) in settings.items():
        rule, seeds = cn.TriggerRule([0], [0.999]), range(FIRST_SEED, FIRST_SEED + FILMS)
        films = [film(cell, field, rule, 9, seed) for seed in seeds]
        fired = [[fires(x[x.track < n], field) for x in films] for n in (3, 6, 9)]
        shares = [f"{100 * cn.Estimate.of_fraction(x):.0f}" for x in fired]
        print(f"| {name} | {' | '.join(shares)} |", flush=True)


def drug() -> None:
    """150 cells an arm, whose gains scatter by 30 %, and of which one arm has lost a fifth."""

    def arm(gain: float, rng: np.random.Generator) -> cn.Response:
        levels, counts = np.unique(rng.normal(0, 0.3, 150).round(1), return_counts=True)
        films = [
            film(FLAT, FLASH, cn.ConstantGain(gain * np.exp(level)), n, rng.integers(2**62))
            for level, n in zip(levels, counts, strict=True)
        ]
        named = [x.assign(track=x.track + 1000 * k) for k, x in enumerate(films)]
        return cn.fit_response(pd.concat(named), FLASH)

    rng = np.random.default_rng(FIRST_SEED)
    ratios = [cn.compare_responses(arm(1.6, rng), arm(2, rng)).ratio for _ in range(FILMS)]
    shown, held = sum(x.high < 1 for x in ratios), sum(x.low < 0.8 < x.high for x in ratios)
    print(f"Of {FILMS} experiments, {shown} show the loss, and {held} intervals hold 0.8.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for part in sys.argv[1:] or ["accuracy", "switching", "drug"]:
        globals()[part]()
