"""The part of a network that holds objects and decides their order."""

from collections.abc import Iterator, Sequence
from typing import Any

from brianrs.network.base import BrianObject, Objects, unpacked, with_contents
from brianrs.network.clocks import BaseClock
from brianrs.network.names import Nameable
from brianrs.network.ordering import Order, by_slots, checked_slots, make_names_unique
from brianrs.network.plan import Plan, acts, layout_of
from brianrs.network.running import Run
from brianrs.network.summaries import SchedulingSummary
from brianrs.network.timeline import Timeline
from brianrs.network.update_schedule import by_items, checked_items, clocks_of_items
from brianrs.settings import prefs


class Container(Nameable):
    """Objects, the schedule that orders them, and the time that they share."""

    # What a subclass may change.
    _timeline_kind = Timeline
    """Or `TimelineOfClocks`, where objects may also move between networks."""
    _clocks_take_turns = False
    """Whether clocks that are due together take one whole step each."""
    _thresholds_in_groups = False
    """Whether `after_groups` comes after the thresholds."""
    _items: list[Any] | None
    """The custom update schedule, if there is one."""
    _objects: dict[int, BrianObject]
    """Those that were added, by their `id`."""
    _timeline: Timeline
    """The time that the objects share."""
    _run: Run | None
    """The run that is under way."""

    def __init__(self, name: str) -> None:
        Nameable.__init__(self, name)
        self._objects = {}
        self._slots: list[str] | None = None
        self._items = None
        self._timeline = self._timeline_kind()
        self._plan: Plan | None = None
        self._run = None

    def _members(self) -> list[BrianObject]:
        """The objects that were added, without those that they contain."""
        return list(self._objects.values())

    @property
    def objects(self) -> frozenset[BrianObject]:
        """The objects that were added, without those that they contain. Change them with `add` and `remove`."""
        return frozenset(self._members())

    @property
    def sorted_objects(self) -> list[BrianObject]:
        """All objects, contained ones too, in the order of the schedule."""
        order = self._order(with_contents(self._members()))
        return [turn for turn in order.turns if isinstance(turn, BrianObject)] + order.left_out

    def add(self, *objects: Objects) -> None:
        """Add objects, or lists, tuples, sets and dictionaries of them, nested to any depth."""
        self._before_change()
        found = unpacked(objects, "A network")
        self._refuse_strangers(with_contents(found))
        for obj in found:
            self._objects[id(obj)] = obj
            obj._in_a_network = True
            if self._timeline.owns_objects and not self._timeline.has_objects:
                obj._clock._follow_latest()

    def remove(self, *objects: Objects) -> None:
        """Remove objects, given as for `add`."""
        self._before_change()
        found = unpacked(objects, "remove")
        for obj in found:
            if id(obj) not in self._objects:
                raise KeyError(f"{obj._description} was not added to network '{self.name}'.")
        for obj in found:
            self._objects.pop(id(obj), None)

    def __call__(self, obj: BrianObject) -> Any:
        """Add one object, and return it."""
        self.add(obj)
        return obj

    def __len__(self) -> int:
        """The number of neurons."""
        return sum(obj._neuron_count() for obj in with_contents(self._members()))

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator[BrianObject]:
        return iter(with_contents(self._members()))

    def __contains__(self, item: object) -> bool:
        return any(obj is item or (isinstance(item, str) and obj.name == item) for obj in self)

    def __getitem__(self, name: str) -> Any:
        """The object of that name."""
        if not isinstance(name, str):
            raise TypeError(f"Objects in a network are found by their names, not by {name!r}.")
        for obj in self:
            if obj.name == name:
                return obj
        raise KeyError(f"Network '{self.name}' has no object named '{name}'. It has {[obj.name for obj in self]}.")

    def __delitem__(self, name: str) -> None:
        self.remove(self[name])

    @property
    def schedule(self) -> list[str]:
        """The slots of a step, in order. Assign a new list, or None for `prefs.core.network.default_schedule`."""
        return list(prefs["core.network.default_schedule"] if self._slots is None else self._slots)

    @schedule.setter
    def schedule(self, slots: Sequence[str] | None) -> None:
        self._before_change()
        self._slots, self._items = None if slots is None else checked_slots(slots), None

    def update_schedule_standard(self) -> None:
        """Go back to the default schedule."""
        self.schedule = None

    def update_schedule_groups_resets_connections(self) -> None:
        """Reset the neurons that fired before their spikes are delivered."""
        self.schedule = ["start", "groups", "thresholds", "resets", "synapses", "end"]

    def set_update_schedule(self, schedule: Sequence[Any]) -> None:
        """Spell out a step as a list of items. What no item covers does not run, and gets a warning.

        An item is `'groups'` (integration and thresholds), `'connections'`, `'synapses'`, `'resets'`, or
        `'ops NAME'` for the operations and monitors with `when='NAME'`. A tuple `(objects, method, on_all_clocks)`
        calls the method of that name on each object, or the object itself if `method` is None.
        """
        self._before_change()
        self._items, self._plan = checked_items(schedule), None

    def scheduling_summary(self) -> SchedulingSummary:
        """A table of what acts in a step, in order."""
        return self._summary_of(self._members())

    def _summary_of(self, members: Sequence[BrianObject]) -> SchedulingSummary:
        objects = with_contents(members)
        acting = [turn for turn in self._order(objects).turns if isinstance(turn, BrianObject) and acts(turn)]
        return SchedulingSummary([obj for obj in acting if not obj._only_checks], objects)

    def _clocks(self, objects: Sequence[BrianObject]) -> list[BaseClock]:
        """The clocks, in the order in which they take turns if they do."""
        return list(dict.fromkeys([obj._clock for obj in objects] + clocks_of_items(self._items or [])))

    def _order(self, objects: Sequence[BrianObject]) -> Order:
        """Who takes a turn in a step, in order."""
        if self._items is None:
            return by_slots(objects, self.schedule, self._thresholds_in_groups)
        return by_items(objects, self._items, self._clocks(objects))

    def _plan_for(self, objects: Sequence[BrianObject]) -> Plan:
        """The plan for these objects, which is the last one if that still fits."""
        rules = self.schedule, self._items
        if self._plan is None or self._plan.rules != rules or self._plan.layout != layout_of(objects):
            make_names_unique(objects)
            present = {obj._identity for obj in objects}
            for obj in objects:
                for needed in obj._dependencies:
                    if needed not in present:
                        raise ValueError(f"{obj._description} needs '{needed.name}'. Add that to the network too.")
            self._plan = Plan(objects, self._order(objects), self._clocks(objects), rules)
            self._plan.in_turns = self._clocks_take_turns
        return self._plan

    def _before_change(self) -> None:
        """Called before the objects or the schedule change."""
        self._refuse_while_running()

    def _refuse_while_running(self) -> None:
        """Raise `RuntimeError` during a run."""
        if self._run is not None:
            raise RuntimeError(f"Network '{self.name}' is running, so it cannot be changed now. Do it between runs.")

    def _refuse_strangers(self, objects: Sequence[BrianObject]) -> None:
        """An object's spike times, records and delays make sense only in the time that it has run in."""
        if self._timeline.owns_objects:
            for obj in objects:
                if obj._timeline is not None and obj._timeline is not self._timeline:
                    raise RuntimeError(
                        f"{obj._description} has already run in another network. Go on with that network, "
                        "to which you can add objects, or call its reinit() first."
                    )
