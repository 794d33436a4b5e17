"""The events of compartments that do not lie side by side, such as the somas of many cells."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.groups.events import Thresholder
from brianrs.language.scope import Context


def positions_among(members: NDArray[np.int32], events: _core.Events) -> NDArray[np.int32]:
    """Which of some elements had an event."""
    return np.intersect1d(members, events.get(), assume_unique=True, return_indices=True)[1].astype(np.int32)


class RelayingThresholder(Thresholder):
    """Also hands the events on to the places that something listens to, numbered as those number them."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._relays: list[tuple[NDArray[np.int32], _core.Events]] = []

    def _events_of(self, members: NDArray[np.int32]) -> _core.Events:
        for known, events in self._relays:
            if np.array_equal(known, members):
                return events
        self._changed()
        self._relays.append((members.copy(), _core.Events(len(members))))
        self._relay_now()
        return self._relays[-1][1]

    def _relay_now(self) -> None:
        """Call after the group's events were set outside a step."""
        for members, events in self._relays:
            events.set(positions_among(members, self._events))

    def _deactivated(self) -> None:
        super()._deactivated()
        self._relay_now()

    def _operations(self, context: Context) -> list[_core.Operation]:
        whole = self._events, 0, self._size(context)
        return super()._operations(context) + [_core.relay_events(whole, *relay) for relay in self._relays]
