"""Which synapses exist, and the arrays that grow and shrink with them."""

import contextlib
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.groups.group import Group
from brianrs.network import scopes
from brianrs.network.interface import description_of
from brianrs.network.reports import Wait
from brianrs.settings.devices import default_threads
from brianrs.synapses.delays import DelayLine
from brianrs.synapses.limits import CHUNK, Room, chunks, lack_of_memory
from brianrs.synapses.repeats import number_repeats

Renumber: TypeAlias = Callable[[NDArray[Any]], NDArray[Any]]


class End:
    """The presynaptic or the postsynaptic side: a group, and each synapse's index in it."""

    def __init__(self, group: Group) -> None:
        self.group = group
        self.indices = _core.Array(np.int32)
        self._degrees = _core.Array(np.int32)
        self._is_counted = False

    def degrees(self) -> _core.Array:
        """The number of synapses at each element of the group. They are counted when first needed."""
        size = len(self.group)
        if not self._is_counted or len(self._degrees) != size:
            counts, indices = np.zeros(size, np.int64), self.indices.view(False)
            step = max(CHUNK, size)
            for start in range(0, len(indices), step):
                counts += np.bincount(indices[start : start + step], minlength=size)[:size]
            self._degrees.assign(counts)
            self._is_counted = True
        return self._degrees

    def forget_degrees(self) -> None:
        self._is_counted = False


class Followers(scopes.LivingObjects):
    """The objects that hold indices of some synapses. A copy starts empty: copied followers add themselves."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Followers, ()


class Wiring:
    """What a `Synapses` object shares with its pathways."""

    def __init__(self, description: str, source: Group, target: Group) -> None:
        self.description = description
        self.pre, self.post = End(source), End(target)
        self.columns: list[_core.Array] = []
        """The model's variables that have a value for each synapse."""
        self.repeats: _core.Array | None = None
        """The column of the multisynaptic index."""
        self.lines: dict[str, DelayLine] = {}
        self.followers = Followers()
        self.was_connected = False
        self.numbering = 0
        """Changes whenever an index may come to mean another synapse."""

    def __len__(self) -> int:
        return len(self.pre.indices)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.pre.group), len(self.post.group)

    def _arrays(self) -> list[_core.Array]:
        delays = [line.seconds for line in self.lines.values() if line.has_one_each]
        return [self.pre.indices, self.post.indices, *self.columns, *delays]

    @property
    def bytes_each(self) -> int:
        return sum(array.dtype.itemsize for array in self._arrays())

    def check_ends(self) -> None:
        """Refuse synapses onto synapses that a snapshot has taken away."""
        for end in (self.pre, self.post):
            if hasattr(end.group, "_wiring") and end.indices.view(False).max(initial=-1) >= len(end.group):
                raise IndexError(
                    f"{self.description} refers to synapses that {description_of(end.group)} does not have."
                )

    def note_change(self, renumbered: bool) -> None:
        self.pre.forget_degrees()
        self.post.forget_degrees()
        self.numbering += renumbered

    def erase(self) -> None:
        for line in self.lines.values():
            line.forget_spikes()
        for array in self._arrays():
            array.resize(0)
        self.note_change(renumbered=True)

    @contextlib.contextmanager
    def growing(self) -> Iterator["Growth"]:
        """Add synapses within this context: all of them, or after an exception none."""
        before = len(self)
        wait = Wait("Connecting")
        growth = Growth(self, wait)
        try:
            with wait:
                yield growth
            self._complete(before)
        except BaseException as error:
            needed = max(len(self), growth.wanted)
            for array in self._arrays():
                array.resize(before)
            if isinstance(error, MemoryError):
                raise lack_of_memory(self.description, needed, self.bytes_each) from None
            raise
        self.was_connected = True
        self.note_change(renumbered=False)

    def _complete(self, before: int) -> None:
        if len(self) == before:
            return
        for line in self.lines.values():
            if not (line.is_shared or line.has_one_each) and line.seconds.get(0):  # new synapses start without a delay
                line.give_one_each()
                line.seconds.view()[before:] = 0
        for array in self._arrays():
            array.resize(len(self))
        if self.repeats is not None:
            number_repeats(self.pre.indices.view(False), self.post.indices.view(False), self.repeats.view(), before)

    def _check_room_to_move(self, count: int) -> None:
        """Fail before the first array is cut: half way, the values would belong to other synapses."""
        spikes = max((len(line.queue.pending()[0]) for line in self.lines.values()), default=0)
        # Old arrays may live on in views. Renumbering takes an index for each synapse, and temporaries for each spike.
        needed = count * self.bytes_each + 4 * len(self) + 64 * spikes + 16 * min(len(self), CHUNK)
        try:
            np.empty(needed, np.uint8)  # never touched, so it takes only addresses
        except MemoryError:
            raise MemoryError(
                f"{self.description} needs {needed / 1e6:,.1f} MB more to remove synapses, and so much memory is not "
                "free. None was removed."
            ) from None

    def keep_only(self, keep: NDArray[np.bool_]) -> Renumber:
        """Remove the other synapses. Returns the function from old indices to new ones, or to -1."""
        kept_up_to = cache(lambda: np.cumsum(keep, dtype=np.int32))

        def renumber(indices: NDArray[Any]) -> NDArray[Any]:
            exists = (indices >= 0) & (indices < len(keep))
            places = np.where(exists, indices, 0)
            return np.where(exists & keep[places], kept_up_to()[places] - 1, -1)

        count = int(np.count_nonzero(keep))
        self._check_room_to_move(count)
        for line in self.lines.values():
            line.renumber(renumber)
        for array in self._arrays():
            old = array.view(False)
            array.resize(count)
            new, filled = array.view(), 0
            for part in chunks(len(old)):
                values = old[part][keep[part]]
                new[filled : filled + len(values)] = values
                filled += len(values)
        self.note_change(renumbered=True)
        return renumber


class Growth:
    """Appends synapses, and asks for memory in few and large steps."""

    def __init__(self, wiring: Wiring, wait: Wait) -> None:
        self._wiring, self._wait = wiring, wait
        self._first = self._reserved = len(wiring)
        self._allowed = Room(wiring.description, len(wiring), wiring.bytes_each)
        self.wanted = 0.0
        """The most synapses that were known to be needed."""

    def _need(self, total: float) -> None:
        self.wanted = max(self.wanted, total)
        self._allowed.check(total)

    def _reserve(self, total: float) -> None:
        room = int(min(total, _core.MAX_ELEMENTS))
        # Exact room for each of many small additions would copy everything each time.
        if room > self._reserved and room - self._first > max(CHUNK, self._first // 2):
            self._wiring.pre.indices.reserve(room)
            self._wiring.post.indices.reserve(room)
            self._reserved = room

    def expect(self, count: float) -> None:
        """Make room for about `count` more synapses, or refuse them at once."""
        self._need(len(self._wiring) + count)
        if len(self._wiring) + count > self._reserved:
            self._reserve(len(self._wiring) + count + 6 * count**0.5)

    def make_room(self, total: float, progress: float) -> float:
        """Prepare for `total` synapses in all, or refuse them. Returns the total up to which no new call is needed.

        `progress` is the share of all pairs that have then been seen.
        """
        self._need(total)
        self._wait.update(progress)
        if total > self._reserved:
            with contextlib.suppress(MemoryError):  # a guess may be far too high
                self._reserve(min(self._first + 1.05 * (total - self._first) / progress, 256 * total))
        return min(self._reserved, total + 8 * CHUNK)

    def add(self, sources: NDArray[Any], targets: NDArray[Any], copies: Any = 1, progress: float = 1.0) -> None:
        """Append `copies` synapses for each pair. `progress` is the share of all pairs that have then been seen."""
        is_uniform = isinstance(copies, int)
        count = len(sources) * copies if is_uniform else copies.sum(dtype=np.float64)
        self.make_room(len(self._wiring) + count, progress)
        if is_uniform and copies == 1:
            threads = default_threads() if count > CHUNK else 1
            self._wiring.pre.indices.extend(sources, threads)
            self._wiring.post.indices.extend(targets, threads)
        elif count:
            pieces = min(int(count) // CHUNK + 1, len(sources))
            counts = np.broadcast_to(copies, len(sources))
            for end, indices in ((self._wiring.pre, sources), (self._wiring.post, targets)):
                for part, times in zip(np.array_split(indices, pieces), np.array_split(counts, pieces), strict=True):
                    end.indices.extend(np.repeat(part, times))
