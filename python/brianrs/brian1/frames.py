"""The frames of the user's code: the names that they see, and which of them made an object."""

import sys
from collections import ChainMap
from collections.abc import Iterator, Mapping
from types import FrameType
from typing import Any

_MARK = "__brianrs_frame__"


def user_frames() -> Iterator[FrameType]:
    """The frames outside brianrs, from the innermost. As in Python 2, a list comprehension is no frame."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        if not frame.f_globals.get("__name__", "").startswith("brianrs.") and frame.f_code.co_name != "<listcomp>":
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
        layers = [*layers, inner.f_locals] if inner.f_code.co_name == "<listcomp>" else []
        inner = inner.f_back  # type: ignore[assignment]
    return ChainMap(*layers, frame.f_locals, frame.f_globals)


def mark_of(frame: FrameType, create: bool = True) -> object:
    """What stands for one call of a function, or for a module, without keeping its variables alive.

    It is kept among the locals, since the address of a frame is used again by later calls.
    """
    names = frame.f_locals
    if create and _MARK not in names:
        names[_MARK] = object()
    return names.get(_MARK)
