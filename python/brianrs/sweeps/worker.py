"""A worker's side of a sweep: brings the process's modules up to date with the caller's, and runs jobs."""

import importlib
import os
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from types import FunctionType, ModuleType
from typing import Any

from brianrs.integrate.tables import take_entries
from brianrs.sweeps import pickling
from brianrs.sweeps.attempt import Cancelled, Outcome
from brianrs.sweeps.dependencies import Dependencies, Namespace
from brianrs.sweeps.fingerprint import lenient_fingerprint
from brianrs.sweeps.parcel import Global, Origin, Parcel, Reply
from brianrs.sweeps.study import Study
from brianrs.sweeps.turns import Company
from brianrs.sweeps.watch import Watch

at_home: dict[tuple[str, int], Callable[[int], Outcome]] = {}
"""By sweep and process, what runs a job. An executor may hand it to a thread of the caller's own process."""
_cancelled: deque[str] = deque(maxlen=100)


@dataclass
class _Unpacked:
    sweep: str
    edition: int
    study: Study
    known: list[Any]
    lacks: frozenset[Global]
    doubt: str | None
    company: Company


class _Desk:
    """The one parcel whose values are in the modules, and the number of jobs that use it."""

    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.unpacked: _Unpacked | None = None
        self.users = 0

    def take(self, parcel: Parcel) -> _Unpacked:
        def fits() -> bool:
            own = self.unpacked
            return own is not None and (own.sweep, own.edition) == (parcel.sweep, parcel.edition)

        with self.changed:
            self.changed.wait_for(lambda: fits() or not self.users)
            if self.unpacked is None or not fits():
                self.unpacked = None
                self.unpacked = _unpack(parcel)
            self.users += 1
            return self.unpacked

    def release(self) -> None:
        with self.changed:
            self.users -= 1
            self.changed.notify_all()


_desk = _Desk()

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_desk.__init__)  # type: ignore[misc]


def cancel(sweep: str) -> None:
    """End this process's trials of a sweep."""
    _cancelled.append(sweep)


def work(parcel: Parcel, place: int, job: bytes, stop_file: str | None) -> Reply | Outcome:
    """Run a job, until `cancel` is called, the `stop_file` appears or the process gets Ctrl-C."""

    def is_cancelled() -> bool:
        return parcel.sweep in _cancelled or (stop_file is not None and os.path.exists(stop_file))

    try:
        if is_cancelled():
            raise Cancelled
        if (run := at_home.get((parcel.sweep, os.getpid()))) is not None:
            return run(place)
        unpacked = _desk.take(parcel)
        try:
            if unpacked.lacks:
                return Reply(None, unpacked.lacks)
            outcome = unpacked.study.run(pickling.loads(job, unpacked.known), unpacked.company, is_cancelled)
        finally:
            _desk.release()
    except (Cancelled, KeyboardInterrupt):
        cancel(parcel.sweep)  # a pool's worker goes on to the jobs that it has been given already
        return Outcome(traceback=traceback.format_exc())
    outcome.doubt = unpacked.doubt
    if outcome.traceback is None:
        outcome.value = pickling.dumps(outcome.value, unpacked.known)
    return Reply(outcome)


def _unpack(parcel: Parcel) -> _Unpacked:
    namespaces = [_namespace(origin) for origin in parcel.origins]
    study, definitions, values = pickling.loads(parcel.contents, namespaces)
    for (place, name), value in values.items():
        namespaces[place][name] = value
    take_entries(study.entries)

    def differing(digests: dict[Global, str]) -> frozenset[Global]:
        return frozenset(
            (place, name)
            for (place, name), digest in digests.items()
            if name not in namespaces[place] or lenient_fingerprint(namespaces[place][name]) != digest
        )

    doubt = None
    if strange := sorted(name for place, name in differing(parcel.unsendable) if name in namespaces[place]):
        doubt = (
            f"The global {strange[0]!r} cannot be pickled, and a worker's own differs from the caller's. The trials "
            "use the worker's, and are not cached. Make it inside the trial."
        )
    # A pool's process runs its jobs on its main thread, one at a time.
    watch = (
        None
        if threading.current_thread() is threading.main_thread()
        else Watch(Dependencies(study.trial, *definitions))
    )
    known = [*namespaces, *definitions]
    return _Unpacked(parcel.sweep, parcel.edition, study, known, differing(parcel.digests), doubt, Company(watch))


_stand_ins: dict[Origin, Namespace] = {}


def _namespace(origin: Origin) -> Namespace:
    """The globals that stand for the caller's in this process."""
    fresh = {"__name__": origin.name, "__package__": origin.package, "__file__": origin.file}
    if not origin.is_module:
        return fresh
    if origin.name == "__main__":
        script = vars(sys.modules["__main__"])
        if script.get("__file__") != origin.file or "multiprocessing" not in sys.modules:
            return _stand_ins.setdefault(origin, fresh)  # the main module is the worker's own program
        # `multiprocessing` copies the globals of the script that it has run, and its functions keep the originals.
        for value in script.values():
            if type(value) is FunctionType and value.__globals__.get("__name__") == "__mp_main__":
                return value.__globals__
        return script
    try:
        return vars(importlib.import_module(origin.name))
    except ImportError:
        module = sys.modules[origin.name] = ModuleType(origin.name)
        vars(module).update(fresh)
        return vars(module)
