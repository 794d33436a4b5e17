"""From a tree of points to a tree of sections."""

from __future__ import annotations

import logging
from collections import Counter

import numpy as np

from brianrs.morphology.geometry import LENGTH, MICROMETRE, Floats, Trace
from brianrs.morphology.points import Points, as_tree
from brianrs.morphology.sections import Section, Soma
from brianrs.morphology.tree import Morphology
from brianrs.units.quantity import with_dimensions

logger = logging.getLogger("brianrs")

SOMA = "soma"
_SAME_PLACE = 1e-6 * MICROMETRE
_SLIVER = 1e-3
"""The share of a cone that becomes the root, where a tree branches at its very first point."""


def reconstruct(points: Points, spherical_soma: bool, root_id: int | None = None) -> Morphology:
    """The sections that some points describe."""
    points.diameters[abs(points.diameters) < _SAME_PLACE] = 0  # their squares could underflow
    return _Reconstruction(points, spherical_soma, *as_tree(points, root_id)).tree()


class _Reconstruction:
    def __init__(self, points: Points, spherical_soma: bool, root: int, children: list[list[int]]) -> None:
        self.points, self.spherical_soma, self.root, self.children = points, spherical_soma, root, children
        self.before = np.full(len(children), root)
        """For each row, the one at which its cone starts. That is its parent as listed, even if it is a repeat."""
        self.soma_sections: list[int] = []

    def tree(self) -> Morphology:
        if self.spherical_soma:
            self.join_three_point_soma()
        self.skip_repeats()
        top, branches = self.root_section()
        waiting = [(top, self.end, branches)]
        while waiting:
            parent, end, branches = waiting.pop()
            for name, first in zip(_names([self.points.types[row] for row in branches]), branches, strict=True):
                rows = self.unbranched(first)
                child = self.section(rows, end)
                parent.children.add(name, child)
                waiting.append((child, self.points.positions[rows[-1]], self.children[rows[-1]]))
        if self.spherical_soma and len(self.soma_sections) > 1:
            logger.getChild("soma_compartments").warning(
                f"In {self.points.file or 'the points'}, the soma has become {len(self.soma_sections)} sections, "
                f"the second from {self.points.where(self.soma_sections[1])}. Check that their area is the soma's."
            )
        return top

    def join_three_point_soma(self) -> None:
        """NeuroMorpho.Org writes a sphere as its centre, with two points on its surface as children."""
        points, root = self.points, self.root
        poles = [row for row in self.children[root] if points.types[row] == SOMA]
        below = [row for pole in poles for row in self.children[pole]]
        if points.types[root] != SOMA or len(poles) != 2 or any(points.types[row] == SOMA for row in below):
            return
        radius, advice = points.diameters[root] / 2, "Correct it, or pass spherical_soma=False to read it as cones."
        tolerance = 0.02 * MICROMETRE + 0.01 * radius  # files have few decimals
        for pole in poles:
            if abs(points.diameters[pole] / 2 - radius) > tolerance:
                raise points.error(
                    pole, f"the soma has three points, but not all the diameters are identical. {advice}"
                )
            distance = np.linalg.norm(points.positions[pole] - points.positions[root])
            if abs(distance - radius) > tolerance:
                raise points.error(
                    pole,
                    f"this point of a three-point soma is {distance / MICROMETRE:.3f}um from the centre, "
                    f"but the radius is {radius / MICROMETRE:.3f}um. {advice}",
                )
        if below:
            logger.getChild("soma_compartments").warning(
                f"In {points.file or 'the points'}, neurites start from the outer points of a three-point soma. "
                "It is read as one sphere, where Brian makes three."
            )
        self.children[root] = [row for row in self.children[root] if row not in poles] + below
        for pole in poles:
            self.before[self.children[pole]] = pole
            self.children[pole] = []

    def skip_repeats(self) -> None:
        """A point in the place of its parent would be a compartment without membrane. Its children go to the parent."""
        children, types, positions = self.children, self.points.types, self.points.positions
        rows = [row for below in children for row in below]
        parents = np.repeat(np.arange(len(children)), [len(below) for below in children])
        self.before[rows] = np.where(parents == self.root, self.before[rows], parents)
        is_repeat = np.linalg.norm(positions - positions[self.before], axis=1) < _SAME_PLACE
        repeats = {
            row
            for row in np.flatnonzero(is_repeat).tolist()
            if row != self.root and (types[row] != SOMA or types[self.before[row]] == SOMA)
        }
        for parent in {int(self.before[row]) for row in repeats}.difference(repeats) | {self.root}:
            kept, waiting = [], children[parent][::-1]
            while waiting:
                if (row := waiting.pop()) in repeats:
                    waiting += children[row][::-1]
                else:
                    kept.append(row)
            children[parent] = kept

    def unbranched(self, first: int) -> list[int]:
        """The rows from `first` up to where the tree branches or ends, or the type changes."""
        children, types, rows = self.children, self.points.types, [first]
        while len(below := children[rows[-1]]) == 1 and types[below[0]] == types[first]:
            rows.append(below[0])
        return rows

    def root_section(self) -> tuple[Morphology, list[int]]:
        """The first section, and the rows at which its children begin. It sets `end`, the place where it ends."""
        points, root, origin = self.points, self.root, np.zeros(3)
        rows, branches = self.unbranched(root), self.children[root]
        is_lone_soma = points.types[root] == SOMA and not any(points.types[row] == SOMA for row in branches)
        if len(rows) == 1 and self.spherical_soma and points.types[root] == SOMA:
            self.end = points.positions[root]
            return self.section(rows, origin), branches
        if is_lone_soma or not branches:
            advice = "A soma of one point needs spherical_soma=True." if is_lone_soma else "Give it the soma's type, 1."
            raise points.error(root, f"point {points.ids[root]} has no length. {advice}")
        if len(branches) == 1:
            rows = self.unbranched(branches[0])
            self.end = points.positions[rows[-1]]
            return self.section(rows, origin), self.children[rows[-1]]
        # Children continue from the end of a section, so a sliver of the first cone stands for the branch point.
        self.check_radius(root)
        first = branches[0]
        self.end = points.positions[root] + _SLIVER * (points.positions[first] - points.positions[root])
        ends, diameter = np.array([points.positions[root], self.end]), points.diameters[[root]]
        length = np.linalg.norm(ends[1:] - ends[:1], axis=1).clip(_SAME_PLACE)
        return Section._traced(Trace(length, diameter, diameter, ends), points.types[root]), branches

    def section(self, rows: list[int], origin: Floats) -> Morphology:
        """The section of some rows, whose parent section ends at `origin`."""
        points, kind, start = self.points, self.points.types[rows[0]], int(self.before[rows[0]])
        if kind == SOMA:
            self.soma_sections.append(rows[0])
        if kind == SOMA and len(rows) == 1 and self.spherical_soma and not self.continues_a_root_soma(rows[0]):
            self.check_radius(rows[0])
            centre = with_dimensions(points.positions[rows[0]] - origin, LENGTH)
            return Soma(with_dimensions(points.diameters[rows[0]], LENGTH), *centre)
        first, last = points.diameters[self.before[rows]], points.diameters[rows]
        if points.types[start] == SOMA and not self.continues_a_root_soma(rows[0]):
            first[0], start_row = last[0], rows[0]  # a neurite does not begin as thick as the soma
        else:
            start_row = start
        # Only a free end can do without a radius.
        if start_row != self.root or len(self.children[self.root]) > 1 or last[0] <= 0 or first[0] < 0:
            self.check_radius(start_row)
        for position in np.flatnonzero(first[1:] <= 0)[:1]:
            self.check_radius(int(self.before[rows[position + 1]]))
        for position in np.flatnonzero(last <= 0)[:1]:
            if self.children[rows[position]] or last[position] < 0:
                self.check_radius(rows[position])
        ends = points.positions[[start, *rows]]
        lengths = np.linalg.norm(np.diff(ends, axis=0), axis=1).clip(_SAME_PLACE)
        return Section._traced(Trace(lengths, first, last, ends - origin), kind)

    def continues_a_root_soma(self, row: int) -> bool:
        """Whether a row is the second point of a soma that starts the tree as a row of cones."""
        return self.children[self.root] == [row] and self.points.types[self.root] == SOMA == self.points.types[row]

    def check_radius(self, row: int) -> None:
        points = self.points
        if (diameter := points.diameters[row]) <= 0:
            count = np.count_nonzero(points.diameters <= 0)
            others = f" ({count} of the {len(points.ids)} points have none)" if count > 1 else ""
            other_way = ", or pass a least diameter, such as min_diameter=0.2*um" if points.file else ""
            raise points.error(
                row,
                f"point {points.ids[row]} has a {'negative' if diameter else 'zero'} radius, so no current could flow "
                f"through it{others}. Give it a radius{other_way}.",
            )


def _names(types: list[str | None]) -> list[str]:
    """The names of siblings: `dend`, `dend2`, ... by type, and else `L` and `R`, or numbers if there are more."""
    names: list[str] = []
    taken: set[str] = set()
    counts: Counter[str] = Counter()
    for position, kind in enumerate(types):
        stem = kind or ("LR"[position] if len(types) <= 2 else str(position + 1) if position < 9 else "child")
        name = stem
        while name in taken or (not kind and name in types):
            counts[stem] += 1
            name = f"{stem}{counts[stem] + 1}"
        names.append(name)
        taken.add(name)
    return names
