"""DataFrames, workbooks, and the files that are no tables."""

import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

import chemonotes as cn
from tests.tracks.reader_checks import offered_columns, refusal, saved, spots

ROWS = [[1, 0, 1.5, 2, 0], [1, 0.5, 3.25, 4, 0], [2, 0, 5, 6, 0]]
TABLE = pd.DataFrame(ROWS, columns=["track", "t (s)", "x (um)", "y (um)", "z (um)"])
TEXT = TABLE.to_csv(index=False)


def with_labels(labels):
    return TABLE.set_axis(pd.MultiIndex.from_tuples(labels), axis=1)


@pytest.mark.parametrize(
    "frame",
    [
        TABLE,
        TABLE[::-1],
        TABLE.astype("float32"),
        TABLE.astype(str),
        TABLE.convert_dtypes(),
        TABLE.astype({"track": "category"}),
        TABLE.set_index("t (s)"),
        TABLE.set_index(["track", "t (s)"]),
        TABLE.set_index("track", drop=False),
        TABLE.set_axis(list("abc")),
        TABLE.assign(**{"t (s)": pd.to_timedelta([0, 500, 0], "ms")}).rename(
            columns={"t (s)": "t"}
        ),
        with_labels([("track", ""), ("t", "s"), ("x", "um"), ("y", "um"), ("z", "um")]),
        with_labels([("track", ""), ("t/s", ""), *[("head", f"{axis}/um") for axis in "xyz"]]),
        pd.DataFrame(
            [["Movie 3", *[None] * 4], [None] * 5, list(TABLE), *ROWS]
        ),  # a sheet, read without a header
        pd.DataFrame([list(TABLE), *ROWS], columns=["Movie 3", *[f"Unnamed: {k}" for k in "1234"]]),
    ],
)
def test_a_dataframe_is_read_like_a_file_and_left_unchanged(frame):
    before = frame.copy()
    assert spots(frame) == ROWS
    pd.testing.assert_frame_equal(frame, before)


@given(st.lists(st.floats(-1e9, 1e9), min_size=2, max_size=2), st.permutations(list(TABLE)))
def test_a_dataframe_keeps_its_bits_and_agrees_with_its_csv(tmp_path_factory, point, order):
    frame = pd.DataFrame([[7, 0.25, *point, 0.1]], columns=TABLE.columns)[order]
    path = saved(tmp_path_factory.mktemp("frame"), frame.to_csv(index=False))
    pd.testing.assert_frame_equal(cn.read_tracks(frame), cn.read_tracks(path), rtol=1e-12)
    assert spots(frame) == [[7, 0.25, *point, 0.1]]


def test_a_dataframe_meets_the_same_checks():
    gap = TABLE.convert_dtypes()
    gap.loc[1, "x (um)"] = pd.NA
    assert spots(gap, "DataFrame: left out 1 spots.*row 1") == [ROWS[0], ROWS[2]]
    total = pd.concat([TABLE, TABLE.sum().to_frame("Total").T])
    assert spots(total, "summary rows.*row 3") == ROWS
    assert spots(TABLE.replace(5, np.inf), "no time or position.* row 2") == ROWS[:2]
    refusal(TABLE.drop(columns="x (um)"), "DataFrame, column labels: found no column for x")
    refusal(TABLE[:0], "DataFrame is empty")
    with pytest.raises(TypeError, match="one pandas DataFrame, got dict"):
        cn.read_tracks({"Sheet 1": TABLE})


@pytest.mark.parametrize("part_first", [True, False])
def test_body_parts_in_a_multiindex_are_chosen_by_the_user(part_first):
    labels = [(part, axis) for part in ("cell 1", "cell 2") for axis in ("x (um)", "y (um)")]
    columns = pd.MultiIndex.from_tuples([label if part_first else label[::-1] for label in labels])
    frame = pd.DataFrame([[1, 2, 3, 4]], pd.Index([0.5], name="t (s)"), columns)
    offers = offered_columns(refusal(frame, "could be x"))
    read = [spots(frame, columns={"track": None, **offer}) for offer in offers]
    assert read == [[[0, 0.5, 1, 2, 0]], [[0, 0.5, 3, 4, 0]]]


def test_numbers_among_the_labels_are_no_spots():
    wide = TABLE[:2].pivot(index="t (s)", columns="track")
    assert spots(wide) == [[0, *row[1:]] for row in ROWS[:2]]


def test_deeplabcut_has_its_frames_in_the_index():
    levels = [["net"], ["head", "tail"], ["x", "y"]]
    columns = pd.MultiIndex.from_product(levels, names=["scorer", "bodyparts", "coords"])
    frame = pd.DataFrame([[1, 2, 3, 4], [5, 6, 7, 8]], columns=columns)
    refusal(frame, "head x.*tail x")
    tail = spots(frame["net"]["tail"], pixel_size=1, frame_interval=0.5)
    assert tail == [[0, 0, 3, 4, 0], [0, 0.5, 7, 8, 0]]


def test_numbered_columns_are_given_by_position():
    frame = pd.DataFrame([[0.5, 1, 2, 3]])
    (offer,) = offered_columns(refusal(frame, "row 0: found no header"))
    options = {"columns": offer, "pixel_size": 1, "time_unit": "s"}
    assert spots(frame, **options) == spots(frame.set_axis(["a"]), **options) == [[0, 0.5, 1, 2, 3]]
    refusal(frame[[3, 2, 1, 0]], "label 0 is at another", **options)


def test_our_own_columns_are_in_our_units(tmp_path):
    ours = pd.DataFrame(ROWS, columns=["track", *"txyz"])
    assert spots(ours) == spots(ours.assign(male="A").drop(columns="z")) == ROWS
    assert spots(ours.assign(t=pd.to_timedelta(ours.t, "s"))) == ROWS
    assert spots(ours.assign(t=[0, 1, 0]))[1] == [1, 1, 3.25, 4, 0]
    assert spots(ours, pixel_size=2, time_unit="min")[1] == [1, 30, 6.5, 8, 0]
    assert spots(ours.assign(unit="mm"))[1] == [1, 0.5, 3250, 4000, 0]
    for other in (
        ours.rename(columns=str.upper),
        ours.assign(frame=[0, 2, 0]),  # a tracker's table, to which she has added times
        pd.DataFrame([list(ours), *ROWS]),
        saved(tmp_path, ours.to_csv(index=False)),
    ):
        refusal(other, "states no unit")


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "spots.xlsx")
    return folder / "spots.xlsx"


def test_a_workbook_is_read_from_its_one_sheet_of_numbers(tmp_path):
    rows = [[], ["Dish 3"], [], *([None, *row] for row in [list(TABLE), *ROWS])]
    path = workbook(tmp_path, notes=[["Filmed at", 18, "°C"]], spots=rows)
    assert spots(path) == spots(path.rename(tmp_path / "spots.csv")) == ROWS
    refusal(workbook(tmp_path, spots=[*rows, [None, 2, 1, "lost", 3, 0]]), "row 8: x is 'lost'")
    refusal(workbook(tmp_path, notes=[["Nothing swam"]]), "no sheet with rows of numbers")


def test_of_several_sheets_the_user_chooses(tmp_path):
    path = workbook(tmp_path, drug=[list(TABLE), *ROWS], control=[list(TABLE), *ROWS[:2]])
    refusal(path, r"sheets \['drug', 'control'\].*pd.read_excel")
    assert spots(pd.read_excel(path, sheet_name="control", header=None)) == ROWS[:2]


def mat_file():
    data = io.BytesIO()
    scipy.io.savemat(data, {"spots": ROWS})
    return data.getvalue()


def archive(name):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as file:
        file.writestr(name, TEXT)
    return data.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (TABLE[:0].to_csv(), "no row of numbers"),
        (archive("xl/workbook.xml"), "damaged workbook"),
        (archive("spots.csv"), "archive to be unpacked"),
        (gzip.compress(TEXT.encode(), mtime=0), "binary"),
        (mat_file(), "binary.*DataFrame"),
        (b"\x89HDF\r\n\x1a\n" + bytes(500), "binary.*DataFrame"),
        (TEXT.encode("utf-16-le"), "pass encoding"),
        ('<?xml version="1.0"?>\n<Tracks nTracks="1">\n</Tracks>', "XML.*CSV"),
        ("<html><table></table></html>", "HTML"),
        (TABLE.to_json(), "JSON"),
        ("MTrackJ 1.5.1 Data File\nAssembly 1\n", "mdf"),
        (bytes(range(256)) * 4, "binary"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "bytes",
)
def test_other_formats_are_refused_by_their_content(tmp_path, content, message):
    refusal(saved(tmp_path, content), f"spots.csv.*{message}")


@pytest.mark.parametrize("title", ["<Movie 3>", '{"fps": 2}', "[Data]", "PK 7"])
def test_a_title_is_no_other_format(tmp_path, title):
    assert spots(saved(tmp_path, f"{title}\n{TEXT}")) == ROWS


@pytest.mark.parametrize("zero", ["0", "0.0"])
def test_a_first_row_that_pandas_has_renamed_is_refused(zero):
    table = pd.read_csv(io.StringIO(",".join([zero] * 4) + "\n0.5,1,2,3\n"))
    refusal(table, "header=None", columns={"t": 0, "x": 1, "y": 2, "z": 3})
