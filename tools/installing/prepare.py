"""Make `.venv` ready for the book, and for its tests.

Only an environment that this tool has made, and marked, is ever deleted.
An old Python must get as far as the message about its version, so the syntax here is that of 3.6.
"""

import hashlib
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

OLDEST_PYTHON = (3, 11)
ROOT = Path(__file__).resolve().parents[2]
MARK = "made-by-chemonotes"  # a file in the environment
INSTALLED = "installed"  # the stamp of requirements.txt


def python_of(venv: Path) -> Path:
    return venv / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def require_recent_python() -> None:
    if sys.version_info < OLDEST_PYTHON:
        needed, found = (".".join(map(str, v[:2])) for v in (OLDEST_PYTHON, sys.version_info))
        sys.exit(
            f"chemonotes needs Python {needed} or later, but this is {found}: "
            f"name another, as in `make book PYTHON=python{needed}`."
        )


def refuse_intel_mac() -> None:
    """pip would try to compile numba's LLVM bindings, and fail with no word of the cause."""
    if (platform.system(), platform.machine()) == ("Darwin", "x86_64"):
        sys.exit(
            "numba has no wheels for Intel Macs. On Apple silicon, use a Python built for it. "
            'Else see "On an Intel Mac" in book/reference/installing.md.'
        )


def is_sound(venv: Path) -> bool:
    """Whether it was made in this place, and has pip and a recent Python that still runs."""
    probe = f"import pip, sys; sys.exit(sys.version_info < {OLDEST_PYTHON})"
    try:
        # The file records the command that made the environment, which ends in its path.
        made_here = f" {venv}\n" in (venv / "pyvenv.cfg").read_text(encoding="utf-8")
        command = [str(python_of(venv)), "-c", probe]
        return made_here and subprocess.call(command, stderr=subprocess.DEVNULL) == 0
    except OSError:
        return False


def has_this_python(venv: Path) -> bool:
    """Whether it was made from the same installation of Python as the one that is running."""
    ours = ascii((os.path.realpath(sys.base_prefix), sys.version))
    probe = "import os, sys; print(ascii((os.path.realpath(sys.base_prefix), sys.version)))"
    return subprocess.check_output([str(python_of(venv)), "-c", probe]).decode().strip() == ours


def can_stay(venv: Path, this_python: bool) -> bool:
    if not is_sound(venv):
        return False
    # If no install has ever succeeded in an environment of ours, its Python may be the reason.
    failed = (venv / MARK).exists() and not (venv / INSTALLED).exists()
    return has_this_python(venv) if this_python or failed else True


def clear_away(venv: Path) -> None:
    """Make room for a new environment, and lose nothing that is not ours."""
    if not os.path.lexists(venv):
        return
    is_folder = venv.is_dir() and not venv.is_symlink()
    if is_folder and ((venv / MARK).exists() or not any(venv.iterdir())):
        shutil.rmtree(venv)
    elif is_folder and (venv / INSTALLED).exists():
        # We have installed into it, but the mark is missing: it may have been made by hand.
        (venv.parent / "_build").mkdir(exist_ok=True)
        aside = Path(tempfile.mkdtemp(prefix="old-", dir=venv.parent / "_build"), "venv")
        venv.rename(aside)
        print(f"Moved {venv} to {aside}, which you may delete.")
    else:
        sys.exit(
            f"{venv} lacks pip, was moved, or has the wrong Python. chemonotes did not make it, "
            "and has left it as it is: move or remove it, and try again."
        )


def make_anew(venv: Path) -> None:
    require_recent_python()
    refuse_intel_mac()
    if Path(sys.prefix).resolve() == venv:
        sys.exit(f"{venv} must be made anew, which its own Python cannot do: `deactivate` first.")
    clear_away(venv)
    print(f"Making {venv}", flush=True)
    venv.mkdir()
    (venv / MARK).touch()  # first, so that a half-made environment is known as ours too
    if subprocess.call([sys.executable, "-m", "venv", str(venv)]):
        sys.exit(f"{sys.executable} could not make {venv}.")


def pip_install(venv: Path, *arguments: str) -> bool:
    command = [str(python_of(venv)), "-m", "pip", "install", "--quiet", *arguments]
    return subprocess.call([*command, "--disable-pip-version-check"], cwd=venv.parent) == 0


def install(venv: Path, stamp: str, requirements: str, *options: str) -> bool:
    """Install a file of requirements, unless the stamp shows that this very list is installed."""
    lists = sorted({requirements, "requirements.txt", "pyproject.toml"})
    digest = hashlib.sha256(b"".join((venv.parent / name).read_bytes() for name in lists)).digest()
    if (venv / stamp).exists() and (venv / stamp).read_bytes() == digest:
        return True
    print(f"Installing {requirements}", flush=True)
    if not pip_install(venv, "-r", requirements, *options):
        return False
    (venv / stamp).write_bytes(digest)
    return True


def prepare(venv: Path, for_tests: bool, this_python: bool = False) -> None:
    if not can_stay(venv, this_python):
        make_anew(venv)
    if not install(venv, INSTALLED, "requirements.txt", "-e", "."):
        sys.exit("pip could not install requirements.txt.")
    if not for_tests:
        return
    if not install(venv, "installed-test", "requirements-test.txt"):
        sys.exit("pip could not install requirements-test.txt.")
    # Without a wheel pip would try to compile Storm, and fail only after a long time.
    if not install(venv, "installed-storm", "requirements-storm.txt", "--only-binary=:all:"):
        print("Going on without stormpy: the tests that compare with Storm will be skipped.")
