"""Connections without a matrix of their own."""

from collections.abc import Iterable

from brianrs import connections
from brianrs.brian1.base import Member
from brianrs.brian1.connections.connection import Connection
from brianrs.brian1.neurongroup import NeuronGroup

__all__ = ["IdentityConnection", "MultiConnection"]


class IdentityConnection(Connection, connections.IdentityConnection):
    """Adds `weight` to the variable `state` of target `i`, `delay` after source `i` fires."""


class MultiConnection(Member):
    """Holds several connections from one source."""

    _listed_among = "connections"

    def __init__(self, source: NeuronGroup, connections: Iterable[Connection] = ()) -> None:
        super().__init__(clock=source.clock, name="multiconnection*")
        self.source, self.connections = source, list(connections)
        for connection in self.connections:
            self._contain(connection)
