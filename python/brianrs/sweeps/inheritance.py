"""Settings of the caller that each trial starts with, beside the preferences."""

from collections.abc import Callable
from typing import TypeAlias

Setter: TypeAlias = Callable[[], None]
"""Gives the calling thread a setting. It can be pickled."""

sources: list[Callable[[], Setter | None]] = []
"""Each is asked in the thread that calls `sweep`, and gives None if its setting has the default value."""


def setters() -> list[Setter]:
    return [setter for source in sources if (setter := source()) is not None]
