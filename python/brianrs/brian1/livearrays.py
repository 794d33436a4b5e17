"""What Brian 1 has as one NumPy array, and the engine stores in another form."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike, DTypeLike, NDArray

from brianrs.brian1.hints import Index


class LiveArray(NDArrayOperatorsMixin):
    """Acts as an array whose values are read and written at each use. A copy or a pickle of it is a plain array."""

    def copy(self) -> NDArray[Any]:
        """The present values."""
        raise NotImplementedError

    def _take(self, values: NDArray[Any]) -> None:
        raise NotImplementedError

    def _read_only(self) -> NDArray[Any]:
        values = self.copy()
        values.flags.writeable = False  # a write to this copy would be lost
        return values

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.copy() if copy else self._read_only(), dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        def plain(value: object) -> Any:
            return value._read_only() if isinstance(value, LiveArray) else value

        if not isinstance(target := keywords.get("out", [None])[0], LiveArray):
            return getattr(ufunc, method)(*map(plain, inputs), **keywords)
        target._take(getattr(ufunc, method)(*map(plain, inputs), **keywords | {"out": target.copy()}))
        return target

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._read_only(), name)

    def __len__(self) -> int:
        return len(self.copy())

    def __iter__(self) -> Iterator[Any]:
        return iter(self._read_only())

    def __getitem__(self, index: Index) -> Any:
        return self._read_only()[index]

    def __setitem__(self, index: Index, value: ArrayLike) -> None:
        values = self.copy()
        values[index] = value
        self._take(values)

    def fill(self, value: float) -> None:
        """Set all the values."""
        self[...] = value

    def __reduce__(self) -> tuple[Any, ...]:
        return np.array, (self.copy(),)

    def __repr__(self) -> str:
        return repr(self.copy())

    def __str__(self) -> str:
        return str(self.copy())


class StateMatrix(LiveArray):
    """Stands for Brian 1's `_S`, or a slice of it: a view of each state variable."""

    def __init__(self, rows: list[NDArray[np.float64]]) -> None:
        self._rows = rows

    def copy(self) -> NDArray[np.float64]:
        return np.array(self._rows)

    def _take(self, values: NDArray[Any]) -> None:
        for row, new in zip(self._rows, values, strict=True):
            row[...] = new

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Any]:
        return (row[()] for row in self._rows)

    def __getitem__(self, index: Index) -> Any:
        rows, *rest = index if isinstance(index, tuple) else (index,)
        if isinstance(rows, int | np.integer):
            return self._rows[rows][tuple(rest)]
        if isinstance(rows, slice) and all(isinstance(each, int | np.integer | slice) for each in rest):
            return StateMatrix([row[(*rest, ...)] for row in self._rows[rows]])
        return super().__getitem__(index)

    def __setitem__(self, index: Index, value: ArrayLike) -> None:
        rows, *rest = index if isinstance(index, tuple) else (index,)
        if isinstance(rows, int | np.integer):
            self._rows[rows][tuple(rest)] = value
        else:
            super().__setitem__(index, value)
