"""The time of a simulation: how far it has come, and the step that each of its clocks has reached."""

import math
from collections.abc import Sequence
from typing import Any

from brianrs import _core
from brianrs.network.clocks import BaseClock, slack_at


class Timeline:
    """One network's time. Objects refer to it once they have run, so it must not refer to them.

    `t` need not lie on any clock's step. Each ticker stands at its first step that has not run.
    """

    owns_objects = True  # an object that has run in it may not run in another

    def __init__(self, automatic: bool = False) -> None:
        self.automatic = automatic  # whether a plain `run` may continue it
        self.has_objects = False
        self.t = 0.0
        self.remainder = 0.0  # what rounding has dropped from `t`, so that many short runs do not drift
        self.places: dict[BaseClock, tuple[float, _core.Ticker]] = {}  # each clock's dt and ticker

    def align(self, clocks: Sequence[BaseClock]) -> list[_core.Ticker]:
        """The tickers of these clocks, which then show them. An impossible change of dt changes nothing."""
        places = {}
        for clock in clocks:
            place = self.places.get(clock)
            if place is None or place[0] != clock._dt:
                place = clock._dt, self._new_ticker(clock, place, min(other._dt for other in clocks))
            places[clock] = place
        self.places = places
        for clock, (_, ticker) in places.items():
            clock._show(ticker)
        return [ticker for _, ticker in places.values()]

    def _new_ticker(self, clock: BaseClock, old: tuple[float, _core.Ticker] | None, finest: float) -> _core.Ticker:
        slack = slack_at(self.t, finest)
        ticker = clock._new_ticker(clock._first_step_from(self.t, slack))
        if old is not None and abs(ticker.t - old[1].t) > slack:
            raise ValueError(
                f"The dt of clock '{clock.name}' cannot change from {old[0]:g} to {clock._dt:g} seconds at "
                f"t = {self.t:.12g} seconds: its next step is due at {old[1].t:.12g}, "
                f"but would move to {ticker.t:.12g}. Run to a time that is a multiple of both, or set dt back."
            )
        return ticker

    def _after(self, duration: float) -> tuple[float, float]:
        parts = [self.t, self.remainder, duration]
        t = math.fsum(parts)
        return t, math.fsum([*parts, -t])

    def ends(self, duration: float) -> list[int]:
        """The step at which each ticker stands after `duration`."""
        end = self.t + duration
        slack = slack_at(end, min([dt for dt, _ in self.places.values()], default=end))
        return [max(clock._first_step_from(end, slack), ticker.step) for clock, (_, ticker) in self.places.items()]

    def next_steps(self) -> list[int]:
        """Ends that let each ticker take one step, if it has one left."""
        return [ticker.step + (ticker.t < math.inf) for _, ticker in self.places.values()]

    def advance(self, duration: float, ends: Sequence[int]) -> None:
        """Take note of a run that aimed at `ends`, whether or not it got there."""
        unfinished = [
            ticker.t for (_, ticker), end in zip(self.places.values(), ends, strict=True) if ticker.step < end
        ]
        if not unfinished:
            self.t, self.remainder = self._after(duration)
        elif min(unfinished) > self.t:
            self.t, self.remainder = min(unfinished), 0.0

    def catch_up(self) -> None:
        """Go to the time of the next step."""
        next_step = min((ticker.t for _, ticker in self.places.values()), default=math.inf)
        if next_step < math.inf:
            self.t, self.remainder = next_step, 0.0

    def move_to(self, t: float, remainder: float, steps: dict[BaseClock, int]) -> None:
        self.t, self.remainder = t, remainder
        self.places = {clock: (clock._dt, clock._new_ticker(step)) for clock, step in steps.items()}
        for clock, (_, ticker) in self.places.items():
            clock._show(ticker)

    def __getstate__(self) -> dict[str, Any]:
        places = [
            (clock, dt, getattr(clock, "_times", None), ticker.step) for clock, (dt, ticker) in self.places.items()
        ]
        return self.__dict__ | {"places": places}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, places={})
        for clock, dt, times, step in state["places"]:
            ticker = _core.Ticker(dt, times)
            ticker.step = step
            self.places[clock] = dt, ticker


class TimelineOfClocks(Timeline):
    """Time that belongs to the clocks: each goes on from the time that it shows, whichever network left it there."""

    owns_objects = False

    def align(self, clocks: Sequence[BaseClock]) -> list[_core.Ticker]:
        places = {}
        for clock in clocks:
            dt, ticker = self.places.get(clock, (None, None))
            if ticker is None or ticker is not clock._ticker or dt != clock._dt:
                t = clock.t_
                ticker = clock._new_ticker(clock._first_step_from(t, slack_at(t, clock._dt)))
                clock._show(ticker)
            places[clock] = clock._dt, ticker
        self.places = places
        self.catch_up()
        return [ticker for _, ticker in places.values()]

    def ends(self, duration: float) -> list[int]:
        return [
            max(clock._first_step_from(ticker.t + duration, slack_at(ticker.t + duration, dt)), ticker.step)
            for clock, (dt, ticker) in self.places.items()
        ]

    def advance(self, duration: float, ends: Sequence[int]) -> None:
        self.catch_up()
