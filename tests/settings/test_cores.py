import os

import pytest
from brianrs.settings.cores import usable_cores

UNIFIED = "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw"
OLD = "33 32 0:30 /docker/abc /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct"


@pytest.mark.parametrize(
    ("group", "mount", "files", "cores"),
    [
        ("0::/", UNIFIED, {"cpu.max": "250000 100000"}, 2),
        ("0::/", UNIFIED, {"cpu.max": "10000 100000"}, 1),
        ("0::/", UNIFIED, {"cpu.max": "max 100000"}, 64),
        ("0::/job/step", UNIFIED, {"job/cpu.max": "400000 100000", "other/cpu.max": "100000 100000"}, 4),
        ("2:cpu,cpuacct:/docker/abc", OLD, {"cpu,cpuacct/cpu.cfs_quota_us": "150000"}, 3),
        ("2:cpu,cpuacct:/docker/abc", OLD, {"cpu,cpuacct/cpu.cfs_quota_us": "-1"}, 64),
        ("", "", {}, 64),
    ],
)
def test_a_cpu_quota_limits_the_cores(tmp_path, monkeypatch, group, mount, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    files = files | {"cpu,cpuacct/cpu.cfs_period_us": "50000"}
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (texts | {"proc/self/cgroup": group, "proc/self/mountinfo": mount}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert usable_cores(tmp_path) == cores
