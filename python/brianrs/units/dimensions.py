"""Physical dimensions, and how to read and compare those of any value."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np

SYMBOLS = ("m", "kg", "s", "A", "K", "mol", "cd")
BASE_NAMES = ("metre", "kilogram", "second", "amp", "kelvin", "mole", "candle")
_SPELLINGS = (
    "length metre metres meter meters m",
    "mass kilogram kilograms kg",
    "time second seconds s",
    "current electric_current amp ampere amperes a",
    "temperature kelvin kelvins k",
    "substance quantity_of_substance mole moles mol",
    "luminosity candle candles cd",
)
_AXES = {word: axis for axis, words in enumerate(_SPELLINGS) for word in words.split()}

# Read only once a mismatch has been found, so that the switch costs nothing while dimensions agree.
unit_checking = True


def _axis(name: str) -> int:
    try:
        return _AXES[name.lower().replace(" ", "_")]
    except KeyError:
        raise KeyError(f"{name!r} is not a base dimension; use one of {', '.join(BASE_NAMES)}") from None


class Dimension:
    """The exponents of the seven SI base units. There is one object for each dimension, so `is` compares them."""

    __slots__ = ("_dims", "_powers", "_products", "_quotients")

    def __init__(self, exponents: tuple[float, ...]) -> None:
        self._dims = exponents
        self._products: dict[Dimension, Dimension] = {}
        self._quotients: dict[Dimension, Dimension] = {}
        self._powers: dict[float, Dimension] = {}

    @property
    def dim(self) -> Dimension:
        """The dimension itself, so that it can stand wherever a unit can."""
        return self

    @property
    def is_dimensionless(self) -> bool:
        """Whether every exponent is zero."""
        return self is DIMENSIONLESS

    def get_dimension(self, d: str) -> float:
        """The exponent of one base dimension, named as in `"time"`, `"second"` or `"s"`."""
        return self._dims[_axis(d)]

    def __mul__(self, other: Dimension) -> Dimension:
        product = self._products.get(other)
        if product is None:
            product = self._products[other] = _intern(a + b for a, b in zip(self._dims, other._dims, strict=True))
        return product

    def __truediv__(self, other: Dimension) -> Dimension:
        quotient = self._quotients.get(other)
        if quotient is None:
            quotient = self._quotients[other] = _intern(a - b for a, b in zip(self._dims, other._dims, strict=True))
        return quotient

    def __pow__(self, exponent: Any) -> Dimension:
        if self is DIMENSIONLESS:
            return self
        if type(exponent) not in (int, float):
            exponents = np.unique(np.asarray(exponent, dtype=float))
            if exponents.size != 1:
                raise TypeError("A quantity can be raised to only one exponent: all its values share one unit")
            exponent = float(exponents[0])
        power = self._powers.get(exponent)
        if power is None:
            power = self._powers[exponent] = _intern(a * exponent for a in self._dims)
        return power

    def _refuse_change(self, other: object) -> NoReturn:
        raise TypeError("A dimension cannot be changed in place")

    __imul__ = __itruediv__ = __ipow__ = _refuse_change

    def __reduce__(self) -> tuple[Any, ...]:
        return get_or_create_dimension, (self._dims,)

    def _spelled(self, names: tuple[str, ...], power: str, times: str) -> str:
        used = [(name, exponent) for name, exponent in zip(names, self._dims, strict=True) if exponent]
        return times.join(name if exponent == 1 else f"{name}{power}{exponent}" for name, exponent in used)

    def __str__(self) -> str:
        return self._spelled(SYMBOLS, "^", " ") or "1"

    def __repr__(self) -> str:
        return self._spelled(BASE_NAMES, " ** ", " * ") or "Dimension()"


_INTERNED: dict[tuple[float, ...], Dimension] = {}


def _intern(exponents: Iterable[float]) -> Dimension:
    exact = [float(exponent) for exponent in exponents]
    if not all(abs(exponent) < 1e15 for exponent in exact):
        raise ValueError(f"The exponents of a dimension must be finite, not {exact}")
    # The key is rounded, so that a cube root cubed is the dimension that it started from.
    key = tuple(round(exponent, 9) for exponent in exact)
    if key not in _INTERNED:
        tidy = tuple(int(near) if near.is_integer() else value for near, value in zip(key, exact, strict=True))
        _INTERNED.setdefault(key, Dimension(tidy))
    return _INTERNED[key]


DIMENSIONLESS = _intern([0] * 7)


def get_or_create_dimension(*args: Any, **kwds: float) -> Dimension:
    """The dimension with these exponents: seven in SI order, or by name as in `length=1, time=-1`."""
    if not args:
        exponents = [0.0] * 7
        for name, exponent in kwds.items():
            exponents[_axis(name)] = exponent
        return _intern(exponents)
    if kwds or len(args) != 1 or not hasattr(args[0], "__len__") or len(args[0]) != 7:
        raise TypeError("A dimension takes one sequence of seven exponents, or exponents by name")
    return _intern(args[0])


class DimensionMismatchError(Exception):
    """Values were combined whose physical dimensions do not fit, as in `3*mV + 2*ms`."""

    def __init__(self, description: str, *dims: Dimension) -> None:
        super().__init__(description, *dims)
        self.desc = description
        self.dims = dims

    def __str__(self) -> str:
        names = [_UNIT_NAMES.get(dim) or ("1" if dim is DIMENSIONLESS else repr(dim)) for dim in self.dims]
        if not names:
            return self.desc
        if len(names) == 1:
            return f"{self.desc} (unit is {names[0]})."
        return f"{self.desc} (units are {', '.join(names[:-1])} and {names[-1]})."


_UNIT_NAMES: dict[Dimension, str] = {}


def name_dimension(dim: Dimension, name: str) -> None:
    """Have errors call this dimension by the name of its unit. The first name given stays."""
    _UNIT_NAMES.setdefault(dim, name)


_NUMBERS = frozenset({float, int, bool, complex, np.float64, np.float32, np.int64, np.int32, np.bool_})


def get_dimensions(obj: object) -> Dimension:
    """The dimension of a quantity, a number, an array or a list of them. Anything else is a `TypeError`."""
    dim = getattr(obj, "dim", None)
    if type(dim) is Dimension:
        return dim
    if type(obj) in _NUMBERS:
        return DIMENSIONLESS
    if isinstance(obj, list | tuple):
        return _shared_dimension(obj)
    values = np.asarray(obj)
    if values.dtype.kind in "biufc":
        return DIMENSIONLESS
    if values.dtype.kind == "O" and values.ndim:
        return _shared_dimension(list(values.flat))
    if hasattr(type(obj), "__float__") and values.dtype.kind == "O":  # a Fraction, or an integer beyond 64 bits
        return DIMENSIONLESS
    raise TypeError(f"A value of type {type(obj).__name__} has no physical dimension")


def _shared_dimension(items: list[Any] | tuple[Any, ...]) -> Dimension:
    if _NUMBERS.issuperset(map(type, items)):
        return DIMENSIONLESS
    dims = list(dict.fromkeys(map(get_dimensions, items)))
    if len(dims) > 1 and DIMENSIONLESS in dims:
        raise TypeError("A list cannot mix values with units and values without")
    if len(dims) > 1:
        raise DimensionMismatchError("All values in a list need the same unit", *dims)
    return dims[0]


def split(obj: object) -> tuple[Any, Dimension]:
    """A value's numbers in SI units, without a copy where they are an array already, and its dimension."""
    if type(obj) in _NUMBERS:
        return obj, DIMENSIONLESS
    dim = get_dimensions(obj)
    values = obj if isinstance(obj, np.ndarray) and not hasattr(obj, "dim") else np.asarray(obj)
    return (values.astype(float) if values.dtype.kind == "O" else values), dim


def is_dimensionless(obj: object) -> bool:
    """Whether a value has no physical dimension."""
    return get_dimensions(obj) is DIMENSIONLESS


def is_scalar_type(obj: object) -> bool:
    """Whether a value is one number without a unit."""
    if hasattr(obj, "ndim"):
        return bool(obj.ndim == 0 and is_dimensionless(obj))
    return bool(np.isscalar(obj)) and not isinstance(obj, str | bytes)


def _overall_dimension(obj: object) -> Dimension:
    try:
        return get_dimensions(obj)
    except (TypeError, DimensionMismatchError):
        if isinstance(obj, list | tuple) and all(isinstance(row, list | tuple) for row in obj):
            return DIMENSIONLESS
        raise


def have_same_dimensions(obj1: object, obj2: object) -> bool:
    """Whether two values have the same physical dimension, as `mV` and `volt` do.

    A table whose rows mix units, such as pairs of a neuron and a time, has no dimension as a whole.
    """
    return _overall_dimension(obj1) is _overall_dimension(obj2) or not unit_checking


def _is_bare_zero(obj: object, dim: Dimension) -> bool:
    return dim is DIMENSIONLESS and obj is not DIMENSIONLESS and not np.any(np.asarray(obj))


def fail_for_dimension_mismatch(
    obj1: object, obj2: object = None, error_message: str | None = None, **error_quantities: object
) -> tuple[Dimension, Dimension]:
    """Raise `DimensionMismatchError` unless two values, units or dimensions agree, and return their dimensions.

    Without `obj2`, `obj1` must have no unit. A bare zero fits every dimension.
    `error_quantities` fill the `{fields}` of the message, which is formatted only on failure.
    """
    first = get_dimensions(obj1)
    second = DIMENSIONLESS if obj2 is None else get_dimensions(obj2)
    if first is second or not unit_checking:
        return first, second
    if _is_bare_zero(obj1, first) or (obj2 is not None and _is_bare_zero(obj2, second)):
        return first, second
    message = error_message or "The dimensions do not match"
    if error_quantities:
        message = message.format(**error_quantities)
    raise DimensionMismatchError(message, *((first,) if obj2 is None else (first, second)))


def common_dimension(action: str, operands: Iterable[tuple[Any, Dimension]]) -> Dimension:
    """The one dimension of values that are added, compared or joined. Bare zeros, infinities and NaNs fit any."""
    pairs = list(operands)
    dims = list(dict.fromkeys(dim for _, dim in pairs))
    if len(dims) <= 1:
        return dims[0] if dims else DIMENSIONLESS
    binding = {dim for value, dim in pairs if dim is not DIMENSIONLESS or np.any(np.isfinite(value) & (value != 0))}
    if len(binding) > 1 and unit_checking:
        raise DimensionMismatchError(f"Cannot {action} values whose units differ", *dims)
    return next(dim for dim in dims if dim is not DIMENSIONLESS)
