"""What `Network.explain` returns: how each object will run, and why nothing faster applies."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from brianrs import _core
from brianrs.network.base import BrianObject, with_contents


class Note(NamedTuple):
    """One fast path, for one object."""

    path: str
    """Its name, such as 'lazy STDP'."""
    applies: bool
    text: str
    """How it works if it applies, and else why it does not."""


class Explanation(Mapping[str, tuple[Note, ...]]):
    """The notes on each object that acts in a step, by its name and in the order of the step. Print it."""

    def __init__(self, notes: Mapping[str, Sequence[Note]], inactive: Sequence[str]) -> None:
        self._notes = {name: tuple(own) for name, own in notes.items()}
        self._inactive = set(inactive)

    def __getitem__(self, name: str) -> tuple[Note, ...]:
        return self._notes[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._notes)

    def __len__(self) -> int:
        return len(self._notes)

    def paths(self, obj: BrianObject | None = None) -> set[str]:
        """The names of the fast paths that an object and its parts take, or with none the whole network."""
        names = self if obj is None else [part.name for part in with_contents([obj])]
        return {note.path for name in names for note in self.get(name, ()) if note.applies}

    def __repr__(self) -> str:
        lines = []
        for name, notes in self._notes.items():
            lines.append(f"{name} (not active)" if name in self._inactive else name)
            sentences = [f"{'' if note.applies else 'no '}{note.path}: {note.text}" for note in notes]
            for sentence in sentences or ["the general path"]:
                lines += textwrap.wrap(sentence, 120, initial_indent="    ", subsequent_indent="        ")
        return "\n".join(lines)


def explain(schedule: _core.Schedule, owners: Sequence[str], objects: Sequence[BrianObject]) -> Explanation:
    """`owners` names the object of each of the schedule's operations."""
    arrays = [pair for obj in objects for pair in vars(obj).get("_arrays", {}).items()]
    notes: dict[str, list[Note]] = {name: [] for name in owners}
    for position, path, applies, text, variables, other in schedule.explain([array for _, array in arrays]):
        names = [arrays[number][0] for number in variables]
        text = text.replace("{variables}", ", ".join(dict.fromkeys(names)) or "a variable")
        note = Note(path, applies, text if other is None else text.replace("{other}", owners[other]))
        if note not in notes[owners[position]]:
            notes[owners[position]].append(note)
    in_order = {name: sorted(own, key=lambda note: not note.applies) for name, own in notes.items()}
    return Explanation(in_order, [obj.name for obj in objects if not obj.active])
