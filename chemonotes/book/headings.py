"""Counts of heading up and down the gradient, for chapter 5 and the checks."""

import numpy as np
import pandas as pd

from chemonotes.intervals import Estimate
from chemonotes.model.cell import Cell
from chemonotes.model.fields import Field
from chemonotes.model.strategies import ConstantGain
from chemonotes.simulation.runs import simulate
from chemonotes.simulation.step import coarse_step
from chemonotes.tracks.steering import high_gain_phases

_SERIES = ["distance", "angle", "p", "q"]


def samples(
    cell: Cell,
    egg: Field,
    gain: float,
    trigger_time: float = 1.5,
    noise: bool = True,
    n: int = 4000,
) -> pd.DataFrame:
    """R, Ψ, p and q twice a second, from 15 to 60 s, of cells that start from 0.2 to 5.5 mm.

    `up` says whether a cell heads up the gradient. `batch` splits the cells into ten groups.
    """
    strategy, starts = ConstantGain(gain, trigger_time=trigger_time), np.linspace(200, 5500, n)
    starts = starts.clip(egg.radius)
    runs = simulate(
        cell,
        egg,
        strategy,
        starts,
        seed=2,
        noise=noise,
        dt=coarse_step(cell) / 2,
        max_time=60,
        record_every=0.5,
        record=_SERIES,
    )
    table = runs[_SERIES].sel(t=slice(15, None)).to_dataframe().dropna().reset_index()
    return table.assign(up=table.angle <= np.pi / 2, batch=table.path % 10)


def around(table: pd.DataFrame, distance: float) -> pd.DataFrame:
    """The `samples` within 100 µm of a distance in µm."""
    return table[(table.distance - distance).abs() < 100]


def accuracy(table: pd.DataFrame, distance: float) -> Estimate:
    """How often q ≥ 1 tells the heading `around` a distance, in %: the mean of up and of down."""
    here = around(table, distance)
    right = ((here.q >= 1) == here.up).groupby([here.batch, here.up]).mean()
    return 100 * Estimate.of_mean(right.groupby("batch").mean())


def share_heading_down(steering: pd.DataFrame) -> pd.Series:
    """For each experiment of nine tracks, the % of its high-gain phases that start heading down."""
    starts = high_gain_phases(steering).query("event == 'start'")
    return 100 * (starts.angle > np.pi / 2).groupby(starts.track // 9).mean()
