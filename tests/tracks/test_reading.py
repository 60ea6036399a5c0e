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
        [
            (",", "."),
            ("|", "."),
            (";", "."),
            (";", ","),
            ("\t", ","),
            ("\t", "."),
            (", ", "."),
            (" \t ", "."),
        ]
    ),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "cp1251"]),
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


def test_columns_that_may_have_been_missed_must_be_settled(read):
    text = "sperm,t (s),x (px),y (px),depth (um)\n1,0,1,2,3\n1,0.5,1,2,3\n2,1,1,2,3\n2,2,4,5,6\n"
    with pytest.raises(ValueError, match="'sperm' may name several tracks"):
        read(text, pixel_size=2, columns={"z": "depth"})
    with pytest.raises(ValueError, match="'depth .um.' may hold it"):
        read(text, pixel_size=2, columns={"track": "sperm"})
    table = read(text, pixel_size=2, columns={"track": "sperm", "z": "depth"})
    assert table.values[-1].tolist() == [2, 2, 8, 10, 6]
    table = read(text, pixel_size=2, columns={"track": None, "z": None})
    assert table.values[-1].tolist() == [0, 2, 8, 10, 0]
    clock = "frame,frame,time,x (um),y (um),id\n2,2,12:00,1,2,0\n"
    assert read(clock, frame_interval=0.5, columns={"t": None}).t[0] == 1


def test_other_columns_do_not_split_a_single_track(read):
    text = "t (s),x (um),y (um),area,note\n0,1,2,7,good\n0.5,1,2,8,dim\n1,1,3,7,dim\n2,4,5,8,dim\n"
    assert read(text).track.tolist() == [0] * 4


def test_trackmate_with_four_headers_or_one(read):
    expected = [[0, 0, 1, 2, 0], [0, 0.5, 3, 4, 0]]
    assert read(TRACKMATE, warns="1 spots with no track.*line 6").values.tolist() == expected
    lines = TRACKMATE.splitlines(keepends=True)
    table = read(lines[0] + lines[4] + lines[6], pixel_size=1, time_unit="s")
    assert table.values.tolist() == expected


@pytest.mark.parametrize("saved_as", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", ["Zelle ä", "é", "♂ 3", "精子", "1.10", "two\nlines"])
def test_names_stay_as_they_are_written(read, name, saved_as):
    rows = "".join(f'"{name}",{10 * k},{k},−{k + 1},0\n' for k in range(5))
    table = read(HEAD + rows, saved_as)
    assert table.track.tolist() == [name] * 5
    assert table.y.tolist() == [-1, -2, -3, -4, -5]


def test_other_encodings_are_read_when_named(read):
    text = "track,t (s),x (um),y (um)\nклетка,0,1,2\n"
    for encoding in ("cp1251", "utf-16-le"):
        assert read(text, encoding, encoding=encoding).track[0] == "клетка"
    assert read(HEAD + "Zelle ä,0,1,2,3", "cp1252").track[0] == "Zelle ä"


def test_names_that_look_the_same_are_one_track(read):
    names = ["cell é", "cell\N{NO-BREAK SPACE}é", "cell e\N{COMBINING ACUTE ACCENT}"]
    rows = "".join(f"{name},{10 * k},1,2,3\n" for k, name in enumerate(names))
    assert read(HEAD + rows).track.tolist() == ["cell é"] * 3


def test_times_must_rise_with_the_frames(read):
    text = "id,frame,t (s),x (um),y (um)\n1,3,0.15,4,0\n2,0,7,9,9\n1,1,0.05,2,0\n1,2,0.01,3,0\n"
    with pytest.raises(ValueError, match="line 5: t is 0.01 s in frame 2"):
        read(text)
    assert read(text.replace("0.01", "0.1")).x.tolist() == [2, 3, 4, 9]
    assert read(text, frame_interval=2, warns="replaces").t.tolist() == [2, 4, 6, 0]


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
    read(text, warns="track 1 .* t = 0.01 s.* 50 µm apart.* two cells", repeats=repeats)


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
    assert read(HEAD + "1,0,1,2,").z[0] == 0


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TRACKPY, {}, "line 1: x states no unit.*pixel_size.*frame_interval"),
        (TRACKPY, {"pixel_size": 1}, "given in frames.*Pass frame_interval"),
        (TRACKPY, {"pixel_size": 1, "time_unit": "s"}, "given in frames"),
        (TRACKMATE.replace("micron", "pixel"), {}, "pixel_size"),
        (TRACKMATE.replace("0.5,1", "1.0,1"), {}, "counts the frames.*frame_interval"),
        ("t,x,y\n0,1,1\n1,2,2\n2,3,3\n", {"pixel_size": 1}, "counts the frames"),
        ("ID,t (s),x (um),y (um)\n1,0,1,2\n2,0.5,1,2\n3,1,1,2", {}, "no track has a second spot"),
        ("sperm,t (s),x (um),y (um)\n1,0,1,2\n2,0,1,2", {}, "line 3: no column names.*'sperm'"),
        ('frame,x (um),y (um)\n0,998,5\n1,"1,002",6\n', {}, "line 3: x is '1,002'.*thousands"),
        ("frame;x (um);y (um)\n0;998;5\n1;1,002;6\n", {}, "line 3: x is '1,002'.*thousands"),
        ("t (s);x (um);y (um)\n0.5;9;5\n1;1,2;6\n", {}, "line 3: x is '1,2'.*one decimal mark"),
        ("sperm,t (s),x (um),y (um)\n1,0,1,2\n2,0,9,9", {"repeats": "mean"}, "no column names"),
        ("t/s x/um y/um q\n0 1 2 3\n0.5 2 3\n", {}, "line 3: 3 entries"),
        (CLEAN.replace("2,0,", '"2,0,'), {}, "quotation mark"),
        (CLEAN, {"pixel_size": 0.3}, "already in um"),
        (CLEAN, {"frame_interval": 0.3}, "leave out frame_interval"),
        (CLEAN + "\n" + ROWS[1], {}, "line 7: track 1 has a repeated frame.*repeats="),
        (CLEAN.replace("3.5", "3.5.1"), {}, "line 4: x is '3.5.1'"),
        (CLEAN.replace("1234.5", '"1,234.5"'), {}, "line 5: .*thousands"),
        (CLEAN.replace(".", ","), {}, "line 2: 7 entries under 5 headings"),
        ("id,t (s),x (um),y (um),q\n1,0,1,200,3\n1,1.5,1,2", {}, "line 3: 4 entries"),
        (CLEAN[:-5], {}, "line 5: 3 entries"),
        (CLEAN.replace("X (µm)", "X (inch)"), {}, "x is in 'inch'"),
        (CLEAN.replace("Z (µm)", "x (px)"), {}, "could be x"),
        (CLEAN.replace("X (µm)", "east"), {}, "no column for x.*columns="),
        (CLEAN.replace("3.5", "3\0.5"), {}, "line 4: a NUL byte"),
        (CLEAN.replace("8,9", "8,\0"), {}, "line 5: a NUL byte"),
        (CLEAN.replace("2,0,", "1\0002,0,"), {}, "line 5: a NUL byte"),
        (CLEAN + CLEAN, {}, "line 6: .*second table starts here"),
        (f"Dish 1\n{CLEAN}\nDish 2\n{CLEAN}", {}, "line 8: .*second table starts here"),
        (2 * "Dish\nx (um),y (um),t (s)\n1,2,0\n", {}, "line 4: .*second table starts here"),
        (CLEAN.replace("1,30,", "1,12:00,"), {}, "line 4: .*clock times"),
    ],
)
def test_errors_name_the_file_the_cause_and_the_remedy(read, text, options, message):
    with pytest.raises(ValueError, match=f"spots.csv, .*{message}"):
        read(text, **options)


def test_an_error_lists_every_heading(read):
    headings = ["x", "y", *(f"feature number {k}" for k in range(60)), "imageNumber"]
    with pytest.raises(ValueError, match="no column for t") as error:
        read(",".join(headings) + "\n" + ",".join("1" * len(headings)))
    assert str(headings) in str(error.value)


@pytest.mark.parametrize(
    "options",
    [
        {"time_unit": "mm"},
        {"time_unit": "s", "frame_interval": 1},
        {"least_likelihood": 60},
        {"pixel_size": (1, 1)},
        {"repeats": "keep"},
    ],
)
def test_a_bad_argument_is_named_before_the_file_is_opened(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        cn.read_tracks("absent.csv", **options)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2 * 10**9)
    with pytest.raises(ValueError, match="limit is 1 GB"):
        cn.read_tracks(path)
