"""Choosing synapses by their own indices, or by those of their neurons."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from brianrs.groups.group import Group
from brianrs.groups.indexing import Elements, Selector, as_elements, index_array, is_all, listed
from brianrs.groups.interface import elements_of, is_place, whole_of
from brianrs.groups.owner import Choice
from brianrs.groups.population import Population
from brianrs.network.interface import description_of
from brianrs.synapses.limits import chunks
from brianrs.synapses.wiring import End, Wiring


class SynapticSubgroup(Choice):
    """Some synapses, as `synapses[0, :]` or `synapses["w > 0"]` chose them. Use it as an index, or to record them."""

    def __init__(self, wiring: Wiring, indices: NDArray[Any]) -> None:
        self._wiring = wiring
        self._numbering = wiring.numbering
        self._chosen = indices

    def _origin(self) -> Wiring:
        return self._wiring

    def _indices(self) -> NDArray[Any]:
        """The indices of the synapses. Raises if those have been renumbered since."""
        if self._numbering != self._wiring.numbering:
            raise RuntimeError(
                f"Synapses of {self._wiring.description} have been removed or replaced since these were chosen. "
                "Choose them again."
            )
        return self._chosen

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self._indices(), dtype)

    def __len__(self) -> int:
        return len(self._chosen)

    def __repr__(self) -> str:
        return f"<SynapticSubgroup: {len(self)} synapses of {self._wiring.description}>"


def synapse_elements(wiring: Wiring, index: Selector) -> Elements:
    """The synapses for an index that is not a condition."""
    if isinstance(index, SynapticSubgroup):
        if index._wiring is not wiring:
            raise IndexError(f"These synapses belong to {index._wiring.description}, not to {wiring.description}.")
        return index._indices()
    if isinstance(index, tuple) and len(index) != 1:
        return _between(wiring, index)
    if isinstance(index, Group):
        raise IndexError(f"To choose synapses of {wiring.description} by a group, write [group, :] or [:, group].")
    try:
        return as_elements(index, len(wiring), wiring.description)
    except TypeError as error:
        raise IndexError(str(error)) from None


def _neuron_indices(index: Any, group: Group | None, what: str) -> NDArray[Any]:
    """Integers, or the elements of a subgroup, counted from the start of `group`. Their range is not checked."""
    if group is not None and is_place(group, index):
        return np.ravel(listed(elements_of(group, index), len(group)))
    if isinstance(index, Population) and isinstance(group, Population):
        start = index.start - (group.start if whole_of(index) is whole_of(group) else 0)
        return np.arange(start, start + len(index))
    indices = index_array(None if isinstance(index, Group) else index, what)
    if not indices.size:
        return np.zeros(indices.shape, np.int32)
    if indices.dtype.kind not in "iu":
        given = f"values of type {indices.dtype}" if indices.ndim else repr(index)
        raise TypeError(f"{what} must be integers, not {given}.")
    return indices


def listed_neurons(index: Selector, end: End, what: str) -> NDArray[Any]:
    """A flat list of elements that exist at one end."""
    indices = np.atleast_1d(_neuron_indices(index, end.group, what))
    if indices.ndim > 1:
        raise ValueError(f"{what} must be a flat list, but has the shape {indices.shape}.")
    for extreme in (indices.min(), indices.max()) if indices.size else ():
        if not 0 <= extreme < len(end.group):
            raise IndexError(f"{what} = {extreme} is outside {description_of(end.group)}, of size {len(end.group)}.")
    return indices


def listed_pairs(wiring: Wiring, i: Selector, j: Selector, call: str) -> tuple[NDArray[Any], ...]:
    """Sources and targets of equal length. A single index goes with each of the other list."""
    sources = listed_neurons(i, wiring.pre, f"In {call}, i")
    targets = listed_neurons(j, wiring.post, f"In {call}, j")
    try:
        return tuple(np.broadcast_arrays(sources, targets))
    except ValueError:
        raise ValueError(f"In {call}, i has {len(sources)} indices but j has {len(targets)}.") from None


def _wanted(index: Selector, size: int, group: Group | None, what: str) -> int | NDArray[np.bool_]:
    """One integer, or whether each of `range(size)` is wanted. An index that does not exist chooses nothing."""
    if isinstance(index, int | np.integer) and not isinstance(index, bool):
        return int(index) if 0 <= index < size else -1
    wanted = np.zeros(size, bool)
    if isinstance(index, slice) or (not isinstance(index, Group) and np.asarray(index).dtype.kind == "b"):
        wanted[as_elements(index, size, what)] = True
    else:
        indices = _neuron_indices(index, group, what)
        wanted[indices[(indices >= 0) & (indices < size)]] = True
    return wanted


def _between(wiring: Wiring, index: tuple[Any, ...]) -> NDArray[np.intp]:
    """The synapses for `[i, j]` or `[i, j, k]`, in their order."""
    if len(index) not in (2, 3):
        raise IndexError(f"{wiring.description} takes the indices [synapse], [i, j] or [i, j, k], not {len(index)}.")
    tests = [
        (end.indices.view(False), _wanted(part, len(end.group), end.group, f"The {name} of {wiring.description}"))
        for end, part, name in zip((wiring.pre, wiring.post), index, ("sources", "targets"), strict=False)
        if not is_all(part)
    ]
    if len(index) == 3 and not is_all(index[2]):
        if wiring.repeats is None:
            raise TypeError(f"For a third index, {wiring.description} must be made with multisynaptic_index='k'.")
        numbers = wiring.repeats.view(False)
        what = f"The multisynaptic indices of {wiring.description}"
        tests.append((numbers, _wanted(index[2], int(numbers.max(initial=0)) + 1, None, what)))
    found = [np.zeros(0, np.intp)]
    for part in chunks(len(wiring)):
        chosen: Any = part
        for values, wanted in tests:
            passes = values[chosen] == wanted if isinstance(wanted, int) else wanted[values[chosen]]
            chosen = np.flatnonzero(passes) + part.start if chosen is part else chosen[passes]
        found.append(listed(chosen, len(wiring)))
    return np.concatenate(found)
