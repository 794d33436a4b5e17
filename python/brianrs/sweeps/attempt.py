"""One call of a trial, on a thread of its own that can be followed and ended."""

import ctypes
import threading
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from brianrs.callers import VisibleNames
from brianrs.settings.supervision import supervised

POLL_PERIOD = 0.05
"""The seconds between two looks at whether a sweep has been cancelled."""
_GRACE = 0.25  # the seconds for a trial to end with its run, and then again to end wherever it is


class Cancelled(BaseException):
    """Ends a trial whose value nobody wants. `except Exception` in the trial lets it pass."""


@dataclass
class Outcome:
    """The trial's value or else its traceback, and what it was seen to read."""

    value: Any = None
    traceback: str | None = None
    names: set[str] = field(default_factory=set)
    """What model text looked for outside the variables of the trial's functions."""
    files: dict[str, str | None] = field(default_factory=dict)
    """The signature of each file that it opened for reading."""
    doubt: str | None = None
    """Why the value may not belong to the caller's variables."""


class _TrialThread(threading.Thread):
    """The scope, the automatic names, `defaultclock` and the seed belong to a thread, so a new one has them fresh."""


def inside_a_trial() -> bool:
    return isinstance(threading.current_thread(), _TrialThread)


class Attempt:
    """The `Supervisor` of one thread. It calls `look` wherever the trial's models take values from the script."""

    def __init__(self, trial: Callable[[], Any], look: Callable[["Attempt", Iterable[object] | None], None]) -> None:
        self.has_run = False
        self.is_abandoned = False
        self._trial, self._look = trial, look
        self._outcome = Outcome()
        self._runs: list[Any] = []
        self._done = threading.Event()  # `join` takes a thread for finished once Ctrl-C has interrupted it
        self._thread = _TrialThread(target=self._call, name="brianrs trial", daemon=True)

    def outcome(self, is_cancelled: Callable[[], bool]) -> Outcome:
        """Call the trial and wait for it."""
        try:
            self._thread.start()
            while not self._done.wait(POLL_PERIOD):
                if is_cancelled():
                    raise Cancelled
        except BaseException:
            self._end()
            raise
        return self._outcome

    def abandon(self) -> None:
        """Let the trial end at its present or next run."""
        self.is_abandoned = True
        for run in list(self._runs):
            run.stop()

    def _end(self) -> None:
        self.abandon()
        if not self._done.wait(_GRACE) and self._thread.ident is not None:
            # What Ctrl-C does to the main thread. A call that blocks, such as `sleep`, is left to end by itself.
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(self._thread.ident), ctypes.py_object(Cancelled))
            self._done.wait(_GRACE)

    def _call(self) -> None:
        try:
            supervised.by = self
            self._outcome.value = self._trial()
        except BaseException:  # a `sys.exit` in one trial must not end the others
            self._outcome.traceback = traceback.format_exc()
        finally:
            supervised.by = None
            self._done.set()

    def _heed(self) -> None:
        if self.is_abandoned:
            raise Cancelled

    def looks_up(self, names: Mapping[str, Any], name: str) -> None:
        if not (isinstance(names, VisibleNames) and name in names.locals and names.locals is not names.globals):
            self._outcome.names.add(name)
        self._look(self, None)
        self._heed()

    def begins(self, run: Any) -> None:
        if run not in self._runs:
            self._runs.append(run)
        self._look(self, run.objects)
        self.has_run = True
        self._heed()

    def ends(self, run: Any) -> None:
        if run in self._runs:
            self._runs.remove(run)
        self._heed()
