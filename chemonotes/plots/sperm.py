"""A picture of the cell itself."""

from collections.abc import Callable

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb

from chemonotes.checks import Floats
from chemonotes.model.cell import Cell
from chemonotes.plots.style import ACCENT

# The body and its beat are an illustration. The model knows only the path.
_TAIL_LENGTH = 45.0  # µm
_WAVELENGTH = 26.0  # µm, of the bending wave
_SWING = 0.85  # rad, the wave's largest angle
_STRAIGHTENING = 10.0  # µm, over which the tail turns from the head's direction to the helix axis
_BEAT_FREQUENCY = 35.0  # 1/s
_HEAD_LENGTH, _HEAD_WIDTH = 5.5, 3.0  # µm

_SLANT = 0.45  # seen a little from the front, a helix does not look like a flat wave
_MOLECULE_COLOR = "#b8930a"
_X_LIMITS, _Y_LIMITS = (0, 150), (-25, 25)  # µm


def _on_page(points: Floats) -> Floats:
    return np.stack([points[..., 0] + _SLANT * points[..., 2], points[..., 1]], -1)


def _helix(cell: Cell, time: Floats) -> Floats:
    """The positions of a cell that swims along the x axis."""
    phase = cell.frequency * time
    around = cell.radius * np.cos(phase), cell.radius * np.sin(phase)
    return np.stack([cell.centerline_speed * time, *around], -1)


def _tail(heading: float, time: float) -> Floats:
    """A wave of bending that runs from the neck, at the origin, to the tip."""
    length, stride = np.linspace(0, _TAIL_LENGTH, 120, retstep=True)
    wave = np.sin(2 * np.pi * (length / _WAVELENGTH - _BEAT_FREQUENCY * time))
    lean = heading * np.exp(-length / _STRAIGHTENING)
    angle = lean + _SWING * np.minimum(0.15 + length / 14, 1) * wave
    steps = stride * np.stack([np.cos(angle), np.sin(angle)], -1)
    return steps[0] - np.cumsum(steps, 0)


def _head(heading: float) -> Floats:
    """The outline of a blunt cone, with the neck at the origin."""
    angle = np.linspace(0, 2 * np.pi, 40)
    ahead = _HEAD_LENGTH * (0.9 - np.cos(angle)) / 2
    aside = _HEAD_WIDTH * np.sin(angle) * (1 + 0.4 * np.cos(angle)) / 2
    cos, sin = np.cos(heading), np.sin(heading)
    return np.outer(ahead, [cos, sin]) + np.outer(aside, [-sin, cos])


def draw_cell(ax: Axes, time: float = 0.9) -> Callable[[float], list[Artist]]:
    """The default cell on its helix, with molecules about. The axes are in µm.

    The helix is the model's, seen a little from the front. The head, the tail's beat and the
    molecules are an illustration.

    Args:
        ax: where to draw.
        time: for which the cell has swum, in s. It leaves the picture after about 1 s.

    Returns:
        For an animation, a function that moves the cell to another time and returns its artists.

    Example:
        >>> move = plots.draw_cell(ax)
        >>> artists = move(0.5)
    """
    cell = Cell()
    scatter = np.random.default_rng(1)
    molecules = scatter.uniform(*_X_LIMITS, 220), scatter.uniform(*_Y_LIMITS, 220)
    ax.plot(*molecules, ".", color=_MOLECULE_COLOR, markersize=3, alpha=0.6, mew=0)
    ax.axhline(0, color="0.7", lw=0.7, ls=(0, (6, 5)), zorder=1)  # the helix axis
    path = LineCollection([], capstyle="round", zorder=2)
    ax.add_collection(path, autolim=False)
    (tail,) = ax.plot([], [], color="k", lw=1.5, solid_capstyle="round", zorder=3)
    (head,) = ax.fill([0], [0], color="k", lw=0.5, zorder=3)
    ax.set(aspect=1, xlim=_X_LIMITS, ylim=_Y_LIMITS, xlabel="x (µm)", ylabel="y (µm)")

    def move(time: float) -> list[Artist]:
        past = _helix(cell, np.arange(time, -0.1, -0.004)[::-1])
        points = _on_page(past)
        near = (1 + past[1:, 2] / cell.radius) / 2  # what is nearer is thicker and darker
        path.set_segments(list(np.stack([points[:-1], points[1:]], 1)))
        tints = 1 - np.outer(0.3 + 0.7 * near, np.subtract(1, to_rgb(ACCENT)))
        path.set(color=tints, linewidth=0.8 + 2.4 * near)
        forward, upward = points[-1] - points[-2]
        heading = np.arctan2(upward, forward)
        tail.set_data(*(points[-1] + _tail(heading, time)).T)
        head.set_xy(points[-1] + _head(heading))
        return [path, tail, head]

    move(time)
    return move
