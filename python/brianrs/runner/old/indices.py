"""Indices and sizes as the old NumPy took them: floats, masks of another length, and arrays of one element."""

from typing import Any

import numpy as np

_READ_OTHERWISE = (list, bool, np.bool_)  # indices that raise nothing today, and may mean something else


class IndexFloat(float):
    """A float that also serves as an index. It is still the same key of a dict, and the same step of `r_`."""

    __slots__ = ()

    def __index__(self) -> int:
        return int(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return float, (float(self),)


def scalar(value: object) -> Any:
    """The element of an array that has only one. Any other value stays as it is."""
    if type(value) is not float and isinstance(value, np.ndarray) and value.size == 1 and value.ndim:
        return value.flat[0]
    return value


def whole(value: object) -> Any:
    """A size, or several, with floats cut down to integers."""
    if type(value) is int:
        return value
    if isinstance(value, tuple | list):
        return tuple(map(whole, value))
    if isinstance(value, np.ndarray):
        return value.astype(int) if value.dtype.kind == "f" else value
    if isinstance(value, float | np.floating):
        return value.__index__() if hasattr(value, "__index__") else int(value)  # a quantity refuses if it has a unit
    return value


def repetitions(value: object) -> Any:
    """The right side of `[x] * n`."""
    return int(value) if type(value) is np.float64 else value


def _position(part: Any) -> Any:
    is_float = isinstance(part, float | np.floating) and not hasattr(part, "__index__")
    return IndexFloat(part) if is_float and part == part else part


def _part(part: object, length: int | None) -> Any:
    if isinstance(part, slice):
        return slice(*(_position(scalar(each)) for each in (part.start, part.stop, part.step)))
    if isinstance(part, np.ndarray):
        is_other_mask = part.dtype.kind == "b" and part.ndim == 1 and length is not None and len(part) != length
        return np.flatnonzero(part) if is_other_mask else part
    if isinstance(part, list) and length is not None and any(isinstance(each, float) for each in part):
        return list(whole(part))
    return _position(part)


def key(index: object, container: object = None) -> Any:
    """An index as today's NumPy needs it."""
    if type(index) is int or type(index) is str:
        return index
    shape = container.shape if isinstance(container, np.ndarray) else ()
    if isinstance(index, bool | np.bool_) and (shape or isinstance(container, list | tuple | str)):
        return int(index)
    if isinstance(container, list | tuple | str):
        index = scalar(index)
    elif type(index) is list and shape and _is_tuple_of_indices(index):
        index = tuple(index)
    if type(index) is not tuple:
        return _part(index, shape[0] if shape else None)
    lengths: list[int | None] = [None] * len(index)
    if not any(part is None or part is ... for part in index):
        lengths[: len(shape)] = shape
    return tuple(map(_part, index, lengths))


def _is_tuple_of_indices(index: list[Any]) -> bool:
    """`a[[rows, columns]]` was `a[rows, columns]`."""
    return len(index) < 32 and any(part is None or isinstance(part, slice) or np.ndim(part) for part in index)


def item(container: Any, index: Any) -> Any:
    """`container[index]`."""
    if type(index) in _READ_OTHERWISE:
        return container[key(index, container)]
    try:
        return container[index]
    except (IndexError, TypeError):
        if isinstance(container, BaseException):
            return container.args[index]
        if type(index) is int:
            raise
    return container[key(index, container)]


def put(value: Any, container: Any, index: Any) -> None:
    """`container[index] = value`."""
    if type(index) in _READ_OTHERWISE:
        index = key(index, container)
    try:
        container[index] = value
        return
    except (IndexError, TypeError, ValueError):
        index = key(index, container)
    if isinstance(container, np.ndarray) and isinstance(value, list | tuple) and container.dtype.kind != "O":
        value = [scalar(each) for each in value]
        value = value[0] if len(value) == 1 else value
    if isinstance(index, np.ndarray) and index.dtype.kind == "b" and np.ndim(value) > 1 and np.ndim(container) == 1:
        value = np.ravel(value)
    container[index] = scalar(value) if isinstance(container, np.ndarray) else value
