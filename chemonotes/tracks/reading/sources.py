"""Text, worksheets and DataFrames: a look at their top rows, and then their body."""

import csv
import io
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import islice

import pandas as pd

from chemonotes import checks

Row = tuple[int, list[str]]  # its line, and its entries as text

TOP_ROWS = 200  # are searched for the header: room for titles and metadata
FEWEST_NUMBERS = 3  # in a spot: t, x and y
NUMBER = re.compile(r"[-+−]?\d*[.,]?\d+(e[-+]?\d+)?|\d+\.", re.IGNORECASE)


class Source(ABC):
    """Rows of entries. `top` has the first of them that are not blank."""

    name: str
    top: list[Row]
    row_word = "line"
    separator = ""

    @abstractmethod
    def body(self, start: int, width: int, text_columns: list[int]) -> pd.DataFrame:
        """The rows from `start` that are not blank, indexed by line, in numbered columns."""

    def error(self, line: int, message: str) -> ValueError:
        """An error that says where. A DataFrame's labels stand on the lines below 0."""
        place = "column labels" if line < 0 else f"{self.row_word} {line}"
        return ValueError(f"{self.name}, {place}: {message}")

    def warn(self, message: str) -> None:
        """A warning that names the source."""
        checks.warn(f"{self.name}: {message}")


class Text(Source):
    """A text whose entries are separated by tabs, semicolons, commas, bars or spaces."""

    def __init__(self, name: str, text: str) -> None:
        self.name, self.data = name, text.encode()
        self.separator = max("\t;,| ", key=self._merit)
        self.top = list(islice(self._rows(self.separator), TOP_ROWS))

    def _merit(self, separator: str) -> tuple[float, int]:
        """How many rows of numbers a separator yields. Spaces also pad others, so count half."""
        rows = list(islice(self._rows(separator), TOP_ROWS))
        numbers = sum(is_number(entry) for _, row in rows for entry in row)
        return count_spots(rows) / (2 if separator == " " else 1), numbers

    def _rows(self, separator: str) -> Iterator[Row]:
        lines: Iterator[str] = map(bytes.decode, io.BytesIO(self.data))
        if separator == " ":  # NumPy's leading # and a unit in brackets are no columns
            lines = (re.sub(r"^# | +(?=[(\[])", "", line).strip() for line in lines)
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        line = 1  # on which the next row starts; a quoted entry may span several
        try:
            for row in reader:
                if "".join(row).strip():
                    yield line, [entry.strip() for entry in row]
                line = reader.line_num + 1
        except csv.Error:
            raise self.error(line, "a quotation mark is left open, or this is no table") from None

    def body(self, start: int, width: int, text_columns: list[int]) -> pd.DataFrame:
        # pandas pads short rows and cuts long ones. The last column and a spare one betray both.
        labels = self.separator.join(map(str, range(width + 1))).encode()
        below = labels + b"\n" + self.data.split(b"\n", start - 1)[-1]
        try:
            cells = pd.read_csv(
                io.BytesIO(re.sub(rb"\n# .*", b"\n", below)),
                sep=r"\s+" if self.separator == " " else self.separator,
                usecols=range(width + 1),
                dtype=dict.fromkeys(text_columns, object),
                index_col=False,
                skipinitialspace=True,
                skip_blank_lines=False,  # so that the rows count the lines
                low_memory=False,
            )
        except pd.errors.ParserError:
            raise self.error(start, "a quotation mark is left open, here or below") from None
        cells = cells.rename(columns=int).set_axis(cells.index + start).dropna(how="all")
        if cells.pop(width).notna().any() or cells[width - 1].isna().any():
            self._require_whole_rows(start, width)
        return cells

    def _require_whole_rows(self, start: int, width: int) -> None:
        """Refuse a row whose entries may have shifted. One without a number is just a note."""
        # Between spaces no entry can be empty. Elsewhere, all rows may lack the last ones.
        shortest = width if self.separator == " " else min(width, len(dict(self.top)[start]))
        for line, row in self._rows(self.separator):
            is_odd = len(row) < shortest or any(row[width:])
            if is_odd and line >= start and any(map(is_number, row)) and row[0][:2] != "# ":
                raise self.error(
                    line,
                    f"{len(row)} entries under {width} headings. Is the line cut short, is it a "
                    "note to be deleted, does a column lack its heading, or does the separator "
                    "also stand within headings or numbers?",
                )


class Sheet(Source):
    """A worksheet, or a DataFrame with its index as further columns and its labels as top rows."""

    row_word = "row"

    def __init__(self, name: str, frame: pd.DataFrame, first_row: int) -> None:
        if frame.empty:
            raise ValueError(f"{name} is empty. Was the right sheet or variable loaded?")
        labelled = [*frame.items(), *_index_columns(frame)]
        labels = _label_rows([label for label, _ in labelled], frame.columns.nlevels)
        cells = pd.concat([column.reset_index(drop=True) for _, column in labelled], axis=1)
        cells = cells.set_axis(range(len(labelled)), axis=1).set_axis(cells.index + first_row)
        if durations := list(cells.select_dtypes("timedelta")):
            labels.append(["s" if column in durations else "" for column in cells])
            cells[durations] = cells[durations] / pd.Timedelta(seconds=1)
        self.name, self.cells = name, cells
        rows = cells.dropna(how="all").head(TOP_ROWS).apply(as_text).itertuples()
        self.top = [*enumerate(labels, -len(labels))]
        self.top += [(line, row) for line, *row in rows if any(row)]

    def body(self, start: int, width: int, text_columns: list[int]) -> pd.DataFrame:
        return self.cells.loc[start:].dropna(how="all")


def is_number(entry: str) -> bool:
    """Whether an entry is a finite number, with either decimal mark."""
    return bool(NUMBER.fullmatch(entry))


def count_spots(rows: list[Row]) -> int:
    """How many rows have enough numbers for a spot."""
    return sum(sum(map(is_number, row)) >= FEWEST_NUMBERS for _, row in rows)


def as_text(column: pd.Series) -> pd.Series:
    """The entries as text, from which `float` gets back the same numbers. Empty ones are ""."""
    return column.astype(object).where(column.notna(), "").astype(str).str.strip()


def _index_columns(frame: pd.DataFrame) -> Iterator[tuple[object, pd.Series]]:
    """Each level of the index with its name, unless the index merely numbers the rows."""
    index = frame.index
    if index.names == [None] and frame.columns.names[-1] == "coords":  # DeepLabCut's frames
        index = index.rename("coords")
    if index.names != [None] or not pd.api.types.is_integer_dtype(index):
        for level, name in enumerate(index.names):
            yield name or "index", pd.Series(index.get_level_values(level))


def _label_rows(labels: list, levels: int) -> list[list[str]]:
    """A row for each level of the labels, or none if they merely number the columns."""
    if all(pd.api.types.is_integer(label) for label in labels):
        return []
    numbers = [text for text in labels if isinstance(text, str) and re.match(r"-?\d", text)]
    if len(numbers) > len(labels) / 2:
        raise ValueError("pandas took a row of numbers for headings. Load it with header=None")
    columns = []
    for label in labels:
        parts = label if isinstance(label, tuple) and len(label) == levels else [label] * levels
        texts = [re.sub("^Unnamed: .*", "", str(part)).strip() for part in parts]
        # Beside ("head", "x"), the name in ("t", "") belongs to both levels.
        columns.append([text or max(texts) for text in texts])
    return [list(row) for row in zip(*columns, strict=True)]
