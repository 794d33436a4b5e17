"""Entries that come and go."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.connections.exchange import as_matrix, from_rows, row_arrays
from brianrs.connections.matrix import Lines, ListedMatrix
from brianrs.connections.options import checked_options, checked_room
from brianrs.connections.values import ANY, MatrixLike, Rule
from brianrs.units.hints import QuantityLike


class DynamicConnectionMatrix(ListedMatrix):
    """A sparse matrix that can `insert` and `remove` entries at any time, even during a run. Each takes 24 bytes.

    `val` is a SciPy matrix, another sparse matrix, or an array, whose zeros get no entry. `alldata` has room for
    `nnzmax` values, and holds 0 at the places that are free. When it is full, a copy that is `dynamic_array_const`
    times as long replaces it: a view taken earlier stays readable, but no longer shows the matrix.
    """

    def __init__(
        self, val: MatrixLike, nnzmax: int | None = None, dynamic_array_const: float = 2, **kwds: object
    ) -> None:
        checked_options(kwds)
        self._take(as_matrix(val, ANY), ANY, nnzmax, dynamic_array_const)

    @classmethod
    def _of(cls, matrix: _core.Matrix, rule: Rule, nnzmax: int | None = None, dynamic_array_const: float = 2) -> Self:
        made = cls.__new__(cls)
        made._take(matrix, rule, nnzmax, dynamic_array_const)
        return made

    def _take(self, matrix: _core.Matrix, rule: Rule, nnzmax: int | None, growth: float) -> None:
        capacity, self._growth = checked_room(nnzmax, growth)
        self._values = _core.Array(np.float64, capacity)
        self._matrix, self._rule, self.shape = matrix.dynamic(self._values, self._growth), rule, matrix.shape

    def _beside(self, matrix: _core.Matrix, rule: Rule) -> Self:
        """A matrix with the entries of `matrix`, and as much room as this one."""
        return self._of(matrix, rule, self.nnzmax, self._growth)

    def _load(self, matrix: _core.Matrix) -> None:
        self._matrix.replace(matrix)

    def __getstate__(self) -> dict[str, Any]:
        fixed = self._fixed()
        return self.__dict__ | {"_matrix": (*row_arrays(fixed), fixed.values.view(False))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._matrix = from_rows(self.shape[1], *state["_matrix"]).dynamic(self._values, self._growth)

    def __copy__(self) -> Self:
        # Two sets of entries cannot share one array of values.
        return self._beside(self._fixed(), self._rule)

    @property
    def nnzmax(self) -> int:
        """How many entries fit before `alldata` has to grow."""
        return len(self._values)

    @property
    def dynamic_array_const(self) -> float:
        """The factor by which `alldata` grows."""
        return self._growth

    def _lines(self, column: bool, places: bool) -> Lines:
        def line(number: int) -> NDArray[Any]:
            indices = self._line(number, column)[places]
            indices.flags.writeable = False
            return indices

        return Lines(self.shape[column], line)

    @property
    def rowj(self) -> Lines:
        """For each row, its columns."""
        return self._lines(column=False, places=False)

    @property
    def rowdataind(self) -> Lines:
        """For each row, where its values are in `alldata`."""
        return self._lines(column=False, places=True)

    @property
    def coli(self) -> Lines:
        """For each column, its rows."""
        return self._lines(column=True, places=False)

    @property
    def coldataind(self) -> Lines:
        """For each column, where its values are in `alldata`."""
        return self._lines(column=True, places=True)

    def set_element(self, i: int, j: int, val: QuantityLike) -> None:
        """The same as `insert`."""
        self.insert(i, j, val)

    def insert(self, i: int, j: int, x: QuantityLike) -> None:
        """Make the entry from `i` to `j`, or set it if it exists."""
        self._matrix.insert(*self._pair(i, j), self._rule.number(x))

    def remove(self, i: int, j: int) -> None:
        """Remove the entry from `i` to `j`, which must exist. A later entry reuses its place."""
        self._matrix.remove(*self._pair(i, j))

    def _assign(self, numbers: NDArray[np.float64]) -> None:
        self._matrix.assign(np.broadcast_to(numbers, (self.nnz,)))
