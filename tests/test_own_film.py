"""Chapter 10 fits a reader's film, which she names in its first cell and nowhere else."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pandas as pd
import pytest

import chemonotes as cn

CHAPTER = Path(__file__).parents[1] / "book" / "10_under_the_microscope.ipynb"
PIXEL, FRAME, ORIGIN = 0.8, 0.04, (700, 900)  # µm, s and µm
GAIN, LAG, CELLS = 1.5, 0.4, 12  # unlike those of the chapter's simulated film


def write_film(path, spot, name_of):
    """A tracker's table, in pixels and frames. One more track is too short to be of use."""
    flat = cn.Cell(speed=150, curvature=0.04, torsion=0, delay=0.42)
    assert flat.delay / flat.period == pytest.approx(LAG, abs=0.005)
    recording = dict(max_time=14, dt=0.01, record_every=FRAME)
    runs = cn.simulate(flat, spot, cn.ConstantGain(GAIN), 200, CELLS + 1, seed=1, **recording)
    tracks = cn.film(runs, seed=1).query(f"track < {CELLS} or t > 13.5")
    columns = {"particle": tracks.track.map(name_of), "frame": (tracks.t / FRAME).round()}
    columns |= {"x": (tracks.x + ORIGIN[0]) / PIXEL, "y": (tracks.y + ORIGIN[1]) / PIXEL}
    pd.DataFrame(columns).to_csv(path, index=False)


@pytest.mark.parametrize(
    ("name_of", "onset"),
    [(lambda k: k + 1, 2), (lambda k: f"sperm {chr(65 + k)}", 2), (lambda k: k + 1, 0)],
    ids=["numbered from 1", "named by text", "begun at the flash"],
)
def test_her_film_gives_her_response_and_her_warnings(tmp_path, name_of, onset):
    path, spot = tmp_path / "spots.csv", cn.FlashField(peak=600, width=250, onset=onset)
    write_film(path, spot, name_of)
    first, imports, *rest = (
        cell.source for cell in nbformat.read(CHAPTER, 4).cells if cell.cell_type == "code"
    )
    (own,) = (source for source in rest if "my_" in source)
    names = {}
    exec(first, names)
    hers = dict(my_film=str(path), my_spot=spot, my_origin=ORIGIN)
    hers["my_units"] = dict(pixel_size=PIXEL, frame_interval=FRAME)
    assert hers.keys() == {name for name in names if name.startswith("my_")}
    names |= hers
    plt.close("all")
    with plt.rc_context(), pytest.warns(UserWarning, match="left out 1 tracks"):
        exec(imports, names)  # which silences that warning for the simulated films
        exec(own, names)
    assert len(plt.get_fignums()) == (onset > 0)
    plt.close("all")

    gain, lag = map(float, re.findall(r"(?:gain|lag) ([\d.]+)", names["report"]))
    assert gain == pytest.approx(GAIN, rel=0.15) and lag == pytest.approx(LAG, abs=0.05)
    assert f"from {CELLS} tracks; 1 left out" in names["report"]
