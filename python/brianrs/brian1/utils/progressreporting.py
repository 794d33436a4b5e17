"""Reports of progress for a script's own loops."""

import sys
import time
from typing import Self

from brianrs.network.reports import Reporter

__all__ = ["ProgressReporter"]


class ProgressReporter:
    """Says how far a task has come, every `period` seconds, and not before `first_report`.

    `report` is `'text'` or `'stderr'`, a stream, or a function of the seconds elapsed and the share that is complete.
    `'graphical'` gives text too.
    """

    def __init__(self, report: Reporter = "stderr", period: float = 10.0, first_report: float = -1.0) -> None:
        if isinstance(report, str) and report not in ("print", "text", "stdout", "stderr", "graphical", "tkinter"):
            raise ValueError(f"report must be 'text', 'stderr', a stream or a function, not {report!r}.")
        self._report, self.period, self.first_report = report, float(period), float(first_report)
        self.start()

    def start(self) -> None:
        """Begin timing."""
        self._start, self._due = time.monotonic(), self.period
        self.subtask(0.0, 1.0)

    def subtask(self, complete: float, tasksize: float) -> None:
        """From now on `update` is about a part of the task, which begins at `complete`."""
        self._done, self._size = complete, tasksize

    def equal_subtask(self, tasknum: int, numtasks: int) -> None:
        self.subtask(tasknum / numtasks, 1 / numtasks)

    def update(self, complete: float) -> None:
        """Say which share is complete."""
        elapsed, share = time.monotonic() - self._start, self._done + self._size * float(complete)
        if elapsed < self.first_report or (elapsed < self._due and share < 1):
            return
        self._due = elapsed + self.period
        if callable(self._report):
            self._report(elapsed, share)
            return
        stream = (
            sys.stderr if self._report == "stderr" else sys.stdout if isinstance(self._report, str) else self._report
        )
        rest = f", about {elapsed * (1 - share) / share:.0f} s to go" if 0 < share < 1 else ""
        stream.write(f"{share:.0%} complete after {elapsed:.0f} s{rest}\n")

    def finish(self) -> None:
        """Report that all is done."""
        self.subtask(0.0, 1.0)
        self.update(1.0)

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *error: object) -> None:
        if error[0] is None:
            self.finish()
