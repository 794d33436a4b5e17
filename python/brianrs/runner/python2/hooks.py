"""What converted code calls. Each file gets, as globals, only those hooks and old built-ins that it names."""

import builtins
import functools
from collections.abc import Callable, Iterator, MutableMapping
from pathlib import Path
from types import CodeType
from typing import Any

from brianrs.brian1.division import __divide__, __divide_item__
from brianrs.callers import Caller
from brianrs.runner.old import changes, classes, dictionaries, hashing, imports, indices, operators, text
from brianrs.runner.old.tables import CONVERTED


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _provide(code: CodeType, namespace: dict[str, Any]) -> None:
    for name in _PROVIDED.keys() & _names(code):
        namespace.setdefault(name, _PROVIDED[name])


def provide(dicts: list[Any]) -> None:
    """The first statement of converted code."""
    if dicts:
        hashing.note_written(dicts)
    caller = Caller()
    caller.globals[CONVERTED] = True
    _provide(caller.code, caller.globals)


@functools.lru_cache(maxsize=1024)
def _code(source: str, path: str, is_expression: bool, classic_division: bool) -> CodeType:
    from brianrs.runner.python2 import conversion

    if is_expression:
        return conversion.converted_expression(source, classic_division)
    return conversion.converted(source, path, classic_division)


def _vars(classic_division: bool, *owner: object) -> Any:
    names = vars(*owner) if owner else Caller().locals_in_python_2
    return names if owner or isinstance(names, dict) else dict(names)


def _namespaces(caller: Caller, globals: object, locals: object) -> tuple[Any, Any]:
    return (
        (caller.globals, caller.locals_in_python_2 if locals is None else locals)
        if globals is None
        else (globals, locals)
    )


def _bind_late(caller: Caller, late: dict[str, Any], names: dict[str, Any]) -> None:
    late.update(names)
    own = caller.code.co_varnames + caller.code.co_cellvars + caller.code.co_freevars
    caller.locals.update({name: value for name, value in names.items() if name not in own})  # for model text


def _late_name(late: dict[str, Any], name: str, take: bool = False) -> Any:
    return late.pop(name) if take else late[name]


def _eval(classic_division: bool, source: Any, globals: Any = None, locals: Any = None) -> Any:
    globals, locals = _namespaces(Caller(), globals, locals)
    if isinstance(source, str):
        source = _code(source, "<string>", True, classic_division)
        _provide(source, globals)
    return eval(source, globals, locals)


def _exec(classic_division: bool, source: Any, globals: Any = None, locals: Any = None, late: Any = None) -> None:
    caller = Caller()
    source = source.read() if hasattr(source, "read") else source
    if isinstance(source, str):
        source = _code(source, "<string>", False, classic_division)
    if late is None:
        return exec(source, *_namespaces(caller, globals, locals))
    before = dict(caller.locals)
    exec(source, caller.globals, after := dict(before))
    _bind_late(caller, late, {k: value for k, value in after.items() if k not in before or before[k] is not value})


def _input(classic_division: bool, prompt: object = "") -> Any:
    caller, answer = Caller(), input(prompt)
    try:
        return _eval(classic_division, answer, caller.globals, caller.locals)
    except (NameError, SyntaxError):
        return answer


def _dynamic(function: object, classic_division: bool) -> Any:
    for builtin, old in ((eval, _eval), (exec, _exec), (builtins.input, _input), (locals, _vars), (vars, _vars)):
        if function is builtin:
            return functools.partial(old, classic_division)
    return function


def execfile(path: str, globals: dict[str, Any] | None = None, locals: object = None) -> None:
    from brianrs.runner.python2.syntax import decoded

    code = _code(decoded(Path(path).read_bytes()), str(path), False, True)
    exec(code, *_namespaces(Caller(), globals, locals))


def _import_all(module: str, level: int, late: dict[str, Any] | None = None) -> None:
    caller = Caller()
    target: MutableMapping[str, Any] = caller.locals if late is None else caller.globals | late
    names = imports.all_names(module, level, caller.globals, target, set(_names(caller.code)))
    # The old built-ins of another converted file must not replace this one's variables.
    names = {name: value for name, value in names.items() if name not in _PROVIDED or value is not _PROVIDED[name]}
    if late is None:
        target.update(names)
    else:
        _bind_late(caller, late, names)


_HOOKS: dict[str, Callable[..., Any] | frozenset[type]] = {
    "attribute": changes.attribute,
    "compare": operators.compare,
    "difference": operators.difference,
    "divide": __divide__,
    "divide_item": __divide_item__,
    "dynamic": _dynamic,
    "equal": operators.equal,
    "formatted": text.formatted,
    "import_all": _import_all,
    "import_module": imports.import_module,
    "import_name": imports.import_name,
    "int_type": int,
    "item": indices.item,
    "iterated": dictionaries.iterated,
    "key": indices.key,
    "late_name": _late_name,
    "listed": dictionaries.listed,
    "loop_range": changes.loop_range,
    "negative": operators.negative,
    "numbers": operators.NUMBERS,
    "old": changes.function,
    "old_class": classes.with_new_methods,
    "power": operators.power,
    "put": indices.put,
    "repetitions": indices.repetitions,
    "scalar": indices.scalar,
    "truth": operators.truth,
    "type": type,
}
changes.DROPPED["builtins"]["execfile"] = execfile
_PROVIDED = {f"__{name}__": value for name, value in _HOOKS.items()} | changes.DROPPED["builtins"]
