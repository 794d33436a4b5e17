"""`DelayConnection`: a delay at each synapse."""

from __future__ import annotations

import logging
from typing import Any

import numpy as np

from brianrs import _core
from brianrs.connections import blocks, stored, sums, wiring
from brianrs.connections.connection import DEFAULT_MAX_DELAY, Connection
from brianrs.connections.construction import DenseConstructionMatrix
from brianrs.connections.dense import DenseArray
from brianrs.connections.dynamic import DynamicConnectionMatrix
from brianrs.connections.exchange import coordinates, empty, is_sparse
from brianrs.connections.propagation import DELAY, Delivery, Propagator
from brianrs.connections.values import Entries, MatrixLike, Rule
from brianrs.groups.population import Population
from brianrs.language.scope import Context
from brianrs.network.base import State
from brianrs.network.clocks import TIME, as_time
from brianrs.network.interface import clock_of
from brianrs.units.hints import QuantityLike

_SLACK = 1 + 1e-9
"""A delay that equals `max_delay` apart from rounding is allowed."""


class DelayConnection(Connection):
    """A `Connection` with a delay at each synapse. A spike takes the weight that the synapse has when it leaves.

    `delay`, here and in the `connect` methods, is one time, a pair (min, max) for uniform random delays, a function
    of no arguments or of `(i, j)`, or a matrix. Here it goes with `weight` or `sparseness`. No delay may exceed
    `max_delay`; the connection keeps a number for each target and each step of that time.
    """

    _refuses_stray_delays = True
    """Whether `compress` refuses a delay that was set, by itself, at a pair that has no weight."""

    def __init__(
        self,
        source: Population,
        target: Population,
        state: str | int = 0,
        modulation: str | int | None = None,
        structure: str = "sparse",
        weight: Entries | None = None,
        sparseness: Entries | None = None,
        delay: Entries | None = None,
        max_delay: QuantityLike = DEFAULT_MAX_DELAY,
        *,
        order: int = 0,
        name: str = "delayconnection*",
        **kwds: object,
    ) -> None:
        self._max_delay = Rule("max_delay", TIME).number(max_delay)
        if not 0 <= self._max_delay < np.inf:
            raise ValueError(f"max_delay must be a finite time from 0 up, but is {self._max_delay} s.")
        Propagator.__init__(self, source, target, state, modulation, order, name)
        limit = self._max_delay * _SLACK
        self._delay_rule = Rule(DELAY.noun, TIME, limit)
        self._sums = sums.Sums(target, self.state, limit, self._round_delays_down)
        if clock_of(target) is not clock_of(source):
            self._contained_objects.append(sums.Arrivals(self._sums, order, f"{self.name}_arrivals"))
        delay = None if isinstance(delay, bool) else delay
        self._begin(structure, weight, sparseness, delay, kwds)
        if delay is not None and weight is None and sparseness is None:
            blocks.with_delays(empty(self._weights.shape), delay, self._delay_rule, 0, strict=False)  # for its checks
            logging.getLogger("brianrs").warning(
                f"{self._description} was given a delay but no synapses. Give the delay to connect or set_delays."
            )

    def _start_matrices(self) -> None:
        super()._start_matrices()
        self._delays: Any = self._new_matrix(self._delay_rule)
        self._watch_single_delays()

    def _watch_single_delays(self) -> None:
        if self._refuses_stray_delays and not isinstance(self._delays, DenseArray):
            self._delays._singles = set()

    @property
    def max_delay(self) -> Any:
        """The longest delay that a synapse may have."""
        return as_time(self._max_delay)

    @property
    def delay(self) -> Any:
        """The delays in seconds, in a matrix like `W`. They can change during a run, for the spikes that follow."""
        return self._delays

    @delay.setter
    def delay(self, delay: Entries) -> None:
        if delay is not self._delays:
            self.set_delays(delay=delay)

    @property
    def delayvec(self) -> Any:
        """The same as `delay`."""
        return self._delays

    def _check_takes_delay(self, delay: Entries | None) -> None:
        pass

    def _replace_weights(self, matrix: MatrixLike) -> None:
        raise TypeError(f"W of {self._description} cannot be replaced without its delays. Use connect_from_sparse.")

    def _delays_for(self, weights: _core.Matrix, delay: Any, key: int | None, strict: bool) -> _core.Matrix:
        """The delays for new weights, from whatever the user gave as `delay`."""
        if isinstance(self._weights, DenseArray):
            # Every pair is a synapse, but a function is asked only about those that have a weight.
            if callable(delay):
                weights = weights.without_zeros()
            elif not is_sparse(delay):
                weights = _core.Matrix.full(*weights.shape)
        return blocks.with_delays(weights, delay, self._delay_rule, key, strict)

    def _put(
        self,
        corner: tuple[int, int],
        weights: _core.Matrix,
        delay: Entries | None,
        key: int | None = None,
        strict: bool = False,
        replace: bool = True,
    ) -> None:
        delays = None
        if delay is not None and replace:
            delays = self._delays_for(weights, delay, key, strict)
        elif delay is not None:
            delays = blocks.with_delays(weights, delay, self._delay_rule, key, strict)
        super()._put(corner, weights, None, replace=replace)
        if delays is not None:
            self._delays._set_block(*corner, delays, replace)

    def set_delays(
        self, source: Population | None = None, target: Population | None = None, delay: Entries | None = None
    ) -> None:
        """Set the delays of the synapses between two subgroups, by default the whole groups, at any time."""
        (row, column), (rows, columns) = self._region(source, target)
        listed = self.iscompressed or isinstance(self._weights, DenseArray)
        matrix = self._weights._matrix if listed else self._weights._fixed()
        delays = self._delays_for(matrix.block(row, row + rows, column, column + columns), delay, None, strict=False)
        if listed:
            self._delays._matrix.write(row, column, delays)
        else:
            self._delays._set_block(row, column, delays)

    def _compress(self) -> None:
        if self._kind is DenseConstructionMatrix:
            self._weights, self._delays = self._weights._finished(), self._delays._finished()
            return
        pattern, given = self._weights._fixed(), self._delays._fixed()
        for pair in self._delays._singles or ():
            if pattern.place(*pair) is None and self._delays[pair]:
                raise ValueError(
                    f"The weights and the delays of {self._description} must have the same entries, but {pair} has a "
                    "delay and no weight. Give it a weight, or set the delay to 0."
                )
        weights = self._weights._finished()
        self._weights, self._delays = weights, weights._beside(given.sampled(pattern), self._delay_rule)

    def _reopen(self) -> None:
        delays = self._kind._from_running(self._delays, self._options)
        super()._reopen()
        self._delays = delays
        self._watch_single_delays()

    def _listed(self) -> dict[str, Any]:
        pattern = self._weights._fixed()
        if isinstance(self._delays, DenseArray):
            delays = np.asarray(self._delays)[coordinates(pattern)]
        else:
            delays = np.array(self._delays._fixed().sampled(pattern).values.view(False))
        return super()._listed() | {"delay": as_time(delays)}

    def _deliver(self, context: Context) -> Delivery:
        self.compress()
        self._reopens = False
        self._sums.fit()
        factors, before = wiring.factors(self._modulation, context, self._stream)
        matrices, ring = (self._weights._matrix, self._delays._matrix), self._sums
        sender = _core.Sender.delayed(*matrices, ring.ring, ring.limit, ring.dt, ring.round_down, factors)
        return Delivery(before, sender, [])

    def _operations(self, context: Context) -> list[_core.Operation]:
        sending = super()._operations(context)
        return sending + self._sums.operations(context) if clock_of(self._target) is self._clock else sending

    def _state(self) -> State:
        return super()._state() | stored.state_of(self._delays, "delays") | self._sums.saved()

    def _resizable(self) -> list[str]:
        return super()._resizable() + stored.resizable(self._delays, "delays") + sums.KEYS

    def _check_state(self, state: State) -> None:
        super()._check_state(state)
        self._sums.check(state)
        self._delay_rule.numbers(state["delays"])
        if state["delay"][0]:
            raise ValueError("the snapshot has one delay for all synapses")
        if not isinstance(self._delays, DenseArray):
            stored.read(state, "delays", len(self._target))

    def _set_state(self, state: State) -> None:
        super()._set_state(state)
        self._sums.load(state)

    def _load_matrices(self, state: State) -> None:
        super()._load_matrices(state)
        if isinstance(self._delays, DenseArray):
            np.asarray(self._delays)[...] = state["delays"]
            return
        delays = stored.read(state, "delays", len(self._target))
        if not self.iscompressed:
            self._delays._load(delays)
        elif isinstance(self._delays, DynamicConnectionMatrix):
            self._delays._load(delays.sampled(self._weights._fixed()))
        else:
            self._delays._load(delays.sampled(self._weights._matrix), like=self._weights)

    def _reinit(self, states: bool) -> None:
        super()._reinit(states)
        self._sums.clear()

    def _erase(self) -> None:
        super()._erase()
        self._sums.clear(keep_size=False)


Connection._with_delays = DelayConnection
