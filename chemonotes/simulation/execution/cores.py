"""How many cores this process can keep busy.

`joblib.cpu_count` reads only the quota of the outermost control group that it sees. So it misses
one on a group further in, as `systemd-run -p CPUQuota=200%` sets, and counts all of the host.
"""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")  # where Linux lists the process's control groups and mounts


def core_count() -> int:
    """The cores that this process may use, by its affinity and by any CPU quota.

    A container sees all cores of its host, and is held to its share by the quota of a control
    group. A quota of 1.5 cores counts as 2, since one thread could not use it up.
    """
    return min([_allowed_cores(), *map(math.ceil, _quotas())])


def _allowed_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _quotas() -> Iterator[float]:
    """Every quota that binds this process, in cores."""
    for folder in _group_folders():
        quota = _quota(folder)
        if quota is not None:
            yield quota


def _group_folders() -> Iterator[Path]:
    """The folders of the process's control group and of all groups around it."""
    groups = _own_groups()
    for file_system, shown_group, mount_point in _mounts():
        if file_system not in groups:
            continue
        # A mount shows one group and all inside it. In a container, that is the container's own.
        own = groups[file_system]
        if not own.is_relative_to(shown_group) or ".." in own.parts:
            continue
        inner = own.relative_to(shown_group)
        for group in [inner, *inner.parents]:
            yield mount_point / group


def _own_groups() -> dict[str, PurePosixPath]:
    """The process's group for CPU time, in version 1 ("cgroup") and version 2 ("cgroup2")."""
    groups = {}
    for line in _read(_PROCESS / "cgroup").splitlines():
        match line.split(":", maxsplit=2):
            case ["0", "", group]:
                groups["cgroup2"] = PurePosixPath(group)
            case [_, controllers, group] if "cpu" in controllers.split(","):
                groups["cgroup"] = PurePosixPath(group)
    return groups


def _mounts() -> Iterator[tuple[str, str, Path]]:
    """For each mount: its type of file system, the part of it that is shown, and where."""
    for line in _read(_PROCESS / "mountinfo").splitlines():
        about_mount, _, about_file_system = line.partition(" - ")
        match about_mount.split(" "), about_file_system.split(" "):
            case [_, _, _, shown, mount_point, *_], [file_system, *_]:
                yield file_system, _unescaped(shown), Path(_unescaped(mount_point))


def _unescaped(field: str) -> str:
    """The list of mounts writes a space or a backslash as a backslash and three octal digits."""
    return re.sub(r"\\([0-7]{3})", lambda digits: chr(int(digits[1], 8)), field)


def _quota(folder: Path) -> float | None:
    """A group's CPU time divided by the period in which it may use it, or None for no limit."""
    version_2 = _read(folder / "cpu.max")
    version_1 = _read(folder / "cpu.cfs_quota_us") + " " + _read(folder / "cpu.cfs_period_us")
    try:
        time, period = map(int, (version_2 or version_1).split())
    except ValueError:  # no such files, or version 2's "max"
        return None
    if time <= 0 or period <= 0:  # version 1 writes −1
        return None
    return time / period


def _read(path: Path) -> str:
    """A file's text, or none where the system lacks or hides it."""
    try:
        return path.read_text("utf-8", errors="surrogateescape")
    except OSError:
        return ""
