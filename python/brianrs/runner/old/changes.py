"""Finds the old form of a name or a function."""

import inspect
import random
import sys
from types import BuiltinMethodType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from brianrs.runner.old import builtins_, dictionaries, files, matplotlib_, mlab, numpy_, scipy_, stdlib, text
from brianrs.runner.old.tables import ATTRIBUTES, CONVERTED, DROPPED, FUNCTIONS, METHODS, Adapter, resolved

_FILL_THE_TABLES = builtins_, dictionaries, files, mlab, scipy_, text

MATH = stdlib.MATH
DROPPED_NAMES = frozenset(name for module, names in DROPPED.items() if module != "builtins" for name in names)

_PYLAB = ("numpy", "matplotlib.mlab", "matplotlib.pyplot", "pylab")
_ALSO_HAD = {
    "pylab": _PYLAB,
    "matplotlib.pylab": _PYLAB,
    "brianrs.brian1": _PYLAB,
    "brianrs.brian2": _PYLAB,
    "brianrs.units.numpy_": ("numpy",),
    "numpy.matlib": ("numpy",),
    "numpy.core": ("numpy",),
    "scipy": ("numpy", "scipy"),
}
_GENERAL = {
    "numpy": numpy_.with_keywords,
    "scipy": scipy_.with_keywords,
    "matplotlib": matplotlib_.draw,
    "mpl_toolkits": matplotlib_.draw,
}
_GLOBAL_GENERATOR = np.random.mtrand._rand
_known: dict[int, tuple[Any, Any]] = {}
_of_methods: dict[tuple[type, str], Adapter | None] = {}


def may_be_old_keyword(name: str | None) -> bool:
    return name is None or name in numpy_.KEYWORDS or matplotlib_.is_old_keyword(name)


def dropped_from(module: ModuleType) -> dict[str, Any]:
    """The names that a module has lost. Some of the values are still to be `resolved`."""
    name = "os.path" if module.__name__ in ("posixpath", "ntpath") else module.__name__
    names = scipy_.numpy_names() if name == "scipy" else {}
    for source in _ALSO_HAD.get(name, (name,)):
        names |= DROPPED.get(source, {})
    return names


def _kind(cls: type) -> str:
    return f"{cls.__module__.partition('.')[0]}.{cls.__name__}"


def attribute(owner: object, name: str) -> Any:
    """`owner.name`, also where that has been dropped."""
    if isinstance(owner, ModuleType):
        # NumPy warns before it refuses some names.
        if name not in vars(owner) and name in (names := dropped_from(owner)):
            return resolved(names[name])
        return getattr(owner, name)
    try:
        return getattr(owner, name)
    except AttributeError:
        getters = ATTRIBUTES.get(name, {})
        getter = next((getters[kind] for kind in map(_kind, type(owner).__mro__) if kind in getters), None)
        if getter is None:
            raise
    return getter(owner)


def _adapter(called: object, owner: object) -> Adapter | None:
    module, name = getattr(called, "__module__", None), getattr(called, "__name__", "")
    if not isinstance(module, str):  # written in C
        module = type(called if owner is None else owner).__mro__[-2:][0].__module__
    package = module.partition(".")[0].lstrip("_")
    if package == "math" and name in MATH:
        return stdlib.of_numbers
    for table in (FUNCTIONS,) if owner is None else (METHODS, FUNCTIONS):
        if name in table and package in table[name]:
            return table[name][package]
    return _GENERAL.get(package)


def function(called: Any) -> Any:
    """What to call for a function or a method."""
    if (known := _known.get(id(called))) is not None:
        return known[1]
    is_method = type(called) in (BuiltinMethodType, MethodType)
    if is_method and (kind := (type(called.__self__), called.__name__)) in _of_methods:
        return MethodType(adapter, called) if (adapter := _of_methods[kind]) else called
    if type(called) is FunctionType and CONVERTED in called.__globals__:
        return called
    if not inspect.isroutine(called) and not isinstance(called, type | np.ufunc):
        return np.fft.fft if called is sys.modules.get("scipy.fft", np.fft.fft) else called
    owner = None if isinstance(called, type) else getattr(called, "__self__", None)
    owner = None if isinstance(owner, ModuleType) else owner
    adapter = _adapter(called, owner)
    old = called if adapter is None else MethodType(adapter, called)
    if is_method and owner is not None and not isinstance(owner, type):
        _of_methods[kind] = adapter
    # Only what its library keeps alive anyway is remembered.
    if (adapter and owner is None) or vars(random).get(called.__name__) is called or owner is _GLOBAL_GENERATOR:
        _known[id(called)] = called, old
    return old


def loop_range(called: object) -> Any:
    """What to call for the `range` of a loop, which needs no list."""
    return builtins_.xrange if called is range else called
