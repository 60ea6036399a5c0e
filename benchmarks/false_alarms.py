"""How often `switching_test` fires: `python -m benchmarks.false_alarms [part]`.

The parts are alarms, power, limits and timing. Every experiment films fresh cells with the
camera of chapter 10, and runs the whole test on them.
"""

import re
import sys
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from joblib import cpu_count

import chemonotes as cn

LEVEL = 0.05
SEED = 1224  # not used while the test was designed
LONGEST_PERIOD = 0.5  # s; spares the helix fit its search for a slower rotation
CLOUD = cn.CylindricalField(peak=50_000, width=300, background=100)
WEAK = cn.CylindricalField(peak=500, width=300, background=1)
SLOW = cn.Cell(adaptation_time=2 * cn.Cell().adaptation_time)
RULE = cn.TriggerRule([0], [0.999])


@dataclass(frozen=True)
class Case:
    """What the cells do, and what the analyst believes. Experiments take `strategies` in turn."""

    strategies: tuple = (cn.ConstantGain(1), cn.ConstantGain(3))
    cell: cn.Cell = cn.Cell()
    field: cn.Field = CLOUD
    tracks: int = 9
    spread: float = 0.0  # the standard deviation of ln ρ from cell to cell
    believed_field: cn.Field | None = None
    believed_origin: tuple = (0, 0, 0)
    believed_adaptation_time: float | None = None
    heeds_warning: bool = False  # whether the test is repeated with the delay that it suggests


SETTINGS = {
    "strong field": Case(),
    "motility noise": Case(cell=cn.Cell(motility_noise=0.05)),
    "weak field": Case(field=WEAK),
}
POWER = {
    f"{name}, {tracks} tracks": replace(case, strategies=(RULE,), tracks=tracks)
    for name, case in SETTINGS.items()
    for tracks in (3, 4, 6)
}
LIMITS = {
    "gain 10": Case(strategies=(cn.ConstantGain(10),)),
    "gain 10, weak field": Case(strategies=(cn.ConstantGain(10),), field=WEAK),
    "gains that differ by a factor of 2": Case(spread=np.log(2)),
    "cloud believed half as wide again": Case(believed_field=replace(CLOUD, width=450)),
    "weak field believed strong": Case(field=WEAK, believed_field=CLOUD),
    "axis misplaced by 100 µm": Case(believed_origin=(0, 100, 0)),
    "adaptation twice as slow": Case(cell=SLOW),
    "the same, and known": Case(cell=SLOW, believed_adaptation_time=SLOW.adaptation_time),
}
TIMINGS = {
    f"{name}{', warning heeded' if heeds else ''}": Case(cell=cell, heeds_warning=heeds)
    for name, cell in [
        ("no delay", cn.Cell()),
        *[(f"delay of {delay} s", cn.Cell(delay=delay)) for delay in (0.01, 0.02, 0.04, 0.08, 0.2)],
        ("delay of 0.2 s, reversed", cn.Cell(delay=0.2, response_sign=-1)),
        ("adaptation twice as slow", SLOW),
    ]
    for heeds in (False, True)
}
PARTS = {
    "alarms": (SETTINGS, 600),
    "power": (POWER, 40),
    "limits": (LIMITS, 60),
    "timing": (TIMINGS, 60),
}


def film(case, strategy, rng):
    """One cell for 15 s at 200 frames a second, with wiggle, errors and dropped frames."""
    if case.spread:
        strategy = cn.ConstantGain(round(strategy.gain * rng.lognormal(0, case.spread), 2))
    options = dict(max_time=15, record_every=0.005, record=["position", "centerline"])
    run = cn.simulate(case.cell, case.field, strategy, 300, 1, rng.integers(2**62), **options)
    t, position, centerline = run.t.values, run.position.values[0], run.centerline.values[0]
    wiggle = 1.5 * (centerline - position) / case.cell.radius * np.sin(80 * np.pi * t)[:, None]
    seen = position + wiggle + rng.normal(0, 0.5, position.shape)
    return pd.DataFrame(np.c_[t, seen], columns=list("txyz"))[rng.random(len(t)) > 0.1]


def experiment(name, case, index):
    """The p-value, the effect, whether its interval holds 1, the tracks used, and
    whether the timing got a warning; or None.
    """
    rng = np.random.default_rng([SEED, zlib.crc32(name.encode()), index])
    strategy = case.strategies[index % len(case.strategies)]
    tracks = pd.concat(film(case, strategy, rng).assign(track=k) for k in range(case.tracks))
    field = case.believed_field or case.field
    options = dict(origin=case.believed_origin, longest_period=LONGEST_PERIOD)
    if case.believed_adaptation_time:
        options["adaptation_time"] = case.believed_adaptation_time
    options["seed"] = rng.integers(2**62)
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            test = cn.switching_test(tracks, field, **options)
            advice = re.search(r"delay=([\d.]+\d)", " ".join(str(x.message) for x in caught))
            if advice and case.heeds_warning:
                test = cn.switching_test(tracks, field, delay=float(advice[1]), **options)
    except ValueError:  # too few tracks are left
        return None
    effect = test.effect
    return test.p_value, effect.value, effect.low < 1 < effect.high, len(test.tracks), bool(advice)


def report(name, case, outcomes):
    """One line. An experiment that was refused counts as one that did not fire."""
    fired = [outcome is not None and outcome[0] <= LEVEL for outcome in outcomes]
    line = f"{name}: fires in {100 * cn.Estimate.of_fraction(fired):.1f} % of {len(outcomes)}"
    if done := [outcome for outcome in outcomes if outcome is not None]:
        _, effects, holds_one, used, warned = np.transpose(done)
        line += (
            f"; median effect {np.median(effects):.2f}; interval holds 1 in {holds_one.mean():.0%}"
            f"; {used.mean():.1f} of {case.tracks} tracks used"
            f"; timing warned in {warned.mean():.0%}"
        )
    print(f"{line}; {outcomes.count(None)} refused", flush=True)


def main(parts):
    with ProcessPoolExecutor(cpu_count()) as pool:
        for part in parts:
            cases, count = PARTS[part]
            for name, case in cases.items():
                report(name, case, list(pool.map(partial(experiment, name, case), range(count))))


if __name__ == "__main__":
    main(sys.argv[1:] or PARTS)
