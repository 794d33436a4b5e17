"""Values that a model reads from a Python object that can change: an array, an attribute or an item.

The engine has a copy, which is renewed before each run and after each network operation.
"""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from brianrs import _core


class Outside:
    """An object, and the attributes and items that lead from it to a value."""

    def __init__(self, root: Any, steps: tuple[tuple[Callable[[Any, Any], Any], Any], ...] = ()) -> None:
        self._root, self._steps = root, steps

    def then(self, take: Callable[[Any, Any], Any], key: Any) -> "Outside":
        return Outside(self._root, (*self._steps, (take, key)))

    def get(self) -> Any:
        value = self._root
        for take, key in self._steps:
            value = take(value, key)
        return value


class Copy:
    """The engine's copy of an outside value."""

    def __init__(self, get: Callable[[], Any], during_runs: bool = True) -> None:
        self._get, self.during_runs = get, during_runs
        self.array = _core.Array(np.float64, int(np.size(get())))
        self.renew()

    def renew(self) -> None:
        value = self._get()
        if isinstance(value, float):
            self.array.fill(value)
        else:
            self.array.view()[:] = np.ravel(value)


class _Running(threading.local):
    def __init__(self) -> None:
        self.copies: list[Copy] = []


running = _Running()
"""The copies that the calling thread's run reads."""


def renew_copies() -> None:
    for copy in running.copies:
        copy.renew()
