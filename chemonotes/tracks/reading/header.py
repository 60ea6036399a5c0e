"""Where a table starts: its headings, any rows of units below them, and its first spot."""

import re
from collections.abc import Container
from dataclasses import dataclass

from chemonotes.tracks.reading.headings import Chosen, find_columns
from chemonotes.tracks.reading.sources import FEWEST_NUMBERS, Row, Source, count_spots, is_number

MISSING = {"", "nan", "na", "n/a", "#n/a", "none", "null"}  # how programs write an empty entry


@dataclass(frozen=True)
class Header:
    """The headings, which are all empty if the table has none."""

    line: int
    headings: list[str]
    candidates: dict[str, list[int]]  # the columns that could fill each role that is present
    further: list[Row]  # between the headings and the first spot
    start: int  # the line of that spot


def find_header(source: Source, chosen: Chosen) -> Header:
    """The row near the top that fills the most roles. Of equals, the first."""
    if not any(is_number(entry) for line, row in source.top if line >= 0 for entry in row):
        raise ValueError(f"{source.name} is empty, or has no row of numbers near its top")
    by_position = all(isinstance(chosen.get(axis), int) for axis in "xy")
    rows = _rows_that_could_head(source, chosen) if by_position else source.top
    line, headings = max(rows, key=lambda row: len(find_columns(row[1], chosen)))
    candidates = find_columns(headings, chosen)
    if not candidates:
        line, headings = max(rows, key=lambda row: sum(map(_is_word, row[1])))
    _require_roles(source, (line, headings), candidates, chosen)
    columns = [found[0] for role, found in candidates.items() if role not in ("track", "unit")]

    further: list[Row] = []
    for at, row in source.top:
        entries = [row[column] if column < len(row) else "" for column in columns]
        is_bare = count_spots([(at, row)]) and not any(map(_is_word, row))
        if 0 <= at < line and (is_bare or all(map(is_number, entries))):
            raise source.error(
                at, "spots stand above the header. Delete them, or give each table its own file"
            )
        if at > line and not row[0].startswith("# "):
            if at >= 0 and re.search(r"\d", "".join(entries)):
                return Header(max(line, source.top[0][0]), headings, candidates, further, at)
            further.append((at, row + [""] * len(headings)))
    raise source.error(line, "there are no rows of numbers below this header")


def _rows_that_could_head(source: Source, chosen: Chosen) -> list[Row]:
    """For columns given by position: the rows of words above their numbers, or an empty one."""
    positions = {role: at for role, at in chosen.items() if isinstance(at, int)}
    numeric = [column for role, column in positions.items() if role not in ("track", "unit")]
    wide = [(line, row) for line, row in source.top if len(row) > max(positions.values())]
    for start, first in wide:
        if start >= 0 and (all(is_number(first[at]) for at in numeric) or _is_numeric(first)):
            break
    else:
        line, widest = max(source.top, key=lambda row: len(row[1]))
        message = f"no row has numbers at the positions {positions}, which count from 0"
        raise source.error(line, f"{message}. This one has {len(widest)} entries")
    if first == [str(column) for column in range(len(first))]:
        raise source.error(start, "this row seems to number the columns. Replace it by headings")

    def could_head(row: list[str]) -> bool:
        fits = len(row) == len(first) if source.separator == " " else not any(first[len(row) :])
        return fits and all(_is_word(row[positions[axis]]) for axis in "xy")

    above = [(line, row) for line, row in wide if line < start and could_head(row)]
    return above or [(start - 1, [""] * len(first))]


def _is_word(entry: str) -> bool:
    return entry.lower() not in MISSING and not is_number(entry)


def _is_numeric(row: list[str]) -> bool:
    return sum(map(is_number, row)) > sum(map(_is_word, row))


def _require_roles(source: Source, header: Row, found: Container[str], chosen: Chosen) -> None:
    """A table needs x, y, every column that the user named, and a time or a frame."""
    line, headings = header
    if sum(map(_is_word, headings)) < FEWEST_NUMBERS and not found:
        example = 'columns={"t": 0, "x": 1, "y": 2, "z": 3}'
        raise source.error(line, f"found no header. Give the columns by position, as in {example}")
    named = [role for role, choice in chosen.items() if choice is not None]
    for role in ["x", "y", *named, "frame" if "frame" in found else "t"]:
        if role not in found:
            key = '"t" or "frame"' if role == "t" else f'"{role}"'
            raise source.error(
                line,
                f"found no column for {role}. In columns=, give {key} a position, counted from 0, "
                f"or one of the headings {headings}",
            )
