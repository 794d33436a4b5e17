"""A fresh simulator for a while, within the calling thread."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from brianrs.network import clocks, names, randomness
from brianrs.network.scopes import scopes


@contextmanager
def isolated(seed: int | None = None, dt: float | None = None) -> Iterator[None]:
    """Give the calling thread a new scope, magic network, `defaultclock`, seed and numbering of automatic names.

    `dt` is in seconds, by default the present one. NumPy's global generator is left alone.
    Afterwards the thread has all that it had before.
    """
    parts: list[threading.local] = [scopes, names.taken, clocks.defaults, randomness.seeds]
    outer_dt = clocks.default_clock().dt_
    saved = [dict(vars(part)) for part in parts]
    try:
        for part in parts:
            vars(part).clear()
            part.__init__()  # type: ignore[misc]
        clocks.defaults.clock = clocks.Clock(clocks.as_time(outer_dt if dt is None else dt), name="defaultclock")
        randomness.seed_thread(seed)
        yield
    finally:
        for part, contents in zip(parts, saved, strict=True):
            vars(part).clear()
            vars(part).update(contents)
