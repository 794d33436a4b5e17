"""Pickles the user's functions and classes as they are now, to live in the globals of another process's modules.

`pickle` sends only their names, and a worker may have an older definition or none. cloudpickle gives a function
globals of its own, which model text and the functions that stay behind would not see.
"""

import contextlib
import functools
import io
import pickle
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from types import CellType, CodeType, FunctionType, GetSetDescriptorType, ModuleType
from typing import Any

import cloudpickle

from brianrs.language.functions import Function
from brianrs.sweeps.dependencies import Namespace
from brianrs.sweeps.libraries import is_library, module_of

_FUNCTION_ATTRIBUTES = "__name__ __qualname__ __module__ __doc__ __defaults__ __kwdefaults__".split()
_Memoised = type(functools.cache(len))
_registry_lock = threading.RLock()


class TooLarge(Exception):
    """A pickle has passed its limit."""


class _Bounded(io.BytesIO):
    def __init__(self, limit: float) -> None:
        super().__init__()
        self.limit = limit

    def write(self, data: Any) -> int:
        view = data.raw() if isinstance(data, pickle.PickleBuffer) else memoryview(data)
        if self.tell() + view.nbytes > self.limit:
            raise TooLarge
        return super().write(view)


def _make_function(code: CodeType, namespace: Namespace, cells: tuple[CellType, ...] | None) -> FunctionType:
    return FunctionType(code, namespace, closure=cells)


def _set_attributes(target: object, values: dict[str, Any]) -> None:
    for name, value in values.items():
        setattr(target, name, value)


def _make_cell() -> CellType:
    return CellType()


def _descriptor_of_all_classes(name: str) -> object:
    """From Python 3.15 classes share one `__weakref__`, which claims to be of `object` and is not found there."""
    return vars(type("Plain", (), {}))[name]


def _memoise(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, known: Sequence[object]) -> None:
        super().__init__(file, protocol=5)
        self._places = {id(each): place for place, each in enumerate(known)}

    def persistent_id(self, value: object) -> int | None:
        return self._places.get(id(value))

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if kind is FunctionType and id(value.__globals__) in self._places:
            state = vars(value) | {name: getattr(value, name) for name in _FUNCTION_ATTRIBUTES}
            arguments = value.__code__, value.__globals__, value.__closure__
            return _make_function, arguments, state, None, None, _set_attributes
        if kind is CellType:
            with contextlib.suppress(ValueError):  # not assigned yet
                return _make_cell, (), {"cell_contents": value.cell_contents}, None, None, _set_attributes
        if kind is ModuleType and id(vars(value)) in self._places:
            return _module_with, (vars(value), value.__name__)
        if kind is GetSetDescriptorType and not hasattr(value.__objclass__, value.__name__):
            return _descriptor_of_all_classes, (value.__name__,)
        if kind is _Memoised and not is_library(value.__module__):
            return _memoise, (value.__wrapped__, value.cache_parameters())
        if issubclass(kind, Function) and not is_library(value.__module__):
            return object.__reduce_ex__(value, 5)
        return super().reducer_override(value)


def _module_with(namespace: Namespace, name: str) -> ModuleType:
    module = sys.modules.get(name)
    if module is None or vars(module) is not namespace:
        module = ModuleType(name)
        vars(module)["__getattr__"] = lambda member: _member(namespace, member)
    return module


def _member(namespace: Namespace, name: str) -> Any:
    try:
        return namespace[name]
    except KeyError:
        raise AttributeError(name) from None


class _Unpickler(pickle.Unpickler):
    known: Sequence[object]

    def persistent_load(self, place: int) -> object:
        return self.known[place]


def dumps(value: object, known: Sequence[object], limit: float = float("inf")) -> bytes:
    """The pickle of `value`. Of the `known` objects, for which the other side has its own, it has only the places."""
    file = _Bounded(limit)
    _Pickler(file, known).dump(value)
    return file.getvalue()


def loads(data: bytes, known: Sequence[object]) -> Any:
    unpickler = _Unpickler(io.BytesIO(data))
    unpickler.known = known
    return unpickler.load()


@contextlib.contextmanager
def by_value(definitions: Sequence[FunctionType | type]) -> Iterator[None]:
    """Meanwhile, `dumps` spells out the classes and decorated functions in the modules of these definitions."""
    with _registry_lock:
        names = {module_of(each) for each in definitions} - cloudpickle.cloudpickle.list_registry_pickle_by_value()
        modules = [module for name in names if getattr(module := sys.modules.get(name), "__name__", None) == name]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            yield
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
