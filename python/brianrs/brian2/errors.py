"""`BrianObjectException`, in which Brian 2 wraps what goes wrong while an object is prepared for a run."""

import sys
from functools import cache
from typing import Any

from brianrs.network.base import BrianObject


class BrianObjectException(Exception):
    """An object could not be prepared for a run. The error's `__cause__` says why.

    The error also has the class of its cause, so `except DimensionMismatchError` catches a wrong unit too.
    """

    def __init__(self, message: str, brianobj: BrianObject | None = None) -> None:
        Exception.__init__(self, message)

    def __str__(self) -> str:
        return str(self.args[0])

    def __reduce__(self) -> tuple[Any, ...]:
        return BrianObjectException, self.args


@cache
def _also(kind: type[Exception]) -> type[BrianObjectException]:
    # Other classes may need constructor arguments or attributes that are not known here.
    known = kind.__module__.partition(".")[0] in ("builtins", "brianrs") and not issubclass(kind, SyntaxError | OSError)
    if not known or issubclass(kind, BrianObjectException | UnicodeError | ExceptionGroup):
        return BrianObjectException
    return type("BrianObjectException", (BrianObjectException, kind), {"__module__": __name__})


def wrapped(error: Exception) -> BrianObjectException:
    """The error as Brian 2 would raise it. Its own message already names the object."""
    kind: Any = type(error)
    return _also(kind)(f"{type(error).__name__}: {error}")


def __getattr__(name: str) -> Any:
    if name == "Synapses":  # pickles name the class by this module
        return sys.modules["brianrs.brian2"].Synapses
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
