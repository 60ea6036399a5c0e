"""A text file as rows of entries: its size, its encoding, and how its lines are split."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

from chemonotes.tracks.reading.formats import refuse_binary, refuse_mtrack2, refuse_other_text
from chemonotes.tracks.reading.table import error_at

MAX_BYTES = 10**9  # reading takes several times a file's size in memory
FALLBACK_ENCODING = "cp1252"  # digits and µ are the same in the Windows code pages of Europe

# Without a byte-order mark, UTF-16 shows by the zero byte in each ASCII character.
_BYTES_SAMPLED = 2000
_LEAST_ZEROS = 1 / 4  # of the sample; half of what pure ASCII would have

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")  # no text has these
_SPACED_ENTRY = re.compile(r"[^ ]+(?: [(\[][^ ]*)?")  # a word, and any unit in brackets after it

Rows = Iterator[tuple[int, list[str]]]  # each row's line, counted from 1, and its entries


@dataclass(frozen=True)
class TextFile:
    """A file in memory, which can be split in several ways until one of them fits."""

    path: Path
    encoding: str
    data: bytes = field(repr=False)
    delimiters: ClassVar = (",", ";", "\t", " ")

    def rows(self, delimiter: str) -> Rows:
        """The rows that are not blank, from the top. Only what is asked for gets decoded."""
        text = io.TextIOWrapper(io.BytesIO(self.data), self.encoding, errors="replace", newline="")
        reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
        try:
            for row in reader:
                if delimiter == " ":
                    row = _regroup_words(row)
                # The first entry nearly always settles it, which saves joining the rest.
                if row and (row[0].strip() or "".join(row).strip()):
                    yield reader.line_num, row
        except csv.Error as error:
            message = f"not a text table ({error}). Is a quotation mark left open above?"
            raise self.error(reader.line_num, message) from None

    def ends(self) -> tuple[str, str]:
        """The first and the last characters, by which other formats are told from tables."""
        start = self.data[:_BYTES_SAMPLED]
        end = self.data[-_BYTES_SAMPLED:]
        if len(self.data) > _BYTES_SAMPLED:
            end = start[:4] + end  # any byte-order mark
        return start.decode(self.encoding, "replace"), end.decode(self.encoding, "replace")

    def is_binary(self) -> bool:
        """Whether the file starts with characters that no text has."""
        start, _ = self.ends()
        return bool(_CONTROL.search(start))

    def error(self, line: int, message: str) -> ValueError:
        """An error at a line of this file."""
        return error_at(self.path, line, message)


def open_text(path: Path, encoding: str | None) -> TextFile:
    """Load a file of at most 1 GB, guess its encoding if need be, and refuse other formats."""
    size = path.stat().st_size
    if size > MAX_BYTES:
        raise ValueError(
            f"{path} has {size / 1e9:.2f} GB, and the limit is 1 GB. Split it by track"
        )
    data = path.read_bytes()
    refuse_binary(path, data)
    refuse_mtrack2(path, data)
    file = TextFile(path, encoding or _guess_encoding(data), data)
    refuse_other_text(path, *file.ends())
    return file


def _guess_encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    sample = data[:_BYTES_SAMPLED]
    zeros_first = sample[0::2].count(0)
    zeros_second = sample[1::2].count(0)
    if max(zeros_first, zeros_second) > _LEAST_ZEROS * len(sample):
        return "utf-16-le" if zeros_second > zeros_first else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return FALLBACK_ENCODING
    return "utf-8-sig"  # UTF-8, less the byte-order mark if there is one


def _regroup_words(words: list[str]) -> list[str]:
    """Between spaces, a leading # and a unit in brackets are no columns of their own."""
    return _SPACED_ENTRY.findall(" ".join(words).removeprefix("# "))
