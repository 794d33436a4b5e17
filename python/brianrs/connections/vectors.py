"""The rows and columns that a connection matrix hands out. They hold SI numbers."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brianrs.connections.values import ANY, MatrixLike, Rule

_NEED_EQUAL_UNITS = frozenset(
    getattr(np, name)
    for name in "add subtract minimum maximum fmin fmax less less_equal greater greater_equal equal not_equal".split()
)


class Weights(np.ndarray):
    """An array of SI numbers that takes a quantity as its SI value, once the unit has been checked."""

    _rule: Rule = ANY

    def __array_finalize__(self, source: object) -> None:
        self._rule = getattr(source, "_rule", ANY)

    def _operand(self, ufunc: np.ufunc, value: MatrixLike) -> Any:
        if isinstance(value, Weights):
            return value.view(np.ndarray)
        if hasattr(value, "dim"):
            return (self._rule if ufunc in _NEED_EQUAL_UNITS or ufunc.__name__ == "clip" else ANY).plain(value)
        return value

    def _result(self, values: NDArray[Any]) -> Any:
        return values

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        given = keywords.get("out", ())
        if not isinstance(self, SparseConnectionVector):
            if any(isinstance(value, SparseConnectionVector) for value in (*inputs, *given)):
                return NotImplemented
        operand = self._operand if method == "__call__" else lambda *pair: Weights._operand(self, *pair)
        if given:
            keywords["out"] = tuple(Weights._operand(self, ufunc, value) for value in given)
        if "where" in keywords:
            keywords["where"] = operand(ufunc, keywords["where"])
        operands = [operand(ufunc, value) for value in inputs]
        if len(given) == 1 and isinstance(given[0], Weights) and given[0]._rule.limit is not None:
            # Delays are checked before they are written.
            given[0][...] = getattr(ufunc, method)(*operands, **keywords | {"out": np.array(given[0])})
            return given[0]
        results = getattr(ufunc, method)(*operands, **keywords)
        if len(given) == 1:
            return given[0]
        if method != "__call__" or given:
            return results
        return tuple(map(self._result, results)) if isinstance(results, tuple) else self._result(results)

    def __getitem__(self, key: Any) -> Any:
        return self.view(np.ndarray)[key]

    def __setitem__(self, key: Any, value: Any) -> None:
        self.view(np.ndarray)[key] = self._rule.numbers(value)


class ConnectionVector:
    """A row or a column of a connection matrix."""

    def todense(self) -> NDArray[Any]:
        """A copy with a value for every neuron."""
        raise NotImplementedError(f"{type(self).__name__}.todense")

    def tosparse(self) -> "SparseConnectionVector":
        """The vector as a sparse one."""
        raise NotImplementedError(f"{type(self).__name__}.tosparse")


class DenseConnectionVector(ConnectionVector, Weights):
    """A NumPy array with a value for every neuron."""

    def __new__(cls, values: ArrayLike) -> Self:
        return np.asarray(values).view(cls)

    def _result(self, values: NDArray[Any]) -> Any:
        return values.view(DenseConnectionVector) if np.ndim(values) == 1 else values

    def todense(self) -> NDArray[Any]:
        return np.array(self)

    def tosparse(self) -> "SparseConnectionVector":
        values = np.asarray(self)
        indices = np.flatnonzero(values)
        return SparseConnectionVector(len(values), indices, values[indices])


class SparseConnectionVector(ConnectionVector, Weights):
    """A NumPy array of the values at the indices `ind`, in a vector of length `n`.

    Arithmetic keeps those indices: in `sparse + dense`, the dense values at other indices play no part.
    Two sparse vectors must have the same indices.
    """

    n: int
    ind: NDArray[np.integer[Any]]

    def __new__(cls, n: int, ind: ArrayLike, data: ArrayLike) -> Self:
        indices, values = np.asarray(ind), np.asarray(data)
        if indices.ndim != 1 or indices.shape != values.shape:
            raise ValueError(f"A sparse vector needs one value for each index, not {values.shape} for {indices.shape}.")
        if not indices.size:
            indices = indices.astype(np.int32)
        elif indices.dtype.kind not in "iu":
            raise TypeError(f"The indices of a sparse vector must be integers, not {indices.dtype}.")
        elif indices.min() < 0 or indices.max() >= n:
            raise IndexError(f"The indices of a sparse vector of length {n} must lie from 0 to {n - 1}.")
        return cls._of(n, indices, values, ANY)

    @classmethod
    def _of(cls, n: int, indices: NDArray[Any], values: NDArray[Any], rule: Rule) -> Self:
        vector = values.view(cls)
        vector.n, vector.ind, vector._rule = n, indices, rule
        return vector

    def __array_finalize__(self, source: object) -> None:
        if isinstance(source, SparseConnectionVector):
            self.__dict__.update(source.__dict__)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._of, (self.n, np.array(self.ind), np.array(self), self._rule)

    def _operand(self, ufunc: np.ufunc, value: MatrixLike) -> Any:
        if isinstance(value, SparseConnectionVector):
            if value.ind is not self.ind and not (value.n == self.n and np.array_equal(value.ind, self.ind)):
                raise ValueError("These sparse vectors have entries at different indices. Use todense() on one.")
            return value.view(np.ndarray)
        plain = super()._operand(ufunc, value)
        shape = np.shape(plain)
        if shape == (self.n,):
            return np.asarray(plain)[self.ind]
        if shape not in ((), (1,), self.shape):
            raise ValueError(f"An array of shape {shape} does not fit a sparse vector of length {self.n}.")
        return plain

    def _result(self, values: NDArray[Any]) -> Any:
        return (
            self._of(self.n, self.ind, values, self._rule.unlimited) if np.shape(values) == self.ind.shape else values
        )

    def todense(self) -> NDArray[Any]:
        dense = np.zeros(self.n, self.dtype)
        dense[self.ind] = np.asarray(self)
        return dense

    def tosparse(self) -> Self:
        return self
