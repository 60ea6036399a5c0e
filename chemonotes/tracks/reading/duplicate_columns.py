"""Several columns for one role: copies, or cells and body parts that stand side by side."""

import re

from chemonotes.tracks.reading.header import Header, Source, rows_above, rows_below
from chemonotes.tracks.reading.headings import Chosen, as_argument, split_heading
from chemonotes.tracks.reading.table import as_number, is_missing

_MOST_OFFERED = 6  # choices that an error spells out
_TITLE_ROWS = 2  # above the header, that may name a choice

# The x of another cell or body part, as `split_heading` spells it: x2, x_tail or cell 2 x.
_PART = r"head|tail|tip|neck|(?:cell|sperm|track)\d+"
_FURTHER_X = re.compile(rf"(?:pos|position)?x(?:\d+|{_PART})|(?:{_PART})x")

# So is any heading with the word x that has a twin with y, unless it is another quantity.
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+")  # also those of CentroidX
_NO_POSITION = re.compile(
    r"[adv]|sd|se|ep|f|(?:acc|delta|diff|dir|disp|ellips|err|extent|len|mom|prec|sig|size|speed"
    r"|st(?:e?d|ep)|uncert|unit|var|vel|width).*"
)


def settled_columns(source: Source, header: Header, chosen: Chosen) -> dict[str, int]:
    """The one column of each role. Only exact copies may be passed over."""
    differing = {
        role: columns
        for role, columns in header.candidates.items()
        if len(columns) > 1 and not _are_copies(source, header, columns)
    }
    if differing:
        raise _undecided(source, header, differing, chosen)
    return {role: columns[0] for role, columns in header.candidates.items()}


def note_further_positions(
    header: Header, columns: dict[str, int], chosen: Chosen, notes: list[str]
) -> None:
    """Point out a heading like x2 beside an x that the user has not picked."""
    if "x" in chosen:
        return
    unread = [text for column, text in enumerate(header.headings) if column not in columns.values()]
    read = header.headings[columns["x"]]
    for heading in unread:
        is_twin = heading != read and _is_x_of_a_pair(heading, unread)
        if is_twin or _FURTHER_X.fullmatch(split_heading(heading)[0]):
            notes.append(
                f"{heading!r} may be another cell or body part, and is not read; "
                'choose with columns={"x": ..., "y": ...}'
            )
            return


def _is_x_of_a_pair(heading: str, headings: list[str]) -> bool:
    words = _words(heading)
    if "x" not in words or any(_NO_POSITION.fullmatch(word) for word in words):
        return False
    return ["y" if word == "x" else word for word in words] in map(_words, headings)


def _words(heading: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(heading)]


def _are_copies(source: Source, header: Header, columns: list[int]) -> bool:
    """Whether the later columns add nothing to the first, like trackpy's two frames."""
    if len({split_heading(header.headings[column]) for column in columns}) > 1:
        return False
    first, *later = columns
    return all(
        _adds_nothing(row[column], row[first])
        for _, row in rows_below(source, header)
        for column in later
        if column < len(row)
    )


def _adds_nothing(entry: str, original: str) -> bool:
    return entry == original or is_missing(entry) or as_number(entry) == as_number(original)


def _undecided(
    source: Source, header: Header, differing: dict[str, list[int]], chosen: Chosen
) -> ValueError:
    """An error that offers the `columns` for each of the cells or parts."""
    role = "x" if "x" in differing else next(iter(differing))
    titles = _titles(source, header)
    offers = []
    for rank, column in enumerate(differing[role][:_MOST_OFFERED]):
        picked = {
            other: columns[rank]
            if len(columns) == len(differing[role])
            else _nearest(columns, column)
            for other, columns in differing.items()
        }
        in_order = dict(sorted(picked.items(), key=lambda item: item[1]))
        offers.append(as_argument({**chosen, **in_order}) + _title(titles, min(picked.values())))
    if len(differing[role]) > _MOST_OFFERED:
        offers.append("and so on")
    headings = [header.headings[column] for column in differing[role]]
    return source.error(
        header.line,
        f"{headings!r:.200} could all be {role}, and they differ. Read one cell or body part at a "
        f"time, by the positions of its columns: {'; '.join(offers)}",
    )


def _nearest(columns: list[int], target: int) -> int:
    return min(columns, key=lambda column: abs(column - target))


def _titles(source: Source, header: Header) -> list[list[str]]:
    """The rows above the header that tell its repeated headings apart."""
    repeated = [at for at, text in enumerate(header.headings) if header.headings.count(text) > 1]
    rows = [row for _, row in rows_above(source, header)][-_TITLE_ROWS:]
    return [row for row in rows if len({row[at] for at in repeated if at < len(row)}) > 1]


def _title(titles: list[list[str]], column: int) -> str:
    """What stands above a column's heading, such as DeepLabCut's animal and body part."""
    title = " ".join(row[column] for row in titles if column < len(row)).strip()
    return f" for {title!r:.40}" if title else ""
