"""Which neurons an object is attached to, as an entry of its snapshot.

Indices count from the start of a subgroup, so on a shifted one the same snapshot would mean other neurons.
"""

import numpy as np

from brianrs.groups.group import Group
from brianrs.groups.interface import whole_of
from brianrs.groups.population import Population
from brianrs.network.base import State, check_layout

_KEY = "neuron-ranges"  # no variable can have this name


def _extent(group: Group) -> tuple[int, int, int]:
    if not isinstance(group, Population):  # the number of synapses is itself part of a snapshot
        return 0, 0, 0
    return group._start, group._start + len(group), len(whole_of(group))


def extents_state(*groups: Group) -> State:
    """For each group: its start, its stop, and the size of the whole group."""
    return {_KEY: np.array([_extent(group) for group in groups], np.int64)}


def without_extents(state: State, *groups: Group) -> State:
    """The rest of a state. Raises `ValueError` if it is of other neurons. A file need not have the entry."""
    if _KEY in state:
        present = extents_state(*groups)
        check_layout({_KEY: state[_KEY]}, present)
        for own, stored in zip(present[_KEY].tolist(), state[_KEY].tolist(), strict=True):
            if own != stored:
                raise ValueError(f"it is attached to {_in_words(*own)}, but in the snapshot to {_in_words(*stored)}")
    return {key: values for key, values in state.items() if key != _KEY}


def _in_words(start: int, stop: int, size: int) -> str:
    return f"the neurons {start}:{stop} of {size}" if size else "synapses"
