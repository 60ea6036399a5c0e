"""Tables that hold more than one spot a row, or more rows than spots, or no header."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.tracks.reader_checks import offered_columns, refusal, saved, spots

OUR_UNITS = {"pixel_size": 1, "time_unit": "s"}
FIRST = [[0, 0, 1, 2, 0], [0, 0.5, 3, 4, 0]]
SECOND = [[0, 0, 51, 52, 0], [0, 0.5, 53, 54, 0]]

HEAD = "track,t (s),x (um),y (um)\n"
BODY = "1,0.1,1,2\n1,0.2,2,3\n1,0.3,4,5\n"
THREE_SPOTS = [[1, 0.1, 1, 2, 0], [1, 0.2, 2, 3, 0], [1, 0.3, 4, 5, 0]]


@pytest.mark.parametrize(
    "text",
    [
        "t (s),x (um),y (um),t (s),x (um),y (um)\n0,1,2,0,51,52\n0.5,3,4,0.5,53,54\n",
        "t (s),x (um),y (um),X (um),Y (um)\n0,1,2,51,52\n0.5,3,4,53,54\n",
        "t (s),x (um),x (um),y (um),y (um)\n0,1,51,2,52\n0.5,3,53,4,54\n",
        "t (s),x (um),y (um),x (um).1,y (um).1\n0,1,2,51,52\n0.5,3,4,53,54\n",
        "A;;;;B;;\nt;x;y;;t;x;y\ns;um;um;;ms;um;um\n0;1;2;;0;51;52\n0,5;3;4;;500;53;54\n",
        "seconds,x1 (um),y1 (um),x2 (um),y2 (um)\n0,1,2,51,52\n0.5,3,4,53,54\n",
        "t (s),x (um),y (um),cell 2 x (um),cell 2 y (um)\n0,1,2,51,52\n0.5,3,4,53,54\n",
        "t/s x/um y/um x/nm y/nm\n0 1 2 51000 52000\n0.5 3 4 53000 54000\n",
    ],
)
def test_cells_side_by_side_are_refused_with_a_call_for_each(tmp_path, text):
    path = saved(tmp_path, text)
    offers = offered_columns(refusal(path, "could be x, and they differ"))
    read = [spots(path, columns={"track": None, **offer}) for offer in offers]
    assert read == [FIRST, SECOND]


def test_cells_side_by_side_may_end_at_different_times(tmp_path):
    path = saved(tmp_path, "t (s),x (um),y (um),x (um),y (um)\n0,1,2,51,52\n0.5,3,4,,\n")
    first, second = ({"track": None, **offer} for offer in offered_columns(refusal(path, "be x")))
    assert spots(path, columns=first) == FIRST
    assert spots(path, "left out 1 spots", columns=second) == SECOND[:1]


def test_the_user_chooses_the_body_part(tmp_path):
    path = saved(
        tmp_path,
        "scorer,net,net,net,net,net,net\nbodyparts,head,head,head,tail,tail,tail\n"
        "coords,x,y,likelihood,x,y,likelihood\n0,1,2,0.9,51,52,0.9\n1,3,4,0.9,53,54,0.9\n",
    )
    scales = {"pixel_size": 1, "frame_interval": 0.5}
    for columns in (None, {"frame": "coords"}, {"x": "x", "y": "y"}):
        message = refusal(path, "head x.*tail x", columns=columns, **scales)
        offers = offered_columns(message)
        read = [spots(path, columns=offer, **scales) for offer in offers]
        assert read == [FIRST, SECOND]


def test_any_repeated_heading_must_be_a_copy(tmp_path):
    head = "frame,id,x (um),y (um),frame,id\n"
    copies = saved(tmp_path, head + "0,0,1,2,0.0,0\n1,0,3,4,1.0,\n")
    assert spots(copies, frame_interval=0.5) == FIRST
    refusal(saved(tmp_path, head + "0,0,1,2,0,0\n1,0,3,4,2,0\n"), "could be frame")
    refusal(saved(tmp_path, head + "0,0,1,2,0,0\n1,0,3,4,1,9\n"), "could be track")


@pytest.mark.parametrize("others", ["x2,y2", "x_tail,y_tail", "x_err,y_err"])
def test_further_coordinates_of_a_tracked_cell_are_not_read(tmp_path, others):
    path = saved(tmp_path, f"id,t (s),x (um),y (um),{others}\n0,0,1,2,9,9\n0,0.5,3,4,9,9\n")
    assert spots(path) == FIRST


def test_a_table_above_the_header_is_refused_but_metadata_is_not(tmp_path):
    refusal(saved(tmp_path, "t,x,y\n0,7,7\n0.5,8,8\n\n" + HEAD + BODY), "line 2: spots stand above")
    assert spots(saved(tmp_path, "fps,10\nsize,512,512\n" + HEAD + BODY)) == THREE_SPOTS


def test_comments_are_ignored(tmp_path):
    text = HEAD + "# dish 3, 18, 2\n" + BODY + "# 1,0.4,9,9\n"
    assert spots(saved(tmp_path, text)) == THREE_SPOTS


def with_row(label, at):
    rows = BODY.splitlines(keepends=True)
    rows.insert(at, f"{label},0.2,8,11\n")
    return HEAD + "".join(rows)


@pytest.mark.parametrize("label", ["Total", "TOTAL:", "Grand Total", "1 Total", "Mean", "max"])
@pytest.mark.parametrize("at", [0, 2, 3])
def test_a_summary_row_is_left_out_wherever_it_stands(tmp_path, label, at):
    path = saved(tmp_path, with_row(label, at))
    assert spots(path, f"left out 1 summary rows.*line {at + 2}") == THREE_SPOTS


def test_imagej_labels_its_summaries_in_a_column_of_their_own(tmp_path):
    text = " ,Label," + HEAD + "1,,1,0.1,1,2\n2,,1,0.2,2,3\n3,,1,0.3,4,5\n4,SD,0,0.1,1.5,1.5\n"
    assert spots(saved(tmp_path, text), "summary rows") == THREE_SPOTS


@pytest.mark.parametrize("label", ["Mean of track 1", "50%", "SD (n=3)", "Summe", "合计"])
@pytest.mark.parametrize("at", [0, 2, 3])
def test_another_word_among_track_numbers_is_refused(tmp_path, label, at):
    path = saved(tmp_path, with_row(label, at))
    refusal(path, f"line {at + 2}: .*for a track number. Delete it if it is a summary")
    assert len(spots(path, columns={"track": "track"})) == 4


@pytest.mark.parametrize(
    "text",
    [
        HEAD + BODY + "Total,0.6,7,10\n" + BODY.replace("1,0", "2,0") + "Total,0.6,7,10\n",
        HEAD + BODY + "Mittel,0.2,2,3\nStreuung,0.1,1,1\n",
        HEAD + BODY + ",Total,7,10\n",
        HEAD + BODY + "3,0.6,7,10\n",
        HEAD + BODY + "1,0.2001,2.333,3.333\n",
    ],
)
def test_other_summaries_are_refused_at_their_line(tmp_path, text):
    refusal(saved(tmp_path, text), "line 5: .*[Dd]elete")


def test_what_only_resembles_a_summary_stays(tmp_path):
    assert len(spots(saved(tmp_path, HEAD + BODY + "1b,0,1,2\n"))) == 4
    assert len(spots(saved(tmp_path, HEAD + BODY + BODY.replace("1,0", "10 min,0")))) == 6
    method = "method," + HEAD + "".join(f"mean,{row}\n" for row in BODY.split())
    assert spots(saved(tmp_path, method)) == THREE_SPOTS


@given(
    order=st.permutations(range(5)),
    marks=st.sampled_from([(",", "."), (";", ","), ("\t", ","), (" ", "."), ("  ", ",")]),
    title=st.sampled_from(["", "Movie 3 of 2024\n\n", "# saved by hand\n"]),
    seed=st.integers(0, 1000),
)
def test_without_a_header_every_number_arrives(tmp_path_factory, order, marks, title, seed):
    numbers = np.random.default_rng(seed).normal(0, 100, (6, 5))
    numbers[:, 0] = [1, 1, 1, 2, 2, 2]
    numbers[:, 1] = np.arange(6) / 8
    delimiter, decimal = marks
    rows = [
        delimiter.join(f"{cell}".replace(".", decimal) for cell in row[order]) for row in numbers
    ]
    path = saved(tmp_path_factory.mktemp("bare"), title + "\n".join(rows))
    columns = {role: order.index(column) for column, role in enumerate(["track", *"txyz"])}
    np.testing.assert_allclose(spots(path, columns=columns, **OUR_UNITS), numbers, rtol=1e-12)
    refusal(path, "by position|a position")


def test_the_suggested_positions_work(tmp_path):
    path = saved(tmp_path, "0.00 1.0 2.0 3.0\n0.01 1.5 2.5 3.5\n")
    (offer,) = offered_columns(refusal(path, "line 1: found no header"))
    assert spots(path, columns=offer, **OUR_UNITS) == [[0, 0, 1, 2, 3], [0, 0.01, 1.5, 2.5, 3.5]]


@pytest.mark.parametrize(
    "head",
    ["Zeit (ms),Ost (mm),Nord (mm)", "Versuch 1,,\nZeit,Ost,Nord\nms,mm,mm", "[ms],[mm],[mm]"],
)
def test_columns_by_position_keep_the_units_above_them(tmp_path, head):
    path = saved(tmp_path, head + "\n0,0.001,0.002\n500,0.003,0.004\n")
    assert spots(path, columns={"t": 0, "x": np.int64(1), "y": 2}) == FIRST


def test_a_first_row_is_not_lost_in_silence(tmp_path):
    options = {"columns": {"t": 0, "x": 1, "y": 2, "z": 3}, **OUR_UNITS}
    rest = "0.5,3,4,0\n"
    refusal(saved(tmp_path, "0,1.o,2,0\n" + rest), "line 1: x is '1.o'", **options)
    refusal(saved(tmp_path, "0,1,2,3\n" + rest), "line 1: .*number the columns", **options)
    assert spots(saved(tmp_path, "0,nan,nan,nan\n" + rest), "left out 1", **options) == FIRST[1:]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"t": 0, "x": 1, "y": 3}, "no row has numbers at the positions.*has 3 entries"),
        ({"t": 0, "x": 1, "y": 1}, "one column to two"),
        ({"t": 0, "x": 1, "y": -1}, "whole number from 0"),
        ({"t": 0, "x": True, "y": 2}, "whole number from 0"),
        (["t", "x", "y"], "must map"),
        ({"x": 1, "y": 2}, "no column for t"),
    ],
)
def test_wrong_positions_are_refused(tmp_path, columns, message):
    refusal(saved(tmp_path, "0.5 1 2\n"), message, columns=columns)


def test_nothing_is_merged_flattened_or_left_unused_in_silence(tmp_path):
    padded = saved(tmp_path, HEAD + "01,0.1,1,2\n1,0.2,2,3\n")
    assert [row[0] for row in spots(padded)] == ["01", "1"]
    refusal(padded, "one column to two", columns={"x": "x (um)", "y": "x (um)"})
    refusal(saved(tmp_path, "track,t (s),x (um),y (um),CentroidZ\n1,0.1,1,2,3\n"), "may hold it")
    mixed = saved(tmp_path, "t (s),x (px),y (px),z (um)\n0.1,1,2,3\n")
    refusal(mixed, "z is already in um", pixel_size=(0.5, 0.5, 2))
    assert spots(mixed, pixel_size=0.5) == [[0, 0.1, 0.5, 1, 3]]
