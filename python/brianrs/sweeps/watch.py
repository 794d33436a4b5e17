"""Notices when trials change something that all threads of the process share."""

import functools
import operator
import os
import random
import time
import zlib
from collections.abc import Callable, Iterable, Sequence
from types import CellType
from typing import Any, NamedTuple

import numpy as np

from brianrs import _core
from brianrs.integrate.tables import TABLES
from brianrs.network import numpy_state
from brianrs.sweeps.dependencies import CONTAINERS, Dependencies, attributes, contents, is_setting, script_names

_SMALL = 4096  # elements
_AT_A_GLANCE = 500  # probes
_SHARE_OF_TIME = 0.05
_MISSING = object()


class _Probe(NamedTuple):
    label: str
    read: Callable[[], Sequence[Any]]
    first: Sequence[Any]
    same: Callable[[Any, Any], Any]

    def has_changed(self) -> bool:
        try:
            now = self.read()
        except RuntimeError:  # another thread is at it
            return True
        return len(now) != len(self.first) or not all(map(self.same, now, self.first))


class _Probes(list[_Probe]):
    """They may take some seconds at first, and from then on a small share of the time."""

    def __init__(self, allowance: float) -> None:
        self._made, self._credit = time.perf_counter(), allowance

    def is_affordable(self) -> bool:
        return self._credit + _SHARE_OF_TIME * (time.perf_counter() - self._made) > 0

    def change(self) -> str | None:
        began = time.thread_time()
        found = next((probe.label for probe in self if probe.has_changed()), None)
        self._credit -= time.thread_time() - began
        return found


class Watch:
    """Compares what a trial can reach with how it was at first.

    References are compared by identity, so that binding a name to an equal value counts too.
    """

    def __init__(self, dependencies: Dependencies) -> None:
        self._quick, self._slow = _Probes(0.05), _Probes(0.5)
        self._known = {id(value): label for value, label, _ in dependencies.objects}
        self._dependencies = dependencies  # keeps those ids in use
        self._add("the environment", _environment, same=operator.eq)
        for name, table in TABLES.items():
            self._add(name, functools.partial(_items, table))
        for key, namespace in dependencies.namespaces.items():
            if key in dependencies.whole:
                self._add(f"a global of {namespace.get('__name__')}", functools.partial(_globals, namespace))
                continue
            for name in sorted(dependencies.names[key]):
                self._add(name, functools.partial(_global, namespace, name))
        for definition in dependencies.definitions:
            self._add(f"an attribute of {definition.__name__}", functools.partial(_members, definition))
        for value, label, inner in dependencies.objects:
            self._add_object(value, label, inner)

    def _add(
        self, label: str, read: Callable[[], Any], size: int = 1, same: Callable[[Any, Any], object] = operator.is_
    ) -> None:
        is_quick = size <= _SMALL and len(self._quick) < _AT_A_GLANCE
        (self._quick if is_quick else self._slow).append(_Probe(label, read, read(), same))

    def _add_object(self, value: Any, label: str, inner: bool) -> None:
        kind = type(value)
        if issubclass(kind, np.ndarray | _core.Array):
            size = _plain(value).size
            self._add(label, lambda: _checksum(value, size // _SMALL + 1), same=operator.eq)
            if size > _SMALL:
                self._add(label, lambda: _checksum(value, 1), size, operator.eq)
        elif issubclass(kind, np.random.BitGenerator):
            if value is not numpy_state.generator():
                self._add(label, lambda: [repr(value.state), _checksum_of_key(value.state)], same=operator.eq)
        elif issubclass(kind, random.Random) and not issubclass(kind, random.SystemRandom):
            if value is not random.random.__self__:  # type: ignore[attr-defined]
                self._add(label, value.getstate, same=operator.eq)
        elif kind is CellType and not inner:
            self._add(label, lambda: [contents(value)])
        elif issubclass(kind, CONTAINERS) and not inner:
            self._add(label, functools.partial(_items, value), len(value))
        if not issubclass(kind, np.ndarray) and (hasattr(kind, "__slots__") or kind.__dictoffset__):
            self._add(label, lambda: [each for name, each in attributes(value).items() if is_setting(value, name)])

    def shared(self, objects: Iterable[object]) -> str | None:
        """The variable that leads to one of these objects, if it was there before the trials."""
        return next((self._known[id(each)] for each in objects if id(each) in self._known), None)

    def glance(self) -> str | None:
        """As `change`, but large data is only sampled, and nothing is done if looking has taken too much time."""
        return self._quick.change() if self._quick.is_affordable() else None

    def change(self) -> str | None:
        """The variable in which something has changed. Large data is sampled, and searched as time allows."""
        return self._quick.change() or (self._slow.change() if self._slow.is_affordable() else None)


def _environment() -> list[Any]:
    return [dict(getattr(os.environ, "_data", os.environ)), os.getcwd()]  # decoding it would cost more than a trial


def _items(container: Any) -> list[Any]:
    return [*dict.keys(container), *dict.values(container)] if isinstance(container, dict) else list(container)


def _global(namespace: dict[str, Any], name: str) -> list[Any]:
    return [namespace.get(name, _MISSING)]


def _globals(namespace: dict[str, Any]) -> list[Any]:
    return [namespace.get(name) for name in script_names(namespace)]


def _members(definition: object) -> list[Any]:
    return [member for name, member in list(vars(definition).items()) if not name.startswith("__")]


def _plain(array: object) -> np.ndarray:
    return array.view(False) if isinstance(array, _core.Array) else np.asarray(array)


def _checksum(array: object, stride: int) -> list[Any]:
    plain = _plain(array)
    if stride > 1:
        return [plain.shape, zlib.crc32(plain.flat[::stride].tobytes())]
    total = 0
    for start in range(0, plain.size, 1 << 20):  # a piece at a time, since the array may fill most of the memory
        rows = plain.reshape(-1) if plain.flags.c_contiguous else plain.flat
        total = zlib.crc32(rows[start : start + (1 << 20)].tobytes(), total)
    return [plain.shape, total]


def _checksum_of_key(state: dict[str, Any]) -> list[Any]:
    return _checksum(state["state"].get("key", 0), 1)
