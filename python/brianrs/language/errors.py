"""Errors that name the object, quote the line and say what would be right."""

from __future__ import annotations

from typing import NamedTuple, TypeVar

from brianrs.units.dimensions import DIMENSIONLESS, Dimension
from brianrs.units.names import UNITS

_Error = TypeVar("_Error", bound=Exception)
_LONGEST_QUOTE = 300
_NAMED_UNITS = (
    "second volt amp siemens farad ohm hertz meter kilogram kelvin mole coulomb mmolar watt joule newton pascal "
    "henry tesla weber candle"
).split()


class EquationError(Exception):
    """A model's equations are not well formed."""


class _Verbatim(str):
    """`KeyError` shows the `repr` of its message, which would put it in quotes on one line."""

    def __repr__(self) -> str:
        return str(self)


def shorten(text: str) -> str:
    """Text cut to a length that fits in a message."""
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + " ..."


class Where(NamedTuple):
    """A line of a model, and the object that it belongs to."""

    owner: str
    line: str

    def error(self, kind: type[_Error], message: str) -> _Error:
        """An exception of the class `kind` that points here."""
        heading = f"in {self.owner}\n" if self.owner else "in the text\n"
        quote = "".join(c if c.isprintable() else " " for c in shorten(self.line))
        text = f"{heading}    {quote}\n{message}"
        return kind(_Verbatim(text) if issubclass(kind, KeyError) else text)


def unit_text(dim: Dimension) -> str:
    """A dimension as one would write it after the colon of an equation."""
    if dim is DIMENSIONLESS:
        return "1"
    second, meter = UNITS["second"].dim, UNITS["meter"].dim
    for suffix, factor in (("", DIMENSIONLESS), ("/second", second), ("*second", second**-1), ("/meter**2", meter**2)):
        for name in _NAMED_UNITS:
            if UNITS[name].dim is dim * factor:
                return name + suffix
    return repr(dim).replace(" ", "")


def in_units(dim: Dimension) -> str:
    """The words that follow "is" in a message."""
    return "dimensionless" if dim is DIMENSIONLESS else f"in {unit_text(dim)}"
