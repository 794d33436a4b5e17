"""The seed of each Python thread, which follows NumPy's global generator.

The engine has a generator of its own, whose numbers do not depend on threads. Its keys come from a `Seed`. When a
script has seeded NumPy, set its state or drawn from it, the next use takes a new `Seed` from NumPy's state. If
that is a state which an earlier use left behind, the seed and its streams go back to where they were then.
"""

import itertools
import logging
import operator
import os
import sys
import threading
import weakref
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from brianrs import _core
from brianrs.network import numpy_state
from brianrs.network.numpy_state import Reading
from brianrs.settings.recorder import recorder

_MASK = 2**64 - 1
_REMEMBERED_STATES = 10_000

logger = logging.getLogger("brianrs")
moments = itertools.count(1)
"""Orders the making of seeds and the keying of streams, across threads."""

Positions: TypeAlias = dict[weakref.ref[Any], tuple[int, int]]


def mix(state: int, word: int | str) -> int:
    """Fold a word into 64 bits of state, with the finaliser of SplitMix64."""
    state = ((state ^ (zlib.crc32(word.encode()) if isinstance(word, str) else word)) + 0x9E3779B97F4A7C15) & _MASK
    state = ((state ^ (state >> 30)) * 0xBF58476D1CE4E5B9) & _MASK
    state = ((state ^ (state >> 27)) * 0x94D049BB133111EB) & _MASK
    return state ^ (state >> 31)


@dataclass
class Seed:
    """The source of a thread's keys. Streams that were keyed before `moment` get a new key at their next run."""

    root: int
    chosen: bool = False  # by the script, which then expects a forked child to go on with it
    counts: dict[str, int] = field(default_factory=dict)
    positions: Positions = field(default_factory=dict)  # each object's key and draws after its last run
    trail: int = 0  # a digest of its uses, from which the marks are made
    moment: int = field(default_factory=moments.__next__)
    of_trial: bool = False  # then an object that was pickled under another seed gets a new key too
    marks_numpy: bool = True
    births: int = 0  # the objects made under it
    promised: weakref.WeakKeyDictionary[Any, int] = field(default_factory=weakref.WeakKeyDictionary)  # their batches

    def next_key(self, kind: str) -> int:
        count = self.counts.get(kind, 0)
        self.counts[kind] = count + 1
        return mix(mix(self.root, kind), count)


class _Left(NamedTuple):
    """What belongs to a mark."""

    position: int
    unmarked_word: int
    seed: tuple[int, bool, dict[str, int], Positions, int]


class _Seeds(threading.local):
    seed: Seed | None = None
    has_warned = False


class _Shared:
    """What all threads know of NumPy's generator."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.salt = 0  # sets apart forked children, whose unseeded generators are all alike
        self.last: Reading | None = None
        self.history: dict[tuple[int, int], _Left] = {}
        self.seeded_threads: weakref.WeakSet[threading.Thread] = weakref.WeakSet()


seeds = _Seeds()
_shared = _Shared()
on_seed: list[Callable[[], None]] = []


def _entropy() -> int:
    return int.from_bytes(os.urandom(8), "little")


def current_seed() -> Seed:
    """The calling thread's seed."""
    if numpy_state.read() != _shared.last:
        with _shared.lock:
            _follow_numpy()
    if seeds.seed is None:
        # A thread that nobody has seeded leaves the keys of other threads as they are.
        seeds.seed = Seed(_entropy(), moment=0)
    return seeds.seed


def _follow_numpy() -> None:
    reading, own = numpy_state.read(), seeds.seed
    if reading == _shared.last:
        return
    if own is not None and own.chosen and not own.of_trial and _has_rivals():
        if not seeds.has_warned:
            seeds.has_warned = True
            logger.warning(
                "NumPy's global generator was used while several threads have called seed(). They share it, so its "
                "numbers do not repeat, and numpy.random.seed has no effect on the models of this thread."
            )
        _shared.last = reading
        return
    left = _shared.history.get(reading[:2])
    if left is not None and left.position == reading.position:
        root, chosen, counts, positions, trail = left.seed
        is_own = own is not None and (own.root, own.trail) == (root, trail)
        seed = own if own and is_own else Seed(root, chosen, dict(counts), dict(positions), trail)
    else:
        chosen = numpy_state.was_seeded()
        seed = Seed(numpy_state.root(unmarked_word()) ^ (0 if chosen else _shared.salt), chosen)
    seed.of_trial = own is not None and own.of_trial
    take_over(seed)


def _has_rivals() -> bool:
    """Whether a change in NumPy's generator may be the work of another thread that simulates."""
    me = threading.current_thread()
    return any(thread is not me and thread.is_alive() for thread in _shared.seeded_threads)


def unmarked_word() -> int:
    """The first word of NumPy's state, as NumPy made it."""
    reading = numpy_state.read()
    left = _shared.history.get(reading[:2])
    return reading.first_word if left is None else left.unmarked_word


def leave_mark(seed: Seed, use: int = 0) -> None:
    """Tie the seed as it is now to NumPy's state. Call it after each use, with a number that tells uses apart."""
    if use:
        seed.trail = mix(seed.trail, use)
    if not seed.marks_numpy:
        return
    seed.positions = {owner: position for owner, position in seed.positions.items() if owner() is not None}
    with _shared.lock:
        history, unmarked = _shared.history, unmarked_word()
        reading = _shared.last = numpy_state.mark(mix(seed.root, seed.trail), may_move=bool(use))
        history.pop(reading[:2], None)
        kept = seed.root, seed.chosen, dict(seed.counts), dict(seed.positions), seed.trail
        history[reading[:2]] = _Left(reading.position, unmarked, kept)
        if len(history) > _REMEMBERED_STATES:
            del history[next(iter(history))]


def take_over(seed: Seed) -> None:
    """Make this the calling thread's seed, whatever has happened to NumPy's generator so far."""
    with _shared.lock:
        seeds.seed = seed
        leave_mark(seed)
        _shared.last = numpy_state.read()


def seed(seed: int | None = None) -> None:
    """Make the random numbers that follow repeatable, NumPy's included. Without a number, make them unforeseeable.

    One seed gives the same results on any number of threads, and the same as `numpy.random.seed`. It holds for the
    calling Python thread: for what that thread builds or runs from now on. NumPy's generator is shared by all threads.
    """
    if (program := recorder.current()) is not None:
        return program.call(_seed_all, seed)
    return _seed_all(seed)


def _seed_all(seed: int | None) -> None:
    words = None if seed is None else _numpy_seed(seed)
    with _shared.lock:
        if words is None:  # as `numpy.random.seed()`, which would however count as a choice
            numpy_state.generator().state = type(numpy_state.generator())().state
        else:
            np.random.seed(words)
        take_over(_seed_from(seed))
        thread = threading.current_thread()
        if seed is not None and thread is not threading.main_thread():
            _shared.seeded_threads.add(thread)
    notify_runs()


def notify_runs() -> None:
    """Let a seed that was set in a callback hold from that moment, not from the next run."""
    for notify in on_seed:
        notify()


def seed_thread(number: int | None, of_trial: bool = False) -> None:
    """As `seed`, but leaving NumPy's global generator alone."""
    own = _seed_from(number)
    own.of_trial, own.marks_numpy = of_trial, not of_trial  # trials that overlap must not look as if they drew
    take_over(own)


def _seed_from(number: int | None) -> Seed:
    return Seed(_entropy()) if number is None else Seed(numpy_state.root_after_seeding(_numpy_seed(number)), True)


def _numpy_seed(seed: int) -> int | list[int]:
    try:
        number = operator.index(seed)
    except TypeError:
        raise TypeError(f"A seed must be an integer or None, not {seed!r}.") from None
    if number < 0:
        raise ValueError(f"A seed cannot be negative, but is {number}.")
    return [(number >> shift) & 0xFFFFFFFF for shift in range(0, number.bit_length(), 32)] if number >> 32 else number


def new_stream() -> _core.Stream:
    """A stream of its own, for draws outside a run: string assignments and `connect`. Take one only to draw."""
    own = current_seed()
    key = own.next_key("")
    leave_mark(own, key)
    return _core.Stream(key)


def key_if_used(stream: _core.Stream) -> None:
    """Give a blank stream its key, if a program that draws from it has been built."""
    if stream.is_used and not stream.key:
        stream.key = new_stream().key


def _part_from_parent() -> None:
    """Children that nobody seeded would otherwise all draw the same noise."""
    _shared.lock = threading.RLock()  # its holder may be a thread that the child does not have
    if "numpy.random" in sys.modules and not current_seed().chosen:
        seeds.seed, _shared.salt = Seed(_entropy()), _entropy()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_part_from_parent)
