"""The page that gathers the verdicts of all notebooks."""

import json
from collections import Counter
from pathlib import Path

from myst_parser.mdit_to_docutils.base import default_slugify
from sphinx.application import Sphinx

from chemonotes import scorecard
from chemonotes.claims import Table

VERDICTS = {
    "reproduced": "It holds under every reading that we tried.",
    "depends on the reading": "It holds under some readings of the paper's words, but not all.",
    "calibrated": "It holds, but a parameter was chosen to make it so. This confirms nothing.",
    "unresolved": "No reading clearly holds, and an interval straddles the criterion.",
    "differs": "It fails under every reading that we tried.",
    "not checkable": "It rests on data that we could not obtain.",
}


def gather(notebooks: list[Path]) -> dict[str, list[scorecard.Row]]:
    """The rows of all chapters' scorecards, each with a link to where it is computed."""
    gathered: dict[str, list[scorecard.Row]] = {"claims": [], "extensions": [], "robustness": []}
    for path in notebooks:
        cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
        outputs = [output for cell in cells for output in cell.get("outputs", [])]
        for output in outputs:
            for kind, rows in output.get("metadata", {}).get("scorecard", {}).items():
                for row in rows:
                    if "section" in row:
                        address = f"{path.name}#{default_slugify(row['section'])}"
                        row["evidence"] += f" ([chapter {int(path.name[:2])}]({address}))"
                gathered[kind] += rows
    gathered["claims"].sort(key=lambda row: row["number"])
    if (numbers := [row["number"] for row in gathered["claims"]]) != list(scorecard.CLAIMS):
        raise ValueError(f"each of the paper's claims needs one row, but the rows are {numbers}")
    return gathered


def summary(notebooks: list[Path]) -> dict[str, Table]:
    """The three tables of the page that sums up, by the comment that each one replaces."""
    gathered = gather(notebooks)
    robust = {row["number"]: row["robust"] for row in gathered["robustness"]}
    claims = [
        row | {"robust": robust.get(row["number"], "not varied")} for row in gathered["claims"]
    ]
    tally = Counter(row["verdict"] for row in claims)
    counts = [(f"**{name}**", tally[name], meaning) for name, meaning in VERDICTS.items()]
    return {
        "<!-- counts -->": Table(["Verdict", f"Of {len(claims)} claims", "Meaning"], counts),
        "<!-- claims -->": scorecard.table_of(claims),
        "<!-- extensions -->": scorecard.table_of(gathered["extensions"]),
    }


def _insert_tables(app: Sphinx, docname: str, source: list[str]) -> None:
    # Sphinx reads pages in alphabetical order, so the numbered chapters have run by now.
    if docname == "book/reproduction":
        app.env.note_reread()
        folder = Path(app.env.mystnb_config.output_folder) / "book"
        book = Path(app.srcdir, "book")
        names = sorted(path.relative_to(book) for path in book.glob("**/*.ipynb"))
        for marker, table in summary([folder / name for name in names]).items():
            source[0] = source[0].replace(marker, table.text)


def setup(app: Sphinx) -> None:
    app.connect("source-read", _insert_tables)
