"""Names of objects, given or automatic.

Names break ties in the schedule, so they can change a result. Each thread therefore numbers its own objects:
what other threads build at the same time has no effect.
"""

import re
import threading
from collections.abc import Container
from weakref import WeakValueDictionary

_VALID = re.compile(r"[_A-Za-z][_A-Za-z0-9]*\*?")


class _Taken(threading.local):
    def __init__(self) -> None:
        self.names: WeakValueDictionary[str, Nameable] = WeakValueDictionary()


taken = _Taken()


def first_free(stem: str, used: Container[str]) -> str:
    """The first of `stem`, `stem_1`, ... that is not used."""
    name, number = stem, 0
    while name in used:
        number += 1
        name = f"{stem}_{number}"
    return name


class Nameable:
    """Something with a name. A name that ends in `*` gets a number if it is in use: `group`, `group_1`, ..."""

    _name: str
    """The name, even if a subclass has a variable called `name`."""
    _stem: str | None
    """What an automatic name begins with. None for a name that was chosen."""

    def __init__(self, name: str) -> None:
        if not isinstance(name, str):
            raise TypeError(f"A name must be a string, not {name!r}.")
        if not _VALID.fullmatch(name):
            raise ValueError(f"{name!r} cannot be a name: use letters, digits and '_', and no digit at the start.")
        self._stem = name[:-1] if name.endswith("*") else None
        self._name = name if self._stem is None else first_free(self._stem, taken.names)
        taken.names[self._name] = self

    @property
    def name(self) -> str:
        """The name, which must be unique within a network."""
        return self._name
