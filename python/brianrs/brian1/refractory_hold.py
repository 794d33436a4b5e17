"""Finds the groups that can hold their refractory neurons in the same pass as their update.

Brian 1 puts the held variable back in the reset, which takes a second pass over the group. Doing it at the end of
the update gives the same result if nothing between the two reads or writes that variable.
"""

from collections.abc import Sequence

from brianrs import _core
from brianrs.brian1.spiking import Spiking
from brianrs.groups.interface import whole_of
from brianrs.network.base import BrianObject
from brianrs.network.interface import note_change, slot_of

_BEFORE_OR_AFTER = frozenset(
    "before_start start after_start before_groups after_resets before_end end after_end".split()
)


def whole_groups(objects: Sequence[BrianObject]) -> list[Spiking]:
    """The groups of neurons among some objects, without subgroups."""
    return [obj for obj in objects if isinstance(obj, Spiking) and whole_of(obj) is obj]


def _touched_mid_step(objects: Sequence[BrianObject]) -> set[_core.Array] | None:
    """The variables that objects use in other groups, from the updates to the resets. None if it could be any."""
    touched: set[_core.Array] = set()
    for obj in objects:
        if slot_of(obj) not in _BEFORE_OR_AFTER:
            arrays = obj._foreign_arrays() if hasattr(obj, "_foreign_arrays") else None
            if arrays is None:
                return None
            touched.update(arrays)
    return touched


def choose_early_holds(objects: Sequence[BrianObject], usual_schedule: bool) -> None:
    """Tell each group that is about to run with these objects when to hold."""
    holders = [(group, held) for group in whole_groups(objects) if (held := group._held_array()) is not None]
    touched = _touched_mid_step(objects) if holders and usual_schedule else None
    for group, held in holders:
        early = touched is not None and held not in touched and slot_of(group) == "groups"
        if early != group._holds_early:
            note_change(group)
            group._holds_early = early
