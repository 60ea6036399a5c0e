"""DataFrames, and the files that have to come in through them."""

import gzip
import io
import re
import zipfile

import numpy as np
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
    pd.testing.assert_frame_equal(cn.read_tracks(frame), cn.read_tracks(path), check_exact=True)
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
    offers = offered_columns(refusal(frame, "could all be x"))
    read = [spots(frame, columns={"track": None, **offer}) for offer in offers]
    assert read == [[[0, 0.5, 1, 2, 0]], [[0, 0.5, 3, 4, 0]]]


def test_numbers_among_the_labels_are_no_spots():
    wide = TABLE[:2].pivot(index="t (s)", columns="track")
    assert spots(wide) == [[0, *row[1:]] for row in ROWS[:2]]


def test_deeplabcut_has_its_frames_in_the_index():
    levels = [["net"], ["head", "tail"], ["x", "y"]]
    columns = pd.MultiIndex.from_product(levels, names=["scorer", "bodyparts", "coords"])
    frame = pd.DataFrame([[1, 2, 3, 4], [5, 6, 7, 8]], columns=columns)
    refusal(frame, "for 'head'.*for 'tail'")
    tail = spots(frame["net"]["tail"], pixel_size=1, frame_interval=0.5)
    assert tail == [[0, 0, 3, 4, 0], [0, 0.5, 7, 8, 0]]


def test_numbered_columns_are_given_by_position():
    frame = pd.DataFrame([[0.5, 1, 2, 3]])
    (offer,) = offered_columns(refusal(frame, "row 0: found no header"))
    assert spots(frame, "no unit", "no unit", columns=offer) == [[0, 0.5, 1, 2, 3]]
    assert spots(frame.set_axis(["a"]), "no unit", "no unit", "one track", columns=offer) == [
        [0, 0.5, 1, 2, 3]
    ]
    refusal(frame[[3, 2, 1, 0]], "label 3 is at position 0", columns=offer)


def archive(name):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as file:
        file.writestr(name, TEXT)
    return data.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        ("\ufeff \r\n".encode("utf-16-le"), "empty"),
        (archive("xl/workbook.xml"), r"\(xlsx\).*openpyxl.*pd.read_excel"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500), r"\(xls\).*xlrd.*pd.read_excel"),
        (archive("spots.csv"), "zip archive.*Unpack"),
        (gzip.compress(TEXT.encode()), "compressed.*Unpack"),
        (b"MATLAB 7.3 MAT-file" + bytes(500), "7.3.*writetable"),
        (b"MATLAB 5.0 MAT-file, cut short", "mat file.*writetable"),
        (b"\x89HDF\r\n\x1a\n" + bytes(500), "HDF5.*Imaris.*pd.read_hdf"),
        (
            '<?xml version="1.0"?>\n<Tracks nTracks="1">\n</Tracks>',
            "TrackMate's XML.*Export to CSV",
        ),
        (f"<TrackMate>{'<a/>' * 10**5}</TrackMate>".encode("utf-16"), "TrackMate's XML"),
        ('\ufeff<?xml version="1.0"?><Workbook></Workbook>', "spreadsheet in XML.*CSV"),
        ("<root>\n<spot x='1' y='2' t='0'/>\n</root>\n", "XML.*DataFrame"),
        ("<html><table></table></html>", "HTML"),
        (TABLE.to_json(), "JSON"),
        ("MTrackJ 1.5.1 Data File\nAssembly 1\n", "mdf.*Measure"),
        (bytes(range(256)) * 4, "binary"),
        (bytes(1000), "binary"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "bytes",
)
def test_other_formats_are_known_by_their_content(tmp_path, content, message):
    refusal(saved(tmp_path, content), f"spots.csv is .*{message}")


@pytest.mark.parametrize("title", ["<Movie 3>", '{"fps": 2}', "[Data]", "PK 7"])
def test_a_title_is_no_other_format(tmp_path, title):
    assert spots(saved(tmp_path, f"{title}\n{TEXT}")) == ROWS


@pytest.mark.filterwarnings("ignore:.*no unit")
@pytest.mark.parametrize(
    "variables",
    [
        {"fps": 2, "spots": [[0, 1, 2], [0.5, 3, 4], [1, 5, 7]]},
        {"t": [0, 0.5, 1], "x": [1, 3, 5], "y": [2, 4, 7], "notes": "none", "scale": [1, 1]},
    ],
)
def test_the_line_offered_for_a_mat_file_works(tmp_path, variables):
    path = tmp_path / "it's.dat"
    scipy.io.savemat(path, variables, appendmat=False)
    (code,) = re.findall("`(.*)`", refusal(path, "MATLAB mat file"))
    table = eval(code, {"cn": cn, "pd": pd, "scipy": scipy})
    assert table.values.tolist() == [[0, 0, 1, 2, 0], [0, 0.5, 3, 4, 0], [0, 1, 5, 7, 0]]


@pytest.mark.parametrize("zero", ["0", "0.0"])
def test_a_first_row_that_pandas_has_renamed_is_refused(zero):
    table = pd.read_csv(io.StringIO(",".join([zero] * 4) + "\n0.5,1,2,3\n"))
    refusal(table, "header=None", columns={"t": 0, "x": 1, "y": 2, "z": 3})
