"""The built book, and a browser to open it in."""

import os
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import sync_playwright

from build_book import render
from tests.site import firefox
from website.live_figures import write_bare_pages
from website.pdf import browsers

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
OFFLINE = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


def first_of(names):
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        give_up = pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip
        give_up(f"no browser to open the pages in: none of {names} is on PATH")
    return program


@pytest.fixture(scope="session")
def firefox_page(tmp_path_factory):
    program = first_of(("firefox-esr", "firefox"))
    with firefox.launch(program, tmp_path_factory.mktemp("firefox")) as page:
        yield page


@pytest.fixture(params=["chromium", "firefox"])
def any_page(request):
    """A page of each browser in turn, with reduced motion. A script's error fails the test."""
    if request.param == "firefox":
        page = request.getfixturevalue("firefox_page")
        page.start_afresh()
        yield page
        assert not page.faults
        return
    with request.getfixturevalue("browser").new_page(reduced_motion="reduce") as page:
        page.route("http*://**", lambda route: route.abort())
        faults = []
        page.on("pageerror", lambda error: faults.append(error))
        yield page
    assert not faults


@pytest.fixture(scope="session")
def browser():
    program = first_of(browsers())
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET + OFFLINE)


@pytest.fixture(scope="session")
def bare_pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    write_bare_pages(folder)
    return folder


@pytest.fixture
def visit(browser, bare_pages):
    """Opens a live figure from a file, on a phone: alone, or in the page `within`.

    A script error or a request to a network fails the test.
    """
    contexts, faults = [], []

    def stop(route):
        faults.append(route.request.url)
        route.abort()

    def visit(name, within=None, **options):
        phone = {"viewport": {"width": 375, "height": 667}, "has_touch": True}
        contexts.append(browser.new_context(**phone | {"reduced_motion": "reduce"} | options))
        page = contexts[-1].new_page()
        page.route("http*://**", stop)
        page.on("pageerror", lambda error: faults.append(error))
        page.goto((within or bare_pages / f"{name}.html").as_uri())
        return page, page.locator(f"#live-{name}")

    yield visit
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture(scope="session")
def outputs(request):
    """Which outputs to render. `.ci/run` asks for those that nbval has just checked."""
    return request.config.getoption("outputs")


@pytest.fixture(scope="session")
def site(browser, outputs, tmp_path_factory):
    """The built book: its folder, and its address on loopback."""
    folder = tmp_path_factory.mktemp("site")
    if render(outputs, folder) != 0:
        pytest.fail(f"the book does not build from its {outputs} outputs", pytrace=False)
    html = folder / "_build" / "html"
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=html)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield html, f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()
