"""Plots that follow a run."""

import weakref
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from brianrs import _core
from brianrs.brian1.base import Member
from brianrs.brian1.clock import EventClock
from brianrs.brian1.fundamentalunits import seconds
from brianrs.language.scope import Context
from brianrs.network.interface import clock_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure


def redraw_now(figure: "Figure | SubFigure") -> None:
    """Update the figure's window, if it has one. A run does not return to the event loop."""
    if figure.canvas.required_interactive_framework:
        figure.canvas.draw_idle()
        figure.canvas.flush_events()


class Refresher(Member):
    """A part of a monitor that calls `update(monitor, since)` every `period`, and when a run ends.

    `update` gives the axes the data from the time `since`. The axes count time in units of `unit` seconds.
    """

    def __init__(
        self,
        monitor: Member,
        axes: "Axes",
        update: Callable[[Any, float], None],
        unit: float,
        period: float,
        showlast: float | None,
        redraw: bool,
    ) -> None:
        super().__init__(
            clock=EventClock(seconds(period, "refresh"), clock_of(monitor).t_), when="end", name="refresh*"
        )
        self._monitor: Any = weakref.ref(monitor)
        self._axes, self._update, self._unit, self._redraws = axes, update, unit, redraw
        self._window = None if showlast is None else seconds(showlast, "showlast")
        monitor._contain(self)

    def before_run(self, run_namespace: Mapping[str, Any]) -> None:
        # A clock that lags would cut the run short.
        if (
            self._axes is not None
            and not 0 <= self._clock.t_ - (now := clock_of(self._monitor()).t_) <= self._clock.dt_
        ):
            self._clock.reinit(now)

    def _operations(self, context: Context) -> list[_core.Operation]:
        return [self._callback(self._refresh)] if self._axes is not None else []

    def _refresh(self) -> None:
        now = clock_of(self._monitor()).t_
        since = 0.0 if self._window is None else now - self._window
        self._update(self._monitor(), since)
        self._axes.relim()
        self._axes.autoscale_view()
        if now > since:
            self._axes.set_xlim(since / self._unit, now / self._unit)
        if self._redraws:
            redraw_now(self._axes.figure)

    def _after_run(self) -> None:
        if self._axes is not None:
            self._refresh()

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | dict.fromkeys(["_monitor", "_axes", "_update"])  # a copy draws nothing
