"""`film`: simulated paths as a camera and a tracker would deliver them."""

import numpy as np
import pandas as pd
import xarray as xr

from chemonotes import checks
from chemonotes.model.description import rebuild


def film(
    runs: xr.Dataset,
    seed: int | None = None,
    *,
    noise: float = 0.5,
    wiggle: float = 1.5,
    beat: float = 40.0,
    lost: float = 0.1,
) -> pd.DataFrame:
    """Tracks as `read_tracks` gives them, with a frame for each sample of `runs`.

    Args:
        runs: from `simulate`, with the position and the centerline recorded. Its `record_every`
            is rounded to whole steps, so for 30 frames a second give it a `dt` such as 1/210.
        seed: fixes the camera's errors. None draws fresh ones.
        noise: the localization error, in µm a coordinate. A flat cell has none along z.
        wiggle: the amplitude in µm with which the head swings along the normal.
        beat: the frequency of that swing, in Hz. Each track has its own phase.
        lost: the share of frames that are dropped at random.

    Example:
        >>> model = cn.Cell(), cn.EggField(), cn.ConstantGain(1)
        >>> runs = cn.simulate(*model, 3000, n=2, seed=1, max_time=1, record_every=0.01)
        >>> list(cn.film(runs, seed=1))
        ['track', 't', 'x', 'y', 'z']
    """
    checks.instance("runs", runs, xr.Dataset, "cn.simulate(..., record_every=0.01)")
    if "position" not in runs or "centerline" not in runs:
        raise ValueError(
            "runs must hold position and centerline. Pass record_every to simulate, and leave "
            "neither out of record"
        )
    noise = checks.number("noise", noise, "µm", at_least=0)
    wiggle = checks.number("wiggle", wiggle, "µm", at_least=0)
    beat = checks.number("beat", beat, "Hz", at_least=0)
    lost = checks.number("lost", lost, "a share", at_least=0, at_most=1)
    if seed is not None:
        seed = checks.integer("seed", seed, "or None", at_least=0)
    cell, rng = rebuild(runs.attrs["cell"]), np.random.default_rng(seed)
    runs = runs if "path" in runs.dims else runs.expand_dims("path")
    position, centerline = (
        runs[name].variable.transpose("path", "t", "xyz").values
        for name in ("position", "centerline")
    )
    t = runs["t"].values

    errors = rng.normal(0, noise, position.shape) * [1, 1, not cell.is_flat]
    is_kept = rng.random(position.shape[:2]).ravel() > lost
    phase = 2 * np.pi * (beat * t + rng.random((len(position), 1)))
    swing = wiggle * ((centerline - position) / cell.radius) * np.sin(phase)[..., None]
    x, y, z = (position + swing + errors).reshape(-1, 3).T
    joined = np.broadcast_to(runs.get("start_time", 0), len(position))
    names, times = np.repeat(runs["path"].values, len(t)), (joined[:, None] + t).ravel()
    table = pd.DataFrame({"track": names, "t": times, "x": x, "y": y, "z": z})
    return table[is_kept & np.isfinite(x)]
