"""`Quantity`: an array with a physical dimension."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, SupportsIndex

import numpy as np
from numpy.typing import DTypeLike

from brianrs.callers import wants_plain_numpy
from brianrs.units import array_functions, display, ufuncs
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
from brianrs.units.hints import HasUnit, QuantityLike

_asarray = np.asarray
_element = np.ndarray.__getitem__


def with_dimensions(values: QuantityLike, dim: Dimension) -> Any:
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

    def method(self: Quantity, other: QuantityLike) -> Any:
        kind = type(other)
        if kind is float or kind is int or kind is np.float64:
            other_dim = DIMENSIONLESS
            right = other
        elif isinstance(other, Quantity):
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


def _owns_its_numbers(quantity: Quantity) -> bool:
    """False for a slice of another quantity, or a view of a group's variable."""
    base = quantity.base
    return base is None or (type(base) is np.ndarray and base.flags.owndata and base.size == quantity.size)


def _in_place(ufunc: np.ufunc, apply: Callable[[Any, Any], Any]) -> Any:
    """An array changes in place. A scalar is replaced, as a Python number is, so that its other names keep it.

    So is a view whose dimension changes, because its owner would read the new numbers in the old unit.
    """
    rescales = ufunc in (np.multiply, np.divide, np.floor_divide, np.power)

    def method(self: Quantity, other: QuantityLike) -> Any:
        if not self.ndim:
            return apply(self, other)
        if rescales and not _owns_its_numbers(self):
            if ufuncs.of_call(ufunc.__name__, [split(self), split(other)]) is not self.dim:
                return apply(self, other)
        return self.__array_ufunc__(ufunc, "__call__", self, other, out=(self,))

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
    method.__doc__ = f"NumPy's `{name}`, on the numbers in SI units. A result that has a unit keeps it."
    return method


class Quantity(np.ndarray):
    """A number or an array with a physical dimension, kept in SI units. Make one by multiplying: `[1, 2] * mV`.

    Arithmetic checks dimensions, and a result without one is a plain number or array, so `v / mV` strips the unit.
    """

    __slots__ = ("dim",)
    __array_priority__ = 1000
    __pandas_priority__ = 5000  # or `column * mV` would lose its unit inside pandas
    dim: Dimension
    _display_units: ClassVar[Callable[[Dimension], list[Any]]]  # set by `unit.py`, as units are quantities themselves

    def __new__(
        cls,
        arr: QuantityLike,
        dim: Dimension | None = None,
        dtype: DTypeLike | None = None,
        copy: bool = False,
        force_quantity: bool = False,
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

    def __array_finalize__(self, source: object) -> None:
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
        if wants_plain_numpy():
            if func is np.histogram and kwargs.get("range") is not None:  # pyplot's `hist` passes quantities here
                kwargs = kwargs | {"range": tuple(map(float, kwargs["range"]))}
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

    def _fitting(self, value: QuantityLike, action: str) -> Any:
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

    def fill(self, value: QuantityLike) -> None:
        self[...] = value

    def put(self, indices: Any, values: Any, mode: Any = "raise") -> None:
        _asarray(self).put(indices, self._fitting(values, "put into one array"), mode)

    def searchsorted(self, v: Any, side: Any = "left", sorter: Any = None) -> Any:
        return _asarray(self).searchsorted(self._fitting(v, "compare"), side, sorter)

    def dot(self, other: Any, out: Any = None) -> Any:
        return array_functions.apply(np.dot, (self, other), {"out": out}, with_dimensions)

    def tolist(self) -> Any:
        """Nested lists of scalar quantities."""
        return [item.tolist() for item in self] if self.ndim else with_dimensions(_element(self, ()), self.dim)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return self.__reduce__()

    def __reduce__(self) -> Any:
        return Quantity, (_asarray(self), self.dim, self.dtype, False, True)

    @staticmethod
    def with_dimensions(value: QuantityLike, *args: Any, **keywords: float) -> Any:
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

    def has_same_dimensions(self, other: object) -> bool:
        """Whether the other value has this quantity's dimension."""
        return have_same_dimensions(self, other)

    def get_best_unit(self) -> Any:
        """The unit in which the values are easiest to read."""
        units = Quantity._display_units(self.dim)
        return units[display.best_scale(_asarray(self), [unit.scale for unit in units])]

    def in_unit(self, u: HasUnit, precision: int | None = None, python_code: bool = False) -> str:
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

    def _latex(self, printer: object) -> str:
        """What `sympy.latex` asks for."""
        return self._repr_latex_().strip("$")

    def _repr_latex_(self) -> str:
        unit = self.get_best_unit()
        return f"${display.latex_text(_asarray(self) / float(unit), unit.dispname)}$"
