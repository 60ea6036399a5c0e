"""Finding Chrome where macOS and Windows keep it, in made-up folders."""

import os
import shutil

import pytest

from website import pdf


@pytest.mark.skipif(os.name != "posix", reason="the made-up home needs POSIX")
@pytest.mark.parametrize(
    ("variable", "place"),
    [
        ("HOME", "Applications/Google Chrome.app/Contents/MacOS/Google Chrome"),
        ("PROGRAMFILES", "Google/Chrome/Application/chrome.exe"),
        ("LOCALAPPDATA", "Google/Chrome/Application/chrome.exe"),
    ],
)
def test_chrome_is_found_off_the_path(variable, place, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv(variable, str(tmp_path))
    (program := tmp_path / place).parent.mkdir(parents=True)
    program.touch(0o755)
    assert str(program) in map(shutil.which, pdf.browsers())
