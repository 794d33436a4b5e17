"""Functions of one number, read from a table."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

__all__ = ["Tabulate", "TabulateInterp"]


class Tabulate:
    """`f` from `xmin` up to `xmax`, as its value in the middle of each of `n` intervals. Elsewhere it is NaN."""

    def __init__(self, f: Callable[[Any], Any], xmin: float, xmax: float, n: int) -> None:
        self.xmin, self.xmax, self.dx = float(xmin), float(xmax), float(xmax - xmin) / n
        self._values = np.array([f(xmin + (xmax - xmin) * ((k + 0.5) / n)) for k in range(n)], float)

    def __call__(self, x: ArrayLike) -> Any:
        places = (np.asarray(x, float) - self.xmin) / self.dx
        inside = (places >= 0) & (places < len(self._values))
        return np.where(inside, self._values[np.where(inside, places, 0).astype(np.intp)], np.nan)[()]


class TabulateInterp:
    """`f` from `xmin` to `xmax`, as straight lines between its values at `n` points. Elsewhere it is NaN."""

    def __init__(self, f: Callable[[Any], Any], xmin: float, xmax: float, n: int) -> None:
        self.xmin, self.xmax = float(xmin), float(xmax)
        self._points = np.linspace(self.xmin, self.xmax, n)
        self._values = np.array([f(xmin + (xmax - xmin) * (k / (n - 1))) for k in range(n)], float)

    def __call__(self, x: ArrayLike) -> Any:
        return np.interp(np.asarray(x, float), self._points, self._values, np.nan, np.nan)
