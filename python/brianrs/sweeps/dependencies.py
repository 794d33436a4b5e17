"""All that a trial can get at outside itself: globals, enclosing variables, classes, modules, and what they hold."""

import gc
import numbers
import re
import sys
from collections import deque
from collections.abc import Iterable
from types import CellType, CodeType, FrameType, FunctionType, MemberDescriptorType, MethodType, ModuleType
from typing import Any, TypeAlias

import numpy as np

from brianrs.language.functions import Function, declares_units
from brianrs.sweeps.bytecode import imported_modules, outside_names
from brianrs.sweeps.libraries import is_library, module_of, own_modules

Namespace: TypeAlias = dict[str, Any]

CONTAINERS = (list, dict, set, deque)
IDENTIFIER = re.compile(r"[^\W\d]\w*")
_ATOMS = {type(None), bool, int, float, complex, bytes, np.float64, np.int64}
_REACH_ANY_GLOBAL = {"globals", "eval", "exec", "__globals__", "f_globals", "get_local_namespace"}
_REACH_ANY_MODULE = {"import_module", "__import__", "modules"}
_OF_IPYTHON = re.compile(r"In|Out|exit|quit|get_ipython|_+|_i*\d*|_[iod]h")
# Their objects hold nothing that a result depends on, and lead to everything in the process.
_PLUMBING = {
    *"_thread threading queue _queue logging multiprocessing concurrent asyncio _io weakref".split(),
    *"tqdm matplotlib distributed IPython ipykernel ipywidgets".split(),
}


def package_of(value: object) -> str:
    return str(type(value).__module__).partition(".")[0]


def attributes(value: object) -> dict[str, Any]:
    """What an object holds under names, without calling any code of its own."""
    try:
        found = dict(object.__getattribute__(value, "__dict__"))
    except (AttributeError, TypeError):
        found = {}
    for kind in type(value).__mro__:
        for name, member in vars(kind).items() if "__slots__" in vars(kind) else ():
            if isinstance(member, MemberDescriptorType):
                try:
                    found[name] = member.__get__(value)
                except AttributeError:
                    continue
    return found


def script_names(namespace: Namespace) -> list[str]:
    """The globals without those that Python and IPython keep."""
    in_ipython = "get_ipython" in namespace
    return sorted(
        name
        for name in list(namespace)
        if isinstance(name, str) and not name.startswith("__") and not (in_ipython and _OF_IPYTHON.fullmatch(name))
    )


def usable_in_a_model(value: object, of_brian_1: bool = False) -> bool:
    if isinstance(value, FunctionType) and is_library(value.__module__):
        return False
    if of_brian_1:  # its text also reads arrays, attributes and items, and calls any function
        return not isinstance(value, ModuleType | type) or not is_library(module_of(value))
    if isinstance(value, np.ndarray):
        return not value.ndim
    if isinstance(value, FunctionType | MethodType):
        return declares_units(value)
    return isinstance(value, numbers.Number | np.generic | Function)


class Dependencies:
    """Follows every reference from some values, up to the code of installed libraries. It errs towards too much."""

    def __init__(self, *roots: object) -> None:
        self.namespaces: dict[int, Namespace] = {}
        """The globals of the user's functions and modules, by their `id`."""
        self.names: dict[int, set[str]] = {}
        """For each namespace, the names that code or text mentions. They need not exist."""
        self.whole: set[int] = set()
        """The namespaces in which code can get at any name."""
        self.definitions: list[FunctionType | type] = []
        """The user's functions and classes."""
        self.objects: list[tuple[Any, str, bool]] = []
        """Each with the variable that leads to it, and whether it is part of a library's inner workings."""
        self.words: set[str] = set()
        """Those of all strings."""
        self.mentioned: set[str] = set()
        """The globals and attributes in the user's code."""
        self.logs: list[Any] = []
        """Containers that code only adds to. They are not followed, unless another way leads to them."""
        self._of_brian_1 = False
        self._seen: dict[tuple[int, bool], object] = {}
        self._followed: set[tuple[int, str]] = set()
        self._waiting: deque[tuple[Any, str, bool]] = deque()
        self.add(roots)

    def add(self, values: Iterable[object], label: str = "an argument") -> None:
        self._push(values, label)
        while self._waiting:
            while self._waiting:
                self._visit(*self._waiting.popleft())
            self._follow_names_in_text()

    def add_names(self, names: Iterable[str]) -> None:
        """Follow the globals of these names, which model text was seen to read."""
        for namespace in list(self.namespaces.values()):
            for name in sorted(namespace.keys() & set(names)):
                self._follow(namespace, name)
        self.add(())

    def _push(self, values: Iterable[object], label: str, inner: bool = False) -> None:
        for value in values:
            kind = type(value)
            if kind is str:
                self.words.update(IDENTIFIER.findall(value))  # type: ignore[call-overload]
            elif kind not in _ATOMS and (id(value), inner) not in self._seen:
                self._seen[id(value), inner] = value
                self._waiting.append((value, label, inner))

    def _visit(self, value: Any, label: str, inner: bool) -> None:
        kind = type(value)  # `isinstance` would believe a proxy
        if kind is tuple:
            self._push(value, label, inner)
        elif issubclass(kind, FunctionType | type | ModuleType):
            self._visit_definition(value, label, inner)
        elif kind is CodeType:
            self._push(value.co_consts, label)
        elif kind is dict and "__builtins__" in value and "__name__" in value:
            if not is_library(value["__name__"]):
                self._take_whole(value)
        elif kind is not FrameType and package_of(value) not in _PLUMBING:
            self.objects.append((value, label, inner))
            self._visit_contents(value, label, inner)

    def _visit_contents(self, value: Any, label: str, inner: bool) -> None:
        kind = type(value)
        named = {} if kind in CONTAINERS else attributes(value)
        if issubclass(kind, dict):
            self._push([*dict.keys(value), *dict.values(value)], label, inner)
        elif issubclass(kind, (*CONTAINERS, tuple, frozenset)):
            self._push(gc.get_referents(value) if named else list(value), label, inner)
        elif issubclass(kind, np.ndarray):
            if value.dtype.kind in "OU":
                self._push(np.asarray(value).ravel().tolist(), label, inner)
        elif not named:  # written in C, as methods, cells and partial functions are
            self._push(gc.get_referents(value), label, inner)
        elif is_library(kind.__module__):
            self._push([each for each in gc.get_referents(value) if type(each) is not dict], label, True)
        self._push([kind], label)
        for name, member in named.items():
            self._push([member], label, not is_setting(value, name))

    def _visit_definition(self, value: FunctionType | type | ModuleType, label: str, inner: bool) -> None:
        module = module_of(value)
        self._of_brian_1 |= str(module).startswith("brianrs.brian1")
        if is_library(module):
            if isinstance(value, FunctionType):  # a decorator's wrapper
                self._push([vars(value).get("__wrapped__")], label)
                if "<locals>" in value.__code__.co_qualname:
                    self._push(value.__closure__ or (), label, True)
        elif inner:
            self._push([value], label)
        elif isinstance(value, ModuleType):
            self._take_whole(vars(value))
        else:
            self.definitions.append(value)
            if isinstance(value, type):
                self._push([*value.__bases__, type(value)], label)
                for name, member in vars(value).items():
                    self._push([member], f"{value.__name__}.{name}", name in ("_abc_impl", "__annotate_func__"))
            else:
                self._visit_function(value)

    def _visit_function(self, function: FunctionType) -> None:
        namespace, names = function.__globals__, outside_names(function.__code__)
        self._enter(namespace)
        self.mentioned |= names.mentioned
        own = [function.__code__, function.__defaults__, function.__kwdefaults__, *vars(function).values()]
        self._push([*own, *imported_modules(function)], f"a default or attribute of {function.__name__}")
        for name in sorted(names.loaded | names.stored):
            self.names[id(namespace)].add(name)
            if name in names.consulted or not _can_be_a_log(namespace.get(name)):
                self._follow(namespace, name)
            else:
                self.logs.append(namespace[name])
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            if name in names.consulted or not _can_be_a_log(contents(cell)):
                self._push([cell], name)
            else:
                self.logs.append(contents(cell))
        if names.mentioned & _REACH_ANY_GLOBAL:
            self._take_whole(namespace)
        if names.mentioned & _REACH_ANY_MODULE:
            self._push(own_modules(), "a module")
        if "modules" in names.mentioned and "sys" in names.mentioned:
            self._take_whole(vars(sys.modules["__main__"]))

    def _enter(self, namespace: Namespace) -> None:
        self.namespaces.setdefault(id(namespace), namespace)
        self.names.setdefault(id(namespace), set())

    def _take_whole(self, namespace: Namespace) -> None:
        self._enter(namespace)
        if id(namespace) not in self.whole:
            self.whole.add(id(namespace))
            for name in script_names(namespace):
                self._follow(namespace, name)

    def _follow(self, namespace: Namespace, name: str) -> None:
        self.names[id(namespace)].add(name)
        self._followed.add((id(namespace), name))
        self._push([namespace.get(name)], name)

    def _follow_names_in_text(self) -> None:
        for key, namespace in self.namespaces.items():
            for word in sorted(self.words & namespace.keys()):
                if (key, word) not in self._followed and usable_in_a_model(namespace[word], self._of_brian_1):
                    self._follow(namespace, word)


def is_setting(owner: object, name: str) -> bool:
    """Whether an attribute is the user's to change, and none of a library's caches."""
    if package_of(owner) == "brianrs":
        return name in ("namespace", "_active")
    return not (str(name).startswith("_") and is_library(type(owner).__module__))


def contents(cell: CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # not assigned yet
        return None


def _can_be_a_log(value: object) -> bool:
    return type(value) in (list, dict, np.ndarray) and not (type(value) is dict and "__builtins__" in value)
