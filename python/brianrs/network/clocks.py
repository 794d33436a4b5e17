"""Clocks: when objects take their steps.

A clock holds only the spacing of its steps. The place reached is a `_core.Ticker` that belongs to a network, so
networks that share a clock do not disturb each other. `clock.t` shows the ticker that the calling thread ran last.
"""

import math
import threading
from typing import Any, cast

import numpy as np

from brianrs import _core
from brianrs.language.variables import TIME, Variable, clock_variables
from brianrs.network.names import Nameable
from brianrs.network.per_thread import PerThread
from brianrs.settings.devices import DeviceHooks
from brianrs.units.dimensions import fail_for_dimension_mismatch, is_dimensionless
from brianrs.units.hints import QuantityLike, Time
from brianrs.units.names import UNITS
from brianrs.units.quantity import with_dimensions

_FIRST_DT = 1e-4

SLACK = 1e-4
"""A time within this share of a step from a step counts as that step."""


def seconds(value: object, what: str) -> float:
    """One finite time as a float. `what` names the argument in errors."""
    if getattr(value, "dim", None) is not TIME:
        if value is None or isinstance(value, str):
            raise TypeError(f"{what} must be a time, such as 1*ms, not {value!r}.")
        fail_for_dimension_mismatch(value, UNITS["second"], f"{what} must be a time, such as 1*ms")
    plain = np.asarray(value)
    if plain.size != 1:
        raise TypeError(f"{what} must be one time, not {plain.size} values.")
    number = float(plain.item())
    if not math.isfinite(number):
        raise ValueError(f"{what} must be finite, but is {number}.")
    return number


def as_time(value: float) -> Any:
    """Seconds as a quantity."""
    return with_dimensions(value, TIME)


def plain_seconds(value: Any, what: str) -> float:
    """As `seconds`, for an attribute such as `dt_`, which also takes a number without a unit."""
    return seconds(as_time(float(value)) if is_dimensionless(value) else value, what)


def slack_at(t: float, finest_dt: float) -> float:
    """How far `t` may lie past a step and still count as that step, in a network whose shortest step is given."""
    return max(SLACK * min(finest_dt, t), 4 * math.ulp(t))


class _Step(int):
    """A step's number, which scripts may also read as `clock.timestep[:]`."""

    def __getitem__(self, index: slice) -> int:
        if index != slice(None):
            raise IndexError("A clock has one timestep: read it as clock.timestep.")
        return int(self)


class _View(threading.local):
    ticker: _core.Ticker | None = None
    running = 0


class BaseClock(Nameable):
    """What `Clock` and `EventClock` share."""

    _dt: float
    """The length of a step in seconds. For an `EventClock` it is only the scale of rounding errors."""
    _view: _View
    """For each Python thread, the ticker that it shows and whether that is running."""

    def __init__(self, name: str) -> None:
        Nameable.__init__(self, name)
        self._view = _View()
        self._latest = self._new_ticker(0)
        self._last_step: int | None = None

    def _new_ticker(self, step: int) -> _core.Ticker:
        """A place on this clock, at the given step."""
        raise NotImplementedError

    def _first_step_from(self, t: float, slack: float) -> int:
        """The first step that is not before `t`."""
        raise NotImplementedError

    @property
    def _ticker(self) -> _core.Ticker:
        """The place that the clock has reached in the network that the calling thread ran last."""
        ticker = self._view.ticker
        return self._latest if ticker is None else ticker

    def _show(self, ticker: _core.Ticker) -> None:
        """Let `t` follow this ticker."""
        self._view.ticker = self._latest = ticker

    def _follow_latest(self) -> None:
        """Show the calling thread whichever network runs the clock next, in any thread."""
        if not self._view.running:
            self._view.ticker = None

    def _move_to(self, t: float) -> None:
        """Show the time `t`, in seconds, and leave every network's own time alone."""
        self._refuse_while_running("its time")
        self._show(self._new_ticker(self._first_step_from(t, slack_at(t, self._dt))))

    def _refuse_while_running(self, what: str) -> None:
        """Raise `RuntimeError` during a run. `what` is the thing that was to change."""
        if self._view.running:
            raise RuntimeError(f"Clock '{self.name}' is running, so {what} cannot change now. Do it between runs.")

    @property
    def t(self) -> Any:
        """The time of the step that is running, or else of the next one."""
        return with_dimensions((self._view.ticker or self._latest).t, TIME)

    @property
    def t_(self) -> float:
        """`t` in seconds, without the unit."""
        return (self._view.ticker or self._latest).t

    @property
    def timestep(self) -> int:
        """The number of the step that is running, or else of the next one."""
        return _Step(self._ticker.step)

    @property
    def variables(self) -> dict[str, Variable]:
        """The `dtype` and the dimension (`dim`) of each name that the clock gives to models."""
        return clock_variables(self)  # type: ignore[arg-type]

    def reinit(self) -> None:
        """Show time 0 again. A network keeps its own time: `Network.reinit` takes that back."""
        self._move_to(0.0)

    def set_interval(self, start: Time, end: Time) -> None:
        """Outside a network: go to `start`, and let `advance` go on as far as `end`."""
        first, last = seconds(start, "start"), seconds(end, "end")
        self._move_to(first)
        self._last_step = self._first_step_from(last, slack_at(last, self._dt))

    def advance(self) -> None:
        """Outside a network: go to the next step. Raises `StopIteration` at the end of the interval."""
        self._refuse_while_running("its time")
        if self._last_step is not None and self._ticker.step >= self._last_step:
            raise StopIteration(f"Clock '{self.name}' has reached the end of its interval.")
        self._show(self._new_ticker(self._ticker.step + 1))

    def same_time(self, other: "BaseClock") -> bool:
        """Whether both clocks show the same time, apart from rounding."""
        own, others = self._ticker.t, other._ticker.t
        return own == others or abs(own - others) <= SLACK * min(self._dt, other._dt)

    def __getstate__(self) -> dict[str, Any]:
        state = self.__dict__ | {"_latest": (self._ticker.step, self._ticker.t)}
        del state["_view"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._view = _View()
        step, t = state["_latest"]
        self._latest = self._new_ticker(step)
        if step and self._latest.t != t:  # `dt` has changed since the last run
            self._latest = _core.Ticker(t / step)
            self._latest.step = step


class Clock(BaseClock):
    """Steps of equal length `dt`. Give one clock to several objects to change their `dt` together."""

    def __init__(self, dt: Time, name: str = "clock*") -> None:
        self._dt = self._checked(dt)
        BaseClock.__init__(self, name)

    @staticmethod
    def _checked(dt: Time) -> float:
        value = seconds(dt, "dt")
        if value <= 0:
            raise ValueError(f"dt must be positive, but is {value} seconds.")
        return value

    @property
    def dt(self) -> Any:
        """The length of a step. It can change between runs, if the time reached is a multiple of the new value."""
        return with_dimensions(self._dt, TIME)

    @dt.setter
    def dt(self, dt: Time) -> None:
        value = self._checked(dt)
        if value != self._dt:
            self._refuse_while_running("its dt")
            self._dt = value

    @property
    def dt_(self) -> float:
        """`dt` in seconds, without the unit."""
        return self._dt

    @dt_.setter
    def dt_(self, dt: float) -> None:
        self.dt = as_time(plain_seconds(dt, "dt"))

    def _new_ticker(self, step: int) -> _core.Ticker:
        ticker = _core.Ticker(self._dt)
        ticker.step = step
        return ticker

    def _first_step_from(self, t: float, slack: float) -> int:
        steps = (t - slack) / self._dt
        if steps > _core.MAX_STEPS:
            raise ValueError(
                f"To reach {t:g} seconds, clock '{self.name}' would need {steps:.3g} steps of {self._dt:g} seconds. "
                f"The limit is {_core.MAX_STEPS} steps."
            )
        return max(math.ceil(steps), 0)

    def __repr__(self) -> str:
        return f"Clock(dt={self.dt!r}, name={self.name!r})"


class EventClock(BaseClock):
    """Steps at the given `times` and at no others."""

    def __init__(self, times: QuantityLike, name: str = "eventclock*") -> None:
        if isinstance(times, list | tuple):
            values = np.array([seconds(time, "Each of the times") for time in times], dtype=float)
        else:
            fail_for_dimension_mismatch(times, UNITS["second"], "The times of an EventClock must be times")
            values = np.array(np.asarray(times), dtype=float, ndmin=1)
        if values.ndim != 1 or not np.all(np.isfinite(values) & (values >= 0)):
            raise ValueError("The times of an EventClock must be a flat list, finite and not negative.")
        self._times = np.sort(values)
        gaps = np.diff(self._times)
        if np.any(gaps == 0):
            raise ValueError(f"The time {self._times[1:][gaps == 0][0]:g} seconds is given more than once.")
        # There is no step length: this only sets the scale of rounding errors.
        self._dt = float(gaps.min(initial=1e-4))
        BaseClock.__init__(self, name)

    @property
    def times(self) -> Any:
        """The times of the steps, in order."""
        return with_dimensions(self._times.copy(), TIME)

    def __getitem__(self, step: int) -> Any:
        return self.times[step]

    def _new_ticker(self, step: int) -> _core.Ticker:
        ticker = _core.Ticker(self._dt, self._times)
        ticker.step = min(step, len(self._times))
        return ticker

    def _first_step_from(self, t: float, slack: float) -> int:
        return int(self._times.searchsorted(t - slack))

    def __repr__(self) -> str:
        return f"EventClock({self.times!r}, name={self.name!r})"


class _Defaults(threading.local):
    clock: Clock | None = None


defaults = _Defaults()
_of_main_thread: list[Clock] = []


def default_clock() -> Clock:
    """The real clock behind `defaultclock` in the calling thread. A new thread starts from the main thread's `dt`."""
    if defaults.clock is None:
        defaults.clock = Clock(as_time(_of_main_thread[0].dt_ if _of_main_thread else _FIRST_DT), name="defaultclock")
        if threading.current_thread() is threading.main_thread():
            _of_main_thread[:] = [defaults.clock]
    return defaults.clock


def _renew_default_clock() -> None:
    old = default_clock()
    defaults.clock = Clock(as_time(_FIRST_DT), name="defaultclock")
    if _of_main_thread == [old]:
        _of_main_thread[:] = [defaults.clock]


DeviceHooks.on_reinit.append(_renew_default_clock)


class _DefaultClock(PerThread):
    """Callbacks read the time in every step, and `__getattr__` is slow."""

    __slots__ = ()
    t = property(lambda _: default_clock().t)
    t_ = property(lambda _: default_clock().t_)
    dt = property(lambda _: default_clock().dt)


defaultclock = cast(Clock, _DefaultClock(default_clock))
"""The clock of every object that is given neither `dt` nor `clock`. Each Python thread has its own."""
