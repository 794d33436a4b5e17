"""The built-in names of Python 2, which every converted file imports."""

import builtins
import decimal
import io
import sys
from collections.abc import Callable, Iterable
from functools import cmp_to_key, reduce
from importlib import reload
from typing import Any

import numpy as np

__all__ = [
    "basestring",
    "cmp",
    "file",
    "long",
    "raw_input",
    "reduce",
    "reload",
    "round",
    "sorted",
    "unichr",
    "unicode",
]

basestring = unicode = str
long = int
unichr = chr
raw_input = input
file = io.open


def cmp(first: Any, second: Any) -> int:
    return int(first > second) - int(first < second)


class _Rounded(float):
    """A whole float. The NumPy of Python 2's time took those as indices and sizes."""

    def __index__(self) -> int:
        return int(self)


def round(number: Any, ndigits: int = 0) -> float:
    """A float, with halves rounded away from zero."""
    value = float(number)
    if not np.isfinite(value):
        return value
    exact = decimal.Context(prec=decimal.MAX_PREC, rounding=decimal.ROUND_HALF_UP)
    rounded = float(exact.quantize(decimal.Decimal(value), decimal.Decimal(1).scaleb(-ndigits)))
    return _Rounded(rounded) if ndigits <= 0 else rounded


def sorted(
    iterable: Iterable[Any], cmp: Callable[[Any, Any], int] | None = None, key: Any = None, reverse: bool = False
) -> list[Any]:
    if cmp is None:
        return builtins.sorted(iterable, key=key, reverse=reverse)
    ordered = cmp_to_key(cmp)
    return builtins.sorted(iterable, key=lambda item: ordered(key(item) if key else item), reverse=reverse)


_NEW_IN_STAR_IMPORTS = ("abs", "bool", "long", "max", "min", "pow", "round")


class __star_import__:
    """Undoes what today's NumPy and pylab hide with a star import: their `max(-1, 0)` is -1, with 0 as an axis."""

    def __enter__(self) -> None:
        self._names = sys._getframe(1).f_globals
        self._before = {name: self._names.get(name, getattr(builtins, name, long)) for name in _NEW_IN_STAR_IMPORTS}

    def __exit__(self, *_: object) -> None:
        for name, value in self._before.items():
            if any(self._names.get(name) is vars(module).get(name, value) for module in (np, builtins)):
                self._names[name] = value
