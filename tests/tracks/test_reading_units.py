"""The units that a track file states, against their definitions."""

import pint
import pytest

from tests.tracks.reader_checks import refusal, saved, spots

LENGTHS = {
    1e-4: "angstrom",
    1e-3: "nm nanometer nanometres",
    1: "um µm μm micron Microns micrometer micrometre",
    1e3: "mm millimeters millimetre",
    1e4: "cm centimeters",
    1e6: "m meter METRES",
    1e9: "km",
}
TIMES = {
    1e-9: "ns",
    1e-6: "us µs usec microseconds",
    1e-3: "ms msec millisecond",
    1: "s sec secs Seconds",
    60: "min mins minute",
    3600: "h hr hours",
    86_400: "day days",
}


def each(sizes):
    return [(unit, size) for size, spellings in sizes.items() for unit in spellings.split()]


@pytest.mark.parametrize(("unit", "size"), each(LENGTHS))
def test_a_length_is_converted_to_the_last_bit(unit, size, tmp_path):
    path = saved(tmp_path, f"id,t (s),x ({unit}),y ({unit})\n1,0,0.3,0.7")
    assert spots(path) == [[1, 0, 0.3 * size, 0.7 * size, 0]]


@pytest.mark.parametrize(("unit", "size"), each(TIMES))
def test_a_time_is_converted_to_the_last_bit(unit, size, tmp_path):
    path = saved(tmp_path, f"id,t [{unit}],x (um),y (um)\n1,0.3,1,2")
    assert spots(path) == [[1, 0.3 * size, 1, 2, 0]]


@pytest.mark.parametrize("unit", ["au", "a.u.", "pt", "inch", "kg", "um/s", "m+m", "9^9^9^9 m"])
def test_what_is_no_metric_length_is_refused(unit, tmp_path):
    refusal(saved(tmp_path, f"id,t (s),x ({unit}),y ({unit})\n1,0,3,4"), "no metric length")


def test_a_label_is_not_taken_for_a_rare_unit(tmp_path):
    path = saved(tmp_path, "id,time_point,x (um),y (um),unit\n1,0.5,3,4,a")
    refusal(path, "t states no unit")


def test_no_unit_is_guessed(tmp_path):
    path = saved(tmp_path, "t,x,y\n0,0,0\n100,15,4\n")
    refusal(path, "x states no unit. Pass pixel_size.*time_unit")
    refusal(path, "t states no unit. Pass time_unit", pixel_size=2)
    refusal(path, "no frames, so pass time_unit", pixel_size=2, frame_interval=0.1)
    assert spots(path, pixel_size=2, time_unit="ms") == [[0, 0, 0, 0, 0], [0, 0.1, 30, 8, 0]]


def test_a_time_unit_may_repeat_the_tables_but_not_contradict_it(tmp_path):
    path = saved(tmp_path, "t (sec),x (um),y (um)\n2,3,4\n")
    assert spots(path, time_unit="s") == [[0, 2, 3, 4, 0]]
    refusal(path, "already in sec, so leave out time_unit", time_unit="ms")


def test_whole_times_are_believed_with_a_unit_and_no_frames(tmp_path):
    path = saved(tmp_path, "t,x (um),y (um)\n1,3,4\n2,5,6\n")
    assert [spot[1] for spot in spots(path, time_unit="min")] == [60, 120]


def test_the_scales_may_be_quantities(tmp_path):
    path, quantity = saved(tmp_path, "id,frame,x,y\n1,2,3,4"), pint.UnitRegistry().Quantity
    scales = {"pixel_size": quantity(500, "nm"), "frame_interval": quantity(250, "ms")}
    assert spots(path, **scales) == [[1, 0.5, 1.5, 2, 0]]
    refusal(path, "frame_interval is in 'hertz'", **scales | {"frame_interval": quantity(4, "Hz")})
