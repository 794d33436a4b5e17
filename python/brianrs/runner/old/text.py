"""Numbers as text, which ends up in the names of files and in models: 12 digits, and no `np.float64(...)`."""

import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np

from brianrs.runner.old.dictionaries import iterated, listed
from brianrs.runner.old.indices import scalar
from brianrs.runner.old.tables import adapts

_FLOATS = (float, np.float64, np.float32)
_CONTAINERS = (list, tuple, dict, set, frozenset)


def _digits(value: Any, count: int) -> str:
    digits = f"{float(value):.{count}g}"
    return digits + ".0" if digits.lstrip("-").isdigit() else digits


def _is_float(value: object) -> bool:
    return isinstance(value, _FLOATS) and type(value).__repr__ in (each.__repr__ for each in _FLOATS)


def as_str(value: object) -> str:
    if _is_float(value):
        digits = _digits(value, 12)
        if isinstance(value, np.floating) or len(digits.lstrip("-").partition(".")[0]) < 12:
            return digits
        mantissa, exponent = f"{value:.11e}".split("e")  # there would be no room for the '.0'
        return f"{mantissa.rstrip('0').rstrip('.')}e{exponent}"
    if type(value) in _CONTAINERS:
        return as_repr(value)
    if isinstance(value, np.ndarray):
        with np.printoptions(legacy="1.13"):
            return str(value)
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)


def as_repr(value: object) -> str:
    if type(value) in _CONTAINERS:
        return _of_container(value)
    if isinstance(value, np.ndarray | np.generic):
        if _is_float(value):
            return _digits(value, 8 if isinstance(value, np.float32) else 17)
        with np.printoptions(legacy="1.13"):
            return repr(value)
    return repr(value)


@reprlib.recursive_repr("...")
def _of_container(value: Any) -> str:
    if type(value) is dict:
        return "{" + ", ".join(f"{as_repr(key)}: {as_repr(each)}" for key, each in listed(value.items())) + "}"
    inside = ", ".join(map(as_repr, iterated(value)))
    if isinstance(value, set | frozenset):
        return f"{type(value).__name__}([{inside}])"
    return f"[{inside}]" if type(value) is list else f"({inside}{',' * (len(value) == 1)})"


class _Shown:
    """Stands for a value in `%` and `format`."""

    def __init__(self, value: object) -> None:
        self.__value = value

    def __str__(self) -> str:
        return as_str(self.__value)

    def __repr__(self) -> str:
        return as_repr(self.__value)

    def __format__(self, spec: str) -> str:
        if spec and (_is_float(self.__value) or spec[-1] in "deEfFgG%"):
            return format(scalar(self.__value), spec)
        return format(str(self), spec)

    def __float__(self) -> float:
        return float(scalar(self.__value))

    def __index__(self) -> int:
        return int(scalar(self.__value))

    def __getattr__(self, name: str) -> Any:
        return _shown(getattr(self.__value, name))


class _ShownItems(_Shown):
    def __init__(self, value: Any) -> None:
        super().__init__(value)
        self._items = value

    def __getitem__(self, key: Any) -> Any:
        return _shown(self._items[key])


def _shown(value: object) -> Any:
    if type(value) in _CONTAINERS or isinstance(value, np.ndarray):
        return _ShownItems(value)
    if _is_float(value) or isinstance(value, bytes):
        return _Shown(value)
    return value.item() if isinstance(value, np.integer | np.bool_ | np.str_) else value


def formatted(template: Any, values: Any) -> Any:
    """`template % values`."""
    if not isinstance(template, str):
        return template % values
    return template % (tuple(map(_shown, values)) if isinstance(values, tuple) else _shown(values))


@adapts("builtins", methods="format")
def _format(method: Callable[..., Any], /, *values: Any, **named: Any) -> Any:
    return method(*map(_shown, values), **{name: _shown(value) for name, value in named.items()})


@adapts("builtins", "format")
def _format_one(function: Callable[..., Any], value: Any, spec: str = "") -> str:
    return function(_shown(value), spec)


@adapts("builtins", "str unicode")
def _str(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> str:
    if len(arguments) == 1 and not keywords or (arguments and isinstance(arguments[0], str)):
        return as_str(arguments[0])
    return function(*arguments, **keywords)


@adapts("builtins", "repr")
def _repr(_: object, value: object) -> str:
    return as_repr(value)


@adapts("builtins", "print")
def _print(function: Callable[..., Any], /, *values: Any, **keywords: Any) -> None:
    function(*map(as_str, values), **keywords)
