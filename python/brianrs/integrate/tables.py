"""The tables that scripts may add to, and what they have added. Another process needs that to compute the same."""

from typing import Any

from brianrs.integrate.stepping import StateUpdateMethod
from brianrs.language.builtins import DEFAULT_CONSTANTS, DEFAULT_FUNCTIONS

TABLES: dict[str, dict[str, Any]] = {
    "DEFAULT_FUNCTIONS": DEFAULT_FUNCTIONS,
    "DEFAULT_CONSTANTS": DEFAULT_CONSTANTS,
    "StateUpdateMethod.stateupdaters": StateUpdateMethod.stateupdaters,
}
_BUILT_IN = {name: dict(table) for name, table in TABLES.items()}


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
