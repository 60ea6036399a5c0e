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
    # A move asks only for the folder's permission. The mode counts too, since root has all access.
    is_writable = target.is_file() and os.access(target, os.W_OK) and target.stat().st_mode & 0o222
    if target.exists() and not is_writable:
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
