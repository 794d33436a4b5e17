"""Where a run of Brian 1 ends, and how it goes on after a script has changed an object in the middle of it."""

import logging
import math
from collections.abc import Callable
from typing import Any

from brianrs import _core
from brianrs.brian1.script_values import running
from brianrs.network.running import Run
from brianrs.network.timeline import TimelineOfClocks


class Timeline(TimelineOfClocks):
    """Each clock aims at its own time plus the duration, and the run ends when the first of them gets there."""

    _has_warned = False

    def ends(self, duration: float) -> list[int]:
        if any(ticker.step + duration / dt >= _core.MAX_STEPS for dt, ticker in self.places.values()):
            raise ValueError(f"A run of {duration:g} seconds would pass the limit of {_core.MAX_STEPS} steps.")
        # With Brian 1's rounding errors: 1.3 ms are 14 steps of 0.1 ms.
        aims = [ticker.step + math.ceil(duration / dt) for dt, ticker in self.places.values()]
        return aims if len(aims) < 2 else self._up_to_the_first(aims)

    def _up_to_the_first(self, aims: list[int]) -> list[int]:
        places = [(dt, ticker.step, ticker.t) for dt, ticker in self.places.values()]
        times = [t + (aim - step) * dt for (dt, step, t), aim in zip(places, aims, strict=True)]
        end = min(times)
        slack = max(1e-9 * min(dt for dt, _, _ in places), 8 * math.ulp(end))
        first = next(turn for turn, time in enumerate(times) if time <= end + slack)
        ends = []
        for turn, ((dt, step, t), aim) in enumerate(zip(places, aims, strict=True)):
            # A clock that is due just then still takes its step if its turn comes earlier.
            steps = math.floor((end - t + slack) / dt) + 1 if turn < first else math.ceil((end - t - slack) / dt)
            ends.append(min(aim, step + max(steps, 0)))
            if t - dt - slack > places[first][2] + places[first][0] and not self._has_warned:
                self._has_warned = True
                logging.getLogger("brianrs").warning(
                    f"One clock shows {t:g} s and another {places[first][2]:g} s. As in Brian 1, the run ends when the "
                    "earlier one has gone the duration. Give a new clock t=, and call reinit() to put all back."
                )
        return ends


class Resuming:
    """Stands for a schedule. When an object is outdated in a step, it goes on with new operations from the next."""

    def __init__(self, schedule: _core.Schedule, run: Run, rebuild: Callable[[], _core.Schedule]) -> None:
        self._schedule, self._run, self._rebuild = schedule, run, rebuild

    @property
    def now(self) -> float:
        return self._schedule.now

    def run(self, *arguments: Any) -> bool:
        while True:
            finished = self._schedule.run(*arguments)
            if finished or self._run.stopped or not running.is_outdated:
                return finished
            running.is_outdated = self._run.stepping = False
            self._schedule = self._rebuild()
            self._run.stepping = True
