"""What moves a cell besides its swimming: the flow of a grid, and a uniform drift."""

from collections.abc import Iterable

import numpy as np

from chemonotes.checks import Floats
from chemonotes.model.fields import Field
from chemonotes.model.grids.field import GridField
from chemonotes.tracks.paths import WINDOW, Path, window_fits

_LEAST_SEEN = 0.05  # a direction in which velocities swing by a smaller share shows no drift


def flow_along(path: Path, field: Field, origin: Floats) -> tuple[Floats, Floats]:
    """The water's velocity (µm/s) and half its vorticity (rad/s) at the cell; 0 without a flow."""
    if not isinstance(field, GridField) or field.flow is None:
        return np.zeros_like(path.position), np.zeros_like(path.position)
    probes = np.nan_to_num(path.position - origin) + np.vstack([np.zeros(3), np.eye(3)])[:, None]
    x, y, z = np.moveaxis(probes, -1, 0)  # at the cell, and 1 µm further along each axis
    here, *beside = np.stack([grid.at(x, y, z, path.times) for grid in field.grids[1:]], axis=-1)
    curl = np.cross(np.eye(3)[:, None], beside - here).sum(axis=0)
    if not np.nanmax(abs(path.velocity[:, 2])) > 1e-3:  # the glass keeps a cell in its plane
        return here * [1, 1, 0], curl * [0, 0, 0.5]
    return here, curl / 2


def fit_drift(velocities: Iterable[Floats]) -> Floats:
    """The uniform velocity u in µm/s that is added to the `velocities` of all paths.

    A cell keeps its speed through the water, so abs(v − u) is constant, and v²/2 swings as u · v
    does. Only the swing at the frequency of turning is used, which holds little of the noise.
    """
    normal, moment = np.zeros((3, 3)), np.zeros(3)
    for velocity in velocities:
        if len(velocity) >= len(WINDOW):
            swings = window_fits(np.column_stack([velocity, (velocity**2).sum(axis=1) / 2]))[0]
            swings = swings[np.isfinite(swings[:, 3])]
            products = (swings[:, :3].conj().T @ swings).real
            normal, moment = normal + products[:, :3], moment + products[:, 3]
    return np.linalg.lstsq(normal, moment, rcond=_LEAST_SEEN)[0].astype(float)


def through_water(path: Path, flow: Floats) -> Path:
    """The path less a `flow` in µm/s, which is given at each of its times."""
    step = path.times[1] - path.times[0]
    return path._replace(
        position=path.position - step * (flow.cumsum(axis=0) - flow / 2),
        velocity=path.velocity - flow,
        acceleration=path.acceleration - np.gradient(flow, step, axis=0),
    )
