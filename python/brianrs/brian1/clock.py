"""Brian 1's clocks. Each has its own time, which stays where a run leaves it."""

import functools
import itertools
import logging
import math
import threading
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from brianrs import _core
from brianrs.brian1.fundamentalunits import TIME, Quantity, quantity, seconds
from brianrs.brian1.globalprefs import preferences
from brianrs.brian1.magic import InstanceTracker, made_in
from brianrs.callers import user_frames
from brianrs.network import clocks
from brianrs.network.clocks import BaseClock
from brianrs.network.per_thread import PerThread, behind
from brianrs.network.scopes import LivingObjects
from brianrs.sweeps import inheritance

__all__ = [
    "Clock",
    "EventClock",
    "FloatClock",
    "NaiveClock",
    "RegularClock",
    "defaultclock",
    "define_default_clock",
    "get_default_clock",
    "guess_clock",
    "reinit_default_clock",
]

_DEFAULT_DT = quantity(0.1 * 0.001, TIME)
_ZERO = quantity(0.0, TIME)
_numbers = itertools.count()


class _OfThread(threading.local):
    def __init__(self) -> None:
        self.first: Clock | None = None  # what `defaultclock` stands for
        self.default: Clock | None = None
        self.guessable = LivingObjects()


of_thread = _OfThread()
_of_main_thread: dict[str, "Clock"] = {}


class Clock(InstanceTracker, clocks.Clock):
    """Steps of `dt` from the time `t`. Clocks that are due together take one whole step each, the lowest `order` first.

    An object that is given no clock takes the one that was made in the nearest frame, or else `defaultclock`.
    """

    _is_guessed = True
    _has_warned = False
    _origin = 0.0  # the time of step 0
    _horizon = 1  # how many steps are laid out, if the origin is not zero

    def __init__(
        self, dt: float = _DEFAULT_DT, t: float = _ZERO, order: int = 0, makedefaultclock: bool = False
    ) -> None:
        clocks.Clock.__init__(self, clocks.as_time(seconds(dt, "dt")))
        self.order = order
        self._number = next(_numbers)
        self.reinit(t)
        if self._is_guessed:
            of_thread.guessable.add(self)
        if makedefaultclock:
            self._make_default()

    def _make_default(self) -> None:
        of_thread.default = self
        if threading.current_thread() is threading.main_thread():
            _of_main_thread["default"] = self

    def _new_ticker(self, step: int) -> _core.Ticker:
        if not self._origin:
            return super()._new_ticker(step)
        self._horizon = max(self._horizon, step + 2)
        ticker = _core.Ticker(self._dt, self._origin + self._dt * np.arange(self._horizon))
        ticker.step = step
        return ticker

    def _first_step_from(self, t: float, slack: float) -> int:
        return super()._first_step_from(t - self._origin, max(slack, 1e-9 * self._dt))

    def _move_to(self, t: float) -> None:
        self._refuse_while_running("its time")
        steps = t / self._dt
        on_the_grid = t >= 0 and abs(steps - round(steps)) <= 1e-9 + 4 * math.ulp(steps)
        self._origin, self._horizon = 0.0 if on_the_grid else t, 1
        super()._move_to(t)

    def _begin_run(self, duration: float) -> None:
        self._start, self._end = self._t, self._t + duration
        if self._origin and (needed := self._first_step_from(self._end, 0) + 2) > self._horizon:
            self._refuse_while_running("its end")
            self._horizon = max(needed, 2 * self._horizon)
            self._show(self._new_ticker(self.timestep))

    @property
    def _t(self) -> float:
        return self._ticker.t

    def reinit(self, t: float = _ZERO) -> None:
        """Go to the time `t`."""
        self.set_t(t)
        self._start = self._end = self._t

    def set_t(self, t: float) -> None:
        """Go to the time `t`."""
        self._move_to(seconds(t, "t"))

    def set_dt(self, dt: float) -> None:
        """Take steps of `dt` from now on."""
        now = self._t
        clocks.Clock.dt.fset(self, clocks.as_time(seconds(dt, "dt")))  # type: ignore[attr-defined]
        if not self._view.running:
            self._move_to(now)

    def set_start(self, start: float) -> None:
        """Set `start`."""
        self._start = seconds(start, "start")

    def set_end(self, end: float) -> None:
        """Set `end`."""
        self._end = seconds(end, "end")

    t = property(lambda self: quantity(self._ticker.t, TIME), set_t, doc="The time of the present or next step.")
    dt = property(lambda self: quantity(self._dt, TIME), set_dt, doc="The length of a step.")
    start = property(lambda self: quantity(self._start, TIME), set_start, doc="The time at which the last run began.")
    end = property(lambda self: quantity(self._end, TIME), set_end, doc="The time at which it ends.")

    def set_duration(self, duration: float) -> None:
        """Put `end` this far from now."""
        self._begin_run(seconds(duration, "The duration"))

    def get_duration(self) -> Quantity:
        """The time that is left until `end`."""
        return quantity(self._end - self._t, TIME)

    def still_running(self) -> bool:
        """Whether `end` has not been reached."""
        return self.timestep < self._first_step_from(self._end, 0)

    def tick(self) -> None:
        """Go to the next step, without simulating."""
        self.advance()

    def __repr__(self) -> str:
        return f"{type(self).__name__}(dt={self.dt!r}, t={self.t!r})"


class EventClock(Clock):
    """A `Clock` that no object takes unless it is given to it."""

    _is_guessed = False


class FloatClock(Clock):
    """The same as `Clock`: it counts whole steps, and so does not drift."""


class NaiveClock(FloatClock):
    """The same as `Clock`."""


class RegularClock(Clock):
    """The same as `Clock`."""


class _DefaultClock(Clock):
    _is_guessed = False

    def __repr__(self) -> str:
        return super().__repr__().removeprefix("_Default")


def define_default_clock(**kwds: Any) -> None:
    """Replace the default clock with a new one. The keywords are those of `Clock`."""
    _DefaultClock(**kwds)._make_default()


def _start_thread(dt: float) -> None:
    define_default_clock(dt=dt)
    of_thread.first = of_thread.default


def _default() -> Clock:
    if of_thread.default is None:
        main = None if threading.current_thread() is threading.main_thread() else _of_main_thread.get("default")
        _start_thread(_DEFAULT_DT if main is None else main.dt_)
    return cast(Clock, of_thread.default)


def _first_default() -> Clock:
    if (first := of_thread.first) is of_thread.default and first is not None:
        return first
    default, first = _default(), of_thread.first
    if first is None:
        first = of_thread.first = _DefaultClock()
    if first is not default and not first._has_warned:
        first._has_warned = True
        logging.getLogger("brianrs").warning(
            "As in Brian 1, defaultclock is still the old clock after another was made the default. "
            "get_default_clock() gives the new one."
        )
    return first


def as_shown(clock: BaseClock) -> Any:
    """`defaultclock` itself in place of the clock that it stands for, since scripts compare clocks with `is`."""
    return defaultclock if clock is of_thread.first and clock is of_thread.default else clock


def get_default_clock() -> Clock:
    """The calling thread's default clock. A new thread starts from the main thread's `dt`."""
    return cast(Clock, as_shown(_default()))


def reinit_default_clock(t: float = _ZERO) -> None:
    """Put the default clock back to zero, or to `t`."""
    _default().reinit(t)


def _dt_for_trials() -> Callable[[], None] | None:
    dt = _default().dt_
    return None if dt == float(_DEFAULT_DT) else functools.partial(_start_thread, dt)


inheritance.sources.append(_dt_for_trials)
defaultclock = cast(Clock, PerThread(_first_default))
preferences["defaultclock"] = PerThread(_default)


def guess_clock(clock: Clock | None = None) -> Clock:
    """`clock` if there is one, else the one that was made in the nearest frame, else the default clock."""
    if clock is not None:
        if not isinstance(clock, Clock):
            raise TypeError(f"A clock must be a Clock of brianrs.brian1, not {clock!r}.")
        return cast(Clock, behind(clock))
    for frame in user_frames() if of_thread.guessable.living() else ():
        if len(found := made_in(frame, of_thread.guessable.living)) > 1:
            raise TypeError("There are several clocks here. Give one with clock=, or make the others EventClocks.")
        if found:
            return cast(Clock, found[0])
    return _default()


def turn_of(clock: BaseClock) -> tuple[Any, ...]:
    """Sorts clocks that are due together. Brian 1 leaves ties to chance; here event clocks come last."""
    return getattr(clock, "order", 0), isinstance(clock, EventClock), getattr(clock, "_number", 0)
