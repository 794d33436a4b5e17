"""`Unit`, a quantity with a name, and the choice of units in which values are shown."""

from __future__ import annotations

import operator
from functools import cache
from typing import Any, NoReturn

import numpy as np

from brianrs.units import catalogue, display
from brianrs.units.dimensions import DIMENSIONLESS, Dimension, get_dimensions
from brianrs.units.hints import HasUnit, QuantityLike
from brianrs.units.quantity import Quantity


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
        return _compound(
            self.dim**exponent, float(self.scale * exponent), f"{name} ** {exponent}", f"{symbol}^{exponent}"
        )

    def _refuse_change(self, other: object) -> NoReturn:
        raise TypeError("A unit cannot be changed in place: start from a quantity, such as 1*mV")

    __iadd__ = __isub__ = __imul__ = __itruediv__ = __ifloordiv__ = __imod__ = __ipow__ = _refuse_change

    def __eq__(self, other: object) -> Any:
        if type(other) is Unit and self._is_named() and other._is_named():
            return self.dim is other.dim and self.scale == other.scale
        return super().__eq__(other)

    def __ne__(self, other: object) -> Any:
        equal = self.__eq__(other)
        return not equal if type(equal) is bool else equal if equal is NotImplemented else ~equal

    __hash__ = Quantity.__hash__

    def __reduce__(self) -> Any:
        if not self._is_named():
            return Quantity.__reduce__(self)
        return Unit, (float(self), self.dim, self.scale, self.name, self.dispname, self.latexname, self.iscompound)

    def __copy__(self) -> Any:
        return self if self._is_named() else self.copy()

    def __deepcopy__(self, memo: dict[int, Any] | None) -> Any:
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


Quantity._display_units = staticmethod(_display_units)


def get_unit(d: Dimension) -> Unit:
    """The unit of a dimension whose value is 1, such as `volt`."""
    dim = get_dimensions(d)
    return next((unit for unit in _display_units(dim) if unit.scale == 0), None) or Unit(1, dim)


def in_unit(x: QuantityLike, u: HasUnit | float, precision: int | None = None) -> str:
    """A value as text in the unit `u`: `in_unit(3*volt, mV)` is `'3000. mV'`."""
    if get_dimensions(x) is DIMENSIONLESS and get_dimensions(u) is DIMENSIONLESS:
        return str(np.asarray(x) / np.asarray(u))
    return str(Quantity(x, force_quantity=True).in_unit(u, precision))


def in_best_unit(x: QuantityLike, precision: int | None = None) -> str:
    """A value as text, in the unit in which it is easiest to read."""
    if get_dimensions(x) is DIMENSIONLESS:
        return str(np.round(np.asarray(x), np.get_printoptions()["precision"] if precision is None else precision))
    return str(Quantity(x).in_best_unit(precision))
