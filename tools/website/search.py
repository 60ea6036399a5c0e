"""Entries for the search that land on the very thing. Signatures show values."""

import inspect
import re
import unicodedata
from contextlib import suppress
from operator import attrgetter
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

from website import citations, cross_references

PAGES = "book/reference/glossary", "book/reference/symbols"  # with a term in each row of a table
_SHORT = {"equation": ("eq.", "eq"), "figure": ("fig.", "fig")}


def _letters(tex: str) -> list[str]:
    """The Greek letters of a formula, as a reader would type them or spell them."""
    letters = []
    for name in re.findall(r"\\(?:var)?([A-Za-z]+)", tex):
        with suppress(KeyError):
            spelling = name.upper().replace("LAMBDA", "LAMDA")  # as Unicode has it
            letters += [unicodedata.lookup(f"GREEK SMALL LETTER {spelling}"), name]
    return letters + ["\N{MICRO SIGN}"] * ("mu" in letters)  # which is what a keyboard has


def _index(words: list[str], anchor: str) -> addnodes.index:
    return addnodes.index(
        entries=[("single", word.lower(), anchor, "main", None) for word in words]
    )


def _index_terms(app: Sphinx, doctree: nodes.document) -> None:
    if app.env.docname in PAGES:
        for body in doctree.findall(nodes.tbody):
            for row in body.children:
                cell = row[0]
                formulas = " ".join(each.astext() for each in cell.findall(nodes.math))
                words = _letters(formulas) if formulas else cell.astext().split(", ")
                if words:
                    row["ids"].append(
                        anchor := "term-" + nodes.make_id(row[bool(formulas)].astext())
                    )
                    cell += _index(words, anchor)
    for signature in list(doctree.findall(addnodes.desc_signature)):
        if signature["ids"]:
            name = signature["ids"][0].removeprefix("chemonotes.")
            entry = _index([name, f"cn.{name}", f"{name}()"], signature["ids"][0])
            signature.parent.next_node(addnodes.desc_content).insert(0, entry)


def _index_numbers_and_authors(app: Sphinx, doctree: nodes.document, page: str) -> None:
    for anchor, pages in cross_references.pages_by_anchor(app.env).items():
        if page in pages:
            kind, number = anchor.replace("-", ".").split(".", 1)
            doctree += _index(
                [f"{word} {number}" for word in (kind, *_SHORT.get(kind, ()))], anchor
            )
    for key, surname, year in citations.works(app.env) if page == citations.PAGE else []:
        plain = unicodedata.normalize("NFD", surname).encode("ascii", "ignore").decode()
        endings = "", f" {year}", " et al.", f" et al. {year}", f" et al. ({year})"
        doctree += _index([name + end for name in (surname, plain) for end in endings], key)


def _show_values(
    app: Sphinx, what: str, name: str, item: Any, options: Any, signature: str | None, returns: Any
) -> tuple | None:
    """Autodoc shows a default as it is written, which may be the name of a constant."""
    if not signature or what != "function":
        return None

    def value(match: re.Match) -> str:
        return f"={attrgetter(match[1])(inspect.getmodule(item)):.4g}"

    return re.sub(r"=([A-Z_]{4,}|Cell\.\w+)(?=[,)])", value, signature), returns


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _index_terms, priority=400)  # before Sphinx collects the entries
    app.connect("doctree-resolved", _index_numbers_and_authors)
    app.connect("autodoc-process-signature", _show_values)
