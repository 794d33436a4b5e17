"""Matrices of the engine from and to NumPy and SciPy."""

from __future__ import annotations

import copy
import operator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from brianrs import _core
from brianrs.connections.values import MatrixLike, Rule, is_scipy_sparse
from brianrs.connections.vectors import SparseConnectionVector
from brianrs.units.hints import QuantityLike


class Exchangeable:
    """What every matrix can be turned into."""

    shape: tuple[int, int]
    _rule: Rule
    """What checks the values that are written to it."""

    def _fixed(self) -> _core.Matrix:
        """The entries in compressed rows. They may share their values with this matrix."""
        raise NotImplementedError(f"{type(self).__name__} does not list its entries.")

    def todense(self) -> NDArray[np.float64]:
        """A copy as a two-dimensional array, with 0 where there is no entry."""
        matrix = self._fixed()
        dense = np.zeros(matrix.shape)
        dense[coordinates(matrix)] = matrix.values.view(False)
        return dense

    def toarray(self) -> NDArray[np.float64]:
        """The same as `todense`, under SciPy's name."""
        return self.todense()

    def tocsr(self) -> Any:
        """A copy as a SciPy matrix of compressed rows. Entries that hold 0 are kept."""
        return to_scipy(self._fixed())

    def asformat(self, format: str) -> Any:
        """A copy as a SciPy matrix: 'csr', 'csc', 'coo', 'lil', 'dok', 'bsr' or 'dia'."""
        return self.tocsr().asformat(format)

    def tocsc(self) -> Any:
        """A copy as a SciPy matrix of compressed columns."""
        return self.asformat("csc")

    def tocoo(self) -> Any:
        """A copy as a SciPy matrix of coordinates."""
        return self.asformat("coo")

    def tolil(self) -> Any:
        """A copy as a SciPy matrix of lists."""
        return self.asformat("lil")

    def todok(self) -> Any:
        """A copy as a SciPy dictionary of keys."""
        return self.asformat("dok")

    def tobsr(self) -> Any:
        """A copy as a SciPy matrix of blocks."""
        return self.asformat("bsr")

    def todia(self) -> Any:
        """A copy as a SciPy matrix of diagonals."""
        return self.asformat("dia")


class Sparse(Exchangeable):
    """A matrix that has entries for only some pairs."""

    ndim = 2

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("A sparse matrix cannot be seen as an array without a copy.")
        return np.asarray(self.todense(), dtype)


def is_sparse(value: object) -> bool:
    """Whether a value is a matrix that has entries for only some pairs."""
    return is_scipy_sparse(value) or isinstance(value, Sparse)


def as_shape(value: object) -> tuple[int, int] | None:
    """A pair of integers as a shape, and anything else as None."""
    if not (isinstance(value, tuple) and len(value) == 2 and all(isinstance(n, int | np.integer) for n in value)):
        return None
    rows, columns = map(operator.index, value)
    if not (0 <= rows <= _core.MAX_ELEMENTS and 0 <= columns <= _core.MAX_ELEMENTS):
        raise ValueError(f"A matrix cannot have the shape {value}.")
    return rows, columns


def array_of(values: NDArray[Any]) -> _core.Array:
    """A copy that the engine owns."""
    array = _core.Array(np.float64, values.size)
    array.view().reshape(values.shape)[...] = values
    return array


def from_rows(
    columns: int, offsets: QuantityLike, indices: QuantityLike, values: QuantityLike | None = None
) -> _core.Matrix:
    """A checked copy of arrays in CSR form."""
    matrix = _core.Matrix.sparse(
        columns, np.ascontiguousarray(offsets, np.int64), np.ascontiguousarray(indices, np.int32)
    )
    return matrix if values is None else filled(matrix, np.asarray(values))


def empty(shape: tuple[int, int]) -> _core.Matrix:
    return _core.Matrix.random(_core.Stream(), *shape, 0.0)


def filled(matrix: _core.Matrix, values: NDArray[Any]) -> _core.Matrix:
    """The entries of a sparse matrix with new values: one for all, or one each."""
    if values.ndim:
        return matrix.with_values(array_of(values))
    array = _core.Array(np.float64, matrix.entries)
    array.fill(values.item())
    return matrix.with_values(array)


def copied(matrix: _core.Matrix) -> _core.Matrix:
    """A sparse matrix with values of its own."""
    return filled(matrix, matrix.values.view(False))


def from_dense(values: NDArray[np.float64], keep_zeros: bool) -> _core.Matrix:
    if keep_zeros:
        return filled(_core.Matrix.full(*values.shape), values)
    rows, columns = np.nonzero(values)
    offsets = np.searchsorted(rows, np.arange(len(values) + 1))
    return from_rows(values.shape[1], offsets, columns, values[rows, columns])


def _from_scipy(matrix: Any, rule: Rule) -> _core.Matrix:
    if matrix.ndim == 1:
        matrix = matrix.reshape((1, -1))
    as_shape(matrix.shape)
    if hasattr(matrix, "check_format"):  # SciPy converts without a look at indices that a user has set
        copy.copy(matrix).check_format(full_check=True)
    rows = matrix.tocsr()
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    return from_rows(rows.shape[1], rows.indptr, rows.indices[: rows.nnz], rule.numbers(rows.data[: rows.nnz]))


def as_matrix(value: Any, rule: Rule, shape: tuple[int, int] | None = None, keep_zeros: bool = False) -> _core.Matrix:
    """A checked copy, in compressed rows, of a matrix of any kind; with `shape`, also of a vector or one number.

    A sparse matrix keeps its entries. An array has one wherever it is not 0, or with `keep_zeros` everywhere.
    """
    if is_scipy_sparse(value):
        matrix = _from_scipy(value, rule)
    elif is_sparse(value):
        matrix = copied(value._fixed())
        rule.numbers(matrix.values.view(False))
    elif isinstance(value, SparseConnectionVector) and shape in ((1, value.n), (value.n, 1)):
        import scipy.sparse

        places = (np.zeros_like(value.ind), value.ind)[:: 1 if shape == (1, value.n) else -1]
        matrix = _from_scipy(scipy.sparse.coo_array((np.asarray(value), places), shape=shape), rule)
    else:
        numbers = rule.numbers(value) if shape is None else rule.shaped(value, shape)
        if numbers.ndim == 0 and shape is not None:
            return filled(_core.Matrix.full(*shape), numbers) if keep_zeros or numbers else empty(shape)
        if numbers.ndim != 2:
            raise ValueError(f"A matrix must have two dimensions, not the shape {numbers.shape}.")
        matrix = from_dense(numbers, keep_zeros)
    if shape is not None and matrix.shape != shape:
        raise ValueError(f"{rule.noun} was given as a matrix of shape {matrix.shape}, but the shape must be {shape}.")
    return matrix


def row_arrays(matrix: _core.Matrix) -> tuple[NDArray[Any], NDArray[Any]]:
    """Read-only views of where the rows of a sparse matrix begin, and of its columns."""
    offsets, columns = matrix.row_index()
    return offsets.view(False), columns.view(False)


def coordinates(matrix: _core.Matrix) -> tuple[NDArray[Any], NDArray[Any]]:
    """The row and the column of each entry of a sparse matrix."""
    offsets, columns = row_arrays(matrix)
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(offsets)), columns


def sampled(value: MatrixLike, rule: Rule, pattern: _core.Matrix) -> _core.Matrix:
    """The entries of `pattern`, with the values that one number, an array or a sparse matrix has there."""
    if is_sparse(value) or isinstance(value, SparseConnectionVector):
        return as_matrix(value, rule, pattern.shape).sampled(pattern)
    numbers = rule.unlimited.shaped(value, pattern.shape)
    return filled(pattern, rule.numbers(numbers[coordinates(pattern)] if numbers.ndim else numbers))


def to_scipy(matrix: _core.Matrix) -> Any:
    import scipy.sparse

    offsets, columns = row_arrays(matrix)
    arrays = np.array(matrix.values.view(False)), columns.astype(np.int32), np.array(offsets)
    return scipy.sparse.csr_matrix(arrays, shape=matrix.shape)
