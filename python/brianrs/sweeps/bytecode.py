"""What a function's code says about the names outside it."""

import dis
import functools
import importlib
import importlib.util
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import NamedTuple

from brianrs.sweeps.libraries import is_library

_LOADS_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_LOADS_CELL = ("LOAD_DEREF", "LOAD_CLASSDEREF", "LOAD_FROM_DICT_OR_DEREF")


class OutsideNames(NamedTuple):
    loaded: set[str]
    """The globals that the code loads."""
    stored: set[str]
    """The globals that it binds or deletes."""
    read: set[str]
    """The globals and enclosing variables that it uses for more than `name.append`."""
    consulted: set[str]
    """Those that it also uses for more than `name[key] = value`."""
    imports: set[tuple[str, int, tuple[str, ...]]]
    """The module, the number of dots before it, and the names after `import`."""
    mentioned: set[str]
    """All globals and attributes."""


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


@functools.lru_cache(maxsize=4096)
def outside_names(code: CodeType) -> OutsideNames:
    names = OutsideNames(set(), set(), set(), set(), set(), set())
    for part in _nested(code):
        names.mentioned.update(part.co_names)
        steps = [step for step in dis.get_instructions(part) if step.opname != "EXTENDED_ARG"]
        for place, step in enumerate(steps[:-1]):
            if step.opname == "IMPORT_NAME":
                names.imports.add((step.argval, steps[place - 2].argval, steps[place - 1].argval or ()))
            elif step.opname in ("STORE_GLOBAL", "DELETE_GLOBAL"):
                names.stored.add(step.argval)
            elif step.opname in _LOADS_GLOBAL + _LOADS_CELL:
                if step.opname in _LOADS_GLOBAL:
                    names.loaded.add(step.argval)
                following = steps[place + 1]
                if following.opname not in ("LOAD_ATTR", "LOAD_METHOD") or following.argval != "append":
                    names.read.add(step.argval)
                    if not _only_gets_an_item(step, steps[place + 1 : place + 40]):
                        names.consulted.add(step.argval)
    return names


def _only_gets_an_item(load: dis.Instruction, following: list[dis.Instruction]) -> bool:
    """Whether the smallest expression that starts with this name is the target of `name[key] = value`."""

    def start(step: dis.Instruction) -> tuple[int | None, int | None]:
        return (step.positions.lineno, step.positions.col_offset) if step.positions else (None, None)

    user = next((step for step in following if start(step) == start(load)), None)
    return None not in start(load) and user is not None and user.opname == "STORE_SUBSCR"


def closure(function: FunctionType) -> dict[str, object]:
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            values[name] = cell.cell_contents
        except ValueError:  # not assigned yet
            continue
    return values


def imported_modules(function: FunctionType) -> Iterator[ModuleType]:
    """The modules that a function's body imports, which may not have been executed yet."""
    for name, level, members in sorted(outside_names(function.__code__).imports):
        try:
            full = importlib.util.resolve_name("." * level + name, function.__globals__.get("__package__"))
            module = importlib.import_module(full)
        except Exception:  # the trial will fail there, or never get there
            continue
        yield importlib.import_module(full.partition(".")[0]) if not members else module
        for member in members if hasattr(module, "__path__") and not is_library(full) else ():
            try:
                yield importlib.import_module(f"{full}.{member}")
            except Exception:  # no module
                continue
