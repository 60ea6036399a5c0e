"""What would break on Windows, as far as another system can tell."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FOLDERS = "chemonotes", "tests", "tools", "book"

# The libraries are imported first: they see that this is not Windows, and use what it has.
# `os.name` stays as it is, so a test's module must ask `hasattr` before it uses one of these names.
COLLECT_WITHOUT_POSIX = """
import os, signal, sys
import dask.distributed, h5netcdf, joblib, matplotlib.pyplot, numba, pytest, scipy.signal, xarray

MISSING = {
    signal: "SIGKILL SIGALRM SIGHUP SIGQUIT SIGSTOP SIGUSR1 SIGUSR2 SIGXFSZ alarm",
    os: "fork getuid geteuid chown mkfifo killpg sched_getaffinity sched_setaffinity",
}

class RemovePosix:
    def pytest_collection(self):
        for module, names in MISSING.items():
            for name in names.split():
                vars(module).pop(name, None)
        sys.modules.update(dict.fromkeys(["fcntl", "grp", "pwd", "resource", "termios"]))

options = ["--collect-only", "--quiet", "--module-only", "--assert=plain"]
sys.exit(pytest.main(options, plugins=[RemovePosix()]))
"""
# How many positional arguments a call has when the last of them is the encoding.
ARGUMENTS_WITH_ENCODING = {"read_text": 1, "write_text": 2, "open": 4}


def uses_the_local_encoding(call):
    name = ast.unparse(call.func)
    method = name.split(".")[-1]
    if method not in ARGUMENTS_WITH_ENCODING or name in ("os.open", "Image.open"):
        return False
    literals = [str(each.value) for each in call.args if isinstance(each, ast.Constant)]
    is_binary = method == "open" and any("b" in x and set(x) <= set("rwxab+") for x in literals)
    is_named = any(keyword.arg == "encoding" for keyword in call.keywords)
    return not (is_binary or is_named or len(call.args) >= ARGUMENTS_WITH_ENCODING[method])


def lines_with_the_local_encoding(code):
    calls = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call)]
    return [call.lineno for call in calls if uses_the_local_encoding(call)]


@pytest.mark.parametrize("code", ["p.read_text()", "p.write_text('µm')", "open('b.csv', 'w')"])
def test_a_missing_encoding_is_noticed(code):
    assert lines_with_the_local_encoding(code) == [1]


def test_every_text_file_is_opened_with_a_named_encoding():
    """Windows does not default to UTF-8, and our texts are full of µ."""
    faults = [
        f"{path.relative_to(ROOT)}:{line}"
        for folder in FOLDERS
        for path in (ROOT / folder).rglob("*.py")
        for line in lines_with_the_local_encoding(path.read_bytes())
    ]
    assert faults == []


def test_the_tests_are_collected_without_the_names_that_windows_lacks():
    command = [sys.executable, "-c", COLLECT_WITHOUT_POSIX]
    run = subprocess.run(command, cwd=ROOT, capture_output=True)
    assert run.returncode == 0, (run.stdout + run.stderr).decode(errors="replace")
