"""The bodies of the Python functions that models call."""

import ast
import functools
import inspect
import textwrap
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from brianrs.units.dimensions import get_dimensions
from brianrs.units.hints import QuantityLike
from brianrs.units.quantity import Quantity, with_dimensions


def is_placeholder(function: Callable[..., Any]) -> bool:
    """Whether the source shows that the body never returns a value: it is `pass`, or only raises."""
    try:
        # Indenting keeps the source valid, whereas dedenting fails on C++ code that begins in the first column.
        block: Any = ast.parse("if True:\n" + textwrap.indent(inspect.getsource(function), " ")).body[0]
    except (OSError, TypeError, SyntaxError):
        return False
    definition = block.body[0]
    return isinstance(definition, ast.FunctionDef) and not any(
        isinstance(node, ast.Return) and node.value is not None and ast.unparse(node.value) != "None"
        for node in ast.walk(definition)
    )


def unchecked(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function without `check_units` around it. A model checks the arguments once, and the result itself."""
    inner = getattr(function, "__wrapped__", None)
    is_checker = isinstance(function, types.FunctionType) and inner is getattr(function, "_orig_func", function)
    return inner if is_checker and inner is not None else function


def also_one_by_one(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, called for each element if it cannot take arrays."""
    takes_arrays = True

    def call(*arguments: Any) -> Any:
        nonlocal takes_arrays
        size = max((len(each) for each in arguments if np.ndim(each)), default=0)
        if takes_arrays or not size:
            try:
                if np.ndim(result := function(*arguments)) <= 1 or not size:
                    return result
            except (TypeError, ValueError):
                if not size:
                    raise
            takes_arrays = False
        results = [function(*(each[k] if np.ndim(each) else each for each in arguments)) for k in range(size)]
        dim = get_dimensions(next((each for each in results if isinstance(each, Quantity)), 1))
        return with_dimensions(np.array([np.asarray(each) for each in results]), dim)

    return call


def _plain(value: object) -> Any:
    return np.asarray(value)[()] if isinstance(value, Quantity) else value


def _plain_cell(cell: types.CellType) -> types.CellType:
    try:
        value = cell.cell_contents
    except ValueError:  # the enclosing name has no value yet
        return cell
    return types.CellType(_plain(value)) if isinstance(value, Quantity) else cell


class _PlainGlobals(dict[str, Any]):
    """A module's present names, with quantities as plain numbers."""

    def __init__(self, names: dict[str, Any]) -> None:
        # The interpreter reads some of these past `__missing__`.
        super().__init__({name: value for name, value in names.items() if name.startswith("__")})
        self._names = names

    def __missing__(self, name: str) -> Any:
        return _plain(self._names[name])


def without_units(function: Callable[..., Any]) -> Callable[..., Any]:
    """The undecorated function, to which the quantities that it refers to look like plain numbers.

    It reads them at each call, as the function itself would, since a script may change them between runs.
    """
    bare = inspect.unwrap(function)
    if not isinstance(bare, types.FunctionType):
        return bare
    names = _PlainGlobals(bare.__globals__)
    defaults = tuple(map(_plain, bare.__defaults__ or ()))
    keywords = {name: _plain(value) for name, value in (bare.__kwdefaults__ or {}).items()}

    @functools.wraps(bare)
    def call(*arguments: QuantityLike) -> Any:
        cells = tuple(map(_plain_cell, bare.__closure__ or ()))
        return types.FunctionType(bare.__code__, names, bare.__name__, defaults, cells)(*arguments, **keywords)

    return call
