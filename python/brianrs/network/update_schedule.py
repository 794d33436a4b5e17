"""Custom update schedules: a step spelled out item by item, as `Network.set_update_schedule` takes it."""

from collections.abc import Iterable, Sequence
from typing import Any

from brianrs.network.base import BrianObject, with_contents
from brianrs.network.clocks import BaseClock, default_clock
from brianrs.network.operations import NetworkOperation
from brianrs.network.ordering import Call, Order, canonical
from brianrs.network.per_thread import behind

_SLOTS_OF_ITEM = {
    "groups": ("groups", "thresholds"),
    "connections": ("synapses",),
    "synapses": ("synapses",),
    "resets": ("resets",),
}
_SLOTS_OF_METHOD = {
    "update": ("groups", "thresholds"),
    "do_propagate": ("synapses",),
    "reset": ("resets",),
}


def checked_items(items: object) -> list[Any]:
    """The items of a custom update schedule, with the objects of each tuple in a list."""
    if isinstance(items, str) or not isinstance(items, Iterable):
        raise TypeError(f"An update schedule is a list of items, such as ['groups', 'ops end'], not {items!r}.")
    checked: list[Any] = []
    for item in items:
        if not isinstance(item, str):
            item = _checked_tuple(item)
        elif item in _SLOTS_OF_ITEM:
            if item in checked:
                raise ValueError(f"'{item}' is in the update schedule more than once.")
        elif not (item.startswith("ops ") and item[4:].strip()):
            raise ValueError(f"{item!r} is no item of an update schedule. Use one of {[*_SLOTS_OF_ITEM, 'ops NAME']}.")
        checked.append(item)
    return checked


def _checked_tuple(item: tuple[Any, ...]) -> tuple[list[Any], str | None, bool]:
    if not (isinstance(item, tuple | list) and len(item) == 3 and isinstance(item[1], str | None)):
        raise TypeError(f"Expected a string or (objects, name of a method or None, on all clocks), not {item!r}.")
    targets, method, on_all_clocks = item
    targets = [targets] if isinstance(targets, BrianObject) else list(targets)
    for target in targets:
        if not _is_built_in(target, method) and not callable(_bound(target, method)):
            raise TypeError(
                f"{target!r} cannot be called." if method is None else f"{target!r} has no method '{method}'."
            )
    return targets, method, bool(on_all_clocks)


def _bound(target: object, method: str | None) -> Any:
    return target if method is None else getattr(target, method, None)


def _is_built_in(target: object, method: str | None) -> bool:
    """Whether the method stands for work that the engine does."""
    if method not in _SLOTS_OF_METHOD or not isinstance(target, BrianObject) or isinstance(target, NetworkOperation):
        return False
    if method == "do_propagate" and target._calls_own_overrides:
        return True
    return getattr(getattr(type(target), method, None), "__module__", "brianrs.").startswith("brianrs.")


def by_items(objects: Sequence[BrianObject], items: Sequence[Any], clocks: Sequence[BaseClock]) -> Order:
    """The order that a custom update schedule gives."""
    objects = sorted(objects, key=lambda obj: (obj.order, obj.name))
    turns: list[BrianObject | Call] = []
    for item in items:
        if not isinstance(item, str):
            turns += _turns_of_tuple(item, objects, clocks)
        elif item in _SLOTS_OF_ITEM:
            for slot in _SLOTS_OF_ITEM[item]:
                turns += [obj for obj in objects if canonical(obj.when) == slot and _item_of(obj, items) == item]
        else:
            slot = canonical(item[4:].strip())
            turns += [obj for obj in objects if canonical(obj.when) == slot and _item_of(obj, items) is None]
    placed = {id(turn.target if isinstance(turn, Call) else turn) for turn in turns}
    return Order(turns, [obj for obj in objects if id(obj) not in placed])


def _item_of(obj: BrianObject, items: Sequence[Any]) -> str | None:
    """The item other than 'ops NAME' that runs an object."""
    slot = canonical(obj.when)
    if isinstance(obj, NetworkOperation) and (f"ops {obj.when}" in items or f"ops {slot}" in items):
        return None
    if obj.when in _SLOTS_OF_ITEM and obj.when in items:
        return obj.when
    return next((item for item, slots in _SLOTS_OF_ITEM.items() if slot in slots and item in items), None)


def _turns_of_tuple(
    item: tuple[Any, ...], objects: Sequence[BrianObject], clocks: Sequence[BaseClock]
) -> list[BrianObject | Call]:
    targets, method, on_all_clocks = item
    turns: list[BrianObject | Call] = []
    for target in targets:
        if not _is_built_in(target, method):
            turns += [Call(target, method, clock) for clock in (clocks if on_all_clocks else [clock_of(target)])]
            continue
        if on_all_clocks and len(clocks) > 1:
            raise NotImplementedError(f"'{method}' of {target._description} can only run on its own clock.")
        parts = {id(part) for part in with_contents([target])}
        if not any(obj is target for obj in objects):
            raise ValueError(f"{target._description} is in the update schedule, but not in the network.")
        for slot in _SLOTS_OF_METHOD[method]:
            turns += [obj for obj in objects if id(obj) in parts and canonical(obj.when) == slot]
    return turns


def clock_of(target: object) -> BaseClock:
    clock = behind(getattr(target, "clock", None))
    return clock if isinstance(clock, BaseClock) else default_clock()


def clocks_of_items(items: Sequence[Any]) -> list[BaseClock]:
    """The clocks that the tuples of an update schedule need."""
    return [clock_of(target) for item in items if not isinstance(item, str) and not item[2] for target in item[0]]
