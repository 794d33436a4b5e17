"""`EventMonitor` and `SpikeMonitor`."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.groups.interface import scope_of, spikes_of, variables_of, whole_of
from brianrs.groups.population import Population
from brianrs.language.block import Block
from brianrs.language.scope import Context
from brianrs.language.variables import TIME
from brianrs.monitors import rates
from brianrs.monitors.base import Destination, Monitor, listed_names, unknown_variable
from brianrs.monitors.recorders import by_neuron, count
from brianrs.monitors.recording import Column, Recording
from brianrs.network.base import State, check_layout, logger
from brianrs.network.clocks import SLACK, EventClock, seconds
from brianrs.network.interface import dt_of
from brianrs.units.dimensions import DIMENSIONLESS
from brianrs.units.hints import QuantityLike, Time
from brianrs.units.quantity import with_dimensions

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_TIMES = "run-times"


@dataclass
class _Runs:
    times: tuple[float, float, float] = (math.inf, 0.0, 0.0)
    """When the monitor was first and last active, and how far its network has come."""
    began: float | None = None
    was_active: bool = False


class EventMonitor(Monitor):
    """Records which neuron had the named event (`i`) and when (`t`), and counts them for each neuron (`count`).

    `variables` names what else to record at each event. With `record=False`, `i` and `t` are left out. The monitor
    acts right after the event is detected, so it sees the values before any reset, unless `when` says otherwise.
    With a folder as `to`, it writes there as it goes; `overwrite` and `resume` say what becomes of an old recording.
    """

    _source: Population

    def __init__(
        self,
        source: Population,
        event: str,
        variables: str | Iterable[str] | None = None,
        record: bool = True,
        when: str | None = None,
        order: int | None = None,
        name: str = "eventmonitor*",
        codeobj_class: object = None,
        *,
        to: Destination = None,
        overwrite: bool = False,
        resume: bool = False,
    ) -> None:
        kind = type(self).__name__
        if not isinstance(source, Population):
            raise TypeError(f"A {kind} records from neurons, a subgroup or an input, not from {source!r}.")
        spikes_of(source, event)
        is_a_choice = isinstance(record, str | Population) or np.ndim(record) > 0
        mistake = TypeError(f"record of a {kind} is True or False. To record some neurons, give it a subgroup.")
        if is_a_choice:
            if not self._forgives:
                raise mistake
            record = len(record) > 0  # type: ignore[arg-type]
            logger.warning(f"{mistake} This one records {'all' if record else 'no'} neurons.")
        if when is None:
            if order is not None:
                raise ValueError(f"A {kind} that is given an order also needs when=, the slot that it applies to.")
            whole = whole_of(source)
            detector = getattr(whole, "thresholder", {}).get(event, whole)
            when, order = detector.when, detector.order + 1
        columns = {}
        for variable in ["i", "t"] * bool(record) + ([] if variables is None else listed_names(variables, kind)):
            if variable not in variables_of(source):
                raise ValueError(unknown_variable(source, variable))
            if variable in ("count", "N"):
                raise KeyError(f"A {kind} has its own '{variable}', so it cannot record a variable of that name.")
            columns[variable] = Column(variables_of(source)[variable].dtype, variables_of(source)[variable].dim)
        super().__init__(source, clock=source.clock, when=when, order=order or 0, name=name)
        self._event = event
        self._counts = Recording({"count": Column(np.dtype(np.int32), DIMENSIONLESS)})
        self._counts.buffers["count"].resize(len(source))
        self._runs = _Runs()
        self._open(columns, to, overwrite, resume)

    def _recordings(self) -> list[Recording]:
        return [self._recording, self._counts]

    def _recorders(self, context: Context) -> list[_core.Operation]:
        block = Block(scope_of(self._source), context, self._stream)
        for name, buffer in self._recording.buffers.items():
            block.program.append(buffer, block.read(name))
        count(block.program, self._counts.buffers["count"])
        return block.operations(spikes_of(self._source, self._event))

    def _before_run(self) -> None:
        super()._before_run()
        self._runs.began, self._runs.was_active = self._clock.t_, self._active

    def _after_run(self) -> None:
        runs = self._runs
        runs.times, runs.began = self._times(), None
        super()._after_run()

    def _times(self) -> tuple[float, float, float]:
        """`_Runs.times`, with the run that is going on."""
        runs = self._runs
        if runs.began is None:
            return runs.times
        (first, last, _), now = runs.times, self._within_clock(self._clock.t_)
        if now > runs.began and (runs.was_active or self._active):
            return min(first, runs.began), now, now
        return first, last, now

    def _within_clock(self, t: float) -> float:
        """An `EventClock` shows infinity after its last step."""
        return min(t, float(self._clock._times.max(initial=0))) if isinstance(self._clock, EventClock) else t

    def _stored_times(self, state: State) -> tuple[float, float, float]:
        first, last, now = state[_TIMES].tolist()
        return first, self._within_clock(last), self._within_clock(now)

    def _state(self) -> State:
        return super()._state() | self._counts.state() | {_TIMES: np.array(self._times())}

    def _check_state(self, state: State) -> None:
        own = self._counts.state() | {_TIMES: np.zeros(3)}
        check_layout({key: state[key] for key in own if key in state}, own)
        super()._check_state({key: values for key, values in state.items() if key not in own})
        indices = state.get("i", np.zeros(0))
        if np.any(state["count"] < 0) or np.any((indices < 0) | (indices >= len(self._source))):
            raise ValueError("the snapshot has negative counts, or events of neurons that the group does not have")
        if not np.all(state[_TIMES] >= 0) or not np.all(np.isfinite(self._stored_times(state)[1:])):
            raise ValueError("the times of its runs in the snapshot are not times")

    def _set_state(self, state: State) -> None:
        super()._set_state(state)
        self._counts.set_state(state)
        self._runs = _Runs(self._stored_times(state))

    def _reinit(self, states: bool) -> None:
        super()._reinit(states)
        self._counts.set_state({"count": np.zeros(len(self._source), np.int32)})
        self._runs = _Runs()

    def _why_missing(self, name: str) -> str:
        if name.rstrip("_") in ("i", "t"):
            return f"{self._description} has not recorded indices and times, because it was given record=False."
        return super()._why_missing(name)

    def _events(self) -> tuple[NDArray[Any], NDArray[Any]]:
        if not self.record:
            raise AttributeError(self._why_missing("i"))
        return self._recording.view("i"), self._recording.view("t")

    def __len__(self) -> int:
        return len(self._recording) if self._recording.columns else int(self._counts.view("count").sum(dtype=np.int64))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}, recording {self._event!r} of {self._source.name!r}>"

    @property
    def event(self) -> str:
        """The name of the event."""
        return self._event

    @property
    def record(self) -> bool:
        """Whether `i` and `t` are recorded."""
        return self._recording.columns.keys() >= {"i", "t"}

    @property
    def record_variables(self) -> set[str]:
        """The names of all that is recorded at each event."""
        return set(self._recording.columns)

    @property
    def num_events(self) -> int:
        """The number of events so far."""
        return len(self)

    @property
    def it(self) -> tuple[Any, Any]:
        """`(i, t)`."""
        return self.i, self.t

    @property
    def it_(self) -> tuple[Any, Any]:
        """`(i, t_)`, with the times as plain seconds."""
        return self.i, self.t_

    def _by_neuron(self, names: Iterable[str]) -> dict[str, list[NDArray[Any]]]:
        indices, names = self._events()[0], list(names)
        return dict(zip(names, by_neuron(indices, len(self._source), map(self._recording.view, names)), strict=True))

    def _trains(self, names: Iterable[str]) -> dict[str, dict[int, Any]]:
        columns = self._recording.columns
        return {
            name: {neuron: with_dimensions(train, columns[name].dim) for neuron, train in enumerate(trains)}
            for name, trains in self._by_neuron(names).items()
        }

    def values(self, var: str) -> dict[int, Any]:
        """For each neuron, the values of a recorded variable at its events, in order of time."""
        if self.record and var not in self._recording.columns:
            raise KeyError(f"{self._description} has not recorded {var!r}, only {list(self._recording.columns)}.")
        return self._trains([var])[var]

    def all_values(self) -> dict[str, dict[int, Any]]:
        """`values(name)` for `t` and for each recorded variable, by name."""
        return self._trains([name for name in self._recording.columns if name != "i"])

    def event_trains(self) -> dict[int, Any]:
        """For each neuron, the times of its events."""
        return self.values("t")

    def _binned_counts(self, steps_in_bin: int) -> NDArray[np.float64]:
        """Events by neuron and bin, for the whole bins from time 0 to the present."""
        (indices, times), dt, size = self._events(), self._step(), len(self._source)
        bins = int(self._times()[2] / dt + SLACK) // steps_in_bin
        places = (times / dt + SLACK).astype(np.int64) // steps_in_bin
        inside = places < bins
        cells = indices[inside].astype(np.int64) * bins + places[inside]
        return np.bincount(cells, np.ones(len(cells)), size * bins).reshape(size, bins).astype(float, copy=False)

    def _step(self) -> float:
        return self._stepped_dt or dt_of(self._clock)

    def binned_rate(self, bin_size: Time) -> tuple[Any, Any]:
        """The starts of the whole bins since time 0, and each neuron's rate in them, as (neurons, bins)."""
        steps = rates.steps_in_bin(bin_size, self._step())
        size = seconds(bin_size, "bin_size")
        binned = self._binned_counts(steps)
        binned /= size
        return with_dimensions(np.arange(binned.shape[1]) * size, TIME), with_dimensions(binned, rates.RATE)

    def smooth_rate(self, window: str | QuantityLike = "gaussian", width: Time | None = None) -> Any:
        """Each neuron's smoothed rate in each step since time 0, as (neurons, steps).

        `window` is "gaussian" with the standard deviation `width`, "flat" with the length `width`, or an odd number
        of weights, one for each step.
        """
        weights = rates.window_weights(window, width, self._step()) / self._step()
        counts = self._binned_counts(1)
        for row in counts:
            if row.any():
                row[:] = rates.smoothed(row, weights)
        return with_dimensions(counts, rates.RATE)

    def plot(self, *, ax: "Axes | None" = None, **style: object) -> Any:
        """Draw the raster on `ax` or the current axes, and return those. Very many events become an image of rates."""
        from brianrs.plotting.activity import plot_raster

        indices, times = self._events()
        return plot_raster(times, indices, len(self._source), self._step(), ax, **style)

    def to_dataframe(self) -> Any:
        """A pandas table with a row for each event, in SI units. If it only counts, a row for each neuron."""
        from brianrs.export.frames import to_dataframe

        if not self._recording.columns:
            return to_dataframe({"i": np.arange(len(self._source)), "count": self._counts.view("count")})
        return to_dataframe({name: self._quantity(name) for name in self._recording.columns})

    def to_neo(self) -> list[Any]:
        """A `neo.SpikeTrain` for each neuron, over the time that was recorded. Variables become array annotations."""
        from brianrs.export.neo import spike_trains

        columns, times, (first, last, _) = self._recording.columns, self._events()[1], self._times()
        trains = self._by_neuron([name for name in columns if name != "i"])
        span = float(times.min(initial=min(first, last))), float(times.max(initial=last))
        values = {name: (trains[name], columns[name].dim) for name in trains if name != "t"}
        return spike_trains(trains["t"], values, span, self._source.name)


class SpikeMonitor(EventMonitor):
    """Records which neuron spiked (`i`) and when (`t`), and counts the spikes of each neuron (`count`).

    `variables` names what else to record at each spike, by default before the reset. With `record=False`, `i` and
    `t` are left out. With a folder as `to`, it writes there as it goes; `overwrite` and `resume` say what becomes of
    an old recording.
    """

    def __init__(
        self,
        source: Population,
        variables: str | Iterable[str] | None = None,
        record: bool = True,
        when: str | None = None,
        order: int | None = None,
        name: str = "spikemonitor*",
        codeobj_class: object = None,
        *,
        to: Destination = None,
        overwrite: bool = False,
        resume: bool = False,
    ) -> None:
        super().__init__(
            source, "spike", variables, record, when, order, name, to=to, overwrite=overwrite, resume=resume
        )

    @property
    def num_spikes(self) -> int:
        """The number of spikes so far."""
        return len(self)

    def spike_trains(self) -> dict[int, Any]:
        """For each neuron, the times of its spikes."""
        return self.event_trains()
