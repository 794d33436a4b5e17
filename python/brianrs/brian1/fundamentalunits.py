"""Brian 1's quantities: single floats with a dimension. An array never has a unit, and holds SI values."""

import functools
import inspect
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from brianrs.units import catalogue
from brianrs.units.dimensions import DIMENSIONLESS, Dimension, DimensionMismatchError, get_or_create_dimension

__all__ = [
    "Dimension",
    "DimensionMismatchError",
    "Quantity",
    "Unit",
    "check_units",
    "display_in_unit",
    "get_dimensions",
    "get_unit",
    "get_unit_fast",
    "have_same_dimensions",
    "is_dimensionless",
    "is_scalar_type",
]

TIME = get_or_create_dimension(s=1)
_SCALARS = (int, float, np.integer, np.floating)


class Checks:
    """Whether units are checked. `brian_no_units` switches that off."""

    enabled = True


def get_dimensions(obj: object) -> Dimension:
    """The dimension of a quantity. Anything else, arrays included, has none."""
    return getattr(obj, "dim", DIMENSIONLESS)


def have_same_dimensions(obj1: object, obj2: object) -> bool:
    """Whether two values have the same dimension."""
    return get_dimensions(obj1) is get_dimensions(obj2) or not Checks.enabled


def is_dimensionless(obj: object) -> bool:
    """Whether a value has no dimension."""
    return get_dimensions(obj) is DIMENSIONLESS


def is_scalar_type(obj: object) -> bool:
    """Whether a value is one number, with or without a unit."""
    return isinstance(obj, _SCALARS)


def require_dimension(value: object, dim: Dimension, what: str) -> None:
    """Refuse a single number of another dimension. Zero and infinity fit all."""
    if isinstance(value, _SCALARS) and get_dimensions(value) is not dim and Checks.enabled:
        if not is_dimensionless(value) or 0 < abs(float(value)) < math.inf:
            raise DimensionMismatchError(f"{what} has the wrong unit", get_dimensions(value), dim)


def seconds(value: object, what: str) -> float:
    """A finite time as a float. A plain number is in seconds."""
    if isinstance(value, Quantity) and value.dim is TIME and math.isfinite(value):  # each short run comes here
        return float(value)
    if get_dimensions(value) not in (TIME, DIMENSIONLESS) and Checks.enabled:
        raise DimensionMismatchError(f"{what} must be a time", get_dimensions(value))
    if isinstance(value, str) or value is None or np.asarray(value).size != 1:
        raise TypeError(f"{what} must be one time, such as 1*ms, not {value!r}.")
    number = float(np.asarray(value).item())
    if not math.isfinite(number):
        raise ValueError(f"{what} must be finite, but is {number}.")
    return number


def quantity(value: float, dim: Dimension) -> "Quantity":
    """A value in SI units with its dimension."""
    made = np.float64.__new__(Quantity, value)
    made.dim = dim
    return made


def _plain(operation: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
    """Arithmetic with what is no single number: the unit is dropped."""
    if not all(isinstance(side, Quantity | np.ndarray | list | tuple | complex | np.generic) for side in (left, right)):
        return NotImplemented
    return operation(*(float(side) if isinstance(side, Quantity) else np.asanyarray(side) for side in (left, right)))


def _arithmetic(operation: Callable[[Any, Any], Any], rule: Callable[[Any, Any], Dimension | None]) -> tuple[Any, Any]:
    def apply(left: Any, right: Any) -> Any:
        # As in Brian 1, an element of an integer array on the left drops the unit, as the array would.
        if not (isinstance(left, int | float) and isinstance(right, (*_SCALARS, np.bool_))):
            return _plain(operation, left, right)
        dim = rule(left, right)
        value = operation(np.float64(float(left)), float(right))
        return value if dim is None else quantity(value, dim)

    return apply, lambda right, left: apply(left, right)


def _common(left: object, right: object) -> Dimension:
    if is_dimensionless(left):
        left, right = right, left
    require_dimension(right, get_dimensions(left), "A value that is added to or compared with another")
    return get_dimensions(left)


def _compared(left: object, right: object) -> None:
    _common(left, right)


def _power(base: float, exponent: float) -> Dimension:
    require_dimension(exponent, DIMENSIONLESS, "An exponent")
    return get_dimensions(base) ** float(exponent)


def _digits(value: float) -> str:
    text = f"{value:.12g}"
    return text + ".0" if text.lstrip("-").isdigit() else text


class Quantity(np.float64):
    """One number with a physical dimension, as in `3*mV`. As a float it is in SI units."""

    dim: Dimension = DIMENSIONLESS

    __add__, __radd__ = _arithmetic(operator.add, _common)
    __sub__, __rsub__ = _arithmetic(operator.sub, _common)
    __mod__, __rmod__ = _arithmetic(operator.mod, _common)
    __mul__, __rmul__ = _arithmetic(operator.mul, lambda a, b: get_dimensions(a) * get_dimensions(b))
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv, lambda a, b: get_dimensions(a) / get_dimensions(b))
    __floordiv__, __rfloordiv__ = _arithmetic(operator.floordiv, lambda a, b: None)
    __pow__, __rpow__ = _arithmetic(operator.pow, _power)
    __lt__, __gt__ = _arithmetic(operator.lt, _compared)
    __le__, __ge__ = _arithmetic(operator.le, _compared)
    __eq__ = _arithmetic(operator.eq, _compared)[0]
    __ne__ = _arithmetic(operator.ne, _compared)[0]

    def __hash__(self) -> int:
        return hash(float(self))

    def __neg__(self) -> "Quantity":
        return quantity(-float(self), self.dim)

    def __pos__(self) -> "Quantity":
        return self

    def __abs__(self) -> "Quantity":
        return quantity(abs(float(self)), self.dim)

    def __index__(self) -> int:
        # The NumPy of Brian 1's time took `duration/dt` as a size or an index.
        if self.dim is not DIMENSIONLESS:
            raise TypeError(f"{self} has a unit, so it is no index.")
        return int(float(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return quantity, (float(self), self.dim)

    def __copy__(self, memo: dict[int, object] | None = None) -> "Quantity":
        return self

    __deepcopy__ = __copy__

    @staticmethod
    def with_dimensions(value: float, *dim: Dimension, **exponents: float) -> "Quantity":
        """A quantity of a `Dimension`, or of exponents such as `s=1`."""
        return quantity(value, dim[0] if dim else get_or_create_dimension(**exponents))

    def get_dimensions(self) -> Dimension:
        """The dimension."""
        return self.dim

    def is_dimensionless(self) -> bool:
        """Whether it is a pure number."""
        return self.dim is DIMENSIONLESS

    def has_same_dimensions(self, other: object) -> bool:
        """Whether `other` has the same dimension."""
        return have_same_dimensions(self, other)

    def in_unit(self, u: "Quantity") -> str:
        """The value as text, in the unit `u`."""
        return display_in_unit(self, u)

    def in_best_unit(self) -> str:
        """The value as text, in a unit that keeps the number short."""
        return Quantity.__str__(self)

    def _best_unit(self) -> "Unit | None":
        names = [] if self.dim is DIMENSIONLESS else catalogue.display_names(self.dim)
        units = [named_unit(name) for name in names if "gram" not in name or name == "kilogram"]
        size = abs(float(self))
        fitting = [unit for unit in units if 0.1 <= size / float(unit) * (1 + 1e-12) < 100]
        return next(iter(fitting or units), None)

    def __str__(self) -> str:
        if not Checks.enabled:
            return _digits(float(self))
        if (unit := self._best_unit()) is not None:
            return display_in_unit(self, unit)
        return _digits(float(self)) + ("" if self.dim is DIMENSIONLESS else f" {self.dim}")

    def __repr__(self) -> str:
        if not Checks.enabled:
            return repr(float(self))
        if (unit := self._best_unit()) is not None:
            return f"{_digits(float(self) / float(unit))} * {unit!r}"
        return repr(float(self)) + ("" if self.dim is DIMENSIONLESS else f" * {self.dim!r}")

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec else _digits(float(self))


class Unit(Quantity):
    """A quantity with a name, such as `mV`."""

    name = dispname = ""

    def __str__(self) -> str:
        return self.dispname if Checks.enabled else super().__str__()

    def __repr__(self) -> str:
        return self.name if Checks.enabled else super().__repr__()


@functools.cache
def named_unit(name: str) -> Unit:
    """The unit of a long name such as `mvolt` or `umetre2`."""
    prefix, root, power = _parts(name)
    entry = catalogue.ROOTS[root]
    unit = np.float64.__new__(Unit, (float(f"1e{catalogue.PREFIXES[prefix]}") * float(f"1e{entry.scale}")) ** power)
    unit.dim, unit.name = entry.dim**power, name
    unit.dispname = prefix + entry.symbol + ("" if power == 1 else f"^{power}")
    return unit


def _parts(name: str) -> tuple[str, str, int]:
    stem, power = (name[:-1], int(name[-1])) if name[-1] in "23" else (name, 1)
    stem = stem.replace("celsius", "kelvin")
    return next(
        (stem[:length], stem[length:], power)
        for length in range(3)
        if stem[:length] in catalogue.PREFIXES and stem[length:] in catalogue.ROOTS
    )


def display_in_unit(x: float, u: float) -> str:
    """`x` as text, in the unit `u`."""
    if not have_same_dimensions(x, u):
        raise DimensionMismatchError("The unit does not fit the value", get_dimensions(x), get_dimensions(u))
    return f"{_digits(float(x) / float(u))} {u.dispname if isinstance(u, Unit) else f'({u})'}"


def get_unit(x: object) -> Quantity:
    """The SI unit of a value."""
    one = get_unit_fast(x)
    unit = one._best_unit()
    return unit if unit is not None and float(unit) == 1 else one


def get_unit_fast(x: object) -> Quantity:
    """One SI unit of the value's dimension, without a name."""
    return quantity(1.0, get_dimensions(x))


def check_units(**units: object) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Decorate a function to check the units of its single-number arguments, and of `result`."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        names = list(inspect.signature(function).parameters)

        def mismatch(name: str, value: object) -> bool:
            return name in units and is_scalar_type(value) and not have_same_dimensions(value, units[name])

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            for name, value in (*zip(names, arguments, strict=False), *keywords.items()):
                if mismatch(name, value):
                    message = f"The argument '{name}' of {function.__name__} has the wrong unit"
                    raise DimensionMismatchError(message, get_dimensions(value), get_dimensions(units[name]))
            result = function(*arguments, **keywords)
            if mismatch("result", result):
                raise AssertionError(f"{function.__name__} returned {result}, not a value in {units['result']}.")
            return result

        return checked

    return decorate
