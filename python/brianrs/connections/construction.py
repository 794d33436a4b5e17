"""Matrices in which any entry can still be made. `connection_matrix()` gives the form that runs."""

from __future__ import annotations

from typing import Any, ClassVar, Self

import numpy as np

from brianrs import _core
from brianrs.connections import keys
from brianrs.connections.dense import DenseArray, DenseConnectionMatrix
from brianrs.connections.dynamic import DynamicConnectionMatrix
from brianrs.connections.exchange import (
    Exchangeable,
    Sparse,
    as_matrix,
    as_shape,
    coordinates,
    copied,
    empty,
    from_rows,
    row_arrays,
)
from brianrs.connections.keys import Key
from brianrs.connections.matrix import ConnectionMatrix, read_block
from brianrs.connections.options import DYNAMIC, SPARSE, checked_options
from brianrs.connections.sparse import SparseConnectionMatrix
from brianrs.connections.values import ANY, MatrixLike, Rule
from brianrs.connections.vectors import SparseConnectionVector

_FEW = 10_000
"""So many entries are set one by one sooner than their block is searched for others."""


class ConstructionMatrix(Exchangeable):
    """A matrix that is being built. Its keywords are kept for `connection_matrix`."""

    _rule: Rule = ANY
    _accepted: ClassVar[tuple[str, ...]] = ()

    def connection_matrix(self, *args: Any, **kwds: Any) -> ConnectionMatrix:
        """A copy in the form that a connection runs with. The arguments are those of that form."""
        raise NotImplementedError(f"{type(self).__name__} has no connection_matrix.")


class DenseConstructionMatrix(DenseArray, ConstructionMatrix):
    """A NumPy array that can also be set from sparse matrices. `val` is a shape, or a matrix of any kind."""

    def connection_matrix(self, **kwds: Any) -> DenseConnectionMatrix:
        made = DenseConnectionMatrix(self, **kwds)
        made._rule = self._rule
        return made

    def _finished(self) -> DenseConnectionMatrix:
        """As `connection_matrix`, without a copy."""
        assert self._values is not None
        return DenseConnectionMatrix._on(self._values, self.shape, self._rule)

    @classmethod
    def _is_form_of(cls, matrix: object) -> bool:
        return isinstance(matrix, DenseArray)

    @classmethod
    def _from_running(cls, matrix: Any, options: dict[str, Any]) -> Self:
        return cls._on(matrix._values, matrix.shape, matrix._rule)

    def _set_block(self, row: int, column: int, block: _core.Matrix, replace: bool = True) -> None:
        if replace:
            np.asarray(self)[row : row + block.shape[0], column : column + block.shape[1]] = 0
        self._matrix.write(row, column, block)


class DraftMatrix(ConstructionMatrix, Sparse):
    """A sparse matrix in which `M[i, j] = x` makes the entry, and an assignment to a slice replaces that block."""

    _becomes: ClassVar[type[SparseConnectionMatrix] | type[DynamicConnectionMatrix]]
    _singles: set[tuple[int, int]] | None = None
    """Where a connection asks for it: the entries that were set one by one."""

    def __init__(self, arg: MatrixLike, **kwds: object) -> None:
        self._options = checked_options(kwds, self._accepted)
        shape = as_shape(arg)
        matrix = as_matrix(arg, ANY) if shape is None else empty(shape)
        self._draft, self.shape = _core.Draft(matrix), matrix.shape

    def connection_matrix(self, *args: Any, **kwds: Any) -> Any:
        if len(args) > len(self._accepted):
            raise TypeError(f"connection_matrix takes only {' and '.join(self._accepted)}.")
        options = self._options | checked_options(dict(zip(self._accepted, args, strict=False)) | kwds, self._accepted)
        return self._becomes._of(copied(self._fixed()), self._rule, **options)

    def _finished(self) -> Any:
        """As `connection_matrix`, but the values may be shared."""
        return self._becomes._of(self._fixed(), self._rule, **self._options)

    @classmethod
    def _is_form_of(cls, matrix: object) -> bool:
        return isinstance(matrix, cls | cls._becomes)

    @classmethod
    def _from_running(cls, matrix: Any, options: dict[str, Any]) -> Self:
        made = cls(matrix, **options)
        made._rule = matrix._rule
        return made

    def _fixed(self) -> _core.Matrix:
        return self._draft.matrix()

    def _load(self, matrix: _core.Matrix) -> None:
        self._draft = _core.Draft(matrix)
        if self._singles:
            self._singles.clear()

    def _set_block(self, row: int, column: int, block: _core.Matrix, replace: bool = True) -> None:
        """Without `replace`, the entries that `block` lacks stay."""
        region = row, row + block.shape[0], column, column + block.shape[1]
        if replace or (block.entries > _FEW and not self._fixed().block(*region).entries):
            return self._draft.set_block(row, column, block)
        for i, j, value in zip(
            *(part.tolist() for part in (*coordinates(block), block.values.view(False))), strict=True
        ):
            self._draft.set(row + i, column + j, value)

    def getnnz(self) -> int:
        """The number of entries, those that hold 0 included."""
        return self._fixed().entries

    @property
    def nnz(self) -> int:
        """The number of entries, those that hold 0 included."""
        return self.getnnz()

    def __getitem__(self, key: Key) -> Any:
        match keys.parts(key, self.shape):
            case int(i), int(j):
                return np.float64(self._draft.get(i, j) or 0.0)
            case int(i), range() as columns if len(columns) == self.shape[1]:
                return SparseConnectionVector._of(len(columns), *self._draft.row(i), self._rule)
        return read_block(self._fixed(), key, self._rule)

    def __setitem__(self, key: Key, value: MatrixLike) -> None:
        match keys.parts(key, self.shape):
            case int(i), int(j):
                self._draft.set(i, j, self._rule.number(value))
                if self._singles is not None:
                    self._singles.add((i, j))
            case None:
                self._set_listed(*keys.pair(key), value)
            case chosen:
                rows, columns = map(keys.as_range, chosen)
                whole_block = all(isinstance(part, range) for part in chosen)
                block = as_matrix(value, self._rule, (len(rows), len(columns)), keep_zeros=whole_block)
                self._draft.set_block(rows.start, columns.start, block)

    def _set_listed(self, row_key: Any, column_key: Any, value: MatrixLike) -> None:
        """An assignment with lists, masks or steps, which select as they do in NumPy."""
        row_count, column_count = self.shape
        rows = np.broadcast_to(np.arange(row_count)[:, None], self.shape)[row_key, column_key]
        columns = np.broadcast_to(np.arange(column_count), self.shape)[row_key, column_key]
        dense = value.todense() if hasattr(value, "todense") else value
        values = np.broadcast_to(self._rule.shaped(dense, rows.shape), rows.shape)
        for entry in zip(rows.ravel().tolist(), columns.ravel().tolist(), values.ravel().tolist(), strict=True):
            self._draft.set(*entry)

    def __getstate__(self) -> dict[str, Any]:
        matrix = self._fixed()
        return self.__dict__ | {"_draft": (*row_arrays(matrix), matrix.values.view(False))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._draft = _core.Draft(from_rows(self.shape[1], *state["_draft"]))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.shape[0]} by {self.shape[1]}, with {self.nnz} entries>"


class SparseConstructionMatrix(DraftMatrix):
    """Becomes a `SparseConnectionMatrix`. `arg` is a shape, or a matrix of any kind."""

    _becomes = SparseConnectionMatrix
    _accepted = SPARSE


class DynamicConstructionMatrix(DraftMatrix):
    """Becomes a `DynamicConnectionMatrix`. `arg` is a shape, or a matrix of any kind."""

    _becomes = DynamicConnectionMatrix
    _accepted = DYNAMIC


STRUCTURES: dict[str, Any] = {
    "sparse": SparseConstructionMatrix,
    "dense": DenseConstructionMatrix,
    "dynamic": DynamicConstructionMatrix,
}
