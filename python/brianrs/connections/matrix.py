"""What the matrices of a running connection have in common."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.connections import keys
from brianrs.connections.exchange import Exchangeable, Sparse, as_matrix, is_sparse, sampled, to_scipy
from brianrs.connections.keys import Key
from brianrs.connections.values import ANY, MatrixLike, Rule
from brianrs.connections.vectors import ConnectionVector, SparseConnectionVector
from brianrs.units.hints import QuantityLike


class ConnectionMatrix(Exchangeable):
    """A matrix in the form in which a connection runs. Rows are sources, columns are targets, values are SI.

    `M[i, j]`, `M[i, :]`, `M[:, j]` and `M[:]` read and write through the methods below.
    """

    _rule: Rule = ANY

    def _lacks(self, method: str) -> NotImplementedError:
        return NotImplementedError(f"{type(self).__name__} has no {method}.")

    def get_row(self, i: int) -> ConnectionVector:
        """The weights from source `i`."""
        raise self._lacks("get_row")

    def get_col(self, j: int) -> ConnectionVector:
        """The weights onto target `j`."""
        raise self._lacks("get_col")

    def set_row(self, i: int, val: QuantityLike) -> None:
        """Set the entries of a row to one number, or from a vector with a value for every target."""
        raise self._lacks("set_row")

    def set_col(self, j: int, val: QuantityLike) -> None:
        """Set the entries of a column to one number, or from a vector with a value for every source."""
        raise self._lacks("set_col")

    def get_element(self, i: int, j: int) -> float:
        """The weight from `i` to `j`, or 0 if there is no such entry."""
        raise self._lacks("get_element")

    def set_element(self, i: int, j: int, val: QuantityLike) -> None:
        """Set the weight from `i` to `j`."""
        raise self._lacks("set_element")

    def get_rows(self, rows: Iterable[int]) -> list[ConnectionVector]:
        """A list of rows."""
        return [self.get_row(i) for i in rows]

    def get_cols(self, cols: Iterable[int]) -> list[ConnectionVector]:
        """A list of columns."""
        return [self.get_col(j) for j in cols]

    def insert(self, i: int, j: int, x: QuantityLike) -> None:
        """Make the entry from `i` to `j`, or set it if it exists. Only a dynamic matrix can."""
        raise self._lacks("insert: use structure='dynamic'")

    def remove(self, i: int, j: int) -> None:
        """Remove the entry from `i` to `j`. Only a dynamic matrix can."""
        raise self._lacks("remove: use structure='dynamic'")

    def getnnz(self) -> int:
        """The number of entries."""
        raise self._lacks("getnnz")

    def _set_all(self, value: MatrixLike) -> None:
        raise self._lacks("M[:] = value")

    def _get_block(self, key: Key) -> Any:
        raise TypeError(f"{type(self).__name__} takes [:], [i, :], [:, j] and [i, j].")

    def _set_block(self, key: Key, value: MatrixLike) -> None:
        raise TypeError(f"{type(self).__name__} takes [:], [i, :], [:, j] and [i, j].")

    def __getitem__(self, key: Key) -> Any:
        if keys.is_everything(key):
            return self
        match keys.parts(key, self.shape):
            case int(i), int(j):
                return self.get_element(i, j)
            case int(i), range() as columns if len(columns) == self.shape[1]:
                return self.get_row(i)
            case range() as rows, int(j) if len(rows) == self.shape[0]:
                return self.get_col(j)
        return self._get_block(key)

    def __setitem__(self, key: Key, value: Any) -> None:
        if keys.is_everything(key):
            return self._set_all(value)
        match keys.parts(key, self.shape):
            case int(i), int(j):
                return self.set_element(i, j, value)
            case int(i), range() as columns if len(columns) == self.shape[1]:
                return self.set_row(i, value)
            case range() as rows, int(j) if len(rows) == self.shape[0]:
                return self.set_col(j, value)
        return self._set_block(key, value)


class Lines(Sequence[Any]):
    """A list with an array for each row or column. Each is made when it is asked for, so the list takes no memory."""

    def __init__(self, count: int, line: Callable[[int], NDArray[Any]]) -> None:
        self._count, self._line = count, line

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, key: int | slice) -> Any:
        chosen = range(self._count)[key]
        return [self._line(k) for k in chosen] if isinstance(chosen, range) else self._line(chosen)

    def __setitem__(self, key: int, values: QuantityLike) -> None:
        self._line(range(self._count)[key])[:] = values

    def __repr__(self) -> str:
        return f"<{self._count} arrays>" if self._count > 20 else repr(list(self))


def read_block(matrix: _core.Matrix, key: Key, rule: Rule) -> Any:
    """A copy of part of a sparse or dynamic matrix: a sparse vector for one row or column, else a SciPy matrix."""
    chosen = keys.parts(key, matrix.shape)
    if chosen is None:
        return to_scipy(matrix.block(0, matrix.shape[0], 0, matrix.shape[1]))[key]
    rows, columns = map(keys.as_range, chosen)
    block = matrix.block(rows.start, rows.stop, columns.start, columns.stop)
    if isinstance(chosen[0], range) and isinstance(chosen[1], range):
        return to_scipy(block)
    offsets, indices = (array.view(False) for array in block.row_index())
    if isinstance(chosen[0], int):
        return SparseConnectionVector._of(len(columns), indices, block.values.view(), rule)
    return SparseConnectionVector._of(len(rows), np.flatnonzero(np.diff(offsets)), block.values.view(), rule)


class ListedMatrix(ConnectionMatrix, Sparse):
    """A matrix that lists its entries, and keeps their values in `alldata`."""

    _matrix: _core.Matrix
    _values: _core.Array
    """The same array for the whole life of the matrix, so that plasticity rules can hold it."""

    @property
    def alldata(self) -> NDArray[np.float64]:
        """The values, as a live view: the simulation sees what you write to it."""
        return self._values.view()

    @alldata.setter
    def alldata(self, values: QuantityLike) -> None:
        self._values.view()[:] = self._rule.shaped(values, (len(self._values),))

    @property
    def nnz(self) -> int:
        """The number of entries, those that hold 0 included."""
        return self._matrix.entries

    def getnnz(self) -> int:
        return self._matrix.entries

    def _fixed(self) -> _core.Matrix:
        return self._matrix.block(0, self.shape[0], 0, self.shape[1])

    def _load(self, matrix: _core.Matrix) -> None:
        """Take the entries and values of a sparse matrix of the same shape."""
        raise NotImplementedError

    def _pair(self, i: int, j: int) -> tuple[int, int]:
        return keys.index(i, self.shape[0], "row"), keys.index(j, self.shape[1], "column")

    def _line(self, line: int, column: bool) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
        return self._matrix.line(keys.index(line, self.shape[column], "column" if column else "row"), column)

    def _get_line(self, line: int, column: bool) -> SparseConnectionVector:
        indices, places = self._line(line, column)
        values = self._values.view(False)[places]
        return SparseConnectionVector._of(self.shape[not column], indices, values, self._rule)

    def _set_line(self, line: int, column: bool, value: QuantityLike) -> None:
        indices, places = self._line(line, column)
        length = self.shape[not column]
        if isinstance(value, SparseConnectionVector) and value.n == length and np.array_equal(value.ind, indices):
            numbers = np.asarray(value)
        elif isinstance(value, SparseConnectionVector) or is_sparse(value):
            return self._set_block((slice(None), line) if column else (line, slice(None)), value)
        else:
            given = self._rule.unlimited.shaped(value, (length,))
            numbers = given[indices] if given.ndim else given
        self._values.view()[places] = self._rule.numbers(numbers)

    def get_row(self, i: int) -> SparseConnectionVector:
        return self._get_line(i, False)

    def get_col(self, j: int) -> SparseConnectionVector:
        return self._get_line(j, True)

    def set_row(self, i: int, val: QuantityLike) -> None:
        self._set_line(i, False, val)

    def set_col(self, j: int, val: QuantityLike) -> None:
        self._set_line(j, True, val)

    def get_element(self, i: int, j: int) -> float:
        place = self._matrix.place(*self._pair(i, j))
        return np.float64(0.0 if place is None else self._values.get(place))

    def _assign(self, numbers: NDArray[np.float64]) -> None:
        """Give the entries one value, or one each, row by row."""
        raise NotImplementedError

    def _set_all(self, value: MatrixLike) -> None:
        if is_sparse(value) or np.shape(value) == self.shape:
            self._set_block(slice(None), value)
        else:
            self._assign(self._rule.shaped(value, (self.nnz,)))

    def _get_block(self, key: Key) -> Any:
        return read_block(self._matrix, key, self._rule)

    def _set_block(self, key: Key, value: MatrixLike) -> None:
        chosen = keys.parts(key, self.shape)
        if chosen is None:
            raise TypeError("After compress(), a sparse matrix is set with integers and slices that have no step.")
        rows, columns = map(keys.as_range, chosen)
        pattern = self._matrix.block(rows.start, rows.stop, columns.start, columns.stop)
        if is_sparse(value) or isinstance(value, SparseConnectionVector):
            if stray := as_matrix(value, self._rule, pattern.shape).first_missing_from(pattern):
                raise missing_entry(stray[0] + rows.start, stray[1] + columns.start)
        self._matrix.write(rows.start, columns.start, sampled(value, self._rule, pattern))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.shape[0]} by {self.shape[1]}, with {self.nnz} entries>"


def missing_entry(i: int, j: int) -> ValueError:
    return ValueError(
        f"There is no entry at ({i}, {j}). Make it before compress(), or use structure='dynamic' and insert()."
    )
