"""One name for an object of which each Python thread has its own."""

from collections.abc import Callable, Iterator
from typing import Any, SupportsIndex


class PerThread:
    """Hands every use on to `current()`, which returns the calling thread's object."""

    __slots__ = ("_current",)

    def __init__(self, current: Callable[[], Any]) -> None:
        object.__setattr__(self, "_current", current)

    @property  # type: ignore[misc]
    def __class__(self) -> type:  # so that `isinstance` sees the object behind
        return type(self._current())

    def __getattr__(self, name: str) -> Any:
        return getattr(self._current(), name)

    def __setattr__(self, name: str, value: object) -> None:
        setattr(self._current(), name, value)

    def __dir__(self) -> list[str]:
        return dir(self._current())

    def __repr__(self) -> str:
        return repr(self._current())

    def __eq__(self, other: object) -> bool:
        return self._current() is behind(other)

    def __hash__(self) -> int:
        return hash(self._current())

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return behind, (self._current(),)


class PerThreadContainer(PerThread):
    """A `PerThread` for an object that has a length and items."""

    __slots__ = ()

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        return len(self._current())

    def __iter__(self) -> Iterator[Any]:
        return iter(self._current())

    def __contains__(self, item: object) -> bool:
        return item in self._current()

    def __getitem__(self, item: object) -> Any:
        return self._current()[item]


def behind(value: Any) -> Any:
    """The calling thread's object if `value` is a `PerThread`, else `value`."""
    return value._current() if issubclass(type(value), PerThread) else value
