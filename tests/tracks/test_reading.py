"""Track files in the forms that programs and people save them."""

import warnings

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chemonotes as cn

HEAD = "Track,t [ms],X (µm),Y (µm),Z (µm)\n"
ROWS = ["1,0,1.5,-2.25,3\n", "1,10,2.5,-3,4\n", "1,30,3.5,4,5\n", "2,0,1234.5,8,9\n"]
CLEAN = HEAD + "".join(ROWS)
EXPECTED = pd.DataFrame(
    [[1, 0, 1.5, -2.25, 3.0], [1, 0.01, 2.5, -3, 4], [1, 0.03, 3.5, 4, 5], [2, 0, 1234.5, 8, 9]],
    columns=["track", *"txyz"],
)
TRACKMATE = """LABEL,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME
Label,Spot ID,Track ID,X,Y,Z,T,Frame
Label,Spot ID,Track ID,X,Y,Z,T,Frame
,,,(micron),(micron),(micron),(sec),
ID5,5,0,1.0,2.0,0.0,0.0,0
ID6,6,,9.0,9.0,0.0,0.0,0
ID7,7,0,3.0,4.0,0.0,0.5,1
"""
TRACKPY = "y,x,mass,ecc,frame,particle\n2,1,500,0.1,0,7\n4,3,500,0.1,2,7\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tracks") / "spots.csv"

    def read(text, saved_as="utf-8", warns=None, **options):
        path.write_bytes(text.encode(saved_as))
        with pytest.warns(match=warns) if warns else warnings.catch_warnings(action="error"):
            return cn.read_tracks(path, **options)

    return read


@given(
    st.sampled_from(
        [(",", "."), (";", "."), (";", ","), ("\t", ","), ("\t", "."), (", ", "."), (" \t ", ".")]
    ),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp1251"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n", "\n,,,,\n"]),
    st.sampled_from(["", "Tracks of x, y and z\n\n", "sep=;\n"]),
    st.permutations(ROWS),
)
def test_ordinary_savings_give_the_clean_result(read, marks, encoding, newline, title, rows):
    text = (HEAD + "".join(rows)).replace("\n", newline)
    text = text.translate({ord(","): marks[0], ord("."): marks[1]})
    pd.testing.assert_frame_equal(read(title + text, encoding), EXPECTED)


@pytest.mark.parametrize(
    "head",
    [
        "TRACK_ID,Time (msec),x_um,y_um,z_um",
        "particle,t_ms,Position X [μm],pos y (microns),Z",
        "# track, t/ms, x/um, y/um, z/um",
        "track,t,x,y,z\n,ms,µm,µm,µm",
        "track,t,x (µm),y (µm),z (µm)\n,ms,,,",
    ],
)
def test_headings_are_found_with_their_units(read, head):
    pd.testing.assert_frame_equal(read(head + "\n" + "".join(ROWS)), EXPECTED)


def test_quoted_decimal_commas_spaces_and_other_units(read):
    table = read('y (nm),x (mm),t (min)\n"500,5","1,25","0,5"\n')
    assert table.values.tolist() == [pytest.approx([0, 30, 1250, 0.5005, 0])]
    assert read("t(s)  x(um)  y(um)\n0.5   1   2\n").values.tolist() == [[0, 0.5, 1, 2, 0]]


@pytest.mark.parametrize("head", ["# id t(s) x(nm) y(nm) speed", "id t [s] x [nm] y [nm] speed"])
def test_spaces_do_not_shift_the_columns(read, head):
    table = read(head + "\n7.000000e+00 0.5 1000 2000 9\n")
    assert table.values.tolist() == [[7, 0.5, 1, 2, 0]]


def test_columns_that_may_have_been_missed_are_pointed_out(read):
    text = "sperm,t (s),x (px),y (px),depth (um)\n1,0,1,2,3\n2,0.5,1,2,3\n"
    read(text, pixel_size=2, columns={"z": "depth"}, warns="one track")
    read(text, pixel_size=2, columns={"track": "sperm"}, warns="depth")
    table = read(text, pixel_size=2, columns={"track": "sperm", "z": "depth"})
    assert table.values[1].tolist() == [2, 0.5, 2, 4, 3]
    read("ID,t (s),x (um),y (um)\n1,0,1,2\n2,0.5,1,2\n3,1,1,2", warns="single spot")
    clock = "frame,frame,time,x (um),y (um),id\n2,2,12:00,1,2,0\n"
    assert read(clock, frame_interval=0.5, columns={"t": None}).t[0] == 1


def test_trackmate_with_four_headers_or_one(read):
    expected = [[0, 0, 1, 2, 0], [0, 0.5, 3, 4, 0]]
    assert read(TRACKMATE, warns="1 spots with no track.*line 6").values.tolist() == expected
    lines = TRACKMATE.splitlines(keepends=True)
    assert read(lines[0] + lines[4] + lines[6], warns="no unit").values.tolist() == expected


def test_trackpy_and_mosaic_are_scaled_and_keep_their_gaps(read):
    mosaic = " \tTrajectory\tFrame\tx\ty\tz\tm0\n1\t7\t0\t1\t2\t0\t5\n2\t7\t2\t3\t4\t0\t5\n"
    for text in (TRACKPY, mosaic):
        table = read(text, pixel_size=2, frame_interval=0.25)
        assert table.values.tolist() == [[7, 0, 2, 4, 0], [7, 0.5, 6, 8, 0]]


@pytest.mark.parametrize("infinity", ["inf", "-Inf", "Infinity"])
def test_an_infinite_entry_is_an_empty_one(read, infinity):
    table = read(CLEAN.replace("3.5", infinity), warns="1 spots with no time or position.* line 4")
    assert table.values.tolist() == EXPECTED.drop(2).values.tolist()


@pytest.mark.parametrize("repeats", ["mean", "drop"])
def test_repeats_that_lie_far_apart_may_be_two_cells(read, repeats):
    text = CLEAN + "1,10,32.5,37,4\n"
    read(text, warns="up to 50 µm in track 1 at t = 0.01 s.* two cells", repeats=repeats)


def test_dropping_repeats_does_not_empty_a_track_in_silence(read):
    table = read(CLEAN + ROWS[3], warns="most or all spots of 1 tracks.* track 2", repeats="drop")
    pd.testing.assert_frame_equal(table, EXPECTED[:3])


def test_the_remedies_work(read):
    named = read(CLEAN.replace("Track", "sperm"), columns={"track": "Sperm"})
    pd.testing.assert_frame_equal(named, EXPECTED)
    twice = CLEAN + "2,0,1233.5,7,8\n"
    assert read(twice, repeats="mean").values[-1].tolist() == [2, 0, 1234, 7.5, 8.5]
    pd.testing.assert_frame_equal(
        read(CLEAN + ROWS[0], repeats="drop"), EXPECTED[1:].reset_index(drop=True)
    )
    frames = TRACKMATE.replace("0.5,1", "1.0,1")
    assert read(frames, warns="no track", frame_interval=0.1).t.tolist() == [0, 0.1]
    assert len(read(CLEAN.replace("2.5,-3", "NaN,"), warns="no time or position")) == 3
    assert read(HEAD + "1,0,1,2,", warns="z column is empty").z[0] == 0
    assert read(HEAD + "Zelle ä,0,1,2,3", "cp1252", warns="1252").track[0] == "Zelle ä"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TRACKPY, {}, "line 1: positions are in pixels.*pixel_size.*frame_interval"),
        (TRACKPY, {"pixel_size": 1}, "frames, with no scale. Pass frame_interval"),
        (TRACKMATE.replace("micron", "pixel"), {}, "pixel_size"),
        (TRACKMATE.replace("0.5,1", "1.0,1"), {}, "equals the frame number.*frame_interval"),
        ("t,x,y\n0,1,1\n1,2,2\n2,3,3\n", {}, "equals the frame number"),
        (CLEAN, {"pixel_size": 0.3}, "already in um"),
        (CLEAN, {"frame_interval": 0.3}, "leave out frame_interval"),
        (CLEAN + "\n" + ROWS[1], {}, "line 7: track 1 has a repeated frame.*repeats="),
        (CLEAN.replace("Track", "sperm"), {}, "No track column.*sperm.*columns="),
        (CLEAN.replace("3.5", "3.5.1"), {}, "line 4: x is '3.5.1'"),
        (CLEAN.replace("1234.5", '"1,234.5"'), {}, "line 5: .*thousands"),
        (CLEAN.replace(".", ","), {}, "line 2: 7 cells under 5 headings"),
        ("id,t (s),x (um),y (um),q\n1,0,1,200,3\n1,1.5,1,2", {}, "line 3: 4 cells"),
        (CLEAN[:-5], {}, "line 5: 3 cells"),
        (CLEAN.replace("X (µm)", "X (inch)"), {}, "unit of x, 'inch'"),
        (CLEAN.replace("Z (µm)", "x (px)"), {}, "could all be x"),
        (CLEAN.replace("X (µm)", "east"), {}, "no column for x.*columns="),
        (HEAD, {}, "no rows"),
        (CLEAN.replace("3.5", "3\0.5"), {}, "line 4: x is .*NUL byte"),
        (CLEAN.replace("8,9", "8,\0"), {}, "line 5: z is .*NUL byte"),
        (CLEAN.replace("2,0,", "1\0002,0,"), {}, "line 5: track is .*NUL byte"),
        (CLEAN + CLEAN, {}, "line 6: .*second table starts here"),
        (CLEAN.replace("1,30,", "1,12:00,"), {}, "line 4: .*clock times"),
    ],
)
def test_errors_name_the_file_the_cause_and_the_remedy(read, text, options, message):
    with pytest.raises(ValueError, match=f"spots.csv, .*{message}"):
        read(text, **options)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2 * 10**9)
    with pytest.raises(ValueError, match="limit is 1 GB"):
        cn.read_tracks(path)
