"""`Quantity`, an array with a physical dimension, and `Unit`, a quantity with a name."""

from __future__ import annotations

import operator
import sys
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NoReturn

import numpy as np

from brianrs.units import array_functions, catalogue, display, ufuncs
from brianrs.units.dimensions import (
    DIMENSIONLESS,
    Dimension,
    DimensionMismatchError,
    common_dimension,
    get_dimensions,
    get_or_create_dimension,
    have_same_dimensions,
    split,
)

_asarray = np.asarray
_element = np.ndarray.__getitem__


def with_dimensions(values: Any, dim: Dimension) -> Any:
    """Numbers in SI units as a `Quantity`, without a copy. Without a dimension they are returned as they are."""
    if dim is DIMENSIONLESS:
        return values
    quantity = _asarray(values).view(Quantity)
    quantity.dim = dim
    return quantity


def _binary(ufunc: np.ufunc, apply: Callable[[Any, Any], Any], combine: Any, reflected: bool = False) -> Any:
    """An operator that skips NumPy's dispatch for the usual operands, and works on scalars where it can.

    `combine` gives the dimension of the result. It is a dimension or None where both operands need the same one.
    """
    needs_same = not callable(combine)

    def method(self: Quantity, other: Any) -> Any:
        kind = type(other)
        if kind is float or kind is int or kind is np.float64:
            other_dim = DIMENSIONLESS
            right = other
        elif kind is Quantity or kind is Unit:
            other_dim = other.dim
            right = _asarray(other) if other.ndim else _element(other, ())
        elif getattr(kind, "__array_ufunc__", True) is None:
            return NotImplemented
        else:
            return self.__array_ufunc__(ufunc, "__call__", *((other, self) if reflected else (self, other)))
        dim = self.dim
        if not needs_same:
            dim = combine(other_dim, dim) if reflected else combine(dim, other_dim)
        elif dim is other_dim:
            dim = combine or dim
        else:
            return self.__array_ufunc__(ufunc, "__call__", *((other, self) if reflected else (self, other)))
        left = _asarray(self) if self.ndim else _element(self, ())
        result = apply(right, left) if reflected else apply(left, right)
        if dim is DIMENSIONLESS:
            return result
        quantity = _asarray(result).view(Quantity)
        quantity.dim = dim
        return quantity

    return method


def _in_place(ufunc: np.ufunc, apply: Callable[[Any, Any], Any]) -> Any:
    """An array changes in place. A scalar is replaced, as a Python number is, so that its other names keep it."""

    def method(self: Quantity, other: Any) -> Any:
        return self.__array_ufunc__(ufunc, "__call__", self, other, out=(self,)) if self.ndim else apply(self, other)

    return method


def _on_numbers(name: str, power: int) -> Any:
    """An array method that works on the bare numbers, and whose result has this power of their dimension."""

    def method(self: Quantity, *args: Any, **options: Any) -> Any:
        dim, out = self.dim**power, options.get("out")
        if out is not None:
            options["out"] = _asarray(out)
        result = getattr(_asarray(self), name)(*args, **options)
        if isinstance(out, Quantity):
            out.dim = dim
            return out
        return with_dimensions(result, dim)

    method.__name__ = name
    return method


class Quantity(np.ndarray):
    """A number or an array with a physical dimension, kept in SI units. Make one by multiplying: `[1, 2] * mV`.

    Arithmetic checks dimensions, and a result without one is a plain number or array, so `v / mV` strips the unit.
    """

    __slots__ = ("dim",)
    __array_priority__ = 1000
    __pandas_priority__ = 5000  # or `column * mV` would lose its unit inside pandas
    dim: Dimension

    def __new__(
        cls, arr: Any, dim: Dimension | None = None, dtype: Any = None, copy: bool = False, force_quantity: bool = False
    ) -> Any:
        values, own = split(arr)
        plain = dim is DIMENSIONLESS and not force_quantity
        dim = own if dim is None else get_dimensions(dim)
        if own is not DIMENSIONLESS and own is not dim:
            raise DimensionMismatchError("The value has another dimension than the one asked for", own, dim)
        values = np.array(values, dtype=dtype, copy=copy or None)
        if plain:
            return values if values.ndim else values.item()
        if dtype is None and dim is not DIMENSIONLESS and values.dtype.kind in "biu":
            values = values.astype(float)  # integers would truncate the first millivolt stored in them
        quantity = values.view(cls)
        quantity.dim = dim
        return quantity

    def __array_finalize__(self, source: Any) -> None:
        self.dim = getattr(source, "dim", DIMENSIONLESS)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name = ufunc.__name__
        indices = inputs[1:2] if method in ("at", "reduceat") else ()
        try:
            operands = [split(value) for value in (inputs[:1] + inputs[2:] if indices else inputs)]
        except TypeError:
            if any(isinstance(value, list | tuple) for value in inputs):
                raise
            return NotImplemented
        if name == "divmod":
            return np.floor_divide(*inputs), np.remainder(*inputs)
        if method in ("__call__", "outer", "at"):
            dim = ufuncs.of_call(name, operands)
        else:
            dim = ufuncs.of_reduction(name, method, operands[0], options)
            if options.get("initial") is not None and name != "multiply":
                options["initial"] = self._fitting(options["initial"], "combine")
        if method == "at" and dim is not operands[0][1]:
            raise DimensionMismatchError(f"{name}.at would change the unit of some values", operands[0][1], dim)
        outs = options.get("out", ())
        if outs:
            options["out"] = tuple(_asarray(out) if isinstance(out, Quantity) else out for out in outs)
        first, *others = (values for values, _ in operands)
        result = getattr(ufunc, method)(first, *indices, *others, **options)
        if len(outs) == 1 and isinstance(outs[0], Quantity):
            outs[0].dim = dim
            if dim is not DIMENSIONLESS:
                return outs[0]
        return None if method == "at" else with_dimensions(result, dim)

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if array_functions.wants_plain_numpy(sys._getframe(1).f_globals):
            return super().__array_function__(func, types, args, kwargs)
        if array_functions.has_rule(func):
            return array_functions.apply(func, args, kwargs, with_dimensions)
        return array_functions.refuse_lost_unit(func, self.dim, super().__array_function__(func, types, args, kwargs))

    __add__ = _binary(np.add, operator.add, None)
    __radd__ = _binary(np.add, operator.add, None, reflected=True)
    __sub__ = _binary(np.subtract, operator.sub, None)
    __rsub__ = _binary(np.subtract, operator.sub, None, reflected=True)
    __mul__ = _binary(np.multiply, operator.mul, Dimension.__mul__)
    __rmul__ = _binary(np.multiply, operator.mul, Dimension.__mul__, reflected=True)
    __truediv__ = _binary(np.divide, operator.truediv, Dimension.__truediv__)
    __rtruediv__ = _binary(np.divide, operator.truediv, Dimension.__truediv__, reflected=True)
    __lt__ = _binary(np.less, operator.lt, DIMENSIONLESS)
    __le__ = _binary(np.less_equal, operator.le, DIMENSIONLESS)
    __gt__ = _binary(np.greater, operator.gt, DIMENSIONLESS)
    __ge__ = _binary(np.greater_equal, operator.ge, DIMENSIONLESS)
    __eq__ = _binary(np.equal, operator.eq, DIMENSIONLESS)
    __ne__ = _binary(np.not_equal, operator.ne, DIMENSIONLESS)
    __iadd__ = _in_place(np.add, operator.add)
    __isub__ = _in_place(np.subtract, operator.sub)
    __imul__ = _in_place(np.multiply, operator.mul)
    __itruediv__ = _in_place(np.divide, operator.truediv)
    __ifloordiv__ = _in_place(np.floor_divide, operator.floordiv)
    __imod__ = _in_place(np.remainder, operator.mod)
    __ipow__ = _in_place(np.power, operator.pow)

    def __pow__(self, exponent: Any, modulus: None = None) -> Any:
        if type(exponent) is int or type(exponent) is float:
            return with_dimensions(_asarray(self) ** exponent, self.dim**exponent)
        return self.__array_ufunc__(np.power, "__call__", self, exponent)

    def __neg__(self) -> Any:
        return with_dimensions(-_asarray(self), self.dim)

    def __hash__(self) -> int:  # type: ignore[override]
        if self.ndim:
            raise TypeError("An array of quantities cannot be hashed")
        return hash((_element(self, ()), self.dim))

    def _fitting(self, value: Any, action: str) -> Any:
        """The bare numbers of a value that has to be in this quantity's dimension."""
        values, dim = split(value)
        if dim is not self.dim:
            common_dimension(action, [(1.0, self.dim), (values, dim)])
        return values

    def __getitem__(self, key: Any) -> Any:
        # Brian's clocks and shared variables are views, so scripts read even a scalar with `[:]`.
        if not self.ndim and type(key) is slice and key == slice(None):
            key = ()
        return with_dimensions(_asarray(self)[key], self.dim)

    def __setitem__(self, key: Any, value: Any) -> None:
        _asarray(self)[key] = self._fitting(value, "put into one array")

    def __iter__(self) -> Iterator[Any]:
        dim = self.dim
        return (with_dimensions(values, dim) for values in _asarray(self))

    def __round__(self, ndigits: int | None = None) -> Any:
        return self.round(ndigits or 0)

    mean, std, var = _on_numbers("mean", 1), _on_numbers("std", 1), _on_numbers("var", 2)
    round, take, trace, item = (_on_numbers(name, 1) for name in ("round", "take", "trace", "item"))
    argmax, argmin, argsort, argpartition = (_on_numbers(f"arg{name}", 0) for name in "max min sort partition".split())

    def fill(self, value: Any) -> None:
        self[...] = value

    def put(self, indices: Any, values: Any, mode: Any = "raise") -> None:  # type: ignore[override]
        _asarray(self).put(indices, self._fitting(values, "put into one array"), mode)

    def searchsorted(self, v: Any, side: Any = "left", sorter: Any = None) -> Any:  # type: ignore[override]
        return _asarray(self).searchsorted(self._fitting(v, "compare"), side, sorter)

    def dot(self, other: Any, out: Any = None) -> Any:  # type: ignore[override]
        return array_functions.apply(np.dot, (self, other), {"out": out}, with_dimensions)

    def tolist(self) -> Any:
        """Nested lists of scalar quantities."""
        return [item.tolist() for item in self] if self.ndim else with_dimensions(_element(self, ()), self.dim)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self.__reduce__()

    def __reduce__(self) -> Any:
        return Quantity, (_asarray(self), self.dim, self.dtype, False, True)

    @staticmethod
    def with_dimensions(value: Any, *args: Any, **keywords: float) -> Any:
        """A quantity from SI numbers and a dimension, or its exponents: `with_dimensions(2, length=1)` is 2 metres."""
        given = len(args) == 1 and isinstance(args[0], Dimension)
        return Quantity(value, args[0] if given else get_or_create_dimension(*args, **keywords))

    @property
    def dimensions(self) -> Dimension:
        """The physical dimension, as `dim`."""
        return self.dim

    @property
    def is_dimensionless(self) -> bool:
        """Whether the quantity has no physical dimension."""
        return self.dim is DIMENSIONLESS

    def has_same_dimensions(self, other: Any) -> bool:
        """Whether the other value has this quantity's dimension."""
        return have_same_dimensions(self, other)

    def get_best_unit(self) -> Unit:
        """The unit in which the values are easiest to read."""
        units = _display_units(self.dim)
        return units[display.best_scale(_asarray(self), [unit.scale for unit in units])]

    def in_unit(self, u: Any, precision: int | None = None, python_code: bool = False) -> str:
        """The values as text in the unit `u`: `(3*volt).in_unit(mV)` is `'3000. mV'`."""
        if not have_same_dimensions(self, u):
            raise DimensionMismatchError("Cannot show a value in a unit of another dimension", self.dim, u.dim)
        numbers = display.number_text(_asarray(self) / _asarray(u), precision, python_code)
        if get_dimensions(u) is DIMENSIONLESS:
            return numbers
        return f"{numbers} * {u!r}" if python_code else f"{numbers} {u}"

    def in_best_unit(self, precision: int | None = None, python_code: bool = False) -> str:
        """The values as text, in the unit in which they are easiest to read."""
        return self.in_unit(self.get_best_unit(), precision, python_code)

    def __str__(self) -> str:
        return self.in_best_unit()

    def __repr__(self) -> str:
        return self.in_best_unit(python_code=True)

    def __format__(self, format_spec: str) -> str:
        return format(_asarray(self), format_spec) if format_spec else str(self)

    def _repr_latex_(self) -> str:
        unit = self.get_best_unit()
        return f"${display.latex_text(_asarray(self) / float(unit), unit.dispname)}$"


class Unit(Quantity):
    """A named power of ten of an SI unit, such as `mV`. Products, quotients and powers of units are units."""

    __slots__ = ("dispname", "iscompound", "latexname", "name", "scale")
    scale: float
    name: str
    dispname: str
    latexname: str
    iscompound: bool

    def __new__(
        cls,
        value: float,
        dim: Dimension | None = None,
        scale: float = 0,
        name: str | None = None,
        dispname: str | None = None,
        latexname: str | None = None,
        iscompound: bool = False,
    ) -> Any:
        if value != 10.0**scale:
            raise ValueError(f"A unit of scale {scale} has the value {10.0**scale}, not {value}")
        dim = dim or DIMENSIONLESS
        unit = np.array(value, dtype=float).view(cls)
        unit.flags.writeable = False
        unit.dim, unit.scale = dim, scale
        unit.name = name or ("Unit(1)" if dim is DIMENSIONLESS else repr(dim))
        unit.dispname = dispname or str(dim)
        unit.latexname = latexname or ""
        unit.iscompound = iscompound or (name is None and " " in unit.name)
        return unit

    @staticmethod
    def create(dim: Dimension, name: str, dispname: str, latexname: str | None = None, scale: float = 0) -> Unit:
        """A new unit, `10**scale` times the SI unit of `dim`. `register_new_unit` has values shown in it."""
        return Unit(10.0**scale, dim, scale, name, dispname, latexname)

    @staticmethod
    def create_scaled_unit(baseunit: Unit, scalefactor: str) -> Unit:
        """A unit with an SI prefix such as `"m"` in front."""
        scale = baseunit.scale + catalogue.PREFIXES[scalefactor]
        return Unit.create(baseunit.dim, scalefactor + baseunit.name, scalefactor + baseunit.dispname, scale=scale)

    def _is_named(self) -> bool:
        """NumPy keeps the class of a unit that it reshapes or copies, but such an array is only a quantity."""
        return hasattr(self, "name")

    def _bracketed(self) -> tuple[str, str]:
        return (f"({self.name})", f"({self.dispname})") if self.iscompound else (self.name, self.dispname)

    def __mul__(self, other: Any) -> Any:
        if type(other) is not Unit or not (self._is_named() and other._is_named()):
            return Quantity.__mul__(self, other)
        names = f"{self.name} * {other.name}", f"{self.dispname} {other.dispname}"
        return _compound(self.dim * other.dim, self.scale + other.scale, *names)

    def __truediv__(self, other: Any) -> Any:
        if type(other) is not Unit or not (self._is_named() and other._is_named()):
            return Quantity.__truediv__(self, other)
        (name, symbol), (other_name, other_symbol) = self._bracketed(), other._bracketed()
        names = f"{name} / {other_name}", f"{symbol}/{other_symbol}"
        return _compound(self.dim / other.dim, self.scale - other.scale, *names)

    def __rtruediv__(self, other: Any) -> Any:
        if isinstance(other, int | float) and other == 1:
            return self**-1
        return Quantity.__rtruediv__(self, other)

    def __pow__(self, exponent: Any, modulus: None = None) -> Any:
        if not (isinstance(exponent, int | float | np.integer | np.floating) and self._is_named()):
            return Quantity.__pow__(self, exponent)
        name, symbol = self._bracketed()
        return _compound(self.dim**exponent, self.scale * exponent, f"{name} ** {exponent}", f"{symbol}^{exponent}")

    def _refuse_change(self, other: Any) -> NoReturn:
        raise TypeError("A unit cannot be changed in place: start from a quantity, such as 1*mV")

    __iadd__ = __isub__ = __imul__ = __itruediv__ = __ifloordiv__ = __imod__ = __ipow__ = _refuse_change

    def __eq__(self, other: Any) -> Any:
        if type(other) is Unit and self._is_named() and other._is_named():
            return self.dim is other.dim and self.scale == other.scale
        return Quantity.__eq__(self, other)

    def __ne__(self, other: Any) -> Any:
        equal = self.__eq__(other)
        return not equal if type(equal) is bool else equal if equal is NotImplemented else ~equal

    __hash__ = Quantity.__hash__

    def __reduce__(self) -> Any:
        if not self._is_named():
            return Quantity.__reduce__(self)
        return Unit, (float(self), self.dim, self.scale, self.name, self.dispname, self.latexname, self.iscompound)

    def __copy__(self) -> Any:
        return self if self._is_named() else self.copy()

    def __deepcopy__(self, memo: Any) -> Any:
        return self.__copy__()

    def __str__(self) -> str:
        return self.dispname if self._is_named() else Quantity.__str__(self)

    def __repr__(self) -> str:
        return self.name if self._is_named() else Quantity.__repr__(self)

    def _repr_latex_(self) -> str:
        if not self._is_named():
            return Quantity._repr_latex_(self)
        return f"${self.latexname or display.latex_text(None, self.dispname)}$"


def _compound(dim: Dimension, scale: float, name: str, symbol: str) -> Unit:
    return Unit(10.0**scale, dim, scale, name, symbol, iscompound=True)


@cache
def named_unit(name: str) -> Unit:
    """The unit with this long name or abbreviation, or a `KeyError`."""
    if name in catalogue.ABBREVIATIONS:
        return named_unit(catalogue.ABBREVIATIONS[name])
    prefix, root, power = catalogue.parse(name)
    dim, scale, symbol = catalogue.ROOTS[root]
    symbol = prefix + symbol + (f"^{power}" if power > 1 else "")
    return Unit.create(dim**power, name, symbol, scale=(scale + catalogue.PREFIXES[prefix]) * power)


_registered: dict[Dimension, list[Unit]] = {}


def register_new_unit(u: Unit) -> None:
    """Have values of this unit's dimension shown in it, as in `register_new_unit(pfarad / mmetre**2)`."""
    if not isinstance(u, Unit):
        raise TypeError(f"register_new_unit needs a unit such as mV/ms, not {u!r}")
    _registered.setdefault(u.dim, []).append(u)
    _display_units.cache_clear()


_EVERYDAY_QUOTIENTS = ("metre second", "volt second", "volt metre", "farad metre", "siemens metre", "amp metre2")


@cache
def _display_units(dim: Dimension) -> list[Unit]:
    if dim is DIMENSIONLESS:
        return [Unit(1)]
    units = [named_unit(name) for name in catalogue.display_names(dim)] + _registered.get(dim, [])
    quotients = (operator.truediv(*map(named_unit, pair.split())) for pair in _EVERYDAY_QUOTIENTS)
    return units or [unit for unit in quotients if unit.dim is dim] or [Unit(1, dim)]


def get_unit(d: Dimension) -> Unit:
    """The unit of a dimension whose value is 1, such as `volt`."""
    dim = get_dimensions(d)
    return next((unit for unit in _display_units(dim) if unit.scale == 0), None) or Unit(1, dim)


def in_unit(x: Any, u: Any, precision: int | None = None) -> str:
    """A value as text in the unit `u`: `in_unit(3*volt, mV)` is `'3000. mV'`."""
    if get_dimensions(x) is DIMENSIONLESS and get_dimensions(u) is DIMENSIONLESS:
        return str(_asarray(x) / _asarray(u))
    return str(Quantity(x, force_quantity=True).in_unit(u, precision))


def in_best_unit(x: Any, precision: int | None = None) -> str:
    """A value as text, in the unit in which it is easiest to read."""
    if get_dimensions(x) is DIMENSIONLESS:
        return str(np.round(_asarray(x), np.get_printoptions()["precision"] if precision is None else precision))
    return str(Quantity(x).in_best_unit(precision))
