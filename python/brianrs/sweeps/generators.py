"""Keeps trials repeatable when they draw from `numpy.random` or `random`, which all threads share.

A trial that starts alone seeds both. Trials may overlap for as long as none draws from them. If one does,
the values of those that overlapped are dropped, and that sweep's trials take turns in this process.
"""

import logging
import pickle
import random
import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

logger = logging.getLogger("brianrs")
T = TypeVar("T")


def _states() -> tuple[Any, Any]:
    return np.random.get_state(legacy=False), random.getstate()


def _summary() -> bytes:
    return pickle.dumps(_states())


class SharedGenerators:
    """The gate that each trial of this process passes."""

    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.running = 0
        self.started = 0  # since `running` was last 0
        self.exclusive = False
        self.outside: tuple[Any, Any] = (None, None)
        self.untouched = b""
        self.taking_turns: set[str] = set()

    def call(self, function: Callable[[], T], seed: int, sweep: str) -> T:
        """What `function` returns when the shared generators start from `seed` and nobody else draws."""
        while True:
            self._enter(seed, sweep)
            try:
                value = function()
            finally:
                undisturbed = self._leave(sweep)
            if undisturbed:
                return value

    def _enter(self, seed: int, sweep: str) -> None:
        with self.changed:
            self.changed.wait_for(lambda: not self.running or not (self.exclusive or sweep in self.taking_turns))
            if not self.running:
                self.outside = _states()
                np.random.seed([seed & 0xFFFFFFFF, seed >> 32] if seed >> 32 else seed)  # as `seed` does
                random.seed(seed)
                self.untouched = _summary()
                self.exclusive = sweep in self.taking_turns
                self.started = 0
            self.running += 1
            self.started += 1

    def _leave(self, sweep: str) -> bool:
        with self.changed:
            undisturbed = self.started == 1 or _summary() == self.untouched
            if not undisturbed and sweep not in self.taking_turns:
                self.taking_turns.add(sweep)
                logger.warning(
                    "The trials use numpy.random, random or seed(), which threads share, so they now take turns "
                    "and those under way start again. To run them side by side, draw in model text, as in "
                    "group.v = 'rand()', or pass a process pool as executor=."
                )
            self.running -= 1
            if not self.running:
                np.random.set_state(self.outside[0])
                random.setstate(self.outside[1])
                self.changed.notify_all()
            return undisturbed
