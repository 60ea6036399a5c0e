"""Writing a file so that no crash leaves half of it."""

import errno
import os
import secrets
import stat
import time
from contextlib import suppress
from pathlib import Path

_NEW_FILE_MODE = 0o666  # as for `open`; the system takes the umask away from it
_DRAFT_STEM = 40  # characters of the name that a draft repeats, so that its own is never too long
_ANY_WRITE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH

# Windows cannot move a file while another program, such as a virus scanner, has it open.
_OPEN_FILES_ARE_LOCKED = os.name == "nt"
_RETRY_SECONDS = (0.01, 0.03, 0.1, 0.3, 1.0)


def write_atomically(path: Path, data: bytes) -> None:
    """After any crash, `path` holds either all of `data` or what it held before.

    The data go to a hidden draft, which then takes the file's place. As with a plain write, a
    symbolic link is followed, an existing file keeps its mode, and a new one gets the umask's.
    A write-protected file is refused.
    """
    try:
        _replace(Path(os.path.realpath(path)), data)
    except OSError as error:  # name the caller's path, not the draft
        raise OSError(error.errno, error.strerror, str(path)) from None


def _replace(target: Path, data: bytes) -> None:
    old = _existing_file(target)
    draft = target.with_name(f".{target.name[:_DRAFT_STEM]}.{secrets.token_hex(4)}.partial")
    try:
        _write_draft(draft, data, old)
        _move(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _move(draft: Path, target: Path) -> None:
    if _OPEN_FILES_ARE_LOCKED:
        for pause in _RETRY_SECONDS:
            with suppress(PermissionError):
                os.replace(draft, target)
                return
            time.sleep(pause)
    os.replace(draft, target)


def _existing_file(target: Path) -> os.stat_result | None:
    """The status of the file to replace, if there is one. Raises if it must not be replaced."""
    try:
        status = target.stat()
    except FileNotFoundError:
        return None
    if stat.S_ISDIR(status.st_mode):
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
    if not stat.S_ISREG(status.st_mode):  # a device or a pipe, perhaps behind a link
        raise OSError(errno.EINVAL, "Not a regular file")
    # A move asks only for the folder's permission, so the file's own is ours to check.
    if not (status.st_mode & _ANY_WRITE and os.access(target, os.W_OK)):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    return status


def _write_draft(draft: Path, data: bytes, old: os.stat_result | None) -> None:
    mode = _NEW_FILE_MODE if old is None else stat.S_IMODE(old.st_mode)

    def create(name: str, flags: int) -> int:
        return os.open(name, flags, mode)  # a private file's draft is private from the start

    with open(draft, "xb", opener=create) as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    if old is not None:
        _inherit_access(draft, old)


def _inherit_access(draft: Path, old: os.stat_result) -> None:
    """Give the draft the old file's group, owner and mode, as far as the system lets us."""
    unchanged = -1
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(draft, unchanged, old.st_gid)
            os.chown(draft, old.st_uid, unchanged)
    with suppress(OSError):  # some file systems have no modes
        draft.chmod(stat.S_IMODE(old.st_mode))
