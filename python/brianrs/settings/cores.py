"""How many cores this process may keep busy."""

import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def usable_cores(root: str | os.PathLike[str] = "/") -> int:
    """The cores that the process may run on, or fewer under a CPU quota, as in `docker run --cpus`."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _control_groups(Path(root)):
        quota = _text(group / "cpu.max") or _text(group / "cpu.cfs_quota_us") + _text(group / "cpu.cfs_period_us")
        match quota.split():
            case [allowed, period] if allowed.isdecimal() and period.isdecimal() and int(period):
                cores = min(cores, max(int(allowed) // int(period), 1))
    return cores


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes()) + "\n"
    except OSError:
        return ""


def _control_groups(root: Path) -> Iterator[Path]:
    """The folders of the process's Linux control group and of those above it. Any of them may set a quota."""
    own = {}  # by the type of its file system
    for line in _text(root / "proc/self/cgroup").split("\n"):
        match line.split(":", 2):
            case [_, "", group]:
                own["cgroup2"] = PurePosixPath(group)
            case [_, controllers, group] if "cpu" in controllers.split(","):
                own["cgroup"] = PurePosixPath(group)
    for line in _text(root / "proc/self/mountinfo").split("\n"):
        match line.split(" "):
            case [_, _, _, top, folder, *_, kind, _, options] if kind in own and own[kind].is_relative_to(top):
                if kind == "cgroup2" or "cpu" in options.split(","):
                    below = own[kind].relative_to(top)
                    yield from (root / folder.lstrip("/") / group for group in (below, *below.parents))
