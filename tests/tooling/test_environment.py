"""How `.venv` is made, and what goes into it. Nothing is really installed."""

import contextlib
import os
import platform
import shutil
import subprocess
import sys
import tomllib
from importlib import metadata

import pytest
from packaging.specifiers import SpecifierSet

from installing import prepare as environment
from installing.lowest import lowest_versions
from installing.prepare import ROOT, prepare

BOOK, TESTS, STORM = LISTS = "requirements.txt", "requirements-test.txt", "requirements-storm.txt"


@pytest.fixture
def venv(tmp_path):
    """The place for an environment, in a copy of the project's lists of packages."""
    for name in [*LISTS, "pyproject.toml"]:
        shutil.copy(ROOT / name, tmp_path)
    return tmp_path / ".venv"


@pytest.fixture
def asked(monkeypatch):
    """The lists that pip is asked to install, on a platform for which stormpy has no wheel."""
    lists = []

    def pip_install(venv, flag, requirements, *options):
        lists.append(requirements)
        return requirements != STORM

    monkeypatch.setattr(environment, "pip_install", pip_install)
    return lists


@pytest.fixture
def make_by_hand(tmp_path, monkeypatch):
    """Runs `python -m venv`. To save seconds, an empty module stands in for pip, also for ours."""
    (tmp_path / "pip.py").touch()
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    call = subprocess.call

    def call_without_pip(command, **options):
        return call([*command, "--without-pip"] if "venv" in command else command, **options)

    monkeypatch.setattr(subprocess, "call", call_without_pip)
    return lambda path: subprocess.call([sys.executable, "-m", "venv", str(path)])


def pinned_in(name):
    lines = (ROOT / name).read_text(encoding="utf-8").splitlines()
    return dict(line.split("==") for line in lines if "==" in line)


def test_an_old_python_gets_one_line_and_leaves_nothing_behind(venv, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(sys, "version_info", (3, 9, 18))
        prepare(venv, for_tests=False)
    (line,) = str(stop.value).splitlines()
    assert "needs Python 3.11 or later, but this is 3.9" in line
    assert not venv.exists()


def test_an_intel_mac_is_told_the_way_out(venv, monkeypatch):
    monkeypatch.setattr(platform, "system", lambda: "Darwin")
    monkeypatch.setattr(platform, "machine", lambda: "x86_64")
    with pytest.raises(SystemExit, match='"On an Intel Mac"'):
        prepare(venv, for_tests=False)
    assert not venv.exists()


@pytest.mark.parametrize("python", ["3.11.0", "3.14.0"])
def test_every_pin_admits_the_oldest_and_the_newest_python(python):
    """Only an installed pin tells what it admits. `make test` installs them all."""
    pins = pinned_in(BOOK) | pinned_in(TESTS) | pinned_in(STORM)
    needs = {
        name: package.metadata.get("Requires-Python", "")
        for name, version in pins.items()
        for package in metadata.distributions(name=name)
        if package.version == version
    }
    if not needs:
        pytest.skip("no pinned version is installed")
    assert {name: need for name, need in needs.items() if python not in SpecifierSet(need)} == {}


def test_a_stale_environment_is_made_anew_and_a_sound_one_is_kept(venv, asked, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(SystemExit, match="could not make"):
        patch.setattr(subprocess, "call", lambda *_, **__: 1)
        prepare(venv, for_tests=False)
    (leftover := venv / "leftover").touch()
    prepare(venv, for_tests=False)
    assert not leftover.exists()

    leftover.touch()
    prepare(venv, for_tests=False)
    assert leftover.exists() and asked == [BOOK]

    # The programs in an environment name its path, so a copy of it is of no use.
    shutil.copytree(venv, copy := venv.with_name("copy"), symlinks=True)
    assert not environment.is_sound(copy)
    monkeypatch.setattr(environment, "OLDEST_PYTHON", (4, 0))
    assert not environment.is_sound(venv)


@pytest.mark.parametrize("kind", ["uv", "broken", "folder", "file", "link"])
def test_what_we_did_not_make_and_cannot_use_is_left_as_it_is(kind, venv, asked, make_by_hand):
    precious = venv if kind == "file" else venv / "precious"
    if kind == "link":
        if os.name != "posix":
            pytest.skip("a link needs privileges")
        prepare(target := venv.with_name("elsewhere"), for_tests=False)
        venv.symlink_to(target)
        asked.clear()
    elif kind != "file":
        make_by_hand(venv)
    if kind == "uv":
        (venv / "pyvenv.cfg").write_text("home = /usr/bin\nuv = 0.9.0\n", encoding="utf-8")
    elif kind == "broken":
        environment.python_of(venv).unlink()
    elif kind == "folder":
        (venv / "pyvenv.cfg").unlink()
    precious.touch()
    with pytest.raises(SystemExit, match="did not make it"):
        prepare(venv, for_tests=False)
    assert precious.exists() and not asked


def test_an_unmarked_environment_is_used_and_once_broken_is_set_aside(venv, asked, make_by_hand):
    """The first releases left no mark, so their environments look like those made by hand."""
    make_by_hand(venv)
    (venv / "precious").touch()
    prepare(venv, for_tests=False)
    assert (venv / "precious").exists() and asked == [BOOK]

    environment.python_of(venv).unlink()
    prepare(venv, for_tests=False)
    assert environment.is_sound(venv) and asked == [BOOK, BOOK]
    assert list(venv.parent.glob("_build/*/venv/precious"))


@pytest.mark.parametrize("installed", [False, True], ids=["failed", "installed"])
@pytest.mark.parametrize("named", [False, True], ids=["default", "named"])
@pytest.mark.parametrize("other", [False, True], ids=["same", "other"])
def test_another_python_takes_over_if_it_is_named_or_the_install_failed(
    other, named, installed, venv, make_by_hand, monkeypatch
):
    monkeypatch.setattr(environment, "pip_install", lambda *_: installed)
    with contextlib.suppress(SystemExit):
        prepare(venv, for_tests=False)
    (leftover := venv / "leftover").touch()

    monkeypatch.setattr(environment, "pip_install", lambda *_: True)
    if other:
        monkeypatch.setattr(sys, "version", "3.99.0")
    prepare(venv, for_tests=False, this_python=named)
    assert leftover.exists() != (other and (named or not installed))


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize("arguments", [[], ["PYTHON=python3"]])
def test_make_says_whether_a_python_was_named(arguments):
    only_path = {"PATH": os.environ["PATH"]}  # an outer make hands down its variables
    command = ["make", "--dry-run", "book", *arguments]
    printed = subprocess.check_output(command, cwd=ROOT, env=only_path)
    assert (b"--this-python" in printed) == bool(arguments)


def test_a_list_is_installed_again_only_if_it_changed_or_failed(venv, asked, monkeypatch, capsys):
    venv.mkdir()
    monkeypatch.setattr(environment, "is_sound", lambda _: True)
    prepare(venv, for_tests=True)
    assert asked == [BOOK, TESTS, STORM]
    assert "Going on without stormpy" in capsys.readouterr().out

    asked.clear()
    (venv.parent / TESTS).write_text("pytest\n", encoding="utf-8")
    prepare(venv, for_tests=True)
    assert asked == [TESTS, STORM]


def test_the_book_needs_no_package_of_the_tests():
    assert not pinned_in(BOOK).keys() & (pinned_in(TESTS) | pinned_in(STORM)).keys()


@pytest.mark.parametrize(
    ("required", "status", "words"),
    [
        ("", pytest.ExitCode.OK, "Storm has no wheel"),
        ("1", pytest.ExitCode.USAGE_ERROR, "REQUIRE_STORM is set"),
    ],
)
def test_without_stormpy_its_tests_skip_unless_it_is_required(required, status, words):
    code = "import sys, pytest; sys.modules['stormpy'] = None; sys.exit(pytest.main())"
    run = subprocess.run(
        [
            sys.executable,
            "-c",
            code,
            "tests/decision/test_reachability.py",
            "-k",
            "storm",
            "--assert=plain",
        ],
        cwd=ROOT,
        env=os.environ | {"REQUIRE_STORM": required},
        capture_output=True,
    )
    assert run.returncode == status and words.encode() in run.stdout + run.stderr


def test_every_dependency_has_a_lowest_version_to_try():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    tried = {pin.split("==")[0] for pin in lowest_versions(project)}
    assert {"scipy", "dask[distributed]", "matplotlib"} <= tried
    with pytest.raises(ValueError, match="'unbounded' is not of the form"):
        lowest_versions(project | {"dependencies": ["unbounded"]})
