"""Brian 1's connections and their matrices."""

from brianrs.brian1.connections.connection import Connection
from brianrs.brian1.connections.delayconnection import DelayConnection
from brianrs.brian1.connections.otherconnections import IdentityConnection, MultiConnection
from brianrs.connections import (
    ConnectionMatrix,
    ConnectionVector,
    ConstructionMatrix,
    DenseConnectionMatrix,
    DenseConnectionVector,
    DenseConstructionMatrix,
    DynamicConnectionMatrix,
    DynamicConstructionMatrix,
    SparseConnectionMatrix,
    SparseConnectionVector,
    SparseConstructionMatrix,
)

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
    "MultiConnection",
    "SparseConnectionMatrix",
    "SparseConnectionVector",
    "SparseConstructionMatrix",
]
