"""Values that a model reads from a Python object that can change: an array, an attribute or an item.

The engine has a copy, which is renewed before each run and whenever the script's own code has had a turn. What the
simulation itself changes is not copied, but read by Python in each step.
"""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from brianrs import _core
from brianrs.connections import ConnectionMatrix, ConstructionMatrix
from brianrs.network.base import BrianObject
from brianrs.network.clocks import BaseClock
from brianrs.network.per_thread import behind
from brianrs.network.randomness import on_seed


class ScriptValue:
    """An object, and the attributes and items that lead from it to a value."""

    def __init__(self, root: object, steps: tuple[tuple[Callable[[Any, Any], Any], Any], ...] = ()) -> None:
        self._root, self._steps = root, steps

    def then(self, take: Callable[[Any, Any], Any], key: object) -> "ScriptValue":
        return ScriptValue(self._root, (*self._steps, (take, key)))

    def get(self) -> Any:
        value = self._root
        for take, key in self._steps:
            value = take(value, key)
        return value

    def is_simulated(self) -> bool:
        """Whether a run can change the value by itself, as it does `P.v`, `clock.t` and `monitor.nspikes`."""
        way = [ScriptValue(self._root, self._steps[:count]).get() for count in range(len(self._steps) + 1)]
        for owner, (_, key) in zip(way, self._steps, strict=False):
            # What a script has put on a group, and the length of a step, change only in Python.
            if isinstance(owner, BrianObject | BaseClock) and str(key) not in ("dt", "N", *vars(behind(owner))):
                return True
        return any(map(_is_in_the_engine, way))


def _is_in_the_engine(value: object) -> bool:
    if isinstance(value, ConnectionMatrix | ConstructionMatrix):
        return True
    while isinstance(value, np.ndarray):
        value = value.base
    return type(value).__module__ == _core.__name__


class Copy:
    """The engine's copy of an outside value."""

    def __init__(self, get: Callable[[], Any], during_runs: bool = True) -> None:
        self._get, self.during_runs = get, during_runs
        self.array = _core.Array(np.float64, int(np.size(get())))
        self.renew()

    def renew(self) -> None:
        value = self._get()
        if isinstance(value, float | int):
            self.array.fill(value)
        else:
            self.array.view()[:] = np.ravel(value)


class _Running(threading.local):
    def __init__(self) -> None:
        self.copies: list[Copy] = []
        """What the run's models read."""
        self.mirrors: list[Callable[[], object]] = []
        """These update the lists and arrays of monitors that the script holds."""
        self.reseeded: list[Callable[[], object]] = []
        """These follow a seed that is set during the run."""
        self.operation: BrianObject | None = None
        """The network operation that was called last."""
        self.is_outdated = False
        """Whether some object needs new operations after this step."""


running = _Running()
"""Of the calling thread's run."""


def _follow_seed() -> None:
    for follow in running.reseeded:
        follow()


on_seed.append(_follow_seed)  # after the core has given new keys


def renew_copies() -> None:
    for copy in running.copies:
        copy.renew()
