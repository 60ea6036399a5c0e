"""Rows of totals, means and the like, which spreadsheets and ImageJ put among the spots."""

import re
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chemonotes.tracks.reading.table import Table, as_numbers, is_missing

# These mark a summary even beside a name, as in Excel's "cell A Total".
_TOTALS = (
    "totals?|subtotals?|sums?|summary|means?|averages?|avg|median|gesamt|gesamtergebnis|summe"
    "|ergebnis|mittelwert|durchschnitt|somme|moyenne|totale|totaal|suma|promedio"
    "|合計|合计|总计|平均|итого|σ|∑"
)
# These do so only alone: "10 min" and "SD 3" may well be names.
_STATISTICS = (
    r"min|max|minimum|maximum|range|count|overall|all|sd|se|sem|var|variance|std|stdev|stddev"
    r"|(?:std|st|standard) (?:dev|deviation|err|error)|(?:25|50|75)%"
)
_FILLER = r"grand|of|for|all|tracks?|cells?|spots?|rows?|values?|n|\d+"
_WORD = rf"(?:{_TOTALS}|{_STATISTICS})"
_PLAIN_LABEL = re.compile(
    rf"{_WORD}(?: {_WORD})*(?: (?!\d)(?:{_FILLER})(?: (?:{_FILLER}))*)?"
    rf"|(?:(?:{_FILLER}) )*(?:{_TOTALS})(?: (?:{_FILLER}|{_WORD}))*"
)
_LABEL_BESIDE_A_NAME = re.compile(rf"(?:{_TOTALS}) .*|.* (?:{_TOTALS})")
_SEPARATORS = re.compile(r"(?:[^\w%∑]|_)+")
# Numbers and TrackMate's labels, like ID7, lack this, which rules out a whole column at once.
_SIGN_OF_A_WORD = re.compile(r"[^-+.,0-9eE ID]")

LABEL_HEADINGS = {"", "label", "name", "index"}  # hold a row's label, wherever they stand
_MOST_LABELS = 10  # words among numbered tracks; any more are names
_ROUNDING = 1e-3  # relative; a spreadsheet saves its totals with few digits
_FEWEST_SUMMANDS = 3  # other than 0. With fewer, steady motion gives sums: 1, 2, 3


def is_summary_label(entry: str, beside_a_name: bool = False) -> bool:
    """Whether an entry says something like Total, Std. Dev. or Mean of track 2."""
    words = _SEPARATORS.sub(" ", entry.lower()).strip()
    if _PLAIN_LABEL.fullmatch(words):
        return True
    return beside_a_name and bool(_LABEL_BESIDE_A_NAME.fullmatch(words))


def without_summaries(table: Table, notes: list[str]) -> Table:
    """Leave out the rows that surely sum up others, and point out those that might."""
    sure: dict[int, str] = {}  # each row's label
    doubtful: dict[int, str] = {}
    for label, rows, is_sure in _labelled_rows(table):
        (sure if is_sure else doubtful).update(dict.fromkeys(rows, label))

    is_spot = np.ones(len(table.lines), bool)
    is_spot[[*sure, *doubtful]] = False
    if not is_spot.any():  # nothing is left that they could sum up
        return table
    if len(doubtful) == 1 and _sums_up(table, min(doubtful), is_spot):
        sure, doubtful = sure | doubtful, {}
    if not sure and not doubtful:
        _note_unlabelled_summary(table, notes)

    if kept := sorted(doubtful.keys() - sure.keys()):
        notes.append(
            f"{doubtful[kept[0]]!r:.40} at {table.place(kept[0])} is read as a spot; "
            "delete it if it is a summary"
        )
    if not sure:
        return table
    first = f"{table.place(min(sure))} ({sure[min(sure)]!r:.40})"
    notes.append(f"left out {len(sure)} summary rows, the first at {first}")
    return table.without(list(sure))


def _labelled_rows(table: Table) -> Iterator[tuple[str, NDArray, bool]]:
    """Each label that may mark summaries, its rows, and whether it surely does."""
    first_number = min(column for role, column in table.columns.items() if role != "track")
    for column, entries in table.remarks.items():
        if "unit" in table.names[column]:  # where "min" is a minute
            continue
        # Further to the right, a word like "max" may be a remark on a real spot.
        heads_the_row = column < first_number or table.names[column] in LABEL_HEADINGS
        for label, rows in _rows_by_label(entries).items():
            if not _form_a_track(table, rows):
                yield label, rows, heads_the_row
            elif heads_the_row:
                yield label, rows, False

    for role, entries in table.entries.items():
        if role == "track":
            yield from _labelled_tracks(table)
        else:
            for label, rows in _rows_by_label(entries, beside_a_name=True).items():
                yield label, rows, True


def _labelled_tracks(table: Table) -> Iterator[tuple[str, NDArray, bool]]:
    """`_labelled_rows` for the track column, where a real track may be called Max."""
    entries = table.entries["track"]
    labelled = _rows_by_label(entries, beside_a_name=True)
    for label, rows in labelled.items():
        if not _form_a_track(table, rows):
            yield label, rows, True
        elif is_summary_label(label) and not re.search(r"\d", label):
            yield label, rows, False

    # In any language, a lone word among numbered tracks is suspect.
    names = [name for name in pd.unique(entries) if name not in labelled and not is_missing(name)]
    words = [name for name in names if not re.search(r"\d", name)]
    if len(words) < len(names) and len(words) <= _MOST_LABELS:
        for word in words:
            rows = np.flatnonzero(entries == word)
            if len(rows) == 1:
                yield word, rows, False


def _rows_by_label(entries: NDArray, beside_a_name: bool = False) -> dict[str, NDArray]:
    """The rows of each summary label in a column."""
    if not _SIGN_OF_A_WORD.search("".join(entries)):
        return {}
    rows: dict[str, list[int]] = {}
    words = filter(_SIGN_OF_A_WORD.search, set(entries))
    labels = {entry for entry in words if is_summary_label(entry, beside_a_name)}
    if labels:
        for row, entry in enumerate(entries):
            if entry in labels:
                rows.setdefault(entry, []).append(row)
    return {label: np.array(found) for label, found in rows.items()}


def _form_a_track(table: Table, rows: NDArray) -> bool:
    """Whether rows with one label are too many for summaries, or just like the other tracks."""
    if len(rows) == 1:
        return False
    names = table.entries.get("track", np.zeros(len(table.lines)))
    lengths = pd.Series(np.delete(names, rows)).value_counts()
    if len(rows) > len(lengths) + 1:  # one for each track, and one for all
        return True
    if all(re.search(r"\d", str(name)) for name in lengths.index):  # the real ones are numbered
        return False
    times = table.entries["t" if "t" in table.entries else "frame"][rows]
    return len(set(times)) == len(rows) >= lengths.median()


def _note_unlabelled_summary(table: Table, notes: list[str]) -> None:
    """Note a last row that has no label, but holds the sums or means of the others."""
    last = len(table.lines) - 1
    if _sums_up(table, last, np.arange(last + 1) < last):
        notes.append(
            f"{table.place(last)} holds the sums or means of the rows above, yet is read as a "
            "spot; delete it if it is a summary"
        )


def _sums_up(table: Table, row: int, is_spot: NDArray) -> bool:
    """Whether a row holds the sums of the spots' x and y, or the means of those and of the time."""
    time = "t" if "t" in table.entries else "frame"

    def equals(statistic: Callable, role: str) -> bool:
        numbers = as_numbers(table.entries[role])
        spots = numbers[is_spot & np.isfinite(numbers)]
        if np.count_nonzero(spots) < _FEWEST_SUMMANDS - (role == time):  # times may start at 0
            return False
        with np.errstate(over="ignore", invalid="ignore"):
            return bool(np.isclose(numbers[row], statistic(spots), rtol=_ROUNDING, atol=0))

    return all(equals(np.sum, role) for role in "xy") or all(
        equals(np.mean, role) for role in [time, "x", "y"]
    )
