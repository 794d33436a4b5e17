"""Watching NumPy's global generator, without changing what it draws.

To see that a script has put the generator back, each use of the engine's random numbers must leave a trace in it.
Drawing would do, but then the numbers of a callback would depend on how a run is cut. The Mersenne Twister has
room for a *mark*: 31 bits of its first word have no effect once that word was drawn, and yet `get_state` and
`set_state` carry them. Any other generator is moved to a new state instead.
"""

import ctypes
import functools
import hashlib
import pickle
from typing import Any, NamedTuple, cast

import numpy as np

WORDS = 624
_MARK_BITS = 2**31 - 1


class Reading(NamedTuple):
    """Enough of the generator's state to tell it from others."""

    first_word: int
    second_word: int
    position: int


def generator() -> "np.random.BitGenerator":
    """What NumPy's global random functions draw from."""
    return cast(Any, np.random).get_bit_generator()  # only newer NumPy declares its type


def was_seeded() -> bool:
    """Whether `numpy.random.seed` has ever been called."""
    return generator().seed_seq is None


@functools.lru_cache(1)
def _memory_of(source: "np.random.BitGenerator") -> memoryview | None:
    """A twister's words and then its position. `get_state` and `set_state` take longer than a short run."""
    if type(source) is not np.random.MT19937:
        return None
    block = (ctypes.c_uint32 * (WORDS + 1)).from_address(source.ctypes.state_address)
    block.owner = source  # type: ignore[attr-defined]
    memory, state = memoryview(block).cast("B").cast("I"), source.state["state"]
    return memory if memory.tolist() == [*state["key"].tolist(), state["pos"]] else None


def watched_words() -> "memoryview | list[int]":
    """A live row whose first entry changes when the generator is seeded or set, and at every 624th word drawn."""
    return _memory_of(generator()) or [0]


def read() -> Reading:
    """Where the generator stands."""
    if (memory := _memory_of(generator())) is None:
        return Reading(_digest(pickle.dumps(generator().state)), 0, 0)
    return Reading(memory[0], memory[1], memory[WORDS])


def root(first_word: int) -> int:
    """64 bits that stand for the whole state, as it would be with this first word in place of a mark."""
    if (memory := _memory_of(generator())) is None:
        return first_word
    words = np.array(memory)
    words[0] = first_word
    return _digest(words.astype("<u4").tobytes())


def root_after_seeding(seed: int | list[int]) -> int:
    """What `root` gives after `numpy.random.seed(seed)`."""
    _, key, position, *_ = np.random.RandomState(seed).get_state()
    return _digest(np.append(key, position).astype("<u4").tobytes())


def mark(bits: int, may_move: bool) -> Reading:
    """Leave a trace. Where that would change what the generator draws, do so only if it `may_move`."""
    source = generator()
    if (memory := _memory_of(source)) is not None and memory[WORDS] > 0:
        memory[0] = memory[0] & ~_MARK_BITS | bits & _MARK_BITS
    elif may_move:
        source.state = type(source)(bits).state
    return read()


def _digest(data: bytes) -> int:
    return int.from_bytes(hashlib.blake2b(data, digest_size=8).digest(), "little")
