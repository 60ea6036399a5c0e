"""Link each "Eq. 1.4", "Eqs. 2.2 to 2.4" and "Figure C.2" to the equation or figure that it names.

The notebooks say them as plain text. Numbers without a dot are the paper's, and stay text.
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

from prose import Span, add_links, texts_of

NUMBER = r"(?:\d+|[A-Z])\.\d+(?!\d|\.\d)"
_SEPARATOR = r"(?:,?\s+(?:and|or|to)\s+|,\s+|\s*[–-]\s*)"
_WORD = r"\b(?:Eq|Fig|[Ee]quation|[Ff]igure)"
# Only a plural takes a list: in "by Eq. 1.4, 2.5 times as many", the second number is none.
_REFERENCE = re.compile(rf"{_WORD}(?:s\.?\s+{NUMBER}(?:{_SEPARATOR}{NUMBER})*|\.?\s+{NUMBER})")

logger = logging.getLogger(__name__)


def _anchor(kind: str, number: str) -> str:
    return f"{kind}-{number.replace('.', '-').lower()}"


def mark_target(env: BuildEnvironment, node: nodes.Element, kind: str, number: str) -> None:
    """Make `node` the "equation" or "figure" of that number, on the page that is being read."""
    node["ids"].append(_anchor(kind, number))
    # Sphinx forgets a page's metadata when the page changes, and so its old numbers.
    env.metadata[env.docname].setdefault("numbered", []).append(_anchor(kind, number))


def references_in(text: str) -> Iterator[tuple[int, int, str]]:
    """The start, end and anchor of each reference. The first of a list includes the word."""
    for phrase in _REFERENCE.finditer(text):
        kind = "equation" if phrase[0][0] in "Ee" else "figure"
        for index, number in enumerate(re.compile(NUMBER).finditer(text, *phrase.span())):
            yield (
                number.start() if index else phrase.start(),
                number.end(),
                _anchor(kind, number[0]),
            )


def _pages_by_anchor(env: BuildEnvironment) -> dict[str, list[str]]:
    pages: dict[str, list[str]] = {}
    for page, metadata in env.metadata.items():
        for anchor in metadata.get("numbered", []):
            pages.setdefault(anchor, []).append(page)
    return pages


def _refuse_repeated_numbers(app: Sphinx, env: BuildEnvironment) -> None:
    for anchor, pages in _pages_by_anchor(env).items():
        if len(pages) > 1:
            logger.warning(f"{anchor} is numbered more than once, in {' and '.join(pages)}")


class LinkNumbers(SphinxPostTransform):
    default_priority = 20  # after each output is reduced to the one format that is shown

    def run(self, **_: Any) -> None:
        pages = _pages_by_anchor(self.env)
        for text in texts_of(self.document):
            if "caption-number" not in text.parent["classes"]:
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
    app.connect("env-check-consistency", _refuse_repeated_numbers)
    app.add_post_transform(LinkNumbers)
