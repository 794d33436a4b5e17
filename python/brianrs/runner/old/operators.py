"""Operators that gave a result where they now raise."""

import functools
import numbers
import operator
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

NUMBERS = frozenset({int, float, np.float64, np.int64})
"""For these types nothing here applies."""

_RELATIONS = {"lt": operator.lt, "le": operator.le, "gt": operator.gt, "ge": operator.ge}


def _rank(value: object) -> tuple[int, str]:
    """Values of different types were ordered: None, then numbers, then the others by the name of the type."""
    if value is None or isinstance(value, numbers.Number | np.ndarray | np.bool_):
        return int(value is not None), ""
    return 2, next(cls.__name__ for cls in (str, list, tuple, dict, type(value)) if isinstance(value, cls))


def cmp(first: Any, second: Any) -> int:
    """-1, 0 or 1. Objects of one kind that have no order are level, where Python 2 went by their addresses."""
    try:
        return int(first > second) - int(first < second)
    except TypeError:
        if _rank(first) == _rank(second):
            if isinstance(first, list | tuple):
                return next(filter(None, map(cmp, first, second)), cmp(len(first), len(second)))
            if _rank(first)[0] == 1:
                raise
    return cmp(_rank(first), _rank(second))


def ordered(key: Callable[[Any], Any] | None, compare: Callable[[Any, Any], int] = cmp) -> Callable[[Any], Any]:
    """A key for sorting by a function of two values."""
    wrapped = functools.cmp_to_key(compare)
    return wrapped if key is None else lambda value: wrapped(key(value))


def compare(left: Any, right: Any, relation: str) -> Any:
    try:
        return _RELATIONS[relation](left, right)
    except TypeError:
        if _rank(left) == _rank(right) and not (left is None or isinstance(left, list | tuple)):
            raise
    if left is not None and right is not None and _rank(left) != _rank(right):
        warnings.warn(
            f"Python 2 orders {type(left).__name__} and {type(right).__name__} by their types, whatever their values. "
            "This comparison is probably a slip.",
            stacklevel=2,
        )
    result = _RELATIONS[relation](cmp(left, right), 0)
    array = next((side for side in (left, right) if isinstance(side, np.ndarray)), None)
    return result if array is None else np.full(array.shape, result)


def equal(left: object, right: object, is_wanted: bool) -> Any:
    """`==` or `!=`. An array that could not be compared element by element was simply unequal."""
    if isinstance(left, bytes) and isinstance(right, str):  # as in `while file.read(1) != ""`
        right = right.encode(errors="surrogateescape")
    array, other = (left, right) if isinstance(left, np.ndarray) else (right, left)
    if isinstance(array, np.ndarray):
        if isinstance(other, str):
            if array.dtype.kind in "biufc":
                return not is_wanted
            other = other.encode() if array.dtype.kind == "S" else other
        try:
            return array == other if is_wanted else array != other
        except ValueError:
            return not is_wanted
    return left == right if is_wanted else left != right


def truth(value: object) -> Any:
    return False if isinstance(value, np.ndarray) and not value.size else value


def _is_boolean(value: object) -> bool:
    return isinstance(value, np.ndarray | np.bool_) and value.dtype.kind == "b"


def negative(value: Any) -> Any:
    return ~value if _is_boolean(value) else -value


def difference(left: Any, right: Any, in_place: bool = False) -> Any:
    are_boolean = all(_is_boolean(side) or type(side) is bool for side in (left, right))
    if are_boolean and (_is_boolean(left) or _is_boolean(right)):
        return operator.ixor(left, right) if in_place else left ^ right
    return operator.isub(left, right) if in_place else left - right


def power(base: Any, exponent: Any) -> Any:
    try:
        return base**exponent
    except ValueError:
        # Arrays of integers gave zeros here, which nobody wants back.
        if not isinstance(base, int | np.integer) or not isinstance(exponent, int | np.integer):
            raise
    return np.float64(base) ** exponent
