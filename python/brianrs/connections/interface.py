"""What the Brian 1 face may ask of connections and their matrices, beyond what users can."""

from typing import TypeVar

from brianrs import _core
from brianrs.connections.connection import Connection
from brianrs.connections.construction import DraftMatrix
from brianrs.connections.delayed import DelayConnection
from brianrs.connections.dense import DenseArray
from brianrs.connections.exchange import Exchangeable
from brianrs.connections.propagation import Propagator
from brianrs.groups.population import Population

_Dense = TypeVar("_Dense", bound=DenseArray)


def entries_of(matrix: Exchangeable) -> _core.Matrix:
    """The entries in compressed rows. They may share their values with the matrix."""
    return matrix._fixed()


def load_entries(draft: DraftMatrix, entries: _core.Matrix) -> None:
    """Give a matrix that is being built these entries in place of its own."""
    draft._load(entries)


def dense_as(kind: type[_Dense], matrix: DenseArray) -> _Dense:
    """A matrix of another class on the same values."""
    assert matrix._values is not None  # only a slice has none
    return kind._on(matrix._values, matrix.shape, matrix._rule)


def max_delay_of(connection: DelayConnection) -> float:
    """The longest delay that it allows, in seconds."""
    return connection._max_delay


def set_modulation(connection: Propagator, group: Population, name: str) -> None:
    """Scale the weights of each source by a variable of a group of the same size."""
    connection._set_modulation(group, name)


def set_class_with_delays(plain: type[Connection], delayed: type[Connection]) -> None:
    """Say which class an object of the class `plain` becomes when it gets a delay at each synapse."""
    plain._with_delays = delayed
