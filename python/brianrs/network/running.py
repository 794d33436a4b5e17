"""A network's hold on its objects while it works with them, and the ways in which a run is stopped."""

import _signal as signal  # the public module tries to turn each handler into an enum, which costs more than a short run
import operator
import os
import sys
import threading
import time
from collections.abc import Sequence
from types import FrameType
from typing import Any, Self, SupportsIndex

from brianrs import _core
from brianrs.network.base import BrianObject
from brianrs.network.plan import Plan
from brianrs.network.randomness import on_seed
from brianrs.network.reports import Report, Wait
from brianrs.network.streams import give_keys
from brianrs.settings.devices import default_threads
from brianrs.settings.supervision import supervised

PATIENCE = 3.0
"""If a step has not ended this many seconds after Ctrl-C, another Ctrl-C breaks into it."""

_lock = threading.RLock()
_runs: list["Run"] = []


class Run:
    """While this context lasts, nobody else may run or restructure the network or the objects that it took."""

    def __init__(self, network: Any) -> None:
        self.network = network
        self.thread = threading.get_ident()
        self.objects: Sequence[BrianObject] = ()
        self.drawing: Sequence[BrianObject] = ()  # those of them that use random numbers
        self.plan: Plan | None = None
        self.stepping = False
        self.stopped = False
        self.interrupted_at: float | None = None
        self._catches_ctrl_c = False
        self._shown: list[tuple[Any, Any]] = []

    def __enter__(self) -> Self:
        with _lock:
            if self.network._run is not None:
                raise RuntimeError(f"Network '{self.network.name}' is running. Wait until its run has ended.")
            self.network._run = self
            _runs.append(self)
        return self

    def take(self, objects: Sequence[BrianObject]) -> None:
        with _lock:
            for obj in objects:
                if obj._run_by is not None and obj._run_by is not self:
                    raise RuntimeError(f"{obj._description} is running in another network. Wait until that has ended.")
            self._mark(None)
            self.objects = objects
            self._mark(self)
        if supervised.by is not None:
            supervised.by.begins(self)

    def _mark(self, holder: "Run | None") -> None:
        for obj in self.objects:
            obj.__dict__["_run_by"] = holder  # past the slow `__setattr__` of groups

    def use(self, plan: Plan) -> None:
        self.plan = plan
        # A run within a callback must give the outer run's time back to the clocks that they share.
        self._shown += [(clock._view, clock._view.ticker) for clock in plan.clocks if clock._view.running]

    def __exit__(self, *_: object) -> None:
        for view, ticker in reversed(self._shown):
            view.ticker = ticker
        with _lock:
            self._mark(None)
            self.network._run = None
            _runs.remove(self)
        if self.stopped and self.plan is not None:
            self.plan.schedule = None  # a stop that came too late for this run must not end the next
        if self._catches_ctrl_c and signal.getsignal(signal.SIGINT) == self._on_ctrl_c:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if supervised.by is not None:
            supervised.by.ends(self)

    def prepare(self, schedule: _core.Schedule, threads: int, profile: bool, report: Report | None) -> None:
        """Sort the synapses of a large network. A stop ends that, and leaves the rest to the next run."""

        def go_on(complete: float) -> bool:
            wait.update(complete)
            return not self.stopped

        with Wait("Preparing", report is not None and report.is_a_bar) as wait:
            schedule.prepare(threads, profile, go_on)

    def allows_changes(self) -> bool:
        """The hooks before and after a run may change what nobody else may."""
        return not self.stepping and self.is_in_this_thread()

    def is_in_this_thread(self) -> bool:
        return self.thread == threading.get_ident()

    def follow_active(self, obj: BrianObject) -> None:
        if self.stepping and self.plan is not None:
            self.plan.follow_active(self.objects)
            self.network._switched(obj)

    def stop(self) -> None:
        self.stopped = True
        if self.plan is not None and (schedule := self.plan.schedule) is not None:
            schedule.stop()

    def catch_ctrl_c(self) -> None:
        """Until the end, let Ctrl-C wait for the end of a step. A handler of the user's own is left in place."""
        if (
            self.thread == threading.main_thread().ident
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        ):
            self._catches_ctrl_c = True
            signal.signal(signal.SIGINT, self._on_ctrl_c)

    def _on_ctrl_c(self, number: int, frame: FrameType | None) -> None:
        if self.interrupted_at is None:
            self.interrupted_at = time.monotonic()
        elif time.monotonic() - self.interrupted_at > PATIENCE:
            raise KeyboardInterrupt
        self.stop()


def stop() -> None:
    """End running networks when their steps end. The next `run` goes on from there.

    In a callback, this stops the calling thread's network. In a thread that runs none, it stops all.
    """
    runs = list(_runs)
    for run in [run for run in runs if run.thread == threading.get_ident()] or runs:
        run.stop()


def _key_running_streams() -> None:
    for run in list(_runs):
        if run.thread == threading.get_ident():
            give_keys(run.drawing, run.objects)


on_seed.append(_key_running_streams)


def thread_count(threads: SupportsIndex | None) -> int:
    """The most threads that a run may use."""
    if threads is None:
        return default_threads()
    try:
        count = operator.index(threads)
    except TypeError:
        raise TypeError(f"threads must be a whole number, not {threads!r}.") from None
    if count < 1:
        raise ValueError(f"threads must be at least 1, but is {count}.")
    return min(count, sys.maxsize)


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()  # its holder may be a thread that the child does not have


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)
