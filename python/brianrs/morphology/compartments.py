"""A row of compartments within one section: its measures, and how indices and distances pick from it."""

from __future__ import annotations

import logging
import operator
from typing import TYPE_CHECKING, Any, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import NDArray

from brianrs.morphology.geometry import LENGTH, MICROMETRE, Floats
from brianrs.units.dimensions import DIMENSIONLESS, get_dimensions
from brianrs.units.hints import HasUnit, QuantityLike
from brianrs.units.quantity import with_dimensions

if TYPE_CHECKING:
    from brianrs.morphology.tree import Morphology

_ROUNDING = 1e-12
"""A distance this near to a boundary between compartments, in metres, lies on it."""
_START, _MIDDLE, _END = range(3)

Position: TypeAlias = SupportsIndex | slice | HasUnit
"""Compartments of a section, by index or by distance."""


def _measure(name: str, power: int, doc: str) -> Any:
    def get(self: Compartments) -> Any:
        section, start, stop = self._extent()
        return with_dimensions(getattr(section._geometry, name)[start:stop].copy(), LENGTH**power)

    return property(get, doc=doc)


def _coordinate(where: int, axis: int) -> tuple[Any, Any]:
    def plain(self: Compartments) -> Floats | None:
        section, start, stop = self._extent()
        positions = section._positions(section._origin())
        return None if positions is None else positions[where][start:stop, axis]

    def with_unit(self: Compartments) -> Any:
        return None if (values := plain(self)) is None else with_dimensions(values, LENGTH)

    doc = f"{'xyz'[axis]} at the {('start', 'middle', 'end')[where]} of each compartment"
    return property(with_unit, doc=f"{doc}, or None."), property(plain, doc=f"{doc} in plain metres, or None.")


class Compartments:
    """A section, or a range within one. As an index it stands for those compartments."""

    def _extent(self) -> tuple[Morphology, int, int]:
        """The section, and the range within it."""
        raise NotImplementedError(f"{type(self).__name__}._extent")

    length = _measure("length", 1, "The length of each compartment. That of a soma is its diameter.")
    diameter = _measure("diameter", 1, "The diameter at the middle of each compartment.")
    start_diameter = _measure("start_diameter", 1, "The diameter at the start of each compartment.")
    end_diameter = _measure("end_diameter", 1, "The diameter at the end of each compartment.")
    area = _measure("area", 2, "The membrane area of each compartment.")
    volume = _measure("volume", 3, "The volume of each compartment.")
    r_length_1 = _measure("r_length_1", 1, "The axial conductance of each compartment's first half, times `Ri`.")
    r_length_2 = _measure("r_length_2", 1, "The axial conductance of each compartment's second half, times `Ri`.")
    start_x, start_x_ = _coordinate(_START, 0)
    start_y, start_y_ = _coordinate(_START, 1)
    start_z, start_z_ = _coordinate(_START, 2)
    x, x_ = _coordinate(_MIDDLE, 0)
    y, y_ = _coordinate(_MIDDLE, 1)
    z, z_ = _coordinate(_MIDDLE, 2)
    end_x, end_x_ = _coordinate(_END, 0)
    end_y, end_y_ = _coordinate(_END, 1)
    end_z, end_z_ = _coordinate(_END, 2)

    @property
    def n(self) -> int:
        """The number of compartments, without those of the children."""
        _, start, stop = self._extent()
        return stop - start

    @property
    def distance(self) -> Any:
        """The length of the path from the root to the middle of each compartment. A soma adds nothing to it."""
        section, start, stop = self._extent()
        return with_dimensions(section._distances(section._start_distance())[start:stop], LENGTH)

    @property
    def indices(self) -> Indices:
        """The indices that the compartments have in a neuron: `axon.indices[:]`, `axon.indices[30*um]`."""
        return Indices(self)


class SubMorphology(Compartments):
    """Some compartments of one section, as `axon[3]` or `axon[10*um:50*um]` chose them."""

    n_sections = 1

    def __init__(self, section: Morphology, start: int, stop: int) -> None:
        self._section, self._start, self._stop = section, start, stop

    def _extent(self) -> tuple[Morphology, int, int]:
        return self._section, self._start, self._stop

    def __len__(self) -> int:
        return self.n

    def __repr__(self) -> str:
        return f"<compartments {self._start}:{self._stop} of {self._section!r}>"


class Indices:
    """Turns indices and distances within a section into indices within the whole tree."""

    def __init__(self, compartments: Compartments) -> None:
        self._compartments = compartments

    def __getitem__(self, index: Position) -> int | NDArray[np.int64]:
        section, start, stop = self._compartments._extent()
        if isinstance(index, str):
            raise NotImplementedError("A morphology has no variables for a condition. Use neuron.indices[...].")
        first, last = chosen_range(section._geometry.length[start:stop], index)
        offset = section._offset() + start
        return np.arange(offset + first, offset + last) if isinstance(index, slice) else offset + first


def is_distance(index: object) -> bool:
    """Whether an index, or a bound of a slice, has a unit."""
    bounds = (index.start, index.stop) if isinstance(index, slice) else (index,)
    return any(isinstance(bound, np.ndarray) and get_dimensions(bound) is not DIMENSIONLESS for bound in bounds)


def chosen_range(lengths: Floats, index: Position) -> tuple[int, int]:
    """The compartments for an integer, a distance from the start of the first, or a slice of either."""
    count = len(lengths)
    if isinstance(index, slice) and index.step is not None:
        raise TypeError(f"A range of compartments cannot have a step, but has {index.step!r}.")
    if is_distance(index):
        return _range_by_distance(np.cumsum(lengths), index)
    if isinstance(index, slice):
        start, stop = (None if bound is None else _integer(bound) for bound in (index.start, index.stop))
        start, stop, _ = slice(start, stop).indices(count)
        return start, max(start, stop)
    if not -count <= (position := _integer(index)) < count:
        raise IndexError(f"The index {position} is outside a section of {count} compartments.")
    return position % count, position % count + 1


def _integer(index: Any) -> int:
    try:
        return operator.index(index)
    except TypeError:
        raise TypeError(f"Compartments are chosen by integers or by distances such as 30*um, not {index!r}.") from None


def _metres(distance: QuantityLike) -> float:
    if not isinstance(distance, np.ndarray) or get_dimensions(distance) is not LENGTH or distance.size != 1:
        raise TypeError(f"A distance along a section must be one length such as 30*um, not {distance!r}.")
    if np.isnan(metres := float(np.asarray(distance).item())):
        raise IndexError("A distance along a section cannot be NaN.")
    return metres


def _range_by_distance(ends: Floats, index: Any) -> tuple[int, int]:
    """A point on a boundary belongs to the next compartment. A range has all those that it overlaps."""
    if isinstance(index, slice):
        start = 0.0 if index.start is None else _metres(index.start)
        stop = np.inf if index.stop is None else _metres(index.stop)
        if ends[-1] + _ROUNDING < stop < np.inf:
            logging.getLogger("brianrs.beyond_section").warning(
                f"A range up to {stop / MICROMETRE:g} um ends with its section, at {ends[-1] / MICROMETRE:g} um. "
                "To reach into the branches, choose by the variable 'distance'."
            )
        first = int(np.searchsorted(ends, start + _ROUNDING, "right"))
        last = int(np.searchsorted(np.concatenate([[0], ends[:-1]]), stop - _ROUNDING))
        return first, max(first, last) if start <= stop else first
    distance = _metres(index)
    if not -_ROUNDING <= distance <= ends[-1] + _ROUNDING:
        raise IndexError(f"{distance / MICROMETRE:g} um is outside a section of {ends[-1] / MICROMETRE:g} um.")
    position = min(int(np.searchsorted(ends, distance + _ROUNDING, "right")), len(ends) - 1)
    return position, position + 1
