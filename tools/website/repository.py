"""What is known of the copy that the book is built from: its commit, its files and its address."""

import os
import re
import subprocess
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from sphinx.errors import ConfigError

from chemonotes import __version__

# Without git, only these count as the project's, so that a stray file beside them is not published.
_TOP_LEVEL = """
    .binder .ci .gitattributes .github .gitignore CHANGELOG.md CITATION.cff CONTRIBUTING.md LICENSE
    Makefile
    README.md _config.yml _toc.yml benchmarks book chemonotes conftest.py deno.json pyproject.toml
    requirements*.txt tests tools
"""
_NOT_SOURCE = ".*", "__pycache__", "_build", "*.egg-info"


def _git(folder: Path, *arguments: str) -> str:
    command = ["git", "-C", str(folder), *arguments]
    return subprocess.check_output(command, encoding="utf-8", stderr=subprocess.DEVNULL).strip()


def commit_of(folder: Path) -> str | None:
    """None without git, and for a copy that only lies inside another repository."""
    try:
        _git(folder, "ls-files", "--error-unmatch", "_toc.yml")
        return _git(folder, "rev-parse", "HEAD")
    except (OSError, subprocess.CalledProcessError):
        return None


def edition(folder: Path) -> str:
    """The version and the commit of the copy in `folder`, for citing a page."""
    version = f"chemonotes {__version__}"
    if not (commit := commit_of(folder)):
        return f"{version}, commit unknown"
    # A build draws the front page's pictures anew, and their bytes depend on the machine.
    changed = _git(folder, "diff", "--name-only", "HEAD", "--", ".", ":!book/_static/crossing.*")
    return f"{version}, commit {commit[:10]}" + (", with uncommitted changes" if changed else "")


def files_of(folder: Path) -> list[Path]:
    """The files that git tracks, or else the sources in the project's own folders."""
    if commit_of(folder):
        paths = [folder / name for name in _git(folder, "ls-files", "-z").split("\0")]
    else:
        tops = [path for pattern in _TOP_LEVEL.split() for path in folder.glob(pattern)]
        paths = tops + [path for top in tops for path in top.rglob("*") if _is_source(path, top)]
    return sorted(path for path in paths if path.is_file() and not path.is_symlink())


def _is_source(path: Path, top: Path) -> bool:
    parts = path.relative_to(top).parts
    return not any(fnmatch(part, pattern) for part in parts for pattern in _NOT_SOURCE)


def buttons(folder: Path) -> dict[str, Any]:
    """The theme's options for the repository, Binder and Colab, if BOOK_REPOSITORY is set."""
    address = os.environ.get("BOOK_REPOSITORY", "").removesuffix("/").removesuffix(".git")
    if not address:
        return {"repository_url": ""}  # the default is the address of Jupyter Book itself
    if not re.fullmatch(r"https://github\.com/[\w.-]+/[\w.-]+", address):
        raise ConfigError(f"BOOK_REPOSITORY must be https://github.com/OWNER/NAME, not {address}")
    return {
        "repository_url": address,
        "repository_branch": commit_of(folder) or "main",
        "use_repository_button": True,
        "launch_buttons": {
            "binderhub_url": "https://mybinder.org",
            "colab_url": "https://colab.research.google.com",
            "notebook_interface": "jupyterlab",
        },
    }
