"""What all connections do in a step: take the spikes of their source, delay them, and pass them on."""

from __future__ import annotations

import operator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brianrs import _core
from brianrs.connections import wiring
from brianrs.connections.values import Rule
from brianrs.connections.wiring import Factors, Receiver
from brianrs.groups.extents import extents_state, without_extents
from brianrs.groups.interface import has_gaps, remember_spikes_in, spikes_of
from brianrs.groups.population import Population
from brianrs.language.scope import Context
from brianrs.network.base import BrianObject, State, check_layout
from brianrs.network.clocks import TIME, as_time
from brianrs.network.interface import description_of
from brianrs.units.hints import HasUnit, QuantityLike

DELAY = Rule("A delay", TIME)
_OVERRIDABLE = ("propagate", "do_propagate")


class Delivery(NamedTuple):
    """The engine's sender, between the operations that feed it and those that finish its work."""

    before: list[_core.Operation]
    sender: _core.Sender
    after: list[_core.Operation]


def retimed(waits: NDArray[np.int64], old_dt: float, new_dt: float) -> NDArray[np.int64]:
    """Waits in steps of another length."""
    return np.minimum(np.floor(waits * (old_dt / new_dt) + 0.5), _core.MAX_DELAY_STEPS + 1).astype(np.int64)


def check_pending(waits: NDArray[Any], neurons: NDArray[Any], size: int) -> None:
    """Raise `ValueError` unless these arrays of a snapshot describe what is on its way from or to `size` neurons."""
    outside = len(waits) != len(neurons) or np.any((neurons < 0) | (neurons >= size))
    if outside or np.any((waits < 0) | (waits > _core.MAX_DELAY_STEPS)):
        raise ValueError("what is on its way in the snapshot has neurons or delays that cannot be")


class Propagator(BrianObject):
    """The part of a connection that knows its groups and the schedule, but no matrix."""

    add_to_magic_network = True
    _calls_own_overrides = True
    _round_delays_down = False
    """Whether a delay between two steps rounds down, and not to the nearest."""
    _delivery: Delivery | None = None
    _source: Population
    """The neurons whose spikes it passes on."""
    _target: Population
    """The neurons that they reach."""
    _state_variable: str
    """The variable of the target that the weights are added to."""
    _modulation: tuple[Population, str] | None
    """The group and the variable that scale the weights of each source."""
    _rule: Rule
    """What checks a weight."""

    def __init__(
        self,
        source: Population,
        target: Population,
        state: str | int,
        modulation: str | int | None,
        order: int,
        name: str,
    ) -> None:
        for role, group in (("source", source), ("target", target)):
            if not isinstance(group, Population):
                raise TypeError(f"The {role} of a connection must be a group of neurons or inputs, not {group!r}.")
        self._state_variable = self._state_name(target, state)
        dim = wiring.target_variable(target, self._state_variable).dim
        self._modulation = None
        if modulation is not None:
            self._modulation = source, self._state_name(source, modulation)
            dim = dim / wiring.variable_of(*self._modulation).dim
        super().__init__(clock=source.clock, when="connections", order=order, name=name)
        self._source, self._target = source, target
        self._rule = Rule(f"A weight onto '{self._state_variable}' of {description_of(target)}", dim)
        self._delay = 0.0
        self._ring = _core.SpikeRing()
        self.add_dependency(source)
        self.add_dependency(target)
        if has_gaps(source) and "spike" in source.events:
            spikes_of(source)  # a place gets its spikes only if they were asked for before the run

    def _state_name(self, group: Population, state: str | int) -> str:
        """The name of a variable that may be given by its number."""
        if isinstance(state, str):
            return state
        try:
            number = operator.index(state)
        except TypeError:
            raise TypeError(f"A connection takes the name or the number of a variable, not {state!r}.") from None
        names = wiring.numbered_states(group)
        if not 0 <= number < len(names):
            raise IndexError(f"{description_of(group)} has no variable number {number}. In order, they are {names}.")
        return names[number]

    def _set_modulation(self, group: Population, name: str) -> None:
        """Scale the weights of each source by a variable of a group of the same size."""
        wiring.variable_of(group, name)
        if len(group) != len(self._source):
            raise ValueError(f"{description_of(group)} needs a value for each source of {self._description}.")
        self._changed()
        self._modulation = group, name

    @property
    def source(self) -> Any:
        """The group whose spikes are passed on."""
        return self._source

    @property
    def target(self) -> Any:
        """The group that receives them."""
        return self._target

    @property
    def state(self) -> str:
        """The name of the target's variable that the weights are added to."""
        return self._state_variable

    @property
    def nstate(self) -> int:
        """The number of that variable."""
        return wiring.numbered_states(self._target).index(self._state_variable)

    @property
    def delay(self) -> Any:
        """The delay of all synapses. It can be set between runs; spikes on their way keep their time."""
        return as_time(self._delay)

    @delay.setter
    def delay(self, delay: QuantityLike) -> None:
        self._set_delay(delay)

    def _set_delay(self, delay: QuantityLike) -> None:
        """Check the one delay of all synapses, and take it."""
        if isinstance(delay, bool | np.bool_) and delay:
            raise TypeError(f"{self._description} has one delay for all synapses, which must be a time.")
        seconds = DELAY.number(delay)
        self._steps(seconds)
        self._changed()
        self._delay = seconds

    def _steps(self, seconds: float) -> int:
        dt = self.clock.dt_
        if not 0 <= seconds / dt <= _core.MAX_DELAY_STEPS:
            most = _core.MAX_DELAY_STEPS
            raise ValueError(f"The delay of {self._description} must lie from 0 to {most} steps, but is {seconds} s.")
        return int(seconds / dt + (0 if self._round_delays_down else 0.5))

    @property
    def _delay_steps(self) -> int:
        """The delay, in steps of the connection's clock."""
        return self._steps(self._delay)

    def propagate(self, spikes: ArrayLike) -> None:
        """Act on the spikes of these sources. A subclass may override it, and is then called in every step."""
        neurons = np.asarray(spikes)
        if not neurons.size:
            return
        if neurons.dtype.kind not in "iu" or neurons.ndim != 1:
            raise TypeError(f"The spikes must be a list of indices, not {spikes!r}.")
        running = self._run_by is not None and self._delivery is not None
        before, sender, after = self._delivery if running else self._deliver(Context())  # type: ignore[misc]
        for operation in before:
            operation.run_once()
        sender.send(np.ascontiguousarray(neurons, np.int64))
        for operation in after:
            operation.run_once()

    def do_propagate(self) -> None:
        """What the connection does in a step: `propagate` the spikes that are due. A subclass may override it."""
        self.propagate(self._ring.due_after(0) if self._run_by is not None else self._source.get_spikes(self._delay))

    def _spikes_before(self, delay: HasUnit | float) -> NDArray[np.int32] | None:
        """For the source's `get_spikes`. `delay` is a number of steps if it is an integer, and else a time."""
        steps = int(delay) if isinstance(delay, int | np.integer) else self._steps(DELAY.number(delay))
        if steps == 0:
            return self._source.get_spikes()
        return self._ring.due_after(self._ring.delay - steps) if 0 < steps <= self._ring.delay else None

    def _remind_source(self) -> None:
        """Make this connection the first that its source asks for earlier spikes."""
        remember_spikes_in(self._source, self)

    def _sender(self, receiver: Receiver, factors: Factors) -> _core.Sender:
        raise NotImplementedError

    def _deliver(self, context: Context) -> Delivery:
        factors, before = wiring.factors(self._modulation, context, self._stream)
        receiver, after = wiring.receiver(self._target, self._state_variable, context)
        return Delivery(before, self._sender(receiver, factors), after)

    def _operations(self, context: Context) -> list[_core.Operation]:
        self._delivery = before, sender, after = self._deliver(context)
        self._ring.set_delay(self._delay_steps)
        if self._ring.delay:
            self._remind_source()
        if any(name in vars(self) or getattr(type(self), name) is not vars(Propagator)[name] for name in _OVERRIDABLE):
            return [self._callback(self._step_in_python)]
        if "spike" in self._source.events:
            spikes = spikes_of(self._source)
        else:
            self._warn_once("silent", f"The source of {self._description} has no threshold, so it never spikes.")
            spikes = _core.Events(1), 0, 0
        waiting = self._ring.delay or len(self._ring.pending()[0])
        return [*before, sender.operation(spikes, self._ring if waiting else None), *after]

    def _step_in_python(self) -> None:
        """Deliver a step's spikes through `do_propagate`, for a subclass that has its own."""
        self._ring.advance(self._source.get_spikes().astype(np.int64))
        self._remind_source()
        self.do_propagate()

    def __setattr__(self, name: str, value: object) -> None:
        if name in _OVERRIDABLE:
            self._changed()
        super().__setattr__(name, value)

    def _state(self) -> State:
        waits, neurons = self._ring.pending()
        state = {"delay": np.array([self._delay]), "spike_waits": waits, "spike_sources": neurons}
        return state | extents_state(self._source, self._target)

    def _resizable(self) -> list[str]:
        return ["spike_waits", "spike_sources"]

    def _check_state(self, state: State) -> None:
        ends = self._source, self._target
        check_layout(without_extents(state, *ends), without_extents(self._state(), *ends), self._resizable())
        check_pending(state["spike_waits"], state["spike_sources"], len(self._source))
        if not 0 <= state["delay"][0] < np.inf:
            raise ValueError(f"the delay in the snapshot is {state['delay'][0]} s")

    def _set_state(self, state: State) -> None:
        self._delay = float(state["delay"][0])
        self._ring.set_pending(np.array(state["spike_waits"]), np.array(state["spike_sources"]))

    def _reinit(self, states: bool) -> None:
        self._ring.set_pending(np.zeros(0, np.int64), np.zeros(0, np.int64))

    def _retime(self, old_dt: float, new_dt: float) -> None:
        waits, neurons = self._ring.pending()
        self._ring.set_pending(retimed(waits, old_dt, new_dt), neurons)

    def _erase(self) -> None:
        self._delivery, self._ring = None, _core.SpikeRing()

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        state.pop("_delivery", None)
        return state
