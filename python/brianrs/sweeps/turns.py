"""Makes the trials of a process take turns once they are seen to share something.

Threads share `numpy.random`, `random` and the script's variables. A trial that starts alone seeds both generators.
Trials may overlap for as long as none draws from them or changes a variable. If one does, the values of those that
overlapped are dropped, and that sweep's trials run one after another.
"""

import logging
import os
import pickle
import random
import threading
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from brianrs.sweeps.attempt import POLL_PERIOD, Attempt, Cancelled, Outcome
from brianrs.sweeps.watch import Watch

logger = logging.getLogger("brianrs")

# The first trials of a sweep start one by one, each when the last has set its model up or had this many seconds.
# Otherwise a trial that sets a variable back to its first value could hide the change that another has just made.
_HEAD_START = 0.1
_WITH_HEAD_START = 8


def _states() -> tuple[Any, Any]:
    return np.random.get_state(legacy=False), random.getstate()


def _summary() -> bytes:
    return pickle.dumps(_states())


class Company:
    """The trials of one sweep in this process. Without a `watch`, they are known to come one at a time."""

    def __init__(self, watch: Watch | None) -> None:
        self.watch = watch
        self.takes_turns = watch is None
        self.started = 0
        self.waiting: list[int] = []


class _Gate:
    """What each trial of this process passes."""

    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.running: dict[Attempt, Company] = {}
        self.overlap = False  # since `running` was last empty
        self.head_start_ends = 0.0
        self.outside: tuple[Any, Any] = (None, None)
        self.untouched = b""

    def call(
        self, company: Company, place: int, seed: int, trial: Callable[[], Any], is_cancelled: Callable[[], bool]
    ) -> Outcome:
        """The outcome of `trial` when the shared generators start from `seed` and no other trial interferes."""
        while True:
            attempt = Attempt(trial, lambda each, objects: self._look(company, each, objects))
            self._enter(attempt, company, place, seed, is_cancelled)
            try:
                outcome = attempt.outcome(is_cancelled)
            finally:
                self._leave(attempt, company)
            if not attempt.is_abandoned:
                return outcome

    def _enter(self, attempt: Attempt, company: Company, place: int, seed: int, cancelled: Callable[[], bool]) -> None:
        with self.changed:
            company.waiting.append(place)
            try:
                while not cancelled() and not self._admits(company, place):
                    self.changed.wait(POLL_PERIOD)
            finally:
                company.waiting.remove(place)
                self.changed.notify_all()
            if cancelled():
                raise Cancelled
            self.overlap = bool(self.running)
            if not self.running:
                self.outside = _states()
                np.random.seed([seed & 0xFFFFFFFF, seed >> 32] if seed >> 32 else seed)  # as `seed` does
                random.seed(seed)
                self.untouched = _summary()
            self.running[attempt] = company
            company.started += 1
            self.head_start_ends = time.monotonic() + (_HEAD_START if company.started <= _WITH_HEAD_START else 0)

    def _admits(self, company: Company, place: int) -> bool:
        if place != min(company.waiting):
            return False
        if not self.running:
            return True
        if company.watch is None or company.takes_turns or any(each.takes_turns for each in self.running.values()):
            return False
        if time.monotonic() < self.head_start_ends and not all(each.has_run for each in self.running):
            return False
        self._note(company, company.watch.change())
        return not company.takes_turns

    def _look(self, company: Company, attempt: Attempt, objects: Iterable[object] | None) -> None:
        """Called when a trial's text reads a name, and with the objects when a network starts to work."""
        if company.watch is None or company.takes_turns:
            return
        watch = company.watch
        with self.changed:
            is_first_run = objects is not None and not attempt.has_run
            self._note(company, watch.shared(objects or ()) or (watch.change() if is_first_run else watch.glance()))
            if is_first_run:
                self.changed.notify_all()

    def _leave(self, attempt: Attempt, company: Company) -> None:
        with self.changed:
            try:
                if self.overlap and not attempt.is_abandoned and _summary() != self.untouched:
                    self._take_turns(
                        company,
                        "The trials use numpy.random, random or seed(), which threads share, so they now take turns "
                        "and those under way start again. To run them side by side, draw in model text, as in "
                        "group.v = 'rand()', or pass a process pool as executor=.",
                    )
                if company.watch is not None and not company.takes_turns and not attempt.is_abandoned:
                    self._note(company, company.watch.change())
            finally:
                del self.running[attempt]
                if not self.running:
                    np.random.set_state(self.outside[0])
                    random.setstate(self.outside[1])
                self.changed.notify_all()

    def _note(self, company: Company, variable: str | None) -> None:
        if variable is not None:
            self._take_turns(
                company,
                f"The trials change {variable!r}, which threads share, so they now take turns and those under way "
                "start again. As in a loop, each sees what the last one left. To run them side by side, keep a "
                "trial's values in its own variables, or pass a process pool as executor=.",
            )

    def _take_turns(self, company: Company, message: str) -> None:
        if not company.takes_turns:
            company.takes_turns = True
            logger.warning("%s", message)
        for attempt in self.running if self.overlap else ():
            attempt.abandon()


gate = _Gate()

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=gate.__init__)  # type: ignore[misc]
