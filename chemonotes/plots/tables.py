"""Tidy tables, a row for each point, from which figures are drawn and cited."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes

from chemonotes.intervals import Estimate
from chemonotes.plots.style import as_label, colors_of

_MARKERS = "osD^vP"


def tidy(values: Mapping[Any, Estimate | float], *columns: str) -> pd.DataFrame:
    """A row for each of `values`. `columns` name the parts of its key, and last the value.

    An `Estimate` adds the ends of its 95 % interval, in columns that end in " low" and " high".

    Example:
        >>> plots.tidy({("low gain", 3): cn.Estimate(5, 4, 6)}, "strategy", "R (mm)", "P (%)")
           strategy  R (mm)  P (%)  P (%) low  P (%) high
        0  low gain       3      5          4           6
    """
    *keys, name = columns
    rows = []
    for key, value in values.items():
        row = dict(zip(keys, key if isinstance(key, tuple) else [key], strict=True))
        if isinstance(value, Estimate):
            row |= {name: value.value, f"{name} low": value.low, f"{name} high": value.high}
        else:
            row[name] = value
        rows.append(row)
    return pd.DataFrame(rows)


def draw_table(
    ax: Axes, table: pd.DataFrame, x: str, y: str, by: str | None = None, **style: Any
) -> None:
    """Draw the column `y` against `x`, with their intervals, and label the axes by their names.

    Each name in the column `by` gets a series, with its color and a marker. `style` goes to
    `ax.errorbar`, so `fmt="-"` gives plain lines, and `ls=""` points alone.

    Example:
        >>> table = plots.tidy({1: cn.Estimate(5, 4, 6), 2: 7.0}, "gain", "V (mm³)")
        >>> plots.draw_table(ax, table, "gain", "V (mm³)")
    """

    def errors(rows: pd.DataFrame, name: str) -> Any:
        if f"{name} low" not in rows:
            return None
        return [abs(rows[f"{name} {end}"] - rows[name]) for end in ("low", "high")]

    series = dict(list(table.groupby(by, sort=False))) if by else {"": table}
    for (name, color), marker in zip(colors_of(series).items(), cycle(_MARKERS)):
        rows = series[name]
        own: dict[str, Any] = {"color": color, "label": as_label(name)} if by else {}
        own |= {} if "fmt" in style else {"marker": marker}
        ax.errorbar(rows[x], rows[y], errors(rows, y), errors(rows, x), **own | style)
    ax.set(xlabel=x, ylabel=y)


def show(table: pd.DataFrame) -> None:
    """Show the present figure. The book's site offers `table` under it, as the figure's numbers.

    Example:
        >>> plots.show(plots.tidy({1: 7.0}, "gain", "V (mm³)"))  # doctest: +SKIP
    """
    vars(plt.gcf())["table"] = table
    plt.show()
