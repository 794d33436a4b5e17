"""Settings of the caller that each trial starts with, beside the preferences."""

from collections.abc import Callable
from typing import Any, TypeAlias

from brianrs.integrate import StateUpdateMethod
from brianrs.language.builtins import DEFAULT_CONSTANTS, DEFAULT_FUNCTIONS

Setter: TypeAlias = Callable[[], None]
"""Gives the calling thread a setting. It can be pickled."""

sources: list[Callable[[], Setter | None]] = []
"""Each is asked in the thread that calls `sweep`, and gives None if its setting has the default value."""

TABLES: dict[str, dict[str, Any]] = {
    "DEFAULT_FUNCTIONS": DEFAULT_FUNCTIONS,
    "DEFAULT_CONSTANTS": DEFAULT_CONSTANTS,
    "StateUpdateMethod.stateupdaters": StateUpdateMethod.stateupdaters,
}
"""What all threads of a process share, and scripts may add to."""
_BUILT_IN = {name: dict(table) for name, table in TABLES.items()}


def setters() -> list[Setter]:
    return [setter for source in sources if (setter := source()) is not None]


def own_entries() -> dict[str, dict[str, Any]]:
    """What the script has put into the tables."""
    return {
        name: {key: entry for key, entry in table.items() if _BUILT_IN[name].get(key) is not entry}
        for name, table in TABLES.items()
    }


def take_entries(entries: dict[str, dict[str, Any]]) -> None:
    """Make this process's tables like those that `own_entries` came from."""
    for name, table in TABLES.items():
        table.update(_BUILT_IN[name] | entries[name])
