"""How many synapses there is room for."""

from brianrs import _core
from brianrs.settings.resources import free_memory

CHUNK = 1 << 18
"""Synapses are worked on this many at a time, so that temporary arrays stay in the processor's cache."""

_WORTH_CHECKING = 1 << 26  # bytes


def chunks(count: int, start: int = 0, size: int = CHUNK) -> list[slice]:
    """Slices that cover `range(start, count)`."""
    return [slice(first, min(first + size, count)) for first in range(start, count, size)]


def lack_of_memory(owner: str, count: float, bytes_each: int) -> MemoryError:
    return MemoryError(
        f"{owner} needs at least {count * bytes_each / 1e9:,.2f} GB for {count:,.0f} synapses of {bytes_each} bytes "
        "each, and so much memory is not free."
    )


class Room:
    """How far an object that has `present` synapses may grow."""

    def __init__(self, owner: str, present: int, bytes_each: int) -> None:
        self._owner, self._present, self._bytes_each = owner, present, bytes_each
        self._free: float | None = None

    def check(self, count: float) -> None:
        """Refuse a number of synapses that is past the memory or the limit."""
        added = (count - self._present) * self._bytes_each
        if added > _WORTH_CHECKING:
            self._free = free_memory() if self._free is None else self._free
            if added > self._free:
                raise lack_of_memory(self._owner, count, self._bytes_each)
        if count > _core.MAX_ELEMENTS:
            raise ValueError(
                f"{self._owner} would have {count:,.0f} synapses, but the limit for one object is "
                f"{_core.MAX_ELEMENTS:,}. Connect parts of the source with an object each."
            )
