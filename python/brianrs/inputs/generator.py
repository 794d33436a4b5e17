"""`SpikeGeneratorGroup`: spikes at given times."""

import logging
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.groups.access import numbers_of
from brianrs.groups.population import Population, checked_size
from brianrs.language.scope import Context
from brianrs.language.variables import TIME
from brianrs.network.base import State
from brianrs.network.clocks import BaseClock, EventClock, as_time, seconds
from brianrs.network.interface import ticker_of
from brianrs.settings.recorder import recorder
from brianrs.units.hints import QuantityLike, Time

logger = logging.getLogger("brianrs.ignored_spikes")

_SLACK = 1e-3
"""A time within this share of a step before a step counts as that step, as in `timestep`."""
_NO_PERIOD = as_time(0.0)


class SpikeGeneratorGroup(Population):
    """`N` sources, of which `indices[k]` spikes in the step that contains `times[k]`.

    With a `period`, a multiple of `dt` that is longer than all the times, the pattern repeats. The spikes may
    come in any order, whatever `sorted` says. The other arguments are as for `NeuronGroup`.
    """

    def __init__(
        self,
        N: int,
        indices: QuantityLike,
        times: QuantityLike,
        dt: Time | None = None,
        clock: BaseClock | None = None,
        period: Time = _NO_PERIOD,
        when: str = "thresholds",
        order: int = 0,
        sorted: bool = False,
        name: str = "spikegeneratorgroup*",
        codeobj_class: object = None,
    ) -> None:
        super().__init__(dt=dt, clock=clock, when=when, order=order, name=name)
        if isinstance(self._clock, EventClock):
            raise NotImplementedError(f"{self._description} needs steps of one length, which an EventClock lacks.")
        self._set_size(checked_size(N, self._description, TypeError))
        self._events["spike"] = _core.Events(self._size)
        self.set_spikes(indices, times, period)
        self._seal()

    def set_spikes(
        self, indices: QuantityLike, times: QuantityLike, period: Time | None = _NO_PERIOD, sorted: bool = False
    ) -> None:
        """Replace all the spikes, between runs. The times count from the start of the simulation, not from now."""
        if (program := recorder.current()) is not None:
            return program.call(SpikeGeneratorGroup.set_spikes, self, indices, times, period, sorted)
        owner = self._description
        indices = np.atleast_1d(numbers_of(indices, TIME**0, f"An index of {owner}"))
        times = np.atleast_1d(numbers_of(times, TIME, f"A spike time of {owner}")).astype(np.float64)
        length = 0.0 if period is None else seconds(period, f"The period of {owner}")
        if self._forgives and indices.dtype.kind == "f" and (indices % 1 > 0).any():
            self._slip(ValueError(f"The indices of {owner} must be whole numbers."), "They are rounded down.")
            indices = np.floor(indices)
        self._check_spikes(indices, times, length)
        self._check_fits_period(times, length)
        self._changed()
        self._take(indices, times, length)
        self._unannounced = True

    def _check_spikes(self, indices: NDArray[Any], times: NDArray[Any], period: float) -> None:
        owner = self._description
        if indices.ndim != 1 or indices.shape != times.shape:
            raise ValueError(
                f"{owner} needs one index for each time, but their shapes are {indices.shape} and {times.shape}."
            )
        valid = (indices >= 0) & (indices < self._size) & (indices == np.floor(indices.astype(np.float64)))
        if not valid.all():
            raise ValueError(f"The indices of {owner} go from 0 to {self._size - 1}, but one is {indices[~valid][0]}.")
        if not np.all(times >= 0):
            raise ValueError(f"A spike time of {owner} cannot be negative or NaN, but one is {as_time(times.min())}.")
        if not 0 <= period < np.inf:
            raise ValueError(f"The period of {owner} cannot be negative, but is {as_time(period)}.")

    def _check_fits_period(self, times: NDArray[Any], period: float) -> None:
        if period and times.size and times.max() + _SLACK * self.clock.dt_ >= period:
            raise ValueError(
                f"The spikes of {self._description} must come before the end of its period of {as_time(period)}, "
                f"but one is at {as_time(times.max())}."
            )

    def _take(self, indices: NDArray[Any], times: NDArray[Any], period: float) -> None:
        order = np.lexsort((indices, times))
        self._indices, self._times, self._period = indices[order].astype(np.int32), times[order], period

    @property
    def neuron_index(self) -> NDArray[np.int32]:
        """The source of each spike, in the order of time."""
        return _read_only(self._indices)

    @property
    def spike_time(self) -> Any:
        """The time of each spike, in order."""
        return as_time(_read_only(self._times))

    @property
    def spike_time_(self) -> NDArray[np.float64]:
        """`spike_time` in seconds, without the unit."""
        return _read_only(self._times)

    @property
    def period(self) -> Any:
        """The time after which the pattern repeats, or 0."""
        return as_time(self._period)

    def _period_in_steps(self, dt: float) -> int:
        period = f"The period of {self._description}, {self.period},"
        steps = self._period / dt
        if 0 < steps < 1 - 1e-9:
            raise ValueError(f"{period} is shorter than its dt of {as_time(dt)}.")
        if steps > _core.MAX_STEPS:
            return 0  # no run gets that far
        if abs(steps - round(steps)) > 1e-9 + 1e-14 * steps:
            raise NotImplementedError(f"{period} must be a multiple of its dt of {as_time(dt)}.")
        self._check_fits_period(self._times, self._period)
        return round(steps)

    def _operations(self, context: Context) -> list[_core.Operation]:
        dt = self.clock.dt_
        period = self._period_in_steps(dt)
        reachable = self._times.searchsorted(_core.MAX_STEPS * dt)
        steps, indices = ((self._times[:reachable] + _SLACK * dt) / dt).astype(np.int64), self._indices[:reachable]
        order = np.lexsort((indices, steps))
        steps, indices = steps[order], indices[order]
        twice = np.flatnonzero((np.diff(steps) == 0) & (np.diff(indices) == 0))
        if twice.size:
            raise ValueError(
                f"Source {indices[twice[0]]} of {self._description} spikes twice in the step at "
                f"{as_time(steps[twice[0]] * dt)}. Use a shorter dt, or a source for each spike."
            )
        return [
            _core.Operation.spike_generator(self._events["spike"], context.ticker(self.clock), steps, indices, period)
        ]

    def _before_run(self) -> None:
        if self._unannounced and not self._period:
            missed = self._times.searchsorted(ticker_of(self.clock).t - _SLACK * self.clock.dt_)
            if missed:
                logger.warning("%d spikes of %s lie before %s, and are left out.", missed, self._description, self.t[:])
        self._unannounced = False

    def _state(self) -> State:
        spikes = {"neuron_index": self._indices, "spike_time": self._times, "period": np.array(self._period)}
        return super()._state() | spikes

    def _check_state(self, state: State) -> None:
        self._check_events(state, ("neuron_index", "spike_time"))
        self._check_spikes(state["neuron_index"], state["spike_time"], float(state["period"]))

    def _set_state(self, state: State) -> None:
        super()._set_state(state)
        spikes: tuple[Any, ...] = state["neuron_index"], state["spike_time"], float(state["period"])
        present: tuple[Any, ...] = self._indices, self._times, self._period
        if not all(map(np.array_equal, spikes, present)):
            self._take(*spikes)
            self._revision += 1

    def __repr__(self) -> str:
        return f"<{self._description} of {self._size} sources with {len(self._times)} spikes>"


def _read_only(values: NDArray[Any]) -> Any:
    view = values.view()
    view.flags.writeable = False
    return view
