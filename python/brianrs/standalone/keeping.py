"""Keeps values for a later run without holding their memory, since most scripts never ask for that run."""

import tempfile
import weakref
from typing import IO, Any

import numpy as np

from brianrs.groups.view import VariableView
from brianrs.units.dimensions import get_dimensions
from brianrs.units.quantity import with_dimensions

_LARGE = 1 << 18  # bytes


class Kept:
    """An array as it was: one value if all are alike, else a copy, which for a large one is in a temporary file."""

    def __init__(self, array: np.ndarray, shelf: "Shelf") -> None:
        plain = np.asarray(array)
        self._dim = get_dimensions(array) if hasattr(array, "dim") else None
        self._shape, self._dtype = plain.shape, plain.dtype
        self._place: tuple[Shelf, int] | None = None
        if plain.size > 1 and plain.flat[0] == plain.flat[-1] and plain.min() == plain.max():
            plain = np.asarray(plain.flat[0])
        elif plain.nbytes > _LARGE and (offset := shelf.append(plain)) is not None:
            self._place, plain = (shelf, offset), np.zeros(())
        self._values = plain.copy()

    def _plain(self) -> np.ndarray:
        if self._place is None:
            return np.full(self._shape, self._values, self._dtype)
        return self._place[0].read(self._place[1], self._shape, self._dtype)

    def get(self) -> Any:
        return self._plain() if self._dim is None else with_dimensions(self._plain(), self._dim)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) if self._place is None else vars(self) | {"_place": None, "_values": self._plain()}


class Shelf:
    """A file without a name, which the system removes when the last process closes it."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None

    def append(self, array: np.ndarray) -> int | None:
        """Where the array starts, or None if there is no room on the disk."""
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile("a+b", buffering=0)
                weakref.finalize(self, self._file.close)
            offset = self._file.seek(0, 2)
            array.tofile(self._file)
            return offset
        except OSError:
            return None

    def read(self, offset: int, shape: tuple[int, ...], dtype: np.dtype[Any]) -> np.ndarray:
        assert self._file is not None
        # Mapped, because forked workers share the file's position.
        return np.array(np.memmap(self._file, dtype, "r", offset, shape))

    def __reduce__(self) -> tuple[Any, ...]:
        return Shelf, ()

    def keep(self, value: Any) -> Any:
        """What `taken_out` turns back into the value as it is now."""
        if isinstance(value, VariableView):
            value = value._values()
        elif hasattr(value, "to_numpy") and not hasattr(value, "dim"):
            value = value.to_numpy()
        if isinstance(value, list) and len(value) > 1000 and {type(each) for each in value} in ({int}, {float}):
            value = np.array(value)
        if isinstance(value, np.ndarray):
            return Kept(value, self) if value.ndim and value.dtype.kind in "biuf" else value.copy()
        if type(value) in (list, tuple):
            return type(value)(map(self.keep, value))
        return value


def taken_out(value: Any) -> Any:
    if isinstance(value, Kept):
        return value.get()
    return type(value)(map(taken_out, value)) if type(value) in (list, tuple) else value
