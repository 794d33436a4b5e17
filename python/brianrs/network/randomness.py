"""The seed of each Python thread, and the keys of the random streams that come from it.

A key is a function of the seed, the object's class, and how many objects of that class got a key before.
So names have no effect on the numbers, and neither has an added monitor.
"""

import copy
import itertools
import operator
import os
import sys
import threading
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from brianrs import _core

_MASK = 2**64 - 1

moments = itertools.count(1)
"""Orders the calls of `seed` and the keying of streams, across threads."""


def _mix(state: int, word: int) -> int:
    """Fold a word into 64 bits of state, with the finaliser of SplitMix64."""
    state = ((state ^ word) + 0x9E3779B97F4A7C15) & _MASK
    state = ((state ^ (state >> 30)) * 0xBF58476D1CE4E5B9) & _MASK
    state = ((state ^ (state >> 27)) * 0x94D049BB133111EB) & _MASK
    return state ^ (state >> 31)


def _fold(words: list[int]) -> int:
    state = 0
    for word in words:
        state = _mix(state, word)
    return state


def _entropy() -> int:
    return int.from_bytes(os.urandom(8), "little")


def numpy_generator() -> "np.random.BitGenerator":
    """What NumPy's global random functions draw from."""
    return np.random.get_bit_generator()  # type: ignore[attr-defined]


@dataclass
class Seed:
    """The source of a thread's keys. Streams that were keyed before `moment` get a new key at their next run."""

    root: int
    moment: int = 0
    chosen: bool = False
    counts: dict[str, int] = field(default_factory=dict)
    of_trial: bool = False  # then an object that was pickled under another seed gets a new key too
    promised: dict[object, int] = field(default_factory=dict)  # keys that copies have, and their originals not yet

    def next_key(self, kind: str) -> int:
        count = self.counts.get(kind, 0)
        self.counts[kind] = count + 1
        return _mix(_mix(self.root, zlib.crc32(kind.encode())), count)


class _Seeds(threading.local):
    seed: Seed | None = None


seeds = _Seeds()
on_seed: list[Callable[[], None]] = []


def current_seed() -> Seed:
    """The calling thread's seed."""
    if seeds.seed is None:
        # Scripts that seed only NumPy expect to repeat. Other threads must not all get the same root from it.
        if threading.current_thread() is threading.main_thread() and "numpy.random" in sys.modules:
            seeds.seed = Seed(_fold(copy.deepcopy(numpy_generator()).random_raw(2).tolist()))
        else:
            seeds.seed = Seed(_entropy())
    return seeds.seed


def seed(seed: int | None = None) -> None:
    """Make the random numbers that follow repeatable, NumPy's included. Without a number, make them unforeseeable.

    One seed gives the same results on any number of threads. It holds for the calling Python thread: for
    what that thread builds or runs from now on. NumPy's global generator is shared by all threads.
    """
    seed_thread(seed)
    for notify in on_seed:
        notify()
    words = None if seed is None else _words(seed)
    np.random.seed(words[0] if words and len(words) == 1 else words)


def seed_thread(number: int | None, of_trial: bool = False) -> None:
    """As `seed`, but leaving NumPy's global generator alone."""
    root = _entropy() if number is None else _fold(_words(number))
    seeds.seed = Seed(root, next(moments), chosen=number is not None, of_trial=of_trial)


def _words(seed: int) -> list[int]:
    try:
        number = operator.index(seed)
    except TypeError:
        raise TypeError(f"A seed must be an integer or None, not {seed!r}.") from None
    if number < 0:
        raise ValueError(f"A seed cannot be negative, but is {number}.")
    return [(number >> shift) & 0xFFFFFFFF for shift in range(0, max(number.bit_length(), 1), 32)]


def new_stream() -> _core.Stream:
    """A stream of its own, for draws outside a run: string assignments and `connect`."""
    return _core.Stream(current_seed().next_key(""))


def _part_from_parent() -> None:
    """Children that nobody seeded would otherwise all draw the same noise."""
    if seeds.seed is None or not seeds.seed.chosen:
        seed_thread(None)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_part_from_parent)
