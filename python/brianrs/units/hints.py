"""The types of arguments that may have a unit."""

from typing import Any, Literal, Protocol, TypeAlias

from numpy.typing import NDArray

from brianrs.units.dimensions import Dimension


class HasArray(Protocol):
    """An array, a NumPy number, a view of a variable or a column of a table."""

    def __array__(self) -> NDArray[Any]: ...


class HasUnit(HasArray, Protocol):
    """A quantity, or a view of a variable."""

    @property
    def dim(self) -> Dimension: ...
    def __float__(self) -> float: ...


QuantityLike: TypeAlias = float | HasArray | list[Any] | tuple[Any, ...] | range
"""One number or many, with a unit or without."""
Time: TypeAlias = HasUnit | Literal[0]
"""One time. Zero needs no unit."""
UnitLike: TypeAlias = HasUnit | Dimension | int
"""A unit or its dimension. 1 stands for none."""
