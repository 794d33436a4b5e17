"""What a matrix accepts as its values."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from brianrs.units.dimensions import (
    DIMENSIONLESS,
    Dimension,
    DimensionMismatchError,
    have_same_dimensions,
    split,
)
from brianrs.units.hints import QuantityLike
from brianrs.units.quantity import with_dimensions


@dataclass(frozen=True)
class Rule:
    """Turns what a user gives into SI numbers. A quantity must have `dim`, if that is set; a plain number is SI."""

    noun: str = "A value"
    dim: Dimension | None = None
    limit: float | None = None
    """For delays: values must lie from 0 to this."""

    @property
    def unlimited(self) -> "Rule":
        """The same for values that are not, or not all, going to be stored."""
        return self if self.limit is None else Rule(self.noun, self.dim)

    def plain(self, value: "MatrixLike") -> NDArray[np.float64]:
        """The numbers, with only their type and unit checked."""
        refusal = f"{self.noun} must be a real number or a quantity, not "
        if value is None or isinstance(value, str | bytes) or callable(value):
            raise TypeError(f"{refusal}{value!r}.")
        if isinstance(value, np.ndarray) and np.any(getattr(value, "mask", False)):
            raise ValueError(f"{self.noun} cannot be masked. Say what the gaps stand for, as with .filled(0).")
        values, dim = split(value)
        numbers = np.asarray(values)
        if numbers.dtype.kind not in "biuf":
            raise TypeError(f"{refusal}of type {numbers.dtype}.")
        if dim is not DIMENSIONLESS and self.dim is not None and dim is not self.dim:
            if not have_same_dimensions(with_dimensions(1.0, dim), with_dimensions(1.0, self.dim)):
                raise DimensionMismatchError(f"{self.noun} has the wrong unit", dim, self.dim)
        return numbers.astype(np.float64, copy=False)

    def numbers(self, value: "MatrixLike") -> NDArray[np.float64]:
        """The checked numbers of a scalar or an array."""
        numbers = self.plain(value)
        if self.limit is not None and numbers.size:
            for extreme in (numbers.min(), numbers.max()):
                if not 0 <= extreme <= self.limit:
                    allowed = f"from 0 to max_delay, {self.limit * 1e3:g} ms"
                    raise ValueError(f"{self.noun} must lie {allowed}, but is {extreme * 1e3:g} ms.")
        return numbers

    def number(self, value: "MatrixLike") -> float:
        """One checked number."""
        if type(value) is float and self.limit is None:
            return value
        numbers = self.numbers(value)
        if numbers.size != 1:
            raise ValueError(f"{self.noun} must be one number here, not {numbers.size}.")
        return numbers.item()

    def shaped(self, value: "MatrixLike", shape: tuple[int, ...]) -> NDArray[np.float64]:
        """One checked number, with no dimensions, or else an array of `shape`. Axes of length 1 do not count."""
        numbers = self.numbers(value)
        if numbers.ndim == 0:
            return numbers
        if [size for size in numbers.shape if size != 1] != [size for size in shape if size != 1]:
            raise ValueError(f"{self.noun} must be one number or have the shape {shape}, not {numbers.shape}.")
        return numbers.reshape(shape)


ANY = Rule()


class HasShape(Protocol):
    """A matrix of any kind, such as SciPy's."""

    @property
    def shape(self) -> tuple[int, ...]: ...


MatrixLike: TypeAlias = QuantityLike | HasShape
Entries: TypeAlias = MatrixLike | Callable[..., QuantityLike]
"""Weights, delays or probabilities: one for all, a matrix, or a function of nothing or of `(i, j)`."""


def is_scipy_sparse(value: object) -> bool:
    """Asks without importing SciPy: nobody can have such a matrix unless it is loaded."""
    module = sys.modules.get("scipy.sparse")
    return module is not None and bool(module.issparse(value))
