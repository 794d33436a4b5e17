"""The order in which objects act within a step."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from brianrs.network.base import BrianObject
from brianrs.network.clocks import BaseClock
from brianrs.network.names import first_free
from brianrs.settings.preferences import STANDARD_SLOTS

_OTHER_NAMES = {f"{prefix}connections": f"{prefix}synapses" for prefix in ("", "before_", "after_")}


@dataclass
class Call:
    """A plain Python call that a custom update schedule asks for."""

    target: Any
    method: str | None
    clock: BaseClock

    def call(self) -> None:
        if getattr(self.target, "active", True):
            (self.target if self.method is None else getattr(self.target, self.method))()


@dataclass
class Order:
    """What acts in a step, in order, and the objects that have no place in it."""

    turns: list[BrianObject | Call]
    left_out: list[BrianObject]


def checked_slots(slots: Sequence[str]) -> list[str]:
    """A value for `Network.schedule`."""
    if isinstance(slots, str) or not isinstance(slots, Sequence) or not all(isinstance(slot, str) for slot in slots):
        raise TypeError(f"A schedule is a list of names of slots, such as {list(STANDARD_SLOTS)}, not {slots!r}.")
    for slot in slots:
        if slot.startswith(("before_", "after_")):
            raise ValueError(f"Leave '{slot}' out of the schedule: each slot has its before_ and after_ slot anyway.")
        if slots.count(slot) > 1:
            raise ValueError(f"The slot '{slot}' is in the schedule more than once.")
    return list(slots)


def canonical(slot: str) -> str:
    """The one name of a slot that has two."""
    return _OTHER_NAMES.get(slot, slot)


def _positions(slots: Sequence[str], thresholds_in_groups: bool) -> dict[str, int]:
    names = [prefix + slot for slot in slots for prefix in ("before_", "", "after_")]
    if thresholds_in_groups and "groups" in slots:
        names = [name for name in names if not name.endswith("thresholds")]
        place = names.index("after_groups")
        names[place:place] = ["before_thresholds", "thresholds", "after_thresholds"]
    if "middle" not in names:
        earlier = [names.index(name) for name in ("after_groups", "after_thresholds") if name in names]
        if earlier:
            names.insert(max(earlier) + 1, "middle")
    positions = {name: position for position, name in enumerate(names)}
    for other, usual in _OTHER_NAMES.items():
        if other in positions:
            positions.setdefault(usual, positions[other])
        elif usual in positions:
            positions[other] = positions[usual]
    return positions


def by_slots(objects: Sequence[BrianObject], slots: Sequence[str], thresholds_in_groups: bool) -> Order:
    """Sort by slot, then `order`, then name."""
    positions = _positions(slots, thresholds_in_groups)
    placed = [obj for obj in objects if obj.when in positions]
    placed.sort(key=lambda obj: (positions[obj.when], obj.order, obj.name))
    return Order(list(placed), [obj for obj in objects if obj.when not in positions])


def make_names_unique(objects: Sequence[BrianObject]) -> None:
    """Refuse a name that is used twice. Automatic ones can meet, from two threads or a copy, and are renumbered."""
    used = {obj.name for obj in objects}
    if len(used) == len(objects):
        return
    seen: set[str] = set()
    for obj in objects:  # owners come before their parts, which are renamed with them
        if obj.name in seen:
            if obj._stem is None:
                raise ValueError(f"Two objects in the network have the name '{obj.name}'. Give each its own.")
            new = first_free(obj.name, used)
            _rename(obj, obj.name, new)
            used.add(new)
        seen.add(obj.name)


def _rename(obj: BrianObject, old: str, new: str) -> None:
    if obj.name.startswith(old):
        obj._name = obj._identity.name = new + obj.name[len(old) :]
    for part in obj._contained_objects:
        if part._stem is not None and part._stem.startswith(old):
            part._stem = new + part._stem[len(old) :]
        _rename(part, old, new)
