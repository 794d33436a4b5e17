"""What other packages may ask of a group or of a view of its variable, and do to them.

These are functions and not methods, because the plain attributes of a group are its model's variables.
"""

import weakref
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar, cast

from numpy.typing import DTypeLike, NDArray

from brianrs import _core
from brianrs.groups.group import Group, SpikeMemory
from brianrs.groups.indexing import ALL, Elements, Selector
from brianrs.groups.owner import Choice, Follower, Owner
from brianrs.groups.population import Population
from brianrs.groups.view import VariableView
from brianrs.language.scope import Scope
from brianrs.language.variables import Stored, Variable
from brianrs.network.interface import simulated_as

_Group = TypeVar("_Group", bound=Group)

# Variables


def scope_of(group: Owner | Group) -> Scope:
    """The names that text for the group can use."""
    return group._scope


def variables_of(group: Owner | Group) -> Mapping[str, Variable]:
    """All the variables that the group's text can use, with those of its whole group or of the ends of synapses."""
    return group._scope.variables


def own_variables(group: Group) -> dict[str, Variable]:
    """The variables that the group itself declares. Call `note_change` before you change them."""
    return group._variables


def own_arrays(group: Group) -> Mapping[str, _core.Array]:
    """The arrays that make up the group's snapshot, by variable."""
    return group._arrays


def state_names(group: Group) -> Iterable[str]:
    """The variables that `get_states` may list."""
    return group._state_names()


def is_integrated(group: Group, name: str) -> bool:
    """Whether each step advances a variable."""
    return name in group._watched


def add_stored(group: Group, name: str, dtype: DTypeLike, size: int, **fields: Any) -> Stored:
    """Give a finished group a new variable of zeros. `fields` are those of `Stored`."""
    variable = group._add_stored(name, dtype, size, **fields)
    group._list_own_floats()
    return variable


def drop_array(group: Group, name: str) -> None:
    """Forget the array, if there is one, of a variable that has become a link."""
    group._arrays.pop(name, None)
    group._list_own_floats()


def linked_names(group: Group) -> frozenset[str]:
    """The variables with the flag `linked`."""
    return group._linked


def allow_link(group: Group, name: str) -> None:
    """Give a variable the flag `linked`."""
    group._linked |= {name}


# Elements


def whole_of(group: _Group) -> _Group:
    """The group of a subgroup, and any other group itself."""
    return cast(_Group, simulated_as(group))


def is_subgroup(group: Group) -> bool:
    return group._is_part


def start_of(group: Group) -> int:
    """The index of the first element in the whole group."""
    return group._start if isinstance(group, Population) else 0


def has_gaps(group: Group) -> bool:
    """Whether it is a part of a group that is no range of it, such as the somas of cells with compartments."""
    return isinstance(group, Population) and group._has_gaps


def sound_indices(group: Group) -> Iterable[_core.Array]:
    """The index arrays that never lead outside a variable, since users cannot write to them."""
    return group._sound_indices()


def is_place(group: Group, index: object) -> bool:
    """Whether an index is an object that only `elements_of` understands, such as part of a morphology."""
    return group._is_place(index)


def elements_of(group: Group, index: Selector) -> Elements:
    """The elements for an index that is neither a condition nor `[:]`."""
    return group._elements(index)


# Events


def event_names(group: Group) -> Iterable[str]:
    return group._events if isinstance(group, Population) else ()


def events_of(group: Population) -> dict[str, _core.Events]:
    """By name, the events of the whole group."""
    return group._events


def spikes_of(group: Population, event: str = "spike") -> tuple[_core.Events, int, int]:
    """The events of the whole group, and the range of them that belongs to this one. Raises if it has no such event."""
    return group._spikes(event)


def remember_spikes_in(group: Population, memory: SpikeMemory) -> None:
    """Make `memory` the first that the group's `get_spikes` asks for earlier spikes. It is not kept alive."""
    memories = group._spike_memories
    if not (memories and memories[0]() is memory):
        group._spike_memories = (weakref.ref(memory), *(each for each in memories if each() not in (None, memory)))


# Views


def variable_behind(view: VariableView) -> Variable:
    """The variable as it was when the view was made."""
    return view._variable


def shows_units(view: VariableView) -> bool:
    """False for `group.v_`."""
    return view._with_units


def numbers_in(view: VariableView) -> NDArray[Any]:
    """All present values in SI units, not to be written to."""
    return view._read(ALL)


def values_in(view: VariableView) -> Any:
    """All present values with the view's unit, not to be written to."""
    return view._values()


# Elements that can be removed


def follow_removals(group: Group, follower: Follower) -> None:
    """Tell `follower` whenever elements of the group are removed, if they can be. It is not kept alive."""
    group._add_follower(follower)


def chosen_elsewhere(group: Group, choice: object) -> str | None:
    """If a choice of synapses such as `other[0, :]` was not made in this group, how errors name the one it was."""
    if isinstance(choice, Choice) and (origin := choice._origin()) is not group._origin_of_choices():
        return origin.description
    return None
