"""A value for every pair."""

from __future__ import annotations

from copy import deepcopy
from typing import Any, Self, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.connections import keys
from brianrs.connections.exchange import Exchangeable, array_of, as_matrix, as_shape, from_dense, is_sparse
from brianrs.connections.matrix import ConnectionMatrix
from brianrs.connections.options import checked_options
from brianrs.connections.values import ANY, MatrixLike, Rule
from brianrs.connections.vectors import DenseConnectionVector, SparseConnectionVector, Weights
from brianrs.units.hints import QuantityLike


class DenseArray(Exchangeable, Weights):
    """A NumPy array on the engine's storage. What NumPy derives from it, such as a copy, has no such storage."""

    _values: _core.Array | None = None
    """The engine's array that it is a view of. None for a slice or a copy."""

    def __new__(cls, val: MatrixLike, **kwds: object) -> Self:
        checked_options(kwds)
        if shape := as_shape(val):
            return cls._on(_core.Array(np.float64, shape[0] * shape[1]), shape, ANY)
        if is_sparse(val):
            matrix = as_matrix(val, ANY)
            made = cls(matrix.shape)
            made._matrix.write(0, 0, matrix)
            return made
        numbers = ANY.numbers(val)
        if numbers.ndim != 2:
            raise ValueError(f"A matrix must have two dimensions, not the shape {numbers.shape}.")
        return cls._on(array_of(numbers), numbers.shape, ANY)

    @classmethod
    def _on(cls, values: _core.Array, shape: tuple[int, ...], rule: Rule) -> Self:
        made = values.view().reshape(shape).view(cls)
        made._values, made._rule = values, rule
        return made

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        values = array_of(np.asarray(self)) if self._values is None else self._values
        return self._on, (values, self.shape, self._rule)

    def __deepcopy__(self, memo: Any) -> Self:
        make, arguments = self.__reduce_ex__(0)
        return make(*deepcopy(arguments, memo))

    @property
    def _matrix(self) -> _core.Matrix:
        if self._values is None:
            raise TypeError("This array was derived from a connection matrix, and is not one itself.")
        return _core.Matrix.dense(*self.shape, self._values)

    def _fixed(self) -> _core.Matrix:
        return from_dense(np.asarray(self), keep_zeros=False)

    def todense(self) -> NDArray[np.float64]:
        return np.array(self)

    def getnnz(self) -> int:
        """The number of values other than 0."""
        return int(np.count_nonzero(np.asarray(self)))

    def _vector(self, values: NDArray[np.float64]) -> DenseConnectionVector:
        """A row or a column, as a view of `values`."""
        vector = values.view(DenseConnectionVector)
        vector._rule = self._rule
        return vector

    def __getitem__(self, key: Any) -> Any:
        if keys.is_everything(key):
            return self
        found = np.asarray(self)[key]
        return self._vector(found) if found.ndim == 1 and found.base is not None else found

    def __setitem__(self, key: Any, value: Any) -> None:
        if isinstance(value, SparseConnectionVector):
            value = value.todense()
        elif is_sparse(value):
            value = self._rule.shaped(value.toarray(), np.shape(np.asarray(self)[key]))
        Weights.__setitem__(self, key, value)


class DenseConnectionMatrix(DenseArray, ConnectionMatrix):
    """A NumPy array with a weight for every pair, at 8 bytes each. `val` is a matrix of any kind, or a shape.

    Rows and columns are live views. Every pair counts as a synapse, also one of weight 0.
    """

    def get_row(self, i: int) -> DenseConnectionVector:
        return self._vector(np.asarray(self)[keys.index(i, self.shape[0], "row")])

    def get_col(self, j: int) -> DenseConnectionVector:
        return self._vector(np.asarray(self)[:, keys.index(j, self.shape[1], "column")])

    def set_row(self, i: int, val: QuantityLike) -> None:
        self[keys.index(i, self.shape[0], "row"), :] = val

    def set_col(self, j: int, val: QuantityLike) -> None:
        self[:, keys.index(j, self.shape[1], "column")] = val

    def get_element(self, i: int, j: int) -> float:
        return self[keys.index(i, self.shape[0], "row"), keys.index(j, self.shape[1], "column")]

    def set_element(self, i: int, j: int, val: QuantityLike) -> None:
        self[keys.index(i, self.shape[0], "row"), keys.index(j, self.shape[1], "column")] = val
