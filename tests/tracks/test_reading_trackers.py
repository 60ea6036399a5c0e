"""What Imaris, TrackMate, Manual Tracking and MTrackJ export, and the units in it."""

import pandas as pd
import pytest

from tests.tracks.reader_checks import offered_columns, refusal, saved, spots

IMARIS = """ \nPosition\n ==================== \n\
Position X,Position Y,Position Z,Unit,Category,Collection,Time,TrackID,ID,
10,20,3,um,Spot,Position,1,1000000000,0,
60,70,3,um,Spot,Position,1,1000000001,1,
11,21,4,um,Spot,Position,3,1000000000,2,
"""
FROM_IMARIS = [[10**9, 0.5, 10, 20, 3], [10**9, 1.5, 11, 21, 4], [10**9 + 1, 0.5, 60, 70, 3]]
MTRACKJ = """Nr\tTID\tPID\tx [µm]\ty [µm]\tt [sec]\tI [val]\tD2P [µm]
1\t1\t1\t10\t20\t0\t5\tNA
2\t1\t2\t11\t21\t0.5\t5\t1.4
3\t2\t1\t50\t60\t0\t5\tNA
"""
FROM_MTRACKJ = [[1, 0, 10, 20, 0], [1, 0.5, 11, 21, 0], [2, 0, 50, 60, 0]]
MANUAL = """ \tTrack n°\tSlice n°\tX\tY\tDistance\tVelocity\tPixel Value
1\t1\t1\t120\t88\t-1\t-1\t51
2\t1\t2\t123\t92\t5\t5\t49
"""


@pytest.mark.parametrize(
    "text", [IMARIS, IMARIS.replace("TrackID", "Parent"), IMARIS.replace("Time", "Time Index")]
)
def test_imaris_counts_frames(tmp_path, text):
    path = saved(tmp_path, text)
    assert spots(path, frame_interval=0.5) == FROM_IMARIS
    refusal(path, "Pass frame_interval")


@pytest.mark.parametrize("heading", ["Time [s]", "Birth [s]"])
def test_imaris_with_real_times(tmp_path, heading):
    assert [spot[1] for spot in spots(saved(tmp_path, IMARIS.replace("Time", heading)))] == [
        1,
        3,
        1,
    ]


@pytest.mark.parametrize(
    ("unit", "size"), [("mm", 1000), ("nm", 0.001), ("Âµm", 1), ("Microns", 1)]
)
def test_a_unit_column_scales_the_positions(tmp_path, unit, size):
    path = saved(tmp_path, IMARIS.replace(",um,", f",{unit},"))
    assert spots(path, frame_interval=0.5)[0][2:] == pytest.approx([10 * size, 20 * size, 3 * size])
    refusal(path, "already in .*leave out its pixel_size", frame_interval=0.5, pixel_size=0.3)


@pytest.mark.parametrize(
    "text",
    [
        "id,t,x,y,Time unit,Length units\n1,2,3,4,min,mm",
        "id,t,Unit,x,y,Unit\n1,2,min,3,4,mm",
        "id,t,x,y,t_unit,x_unit,y_unit,speed_unit\n1,120,3,0.4,s,mm,cm,nm",
        "units,id,t (s),x,y\n[mm],1,120,3,4",
        "id,t (s),x (mm),y (mm),speed,unit\n1,120,3,4,9,um/s",
        "id,t (s),x (mm),y (mm),unit\n1,120,3,4,millimetres",
    ],
)
def test_unit_columns_find_their_values(tmp_path, text):
    assert spots(saved(tmp_path, text)) == [[1, 120, 3000, 4000, 0]]


def test_unit_columns_that_leave_doubt_are_refused(tmp_path):
    changing = saved(tmp_path, IMARIS.replace("4,um", "4,mm"))
    refusal(changing, "line 7: the unit of x changes from um to mm", frame_interval=1)

    at_odds = saved(tmp_path, "id,t (s),x (um),y (um),unit\n1,0,3,4,mm")
    (offer,) = offered_columns(refusal(at_odds, "changes from um to mm"))
    assert spots(at_odds, columns=offer) == [[1, 0, 3, 4, 0]]

    pixels = saved(tmp_path, IMARIS.replace(",um,", ",Pixel,"))
    refusal(pixels, "Pass pixel_size", frame_interval=0.5)
    assert spots(pixels, frame_interval=0.5, pixel_size=1) == FROM_IMARIS

    inches = saved(tmp_path, IMARIS.replace(",um,", ",inch,"))
    refusal(inches, "Pass pixel_size", frame_interval=0.5)
    assert spots(inches, frame_interval=0.5, pixel_size=1) == FROM_IMARIS


def test_a_unit_column_can_be_named(tmp_path):
    path = saved(tmp_path, "id,t (s),x,y,Einheit\n1,0,3,4,mm")
    assert spots(path, columns={"unit": "Einheit"}) == [[1, 0, 3000, 4000, 0]]


@pytest.mark.parametrize(
    "text",
    [
        "Label,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_T,FRAME\nID0,0,0,1,2,0,0\nID1,1,0,3,4,1,1",
        "id,t (s),frame,x,y\n0,1,0,1,2\n0,2,1,3,4",
        "id,t (frames),x,y\n0,0,1,2\n0,1,3,4",
        "id,t,x,y\n0,0,1,2\n0,1,3,4",
        "TID,PID,x [pixel],y [pixel],t [sec]\n0,1,1,2,0\n0,2,3,4,1",
    ],
)
def test_an_uncalibrated_movie_needs_both_scales(tmp_path, text):
    path = saved(tmp_path, text)
    refusal(path, "Pass pixel_size.*frame_interval")
    refusal(path, "Pass pixel_size", frame_interval=0.5)
    refusal(path, "Pass frame_interval", pixel_size=2)
    assert spots(path, pixel_size=2, frame_interval=0.5) == [[0, 0, 2, 4, 0], [0, 0.5, 6, 8, 0]]


@pytest.mark.parametrize("sign", ["°", "º", "Â°", "\ufffd", "ï¿½", "?", "¡", "."])
def test_manual_tracking(tmp_path, sign):
    path = saved(tmp_path, MANUAL.replace("°", sign), "Results.xls")  # as ImageJ names its text
    expected = [[1, 0.5, 240, 176, 0], [1, 1, 246, 184, 0]]
    assert spots(path, pixel_size=2, frame_interval=0.5) == expected
    refusal(path, "Pass pixel_size", frame_interval=0.5)


def test_manual_tracking_in_3d_has_seconds_but_pixels(tmp_path):
    path = saved(tmp_path, "Track n°,Timepoint (sec),X,Y,Z,Distance,Velocity\n1,2.5,3,4,5,-1,-1")
    refusal(path, "Pass pixel_size")
    assert spots(path, pixel_size=(1, 1, 2)) == [[1, 2.5, 3, 4, 10]]


@pytest.mark.parametrize(
    "micro", ["µ", "\ufffd", "\ufffd\ufffd", "?", "??", "Âµ", "Î¼", "ï¿½", "¬µ", "Ã‚Âµ", "æ", "碌"]
)
def test_mtrackj_with_a_mangled_micro(tmp_path, micro):
    assert spots(saved(tmp_path, MTRACKJ.replace("µ", micro))) == FROM_MTRACKJ


@pytest.mark.parametrize("head", ["t_?s,x_\ufffdm,y_\ufffdm", "t/Âµs,x ?m,y ?m", "t,x,y\n?s,?m,?m"])
def test_a_mangled_micro_never_leaves_metres_or_seconds(tmp_path, head):
    assert spots(saved(tmp_path, head + "\n500000,1,2")) == [[0, 0.5, 1, 2, 0]]


@pytest.mark.parametrize("micro", ["_", "\\u00B5", "&micro;", "$\\mu$"])
def test_an_escaped_micro_is_refused(tmp_path, micro):
    refusal(saved(tmp_path, MTRACKJ.replace("µ", micro)), "no metric length. Pass pixel_size")


def test_a_lost_micro_is_refused(tmp_path):
    refusal(saved(tmp_path, MTRACKJ.replace("µ", "")), "lost the µ")
    assert spots(saved(tmp_path, "t (s),x (m),y (m)\n0,0.001,0.002")) == [[0, 0, 1000, 2000, 0]]


def test_mtrackj_may_be_calibrated_in_space_alone(tmp_path):
    path = saved(tmp_path, MTRACKJ.replace("0.5", "1"))
    refusal(path, "Pass frame_interval")
    assert spots(path, frame_interval=0.5) == FROM_MTRACKJ


def test_tracks_of_different_clusters_or_images_stay_apart(tmp_path):
    clusters = "Nr,CID,TID,PID,x [um],y [um],t [sec]\n1,1,1,1,1,2,0\n2,2,1,1,3,4,0.5\n"
    assert [spot[0] for spot in spots(saved(tmp_path, clusters))] == ["1/1", "2/1"]
    images = "Position X,Position Y,Unit,Time [s],TrackID,Original Image Name\n"
    images += "1,2,um,0,7,a\n3,4,um,0.5,7,b\n"
    assert [spot[0] for spot in spots(saved(tmp_path, images))] == ["a/7", "b/7"]


def test_the_trackers_headings_mean_nothing_in_other_tables(tmp_path):
    path = saved(tmp_path, "id,parent,tid,slice,birth,t (s),x (um),y (um)\n1,7,8,top,May,0.5,3,4")
    assert spots(path) == [[1, 0.5, 3, 4, 0]]


@pytest.mark.parametrize(
    "head",
    [
        "Position X,Position Y,Unit,Birth [s],TrackID",
        "Position X,Position Y,Unit,Time [s],TrackID",
        "X,Y,Unit,POSITION_T (sec),TRACK_ID",
    ],
)
def test_seconds_that_count_frames_need_a_scale(tmp_path, head):
    path = saved(tmp_path, f"{head}\n5,6,um,0,1\n7,8,um,1,1\n9,9,um,3,1\n")
    refusal(path, "merely counts the frames.*Pass frame_interval")
    assert [spot[1] for spot in spots(path, frame_interval=0.25)] == [0, 0.25, 0.75]


@pytest.mark.parametrize("frame", ["Relative_Frame", "frame_idx", "Frame Index"])
def test_other_names_for_frames_count_where_there_is_no_time(tmp_path, frame):
    path = saved(tmp_path, f"TrackID\t{frame}\tX\tY\n4\t0\t2\t4\n4\t2\t6\t8\n")
    assert spots(path, pixel_size=0.5, frame_interval=0.25) == [[4, 0, 1, 2, 0], [4, 0.5, 3, 4, 0]]
    path = saved(tmp_path, f"track,{frame},timepoint (s),x (um),y (um)\n4,0,0.5,2,4\n")
    assert spots(path) == [[4, 0.5, 2, 4, 0]]


def test_sleap_with_one_body_part_or_two(tmp_path):
    scales = {"pixel_size": 1, "frame_interval": 0.5}
    head = "track,frame_idx,instance.score,head.x,head.y,head.score"
    path = saved(tmp_path, f"{head}\na,0,0.1,1,2,0.9\na,2,0.1,3,4,0.9\n")
    heads = [["a", 0, 1, 2, 0], ["a", 1, 3, 4, 0]]
    assert spots(path, **scales) == heads

    path = saved(tmp_path, "head.score,head.x,head.y,instance.score,frame_idx,track\n0.1,1,2,1,0,a")
    refusal(path, "all 1 .*'head.score' below least_likelihood", **scales)

    rows = "a,0,0.9,1,2,0.9,5,6,0.9\na,2,0.9,3,4,0.9,7,8,0.05\n"
    path = saved(tmp_path, f"{head},tail.x,tail.y,tail.score\n{rows}")
    first, second = offered_columns(refusal(path, "could be x", **scales))
    assert spots(path, columns=first, **scales) == heads
    assert spots(path, "'tail.score' .* line 3", columns=second, **scales) == [["a", 0, 5, 6, 0]]


def test_deeplabcuts_guesses_are_left_out(tmp_path):
    rows = "0,1,2,0.95\n1,500,9,0.02\n2,3,4,0.95\n"
    path = saved(tmp_path, f"scorer,a,a,a\nbodyparts,b,b,b\ncoords,x,y,likelihood\n{rows}")
    scales = {"pixel_size": 1, "frame_interval": 1}
    sure = spots(path, "left out 1 spots with a 'likelihood' below .*line 5", **scales)
    assert sure == [[0, 0, 1, 2, 0], [0, 2, 3, 4, 0]]
    assert [spot[2] for spot in spots(path, least_likelihood=0.02, **scales)] == [1, 500, 3]


def test_frames_may_be_in_the_plural(tmp_path):
    path = saved(tmp_path, "frames,x,y\n0,0,0\n2,7.5,0\n")
    assert spots(path, pixel_size=2, frame_interval=0.25) == [[0, 0, 0, 0, 0], [0, 0.5, 15, 0, 0]]


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("more", ["", "Tracks 3 to 3\n1\t0\t0\t \n2\t0\t0\t \n3\t0\t0\t \n"])
def test_mtrack2_is_refused_with_a_way_in(tmp_path, newline, more):
    text = (
        "Frame\tX1\tY1\tFlag1\tX2\tY2\tFlag2\nTracks 1 to 2\n"
        "1\t1.5\t2\t \t \t \t \n2\t3\t4\t*\t7\t8\t*\n3\t \t \t \t9\t9\t \n"
        f"{more}\nTrack \tLength\tDistance traveled\tNr of Frames\n1\t2.5\t2.5\t2\n"
    )
    message = refusal(saved(tmp_path, text.replace("\n", newline)), "from MTrack2")
    table = eval(message.split("`")[1], {"pd": pd})
    assert spots(table, pixel_size=1, frame_interval=1) == [
        [1, 1, 1.5, 2, 0],
        [1, 2, 3, 4, 0],
        [2, 2, 7, 8, 0],
        [2, 3, 9, 9, 0],
    ]
