"""Which rows are spots, to which track each belongs, and which share a track and a time."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from chemonotes.tracks.reading.header import MISSING
from chemonotes.tracks.reading.headings import group_column, likelihood_column
from chemonotes.tracks.reading.sources import as_text
from chemonotes.tracks.reading.table import Table, as_numbers

_SUMMARY = re.compile(
    r"(.+ )?total:?|(sum|mean|average|median|sd|std|stdev|sem|min|max):?", re.IGNORECASE
)
_FEWEST_ROWS = 3  # with fewer, the patterns that are looked for here arise by chance
_ROUNDING = 1e-3  # relative; a spreadsheet saves its totals with few digits
_ONE_CELL = 5  # µm, about the length of a sperm's head; spots further apart may be two cells


def without_summaries(table: Table) -> Table:
    """Leave out a row that alone is labelled Total, Mean or the like. Refuse several alike."""
    labelled = [at for at, name in enumerate(table.names) if name in ("label", "index")]
    lines: set[int] = set()
    for column in {0, table.columns.get("track", 0), *labelled}:
        entries = table.cells[column].dropna()
        if entries.dtype.kind in "iuf" or "unit" in table.names[column]:
            continue
        for label in [text for text in entries.unique() if _SUMMARY.fullmatch(str(text).strip())]:
            found = entries.index[entries == label]
            if len(found) == 1:
                lines.add(found[0])
            elif len(found) < len(table.cells) / 2:
                raise _doubtful_row(table, found[0], f"is labelled {label!r}")
    if lines:
        _warn_of_left_out(table, pd.Index(sorted(lines)), "summary rows")
    return replace(table, cells=table.cells.drop(list(lines)))


def refuse_a_last_row_of_sums(table: Table, spots: pd.DataFrame) -> None:
    """With no label, or one in another language, a summary shows only by its numbers."""
    above, last = spots[list("txy")].iloc[:-1], spots[list("txy")].iloc[-1]
    is_sum = np.allclose(last[["x", "y"]], above[["x", "y"]].sum(), rtol=_ROUNDING, atol=0)
    is_mean = np.allclose(last, above.mean(), rtol=_ROUNDING, atol=0)
    has_moved = (above["x"] != 0).sum() >= _FEWEST_ROWS and above["x"].nunique() > 1
    if (is_sum or is_mean) and has_moved:
        raise _doubtful_row(table, spots.index[-1], "holds the sums or means of those above")


def _doubtful_row(table: Table, line: int, cause: str) -> ValueError:
    return table.error(f"this row {cause}. Delete it if it is a summary, or else rename it", line)


def track_names(table: Table) -> pd.Series:
    """The track of each row: whole numbers if all names are such, and text otherwise."""
    if "track" not in table.columns:
        if "track" not in table.chosen:
            _refuse_unnamed_tracks(table)
        return pd.Series(0, table.cells.index)

    # Tracks are far fewer than spots, so each distinct name is parsed only once.
    codes, distinct = pd.factorize(table.cells[table.columns["track"]], use_na_sentinel=False)
    texts = as_text(pd.Series(distinct))
    # Names that look the same are one track, though their accents or spaces be coded otherwise.
    texts = texts.groupby(texts.str.normalize("NFC").str.split().str.join(" ")).transform("first")
    parsed = _whole_numbers_if_all(texts.mask(texts.str.lower().isin(MISSING)))
    names = parsed.take(codes).set_axis(table.cells.index)
    if "track" not in table.chosen and len(names) >= _FEWEST_ROWS:
        if names.dropna().is_unique:
            raise _unclear_tracks(table, "no track has a second spot. Name the track in each row")
        # Summaries in any language: among numbered tracks, a name with a row for each at most.
        is_word = parsed.notna() & ~texts.str.fullmatch(r"-?[\d.,e+]+[a-z]?")
        is_rare = np.bincount(codes) <= (parsed.notna() & ~is_word).sum() + 1
        if is_word.any() and is_rare[is_word].all() and is_word[codes].mean() < 0.5:
            line = names.index[is_word[codes]][0]
            raise _doubtful_row(table, line, f"has {names[line]!r} for a track number")

    if (column := group_column(table.names)) is not None:
        pairs = as_text(table.cells[column]) + "/" + as_text(names)
        if pairs[names.notna()].nunique() > names.nunique():
            return pairs.where(names.notna())
    return names


def _whole_numbers_if_all(names: pd.Series) -> pd.Series:
    digits = names.str.replace(r"([.,]0{1,2}|\.0+)$", "", regex=True)  # 7,000 may be thousands
    if digits.dropna().str.fullmatch(r"-?[0-9]{1,18}").all():  # so many fit into 64 bits
        numbers = digits.astype("Int64")
        return numbers if numbers.nunique() == digits.nunique() else names  # 01 is not 1
    if digits.dropna().str.fullmatch(r"\d\.\d+e\+0\d").all():  # from NumPy's savetxt
        return digits.astype(float).round().astype("Int64")
    return names


def _refuse_unnamed_tracks(table: Table) -> None:
    """Cells that were filmed in turn would pass for one. Their names would stand in blocks."""
    read = {column for columns in table.header.candidates.values() for column in columns}
    read.add(likelihood_column(table.names, table.columns["x"]) or table.columns["x"])
    for column in sorted(set(table.cells) - read):
        entries = table.cells[column].dropna()
        lengths = entries.value_counts()
        are_blocks = (entries != entries.shift()).sum() == len(lengths) and (lengths > 1).sum() > 1
        if are_blocks and not (as_numbers(entries) % 1 > 0).any():
            heading = table.header.headings[column] or column
            raise _unclear_tracks(table, f"the column {heading!r} may name several tracks")


def _unclear_tracks(table: Table, cause: str, line: int | None = None) -> ValueError:
    return table.error(
        f'{cause}. Pass columns={{"track": ...}}, with None for a single cell, or with a position '
        f"or one of the headings {table.header.headings}",
        line,
    )


def sure_spots(table: Table, spots: pd.DataFrame, least_likelihood: float) -> pd.DataFrame:
    """Leave out lost spots, and the guesses of a tracker that cannot see the cell."""
    flaws = {"no track": spots["track"].isna(), "no time or position": spots.isna().any(axis=1)}
    if (column := likelihood_column(table.names, table.columns["x"])) is not None:
        flaw = f"a {table.header.headings[column]!r} below least_likelihood={least_likelihood:g}"
        flaws[flaw] = as_numbers(table.cells[column]).between(0, least_likelihood, "left")
    for flaw, has_it in flaws.items():
        if len(lines := spots.index[has_it[spots.index]]) == len(spots):
            raise table.error(f"all {len(spots)} remaining spots have {flaw}")
        if len(lines):
            _warn_of_left_out(table, lines, f"spots with {flaw}")
            spots = spots.drop(lines)
    return spots


def _warn_of_left_out(table: Table, lines: pd.Index, what: str) -> None:
    source = table.source
    source.warn(f"left out {len(lines)} {what}, the first at {source.row_word} {lines[0]}")


def settle_repeats(table: Table, spots: pd.DataFrame, repeats: str) -> pd.DataFrame:
    """Refuse, average or drop the spots that share a track and a time."""
    is_repeated = spots.duplicated(["track", "t"], keep=False)
    if not is_repeated.any():
        return spots
    repeated = spots[is_repeated]
    offsets = repeated[list("xyz")] - repeated.groupby(["track", "t"]).transform("first")
    distances = np.sqrt((offsets**2).sum(axis=1))
    line = spots.duplicated(["track", "t"]).idxmax() if repeats == "error" else distances.idxmax()
    finding = (
        f"track {spots.at[line, 'track']} has a repeated frame, at t = {spots.at[line, 't']:g} s, "
        f"with spots {distances[line]:.4g} µm apart"
    )
    are_far = distances[line] > _ONE_CELL
    is_unnamed = "track" not in table.columns and "track" not in table.chosen
    if is_unnamed and (are_far or repeats == "error"):
        raise _unclear_tracks(table, f"no column names the tracks, and {finding}", line)
    if repeats == "error":
        remedy = 'Correct the linking, or for a single cell pass repeats="mean" or repeats="drop"'
        raise table.error(f"{finding}. {remedy}", line)

    if are_far:
        table.source.warn(f'{finding}. These may be two cells, which repeats="{repeats}" mixes')
    if repeats == "mean":
        return spots.groupby(["track", "t"], as_index=False).mean()
    shares = is_repeated.groupby(spots["track"]).mean()
    if (emptied := shares[shares > 0.5]).size:
        table.source.warn(
            f'repeats="drop" left out most or all spots of {len(emptied)} tracks, such as track '
            f'{emptied.index[0]}. If they are copies, repeats="mean" keeps one of each'
        )
    return spots[~is_repeated]
