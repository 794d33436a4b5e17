"""What has been dropped or changed. The other modules fill these tables, and `changes` looks things up in them."""

import pkgutil
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

CONVERTED = "__python2__"
"""A global that marks the modules that hold converted code."""

Adapter = Callable[..., Any]
"""Takes today's function, and then the arguments of a call that was written for the old one."""

F = TypeVar("F", bound=Callable[..., Any])


class Moved(NamedTuple):
    """Where a dropped name is today, as 'module:name'. It is imported when it is used."""

    place: str


DROPPED: defaultdict[str, dict[str, Any]] = defaultdict(dict)
"""Module, name, value."""

ATTRIBUTES: defaultdict[str, dict[str, Callable[[Any], Any]]] = defaultdict(dict)
"""Name, class (as 'numpy.ndarray', with only the top package), and what gives the value for an object."""

FUNCTIONS: defaultdict[str, dict[str, Adapter]] = defaultdict(dict)
METHODS: defaultdict[str, dict[str, Adapter]] = defaultdict(dict)
"""Name, top package, adapter."""


def resolved(value: object) -> Any:
    return pkgutil.resolve_name(value.place) if isinstance(value, Moved) else value


def moved(module: str, to: str, names: str) -> None:
    """Names that another module has today. 'old=new' is one that was also renamed."""
    for old, _, new in (name.partition("=") for name in names.split()):
        DROPPED[module][old] = Moved(f"{to}:{new or old}")


def dropped(*modules: str) -> Callable[[F], F]:
    """Decorates a function that these modules had."""

    def enter(function: F) -> F:
        for module in modules:
            DROPPED[module][function.__name__] = function
        return function

    return enter


def adapts(package: str, functions: str = "", methods: str = "") -> Callable[[F], F]:
    """Decorates the `Adapter` of these functions and methods."""

    def enter(adapter: F) -> F:
        for table, names in ((FUNCTIONS, functions), (METHODS, methods)):
            for name in names.split():
                table[name][package] = adapter
        return adapter

    return enter


def renamed(kind: str, names: str) -> None:
    """Attributes of a class, each as 'old=new'."""
    for old, new in (name.split("=") for name in names.split()):
        ATTRIBUTES[old][kind] = lambda owner, new=new: getattr(owner, new)  # type: ignore[misc]


def method_of(*kinds: str) -> Callable[[F], F]:
    """Decorates a method that these classes had."""

    def enter(function: F) -> F:
        for kind in kinds:
            ATTRIBUTES[function.__name__][kind] = function.__get__
        return function

    return enter
