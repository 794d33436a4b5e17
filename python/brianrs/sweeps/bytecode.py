"""What a function's code says about the names outside it.

Only its instructions tell a global from an attribute, and a log from an input. They change with Python's version, so
the reading is first tried on a known function. If that fails, every name in the code counts as an input.
"""

import dis
import functools
import importlib
import importlib.machinery
import importlib.util
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import NamedTuple

from brianrs.sweeps.libraries import is_library, is_library_file

_LOADS_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_LOADS_CELL = ("LOAD_DEREF", "LOAD_CLASSDEREF", "LOAD_FROM_DICT_OR_DEREF")
_SAMPLE = """
def trial(cell):
    global count
    import a.b
    from .c import d
    log.append(1)
    table[0] = count = g.attribute
    return lambda: cell
"""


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
    return _from_instructions(code) if _instructions_are_known() else _from_names_alone(code)


@functools.cache
def _instructions_are_known() -> bool:
    module = compile(_SAMPLE, "<sample>", "exec")
    try:
        found = _from_instructions(next(each for each in module.co_consts if isinstance(each, CodeType)))
    except Exception:
        return False
    imports = {("a.b", 0, ()), ("c", 1, ("d",))}
    are_listed = (found.loaded, found.stored, found.imports) == ({"g", "log", "table"}, {"count"}, imports)
    return are_listed and found.read >= {"g", "table", "cell"} and found.consulted >= {"g", "cell"}


def _from_names_alone(code: CodeType) -> OutsideNames:
    mentioned = {name for part in _nested(code) for name in part.co_names}
    used = mentioned | set(code.co_freevars)
    # Any name may be that of an import. Installed libraries are no inputs, and need not be loaded.
    imports = {(name, 0, ()) for name in mentioned if name in sys.modules or _is_a_module_of_the_user(name)}
    return OutsideNames(mentioned, set(), used, used, set(imports), mentioned)


def _is_a_module_of_the_user(name: str) -> bool:
    spec = importlib.machinery.PathFinder.find_spec(name.partition(".")[0])
    return spec is not None and spec.origin is not None and not is_library_file(spec.origin)


def _from_instructions(code: CodeType) -> OutsideNames:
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
