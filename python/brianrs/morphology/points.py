"""The points of a reconstruction, and the checks that they form one tree."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from brianrs.morphology.geometry import MICROMETRE, Floats

NO_PARENT = -1
_COLUMNS = "(index, type, x, y, z, diameter, parent)"


@dataclass
class Points:
    """Columns with an entry for each point, as they were listed. Lengths are in metres."""

    ids: list[int]
    types: list[str | None]
    positions: Floats
    diameters: Floats
    parent_ids: list[int]
    file: str | None = None
    lines: Sequence[int] = ()

    def where(self, row: int) -> str:
        return f"row {row}" if self.file is None else f"line {self.lines[row]}"

    def error(self, row: int, message: str) -> ValueError:
        return ValueError(f"In {self.file or 'the points'}, {self.where(row)}: {message}")


def listed_points(rows: Iterable[Sequence[Any]]) -> Points:
    """The argument of `from_points`."""
    ids, types, measures, parents = [], [], [], []
    for number, row in enumerate(rows):
        try:
            index, kind, x, y, z, diameter, parent = row
            measures.append(values := (float(x), float(y), float(z), float(diameter)))
            is_sound = index == int(index) and parent == int(parent) and all(map(math.isfinite, values))
        except (TypeError, ValueError, OverflowError):
            is_sound = False
        if not is_sound or any(hasattr(value, "dim") for value in (x, y, z, diameter)):
            raise ValueError(f"In the points, row {number} must be {_COLUMNS} in plain micrometres, but is {row!r}.")
        if not isinstance(kind, str | None):
            raise TypeError(f"In the points, row {number} has the type {kind!r}. Give a name such as 'soma', or None.")
        ids.append(int(index))
        types.append(kind)
        parents.append(int(parent))
    if not ids:
        raise ValueError(f"There are no points. Give a row of {_COLUMNS} for each.")
    metres = np.array(measures) * MICROMETRE
    return Points(ids, types, metres[:, :3], metres[:, 3], parents)


def as_tree(points: Points, root_id: int | None) -> tuple[int, list[list[int]]]:
    """The row of the root, and the rows of each row's children. With `root_id`, other fragments may exist."""
    ids = points.ids
    rows: dict[int, int] = {}
    repeated = [row for row, index in enumerate(ids) if rows.setdefault(index, row) != row]
    parents = [rows.get(index, NO_PARENT) if index >= 0 else NO_PARENT for index in points.parent_ids]
    orphans = [row for row, parent in enumerate(parents) if parent == NO_PARENT]
    if root_id is None:
        _check_one_root(points, orphans)
    if repeated:
        row = repeated[0]
        earlier = points.where(rows[ids[row]])
        raise points.error(row, f"{earlier} has the index {ids[row]} too. Give each point an index of its own.")
    if root_id is not None and rows.get(root_id) not in orphans:
        choice = ", ".join(str(ids[row]) for row in orphans[:10]) or "none"
        raise ValueError(f"root={root_id!r} is not a point without a parent in {points.file}. Those are: {choice}.")
    children: list[list[int]] = [[] for _ in ids]
    # Lines in no particular order must give the cell that they would give when sorted.
    is_ordered = all(parent < row for row, parent in enumerate(parents))
    for row in range(len(ids)) if is_ordered else sorted(range(len(ids)), key=ids.__getitem__):
        if parents[row] != NO_PARENT:
            children[parents[row]].append(row)
    if root_id is None and not is_ordered:
        _check_no_cycle(points, parents, children, orphans)
    return orphans[0] if root_id is None else rows[root_id], children


def _check_one_root(points: Points, orphans: list[int]) -> None:
    ids, parent_ids = points.ids, points.parent_ids
    # Some tools count from 1, and write 0 for no parent.
    roots = [row for row in orphans if parent_ids[row] < 0] or [row for row in orphans if parent_ids[row] == 0]
    other_way = f", or pass root={ids[roots[0]]} to read that tree alone" if points.file and roots else ""
    if len(roots) > 1:
        raise points.error(
            roots[1],
            f"point {ids[roots[1]]} is a second root, beside point {ids[roots[0]]} in {points.where(roots[0])}. "
            f"A cell has one root, and here are {len(roots)}. Give the others a parent{other_way}.",
        )
    for row in orphans:
        if row not in roots:
            raise points.error(
                row,
                f"the parent {parent_ids[row]} of point {ids[row]} is missing. "
                f"Add it, or name another parent ({NO_PARENT} for the root){other_way}.",
            )


def _check_no_cycle(points: Points, parents: list[int], children: list[list[int]], roots: list[int]) -> None:
    reached = list(roots)
    for row in reached:
        reached += children[row]
    if len(reached) < len(parents):
        row, seen = min(set(range(len(parents))).difference(reached)), set()
        while row not in seen:
            seen.add(row)
            row = parents[row]
        raise points.error(
            row,
            f"point {points.ids[row]} is in a cycle: its parents lead back to it, and not to a root. "
            f"Give one point of the cycle another parent ({NO_PARENT} for the root).",
        )
