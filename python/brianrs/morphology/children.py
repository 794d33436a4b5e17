"""The sections that continue from the end of another, and their names."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from brianrs.morphology.tree import Morphology

_JOINABLE = frozenset("LR123456789")


def split_name(name: str) -> list[str]:
    """The steps that a name stands for: `LR1` is short for `L.R.1`."""
    return list(name) if name and _JOINABLE.issuperset(name) else [name]


class Children:
    """The children of a section, in the order in which they were attached. Each also answers to its number from 1."""

    def __init__(self, owner: Morphology) -> None:
        self._owner = owner
        self._sections: list[Morphology] = []
        self._by_name: dict[str, Morphology] = {}

    def __iter__(self) -> Iterator[Morphology]:
        return iter(list(self._sections))

    def __len__(self) -> int:
        return len(self._sections)

    def __contains__(self, item: object) -> bool:
        return self._find(item) is not None if isinstance(item, str) else item in self._sections

    def _find(self, name: str) -> Morphology | None:
        if name not in self._by_name and name.isdecimal() and 1 <= int(name) <= len(self):
            return self._sections[int(name) - 1]
        return self._by_name.get(name)

    def __getitem__(self, name: str) -> Morphology:
        if not isinstance(name, str):
            raise TypeError(f"A child is chosen by its name, or by its number in a string, not by {name!r}.")
        if (child := self._find(name)) is None:
            raise KeyError(self._why_missing(name))
        return child

    def _why_missing(self, name: str) -> str:
        names = ", ".join(self._by_name) or "none"
        return f"This {type(self._owner).__name__} has no attribute or child '{name}'. Its children are: {names}."

    def name(self, child: Morphology) -> str:
        """The name under which a child was attached."""
        if child._parent is not self._owner:
            raise KeyError(f"{child!r} is not a child of this section.")
        return child._names[0]

    def add(self, name: str, subtree: Morphology) -> None:
        """Attach a section with all below it. If it has another parent, that one keeps a copy."""
        if self._by_name.get(name, subtree) is not subtree:
            raise AttributeError(f"The section already has a child '{name}'. Delete that first, or use another name.")
        if subtree._parent is not self._owner:
            if subtree is self._owner or (len(subtree._children) and subtree in self._owner._ancestors()):
                raise ValueError(f"'{name}' cannot be attached to itself or to a section below it.")
            if subtree._parent is not None:
                subtree._parent._children._leave_copy(subtree)
            self._renumber(subtree)
            self._sections.append(subtree)
            subtree._parent, subtree._names = self._owner, ()
        if name not in self._by_name:
            self._by_name[name] = subtree
            subtree._names += (name,)

    def remove(self, name: str) -> None:
        """Detach a child, with all below it."""
        if (child := self._find(name)) is None:
            raise AttributeError(self._why_missing(name))
        self._renumber(child)
        self._sections.remove(child)
        for each in child._names:
            del self._by_name[each]
        child._parent, child._names = None, ()

    def _leave_copy(self, child: Morphology) -> None:
        copy = child.__copy__()
        copy._parent, copy._names = self._owner, child._names
        self._sections[self._sections.index(child)] = copy
        self._by_name.update(dict.fromkeys(child._names, copy))

    def _renumber(self, child: Morphology) -> None:
        for section in (self._owner, child):
            if section._numbering is not None:
                section._numbering.clear()

    def __repr__(self) -> str:
        return f"<{len(self)} children: { ({child._names[0]: child for child in self._sections})!r}>"
