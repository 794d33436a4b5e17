"""One call of a trial, as it runs on whichever thread, process or machine takes it."""

import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from brianrs.network.clocks import default_clock
from brianrs.network.randomness import seed_thread
from brianrs.settings import prefs
from brianrs.settings.devices import of_this_thread
from brianrs.sweeps.generators import SharedGenerators
from brianrs.sweeps.inheritance import Setter
from brianrs.sweeps.points import Point

Outcome = tuple[Any, str | None]
"""The trial's value, or else its traceback."""

_generators = SharedGenerators()


class _TrialThread(threading.Thread):
    """The scope, the automatic names, `defaultclock` and the seed belong to a thread, so a new one has them fresh."""


def inside_a_trial() -> bool:
    return isinstance(threading.current_thread(), _TrialThread)


@dataclass(frozen=True)
class Job:
    trial: Callable[..., Any]
    point: Point
    seed: int
    dt: float
    preferences: dict[str, Any]
    sweep: str
    model_globals: list[tuple[Any, dict[str, Any]]]
    """Functions, each with globals that it may have lost on its way here."""
    setters: list[Setter]

    def run(self) -> Outcome:
        return _generators.call(self._in_a_new_thread, self.seed, self.sweep)

    def _in_a_new_thread(self) -> Outcome:
        outcomes: list[Outcome] = []
        thread = _TrialThread(target=lambda: outcomes.append(self._outcome()), name="brianrs trial", daemon=True)
        thread.start()
        thread.join()
        return outcomes[0]

    def _outcome(self) -> Outcome:
        try:
            for name, value in self.preferences.items():
                if prefs[name] != value:  # in a process that did not run the caller's script
                    prefs[name] = value
            for function, values in self.model_globals:
                for name, value in values.items():
                    function.__globals__.setdefault(name, value)
            default_clock().dt_ = self.dt
            for setter in self.setters:
                setter()
            seed_thread(self.seed, of_trial=True)
            of_this_thread.threads = 1  # the other cores have trials of their own
            return self.trial(**self.point), None
        except BaseException:  # a `sys.exit` in one trial must not end the others
            return None, traceback.format_exc()
