"""Writing a file so that no crash leaves half of it."""

import os
import secrets
import shutil
from pathlib import Path


def write_atomically(path: Path, data: bytes) -> None:
    """After any crash, `path` holds either all of `data` or what it held before.

    The data go to a hidden draft, which then takes the file's place. As with a plain write, a
    symbolic link is followed, an existing file keeps its mode, and a write-protected one is
    refused.
    """
    target = Path(os.path.realpath(path))
    # A move asks only for the folder's permission, so the file's own is ours to check.
    if target.exists() and not _is_writable_file(target):
        raise PermissionError(f"{path} is write-protected, or no file")
    draft = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:  # name the caller's path, not the draft
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def _is_writable_file(path: Path) -> bool:
    """The mode counts too, since root has access to every file."""
    return path.is_file() and os.access(path, os.W_OK) and bool(path.stat().st_mode & 0o222)
