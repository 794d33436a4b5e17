"""How many synapses there is room for."""

import os
from pathlib import Path

from brianrs import _core

CHUNK = 1 << 18
"""Synapses are worked on this many at a time, so that temporary arrays stay in the processor's cache."""

_WORTH_CHECKING = 1 << 26  # bytes


def chunks(count: int, start: int = 0) -> list[slice]:
    """Slices that cover `range(start, count)`."""
    return [slice(first, min(first + CHUNK, count)) for first in range(start, count, CHUNK)]


def memory_size() -> float:
    """The bytes that this process could have at most, where the system tells.

    Systems grant more than they have and end the process when it is used, so asking for it is no test.
    """
    try:
        size = float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    except (AttributeError, ValueError, OSError):
        return float("inf")
    try:
        return min(size, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return size


def lack_of_memory(owner: str, count: float, bytes_each: int) -> MemoryError:
    return MemoryError(
        f"{owner} needs {count * bytes_each / 1e9:,.2f} GB for {count:,.0f} synapses of {bytes_each} bytes each, "
        "which is more memory than there is."
    )


def check_room(owner: str, count: float, bytes_each: int) -> None:
    """Refuse a number of synapses that is past the memory or the limit."""
    if count * bytes_each > _WORTH_CHECKING and count * bytes_each > memory_size():
        raise lack_of_memory(owner, count, bytes_each)
    if count > _core.MAX_ELEMENTS:
        raise ValueError(
            f"{owner} would have {count:,.0f} synapses, but the limit for one object is {_core.MAX_ELEMENTS:,}. "
            "Connect parts of the source with an object each."
        )
