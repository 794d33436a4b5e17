"""Large data, reduced to what a picture can show. Input is read in pieces, so it may be a file larger than memory."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_PIECE = 1 << 20


def cell_totals(
    x: NDArray[Any],
    y: NDArray[Any],
    extent: tuple[float, float, float, float],
    shape: tuple[int, int],
    weights: NDArray[Any] | None = None,
) -> NDArray[np.float64]:
    """The number of points, or the sum of their weights, in each cell of a grid of (rows, columns)."""
    left, right, bottom, top = extent
    rows, columns = shape
    totals = np.zeros(rows * columns)
    for start in range(0, len(x), _PIECE):
        piece = slice(start, start + _PIECE)
        column = ((x[piece] - left) * (columns / (right - left))).astype(np.intp).clip(0, columns - 1)
        row = ((y[piece] - bottom) * (rows / (top - bottom))).astype(np.intp).clip(0, rows - 1)
        totals += np.bincount(row * columns + column, None if weights is None else weights[piece], rows * columns)
    return totals.reshape(shape)


def envelope(t: NDArray[Any], traces: NDArray[Any], bins: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """The lowest and highest value of each trace (a column) in each stretch of time, so that no peak is lost."""
    starts = np.linspace(0, len(t), bins, endpoint=False).astype(np.intp)
    lines = np.empty((2 * bins, traces.shape[1]))
    lines[0::2] = np.fmin.reduceat(traces, starts)
    lines[1::2] = np.fmax.reduceat(traces, starts)
    ends = np.append(starts[1:], len(t)) - 1
    return np.column_stack([t[starts], t[ends]]).ravel(), lines
