"""Objects that run on after the script has reused their name.

In Brian 1, `Synapses` and a `DelayConnection` refer to themselves, so they stay until Python next collects garbage,
and scripts depend on that. Here they stay for as long as their target does, or until the script calls `gc.collect`.
"""

import gc
import threading
from typing import Any, Self

from brianrs.callers import is_under_way, refresh_locals
from brianrs.groups.interface import whole_of
from brianrs.network.scopes import LivingObjects

_keepers = LivingObjects()


class _OfThread(threading.local):
    has_new = False
    is_collecting = False


_state = _OfThread()


class Survivor:
    """The base of the objects that their `target` takes over when they lose their last name."""

    target: Any
    _made_in: Any
    _is_nameless = False

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        if _follow_collector not in gc.callbacks:
            gc.callbacks.append(_follow_collector)
        return super().__new__(cls)

    def __del__(self) -> None:
        if vars(self).get("_erased") or vars(self).get("_made_in") is None or not is_under_way(self._made_in):
            return
        keeper = whole_of(self.target)
        vars(keeper).setdefault("_survivors", []).append(self)
        _keepers.add(keeper)
        self._is_nameless = _state.has_new = True


def _follow_collector(phase: str, details: dict[str, int]) -> None:
    if details["generation"] < 2 or phase != "start" or _state.is_collecting:
        return
    (young, _, old), (young_limit, _, old_limit) = gc.get_count(), gc.get_threshold()
    if gc.isenabled() and young > young_limit and old > old_limit:  # Python has started this one by itself
        return
    refresh_locals()
    for keeper in _keepers.living():
        _keepers.discard(keeper)
        vars(keeper).pop("_survivors", None)


def drop_abandoned() -> None:
    """Free the survivors whose targets the script has let go of too, as a loop over trials does."""
    if _state.has_new:
        _state.has_new, _state.is_collecting = False, True
        try:
            gc.collect()
        finally:
            _state.is_collecting = False
