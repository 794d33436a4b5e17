"""How many cores this process may keep busy, and how much memory it can still get."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def usable_cores(root: str | os.PathLike[str] = "/") -> int:
    """The cores that the process may run on, or fewer under a CPU quota, as in `docker run --cpus`."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _control_groups(Path(root), "cpu"):
        quota = _text(group / "cpu.max") or _text(group / "cpu.cfs_quota_us") + _text(group / "cpu.cfs_period_us")
        match quota.split():
            case [allowed, period] if allowed.isdecimal() and period.isdecimal() and int(period):
                cores = min(cores, max(int(allowed) // int(period), 1))
    return cores


def free_memory(root: str | os.PathLike[str] = "/") -> float:
    """The bytes that this process could still get, as far as the system tells.

    Systems grant more than they have and end the process when it is used, so asking for it is no test.
    """
    bounds = [float("inf")]
    sizes = re.findall(r"(?:MemAvailable|SwapFree): *(\d+) kB", _text(Path(root, "proc/meminfo")))
    if len(sizes) == 2:
        bounds.append(1024 * sum(map(int, sizes)))
    else:
        with contextlib.suppress(AttributeError, ValueError, OSError):
            bounds.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for group in _control_groups(Path(root), "memory"):
        limit = (_text(group / "memory.max") or _text(group / "memory.limit_in_bytes")).strip()
        if limit.isdecimal():
            # Cached files count as used too, but the system gives their pages back.
            used = re.search(r"^(?:anon|total_rss) (\d+)$", _text(group / "memory.stat"), re.MULTILINE)
            bounds.append(max(int(limit) - (int(used[1]) if used else 0), 0))
    return min(bounds)


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes()) + "\n"
    except OSError:
        return ""


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of the process's Linux control group and of those above it. Any of them may set a limit."""
    own = {}  # by the type of its file system
    for line in _text(root / "proc/self/cgroup").split("\n"):
        match line.split(":", 2):
            case [_, "", group]:
                own["cgroup2"] = PurePosixPath(group)
            case [_, controllers, group] if controller in controllers.split(","):
                own["cgroup"] = PurePosixPath(group)
    for line in _text(root / "proc/self/mountinfo").split("\n"):
        match line.split(" "):
            case [_, _, _, top, folder, *_, kind, _, options] if kind in own and own[kind].is_relative_to(top):
                if kind == "cgroup2" or controller in options.split(","):
                    below = own[kind].relative_to(top)
                    yield from (root / folder.lstrip("/") / group for group in (below, *below.parents))
