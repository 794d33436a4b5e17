"""Connections: weight matrices that add to a variable of their targets when their sources fire."""

from brianrs.connections.connection import Connection
from brianrs.connections.construction import (
    ConstructionMatrix,
    DenseConstructionMatrix,
    DynamicConstructionMatrix,
    SparseConstructionMatrix,
)
from brianrs.connections.delayed import DelayConnection
from brianrs.connections.dense import DenseConnectionMatrix
from brianrs.connections.dynamic import DynamicConnectionMatrix
from brianrs.connections.identity import IdentityConnection
from brianrs.connections.matrix import ConnectionMatrix
from brianrs.connections.sparse import SparseConnectionMatrix
from brianrs.connections.vectors import ConnectionVector, DenseConnectionVector, SparseConnectionVector

__all__ = [
    "Connection",
    "ConnectionMatrix",
    "ConnectionVector",
    "ConstructionMatrix",
    "DelayConnection",
    "DenseConnectionMatrix",
    "DenseConnectionVector",
    "DenseConstructionMatrix",
    "DynamicConnectionMatrix",
    "DynamicConstructionMatrix",
    "IdentityConnection",
    "SparseConnectionMatrix",
    "SparseConnectionVector",
    "SparseConstructionMatrix",
]
