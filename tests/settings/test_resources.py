import os

import pytest
from brianrs.settings.resources import free_memory, usable_cores

UNIFIED = "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw"
OLD = "33 32 0:30 /docker/abc /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct"
OLD_MEMORY = "34 32 0:31 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory"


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
    assert usable_cores(system(tmp_path, group, mount, files)) == cores


@pytest.mark.parametrize(
    ("group", "mount", "files", "free"),
    [
        ("0::/", UNIFIED, {"memory.max": "max"}, 10240),
        ("0::/job/task", UNIFIED, {"job/memory.max": "900", "job/memory.stat": "anon 200\nfile 600"}, 700),
        ("4:memory:/job/task", OLD_MEMORY, {"memory/job/memory.limit_in_bytes": "800"}, 800),
    ],
)
def test_the_limit_of_a_job_bounds_the_free_memory(tmp_path, group, mount, files, free):
    assert free_memory(system(tmp_path, group, mount, files)) == free


def system(folder, group, mount, files):
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    texts["proc/meminfo"] = "MemAvailable:  10 kB\nSwapFree:  0 kB"
    for name, text in (texts | {"proc/self/cgroup": group, "proc/self/mountinfo": mount}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text + "\n")
    return folder
