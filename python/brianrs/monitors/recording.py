"""What a monitor has recorded: columns that the engine appends to, a row for each event or step."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.network.base import State, check_layout
from brianrs.units.dimensions import Dimension

IN_FILES = "recording-id"
"""The key that marks the snapshot of a recording on disk. No variable can have this name."""


@dataclass(frozen=True)
class Column:
    """One recorded variable. A row holds `width` values, or a single one if that is `None`."""

    dtype: np.dtype[Any]
    dim: Dimension
    width: int | None = None

    @property
    def row_length(self) -> int:
        return 1 if self.width is None else self.width

    def shape(self, rows: int) -> tuple[int, ...]:
        return (rows,) if self.width is None else (rows, self.width)


class Recording:
    """Columns in memory."""

    def __init__(self, columns: dict[str, Column]) -> None:
        self.columns = columns
        self.buffers = {name: _core.Array(column.dtype) for name, column in columns.items()}
        self._strides = [(self.buffers[name], c.row_length) for name, c in columns.items() if c.row_length]

    def __len__(self) -> int:
        return self.buffered_rows()

    def buffered_rows(self) -> int:
        """The rows that are complete in every buffer."""
        rows = -1
        for buffer, stride in self._strides:  # a plain loop, since each run comes here, however short
            if (length := len(buffer) // stride) < rows or rows < 0:
                rows = length
        return max(rows, 0)

    def buffered(self, name: str) -> NDArray[Any]:
        column, rows = self.columns[name], self.buffered_rows()
        return self.buffers[name].view(False)[: rows * column.row_length].reshape(column.shape(rows))

    def view(self, name: str) -> NDArray[Any]:
        """A column, by row, not to be written to. Later recording, cutting and restoring leave it as it is."""
        return self.buffered(name)

    def copy(self, name: str, rows: slice = slice(None)) -> NDArray[Any]:
        """Rows of a column that the caller may change."""
        return self.view(name)[rows].copy()

    def cut(self, rows: int) -> None:
        """Keep the first `rows` rows."""
        self._cut_buffers(rows)

    def _cut_buffers(self, rows: int) -> None:
        for buffer, stride in self._strides:
            if len(buffer) > rows * stride:
                buffer.resize(rows * stride)

    def settle(self) -> None:
        """Drop a row that an error left half done, which would shift all later ones."""
        self._cut_buffers(self.buffered_rows())

    def state(self) -> State:
        return {name: self.buffered(name) for name in self.columns}

    def check_state(self, state: State) -> None:
        if IN_FILES in state:
            raise ValueError("it records in memory, but the snapshot is of a monitor that wrote to a folder")
        check_layout(state, self.state(), resizable=self.columns)
        if len({len(values) for values in state.values()}) > 1:
            raise ValueError("its recordings differ in length in the snapshot")

    def set_state(self, state: State) -> None:
        for name, buffer in self.buffers.items():
            buffer.resize(0)  # not `assign`, which would change the views that were handed out
            buffer.extend(state[name].reshape(-1))
