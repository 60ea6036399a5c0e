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
from tests.films import FLASH, FLAT, HELICES, Assay

FIRST_SEED = 5000  # not used while the estimator was designed
FILMS = 100
STEEP = cn.CylindricalField(peak=1e6, width=70, background=100)
CASES = {
    "Circles": Assay(),
    "Circles, 50 frames/s, delay 0.3 s": Assay(replace(FLAT, delay=0.3), frame_rate=50),
    "Circles, 50 frames/s, delay 0.9 s": Assay(replace(FLAT, delay=0.9), frame_rate=50),
    "Circles, µ = 54 ms, gain 3": Assay(replace(FLAT, adaptation_time=0.054), gain=3),
    "Circles, 11 s, flash after 1 s": Assay(field=replace(FLASH, onset=1), duration=11),
    "Circles, 100 pM": Assay(field=replace(FLASH, peak=100)),
    "Circles, gain 5": Assay(gain=5),
    "Circles, 300 alike": Assay(tracks=300, spread=0),
    "Circles, 3 tracks of 4 s": Assay(tracks=3, duration=4),
    "Circles, gain 0": Assay(gain=0),
    "Circles, no motility noise": Assay(replace(FLAT, motility_noise=0)),
    "Helices": HELICES,
    "Helices, all alike": replace(HELICES, spread=0),
    "Helices, delay 0.04 s": replace(HELICES, cell=cn.Cell(delay=0.04)),
    "Helices, gain 1, steep, 6 s at 30 frames/s": replace(
        HELICES, field=STEEP, gain=1, distance=100, duration=6, frame_rate=30
    ),
    "Helices, gain 0": replace(HELICES, gain=0, duration=6),
}


def experiment(assay: Assay, seed: int) -> cn.Response | None:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return cn.fit_response(assay.film(seed), assay.field)
    except ValueError:
        return None


def row(assay: Assay, fits: list[cn.Response]) -> str:
    truth = assay.truth()
    swing = np.median([fit.tracks.swing.median() for fit in fits])
    used = np.mean([len(fit.tracks) for fit in fits])
    covered = sum(fit.gain.low <= abs(truth) <= fit.gain.high for fit in fits)
    if not truth:
        return f"{used:.0f} | {100 * swing:.0f} | | | {covered} of {len(fits)} |"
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
                seeds = range(FIRST_SEED, FIRST_SEED + (FILMS if assay.tracks < 100 else 20))
                fits = pool.map(partial(experiment, assay), seeds)
                print(f"| {name} | {row(assay, [fit for fit in fits if fit])} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
