"""The recognized columns of a track file, and the numbers in them."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from chemonotes.model.checks import Floats
from chemonotes.tracks.reading.headings import MISSING, split_heading

_SEPARATOR = (
    "\0"  # between the entries of a column that is edited as one string, which is much faster
)


def place(path: Path | None, line: int) -> str:
    """A place for a message: a file's line, or a DataFrame's row. Its labels are below 0."""
    if path is not None:
        return f"line {max(line, 1)}"
    return "column labels" if line < 0 else f"row {line}"


def error_at(path: Path | None, line: int, message: str) -> ValueError:
    """An error that names the file and the line, or the DataFrame's row."""
    return ValueError(f"{path or 'DataFrame'}, {place(path, line)}: {message}")


def is_missing(entry: str) -> bool:
    """Whether an entry is empty, in any program's spelling. Some write infinity."""
    return entry.strip().lower() in MISSING or math.isinf(as_number(entry))


def is_number(entry: str) -> bool:
    """Whether an entry holds a finite number, with either decimal mark."""
    return bool(np.isfinite(as_number(entry)))


def as_number(entry: str) -> float:
    """An entry with either decimal mark as a number, or else NaN: for a first look at a table."""
    try:
        return float(entry.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return np.nan


def as_numbers(entries: NDArray) -> Floats:
    """`as_number` for each entry of a column."""
    try:
        return entries.astype(float)  # several times as fast, but only for plain numbers
    except ValueError:
        return np.fromiter(map(as_number, entries), float)


@dataclass(frozen=True, eq=False)
class Table:
    """What a file holds, whatever its layout. A column's role is track, t, frame, x, y or z.

    Attributes:
        path: the file, or None for a DataFrame.
        encoding: the one in which it was read.
        header: all its headings, recognized or not.
        header_line: the line on which they stand, counted from 1.
        units: for each role that was found, its unit, or "" if the file states none.
        entries: for each role that was found, its column as text.
        lines: the line on which each row stands.
        columns: for each role that was found, its position in the header.
        remarks: by their positions, the other columns that may hold labels, units or
            confidences.
    """

    path: Path | None
    encoding: str
    header: list[str]
    header_line: int
    units: dict[str, str]
    entries: dict[str, NDArray]
    lines: NDArray
    columns: dict[str, int] = field(default_factory=dict)
    remarks: dict[int, NDArray] = field(default_factory=dict)

    @cached_property
    def names(self) -> list[str]:
        """The headings as `split_heading` spells them, without their units."""
        return [split_heading(heading)[0] for heading in self.header]

    def place(self, row: int) -> str:
        """Where a row stands, as in "line 7"."""
        return place(self.path, self.lines[row])

    def without(self, rows: list[int]) -> "Table":
        """The same table, less some rows."""
        return replace(
            self,
            entries={role: np.delete(entries, rows) for role, entries in self.entries.items()},
            remarks={column: np.delete(entries, rows) for column, entries in self.remarks.items()},
            lines=np.delete(self.lines, rows),
        )

    def error(self, message: str, row: int | None = None) -> ValueError:
        """An error at a row, or else at the header."""
        line = self.header_line if row is None else self.lines[row]
        return error_at(self.path, line, message)

    def numbers(self) -> dict[str, Floats]:
        """All columns but the track's, with NaN for empty entries."""
        texts = {role: self._joined(role) for role in self.entries}
        texts.pop("track", None)
        # With a point anywhere, a comma might separate thousands, and is not taken for a decimal.
        decimal_comma = not any("." in text for text in texts.values())
        return {role: self._parse(role, text, decimal_comma) for role, text in texts.items()}

    def _joined(self, role: str) -> str:
        """A column as one string. Refuses NUL bytes, which separate its entries."""
        entries = self.entries[role]
        text = _SEPARATOR.join(entries)
        if text.count(_SEPARATOR) >= len(entries):
            row = next(row for row, entry in enumerate(entries) if _SEPARATOR in entry)
            message = f"{role} is {entries[row]!r:.40}, with a NUL byte, so the table is damaged."
            raise self.error(f"{message} Correct that cell, or export the tracks again", row)
        return text

    def _parse(self, role: str, text: str, decimal_comma: bool) -> Floats:
        if decimal_comma:
            text = text.replace(",", ".")
        entries = text.replace("\N{MINUS SIGN}", "-").split(_SEPARATOR)
        values, row = _to_floats(entries)
        if row is not None:
            message = f"{role} is {self.entries[role][row]!r:.40}, no number."
            if split_heading(entries[row])[0] == self.names[self.columns[role]] != "":
                message += " A second table starts here: give each a file of its own."
            elif "," in entries[row]:
                message += " Use one decimal mark, and no thousands separators."
            elif role == "t" and ":" in entries[row]:
                message += ' Convert clock times to s, or use frames, with columns={"t": None}.'
            else:
                message += " Correct that cell, or delete the row if it is no spot."
            raise self.error(message, row)
        return values


def _to_floats(entries: list[str]) -> tuple[Floats, int | None]:
    """The numbers, with NaN for an empty or infinite entry; and the first row that is neither."""
    values = np.full(len(entries), np.nan)
    for row, entry in enumerate(entries):
        try:
            values[row] = float(entry)
        except ValueError:
            if not is_missing(entry):
                return values, row
    return np.where(np.isinf(values), np.nan, values), None
