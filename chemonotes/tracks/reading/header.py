"""Where a table starts: its delimiter, and its header or else its first row of numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, takewhile

from chemonotes.tracks.reading.dataframe import FrameRows
from chemonotes.tracks.reading.formats import unknown_binary
from chemonotes.tracks.reading.headings import (
    Chosen,
    example_by_position,
    find_columns,
    is_just_a_unit,
    positions_among,
)
from chemonotes.tracks.reading.table import is_missing, is_number
from chemonotes.tracks.reading.text import Rows, TextFile

Source = TextFile | FrameRows

_ROWS_SEARCHED = 200  # for the header: room for titles and metadata, yet quick in a large file
_FEWEST_NUMBERS = 3  # in a row that could be a spot: t, x and y


@dataclass(frozen=True)
class Header:
    """One row, split at one delimiter, and for each role the columns that could fill it.

    A table without a header gets a made-up one, on the line before its first row.
    """

    line: int
    delimiter: str
    headings: list[str]
    candidates: dict[str, list[int]]
    is_made_up: bool = False


def find_header(source: Source, chosen: Chosen) -> Header:
    """The header, with at least one column for each role that is needed."""
    if {"x", "y"} <= positions_among(chosen).keys():
        header = _header_above_numbers(source, chosen)
    else:
        header = _header_by_names(source, chosen)
    _require_roles(source, header, chosen)
    return header


def rows_above(source: Source, header: Header) -> Rows:
    """The titles and whatever else comes before the header."""
    end = header.line + 1 if header.is_made_up else header.line
    return takewhile(lambda row: row[0] < end, source.rows(header.delimiter))


def rows_below(source: Source, header: Header) -> Rows:
    """The rows after the header, without a file's comments."""
    has_comments = isinstance(source, TextFile)
    for line, row in source.rows(header.delimiter):
        if line > header.line and not (has_comments and row[0].startswith("# ")):
            yield line, row


def looks_like_a_spot(row: list[str], typing_errors: int = 0) -> bool:
    """Whether a row has enough numbers for a spot, and few words."""
    numbers = sum(map(is_number, row))
    words = sum(not is_missing(entry) for entry in row) - numbers
    return numbers + typing_errors >= _FEWEST_NUMBERS and numbers > words


def _top_rows(source: Source) -> Iterator[tuple[int, str, list[str]]]:
    """The rows near the top, split at every delimiter, each with its line and that delimiter."""
    for delimiter in source.delimiters:
        for line, row in islice(source.rows(delimiter), _ROWS_SEARCHED):
            yield line, delimiter, row


def _header_by_names(source: Source, chosen: Chosen) -> Header:
    """Try every row near the top with every delimiter, and take what fills the most roles."""

    def rank(header: Header) -> tuple[int, int, str]:
        # Of equals, the earliest wins, and then ";" before "," before " " before a tab.
        return len(header.candidates), -header.line, header.delimiter

    headers = (
        Header(line, delimiter, row, find_columns(row, chosen))
        for line, delimiter, row in _top_rows(source)
        if any(entry[:1].isalpha() for entry in row)
        # Spaces occur in any file, so they delimit only where nothing else could.
        and not (delimiter == " " and re.search("[,;\t]", "".join(row)))
    )
    nothing = Header(line=1, delimiter=source.delimiters[0], headings=[], candidates={})
    return max(headers, key=rank, default=nothing)


def _header_above_numbers(source: Source, chosen: Chosen) -> Header:
    """For columns given by position: the row that heads their first numbers, if there is one."""
    first_line, delimiter, first_row = _first_numbers(source, chosen)
    made_up = [f"column {column}" for column in range(len(first_row))]
    no_header = Header(
        first_line - 1, delimiter, made_up, find_columns(made_up, chosen), is_made_up=True
    )
    headers = [
        Header(line, delimiter, row, find_columns(row, chosen))
        for line, row in takewhile(lambda row: row[0] < first_line, source.rows(delimiter))
        if _could_head(row, first_row, delimiter, chosen)
    ]

    def rank(header: Header) -> tuple[int, int, bool, int]:
        # Of equals, the last wins that is not a row of units: those are found below the header.
        recognized = find_columns(header.headings, {})
        x_heading = header.headings[positions_among(chosen)["x"]]
        return len(header.candidates), len(recognized), not is_just_a_unit(x_heading), header.line

    return max(headers, key=rank, default=no_header)


def _first_numbers(source: Source, chosen: Chosen) -> tuple[int, str, list[str]]:
    """The first row with numbers or gaps at the chosen positions, as `_top_rows` gives it."""
    positions = positions_among(chosen)
    numeric = [column for role, column in positions.items() if role not in ("track", "unit")]

    def fits(row: list[str]) -> bool:
        return (
            len(row) > max(positions.values())
            and all(is_number(row[column]) or is_missing(row[column]) for column in numeric)
            and (looks_like_a_spot(row) or any(is_number(row[column]) for column in numeric))
        )

    fitting = [entry for entry in _top_rows(source) if fits(entry[2])]
    if not fitting:
        line, _, widest = max(
            _top_rows(source), key=lambda entry: len(entry[2]), default=(1, "", [])
        )
        raise source.error(
            line,
            f"found no row with numbers at the positions {positions}, which count from 0. "
            f"This one has {len(widest)} cells: {widest!r:.200}",
        )
    return min(fitting, key=lambda entry: entry[0])


def _could_head(row: list[str], first_row: list[str], delimiter: str, chosen: Chosen) -> bool:
    """Whether a row has a heading for each entry, and words rather than numbers over x and y."""
    width = max(column for column, entry in enumerate(first_row) if entry.strip()) + 1
    positions = positions_among(chosen)
    if len(row) < max(width, max(positions.values()) + 1):
        return False
    if delimiter == " " and len(row) != len(first_row):
        return False
    headings = [row[positions[axis]] for axis in "xy"]
    return not any(is_missing(heading) or is_number(heading) for heading in headings)


def _require_roles(source: Source, header: Header, chosen: Chosen) -> None:
    """A table needs x, y, every column that the user named, and a time or a frame."""
    named = {role for role, heading in chosen.items() if heading not in (None, "")}
    found = set(header.candidates)
    lacking = ({"x", "y"} | named) - found
    if not lacking and not found & {"t", "frame"}:
        lacking = {"t"}
    if not lacking:
        return
    if not found:
        _refuse_headerless(source)
    role = min(lacking)
    raise source.error(
        header.line,
        f"found no column for {role} among {header.headings!r:.300}. Name the column with "
        f'columns={{"{role}": "its heading"}}, or give its position, counted from 0',
    )


def _refuse_headerless(source: Source) -> None:
    """Raise an error if the source is binary, or if its numbers have no headings at all."""
    if isinstance(source, TextFile) and source.is_binary():
        raise unknown_binary(source.path)
    spots = [entry for entry in _top_rows(source) if looks_like_a_spot(entry[2])]
    if not spots:
        return
    line, delimiter, row = min(spots, key=lambda entry: entry[0])
    above = takewhile(lambda earlier: earlier[0] < line, source.rows(delimiter))
    if not any(sum(map(bool, entries)) >= sum(map(bool, row)) for _, entries in above):
        rows = [entries for _, split_at, entries in spots if split_at == delimiter]
        raise source.error(
            line,
            f"found no header above {row!r:.200}. Give the columns by position, counted from 0. "
            f"Check this guess: {_guessed_positions(rows)}",
        )


def _guessed_positions(rows: list[list[str]]) -> str:
    """A `columns` for these rows. A first column that is text, or repeats itself, is the track."""
    first_entries = [row[0] for row in rows]
    others = [column for column, entry in enumerate(rows[0]) if column > 0 and is_number(entry)]
    repeats = len(set(first_entries)) < len(first_entries)
    if len(others) >= _FEWEST_NUMBERS and (repeats or not is_number(first_entries[0])):
        return example_by_position(others, track=0)
    return example_by_position([0, *others])
