"""`IdentityConnection`: each source to the target with its index."""

from __future__ import annotations

from typing import Any

import numpy as np

from brianrs import _core
from brianrs.connections import blocks, keys
from brianrs.connections.connection import Connection
from brianrs.connections.exchange import filled
from brianrs.connections.keys import Key
from brianrs.connections.propagation import Propagator
from brianrs.connections.values import Entries, MatrixLike
from brianrs.connections.wiring import Factors, Receiver
from brianrs.groups.population import Population
from brianrs.network.base import State
from brianrs.units.hints import QuantityLike


class IdentityConnection(Connection):
    """Adds `weight` to the variable `state` of target `i`, `delay` after source `i` spikes. It stores no matrix."""

    def __init__(
        self,
        source: Population,
        target: Population,
        state: str | int = 0,
        weight: MatrixLike = 1,
        delay: QuantityLike = 0.0,
        *,
        order: int = 0,
        name: str = "identityconnection*",
    ) -> None:
        Propagator.__init__(self, source, target, state, None, order, name)
        if len(source) != len(target):
            raise ValueError(f"{self._description} needs groups of one size, not {len(source)} and {len(target)}.")
        self._weight = _core.Array(np.float64, 1)
        self.W = weight
        self._set_delay(delay)

    @property
    def W(self) -> Any:
        """The one weight, in SI units. It can be set at any time."""
        return self._weight.get(0)

    @W.setter
    def W(self, weight: MatrixLike) -> None:
        self._weight.set(0, self._rule.number(weight))

    @property
    def _weights(self) -> Any:
        raise TypeError(f"{self._description} has no matrix, only the one weight W. Use a Connection for more.")

    @property
    def iscompressed(self) -> bool:
        return True

    def _region_to_build(self, source: Population | None, target: Population | None, delay: Entries | None) -> Any:
        return self._weights

    def __getitem__(self, key: Key) -> Any:
        i, j = (keys.index(part, len(self._source), "neuron") for part in keys.pair(key))
        return self.W if i == j else 0.0

    def _entries(self) -> _core.Matrix:
        return filled(blocks.diagonal_pattern(len(self._source)), np.array(self.W))

    def _sender(self, receiver: Receiver, factors: Factors) -> _core.Sender:
        return _core.Sender.identity(self._weight, receiver, factors)

    def _state(self) -> State:
        return super(Connection, self)._state() | {"weight": self._weight.view(False)}

    def _set_state(self, state: State) -> None:
        super(Connection, self)._set_state(state)
        self._weight.assign(state["weight"])

    _resizable = Propagator._resizable

    def _check_state(self, state: State) -> None:
        super(Connection, self)._check_state(state)

    def _erase(self) -> None:
        super(Connection, self)._erase()
