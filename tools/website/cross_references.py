"""Link each "Eqs. 2.2 to 2.4", "Figure C.2", "Exercise 7.4", "chapter 4" and "claim 18" to it.

The notebooks say them as plain text. Equations and figures without a dot are the paper's.
"""

import re
from collections.abc import Iterator
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util import logging
from sphinx.util.nodes import make_refnode

from chemonotes.book.scorecard import CLAIMS
from website.prose import Span, add_links, texts_of

NUMBER = r"(?:\d+|[A-Z])\.\d+(?!\d|\.\d)"
_SEPARATOR = r"(?:,?\s+(?:and|or|to)\s+|,\s+|\s*[–-]\s*)"
_WHOLE = r"\d+(?![\d%]|\.\d|\s*%)"
_KINDS = {  # the word without its s, and the form of its numbers
    "equation": ("Eq|[Ee]quation", NUMBER),
    "figure": ("Fig|[Ff]igure", NUMBER),
    "exercise": ("[Ee]xercise", NUMBER),
    "chapter": ("[Cc]hapter", _WHOLE),
    "claim": ("[Cc]laim", _WHOLE),
}
SCORECARD = "book/reproduction"

logger = logging.getLogger(__name__)


def anchor_of(kind: str, number: str) -> str:
    return f"{kind}-{number.replace('.', '-').lower()}"


def mark_target(env: BuildEnvironment, node: nodes.Element, kind: str, number: str) -> None:
    """Make `node` the thing of that kind and number, on the page that is being read."""
    node["ids"].append(anchor_of(kind, number))
    # Sphinx forgets a page's metadata when the page changes, and so its old numbers.
    env.metadata[env.docname].setdefault("numbered", []).append(anchor_of(kind, number))


def references_in(text: str) -> list[tuple[int, int, str]]:
    """The start, end and anchor of each reference. The first of a list includes the word."""
    found = []
    for kind, (word, form) in _KINDS.items():
        dot = r"\.?" * (form == NUMBER and kind != "exercise")
        # Only a plural takes a list: in "by Eq. 1.4, 2.5 times as many", the second is no number.
        pattern = rf"\b(?:{word})(?:s{dot}\s+{form}(?:{_SEPARATOR}{form})*|{dot}\s+{form})"
        for phrase in re.finditer(pattern, text):
            for index, number in enumerate(re.compile(form).finditer(text, *phrase.span())):
                start = number.start() if index else phrase.start()
                found.append((start, number.end(), anchor_of(kind, number[0])))
    return sorted(found)


def _mark_chapters_and_exercises(app: Sphinx, doctree: nodes.document) -> None:
    if chapter := re.fullmatch(r"book/0?(\d+)_\w+", app.env.docname):
        mark_target(app.env, doctree.next_node(nodes.section), "chapter", chapter[1])
    for label in doctree.findall(nodes.strong):
        if exercise := re.fullmatch(rf"Exercise ({NUMBER})\.", label.astext()):
            label["classes"].append("caption-number")
            mark_target(app.env, label.parent, "exercise", exercise[1])


def _link_verdicts_back(app: Sphinx, doctree: nodes.document, page: str) -> None:
    for raw in doctree.findall(nodes.raw):
        claim = re.match(r'<div class="claim" id="(.*?)"', raw.astext())
        if claim and page != SCORECARD:
            link = make_refnode(
                app.builder, page, SCORECARD, claim[1], nodes.Text("On the scorecard")
            )
            raw.next_node(nodes.paragraph, siblings=True).extend([nodes.Text(" "), link])


def pages_by_anchor(env: BuildEnvironment) -> dict[str, list[str]]:
    pages = {anchor_of("claim", str(number)): [SCORECARD] for number in CLAIMS}
    for page, metadata in env.metadata.items():
        for anchor in metadata.get("numbered", []):
            pages.setdefault(anchor, []).append(page)
    return pages


def _refuse_repeated_numbers(app: Sphinx, env: BuildEnvironment) -> None:
    for anchor, pages in pages_by_anchor(env).items():
        if len(pages) > 1:
            logger.warning(f"{anchor} is numbered more than once, in {' and '.join(pages)}")


class LinkNumbers(SphinxPostTransform):
    default_priority = 20  # after each output is reduced to the one format that is shown

    def run(self, **_: Any) -> None:
        pages = pages_by_anchor(self.env)
        for text in texts_of(self.document):
            if "caption-number" not in text.parent["classes"] and text.parent.tagname != "title":
                add_links(text, list(self._spans(text, pages)))

    def _spans(self, text: nodes.Text, pages: dict[str, list[str]]) -> Iterator[Span]:
        here = self.env.docname
        for start, end, anchor in references_in(text):
            if anchor in pages:
                yield start, end, make_refnode(self.app.builder, here, pages[anchor][0], anchor, [])
            else:
                words = " ".join(text[start:end].split())
                logger.warning(f'"{words}" refers to nothing: there is no {anchor}', location=here)


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _mark_chapters_and_exercises, priority=600)
    app.connect("doctree-resolved", _link_verdicts_back)
    app.connect("env-check-consistency", _refuse_repeated_numbers)
    app.add_post_transform(LinkNumbers)
