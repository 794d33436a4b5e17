"""What all trials of a sweep have in common, and the call of one of them."""

import contextlib
import dataclasses
from collections.abc import Callable
from typing import Any

from brianrs.integrate.tables import own_entries
from brianrs.network.clocks import default_clock
from brianrs.network.randomness import seed_thread
from brianrs.settings import prefs
from brianrs.settings.devices import of_this_thread
from brianrs.settings.preferences import keep_private
from brianrs.sweeps import files, inheritance
from brianrs.sweeps.attempt import Outcome
from brianrs.sweeps.points import Point
from brianrs.sweeps.turns import Company, gate


@dataclasses.dataclass(frozen=True)
class Job:
    place: int
    point: Point
    seed: int


@dataclasses.dataclass(frozen=True)
class Study:
    """The function, and the settings that the calling thread has when this is made."""

    trial: Callable[..., Any]
    records_files: bool
    dt: float = dataclasses.field(default_factory=lambda: default_clock().dt_)
    preferences: dict[str, Any] = dataclasses.field(default_factory=lambda: dict(prefs))
    setters: list[inheritance.Setter] = dataclasses.field(default_factory=inheritance.setters)
    entries: dict[str, dict[str, Any]] = dataclasses.field(default_factory=own_entries)

    def run(self, job: Job, company: Company, is_cancelled: Callable[[], bool]) -> Outcome:
        read: dict[str, str | None] = {}

        def call() -> Any:
            keep_private(self.preferences)
            default_clock().dt_ = self.dt
            for setter in self.setters:
                setter()
            seed_thread(job.seed, of_trial=True)
            of_this_thread.threads = 1  # the other cores have trials of their own
            with files.recording(read) if self.records_files else contextlib.nullcontext():
                return self.trial(**job.point)

        return dataclasses.replace(gate.call(company, job.place, job.seed, call, is_cancelled), files=read)
