"""Let each citation land on its entry in the bibliography.

A citation is a link to the bibliography whose text starts with the first author's surname. Plain
text such as "Jikeli et al. 2015" becomes one too, if the bibliography has that author.
"""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple

from docutils import nodes
from pybtex.richtext import Text
from sphinx import addnodes
from sphinx.environment import BuildEnvironment
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util import logging
from sphinx.util.nodes import make_refnode

from website.prose import Span, add_links, texts_of

PAGE = "book/reference/bibliography"
_YEAR = r"(?:19|20)\d\d\b"
_DATE = rf"\s+(?:\({_YEAR}\)|{_YEAR})"
_AFTER_SURNAME = rf"(?:\s+et\s+al\.(?:{_DATE})?|(?:\s+and\s+[A-Z][\w-]+)?{_DATE})"

logger = logging.getLogger(__name__)


class Work(NamedTuple):
    key: str  # in the BibTeX file, and the anchor of its entry
    surname: str  # of the first author
    year: str


def works(env: BuildEnvironment) -> list[Work]:
    found = []
    for key, entry in env.domaindata["cite"]["bibdata"].data.entries.items():
        first = (entry.persons.get("author") or entry.persons["editor"])[0]
        surname = str(Text.from_latex(" ".join(first.prelast_names + first.last_names)))
        found.append(Work(key, unicodedata.normalize("NFC", surname), entry.fields.get("year", "")))
    return found


def works_named(citation: str, works: list[Work]) -> list[Work]:
    """Those with the citation's first author, and with its year if it has one."""
    year = re.search(_YEAR, citation)
    by_author = [work for work in works if re.match(rf"{re.escape(work.surname)}\b", citation)]
    return [work for work in by_author if not year or work.year == year[0]]


class LinkCitations(SphinxPostTransform):
    default_priority = 8  # before MyST resolves the links to whole pages

    def run(self, **_: Any) -> None:
        self.works = works(self.env)
        self._aim_links()
        surnames = "|".join(re.escape(work.surname) for work in self.works)
        pattern = re.compile(rf"(?<![\w-])(?:{surnames}){_AFTER_SURNAME}")
        for text in texts_of(self.document):
            add_links(text, list(self._spans(text, pattern)))

    def _aim_links(self) -> None:
        for link in list(self.document.findall(addnodes.pending_xref)):
            words = link.astext()
            # A link such as "the bibliography" means the whole page.
            cites = re.search(rf"{_YEAR}|\bet\s+al\.", words) or works_named(words, self.works)
            if link["reftarget"] == PAGE and cites and (aimed := self._link_to(words)) is not None:
                aimed += link[0].children
                link.replace_self(aimed)

    def _spans(self, text: nodes.Text, pattern: re.Pattern) -> Iterator[Span]:
        for citation in pattern.finditer(text):
            if (link := self._link_to(citation[0])) is not None:
                yield *citation.span(), link

    def _link_to(self, citation: str) -> nodes.reference | None:
        citation, here = " ".join(citation.split()), self.env.docname
        found = works_named(citation, self.works)
        if len(found) == 1:
            return make_refnode(self.app.builder, here, PAGE, found[0].key, [])
        message = f'"{citation}" must name one entry of the bibliography, but names {len(found)}'
        logger.warning(message, location=here)
        return None
