"""`Morphology`: a section with all the sections below it. Nothing here recurses, since trees can be deep."""

from __future__ import annotations

import numbers
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NoReturn, Self

import numpy as np

from brianrs import _core
from brianrs.morphology.children import Children, split_name
from brianrs.morphology.compartments import Compartments, Position, SubMorphology, chosen_range
from brianrs.morphology.geometry import LENGTH, Floats, Geometry
from brianrs.units.hints import HasUnit
from brianrs.units.quantity import with_dimensions

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_LINKS = ("_parent", "_names", "_children", "_numbering", "_as_copied")


class Topology(str):
    """Text that an interactive prompt shows as it is."""

    __repr__ = str.__str__


class Morphology(Compartments):
    """The shape of a cell: a tree of sections. Start it with a `Soma`, a `Cylinder` or a `Section`, or read a file.

    Attach a child under any name, as `cell.axon = Cylinder(...)` or `cell["axon"] = ...`. The names `L`, `R` and
    `1` to `9` can be joined: `cell.LR` is `cell.L.R`. Measures such as `area` are those of one section.
    `axon[3]`, `axon[30*um]` and `axon[10*um:50*um]` are compartments of a section.
    """

    type: str | None
    _n: int
    _children: Children
    _geometry: Geometry
    _parent: Morphology | None = None
    _names: tuple[str, ...] = ()
    """What its parent calls it."""
    _numbering: dict[Morphology, tuple[int, int]] | None = None
    """For each section of the tree, its position and its first compartment. Any change to the tree empties it."""

    def __init__(self, n: int, type: str | None = None) -> None:
        if isinstance(n, str | os.PathLike):
            raise TypeError("To read a morphology from a file, call Morphology.from_file(...).")
        if not isinstance(n, numbers.Real) or n % 1 != 0:
            raise TypeError(f"n must be a whole number of compartments, not {n!r}.")
        if not 1 <= n <= _core.MAX_ELEMENTS:
            raise ValueError(f"n must lie between 1 and {_core.MAX_ELEMENTS}, but is {n}.")
        if self.__class__ is Morphology:
            raise TypeError("A Morphology is made of Soma, Cylinder and Section objects. Call one of those.")
        self._n = int(n)
        self._children = Children(self)
        self.type = type

    # What a kind of section defines.

    def copy_section(self) -> Self:
        """A copy of this section alone, without parent and children."""
        return _section(self.__class__, self._own_state())

    def _positions(self, origin: Floats) -> tuple[Floats, Floats, Floats] | None:
        """The start, the middle and the end of each compartment, if the parent ends at `origin`."""
        raise NotImplementedError(f"{type(self).__name__}._positions")

    def _displacement(self) -> Floats | None:
        """The way from the parent's end to this section's, if it has coordinates."""
        raise NotImplementedError(f"{type(self).__name__}._displacement")

    def _path_length(self) -> float:
        raise NotImplementedError(f"{type(self).__name__}._path_length")

    def _distances(self, start: float) -> Floats:
        raise NotImplementedError(f"{type(self).__name__}._distances")

    def _resampled(self, max_length: float) -> Morphology:
        return self.copy_section()

    # The tree.

    def _extent(self) -> tuple[Morphology, int, int]:
        return self, 0, self._n

    @property
    def parent(self) -> Morphology | None:
        """The section from whose end this one continues, or None for the root."""
        return self._parent

    @property
    def children(self) -> Children:
        """The sections that continue from the end of this one."""
        return self._children

    def _ancestors(self) -> Iterator[Morphology]:
        section = self
        while (parent := section._parent) is not None:
            yield (section := parent)

    def _walk(self) -> Iterator[Morphology]:
        """This section and those below it, in the order of their compartments."""
        waiting = [self]
        while waiting:
            yield (section := waiting.pop())
            waiting += reversed(section._children._sections)

    def _numbered(self) -> dict[Morphology, tuple[int, int]]:
        if not self._numbering:
            numbering: dict[Morphology, tuple[int, int]] = {}
            sections, offset = list([self, *self._ancestors()][-1]._walk()), 0
            for position, section in enumerate(sections):
                numbering[section], offset = (position, offset), offset + section._n
            for section in sections:
                section._numbering = numbering
            return numbering
        return self._numbering

    def _offset(self) -> int:
        return self._numbered()[self][1]

    def _start_distance(self) -> float:
        distance = 0.0
        for section in reversed(list(self._ancestors())):
            distance += section._path_length()
        return distance

    def _origin(self) -> Floats:
        """Where the parent ends. After a section without coordinates they start again from 0."""
        origin = np.zeros(3)
        for section in reversed(list(self._ancestors())):
            origin = section._end(origin)
        return origin

    def _end(self, origin: Floats) -> Floats:
        return np.zeros(3) if (way := self._displacement()) is None else origin + way

    @property
    def total_sections(self) -> int:
        """The number of sections from this one down."""
        return sum(1 for _ in self._walk())

    @property
    def total_compartments(self) -> int:
        """The number of compartments in this section and in all below it."""
        return sum(section._n for section in self._walk())

    @property
    def end_distance(self) -> Any:
        """The length of the path from the root to the end of this section."""
        return with_dimensions(self._start_distance() + self._path_length(), LENGTH)

    @property
    def coordinates_(self) -> Floats | None:
        """As `coordinates`, in plain metres."""
        positions = self._positions(self._origin())
        return None if positions is None else np.vstack([positions[0][:1], positions[2]])

    @property
    def coordinates(self) -> Any:
        """The `n + 1` ends of the compartments, as rows of x, y and z, or None."""
        return None if (points := self.coordinates_) is None else with_dimensions(points, LENGTH)

    def __len__(self) -> NoReturn:
        raise TypeError("len() could mean the section or the tree. Use .n or .total_compartments.")

    def __bool__(self) -> bool:
        return True

    def _child(self, name: str) -> Morphology:
        section = self
        for step in [name] if name in self._children._by_name else split_name(name):
            if (child := section._children._find(step)) is None:
                raise AttributeError(section._children._why_missing(step), name=name, obj=self)
            section = child
        return section

    def _holder(self, name: str) -> tuple[Children, str]:
        """The children among which a name ends, and its last step."""
        if not isinstance(name, str):
            raise TypeError(f"A child of a section has a string as its name, not {name!r}.")
        *way, last = [name] if name in self._children._by_name else split_name(name)
        return (self._child("".join(way)) if way else self)._children, last

    def __getitem__(self, index: Position | str) -> Any:
        """A child by its name, or compartments of this section by index or by distance from its start."""
        if isinstance(index, str):
            return self._child(index)
        return SubMorphology(self, *chosen_range(self._geometry.length, index))

    def __setitem__(self, name: str, child: Morphology) -> None:
        if not isinstance(child, Morphology):
            raise TypeError(f"The child {name!r} must be a Soma, a Cylinder or a Section, not {child!r}.")
        children, last = self._holder(name)
        children.add(last, child)

    def __delitem__(self, name: str) -> None:
        children, last = self._holder(name)
        children.remove(last)

    def __getattr__(self, name: str) -> Any:
        return object.__getattribute__(self, name) if name[:1] == "_" else self._child(name)

    def __setattr__(self, name: str, value: object) -> None:
        if name[:1] != "_" and isinstance(value, Morphology):
            self[name] = value
        else:
            object.__setattr__(self, name, value)

    def __delattr__(self, name: str) -> None:
        if name in self.__dict__:
            object.__delattr__(self, name)
        else:
            del self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *filter(str.isidentifier, self._children._by_name)]

    def _symbol(self) -> str:
        return "-" * min(self._n, 5) + "|"

    def topology(self) -> Topology:
        """A drawing of the tree in text, with a line for each section and its name."""
        lines, above = [f"{self._symbol()}  [root]"], {self: (len(self._symbol()), "")}
        for section in list(self._walk())[1:]:
            assert section._parent is not None
            indent, path = above[section._parent]
            symbol, path = section._symbol(), f"{path}.{section._names[0]}"
            lines.append(f"{' ' * indent}`{symbol}  {path}")
            above[section] = indent + 1 + len(symbol), path
        return Topology("\n".join(lines) + "\n")

    # Copies.

    def _own_state(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key not in _LINKS}

    def _rebuilt(self, copy: Callable[[Morphology, Morphology | None], Morphology]) -> Morphology:
        """A tree with the same names. `copy` gets each section, and the copy of its parent."""
        copies: dict[Morphology | None, Morphology] = {}
        for section in self._walk():
            parent = copies.get(section._parent)
            copies[section] = copy(section, parent)
            if parent is not None:
                for name in section._names:
                    parent._children.add(name, copies[section])
        return copies[self]

    def __copy__(self) -> Morphology:
        return self._rebuilt(lambda section, _: section.copy_section())

    def __reduce__(self) -> tuple[Any, ...]:
        """The root is a flat list of sections, and any other section a position in that list."""
        numbering = self._numbered()
        if self._parent is not None:
            return _section_at, (next(iter(numbering)), numbering[self][0])
        parents = [0 if each._parent is None else numbering[each._parent][0] for each in numbering]
        return _tree, ([(each.__class__, each._own_state(), each._names) for each in numbering], parents)

    def generate_coordinates(
        self, section_randomness: float = 0.0, compartment_randomness: float = 0.0, overwrite_existing: bool = False
    ) -> Morphology:
        """A copy in which every section has coordinates. Without randomness it fans out in the plane of x and y.

        Args:
            section_randomness: The mean angle, in degrees, by which each section turns in a random direction.
            compartment_randomness: The same for each compartment, from the direction of its section.
            overwrite_existing: Whether sections that have coordinates get new ones too.
        """
        from brianrs.morphology.layout import with_coordinates

        return with_coordinates(self, section_randomness, compartment_randomness, overwrite_existing)

    def resample(self, max_length: HasUnit | None) -> Morphology:
        """A copy in which each section has the fewest equal compartments that are at most `max_length` long.

        Names, branch points and path lengths stay. Each compartment has the membrane area, the volume and the axial
        resistance of the stretch that it covers, however that tapers and bends. A `Soma` stays one compartment.
        """
        from brianrs.morphology.sections import one_length

        if not (longest := one_length(max_length, "max_length")) > 0:
            raise ValueError(f"max_length must be above 0, but is {max_length}.")
        if sum(section._path_length() for section in self._walk()) / longest > _core.MAX_ELEMENTS:
            raise ValueError(f"With max_length={max_length} there would be over {_core.MAX_ELEMENTS} compartments.")
        return self._rebuilt(lambda section, _: section._resampled(longest))

    def plot(self, ax: Axes | None = None, plane: str = "xy", **style: object) -> Any:
        """Draw the cell to scale, with a colour for each type of section, and return the Matplotlib axes.

        `plane` names the two coordinates to show; on 3D axes all are. Missing coordinates are generated.
        """
        from brianrs.morphology.drawing import plot_morphology

        return plot_morphology(self, ax, plane, style)

    @staticmethod
    def from_points(points: Iterable[Sequence[Any]], spherical_soma: bool = True) -> Morphology:
        """A tree from rows of (index, type, x, y, z, diameter, parent's index), in micrometres without units.

        The root has the parent -1. A compartment lies between a point and its parent, and a section ends where the
        tree branches or the type changes. The type, a string or None, names the section. With `spherical_soma`,
        a lone point of the type "soma" is a `Soma`, and so are the three points that NeuroMorpho.Org writes.
        """
        from brianrs.morphology.points import listed_points
        from brianrs.morphology.reconstruction import reconstruct

        return reconstruct(listed_points(points), spherical_soma)

    @staticmethod
    def from_swc_file(
        filename: str | os.PathLike[str],
        spherical_soma: bool = True,
        *,
        unit: HasUnit | None = None,
        min_diameter: HasUnit | None = None,
        root: int | None = None,
    ) -> Morphology:
        """As `from_file`, whatever the suffix."""
        from brianrs.morphology.reconstruction import reconstruct
        from brianrs.morphology.swc import read_swc

        return reconstruct(read_swc(filename, unit, min_diameter), spherical_soma, root)

    @staticmethod
    def from_file(
        filename: str | os.PathLike[str],
        spherical_soma: bool = True,
        *,
        unit: HasUnit | None = None,
        min_diameter: HasUnit | None = None,
        root: int | None = None,
    ) -> Morphology:
        """Read a reconstruction from an SWC file. Its sections are named `axon`, `dend`, `dend2`, `apic` and so on.

        Args:
            filename: A path that ends in `.swc`.
            spherical_soma: Whether a soma of one point, or of NeuroMorpho.Org's three, is a `Soma`.
            unit: The length that 1 stands for in the file, if it is not a micrometre: `nmetre`, or `8*nmetre`.
            min_diameter: Thinner points get this diameter. Files without radii need it.
            root: The index of a point without a parent. Only its tree is read, and all other fragments are left out.
        """
        if not os.fsdecode(filename).lower().endswith(".swc"):
            raise NotImplementedError(
                f"Only SWC files can be read, and '{os.fsdecode(filename)}' does not end in .swc. "
                "If it is one, call Morphology.from_swc_file."
            )
        return Morphology.from_swc_file(filename, spherical_soma, unit=unit, min_diameter=min_diameter, root=root)


def _section(kind: type[Any], state: dict[str, Any]) -> Any:
    section = object.__new__(kind)
    section.__dict__.update(state, _children=Children(section))
    return section


def _tree(rows: list[tuple[type[Any], dict[str, Any], tuple[str, ...]]], parents: list[int]) -> Morphology:
    sections = [_section(kind, state) for kind, state, _ in rows]
    for section, (_, _, names), parent in zip(sections, rows, parents, strict=True):
        for name in names:
            sections[parent]._children.add(name, section)
    sections[0]._as_copied = sections
    return sections[0]


def _section_at(root: Morphology, position: int) -> Morphology:
    return root._as_copied[position]


def child_of(section: Morphology, name: str) -> Morphology:
    """The section that a name such as `dendrite` or `LR` leads to. Raises `AttributeError` if there is none."""
    return section._child(name)


def child_names(section: Morphology) -> list[str]:
    return list(section._children._by_name)


def lengths_of(section: Morphology) -> Floats:
    """The length of each of its own compartments, in metres."""
    return section._geometry.length
