"""The frames of the user's code: the names that they see, and which of them made an object."""

import inspect
import sys
from collections import ChainMap
from collections.abc import Iterator, Mapping
from types import CodeType, FrameType
from typing import Any

_MARK = "__brianrs_frame__"
_COMPREHENSIONS = ("<listcomp>", "<dictcomp>", "<setcomp>")


class Call:
    """Stands for one call of a function, or for a module, without keeping its variables alive."""

    def __init__(self, code: CodeType | None = None) -> None:
        self.code = code
        """That of the function. None for a module or a class."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Call, ()


def user_frames() -> Iterator[FrameType]:
    """The frames outside brianrs, from the innermost. A comprehension is no frame, on any version of Python."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        is_ours = frame.f_globals.get("__name__", "").startswith("brianrs.")
        if not is_ours and frame.f_code.co_name not in _COMPREHENSIONS:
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


def call_of(frame: FrameType, create: bool = True) -> Call | None:
    """What stands for a frame. It is kept among the locals, since the address of a frame is used again."""
    code = function_of(frame)
    # Inside a comprehension, newer Pythons show only its own variables as the locals of a module.
    names = frame.f_globals if code is None and _is_in_comprehension(frame) else frame.f_locals
    if create and _MARK not in names:
        names[_MARK] = Call(code)
    return names.get(_MARK)


def _is_in_comprehension(frame: FrameType) -> bool:
    return frame.f_locals is not frame.f_locals


def is_under_way(call: object) -> bool:
    """Whether the calling thread is still inside this call."""
    code = getattr(call, "code", None)
    return any(function_of(frame) is code and call_of(frame, create=False) is call for frame in user_frames())
