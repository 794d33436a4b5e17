"""What stands between the brackets of `matrix[i, j]`."""

import operator
from collections.abc import Sized
from types import EllipsisType
from typing import Any, TypeAlias

from brianrs.units.hints import HasArray

Key: TypeAlias = int | HasArray | slice | EllipsisType | Sized
"""An index of a matrix, as a user gives it."""
Span: TypeAlias = int | range


def index(value: Any, size: int, noun: str) -> int:
    """A checked row or column. A negative one counts from the end."""
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"A {noun} must be an integer, not {value!r}.") from None
    if not -size <= number < size:
        raise IndexError(f"There is no {noun} {number} in a matrix with {size} {noun}s.")
    return number % size


def _part(key: Key, size: int, noun: str) -> Span | None:
    if type(key) is int and 0 <= key < size:
        return key
    if isinstance(key, slice):
        start, stop, step = key.indices(size)
        return range(start, max(start, stop)) if step == 1 else None
    if isinstance(key, bool) or getattr(key, "ndim", 0) != 0 or not hasattr(key, "__index__"):
        return None
    return index(key, size, noun)


def pair(key: Key) -> tuple[Any, Any]:
    """The key for the rows and that for the columns."""
    if not isinstance(key, tuple):
        return key, slice(None)
    if len(key) != 2:
        raise IndexError(f"A matrix takes two indices, not {len(key)}.")
    return key


def parts(key: Key, shape: tuple[int, int]) -> tuple[Span, Span] | None:
    """The rows and the columns, or None unless each is an integer or a slice without a step."""
    rows, columns = pair(key)
    rows, columns = _part(rows, shape[0], "row"), _part(columns, shape[1], "column")
    return None if rows is None or columns is None else (rows, columns)


def as_range(part: Span) -> range:
    return range(part, part + 1) if isinstance(part, int) else part


def is_everything(key: Key) -> bool:
    """Whether the key is a lone `:`."""
    return isinstance(key, slice) and key == slice(None)
