"""The numbers that are read off a figure are those that went into it."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from running import figure_data


def table_of(figure):
    files = figure_data.unpacked(figure_data.packed(figure)[figure_data.MIME])
    assert files[figure_data.PICTURE].startswith(b"<?xml")
    return pd.read_csv(io.BytesIO(files[figure_data.NUMBERS]))


def test_points_bands_bars_and_maps_keep_their_numbers_and_units():
    figure = Figure()
    points, bars, mesh = figure.subplots(3)
    points.errorbar([1, 2], [30, 40], [[1, 2], [3, 4]], label="a, b")
    points.fill_between([1, 2, 3], [4, 5, 6], [7, 8, 9], label="band")
    points.axhline(35, label="level")
    points.set(xlabel="time (s)", ylabel="V (mm³)", yscale="log")
    bars.barh(["one", "two"], [5, 6], xerr=[[1, 1], [2, 2]], label="bars")
    figure.colorbar(mesh.pcolormesh([0, 2, 4], [0, 1], [[0.25, 0.5]]), label="share (%)")
    table = table_of(figure)

    def columns(series, *names):
        return table[table.series == series][list(names)].values.tolist()

    assert columns("a, b", "x", "y", "y_low", "y_high") == [[1, 30, 29, 33], [2, 40, 38, 44]]
    assert columns("a, b", "x_axis", "y_axis")[0] == ["time (s)", "V (mm³)"]
    assert columns("band", "x", "y_low", "y_high") == [[1, 4, 7], [2, 5, 8], [3, 6, 9]]
    assert columns("level", "y") == [[35], [35]] and np.isnan(columns("level", "x")).all()
    assert columns("bars", "y_name", "x", "x_low", "x_high") == [["one", 5, 4, 7], ["two", 6, 5, 8]]
    assert columns("map 1", "x", "value", "value_axis")[1] == [3, 0.5, "share (%)"]


def test_the_site_offers_the_numbers_of_the_ladder(site):
    page = (site[0] / "book" / "07_the_best_cell.html").read_text("utf-8")
    assert all(f'figures/figure-7-1.{kind}"' in page for kind in ("csv", "svg"))
    bars = pd.read_csv(site[0] / "figures" / "figure-7-1.csv")
    assert len(bars) == 8 and ((bars.x_low < bars.x) & (bars.x < bars.x_high)).all()
    assert f"<p>{float(f'{bars.x[0]:.2g}'):.0f}</p>" in page  # the chapter's table has it too


@pytest.mark.parametrize("label", ["Permanent link", "Picture (SVG)"])
def test_each_figure_of_a_notebook_has_its_links(label, site):
    pages = [path.read_text("utf-8") for path in (site[0] / "book").glob("[01]*.html")]
    assert [page.count(label) for page in pages] == [x.count('"figure-caption"') for x in pages]
