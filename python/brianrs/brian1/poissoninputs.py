"""Brian 1's Poisson inputs."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from brianrs import _core
from brianrs.brian1.base import WithSettings
from brianrs.brian1.clock import Clock
from brianrs.brian1.formulas import NOW, Formula
from brianrs.brian1.fundamentalunits import TIME, Quantity, get_dimensions, quantity, require_dimension, seconds
from brianrs.brian1.hints import VariableName
from brianrs.brian1.lowering import key
from brianrs.brian1.neurongroup import NeuronGroup
from brianrs.brian1.script_values import renew_copies, running
from brianrs.brian1.stdunits import Hz
from brianrs.brian1.threshold import PoissonThreshold
from brianrs.brian1.timedarray import TimedArray
from brianrs.brian1.variables import WithVariables
from brianrs.language.scope import Context
from brianrs.network.randomness import mix
from brianrs.units.hints import QuantityLike

_LUCK_KEPT = 100_000  # values, for scripts that put NumPy's state back


class PoissonGroup(NeuronGroup):
    """`N` neurons that fire at random, at their variable `rate`.

    `rates` is one rate, an array, or a function of the time that gives either, which is then called in each step.
    """

    _table: Formula | None = None

    def __init__(
        self, N: int, rates: QuantityLike | Callable[[Quantity], QuantityLike] = 0 * Hz, clock: Clock | None = None
    ) -> None:
        self.rates = rates
        self._luck = _core.Array(np.float64)
        self._luck_at: dict[tuple[int, int], Any] = {}  # by the position of the stream, at the ends of recent runs
        super().__init__(N, "rate : Hz", PoissonThreshold(), clock=clock)

    def __setattr__(self, name: str, value: object) -> None:
        if name == "rates" and "_model" in vars(self):
            if not callable(value):
                self._warn_once("rates", "As in Brian 1.4.4, a number in rates is not used until reinit. Set rate.")
            elif not callable(self.rates):
                self._warn_once("function", f"{self._description} calls its new rates, which Brian 1 would ignore.")
            if callable(value) != callable(self.rates) or TimedArray in (type(value), type(self.rates)):
                self._setting_changed(name)
        super().__setattr__(name, value)

    def _foreign_arrays(self) -> list[_core.Array] | None:
        return None if callable(self.rates) and not isinstance(self.rates, TimedArray) else []

    def _reinit(self, states: bool) -> None:
        super()._reinit(False)
        if states and not callable(self.rates):
            if isinstance(self.rates, Quantity) and not self.rates.is_dimensionless():
                require_dimension(self.rates, Hz.dim, "The rate of a PoissonGroup")
            self._values_of("rate")[:] = self.rates

    def _update_operations(self, context: Context) -> list[_core.Operation]:
        before = []
        if isinstance(self.rates, TimedArray) and self.rates._is_regular_table:
            block = self._block(context)
            if self._table is None or self._table.value is not self.rates:
                self._table = Formula("table", (NOW,), self.rates)
            block.write("rate", self._translator.node(block, self._table))
            before = block.operations(len(self))
        elif callable(self.rates):
            before = [self._callback(self._ask_rates)]
        return before + self._fire(context) + self._note_spikes(context)

    # A draw for each neuron and step would take most of the time. Instead a neuron's luck starts as 1/u, for a
    # uniform u, and is multiplied by its chance of silence in each step. It fires when that falls below 1, which
    # happens with the same probability, however the rate changes.

    def _fire(self, context: Context) -> list[_core.Operation]:
        self._luck.resize(len(self))
        block = self._block(context)
        program, apply, number = block.program, block.program.apply, block.program.constant
        chance = apply("mul", apply("max", block.read("rate"), number(0)), number(self._clock.dt_))
        luck = apply("mul", program.load(self._luck, program.element()), apply("sub", number(1), chance))
        program.store(self._luck, program.element(), luck)
        program.emit(self._events["spike"], apply("lt", luck, number(1)))
        return [*block.operations(len(self)), _core.Operation.kernel(self._new_luck(self._stream), self._spikes())]

    def _new_luck(self, stream: _core.Stream) -> _core.Program:
        program = _core.Program(stream)
        share = program.apply("sub", program.constant(1), program.random("uniform"))
        program.store(self._luck, program.element(), program.apply("div", program.constant(1), share))
        return program

    def _before_run(self) -> None:
        super()._before_run()
        running.reseeded.append(self._follow_stream)
        if (self._stream.key, self._stream.draws) != vars(self).pop("_left_at", None):
            self._follow_stream()

    def _follow_stream(self) -> None:
        """Luck belongs to a position of the stream, so that a seed or a state of NumPy decides all that follows."""
        if (luck := self._luck_at.get((self._stream.key, self._stream.draws))) is not None:
            self._luck.assign(luck)
        else:  # the process has no memory
            self._new_luck(_core.Stream(mix(self._stream.key, "luck"), self._stream.draws)).run(len(self))

    def _after_run(self) -> None:
        super()._after_run()
        if (len(self._luck_at) - 1) * max(len(self), 100) > _LUCK_KEPT:
            del self._luck_at[next(iter(self._luck_at))]
        position = vars(self)["_left_at"] = self._stream.key, self._stream.draws
        self._luck_at[position] = self._luck.view(False).copy()

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_luck_at": dict(list(self._luck_at.items())[-1:])}

    def _ask_rates(self) -> None:
        assert callable(self.rates)
        self._arrays["rate"].view()[:] = self.rates(self._clock.t)
        renew_copies()


class OfflinePoissonGroup:
    """Draws `N` Poisson trains of the duration `T` at once. `spiketimes` lists `(i, t)` for a `SpikeGeneratorGroup`."""

    def __init__(self, N: int, rates: QuantityLike, T: float) -> None:
        duration = seconds(T, "T")
        neurons = np.repeat(np.arange(N), np.random.poisson(np.asarray(rates, float) * duration, N))
        spikes = sorted(zip((np.random.rand(len(neurons)) * duration).tolist(), neurons.tolist(), strict=True))
        self.spiketimes = [(neuron, quantity(time, TIME)) for time, neuron in spikes]


class PoissonInput(WithSettings):
    """Adds `weight` to the variable `state` of each neuron at each spike of its own `N` Poisson inputs of `rate`.

    Args:
        copies: With `jitter` or `reliability`, each spike becomes this many.
        jitter: The mean of an exponential delay of each copy.
        reliability: The probability that a copy arrives.
        record: List `(i, t)` in `recorded_events` for each step in which neuron `i` has input.
        freeze: Give all neurons the same input.
    """

    _listed_among = "connections"
    _settings = ("N", "rate", "w", "jitter", "reliability", "copies", "record", "frozen")

    def __init__(
        self,
        target: WithVariables,
        N: int | None = None,
        rate: QuantityLike | None = None,
        weight: QuantityLike | None = None,
        state: VariableName | None = None,
        jitter: float | None = None,
        reliability: float | None = None,
        copies: int = 1,
        record: bool = False,
        freeze: bool = False,
    ) -> None:
        if N is None or rate is None or weight is None:
            raise TypeError("A PoissonInput needs N, rate and weight.")
        super().__init__(clock=target.clock, when="connections", name="poissoninput*")
        self.target, self._variable = target, target._stored_name(state or 0)
        self.N, self.rate, self.w, self.jitter, self.reliability = N, rate, weight, jitter, reliability
        self.copies, self.record, self.frozen = copies, record, freeze
        if copies != 1 and jitter is None and reliability is None:
            self._warn_once("copies", "As in Brian 1.4.4, copies= has no effect without jitter or reliability.")
        self._on_their_way = _core.Array(np.float64, len(target))
        self._events = _core.Array(np.int32), _core.Array(np.float64)
        self._operations(Context())  # for the errors

    def _foreign_arrays(self) -> list[_core.Array] | None:
        return [self.target._stored(self._variable).array]

    def _operations(self, context: Context) -> list[_core.Operation]:
        size, dt, block = len(self.target), self._clock.dt_, self.target._block(context, self._stream)
        program, neuron = block.program, block.program.element()

        def number(value: Any) -> int:
            if np.ndim(value) == 0:
                return program.constant(float(value))
            if isinstance(value, np.ndarray) and (value.dtype, value.shape, value.strides) == (float, (size,), (8,)):
                return program.look_up(value, neuron)
            values = _core.Array(np.float64, size)
            values.view()[:] = value
            return program.load(values, neuron)

        def chosen(count: int, chance: QuantityLike) -> int:
            if not np.all((np.asarray(chance) >= 0) & (np.asarray(chance) <= 1)):
                raise ValueError(f"A probability of {self._description}, such as rate*dt, is {chance}.")
            return program.random("binomial", count, number(chance), shared=self.frozen)

        if not get_dimensions(self.rate).is_dimensionless:
            require_dimension(self.rate, Hz.dim, "The rate of a PoissonInput")
        spikes = arriving = chosen(number(self.N), np.asarray(self.rate, float) * dt)
        if self.jitter is not None or self.reliability is not None:
            if self.frozen:
                raise NotImplementedError("PoissonInput does not support freeze together with jitter or reliability.")
            arriving = program.apply("mul", spikes, number(self.copies))
        if self.reliability is not None:
            arriving = chosen(arriving, self.reliability)
        if self.jitter is not None and (mean_delay := seconds(self.jitter, "jitter")):
            waiting = program.apply("add", program.load(self._on_their_way, neuron), arriving)
            arriving = chosen(waiting, -math.expm1(-dt / mean_delay))
            program.store(self._on_their_way, neuron, program.apply("sub", waiting, arriving))
        change = program.apply("mul", arriving, number(self.w))
        block.write(key(self._variable), program.apply("add", block.read(key(self._variable)), change))
        if not self.record:
            return block.operations(size)
        events, recorder = _core.Events(size), self.target._block(context)
        program.emit(events, spikes)
        recorder.program.append(self._events[0], recorder.program.element())
        recorder.program.append(self._events[1], recorder.read("_now"))
        return block.operations(size) + recorder.operations((events, 0, size))

    @property
    def recorded_events(self) -> list[tuple[int, Quantity]]:
        """The neuron and the time of each recorded event."""
        neurons, times = (array.view(False).tolist() for array in self._events)
        return [(neuron, quantity(time, TIME)) for neuron, time in zip(neurons, times, strict=True)]

    def _reinit(self, states: bool) -> None:
        self._on_their_way.fill(0)
        for array in self._events:
            array.resize(0)
