"""A DataFrame as rows of entries, so that it meets the same checks as a file."""

import re
from collections.abc import Iterator
from numbers import Integral

import pandas as pd

from chemonotes.tracks.reading.headings import Chosen
from chemonotes.tracks.reading.table import error_at
from chemonotes.tracks.reading.text import Rows

_ROWS_AT_ONCE = 1000  # are turned into text; the search for the header needs only the first few
_NUMBER = re.compile(r"-?\d+(\.\d*)?")
_UNNAMED = "Unnamed: "  # how pandas starts a heading that was empty


class FrameRows:
    """A DataFrame as numbered rows: its column labels from below 0, then its rows as `iloc`.

    The index follows the last column, so that the columns keep their positions.
    """

    path = None
    encoding = ""
    delimiters = ("",)

    def __init__(self, frame: pd.DataFrame, chosen: Chosen) -> None:
        if frame.empty:
            raise ValueError("the DataFrame is empty. Was the right sheet or variable loaded?")
        _require_plain_positions(frame, chosen)
        _refuse_a_renamed_row(frame)
        labelled_columns = [*frame.items(), *_index_columns(frame)]
        self._columns = [column for _, column in labelled_columns]
        self._headings = _heading_rows([label for label, _ in labelled_columns], frame)
        if any(_is_duration(column) for column in self._columns):
            self._headings.append(["s" if _is_duration(column) else "" for column in self._columns])

    def rows(self, delimiter: str) -> Rows:
        """The rows that are not blank, from the top. `delimiter` is ignored."""
        yield from enumerate(self._headings, start=-len(self._headings))
        for start in range(0, len(self._columns[0]), _ROWS_AT_ONCE):
            texts = [_texts(column.iloc[start : start + _ROWS_AT_ONCE]) for column in self._columns]
            for line, row in enumerate(zip(*texts, strict=True), start):
                if any(row):
                    yield line, list(row)

    def error(self, line: int, message: str) -> ValueError:
        """An error at a row of this DataFrame."""
        return error_at(None, line, message)


def _require_plain_positions(frame: pd.DataFrame, chosen: Chosen) -> None:
    """Refuse a number in `columns` that is the position of one column and the label of another."""
    for position, label in enumerate(frame.columns):
        if isinstance(label, Integral) and label != position and label in chosen.values():
            raise ValueError(
                f"columns counts positions, but the DataFrame's label {label} is at position "
                f"{position}. Pass `table.set_axis(range(table.shape[1]), axis=1)`, and positions"
            )


def _refuse_a_renamed_row(frame: pd.DataFrame) -> None:
    """pandas takes a first row of numbers for headings, and turns a repeated 0 into 0.1."""
    labels = [label for label in frame.columns if isinstance(label, str)]
    for label in labels:
        original = label.removesuffix(".1")
        if original != label and original in labels and _NUMBER.fullmatch(original):
            raise ValueError(
                f"the DataFrame's labels {original!r} and {label!r} look like a row of numbers "
                "that pandas took for headings, and changed. Load it with header=None"
            )


def _index_columns(frame: pd.DataFrame) -> Iterator[tuple[object, pd.Series]]:
    """Each level of the index with its name, unless the index merely numbers the rows."""
    index = frame.index
    if index.names == [None] and frame.columns.names[-1] == "coords":  # DeepLabCut's frames
        index = index.rename("coords")
    if index.names == [None] and pd.api.types.is_integer_dtype(index):
        return
    for level, name in enumerate(index.names):
        unnamed = "index" if index.nlevels == 1 else f"index {level}"
        yield unnamed if name is None else name, pd.Series(index.get_level_values(level))


def _heading_rows(labels: list[object], frame: pd.DataFrame) -> list[list[str]]:
    """One row for each level of the labels, or none if they merely number the columns."""
    if all(isinstance(label, Integral) for label in labels):
        return []
    # Beside names, a number must not pass for an entry of a spot.
    labels = [f"column {label}" if isinstance(label, Integral) else label for label in labels]
    levels = frame.columns.nlevels
    if levels == 1:
        return [[str(label) for label in labels]]
    return [list(row) for row in zip(*(_filled(label, levels) for label in labels), strict=True)]


def _filled(label: object, levels: int) -> list[str]:
    """A label on all levels: beside ("head", "x"), the name in ("t", "") belongs to both."""
    parts = label if isinstance(label, tuple) and len(label) == levels else [label] * levels
    texts = ["" if str(part).startswith(_UNNAMED) else str(part) for part in parts]
    name = next(filter(None, texts), "")
    return [text or name for text in texts]


def _is_duration(column: pd.Series) -> bool:
    return column.dtype.kind == "m"


def _texts(column: pd.Series) -> list[str]:
    """The entries as text, from which `float` gets back the very same numbers."""
    if _is_duration(column):
        column = column / pd.Timedelta(seconds=1)
    entries = zip(column.tolist(), column.isna().tolist(), strict=True)
    return ["" if missing else str(entry) for entry, missing in entries]
