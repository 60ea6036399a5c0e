"""The number of threads, on made-up copies of what Linux tells a process."""

import os

import pytest

from chemonotes.simulation.execution import cores

VERSION_1 = {"cpu.cfs_quota_us": "300000", "cpu.cfs_period_us": "100000"}


@pytest.mark.parametrize(
    ("groups", "file_system", "shown", "files", "expected"),
    [
        ("0::/", "cgroup2", "/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", "cgroup2", "/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", "cgroup2", "/", {"cpu.max": "5000 100000"}, 1),
        ("0::/", "cgroup2", "/", {"cpu.max": "max 100000"}, 16),
        ("0::/", "cgroup2", "/", {"cpu.max": "6400000 100000"}, 16),
        ("0::/a/b", "cgroup2", "/", {"a/cpu.max": "4 1", "a/b/cpu.max": "8 1"}, 4),
        ("0::/a", "cgroup2", "/", {"other/cpu.max": "4 1"}, 16),
        ("3:cpu,cpuacct:/box/7", "cgroup", "/box/7", VERSION_1, 3),
        ("3:cpu,cpuacct:/", "cgroup", "/", VERSION_1 | {"cpu.cfs_quota_us": "-1"}, 16),
        ("nonsense", "cgroup2", "/", {"cpu.max": "2 1"}, 16),
    ],
)
@pytest.mark.skipif(os.name != "posix", reason="the made-up list of mounts holds POSIX paths")
def test_the_tightest_limit_wins(
    groups, file_system, shown, files, expected, tmp_path, monkeypatch
):
    mount = f"30 20 0:26 {shown} {tmp_path}/control\\040groups rw - {file_system} none rw"
    texts = {"cgroup": groups, "mountinfo": mount}
    texts |= {f"control groups/{name}": text for name, text in files.items()}
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n", encoding="utf-8")
    monkeypatch.setattr(cores, "_PROCESS", tmp_path)
    monkeypatch.setattr(os, "cpu_count", lambda: 128)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    assert cores.core_count() == expected


def test_a_system_without_either_uses_all_its_cores(tmp_path, monkeypatch):
    monkeypatch.setattr(cores, "_PROCESS", tmp_path / "absent")
    monkeypatch.setattr(os, "cpu_count", lambda: 6)
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    assert cores.core_count() == 6
