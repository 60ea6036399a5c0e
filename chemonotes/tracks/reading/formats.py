"""Opening a file by its content: a workbook, a text table, or neither, with a way in."""

import io
import math
import re
from pathlib import Path

import charset_normalizer
import pandas as pd

from chemonotes.tracks.reading.sources import Sheet, Source, Text, count_spots

MAX_BYTES = 10**9  # reading takes several times a file's size in memory

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx and ods; xls
_ENCODINGS = ["utf_8", "utf_16", "cp1252"]  # the first that fits counts
_EXPORT = "Export its spots as CSV, or load them into a pandas DataFrame and pass that"
_NO_TEXT = f"If it is other text, pass encoding. Is it damaged, or binary? {_EXPORT}"
_MARKUP = re.compile(r'<\?xml|<html|MTrackJ \S+ Data File|\[\s*[\[{]|\{\s*"[^"]*":\s*[\[{]')
_MTRACK2 = re.compile(r"Frame\tX1\tY1\t.*\s+Tracks 1 to (?P<last>\d+)\s*\n(?P<rows>(?:\d.*\n?)+)")


def open_file(path: Path, encoding: str | None) -> Source:
    """The table in a file of at most 1 GB."""
    if (size := path.stat().st_size) > MAX_BYTES:
        raise ValueError(f"{path} has {size / 1e9:.2f} GB, and the limit is 1 GB. Split it")
    data = path.read_bytes()
    if data.startswith(_WORKBOOK_STARTS):
        return _only_sheet(path, data)
    text = _decoded(path, data, encoding).lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    del data  # a large file should not be held more often than need be
    if "\0" in text:  # pandas would end a number there
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"{path}, line {line}: a NUL byte. {_NO_TEXT}")
    if _MARKUP.match(text):
        raise ValueError(f"{path} is XML, HTML, JSON or MTrackJ's mdf, and no table. {_EXPORT}")
    _refuse_mtrack2(path, text)
    return Text(str(path), text)


def _decoded(path: Path, data: bytes, encoding: str | None) -> str:
    # The library's own ranking is made for prose, and takes a column of UTF-8 minus signs for âˆ’.
    encodings = [encoding] if encoding else _ENCODINGS
    matches = charset_normalizer.from_bytes(data, cp_isolation=encodings, threshold=math.inf)
    if not matches:
        raise ValueError(f"{path} is no text in {' or '.join(encodings)}. {_NO_TEXT}")
    return str(min(matches, key=lambda match: match.encoding == "cp1252"))


def _only_sheet(path: Path, data: bytes) -> Sheet:
    try:
        sheets = pd.read_excel(io.BytesIO(data), None, header=None, dtype=object)
    except ImportError:  # which names the package for xls or ods
        raise
    except Exception as error:  # each of pandas's engines has errors of its own
        raise ValueError(f"{path} is an archive to be unpacked, or a damaged workbook") from error
    found = {name: Sheet(str(path), sheet, 1) for name, sheet in sheets.items() if sheet.size}
    names = [name for name, sheet in found.items() if count_spots(sheet.top)]
    if not names:
        raise ValueError(f"{path} has no sheet with rows of numbers")
    if len(names) > 1:
        call = f"pd.read_excel({str(path)!r}, sheet_name=..., header=None)"
        raise ValueError(f"{path} has rows of numbers on the sheets {names}. Pass one: `{call}`")
    return found[names[0]]


def _refuse_mtrack2(path: Path, text: str) -> None:
    """MTrack2 puts its tracks side by side, in blocks, with a table of their lengths below."""
    if match := _MTRACK2.match(text):
        frames = len(match["rows"].splitlines())
        wide = f'pd.read_csv({str(path)!r}, sep="\\t", skiprows=[1], nrows={frames}, na_values=" ")'
        long = f'pd.wide_to_long({wide}, ["X", "Y"], "Frame", "track")[["X", "Y"]].dropna()'
        raise ValueError(
            f"{path} is from MTrack2, which does not write one row a spot. Pass `{long}` in place "
            f"of the path. That gives tracks 1 to {match['last']}; for any later block, skip the "
            "lines from the second down to its title, with skiprows=range(1, ...)"
        )
