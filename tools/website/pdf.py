"""The built site as two PDFs. The pages of each are joined into one, which Chromium prints."""

import html
import io
import os
import re
import shutil
import sys
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup, SoupStrainer, Tag

from website import figure_files, repository

STORY, SUPPLEMENT = "chemonotes.pdf", "chemonotes-supplement.pdf"
FRONT = "book/intro.html"
_TITLE = "How sperm cells find the egg through noise"
_SUBTITLES = {
    STORY: f"The checks and the reference are in the supplement, {SUPPLEMENT}.",
    SUPPLEMENT: f"Supplement: the checks and the reference. The chapters are in {STORY}.",
}
_PATIENCE = 600_000  # ms
_STYLE = """
@page { size: A4; margin: 20mm 18mm;
  @bottom-left { content: "EDITION"; font: 8pt sans-serif; color: #666 }
  @bottom-right { content: counter(page); font: 9pt sans-serif } }
.bd-article h1 { font-size: 2em } .bd-article h2 { font-size: 1.4em }
.bd-article h3 { font-size: 1.15em } .bd-article .table :is(td, th) { padding: 0.2em 0.5em }
/* Chromium doubles the bookmark of a heading whose letters reach up into the page before. */
.bd-article :is(h1, h2, h3, h4) { margin: 0.7em 0 0.4em; padding-top: 0.4em }
html { font-size: 9pt } body { display: block; background: white; line-height: 1.45 }
.bd-article p { margin-bottom: 0.7em } .bd-article p.figure-caption { margin-bottom: 1em }
.bd-article .table p { margin: 0 }
.bd-article .numbered-figure img { display: block; margin: auto; max-height: 135mm; zoom: 0.8 }
#tour .numbered-figure img { max-height: 90mm }
#intro--the-paper-in-five-figures ol { display: grid; grid-template-columns: 1fr 1fr; gap: 0 3em }
#intro--the-paper-in-five-figures img { display: block; height: 35mm; object-fit: contain }
.bd-article > .page { break-before: page }
.title-page { padding-top: 70mm; text-align: center } .title-page img { width: 70mm }
.listing a { color: inherit; display: flex; justify-content: space-between; text-decoration: none }
.listing p { font-weight: 600; margin: 0.5em 0 0.1em }
.listing { font-size: 0.92em; line-height: 1.3 }
"""


def browsers() -> list[str]:
    """Chromium's names on the PATH, and its places on macOS and Windows, which have it on none."""
    places = [
        Path(folder, "Applications", f"{name}.app", "Contents", "MacOS", name)
        for folder in ("/", Path.home())
        for name in ("Google Chrome", "Chromium")
    ]
    places += [
        Path(os.environ[folder], maker, "Application", "chrome.exe")
        for folder in ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA")
        for maker in ("Google/Chrome", "Chromium")
        if folder in os.environ
    ]
    return ["chromium", "chromium-browser", "google-chrome", *map(str, places)]


def find_browser() -> str:
    """The path of Chromium. If it or a package is missing, stop and say how to get it."""
    try:
        import playwright  # noqa: F401
        import pypdf  # noqa: F401
    except ImportError as error:
        sys.exit(f"The PDF needs {error.name}: run `python tools/environment.py --test`.")
    if program := next(filter(None, map(shutil.which, browsers())), None):
        return program
    sys.exit("The PDF needs Chrome or Chromium. On Debian: apt install chromium")


def _read(path: Path, only: str | None = None) -> BeautifulSoup:
    part = SoupStrainer(only) if only else None
    return BeautifulSoup(path.read_text("utf-8"), "html.parser", parse_only=part)


def _key(site: Path, page: Path) -> str:
    return page.relative_to(site / "book").with_suffix("").as_posix().replace("/", "-")


def _volumes_of(page: Path) -> list[str]:
    if page.stem == "bibliography":
        return [STORY, SUPPLEMENT]
    return [STORY if page.parent.name == "book" and page.stem != "reproduction" else SUPPLEMENT]


def _article(site: Path, page: Path, volume: str, titles: dict[Path, str]) -> Tag:
    """A page's text, with names and links that hold within its volume."""
    article = _read(page, only="article").article
    article.name, article.attrs = "div", {"class": "page", "id": _key(site, page)}
    for unwanted in article.select(
        ".figure-links, .headerlink, .toctree-wrapper, a:has(.viewcode-link)"
    ):
        unwanted.decompose()
    for figure in article.select(".numbered-figure:has(img)"):
        if (picture := site / figure_files.FOLDER / f"{figure['id']}.svg").exists():
            figure.img["src"] = os.path.relpath(picture, page.parent)
    for image in article.select("img"):
        image["src"] = (page.parent / image["src"].replace(".gif", ".png")).resolve().as_uri()
        image["src"] = image["src"].replace("/_images/crossing.", "/_static/crossing.")
    for element in article.select("[id]"):
        element["id"] = f"{_key(site, page)}--{element['id']}"
    for link in article.select("a[href]"):
        address = urlsplit(link["href"])
        target = (page.parent / unquote(address.path)).resolve() if address.path else page
        if address.scheme:
            continue
        if target in titles and volume in _volumes_of(target):
            link["href"] = f"#{_key(site, target)}" + (address.fragment and f"--{address.fragment}")
            continue
        if target in titles and volume == STORY:
            letter = re.match(r"([A-Z])\. ", titles[target])
            link.append(f" (supplement {letter[1]})" if letter else " (supplement)")
        link.unwrap()  # few viewers follow a link into another file
    return article


def joined(site: Path, volume: str, edition: str) -> str:
    """A volume's pages as one, after a title page and the contents."""
    front = _read(site / FRONT)
    titles, pages, contents, caption = {}, [], "", ""
    for item in front.select(".bd-docs-nav :is(.caption-text, li > a)"):
        if item.name != "a":
            caption = f"<p>{html.escape(item.text)}</p>"
            continue
        page = (site / FRONT).parent / item["href"].replace("#", Path(FRONT).name)
        titles[page] = item.text
        if volume in _volumes_of(page):
            pages.append(page)
            entry = f'<a href="#{_key(site, page)}">{html.escape(item.text)}<span></span></a>'
            contents, caption = contents + caption + entry, ""
    for script in front.head.select("script[src]"):
        if not any(name in script["src"] for name in ("mathjax", "options.js", "book.js")):
            script.decompose()
    heads = (_read(page, only="head") for page in pages)
    mathjax = next(x for head in heads if (x := head.select("script[src*=mathjax]")))
    front.head.extend(mathjax[:1] if not front.head.select("script[src*=mathjax]") else [])
    front.head.title.string = f"{Path(volume).stem}: {_TITLE}"
    style = _STYLE.replace("EDITION", edition)
    title = (
        '<div class="title-page"><img src="../_static/logo.svg" alt="">'
        f"<h1>chemonotes</h1><p><big>{_TITLE}</big></p><p>The chemonotes developers</p>"
        f"<p>{edition}</p><p>{_SUBTITLES[volume]}</p></div>"
        f'<nav class="page listing"><h1>Contents</h1>{contents}</nav>'
    )
    body = "".join(str(_article(site, page, volume, titles)) for page in pages)
    return (
        f'<!doctype html><html lang="en" data-theme="light">{front.head}<style>{style}</style>'
        f'<body><div class="bd-content"><article class="bd-article">{title}{body}</article></div>'
    )


def print_volume(page: Any, site: Path, text: str, target: Path) -> int:
    """Print `text` in a browser's `page`, and count its pages. Their numbers need a draft first."""
    from pypdf import PdfReader

    (whole := (site / FRONT).with_name("whole.html")).write_text(text, "utf-8")
    page.route("http*://**", lambda route: route.abort())
    page.goto(whole.as_uri(), timeout=_PATIENCE)
    page.evaluate("async () => { await MathJax.startup.promise; await document.fonts.ready }")
    whole.unlink()
    draft = PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True)))
    numbers = {
        name.lstrip("/"): draft.get_destination_page_number(place) + 1
        for name, place in draft.named_destinations.items()
        if "--" not in name
    }
    fill = "(all, numbers) => all.forEach(x => x.lastChild.append(numbers[x.hash.slice(1)]))"
    page.locator(".listing a").evaluate_all(fill, numbers)
    options = dict(prefer_css_page_size=True, print_background=True, outline=True, tagged=True)
    page.pdf(path=target, **options)
    return len(draft.pages)


def write(root: Path, site: Path) -> None:
    from playwright.sync_api import sync_playwright

    site = site.resolve()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_browser())
        for volume in (STORY, SUPPLEMENT):
            text = joined(site, volume, repository.edition(root))
            with browser.new_page() as page:
                count = print_volume(page, site, text, site / volume)
            print(f"{site / volume} has {count} pages.")
