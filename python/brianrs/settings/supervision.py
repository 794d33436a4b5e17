"""Lets a sweep follow what the trial on a thread reads and runs."""

import threading
from collections.abc import Mapping
from typing import Any, Protocol


class Supervisor(Protocol):
    """Each method may raise, to end the trial."""

    def looks_up(self, names: Mapping[str, Any], name: str) -> None:
        """Model text reads this name of the script."""

    def begins(self, run: object) -> None:
        """A `Run` has taken its objects, and not yet changed them."""

    def ends(self, run: object) -> None:
        """A `Run` has let go of its objects."""


class _Supervised(threading.local):
    by: Supervisor | None = None


supervised = _Supervised()


def note_lookup(names: Mapping[str, Any] | None, name: str) -> None:
    """Call this wherever model text gets a value from the script."""
    if supervised.by is not None and names is not None:
        supervised.by.looks_up(names, name)
