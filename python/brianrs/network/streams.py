"""The keys of the objects' random streams.

Objects that draw get their keys when they first run under a seed, together, in a *batch*. A key is a function of the
seed, the number of the batch, the object's class, and its rank by creation among those of its class in the batch.
So names have no effect on the numbers, and neither has an object that draws nothing or is never run.
"""

from __future__ import annotations

import weakref
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from brianrs import _core
from brianrs.network import numpy_state
from brianrs.network.randomness import Seed, current_seed, leave_mark, mix, moments, notify_runs, seeds

STATES = KEYED, PROMISED, BLANK = "keyed", "promised", "blank"
_BATCH = "batch"


class Keying(NamedTuple):
    """Where an object stands with its key. That holds until a thread with a later seed runs it."""

    born_under: int  # the root of a seed
    birth_rank: int
    state: str = BLANK
    moment: int = 0
    batch: int = 0  # the one that it was promised

    @classmethod
    def new(cls) -> Keying:
        seed = current_seed()
        seed.births += 1
        return cls(seed.root, seed.births - 1)

    def now(self, state: str, batch: int = 0) -> Keying:
        return Keying(self.born_under, self.birth_rank, state, next(moments), batch)


class Owner(Protocol):
    """What this module needs of a `BrianObject`."""

    _stream: _core.Stream
    _keying: Keying
    _identity: Any
    _serial: int
    _active: bool


def drawing(objects: Sequence[Any]) -> list[Any]:
    """Those whose operations draw."""
    return [obj for obj in objects if obj._stream.is_used]


def _standing(obj: Owner, seed: Seed) -> tuple[str, int, int]:
    """The state under a seed, the key or the promised batch, and the draws. Other threads may be asking too."""
    keying = obj._keying
    if keying.moment >= seed.moment and keying.state != BLANK:
        return (KEYED, obj._stream.key, obj._stream.draws) if keying.state == KEYED else (PROMISED, keying.batch, 0)
    if (position := seed.positions.get(weakref.ref(obj._identity))) is not None:  # after `numpy.random.set_state`
        return KEYED, *position
    batch = seed.promised.get(obj._identity)
    return (BLANK, 0, 0) if batch is None else (PROMISED, batch, 0)


def _promise(objects: Sequence[Owner], seed: Seed, neighbours: Sequence[Owner]) -> None:
    """Give those that have no key from this seed a batch."""
    blank = [obj for obj in objects if _standing(obj, seed)[0] == BLANK]
    if not blank:
        return
    first = min(neighbours, key=lambda obj: obj._serial)._keying
    if seed.moment or first.born_under == seed.root:
        batch = seed.next_key(_BATCH)
    else:  # A thread without a seed runs what another has built. That one's seed decides, whichever thread is first.
        batch = Seed(first.born_under + first.birth_rank & 2**64 - 1).next_key(_BATCH)
        if any(obj._identity.has_run for obj in neighbours):
            batch = mix(batch, min(obj._keying.birth_rank for obj in blank))
    seed.promised.update((obj._identity, batch) for obj in blank)
    leave_mark(seed, batch)


def promise_keys(objects: Sequence[Owner]) -> None:
    """Before objects are copied: settle their batch, so that the copies and the originals draw the same."""
    _promise([obj for obj in objects if obj._stream.key or not obj._identity.has_run], current_seed(), objects)


def give_keys(objects: Sequence[Owner], neighbours: Sequence[Owner]) -> None:
    """Before objects draw, in a network with these neighbours: key those that have no key from the present seed."""
    if not objects:
        return
    seed = current_seed()
    due = [obj for obj in objects if obj._keying.state != KEYED or obj._keying.moment < seed.moment]
    _promise(due, seed, neighbours)
    ranks: Counter[int] = Counter()
    for obj in sorted(due, key=lambda obj: (not obj._active, obj._serial)):
        state, key, draws = _standing(obj, seed)
        if state == PROMISED:
            kind = mix(key, type(obj).__name__)
            key = mix(kind, ranks[kind])
            ranks[kind] += 1
        _put(obj, KEYED, key, draws)


def _put(obj: Owner, state: str, key: int, draws: int) -> None:
    obj._keying = obj._keying.now(state, key)
    obj._stream.key, obj._stream.draws = (key, draws) if state == KEYED else (0, 0)


def for_a_copy(obj: Owner) -> tuple[int, tuple[str, int, int]]:
    """What `take_up` needs."""
    promise_keys([obj])
    seed = current_seed()
    return seed.root, _standing(obj, seed)


def take_up(copy: Owner, root: int, standing: tuple[str, int, int]) -> None:
    """A copy goes on as its original would, except in a trial, which has a seed of its own."""
    seed = current_seed()
    _put(copy, *((BLANK, 0, 0) if seed.of_trial and root != seed.root else standing))


def note_draws(objects: Sequence[Owner]) -> None:
    """After objects have drawn. What their Python functions drew from NumPy meanwhile is no new seed."""
    if objects and (seed := seeds.seed) is not None:
        use = 1
        for obj in objects:
            position = seed.positions[weakref.ref(obj._identity)] = obj._stream.key, obj._stream.draws
            use += position[0] ^ position[1]
        leave_mark(seed, use & 2**64 - 1)


def heeding_numpy(function: Callable[[Any], object], owner: Callable[[], Any]) -> Callable[[], None]:
    """A callback of `function(owner())`, in which `numpy.random.seed` holds at once."""
    words = numpy_state.watched_words()

    def call() -> None:
        before = words[0]
        function(owner())
        if words[0] != before:
            notify_runs()

    return call


def record(obj: Owner, seed: Seed) -> dict[str, Any]:
    """An object's stream, for a snapshot."""
    return dict(zip(("state", "key", "draws"), _standing(obj, seed), strict=True))


def restore(obj: Owner, stream: dict[str, Any], seed: Seed) -> None:
    """Take over a checked `record`. One without a state has a key."""
    state = stream.get("state", KEYED)
    _put(obj, state, stream["key"], stream["draws"])
    if state == KEYED:
        seed.positions[weakref.ref(obj._identity)] = stream["key"], stream["draws"]
