"""A digest of a function and of all that it reads, so that a cache can tell when it has changed.

When in doubt the digest changes: a needless run costs time, and a stale answer ends up in a paper.
"""

import dis
import functools
import gc
import hashlib
import importlib
import io
import logging
import numbers
import random
import re
import sys
import sysconfig
import threading
import weakref
from collections.abc import Iterator
from types import BuiltinFunctionType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from brianrs import _core
from brianrs.language.functions import Function
from brianrs.network.clocks import BaseClock
from brianrs.units.dimensions import get_dimensions

_IDENTIFIER = re.compile(r"[^\W\d]\w*")
_HOLDS_NO_DATA = (type(threading.Lock()), type(threading.RLock()), logging.Logger, type(sys.stdout))
_CLASS_BOOKKEEPING = {"__dict__", "__weakref__", "__firstlineno__", "__slotnames__", "_abc_impl", "__module__"}


def fingerprint(*values: object) -> str:
    """The same text in every process for equal values, and for functions with equal code and inputs."""
    digest = _Digest()
    digest.add(values)
    digest.add_names_in_text()
    return digest.hash.hexdigest()


def globals_named_in_text(trial: object) -> list[tuple[FunctionType, dict[str, Any]]]:
    """The globals that only model text names, each set with a function whose globals they are.

    Dask sends a script's functions with just the globals that their Python code names, which leaves these behind.
    """
    digest = _Digest(strict=False)
    digest.add(trial)
    digest.add_names_in_text()
    found: dict[int, tuple[FunctionType, dict[str, Any]]] = {}
    for function in digest.functions:
        if function.__globals__.get("__name__") == "__main__" or "<" in function.__qualname__:
            found.setdefault(id(function.__globals__), (function, digest.named.get(id(function.__globals__), {})))
    return list(found.values())


def _usable_in_a_model(value: Any, of_brian_1: bool) -> bool:
    if isinstance(value, FunctionType) and _is_library(value.__module__):
        return False
    if of_brian_1:  # its text also reads arrays, attributes and items, and calls any function
        return not isinstance(value, ModuleType | type) or not _is_library(_module_of(value))
    if isinstance(value, np.ndarray):
        return not value.ndim
    return isinstance(value, numbers.Number | np.generic) or _is_model_function(value)


def _module_of(value: Any) -> Any:
    if isinstance(value, FunctionType):
        return value.__globals__.get("__name__")  # a decorator's wrapper claims the module of what it wraps
    return value.__name__ if isinstance(value, ModuleType) else value.__module__


def _is_model_function(value: Any) -> bool:
    return isinstance(value, Function) or (
        isinstance(value, FunctionType | MethodType) and hasattr(value, "_arg_units")
    )


@functools.cache
def _library_folders() -> tuple[str, ...]:
    paths = sysconfig.get_paths()
    return tuple(paths[kind] for kind in ("stdlib", "platstdlib", "purelib", "platlib"))


def _is_library(module_name: str | None) -> bool:
    """Whether a module is installed, so that its version stands for its code."""
    name = module_name or ""
    if name.partition(".")[0] == "brianrs" or name in sys.builtin_module_names:
        return True
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    return name != "__main__" and (file.startswith(_library_folders()) or "site-packages" in file)


def _is_seeded_for_each_trial(value: Any) -> bool:
    return value is np.random.rand.__self__ or value is random.random.__self__  # type: ignore[attr-defined]


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _outside_names(code: CodeType) -> tuple[set[str], set[str], set[str]]:
    """The globals that the code loads, the modules that it imports, and names used for more than `.append`."""
    loaded, imported, read = set(), set(), set()
    for part in _nested(code):
        steps = [step for step in dis.get_instructions(part) if step.opname != "EXTENDED_ARG"]
        for step, following in zip(steps, steps[1:], strict=False):
            if step.opname == "IMPORT_NAME":
                imported.add(step.argval)
            elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                loaded.add(step.argval)
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF", "LOAD_CLASSDEREF", "LOAD_FROM_DICT_OR_DEREF"):
                if following.opname not in ("LOAD_ATTR", "LOAD_METHOD") or following.argval != "append":
                    read.add(step.argval)
    return loaded, imported, read


class _Digest:
    def __init__(self, strict: bool = True) -> None:
        self.strict = strict
        self.named: dict[int, dict[str, Any]] = {}  # what text names, by the id of the globals that have it
        self.hash = hashlib.sha256()
        self.open: dict[int, int] = {}  # what is being added now, by depth: a cycle refers back to it
        self.done: dict[int, object] = {}  # code is added once; holding it keeps its id from being used again
        self.functions: list[FunctionType] = []
        self.words: set[str] = set()
        self.of_brian_1 = False

    def put(self, *parts: object) -> None:
        self.hash.update(repr(parts).encode(errors="backslashreplace"))

    def add(self, value: Any) -> None:
        if isinstance(value, str):
            self.words.update(_IDENTIFIER.findall(value))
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
            self.put("set", sorted(fingerprint(item) for item in value))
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
        elif type(value).__name__ == "cython_function_or_method" and _is_library(value.__module__):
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

    def _add_attributes_of_array(self, array: Any) -> None:
        # Of a clock, only the times that the array has taken from it count.
        for name, value in sorted(getattr(array, "__dict__", {}).items()):
            if not isinstance(value, BaseClock | _core.Array):
                self.add((name, value))

    def _add_built_in(self, function: Any) -> None:
        self.put(getattr(function, "__module__", None), function.__name__)
        owner = getattr(function, "__self__", None)
        if not isinstance(owner, ModuleType | None) and not _is_seeded_for_each_trial(owner):  # as in `table.get`
            self.add(owner)
        if isinstance(function, np.ufunc) and function.__name__.endswith(" (vectorized)"):
            self.add([each for each in gc.get_referents(function) if callable(each)])  # NumPy has no attribute for it

    def _add_definition(self, value: Any) -> None:
        module = _module_of(value)
        self.of_brian_1 |= str(module).startswith("brianrs.brian1")
        self.put(getattr(value, "__qualname__", module))
        if id(value) in self.done:
            return
        self.done[id(value)] = value
        if _is_library(module):
            self.put(module, str(getattr(sys.modules.get(module.partition(".")[0]), "__version__", "")))
            if isinstance(value, FunctionType):
                self.add(getattr(value, "__wrapped__", None))
                if "<locals>" in value.__code__.co_qualname:
                    self.add(list(_closure(value).values()))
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
        loaded, imported, read = _outside_names(function.__code__)
        inputs = {name: function.__globals__[name] for name in loaded & function.__globals__.keys()}
        for name, value in sorted((inputs | _closure(function)).items()):
            # A list that is only appended to is a log, and cannot change the result.
            if name in read or type(value) is not list:
                self.add((name, value))
        for name in sorted(imported):
            self._add_import(name, function)

    def _add_import(self, name: str, function: FunctionType) -> None:
        """An import in a function's body, which may not have been executed yet."""
        package = function.__globals__.get("__package__")
        for candidate in (name, f"{package}.{name}".rstrip(".")) if package else (name,):
            try:
                self.add(importlib.import_module(candidate))
            except (ImportError, ValueError):
                self.put("no module", candidate)

    def _add_instance(self, value: Any) -> None:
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
                    if _usable_in_a_model(value, self.of_brian_1):
                        self.named.setdefault(id(namespace), {})[word] = value
                        self.add((word, value))


def _closure(function: FunctionType) -> dict[str, object]:
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            values[name] = cell.cell_contents
        except ValueError:  # not assigned yet
            continue
    return values
