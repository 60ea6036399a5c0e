"""The recognized columns of a track file, and the numbers in them."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from chemonotes.model.checks import Floats
from chemonotes.tracks.headings import MISSING, split_heading

_JOINT = "\0"  # between the cells of a column that is edited as one string, which is much faster


def place(path: Path | None, line: int) -> str:
    """A line of a file in words. Without a path it is a DataFrame's, whose labels are below 0."""
    if path is not None:
        return f"line {max(line, 1)}"
    return "column labels" if line < 0 else f"row {line}"


def fault_at(path: Path | None, line: int, message: str) -> ValueError:
    """An error that names the file and the line, or the DataFrame's row."""
    return ValueError(f"{path or 'DataFrame'}, {place(path, line)}: {message}")


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, in any program's spelling. Some write infinity."""
    return cell.strip().lower() in MISSING or math.isinf(as_number(cell))


def is_number(cell: str) -> bool:
    """Whether a cell holds a finite number, with either decimal mark."""
    return bool(np.isfinite(as_number(cell)))


def as_number(cell: str) -> float:
    """A cell with either decimal mark as a number, or else NaN: for a first look at a table."""
    try:
        return float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return np.nan


def as_numbers(cells: NDArray) -> Floats:
    """The same for a column."""
    try:
        return cells.astype(float)  # several times as fast, but only for plain numbers
    except ValueError:
        return np.fromiter(map(as_number, cells), float)


@dataclass(frozen=True, eq=False)
class Table:
    """What a file holds, whatever its layout. A column's role is track, t, frame, x, y or z.

    Attributes:
        path: the file, or None for a DataFrame.
        encoding: the one in which it was read.
        header: all its headings, recognized or not.
        header_line: the line on which they stand, counted from 1.
        units: for each role that was found, its unit, or "" if the file states none.
        cells: for each role that was found, its column as text.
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
    cells: dict[str, NDArray]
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
            cells={role: np.delete(cells, rows) for role, cells in self.cells.items()},
            remarks={column: np.delete(cells, rows) for column, cells in self.remarks.items()},
            lines=np.delete(self.lines, rows),
        )

    def fault(self, message: str, row: int | None = None) -> ValueError:
        """An error at a row, or else at the header."""
        line = self.header_line if row is None else self.lines[row]
        return fault_at(self.path, line, message)

    def numbers(self) -> dict[str, Floats]:
        """All columns but the track's, with NaN for empty cells."""
        texts = {role: self._joined(role) for role in self.cells}
        texts.pop("track", None)
        # With a point anywhere, a comma might separate thousands, and is not taken for a decimal.
        decimal_comma = not any("." in text for text in texts.values())
        return {role: self._parse(role, text, decimal_comma) for role, text in texts.items()}

    def _joined(self, role: str) -> str:
        """A column as one string. No cell may hold the joint, at which pandas also cuts names."""
        cells = self.cells[role]
        text = _JOINT.join(cells)
        if text.count(_JOINT) >= len(cells):
            row = next(row for row, cell in enumerate(cells) if _JOINT in cell)
            message = f"{role} is {cells[row]!r:.40}, with a NUL byte, so the table is damaged."
            raise self.fault(f"{message} Correct that cell, or export the tracks again", row)
        return text

    def _parse(self, role: str, text: str, decimal_comma: bool) -> Floats:
        if decimal_comma:
            text = text.replace(",", ".")
        cells = text.replace("\N{MINUS SIGN}", "-").split(_JOINT)
        values, row = _to_floats(cells)
        if row is not None:
            message = f"{role} is {self.cells[role][row]!r:.40}, no number."
            if split_heading(cells[row])[0] == self.names[self.columns[role]] != "":
                message += " A second table starts here: give each a file of its own."
            elif "," in cells[row]:
                message += " Use one decimal mark, and no thousands separators."
            elif role == "t" and ":" in cells[row]:
                message += ' Convert clock times to s, or use frames, with columns={"t": None}.'
            else:
                message += " Correct that cell, or delete the row if it is no spot."
            raise self.fault(message, row)
        return values


def _to_floats(cells: list[str]) -> tuple[Floats, int | None]:
    """The numbers, with NaN for an empty or infinite entry; and the first row that is neither."""
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        try:
            values[row] = float(cell)
        except ValueError:
            if not is_missing(cell):
                return values, row
    return np.where(np.isinf(values), np.nan, values), None
