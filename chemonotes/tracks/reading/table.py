"""The columns below a header: one for each role, as numbers, with the units that they state."""

import json
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from chemonotes.tracks.reading import headings, units
from chemonotes.tracks.reading.header import MISSING, Header, find_header
from chemonotes.tracks.reading.headings import Chosen, split_heading
from chemonotes.tracks.reading.sources import Source, as_text

_MOST_OFFERED = 6  # choices of columns that an error spells out
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}")
_ONE_MARK = "Use one decimal mark throughout, and no thousands separators"


@dataclass(frozen=True)
class Table:
    """What a source holds, whatever its layout."""

    source: Source
    header: Header
    chosen: Chosen
    names: list[str]  # all headings, as `split_heading` spells them
    columns: dict[str, int]  # the position of each role that is present
    cells: pd.DataFrame  # the rows below the header, indexed by line, in numbered columns

    def error(self, message: str, line: int | None = None) -> ValueError:
        """An error at a line, or else at the header."""
        return self.source.error(self.header.line if line is None else line, message)


def read_table(source: Source, chosen: Chosen) -> Table:
    """Find the header, and load the rows below it."""
    header = find_header(source, chosen)
    names = [split_heading(heading)[0] for heading in header.headings]
    columns = {role: candidates[0] for role, candidates in header.candidates.items()}
    cells = source.body(header.start, len(names), header.candidates.get("track", []))
    table = Table(source, header, chosen, names, columns, cells)

    x = cells[columns["x"]]
    if names[columns["x"]] and (again := x.isin([header.headings[columns["x"]]])).any():
        end = as_numbers(x.loc[: again.idxmax()]).last_valid_index() or 0  # a title may follow
        raise table.error(
            "a second table starts here. Give each its own file", x.index[x.index > end][0]
        )
    _require_one_column_each(table)
    return table


def _require_one_column_each(table: Table) -> None:
    """Pass over copies, like trackpy's two frames. For cells side by side, offer each one."""
    header = table.header
    differing = {role: at for role, at in header.candidates.items() if not _are_copies(table, at)}
    if not differing:
        return
    role = "x" if "x" in differing else next(iter(differing))
    rivals = differing[role]
    titles = [row for line, row in table.source.top if line < header.line][-2:]
    offers = []
    for rank, column in enumerate(rivals[:_MOST_OFFERED]):
        picked = {other: at[rank] for other, at in differing.items() if len(at) == len(rivals)}
        argument = json.dumps({**table.chosen, **picked}).replace(": null", ": None")
        title = " ".join(row[column] for row in [*titles, header.headings] if column < len(row))
        offers.append(f"columns={argument} for {title.strip()!r}")
    raise table.error(
        f"{len(rivals)} columns could be {role}, and they differ. Read one cell or body part at a "
        f"time, by positions: {'; '.join(offers)}. The headings are {header.headings}"
    )


def _are_copies(table: Table, columns: list[int]) -> bool:
    """Whether the later columns add nothing to the first."""
    first, *later = columns
    for column in later:
        original, copy = (as_text(table.cells[at]).str.removesuffix(".0") for at in (first, column))
        if not ((copy == original) | (copy == "")).all():
            return False
    return len({split_heading(table.header.headings[column]) for column in columns}) == 1


def as_numbers(column: pd.Series) -> pd.Series:
    """A column as floats, with either decimal mark. What is no finite number becomes NaN."""
    if column.dtype.kind not in "iuf":
        column = as_text(column).map(_as_number)
    return column.astype(float).replace([np.inf, -np.inf], np.nan)


def _as_number(entry: str) -> float:
    try:
        return float(entry.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return np.nan


def read_numbers(table: Table) -> pd.DataFrame:
    """Those of t, frame, x, y and z that are present, with NaN for empty entries."""
    columns = {role: at for role, at in table.columns.items() if role not in ("track", "unit")}
    numbers = pd.DataFrame({role: as_numbers(table.cells[at]) for role, at in columns.items()})
    with_comma = {}
    for role, column in columns.items():
        if table.cells[column].dtype.kind not in "iuf":
            text = as_text(table.cells[column])
            for line, entry in text[numbers[role].isna()].items():
                if entry.lower() not in MISSING and not np.isinf(_as_number(entry)):
                    raise table.error(f"{role} is {entry!r:.40}, no number. {_remedy(entry)}", line)
            with_comma[role] = text[text.str.contains(",", regex=False)]
    _require_decimal_commas(table, numbers, with_comma)
    return numbers


def _require_decimal_commas(
    table: Table, numbers: pd.DataFrame, with_comma: dict[str, pd.Series]
) -> None:
    """A comma may separate thousands if another number has a point, or if 1,002 follows 998."""
    others = {role: numbers[role].drop(with_comma[role].index) for role in with_comma}
    has_point = any((others.get(role, numbers[role]) % 1 > 0).any() for role in numbers)
    are_groups = all(_THOUSANDS.fullmatch(entry) for text in with_comma.values() for entry in text)
    for role, text in with_comma.items():
        is_likely = table.source.separator == "," or (others[role].abs() >= 100).any()
        if len(text) and (has_point or (are_groups and is_likely)):
            message = f"{role} is {text.iloc[0]!r}, whose comma is in doubt. {_ONE_MARK}"
            raise table.error(message, text.index[0])


def _remedy(entry: str) -> str:
    if re.search(r"\d:\d", entry):
        return 'Convert clock times to s, or use the frames, with columns={"t": None}'
    if re.fullmatch(r"-?\d[\d,.'\s]+", entry):
        return _ONE_MARK
    return "Correct that entry, or delete the row if it is no spot"


def stated_unit(table: Table, role: str) -> str:
    """The unit of t, x, y or z, or "". Its heading, rows and columns of units must agree."""
    header, column = table.header, table.columns[role]
    stated: dict[str, int] = {}  # each unit, and the line on which it first stands
    for line, row in [(header.line, header.headings), *header.further]:
        bare = units.bare_unit(row[column])
        if unit := split_heading(row[column])[1] or (bare if units.fits(bare, role) else ""):
            stated.setdefault(unit, line)
    for at in _unit_columns(table, role):
        entries = as_text(table.cells[at].drop_duplicates()).map(units.bare_unit)
        entries = entries[~entries.isin(MISSING)]
        if any(units.fits(unit, role) for unit in entries):
            for line, unit in entries.items():
                stated.setdefault(unit, line)

    first, *others = stated or [""]
    for other in others:
        if (units.size(other, role) or other) != (units.size(first, role) or first):
            raise table.error(
                f"the unit of {role} changes from {first} to {other}. Convert the table to one "
                'unit. To ignore a column of units, pass columns={"unit": None}',
                stated[other],
            )
    return first


def _unit_columns(table: Table, role: str) -> list[int]:
    if "unit" in table.chosen:
        return table.header.candidates.get("unit", [])
    meant = map(headings.roles_of_unit_column, table.names)
    return [column for column, roles in enumerate(meant) if role in roles]
