"""A tree of sections as arrays over all its compartments."""

from __future__ import annotations

import numpy as np

from brianrs.morphology.compartments import Compartments
from brianrs.morphology.geometry import Floats
from brianrs.morphology.tree import Morphology

_MEASURES = ("length", "diameter", "area", "volume", "r_length_1", "r_length_2")


class FlatMorphology:
    """A morphology as it is now, with a plain array in SI units for each measure, such as `area` and `distance`.

    Section `k` has the compartments from `starts[k]` up to `ends[k]`, and those below it follow at once.
    Coordinates, from `start_x` to `end_z`, are None if no section has any, and else NaN in those that have none.
    """

    length: Floats
    diameter: Floats
    area: Floats
    volume: Floats
    r_length_1: Floats
    r_length_2: Floats
    _parents: list[int]
    """For each section, the number of its parent. The first has -1."""

    def __init__(self, morphology: Morphology) -> None:
        self._sections = sections = list(morphology._walk())
        self._numbers = {section: number for number, section in enumerate(sections)}
        self._parents = [-1] + [self._numbers[each._parent] for each in sections[1:] if each._parent is not None]
        counts = np.array([section._n for section in sections])
        self.sections, self.n = len(sections), int(counts.sum())
        self.ends = np.cumsum(counts)
        self.starts = self.ends - counts
        for name in _MEASURES:
            setattr(self, name, np.concatenate([getattr(section._geometry, name) for section in sections]))
        self._tree_ends = self.ends.tolist()
        for number in range(self.sections - 1, 0, -1):
            parent = self._parents[number]
            self._tree_ends[parent] = max(self._tree_ends[parent], self._tree_ends[number])
        self._follow_paths(morphology)

    def _follow_paths(self, root: Morphology) -> None:
        ends = {-1: (0, root._start_distance(), root._origin())}
        depths, distances, positions = [], [], np.full((3, self.n, 3), np.nan)
        for number, (section, parent) in enumerate(zip(self._sections, self._parents, strict=True)):
            depth, distance, origin = ends[parent]
            ends[number] = depth + 1, distance + section._path_length(), section._end(origin)
            depths.append(depth)
            distances.append(section._distances(distance))
            if (own := section._positions(origin)) is not None:
                positions[:, self.starts[number] : self.ends[number]] = own
        self.depth = np.repeat(depths, self.ends - self.starts)
        self.distance = np.concatenate(distances)
        self.end_distance = np.array([ends[number][1] for number in range(self.sections)])
        self.has_coordinates = not np.isnan(positions).all()
        for prefix, points in zip(("start_", "", "end_"), positions, strict=True):
            for letter, values in zip("xyz", points.T, strict=True):
                setattr(self, prefix + letter, values.copy() if self.has_coordinates else None)

    def parents(self) -> np.ndarray:
        """For each compartment but the first, the one from whose end it continues."""
        parents = np.arange(self.n - 1)
        parents[self.starts[1:] - 1] = self.ends[self._parents[1:]] - 1
        return parents

    def _number_of(self, section: Morphology) -> int:
        """The position of a section, which may also be its like in a copy of the tree."""
        if (number := self._numbers.get(section)) is not None:
            return number
        number, start = section._numbered()[section]
        if number < self.sections and (self.starts[number], self.ends[number]) == (start, start + section._n):
            return number
        raise IndexError(
            f"{section!r} is not a section of the neuron's morphology, as that was when the neuron was made. "
            "Take it from neuron.morphology."
        )


def compartments_of(flat: FlatMorphology, place: Compartments) -> range:
    """The indices of a section's own compartments, or of a part of them."""
    section, start, stop = place._extent()
    first = int(flat.starts[flat._number_of(section)])
    return range(first + start, first + stop)


def subtree_of(flat: FlatMorphology, section: Morphology) -> range:
    """The indices of the compartments of a section and of all below it."""
    number = flat._number_of(section)
    return range(int(flat.starts[number]), flat._tree_ends[number])


def name_at(flat: FlatMorphology, compartment: int) -> str:
    """A compartment, for messages."""
    number = int(np.searchsorted(flat.ends, compartment, "right"))
    section = flat._sections[number]
    names = [each._names[0] for each in [section, *section._ancestors()] if each._names][::-1]
    return f"compartment {compartment - flat.starts[number]} of {'.'.join(['morphology', *names])}"


def unchanged_root(flat: FlatMorphology) -> Morphology | None:
    """The first section, or None if the tree has gained or lost sections since."""
    root = flat._sections[0]
    return root if list(root._walk()) == flat._sections else None
