"""A connection with a delay at each synapse."""

from typing import Any

from brianrs import _core, connections
from brianrs.brian1.connections.connection import Connection, as_brian_calls
from brianrs.brian1.survivors import Survivor
from brianrs.connections import blocks
from brianrs.connections.connection import DEFAULT_MAX_DELAY
from brianrs.connections.interface import set_class_with_delays
from brianrs.connections.values import Entries
from brianrs.groups.population import Population

__all__ = ["DelayConnection"]


class DelayConnection(Survivor, Connection, connections.DelayConnection):
    """A `Connection` with a delay at each synapse, up to `max_delay`. `C.delay` is their matrix, in seconds."""

    _refuses_stray_delays = False
    delay = connections.DelayConnection.delay

    def __init__(
        self,
        source: Population,
        target: Population,
        state: str | int = 0,
        modulation: str | int | None = None,
        structure: str = "sparse",
        weight: Entries | None = None,
        sparseness: Entries | None = None,
        delay: Any = None,
        max_delay: float = DEFAULT_MAX_DELAY,
        **kwds: Any,
    ) -> None:
        if blocks.is_range(delay) and max(map(float, delay)) > float(max_delay):
            max_delay = max(delay, key=float)
        super().__init__(source, target, state, modulation, structure, weight, sparseness, delay, max_delay, **kwds)

    def _delays_for(self, weights: _core.Matrix, delay: Entries | None, key: int | None, strict: bool) -> _core.Matrix:
        return super()._delays_for(weights, as_brian_calls(delay, weights.shape[1]), key, strict)


set_class_with_delays(Connection, DelayConnection)
