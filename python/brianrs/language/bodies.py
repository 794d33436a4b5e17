"""The bodies of the Python functions that models call."""

import functools
import inspect
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from brianrs.units.dimensions import get_dimensions
from brianrs.units.quantity import Quantity, with_dimensions

_LOAD_NONE = ("LOAD_CONST", None)


def is_placeholder(function: Callable[..., Any]) -> bool:
    """Whether the body never returns a value: it is `pass`, or only raises."""
    import dis

    code = getattr(inspect.unwrap(function), "__code__", None)
    if code is None:
        return False
    steps = list(dis.get_instructions(code))
    for before, step in zip([steps[0], *steps], steps, strict=False):
        if step.opname == "RETURN_CONST" and step.argval is not None:
            return False
        if step.opname == "RETURN_VALUE" and (step.is_jump_target or (before.opname, before.argval) != _LOAD_NONE):
            return False
    return True


def also_one_by_one(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, called for each element if it cannot take arrays: a twin of compiled code need not."""
    takes_arrays = True

    def call(*arguments: Any) -> Any:
        nonlocal takes_arrays
        size = max((len(each) for each in arguments if np.ndim(each)), default=0)
        if takes_arrays or not size:
            try:
                return function(*arguments)
            except (TypeError, ValueError):
                if not size:
                    raise
                takes_arrays = False
        results = [function(*(each[k] if np.ndim(each) else each for each in arguments)) for k in range(size)]
        dim = get_dimensions(next((each for each in results if isinstance(each, Quantity)), 1))
        return with_dimensions(np.array([np.asarray(each) for each in results]), dim)

    return call


def _plain(value: Any) -> Any:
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
    def call(*arguments: Any) -> Any:
        cells = tuple(map(_plain_cell, bare.__closure__ or ()))
        return types.FunctionType(bare.__code__, names, bare.__name__, defaults, cells)(*arguments, **keywords)

    return call
