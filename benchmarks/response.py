"""Bias and coverage of `fit_response`: `python -m benchmarks.response`.

Words on the command line choose the rows whose names hold one of them.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from joblib import cpu_count

import chemonotes as cn
from tests.films import FLAT, HELICES, Assay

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


def main(words: list[str]) -> None:
    print("| Film | Tracks used | Swing (%) | Bias (%) | Error (%) | Gain covered | Lag covered |")
    print("|:--|--:|--:|--:|--:|--:|--:|")
    with ProcessPoolExecutor(cpu_count()) as pool:
        for name, assay in CASES.items():
            if not words or any(word in name for word in words):
                seeds = range(FIRST_SEED, FIRST_SEED + FILMS)
                fits = pool.map(partial(experiment, assay), seeds)
                print(f"| {name} | {row(assay, [fit for fit in fits if fit])} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
