"""The page that gathers the verdicts of all notebooks."""

import json
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

from myst_parser.mdit_to_docutils.base import default_slugify
from sphinx.application import Sphinx

from chemonotes.book.scorecard import CLAIMS, Row
from chemonotes.book.verdicts import VERDICTS, Verdict, badge
from chemonotes.claims import Markup, Table
from running import notebooks

TOPICS = {
    "Real cells": [1, 2],
    "Signaling and steering": [3, 4, 9, 13, 14, 15, 38],
    "The zones and the best gain": [5, 6, 7, 8, 31, 10, 11, 12],
    "The decision process": range(16, 28),
    "The cell's own rule": [28, 29, 30, *range(32, 38)],
}


def gather(book: Path, names: list[Path]) -> dict[str, list[Row]]:
    """What the notebooks `names` in the folder `book` have found, each row with its page."""
    gathered: dict[str, list[Row]] = {"verdicts": [], "extensions": [], "robustness": []}
    for name in names:
        page = {"page": name.with_suffix(".html").as_posix()}
        for cell in json.loads((book / name).read_text(encoding="utf-8"))["cells"]:
            for output in cell.get("outputs", []):
                metadata = output.get("metadata", {})
                if "verdict" in metadata:
                    gathered["verdicts"].append(metadata["verdict"] | page)
                for kind in ("extensions", "robustness"):
                    rows = metadata.get("scorecard", {}).get(kind, [])
                    gathered[kind] += [row | page for row in rows]
    if (numbers := sorted(row["number"] for row in gathered["verdicts"])) != list(CLAIMS):
        raise ValueError(f"each of the paper's claims needs one verdict, but there are {numbers}")
    return gathered


def _link(page: str, anchor: str) -> str:
    return f'<a href="{page}#{anchor}">The check</a>.'


def _claims(gathered: dict[str, list[Row]]) -> str:
    robust = {row["number"]: row["robust"] for row in gathered["robustness"]}
    entries = {}
    for row in gathered["verdicts"]:
        number = row["number"]
        verdict = Verdict(number, row["word"], row["sentence"], row["numbers"])
        if number in robust:
            numbers = f"{verdict.numbers}\n\nDoes it hold with other parameters? {robust[number]}"
            verdict = replace(verdict, numbers=numbers)
        entries[number] = verdict.markdown(_link(row["page"], f"code-of-claim-{number}"))
    parts = []
    for topic, numbers in TOPICS.items():
        parts += [f"### {topic}", *(entries[number] for number in numbers)]
    return "\n\n".join(parts)


def _extensions(rows: list[Row]) -> str:
    return "\n".join(
        f"- {row['claim']}: **{row['verdict']}**. "
        + _link(row["page"], default_slugify(row["section"]))
        for row in rows
    )


def summary(book: Path, names: list[Path]) -> dict[str, str]:
    """The generated parts of the page, by the comment that each one replaces."""
    gathered = gather(book, names)
    tally = Counter(row["word"] for row in gathered["verdicts"])
    counts = [(Markup(badge(word)), tally[word], text) for word, (_, text) in VERDICTS.items()]
    return {
        "<!-- counts -->": Table(["Verdict", f"Of {len(CLAIMS)} claims", "Meaning"], counts).text,
        "<!-- claims -->": _claims(gathered),
        "<!-- extensions -->": _extensions(gathered["extensions"]),
    }


def plain_summary(book: Path) -> dict[str, str]:
    """The same parts from the stored outputs, without their numbers, and linked to notebooks."""
    names = [path.relative_to(book) for path in notebooks.find(book.parent)]
    parts = summary(book, names)
    for marker, text in parts.items():
        text = re.sub(r"<details>.*?</details>|</?div.*?>", "", text, flags=re.DOTALL)
        text = re.sub(r'<a href="(.*?)\.html#.*?">(.*?)</a>', r"[\2](\1.ipynb)", text)
        text = re.sub(r"<b class.*?>(.*?)</b>", r"**\1**", text).replace(")\n\n**", ") **")
        parts[marker] = re.sub(r"\n{3,}", "\n\n", text).strip()
    return parts


def _insert_summary(app: Sphinx, docname: str, source: list[str]) -> None:
    # Sphinx reads pages in alphabetical order, so it has read the notebooks by now.
    if docname == "book/reproduction":
        app.env.note_reread()
        root = Path(app.srcdir)
        names = [path.relative_to(root / "book") for path in notebooks.find(root)]
        as_read = Path(app.env.mystnb_config.output_folder, "book")
        for marker, text in summary(as_read, names).items():
            source[0] = source[0].replace(marker, text)


def setup(app: Sphinx) -> None:
    app.connect("source-read", _insert_summary)
