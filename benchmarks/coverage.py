"""How often the interval of an encounter volume covers the truth: `python -m benchmarks.coverage`.

Words on the command line choose the rows whose names hold one of them.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, partial
from unittest.mock import patch

import numpy as np
import xarray as xr
from joblib import cpu_count
from scipy import stats

import chemonotes as cn
from tests import grids, volumes
from tests.volumes import ARROW, BLIND

FIRST_SEED = 2000  # not used while the estimator was designed
EGG, SMALL = cn.EggField(), cn.EggField(content=1e9, release_time=100)


@dataclass(frozen=True)
class Case:
    """A search, the sizes `n` to try, and its true volume in µm³ or a function that finds it."""

    cell: cn.Cell
    field: cn.Field
    strategy: cn.Strategy
    max_time: float
    sizes: tuple[int, ...]
    truth: float | Callable
    dt: float = 0.02
    curve: tuple[float, ...] = ()  # if given, the volume is read off a curve over these times

    def true_volume(self) -> cn.Estimate:
        if not callable(self.truth):
            return cn.Estimate(self.truth, self.truth, self.truth)
        return self.truth(self.cell, self.field, self.strategy, max_time=self.max_time, dt=self.dt)


@cache
def cases() -> dict[str, Case]:
    cell, gain, tube = cn.Cell(), cn.ConstantGain, volumes.tube
    clean, ramp = grids.uniform(0, 5e5), xr.DataArray([0, 1], {"t": [0, 10]})
    current = cn.GridField(clean, grids.current(1000, 5e5))
    rising = cn.GridField(clean, grids.current(500, 5e5, ramp))
    speeds = np.minimum(np.linspace(0, 1500, 3001), 500)
    in_rising = np.trapezoid([tube(100, 30, speed) for speed in speeds], dx=1 / 3000)
    sheared = cn.GridField(grids.cloud_of(SMALL, 3000, 61), grids.shear_flow(1, 3000), 300)
    plain = partial(volumes.plain_integral, n=1_000_000)
    sphere = partial(volumes.through_a_sphere, n=150_000)
    uniform = partial(volumes.uniform_starts, n=2_000_000)
    long_run = partial(cn.encounter_volume, n=150_000, seed=2)
    noisy, shaky = cn.Cell(motility_noise=0.05), cn.Cell(motility_noise=1)
    murky, faint = replace(SMALL, background=4000), replace(EGG, background=100)
    sea = cn.sheared_cloud(EGG, 1, solid=False)
    slab = dict(x=slice(-150_000, 150_000), y=slice(-1500, 1500), z=slice(-3000, 3000))
    thread = cn.GridField(sea.values.sel(slab), sea.flow)
    return {
        "Blind, 300 s": Case(ARROW, EGG, BLIND, 300, (40, 400), tube(100, 300)),
        "Blind, 1000 s, grid": Case(
            ARROW, cn.GridField(clean), BLIND, 1000, (400,), tube(100, 1e3)
        ),
        "Blind, current of 1 mm/s": Case(ARROW, current, BLIND, 300, (400,), tube(100, 300, 1e3)),
        "Blind, rising current, 30 s": Case(ARROW, rising, BLIND, 30, (400,), in_rising),
        "Blind, $D_m$ = 0.05, 10 s": Case(noisy, EGG, BLIND, 10, (400,), plain),
        "ρ = 0.3": Case(cell, EGG, gain(0.3), 300, (2000,), sphere),
        "ρ = 1.4": Case(cell, EGG, gain(1.4), 300, (400, 2000), sphere),
        "ρ = 10": Case(cell, EGG, gain(10), 300, (400,), sphere),
        "Small cloud, $D_m$ = 0.05, 25 s": Case(noisy, SMALL, gain(3), 25, (120, 1000), plain),
        "Small cloud, $D_m$ = 1, 10 s": Case(shaky, SMALL, gain(3), 10, (1000,), plain, 0.01),
        "Small cloud, shear 1 /s, 5 s": Case(cell, sheared, gain(3), 5, (400,), uniform),
        "Small cloud, background 4 nM, 25 s": Case(cell, murky, gain(3), 25, (400, 2000), plain),
        "Background 100 pM, 100 s": Case(cell, faint, gain(2), 100, (2000,), plain),
        "Curve to 300 s, at 10 s": Case(cell, EGG, gain(2), 10, (2000,), plain, curve=(10, 300)),
        "Curve to 5 s, at 2 s, shear 1 /s": Case(
            cell, sheared, gain(3), 2, (1000,), uniform, curve=(2, 5)
        ),
        "A point source in a shear of 1 /s": Case(cell, sea, gain(1.4), 300, (4000,), long_run),
        "Its thread alone": Case(cell, thread, gain(1.4), 300, (4000,), uniform),
    }


def estimate(name: str, n: int, seed: int) -> tuple[cn.Estimate, bool]:
    case = cases()[name]
    # A plain count needs a small grid, and is cut by the same faces.
    small_grid = patch("chemonotes.encounters.volume._check_faces")
    with small_grid, ThreadPoolExecutor(1) as one_thread:
        options = dict(max_time=case.max_time, dt=case.dt, executor=one_thread)
        model = case.cell, case.field, case.strategy
        if not case.curve:
            return volumes.volume_and_warning(*model, n, seed, **options)
        del options["max_time"]
        return volumes.curve_and_warning(*model, case.curve, n, seed, at=case.max_time, **options)


def main(words: list[str]) -> None:
    print("| Search | Truth, mm³ | n | Mean | Warned | The others cover | p |")
    print("|:--|:--|--:|--:|--:|--:|--:|")
    with ProcessPoolExecutor(cpu_count()) as pool:
        for name, case in cases().items():
            if words and not any(word in name for word in words):
                continue
            truth = case.true_volume()
            error = (truth.high - truth.low) / 2 / truth.value
            shown = f"{truth.value / 1e9:.3g}" + (f" ± {error:.1%}" if error else "")
            for n in case.sizes:
                # Most small runs come with a warning, so it takes more to judge the others.
                seeds = range(FIRST_SEED, FIRST_SEED + (1000 if n < 400 else 100))
                results = list(pool.map(partial(estimate, name, n), seeds))
                mean = np.mean([volume.value for volume, _ in results]) / 1e9
                hits = [v.low <= truth.value <= v.high for v, warned in results if not warned]
                p = stats.binom.cdf(sum(hits), len(hits), 0.95)
                counts = f"{1 - len(hits) / len(seeds):.0%} | {sum(hits)} of {len(hits)}"
                print(f"| {name} | {shown} | {n} | {mean:.3g} | {counts} | {p:.2f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
