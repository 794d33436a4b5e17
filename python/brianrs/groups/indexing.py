"""From the indices that users write to the elements of a group."""

from collections.abc import Sized
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from brianrs.language.code import Expression
from brianrs.units.hints import HasArray

Selector: TypeAlias = int | slice | str | HasArray | Sized | Expression
"""An index of a group: integers, a slice, a mask, a condition, a subgroup, or what a subclass accepts beside them."""
Elements: TypeAlias = int | slice | NDArray[np.integer[Any]]
"""Checked elements. Integers and arrays are within the group and not negative; a slice is cut to it when used."""

ALL = slice(None)


def is_all(index: object) -> bool:
    """Whether an index is `[:]`."""
    return index is ... or (type(index) is slice and index.start is None and index.stop is None and index.step is None)


def has_masked_values(values: object) -> bool:
    """Whether this is a masked array with gaps, which converting it would fill with whatever lies under the mask."""
    return isinstance(values, np.ndarray) and bool(np.any(getattr(values, "mask", False)))


def index_array(index: object, what: str) -> NDArray[Any]:
    """A user's indices as an array of any type and shape."""
    if has_masked_values(index):
        raise TypeError(f"{what} cannot have masked values. Leave them out with compressed(), or use filled().")
    return np.asarray(index)


def as_elements(index: Selector, size: int, owner: str) -> Elements:
    """Check an integer, a slice, a list of integers or a mask against a group of `size`. `owner` is for errors."""
    if index is ...:
        return ALL
    if isinstance(index, slice):
        try:
            index.indices(size)
        except TypeError:
            raise TypeError(f"A slice of {owner} needs integers, but is {index}.") from None
        return index
    if isinstance(index, tuple):
        if len(index) != 1:
            raise IndexError(f"{owner} has one dimension, but the index has {len(index)}.")
        return as_elements(index[0], size, owner)
    if isinstance(index, int | np.integer) and not isinstance(index, bool):
        if not -size <= index < size:
            raise IndexError(f"The index {index} is outside {owner}, whose size is {size}.")
        return int(index) % size
    indices = index_array(index, f"An index of {owner}")
    if indices.dtype.kind == "b":
        if indices.ndim == 0:
            return ALL if indices else slice(0)
        if indices.shape != (size,):
            raise IndexError(f"A mask for {owner} needs {size} values, but has the shape {indices.shape}.")
        return np.flatnonzero(indices)
    if indices.size == 0:
        return np.zeros(indices.shape, np.intp)
    if indices.dtype.kind not in "iu":
        given = f"values of type {indices.dtype}" if indices.ndim else repr(index)
        raise TypeError(f"An index of {owner} is an integer, a slice, a list of integers or a mask, not {given}.")
    if indices.ndim == 0:
        return as_elements(int(indices), size, owner)
    lowest, highest = int(indices.min()), int(indices.max())
    if lowest < -size or highest >= size:
        raise IndexError(
            f"The index {highest if highest >= size else lowest} is outside {owner}, whose size is {size}."
        )
    indices = indices.astype(np.intp, copy=False)
    return indices % size if lowest < 0 else indices


def shape_of(elements: Elements, size: int) -> tuple[int, ...]:
    """The shape of the elements' values."""
    return (len(range(*elements.indices(size))),) if isinstance(elements, slice) else np.shape(elements)


def listed(elements: Elements, size: int) -> Any:
    """The elements as an integer or an array."""
    return np.arange(*elements.indices(size)) if isinstance(elements, slice) else elements


def as_range(index: Selector, size: int, owner: str) -> tuple[int, int]:
    """The start and stop of a subgroup."""
    if isinstance(index, str):
        raise TypeError(f"A subgroup of {owner} is a range such as [10:20], not a string.")
    elements = as_elements(index, size, owner)
    if isinstance(elements, int):
        return elements, elements + 1
    if isinstance(elements, slice):
        start, stop, step = elements.indices(size)
    elif elements.ndim == 1 and elements.size and np.all(np.diff(elements) == 1):
        start, stop, step = int(elements[0]), int(elements[-1]) + 1, 1
    else:
        start, stop, step = 0, elements.size, 0
    if start >= stop:
        raise IndexError(f"The subgroup {index} of {owner}, whose size is {size}, would be empty.")
    if step != 1:
        raise IndexError(f"A subgroup of {owner} must be a rising range without gaps, such as [10:20].")
    return start, stop
