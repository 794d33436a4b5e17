"""Brian 1's magic: an object belongs to the call of the function, or to the module, in which it was made."""

import functools
import itertools
from collections.abc import Callable, Iterable
from types import CodeType, FrameType
from typing import Any, Self

from brianrs.brian1.globalprefs import preferences
from brianrs.brian1.survivors import drop_abandoned
from brianrs.callers import call_of, function_of, user_frame, user_frames
from brianrs.network.interface import serial_of
from brianrs.network.scopes import LivingObjects, scopes

__all__ = ["InstanceTracker", "find_all_instances", "find_instances", "get_instances", "magic_register", "magic_return"]

_tracked = LivingObjects()


class InstanceTracker:
    """The base of the classes whose instances magic finds."""

    _made_in: object = None

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        made = super().__new__(cls)
        if cls._track_instances():
            made._made_in = call_of(user_frame())
            _tracked.add(made)
        return made

    @staticmethod
    def _track_instances() -> bool:
        """A script's subclass may override it to hide from magic."""
        return True

    def set_instance_id(self, idvalue: object = None, level: int = 1) -> None:
        """Have the object belong to the caller's frame, or to one further up."""
        self._made_in = call_of(user_frame(level - 1)) if idvalue is None else idvalue

    def get_instance_id(self) -> Any:
        """What stands for the frame that the object belongs to."""
        return self._made_in


def made_in(frame: FrameType, living: Callable[[], list[Any]], everywhere: bool = False) -> list[Any]:
    """Those of some objects that magic finds from this frame."""
    mark = call_of(frame, create=False)  # first, since it also lets go of variables that have been deleted
    found = [obj for obj in living() if getattr(obj, "_made_in", None) is not None]
    if everywhere or not preferences["magic_useframes"]:
        return found
    return [obj for obj in found if obj._made_in is mark]


def nearest(living: Callable[[], list[Any]]) -> list[Any]:
    """Those of some objects that were made in the nearest frame that has any."""
    return next(filter(None, (made_in(frame, living) for frame in user_frames())), [])


def runnable(level: int = 0) -> list[Any]:
    """What a plain `run` takes: of groups, of connections and of operations, those of the nearest frame that has any.

    Spike monitors count as connections, and state monitors as operations.
    """
    drop_abandoned()
    if not preferences["magic_useframes"]:
        return candidates()
    found: list[Any] = []
    functions = {getattr(obj._made_in, "code", None) for obj in candidates()}
    frames = [frame for frame in itertools.islice(user_frames(), level, None) if function_of(frame) in functions]
    calls = [call_of(frame, create=False) for frame in frames]  # first, since it also lets go of deleted variables
    living = candidates()
    for frame, call in zip(frames, calls, strict=True):
        kinds = {obj._listed_among for obj in found}
        found += [obj for obj in _of_call(call, function_of(frame), living) if obj._listed_among not in kinds]
    return sorted(found, key=serial_of)


def candidates() -> list[Any]:
    """The objects that a plain `run` could take, from whichever frame."""
    living = scopes.collectable.living()
    return [obj for obj in living if getattr(obj, "_made_in", None) is not None and obj.add_to_magic_network]


def _of_call(call: object, code: CodeType | None, living: list[Any]) -> list[Any]:
    """Python 2 gives each call of a function the same frame, so a call can go on with what an earlier one made.

    One that makes groups of its own is a new simulation, and leaves the results of the earlier ones alone.
    """
    own = [obj for obj in living if obj._made_in is call]
    if code is None or any(obj._listed_among == "groups" for obj in own):
        return own
    return [obj for obj in living if getattr(obj._made_in, "code", None) is code]


def _instances(kind: type, frame: FrameType, everywhere: bool) -> list[Any]:
    return [obj for obj in made_in(frame, _tracked.living, everywhere) if isinstance(obj, kind)]


def _with_names(objects: list[Any]) -> tuple[list[Any], list[str]]:
    return objects, [getattr(obj, "name", "") for obj in objects]


def get_instances(instancetype: type, level: int = 1, all: bool = False) -> tuple[list[Any], list[str]]:
    """The instances of a class, and their names, that were made `level` calls above the caller."""
    return _with_names(_instances(instancetype, user_frame(level), all))


def find_instances(instancetype: type, startlevel: int = 1, all: bool = False) -> tuple[list[Any], list[str]]:
    """As `get_instances`, for the nearest frame from `startlevel` up that has any."""
    by_frame = (_instances(instancetype, frame, all) for frame in list(user_frames())[startlevel:])
    return _with_names(next(filter(None, by_frame), []))


def find_all_instances(instancetype: type, startlevel: int = 1, all: bool = False) -> tuple[list[Any], list[str]]:
    """As `get_instances`, for all frames from `startlevel` up."""
    frames = list(user_frames())[startlevel:]
    found = {id(obj): obj for frame in frames for obj in _instances(instancetype, frame, all)}
    return _with_names(list(found.values()))


def _move(objects: Iterable[Any], frame: FrameType) -> None:
    for obj in objects:
        if isinstance(obj, InstanceTracker):
            if obj._made_in is not None:
                obj._made_in = call_of(frame)
        elif isinstance(obj, list | tuple | set | frozenset | dict):
            _move(obj.values() if isinstance(obj, dict) else obj, frame)


def magic_register(*objects: object, level: int = 1) -> None:
    """Hand objects, or containers of them, to the frame `level` calls above the caller."""
    _move(objects, user_frame(level))


def magic_return(f: Callable[..., Any]) -> Callable[..., Any]:
    """Decorate a function so that the objects that it returns count as made by its caller."""

    @functools.wraps(f)
    def returning(*arguments: Any, **keywords: Any) -> Any:
        result = f(*arguments, **keywords)
        _move([result], user_frame())
        return result

    return returning
