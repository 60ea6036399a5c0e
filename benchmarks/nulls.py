"""How often each test finds what is not there: `python -m benchmarks.nulls [part ...]`.

The parts are circles, helices and chamber. Every experiment draws all its nuisances anew. One in
four is also run with the effect that the test looks for, which gives the power.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from joblib import cpu_count
from tqdm import tqdm

import chemonotes as cn

SEED = 31_000
EXPERIMENTS = {"circles": 210, "helices": 120, "chamber": 120}
CIRCLE, HELIX = cn.Cell(150, 0.0415, 0), cn.Cell()
LEVELS = 0.2  # cells whose ln(gain) rounds to the same multiple of this are simulated together

# Each is drawn evenly between its ends, in the logarithm if the third entry says so.
NUISANCES = {
    "adaptation time": (0.03, 0.3, True),  # s
    "delay": (0, 0.4, False),  # s
    "sign": (-1, 1, False),
    "motility noise": (0, 1, False),  # of 0.4 rad²/s for circles, and of 0.1 for helices
    "saturation": (0.01, 1, True),  # the usual concentration, over that which fills half
    "concentration": (300, 30_000, True),  # pM, at the middle of the spot
    "gain": (1, 5, True),
    "drift": (0, 10, False),  # µm/s
    "misplacement": (0, 0.2, False),  # of the origin, in widths of the spot
    "frames a turn": (6, 60, True),
    "cells": (3, 300, True),
    "sector": (0, 1, False),  # the share of a ring around the spot in which the cells start
}


class Laboratory:
    """One draw of all nuisances, and the films that it makes."""

    def __init__(self, seed, cell, width):
        self.rng, self.width = np.random.default_rng(seed), width
        self.quantiles = dict(zip(NUISANCES, self.rng.random(len(NUISANCES)), strict=True))
        self.drawn = drawn = {
            name: low * (high / low) ** q if is_log else low + q * (high - low)
            for (name, q), (low, high, is_log) in zip(
                self.quantiles.items(), NUISANCES.values(), strict=True
            )
        }
        self.cell = replace(
            cell,
            adaptation_time=drawn["adaptation time"],
            delay=round(drawn["delay"], 2),
            response_sign=1 if drawn["sign"] > 0 else -1,
            motility_noise=drawn["motility noise"] * (0.4 if cell.is_flat else 0.1),
        )
        self.drift, wrong = np.exp(2j * np.pi * self.rng.random(2))
        wrong *= drawn["misplacement"] * width
        self.origin = wrong.real, wrong.imag
        self.spot = cn.CylindricalField(drawn["concentration"], width, background=10)
        self.count = round(drawn["cells"])
        self.males = dict(enumerate(np.arange(self.count) % self.rng.integers(3, 9)))

    def felt(self, concentration, usual):
        """What is left of a concentration once the receptors fill."""
        return concentration / (1 + self.drawn["saturation"] * concentration / usual)

    def gains(self):
        """Of fresh cells from fresh males: 30 % of scatter between cells, 20 % between males."""
        of_males = self.rng.normal(0, 0.2, 8)[list(self.males.values())]
        levels = np.round((of_males + self.rng.normal(0, 0.3, self.count)) / LEVELS)
        return self.drawn["gain"] * np.exp(LEVELS * levels)

    def film(self, strategy, gains, seconds, field=None, distance=None):
        """Cells of `strategy(gain)`, as a camera on a drifting stage sees them."""
        rng, drawn = self.rng, self.drawn
        distances = np.linspace(0, 20 * self.width, 400)
        profile = self.felt(self.spot.concentration(distances), 0.6 * self.spot.peak)
        field = field or cn.TableField(distances, profile, 0, "line")
        interval = self.cell.period / drawn["frames a turn"]
        dt = 0.01 if self.cell.is_flat else 0.005
        dt = dt if interval > 4 * dt else dt / 4
        options = dict(max_time=seconds, dt=dt, record_every=interval // dt * dt)
        films = []
        for gain in np.unique(gains):
            names = np.flatnonzero(gains == gain)
            places = (distance or self.width) * rng.uniform(0.7, 1.3, len(names))
            places = places * np.exp(2j * np.pi * drawn["sector"] * rng.random(len(names)))
            start, seed = np.c_[places.real, places.imag, 0 * names], rng.integers(2**62)
            runs = cn.simulate(
                self.cell, field, strategy(gain), start=start, seed=seed, **options,
                record=["position", "centerline"],
            )  # fmt: skip
            film = cn.film(runs, seed, beat=rng.uniform(35, 50))
            films.append(film.assign(track=names[film.track]))
        film = pd.concat(films)
        moved = drawn["drift"] * self.drift * film.t.to_numpy()
        return film.assign(x=film.x + moved.real, y=film.y + moved.imag)

    def response(self, gains, seconds):
        return cn.fit_response(self.film(cn.ConstantGain, gains, seconds), self.spot, self.origin)


def switching(gain):
    """The paper's switch: from a third of the gain to ten times that, while the scent fades."""
    return cn.TriggerRule([0], [0.999], gain / 3, 10 * gain / 3)


def leaves_out(estimate, value):
    return not estimate.low <= value <= estimate.high


def circles(seed, has_effect):
    lab = Laboratory(seed, CIRCLE, width=200)
    film = lab.film(cn.ConstantGain, lab.gains() * has_effect, 8)

    def comparison():
        arms = [lab.response(lab.gains() * share, 8) for share in (0.5 if has_effect else 1, 1)]
        return leaves_out(cn.compare_responses(*arms, groups=(lab.males, other_males)).ratio, 1)

    other_males = {name: -1 - male for name, male in lab.males.items()}
    return lab, {
        "`fit_response`, circles": lambda: cn.fit_response(film, lab.spot, lab.origin).gain.low > 0,
        "`chemotactic_index`, circles": lambda: leaves_out(
            cn.chemotactic_index(film, lab.origin), 0
        ),
        "`compare_responses`, by males": comparison,
    }


def helices(seed, has_effect):
    lab = Laboratory(seed, HELIX, width=300)

    def switch():
        film = lab.film(switching if has_effect else cn.ConstantGain, lab.gains(), 10)
        return cn.switching_test(film, lab.spot, origin=lab.origin).p_value <= 0.05

    return lab, {
        "`fit_response`, helices": lambda: lab.response(lab.gains() * has_effect, 4).gain.low > 0,
        "`switching_test`": switch,
    }


def chamber(seed, has_effect):
    """The first question of the deciding experiment, at its own concentration of 300 pM."""
    lab = Laboratory(seed, CIRCLE, width=500)
    gains, t = lab.gains(), xr.DataArray(times := np.arange(0, 12.1, 0.04), {"t": times})
    x, y = (xr.DataArray(nodes := np.linspace(-1500, 1500, 25), {name: nodes}) for name in "xy")

    def response(trend):
        probe = 0.05 * np.sin(CIRCLE.frequency * t)
        scent = 300 * np.exp(trend * (t - 8) + probe - (x**2 + y**2) / (2 * lab.width**2))
        felt, told = (cn.GridField(c, radius=0) for c in (lab.felt(scent, 300), scent))
        film = lab.film(switching if has_effect else cn.ConstantGain, gains, 12, felt, 150)
        return cn.fit_response(film[film.t > 4], told, lab.origin)

    return lab, {
        "The deciding experiment": lambda: (
            cn.compare_responses(response(-0.1), response(0.1), paired=True).ratio.low > 1
        )
    }


def experiment(part, seed, has_effect):
    """A row for each test: whether it fired, or NaN for a refusal, and the nuisances' quantiles."""
    rows = []
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        lab, tests = globals()[part](seed, has_effect)
        for name, fires in tests.items():
            try:
                outcome = float(fires())
            except ValueError:
                outcome = np.nan
            rows.append(dict(test=name, has_effect=has_effect, fires=outcome, **lab.quantiles))
    return rows


def summary(name, rows):
    nulls, effects = rows[~rows.has_effect], rows[rows.has_effect]
    thirds = {
        (nuisance, third): group.dropna()
        for nuisance in NUISANCES
        for third, group in nulls.fires.groupby(nulls[nuisance] * 3 // 1)
    }
    (nuisance, third), worst = max(thirds.items(), key=lambda item: item[1].mean())
    over = sum(group.mean() > 0.08 for group in thirds.values())
    power = effects.fires.fillna(0).groupby(effects.cells * 3 // 1).agg(["sum", "count"])
    entries = [
        len(nulls),
        f"{100 * nulls.fires.isna().mean():.0f}",
        f"{100 * cn.Estimate.of_fraction(nulls.fires.dropna()):.1f}",
        f"{worst.sum():.0f} of {len(worst)}: {('low', 'middle', 'high')[int(third)]} {nuisance}",
        over,
        ", ".join(f"{fired:.0f} of {count}" for fired, count in power.itertuples(index=False)),
    ]
    return f"| {name} | {' | '.join(map(str, entries))} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(EXPERIMENTS))
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--times", type=float, default=1, help="as many experiments")
    arguments = parser.parse_args()
    print("| Test | Nulls | Refused (%) | Fires (%) | Worst third | Thirds over 8 % | Power |")
    print("|:--|--:|--:|--:|:--|--:|:--|")
    with ProcessPoolExecutor(cpu_count()) as pool:
        for part in arguments.parts:
            seeds = arguments.seed + np.arange(round(arguments.times * EXPERIMENTS[part]))
            effects = [False] * len(seeds) + [True] * len(seeds[::4])
            runs = pool.map(partial(experiment, part), [*seeds, *seeds[::4]], effects)
            table = pd.DataFrame(row for rows in tqdm(runs, total=len(effects)) for row in rows)
            for name, rows in table.groupby("test", sort=False):
                print(summary(name, rows), flush=True)


if __name__ == "__main__":
    main()
