"""Programs that run over the synapses of the neurons that spiked: what plasticity rules are built on."""

from __future__ import annotations

from typing import Literal

import numpy as np

from brianrs import _core
from brianrs.connections.connection import Connection
from brianrs.connections.delayed import DelayConnection
from brianrs.network.interface import description_of


class Entries:
    """The entries in the rows, or the columns, of the neurons that spiked. It compresses the connection.

    In each step the lists below are filled, spike by spike, and a program runs with one element for each entry:
    its weight is `weights[places[element]]`, and it leads from source `rows[element]` to target `columns[element]`.
    Listing them anew spares the matrices a row and a column for every place.
    """

    def __init__(self, connection: Connection, by: Literal["rows", "columns"]) -> None:
        connection.compress()
        if by == "columns" and not getattr(connection._weights, "column_access", True):
            raise TypeError(f"{description_of(connection)} needs column_access=True for this.")
        self.weights: _core.Array = connection._weights._values
        self.places = _core.Array(np.int64)
        self.rows, self.columns = _core.Array(np.int32), _core.Array(np.int32)
        self.delays = _core.Array(np.float64)
        """For a `DelayConnection`, the delay of each listed entry in seconds."""
        self._connection, self._by_column = connection, by == "columns"
        connection._pinned = True

    def operations(
        self, program: _core.Program, spikes: tuple[_core.Events, int, int], ring: _core.SpikeRing | None = None
    ) -> list[_core.Operation]:
        """Run `program` for these spikes, which first pass through `ring` if there is one."""
        connection = self._connection
        delays = (connection._delays._matrix, self.delays) if isinstance(connection, DelayConnection) else None
        lists, count = (self.places, self.rows, self.columns), _core.Array(np.uint8)
        listing = connection._weights._matrix.list_entries(spikes, ring, self._by_column, lists, count, delays)
        return [listing, _core.Operation.kernel(program, count)]
