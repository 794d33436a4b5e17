"""A matrix as the arrays of a snapshot. The keys are part of the file format."""

from __future__ import annotations

import numpy as np

from brianrs import _core
from brianrs.connections.exchange import Exchangeable, from_rows, row_arrays
from brianrs.network.base import State


def keys_of(name: str) -> list[str]:
    """The keys of a sparse matrix: where its rows begin, its columns, and its values."""
    return [f"{name}_offsets", f"{name}_columns", name]


def state_of(matrix: Exchangeable, name: str) -> State:
    if isinstance(matrix, np.ndarray):
        return {name: np.asarray(matrix)}
    fixed = matrix._fixed()
    offsets, columns = row_arrays(fixed)
    arrays = offsets, columns.astype(np.int32, copy=False), fixed.values.view(False)
    return dict(zip(keys_of(name), arrays, strict=True))


def resizable(matrix: Exchangeable, name: str) -> list[str]:
    return [] if isinstance(matrix, np.ndarray) else keys_of(name)[1:]


def read(state: State, name: str, columns: int) -> _core.Matrix:
    """A sparse matrix from a snapshot whose layout has been checked. Raises `ValueError` if it is not sound."""
    try:
        return from_rows(columns, *(state[key] for key in keys_of(name)))
    except (IndexError, ValueError) as error:
        raise ValueError(f"the {name} in the snapshot are not a sound matrix: {error}") from None
