"""Which objects a plain `run` may collect: those of the calling thread's scope."""

import threading
import weakref
from typing import Any


class LivingObjects:
    """Living objects in their order of creation. It keeps none of them alive."""

    def __init__(self) -> None:
        self._references: dict[int, weakref.ref[Any]] = {}

    def add(self, obj: object) -> None:
        references, key = self._references, id(obj)
        references[key] = weakref.ref(obj, lambda _: references.pop(key, None))

    def discard(self, obj: object) -> None:
        self._references.pop(id(obj), None)

    def living(self) -> list[Any]:
        # The copy is atomic, whereas any allocation in the loop may set off the collector and with it a removal.
        return [obj for reference in self._references.copy().values() if (obj := reference()) is not None]


class _Scopes(threading.local):
    def __init__(self) -> None:
        self.collectable = LivingObjects()
        self.everything = LivingObjects()
        self.networks: dict[type, Any] = {}  # the network behind a plain `run`, by its class
        self.last_network: Any = None  # the one of `networks` that ran last


scopes = _Scopes()
