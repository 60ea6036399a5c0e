"""Collecting the rows of a file or a DataFrame into a `Table`, with the units of its columns."""

import re
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chemonotes.tracks.reading.dataframe import FrameRows
from chemonotes.tracks.reading.duplicate_columns import note_further_positions, settled_columns
from chemonotes.tracks.reading.header import (
    Header,
    Source,
    find_header,
    looks_like_a_spot,
    rows_above,
    rows_below,
)
from chemonotes.tracks.reading.headings import (
    Chosen,
    bare_unit,
    checked_choices,
    is_just_a_unit,
    split_heading,
    unit_below_heading,
)
from chemonotes.tracks.reading.summary_rows import (
    LABEL_HEADINGS,
    is_summary_label,
    without_summaries,
)
from chemonotes.tracks.reading.table import Table, is_number, place
from chemonotes.tracks.reading.text import Rows, open_text
from chemonotes.tracks.reading.trackers import GROUPS, confidence_columns
from chemonotes.tracks.reading.unit_columns import with_unit_columns
from chemonotes.tracks.reading.units import known_unit


def read_table(
    path: Path | pd.DataFrame, chosen: Chosen, encoding: str | None, notes: list[str]
) -> Table:
    """Find the header, and collect the spots below it. What is left out is added to `notes`."""
    chosen = checked_choices(chosen)
    source = (
        FrameRows(path, chosen) if isinstance(path, pd.DataFrame) else open_text(path, encoding)
    )
    header = find_header(source, chosen)
    columns = settled_columns(source, header, chosen)
    unit_column = columns.pop("unit", None)
    note_further_positions(header, columns, chosen, notes)
    _note_numbers_above(source, header, notes)
    _note_numbered_columns(source, header, notes)

    further_headings, rows = _split_off_further_headings(source, header, columns)
    entries, lines = _collect_entries(source, header, columns, rows)
    table = Table(
        source.path,
        source.encoding,
        header.headings,
        header.line,
        units=_units(header, further_headings, columns),
        entries={role: entries[column] for role, column in columns.items()},
        lines=lines,
        columns=columns,
        remarks={column: entries[column] for column in entries if column not in columns.values()},
    )
    table = without_summaries(table, notes)
    if "unit" in chosen and unit_column is None:
        return table
    return with_unit_columns(table, unit_column)


def _note_numbers_above(source: Source, header: Header, notes: list[str]) -> None:
    """Note rows of numbers above the header: another table, or a first row with a typing error."""
    typing_errors = 1 if header.is_made_up else 0
    above = rows_above(source, header)
    lines = [line for line, row in above if looks_like_a_spot(row, typing_errors)]
    if lines:
        first = place(source.path, lines[0])
        notes.append(f"left out {len(lines)} rows of numbers above the table, the first at {first}")


def _note_numbered_columns(source: Source, header: Header, notes: list[str]) -> None:
    """pandas heads a table that has no headings with 0, 1, 2 and so on, which pass for a spot."""
    for line, row in islice(rows_below(source, header), 1):
        if header.is_made_up and row == [str(column) for column in range(len(row))]:
            where = place(source.path, line)
            notes.append(f"{where} is read as a spot; delete it if it is to number the columns")


def _split_off_further_headings(
    source: Source, header: Header, columns: dict[str, int]
) -> tuple[list[list[str]], Rows]:
    """Split the rows into further header rows (names, units) and data, which starts at a digit."""
    further_headings: list[list[str]] = []
    rows = rows_below(source, header)
    for line, row in rows:
        row = _padded(source, header, line, row, fewest_entries=max(columns.values()) + 1)
        has_digit = any(re.search(r"\d", row[column]) for column in columns.values())
        is_label = line < 0 and not header.is_made_up  # a DataFrame's, which may say "cell 1"
        if has_digit and not is_label:
            return further_headings, chain([(line, row)], rows)
        further_headings.append(row)
    raise source.error(header.line, "there are no rows below this header")


def _units(
    header: Header, further_headings: list[list[str]], columns: dict[str, int]
) -> dict[str, str]:
    """The unit of each role: the last one that its column states, or else ""."""
    units = {}
    for role, column in columns.items():
        heading = header.headings[column]
        _, unit = split_heading(heading)
        if not unit and is_just_a_unit(heading):  # above a column that is given by position
            unit = bare_unit(heading)
        for row in further_headings:
            below = unit_below_heading(row[column]) if row[column] != heading else ""
            # Below a repeated heading, an unknown word names the cell or the body part.
            if below and (known_unit(below) or header.headings.count(heading) == 1):
                unit = below
        units[role] = unit
    return units


def _collect_entries(
    source: Source, header: Header, columns: dict[str, int], rows: Rows
) -> tuple[dict[int, NDArray], NDArray]:
    """The entries of each column that matters, as text, and the line of each row."""
    first_line, first_row = next(rows)
    full_length = _full_length(source, header, first_row)
    kept = sorted({*columns.values(), *_remark_columns(header, first_row[:full_length])})
    pick = itemgetter(*kept)  # the other entries would only fill the memory
    picked = [pick(first_row)]
    lines = [first_line]
    for line, row in rows:
        if len(row) != full_length:
            row = _padded(source, header, line, row, fewest_entries=full_length)
        picked.append(pick(row))
        lines.append(line)
    by_column = pd.DataFrame(picked, dtype=object).to_numpy().T
    return dict(zip(kept, by_column, strict=True)), np.array(lines)


def _remark_columns(header: Header, first_row: list[str]) -> list[int]:
    """The columns that may hold a row's label, unit or confidence, or the group of its track."""
    names = [split_heading(heading)[0] for heading in header.headings]
    always = {0, *confidence_columns(names)}
    return [
        column
        for column, entry in enumerate(first_row)
        if column in always or not is_number(entry) or names[column] in LABEL_HEADINGS | GROUPS
    ]


def _full_length(source: Source, header: Header, first_row: list[str]) -> int:
    """The number of entries that a complete row has, judged by the first row."""
    # Between spaces, a heading of two words or an empty entry shifts the columns after it.
    if header.delimiter == " " and len(first_row) < len(header.headings):
        raise source.error(header.line, "the headings do not match the rows. Use commas or tabs")
    return min(len(first_row), len(header.headings))


def _padded(
    source: Source, header: Header, line: int, row: list[str], fewest_entries: int
) -> list[str]:
    """Pad a short row if it is a summary, or has tracks side by side. Refuse other lengths."""
    surplus = "".join(row[len(header.headings) :]).strip()
    if len(row) >= fewest_entries and not surplus:
        return row
    if is_summary_label(row[0]):
        return [row[0], *[""] * (len(header.headings) - 1)]
    x_heading = header.headings[header.candidates["x"][0]]
    side_by_side = header.headings.count(x_heading) > 1 and header.delimiter != " "
    if side_by_side and not surplus:  # the last cell's track has ended
        return row + [""] * (len(header.headings) - len(row))
    raise source.error(
        line,
        f"{len(row)} cells under {len(header.headings)} headings. Is the line cut short, is it a "
        "note to be deleted, does a column lack its heading, or are commas both the delimiter and "
        "the decimal mark?",
    )
