"""A digest of a function and of all that it reads, so that a cache can tell when it has changed.

When in doubt the digest changes: a needless run costs time, and a stale answer ends up in a paper.
"""

import functools
import gc
import hashlib
import importlib
import io
import logging
import random
import sys
import threading
import weakref
from collections.abc import Callable, Iterator
from types import BuiltinFunctionType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from brianrs import _core
from brianrs.network.base import BrianObject
from brianrs.network.clocks import BaseClock
from brianrs.sweeps.bytecode import closure, outside_names
from brianrs.sweeps.dependencies import IDENTIFIER, usable_in_a_model
from brianrs.sweeps.libraries import is_library, module_of
from brianrs.units.dimensions import get_dimensions

_HOLDS_NO_DATA = (type(threading.Lock()), type(threading.RLock()), logging.Logger, type(sys.stdout))
_CLASS_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__firstlineno__", "__slotnames__", "_abc_impl", "__module__"),
    *("__annotate_func__", "__annotations_cache__"),  # Python 3.14 fills these when somebody asks
}


def fingerprint(*values: object) -> str:
    """The same text in every process for equal values, and for functions with equal code and inputs."""
    digest = _Digest()
    digest.add(values)
    digest.add_names_in_text()
    return digest.hash.hexdigest()


def lenient_fingerprint(*values: object) -> str:
    """As `fingerprint`, but an object that cannot be looked into counts by its type alone."""
    digest = _Digest(strict=False)
    digest.add(values)
    digest.add_names_in_text()
    return digest.hash.hexdigest()


def _is_seeded_for_each_trial(value: object) -> bool:
    return value is np.random.rand.__self__ or value is random.random.__self__  # type: ignore[attr-defined]


class _Digest:
    def __init__(self, strict: bool = True) -> None:
        self.strict = strict
        self.hash = hashlib.sha256()
        self.open: dict[int, int] = {}  # what is being added now, by depth: a cycle refers back to it
        self.done: dict[int, object] = {}  # code is added once; holding it keeps its id from being used again
        self.functions: list[FunctionType] = []
        self.words: set[str] = set()
        self.of_brian_1 = False

    def put(self, *parts: object) -> None:
        self.hash.update(repr(parts).encode(errors="backslashreplace"))

    def add(self, value: object) -> None:
        if isinstance(value, str):
            self.words.update(IDENTIFIER.findall(value))
            self.put(str(value))
        elif value is None or value is ... or type(value) in (bool, int, float, complex, bytes):
            self.put(value)
        elif id(value) in self.open:
            self.put("cycle", self.open[id(value)])
        else:
            self.open[id(value)] = len(self.open)
            self._add_compound(value)
            del self.open[id(value)]

    def _add_compound(self, value: Any) -> None:
        if isinstance(value, np.ndarray | np.generic) and not isinstance(value, np.ma.MaskedArray):
            plain = np.asarray(value)
            self.put(
                "array", str(plain.dtype), plain.shape, str(get_dimensions(value)) if hasattr(value, "dim") else ""
            )
            if plain.dtype.hasobject:
                self.add(plain.tolist())
            else:
                self.hash.update(plain.tobytes())
            if type(value) is not np.ndarray and not hasattr(value, "dim"):  # such as the `dt` of a timed array
                self._add_attributes_of_array(value)
        elif type(value) in (list, tuple):
            self.put(type(value).__name__, len(value))
            for item in value:
                self.add(item)
        elif type(value) in (dict, MappingProxyType):
            self.put("dict")
            self.add(list(value.items()))
        elif type(value) in (set, frozenset):
            self.put("set", sorted((fingerprint if self.strict else lenient_fingerprint)(item) for item in value))
        elif isinstance(value, CodeType):
            self.put(value.co_code, value.co_names, value.co_varnames, value.co_freevars, value.co_exceptiontable)
            self.put(value.co_argcount, value.co_kwonlyargcount)
            self.add(value.co_consts)
        elif isinstance(value, FunctionType | type | ModuleType):
            self._add_definition(value)
        elif isinstance(value, MethodType):
            self.add((value.__func__, None if _is_seeded_for_each_trial(value.__self__) else value.__self__))
        elif isinstance(value, BuiltinFunctionType | np.ufunc):
            self._add_built_in(value)
        elif type(value).__name__ == "cython_function_or_method" and is_library(value.__module__):
            self.put(value.__qualname__)
            self.add(sys.modules[value.__module__])
        elif isinstance(value, property):
            self.add((value.fget, value.fset))
        elif isinstance(value, functools.cached_property):
            self.add(value.func)
        elif isinstance(value, weakref.ref):
            self.add(value())
        elif isinstance(value, _HOLDS_NO_DATA) or isinstance(value, io.IOBase) and not value.readable():
            self.put(type(value).__name__)
        else:
            self._add_instance(value)

    def _add_attributes_of_array(self, array: object) -> None:
        # Of a clock, only the times that the array has taken from it count.
        for name, value in sorted(getattr(array, "__dict__", {}).items()):
            if not isinstance(value, BaseClock | _core.Array):
                self.add((name, value))

    def _add_built_in(self, function: Callable[..., object]) -> None:
        self.put(getattr(function, "__module__", None), function.__name__)
        owner = getattr(function, "__self__", None)
        if not isinstance(owner, ModuleType | None) and not _is_seeded_for_each_trial(owner):  # as in `table.get`
            self.add(owner)
        if isinstance(function, np.ufunc) and function.__name__.endswith(" (vectorized)"):
            self.add([each for each in gc.get_referents(function) if callable(each)])  # NumPy has no attribute for it

    def _add_definition(self, value: FunctionType | type | ModuleType) -> None:
        module = module_of(value)
        self.of_brian_1 |= str(module).startswith("brianrs.brian1")
        self.put(getattr(value, "__qualname__", module))
        if id(value) in self.done:
            return
        self.done[id(value)] = value
        if is_library(module):
            self.put(module, str(getattr(sys.modules.get(str(module).partition(".")[0]), "__version__", "")))
            if isinstance(value, FunctionType):
                self.add(getattr(value, "__wrapped__", None))
                if "<locals>" in value.__code__.co_qualname:
                    self.add(list(closure(value).values()))
        elif isinstance(value, FunctionType):
            self._add_function(value)
        elif isinstance(value, type):
            self.add(value.__bases__)
            self.add({name: member for name, member in vars(value).items() if name not in _CLASS_BOOKKEEPING})
        else:
            self.add({name: member for name, member in vars(value).items() if not name.startswith("__")})

    def _add_function(self, function: FunctionType) -> None:
        self.functions.append(function)
        self.add((function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)))
        names = outside_names(function.__code__)
        inputs = {name: function.__globals__[name] for name in names.loaded & function.__globals__.keys()}
        for name, value in sorted((inputs | closure(function)).items()):
            # A list that is only appended to is a log, and cannot change the result.
            if name in names.read or type(value) is not list:
                self.add((name, value))
        for name in sorted({name for name, _, _ in names.imports}):
            self._add_import(name, function)

    def _add_import(self, name: str, function: FunctionType) -> None:
        """An import in a function's body, which may not have been executed yet."""
        package = function.__globals__.get("__package__")
        for candidate in (name, f"{package}.{name}".rstrip(".")) if package else (name,):
            try:
                self.add(importlib.import_module(candidate))
            except (ImportError, ValueError):
                self.put("no module", candidate)

    def _add_instance(self, value: object) -> None:
        self.add(type(value))
        if hasattr(type(value), "__get__") and hasattr(value, "__wrapped__"):  # static methods, memoised functions
            self.add(value.__wrapped__)
            return
        try:
            recipe = value.__reduce_ex__(4)
        except Exception as error:
            if not self.strict:
                return
            if not hasattr(value, "__dict__") or isinstance(value, io.IOBase):
                raise TypeError(
                    f"The trial reads a {type(value).__name__}, and the cache cannot tell whether that has changed. "
                    "Make it inside the trial, or sweep without cache=."
                ) from error
            recipe = (vars(value),)
        if isinstance(value, BrianObject) and len(recipe) > 2 and isinstance(recipe[2], dict):
            # Its random numbers come from each trial's seed, and not from that of the process that made it.
            recipe = (*recipe[:2], recipe[2] | {"_stream": None, "_keying": None, "_serial": None})
        if isinstance(recipe, str):
            self.put(recipe)
        else:
            self.add([list(part) if isinstance(part, Iterator) else part for part in recipe])

    def add_names_in_text(self) -> None:
        """Model text reads globals that the Python code never mentions, such as the `tau` of an equation."""
        added: set[tuple[int, str]] = set()
        while True:
            found = [
                (function.__globals__, word)
                for function in self.functions
                for word in sorted(self.words & function.__globals__.keys())
                if (id(function.__globals__), word) not in added
                and word not in function.__code__.co_varnames + function.__code__.co_cellvars
            ]
            if not found:
                return
            for namespace, word in found:
                if (id(namespace), word) not in added:
                    added.add((id(namespace), word))
                    value = namespace[word]
                    if usable_in_a_model(value, self.of_brian_1):
                        self.add((word, value))
