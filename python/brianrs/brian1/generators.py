"""Brian 1's groups that fire at given times."""

import functools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.brian1.base import WithSettings
from brianrs.brian1.clock import Clock
from brianrs.brian1.fundamentalunits import TIME, Quantity, get_dimensions, quantity, seconds
from brianrs.brian1.hints import Spikes
from brianrs.brian1.neurongroup import NeuronGroup
from brianrs.brian1.stateupdater import LazyStateUpdater
from brianrs.language.scope import Context
from brianrs.units.dimensions import DimensionMismatchError


def _as_arrays(pairs: Any) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """The neurons and the times in any of Brian 1's forms."""
    if isinstance(pairs, tuple) and len(pairs) == 2 and all(hasattr(part, "__array__") for part in pairs):
        neurons, times = map(np.asarray, pairs)
    elif hasattr(pairs, "__array__"):
        table = np.asarray(pairs)
        if table.ndim > 1 and table.size and table.shape[1:] != (2,):
            raise ValueError(f"An array of spikes needs the two columns i and t, but has the shape {table.shape}.")
        neurons, times = table.reshape(-1, 2).T
    else:
        single = [(i, t) for some, t in pairs for i in (some if np.iterable(some) else [some])]
        if {get_dimensions(t) for _, t in single} - {TIME, get_dimensions(1)}:
            raise DimensionMismatchError("The spikes must be pairs of a neuron and a time")
        neurons, times = np.array(single, float).reshape(-1, 2).T
    if np.shape(neurons) != np.shape(times) or not np.all(np.isfinite(times) & (times >= 0)):
        raise ValueError("Each spike needs a neuron and a time that is finite and not negative.")
    if np.any(neurons % 1):
        raise ValueError("The neuron of a spike must be a whole number. Are i and t the other way round?")
    return neurons.astype(np.intp), times.astype(np.float64)


class SpikeGeneratorGroup(WithSettings, NeuronGroup):
    """`N` neurons that fire at given times, each in the first step that is not before its time.

    `spiketimes` is a list of pairs `(i, t)`, an array with those two columns, a tuple of the two arrays, an
    iterator of pairs in the order of time, or a function that gives one of these anew at each `reinit`. With
    `period`, the spikes that come before it recur.
    """

    _settings = ("period",)

    def __init__(
        self,
        N: int,
        spiketimes: Spikes,
        clock: Clock | None = None,
        period: float | None = None,
        sort: bool = True,
        gather: object = None,
    ) -> None:
        self._given: Any = []
        self.period = period
        super().__init__(N, LazyStateUpdater(), clock=clock)
        self.set_spiketimes(spiketimes)

    def set_spiketimes(self, values: Spikes) -> None:
        """Replace the spikes."""
        pairs = values() if callable(values) else values
        neurons, times = _as_arrays([] if isinstance(pairs, Iterator) else pairs)
        self._check_neurons(neurons)
        self._setting_changed("spiketimes")
        self._given, self._neurons, self._times = values, neurons, times
        self._more = pairs if isinstance(pairs, Iterator) else None

    def __setattr__(self, name: str, value: object) -> None:
        if name == "period" and "_model" in vars(self) and value is not self.period:
            self._warn_once("new period", f"{self._description} takes its new period, which Brian 1 would ignore.")
        super().__setattr__(name, value)

    def _check_neurons(self, neurons: NDArray[np.intp]) -> None:
        if np.any((neurons < 0) | (neurons >= len(self))):
            raise IndexError(
                f"{self._description} has {len(self)} neurons, but spikes of {neurons.min()} to {neurons.max()}."
            )

    def get_spiketimes(self) -> list[tuple[int, Quantity]]:
        """The spikes as `(i, t)`, at the times of their steps."""
        steps, neurons = self._in_steps(self._neurons, self._times)
        times = (self._clock._origin + steps * self._clock.dt_).tolist()
        return [(neuron, quantity(time, TIME)) for neuron, time in zip(neurons.tolist(), times, strict=True)]

    spiketimes = property(get_spiketimes, set_spiketimes, doc="The spikes as `(i, t)`. Assign to it between runs.")

    def _in_steps(self, neurons: NDArray[np.intp], times: NDArray[np.float64]) -> tuple[Any, Any]:
        """Sorted by step. A neuron's second spike in a step moves on to its next free step."""
        steps = np.ceil((times - self._clock._origin) / self._clock.dt_)
        kept = np.flatnonzero((steps >= 0) & (steps < _core.MAX_STEPS))
        order = kept[np.lexsort((steps[kept], neurons[kept]))]
        steps, neurons = steps[order].astype(np.int64), neurons[order]
        if np.any(clashes := (np.diff(steps) == 0) & (np.diff(neurons) == 0)):
            self._warn_once(
                "twice", f"A neuron of {self._description} has two spikes in one step. The second is put off."
            )
            for neuron in np.unique(neurons[1:][clashes]):
                own = steps[neurons.searchsorted(neuron) : neurons.searchsorted(neuron, "right")]
                own[:] = np.maximum.accumulate(own - np.arange(len(own))) + np.arange(len(own))
        order = np.lexsort((neurons, steps))
        return steps[order], neurons[order]

    def _period_in_steps(self) -> float:
        steps = 0.0 if self.period is None else seconds(self.period, "The period") / self._clock.dt_
        if self.period is not None and steps < 1 - 1e-9:
            raise ValueError(f"The period of {self._description} must be at least one step.")
        return round(steps) if abs(steps - round(steps)) < 1e-6 else steps

    def before_run(self, run_namespace: Mapping[str, Any]) -> None:
        if self._period_in_steps() % 1 or self._clock._origin:
            self._changed()
        end = self._clock._end if self.period is None else float(self.period)
        if self._more is not None and (not self._times.size or self._times[-1] < end):
            neurons, times = _as_arrays(list(_up_to(self._more, end)))
            self._check_neurons(neurons)
            self._changed()
            self._neurons, self._times = np.append(self._neurons, neurons), np.append(self._times, times)

    def _update_operations(self, context: Context) -> list[_core.Operation]:
        if not context.in_run:
            return []
        neurons, times, period = self._neurons, self._times, self._period_in_steps()
        if period % 1:  # the steps do not recur, so this run's spikes are spelled out
            length = seconds(self.period, "The period")
            neurons, times = neurons[times < length], times[times < length]
            starts = length * np.arange(max(self._clock.t_ // length - 1, 0), self._clock._end // length + 1)
            neurons, times, period = np.tile(neurons, len(starts)), np.add.outer(starts, times).ravel(), 0
        steps, neurons = self._in_steps(neurons, times)
        if period:
            steps, neurons = steps[steps < period], neurons[steps < period]
        generate = _core.Operation.spike_generator(
            self._events["spike"], context.ticker(self._clock), steps, neurons, int(period)
        )
        return [generate, *self._note_spikes(context)]

    def _reinit(self, states: bool) -> None:
        super()._reinit(states)
        if callable(self._given):
            self.set_spiketimes(self._given)


def _up_to(pairs: Iterator[Any], end: float) -> Iterator[Any]:
    """The pairs before `end`, and the first that is not."""
    for pair in pairs:
        yield pair
        if float(pair[1]) >= end:
            return


class MultipleSpikeGeneratorGroup(SpikeGeneratorGroup):
    """A `SpikeGeneratorGroup` from a list of times for each neuron."""

    def __init__(self, spiketimes: Iterable[Any], clock: Clock | None = None, period: float | None = None) -> None:
        self._trains = [list(train) if isinstance(train, Iterator) else train for train in spiketimes]
        super().__init__(len(self._trains), functools.partial(_pairs, self._trains), clock, period)

    def before_run(self, run_namespace: Mapping[str, Any]) -> None:
        if not self._identity.has_run and not any(map(callable, self._trains)):  # scripts fill the lists late
            self.set_spiketimes(self._given)
        super().before_run(run_namespace)


def _pairs(trains: list[Any]) -> list[tuple[int, Any]]:
    return [(i, t) for i, train in enumerate(trains) for t in (train() if callable(train) else train)]


class PulsePacket(SpikeGeneratorGroup):
    """`n` neurons that fire once each, at normally distributed times around `t`. `reinit` draws new times."""

    def __init__(self, t: float, n: int, sigma: float, clock: Clock | None = None) -> None:
        super().__init__(n, [], clock)
        self.generate(t, n, sigma)

    def generate(self, t: float, n: int, sigma: float) -> None:
        """Draw a new packet, of at most as many spikes as the group has neurons."""
        self.set_spiketimes(functools.partial(_packet, seconds(t, "t"), int(n), seconds(sigma, "sigma")))


def _packet(t: float, count: int, sigma: float) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    return np.arange(count), np.maximum(t + sigma * np.random.randn(count), 0)
