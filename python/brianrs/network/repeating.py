"""Taking objects back to before their first run, and running them again as they were set up then."""

import weakref
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from brianrs.network.base import BrianObject, State
from brianrs.network.clocks import BaseClock
from brianrs.network.network import Network


class Setup:
    """All but the variables that decides a run: its objects with their settings, the schedule, and the time."""

    def __init__(self, network: Network, objects: list[BrianObject]) -> None:
        self.objects = objects
        self._timeline = network._timeline
        self._start = self._timeline.t, self._timeline.remainder
        self._original: Callable[[], Network | None] | None = weakref.ref(network)
        self._order = network.schedule, network._items
        self._report_parameters = network._report_parameters
        self._settings = [(obj._active, obj._when, obj._order, obj._clock._dt) for obj in objects]
        self._namespaces = [(obj, obj.namespace) for obj in objects if hasattr(type(obj), "namespace")]

    def rewind(self) -> None:
        """Go back to the time at which the run began."""
        self._timeline.move_to(*self._start, {})
        for obj in self.objects:
            obj._clock._move_to(0.0)

    def network(self) -> Network:
        """Put the settings back. The network is a new one, since the script's may have other objects by now."""
        for obj, (active, when, order, dt) in zip(self.objects, self._settings, strict=True):
            obj._active, obj._when, obj._order, obj._clock._dt = active, when, order, dt
            if not active:
                obj._deactivated()
        for obj, namespace in self._namespaces:
            if obj.namespace is not namespace:
                obj.namespace = namespace
                obj._revision += 1
        network = Network(name="standalone")
        network._objects = {id(obj): obj for obj in self.objects}
        network._timeline, network._report_parameters = self._timeline, self._report_parameters
        network._slots, network._items = self._order
        return network

    def hand_back_profile(self, network: Network) -> None:
        """Let the script's network show what was measured in the new one."""
        if self._original is not None and (original := self._original()) is not None:
            original._profile = network._profile

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_original": None}


def time_reached(network: Network) -> float:
    """In seconds, as of the end of the last run."""
    return network._timeline.t


def put_back_steps(steps: Mapping[BaseClock, float]) -> None:
    """Give clocks a `dt` that they have had, in seconds."""
    for clock, dt in steps.items():
        clock._dt = dt


def put_back_first_state(obj: BrianObject, state: State) -> None:
    """Give an object a state that it had before it ever ran."""
    obj._set_state(state)
    obj._stepped_dt = None
    obj._revision += 1


def outdate(objects: Iterable[BrianObject]) -> None:
    """Have their operations built again."""
    for obj in objects:
        obj._revision += 1
