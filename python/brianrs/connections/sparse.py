"""A fixed set of entries."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.connections import keys
from brianrs.connections.exchange import as_matrix, from_rows, row_arrays
from brianrs.connections.matrix import Lines, ListedMatrix, missing_entry
from brianrs.connections.options import checked_options
from brianrs.connections.values import ANY, MatrixLike, Rule
from brianrs.connections.vectors import SparseConnectionVector
from brianrs.units.hints import QuantityLike


class SparseConnectionMatrix(ListedMatrix):
    """Compressed rows, whose values can change but whose entries cannot.

    `val` is a SciPy matrix, another sparse matrix, or an array, whose zeros get no entry. An entry takes 12 bytes,
    and 20 with `column_access`. `use_minimal_indices` stores indices in 16 bits wherever they fit.
    """

    def __init__(
        self, val: MatrixLike, column_access: bool = True, use_minimal_indices: bool = False, **kwds: object
    ) -> None:
        checked_options(kwds)
        matrix = as_matrix(val, ANY)
        self._take(matrix.indexed(bool(column_access), bool(use_minimal_indices)), matrix.values, ANY)
        self._minimal = bool(use_minimal_indices)

    @classmethod
    def _of(
        cls, matrix: _core.Matrix, rule: Rule, column_access: bool = True, use_minimal_indices: bool = False
    ) -> Self:
        """A matrix that shares the values of `matrix`."""
        made = cls.__new__(cls)
        made._take(matrix.indexed(bool(column_access), bool(use_minimal_indices)), matrix.values, rule)
        made._minimal = bool(use_minimal_indices)
        return made

    def _take(self, matrix: _core.Matrix, values: _core.Array, rule: Rule) -> None:
        self._matrix, self._values, self._rule, self.shape = matrix, values, rule, matrix.shape

    def _beside(self, matrix: _core.Matrix, rule: Rule) -> Self:
        """A matrix with the values of `matrix`, which has the same entries as this one. They share the indices."""
        made = type(self).__new__(type(self))
        made._take(self._matrix.with_values(matrix.values), matrix.values, rule)
        made._minimal = self._minimal
        return made

    def _fixed(self) -> _core.Matrix:
        return self._matrix

    def _load(self, matrix: _core.Matrix, like: Self | None = None) -> None:
        """The indices of `like`, or else the present ones, are kept if they fit."""
        pattern = (like or self)._matrix
        if not pattern.same_entries(matrix):
            pattern = matrix.indexed(self.column_access, self._minimal)
        self._values.assign(matrix.values.view(False))
        self._matrix = pattern.with_values(self._values)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_matrix": (*row_arrays(self._matrix), self.column_access)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        offsets, columns, column_access = state["_matrix"]
        pattern = from_rows(self.shape[1], offsets, columns).indexed(column_access, self._minimal)
        self._matrix = pattern.with_values(self._values)

    @property
    def column_access(self) -> bool:
        """Whether the matrix has a column index."""
        return self._matrix.has_columns

    @property
    def rowind(self) -> NDArray[Any]:
        """Row `i` is `alldata[rowind[i]:rowind[i + 1]]`. Like all the indices, it is read-only."""
        return row_arrays(self._matrix)[0]

    @property
    def allj(self) -> NDArray[Any]:
        """The column of each value in `alldata`."""
        return row_arrays(self._matrix)[1]

    @property
    def rowdata(self) -> Lines:
        """For each row, a live view of its values."""
        return _split(self.rowind, self.alldata)

    @property
    def rowj(self) -> Lines:
        """For each row, its columns."""
        return _split(*row_arrays(self._matrix))

    @property
    def rows(self) -> Lines:
        """Each row, as `get_row` gives it."""
        return Lines(self.shape[0], self.get_row)

    @property
    def coli(self) -> Lines:
        """For each column, its rows."""
        offsets, rows, _ = self._matrix.column_index()
        return _split(offsets.view(False), rows.view(False))

    @property
    def coldataindices(self) -> Lines:
        """For each column, where its values are in `alldata`."""
        offsets, _, places = self._matrix.column_index()
        return _split(offsets.view(False), places.view(False))

    def get_row(self, i: int) -> SparseConnectionVector:
        """The weights from source `i`, as a live view."""
        row = keys.index(i, self.shape[0], "row")
        offsets, columns = row_arrays(self._matrix)
        span = slice(offsets[row], offsets[row + 1])
        return SparseConnectionVector._of(self.shape[1], columns[span], self._values.view()[span], self._rule)

    def set_element(self, i: int, j: int, val: QuantityLike) -> None:
        """Set the weight from `i` to `j`. That entry must exist."""
        pair = self._pair(i, j)
        place = self._matrix.place(*pair)
        if place is None:
            raise missing_entry(*pair)
        self._values.set(place, self._rule.number(val))

    def _assign(self, numbers: NDArray[np.float64]) -> None:
        if numbers.ndim:
            self._values.view()[:] = numbers
        else:
            self._values.fill(numbers.item())


def _split(offsets: NDArray[np.integer[Any]], items: NDArray[Any]) -> Lines:
    return Lines(len(offsets) - 1, lambda line: items[offsets[line] : offsets[line + 1]])
