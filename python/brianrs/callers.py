"""All that brianrs asks about the code that called it. No other module looks at Python's frames.

Brian's interface needs the answers: model text sees the caller's names, a plain `run` finds the caller's objects, and
scripts for Brian expect other rules of NumPy's functions.
"""

import ast
import inspect
import linecache
import sys
import warnings
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from types import CodeType, FrameType
from typing import Any

_MARK = "__brianrs_frame__"
_COMPREHENSIONS = ("<listcomp>", "<dictcomp>", "<setcomp>")
_LIBRARIES = frozenset("numpy scipy matplotlib mpl_toolkits pandas seaborn sklearn".split())
_Position = tuple[int | None, ...]  # the first and last line, and the first and last column


def _is_ours(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).startswith("brianrs.")


# The names that the caller sees


class VisibleNames(Mapping[str, Any]):
    """The local and then the global names of the frame `level` calls above the one that makes this."""

    __slots__ = ("globals", "locals")

    def __init__(self, level: int) -> None:
        try:
            frame = sys._getframe(level + 1)
        except ValueError:
            raise ValueError("'level' reaches past the outermost call.") from None
        self.globals = frame.f_globals
        self.locals = frame.f_locals
        if frame.f_code.co_flags & inspect.CO_OPTIMIZED:
            # Before Python 3.13 the frame keeps this dict, and with it objects that the function deletes later.
            kept, self.locals = self.locals, dict(self.locals)
            if type(kept) is dict and sys.getrefcount(kept) <= 3:  # nobody else holds it
                code = frame.f_code
                for name in code.co_varnames + code.co_cellvars + code.co_freevars:
                    kept.pop(name, None)

    def __getitem__(self, name: str) -> Any:
        return self.locals[name] if name in self.locals else self.globals[name]

    def get(self, name: str, default: Any = None) -> Any:
        return self.locals[name] if name in self.locals else self.globals.get(name, default)

    def __contains__(self, name: object) -> bool:
        return name in self.locals or name in self.globals

    def __iter__(self) -> Iterator[str]:
        return iter({**self.globals, **self.locals})

    def __len__(self) -> int:
        return len({**self.globals, **self.locals})


def user_namespace(level: int = 0) -> Mapping[str, Any]:
    """The names of the nearest caller outside this package, or of the one `level` such callers above it."""
    frame = sys._getframe(1)
    while frame.f_back is not None:
        if not _is_ours(frame):
            if level <= 0:
                break
            level -= 1
        frame = frame.f_back
    return ChainMap(frame.f_locals, frame.f_globals)


# What the caller expects

plain_numpy_callers: list[Callable[[Mapping[str, Any]], bool]] = []
"""Tests of a calling module's globals. Code written for Brian expects NumPy's own behaviour, and the faces say so."""


def wants_plain_numpy() -> bool:
    """Whether the caller of the function that asks was written for arrays, and mixes them as NumPy lets it."""
    caller = sys._getframe(2).f_globals
    package = str(caller.get("__name__")).partition(".")[0]
    # The runner calls NumPy on behalf of converted scripts.
    is_own = package == "brianrs" and not caller["__name__"].startswith("brianrs.runner.")
    return package in _LIBRARIES or (not is_own and any(test(caller) for test in plain_numpy_callers))


def is_inside_a_constructor() -> bool:
    """Whether the user's call is that of a constructor of brianrs."""
    frame = sys._getframe(1)
    while frame.f_back is not None and _is_ours(frame):
        if frame.f_code.co_name == "__init__":
            return True
        frame = frame.f_back
    return False


def will_only_index(name: str) -> bool:
    """Whether the caller of the `__getattr__` that asks is reading `something.name[...]`, going by its source."""
    frame = sys._getframe(2)
    places = _indexed_attributes(frame.f_code)
    return bool(places) and places.get(frame.f_lasti // 2) == name


@lru_cache(maxsize=64)
def _indexed_attributes(code: CodeType) -> dict[int, str]:
    """The attributes that are only indexed, by their place among the code's positions."""
    source = "".join(linecache.getlines(code.co_filename))
    if not source and code.co_filename == "<string>" and sys.argv[:1] == ["-c"]:
        source = sys.orig_argv[-len(sys.argv)] if len(sys.argv) < len(sys.orig_argv) else ""
    subscripts, positions = _subscripts(source), list(code.co_positions())
    # The file may have been edited since it was compiled, so the code must have the subscript's position too.
    names = dict(subscripts[each] for each in subscripts.keys() & positions)
    return {place: names[position] for place, position in enumerate(positions) if position in names}


@lru_cache(maxsize=8)
def _subscripts(source: str) -> dict[_Position, tuple[_Position, str]]:
    """By the position of each `something.name[...]` that is read: the position and the name of the attribute."""
    try:
        with warnings.catch_warnings(action="ignore"):
            nodes = ast.walk(ast.parse(source))
    except (SyntaxError, ValueError, RecursionError):
        return {}
    return {
        _position(node): (_position(node.value), node.value.attr)
        for node in nodes
        if isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Load) and isinstance(node.value, ast.Attribute)
    }


def _position(node: ast.expr) -> _Position:
    return node.lineno, node.end_lineno, node.col_offset, node.end_col_offset


# Brian 1 binds names where text is written, and finds objects by the call that made them


class Invocation:
    """Stands for one call of a function, or for a module, without keeping its variables alive."""

    def __init__(self, code: CodeType | None = None) -> None:
        self.code = code
        """That of the function. None for a module or a class."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Invocation, ()


def user_frames() -> Iterator[FrameType]:
    """The frames outside brianrs, from the innermost. A comprehension is no frame, on any version of Python."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        if not _is_ours(frame) and frame.f_code.co_name not in _COMPREHENSIONS:
            yield frame
        frame = frame.f_back


def user_frame(level: int = 0) -> FrameType:
    """The frame that called into brianrs, or the one `level` calls above it."""
    for number, frame in enumerate(user_frames()):
        if number == level:
            return frame
    raise ValueError(f"level={level} reaches past the outermost call.")


def visible_names(level: int = 0) -> Mapping[str, Any]:
    """The names that `user_frame(level)` sees."""
    frame, inner = user_frame(level), sys._getframe(1)
    layers: list[Any] = []
    while inner is not frame:
        layers = [*layers, inner.f_locals] if inner.f_code.co_name in _COMPREHENSIONS else []
        inner = inner.f_back  # type: ignore[assignment]
    return ChainMap(*layers, frame.f_locals, frame.f_globals)


def function_of(frame: FrameType) -> CodeType | None:
    """The code of the function that a frame runs. None for a module or a class."""
    return frame.f_code if frame.f_code.co_flags & inspect.CO_OPTIMIZED else None


def call_of(frame: FrameType, create: bool = True) -> Invocation | None:
    """What stands for a frame. It is kept among the locals, since the address of a frame is used again."""
    code = function_of(frame)
    # Inside a comprehension, newer Pythons show only its own variables as the locals of a module.
    names = frame.f_globals if code is None and _is_in_comprehension(frame) else frame.f_locals
    if create and _MARK not in names:
        names[_MARK] = Invocation(code)
    return names.get(_MARK)


def _is_in_comprehension(frame: FrameType) -> bool:
    return frame.f_locals is not frame.f_locals


def is_under_way(call: object) -> bool:
    """Whether the calling thread is still inside this call."""
    code = getattr(call, "code", None)
    return any(function_of(frame) is code and call_of(frame, create=False) is call for frame in user_frames())


def refresh_locals() -> None:
    """Before Python 3.13 a frame's locals are a copy, which keeps old values alive until it is read again."""
    for frame in user_frames():
        frame.f_locals  # noqa: B018


# Python 2's `exec`, `eval` and imports, which act on the names of the code that calls them


class Caller:
    """The code that called the function which makes this."""

    __slots__ = ("_frame", "code", "globals")

    def __init__(self) -> None:
        self._frame = frame = sys._getframe(2)
        self.code, self.globals = frame.f_code, frame.f_globals

    @property
    def locals(self) -> dict[str, Any]:
        return self._frame.f_locals

    @property
    def locals_in_python_2(self) -> dict[str, Any]:
        """There a list comprehension had no scope of its own."""
        return _locals_in_python_2(self._frame)


def _locals_in_python_2(frame: FrameType) -> dict[str, Any]:
    if frame.f_code.co_name == "<listcomp>" and frame.f_back:
        own = {name: value for name, value in frame.f_locals.items() if name != ".0"}
        return {**_locals_in_python_2(frame.f_back), **own}
    return frame.f_locals


def globals_of_importer() -> Mapping[str, Any]:
    """Those of the module whose `import` statement is being carried out."""
    frame: FrameType | None = sys._getframe(1)
    while frame and str(frame.f_globals.get("__name__")).startswith(("importlib", "_frozen_", "brianrs.runner")):
        frame = frame.f_back
    return {} if frame is None else frame.f_globals
