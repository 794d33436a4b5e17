"""The measures of a row of compartments, as plain arrays in SI units."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from brianrs.language.errors import in_units
from brianrs.units.dimensions import DimensionMismatchError, split
from brianrs.units.hints import QuantityLike
from brianrs.units.names import UNITS

Floats: TypeAlias = NDArray[np.float64]
LENGTH = UNITS["metre"].dim
MICROMETRE = 1e-6
ISOPOTENTIAL = 1.0
"""The `r_length` of a soma, in metres: so large beside a neurite's that it adds no resistance."""


class Geometry(NamedTuple):
    """One value for each compartment. An `r_length` is the axial conductance of a half times the resistivity."""

    length: Floats
    start_diameter: Floats
    diameter: Floats
    end_diameter: Floats
    area: Floats
    volume: Floats
    r_length_1: Floats
    r_length_2: Floats


class Trace(NamedTuple):
    """A neurite as it was drawn: truncated cones, one after another."""

    lengths: Floats
    start_diameters: Floats
    end_diameters: Floats
    points: Floats | None
    """The ends of the cones, a row for each, from the end of the parent section."""

    def marks(self) -> Floats:
        """How far along the neurite each point lies."""
        return np.concatenate([[0], np.cumsum(self.lengths)])

    def points_at(self, distances: Floats) -> Floats:
        assert self.points is not None
        marks = self.marks()
        return np.column_stack([np.interp(distances, marks, axis) for axis in self.points.T])

    def cut(self, distances: Floats) -> tuple[Trace, NDArray[np.intp]]:
        """The same shape with more points, at rising distances, and the gap between those that each cone lies in."""
        marks = self.marks()
        knots = np.union1d(marks, distances.clip(0, marks[-1]))
        cones = np.searchsorted(marks, knots[:-1], "right") - 1
        first, last, span = self.start_diameters[cones], self.end_diameters[cones], np.diff(marks)[cones]
        shares = ((ends - marks[cones]) / span for ends in (knots[:-1], knots[1:]))
        starts, ends = (first * (1 - share) + last * share for share in shares)
        gaps = (np.searchsorted(distances, knots[:-1], "right") - 1).clip(0, len(distances) - 2)
        return Trace(np.diff(knots), starts, ends, None if self.points is None else self.points_at(knots)), gaps


def as_metres(value: QuantityLike | None, what: str) -> Floats:
    """A copy of a user's lengths."""
    if isinstance(value, str) or value is None:
        raise TypeError(f"{what} must be a length such as 10*um, not {value!r}.")
    numbers, dim = split(value)
    if dim is not LENGTH:
        raise DimensionMismatchError(f"{what} must be a length such as 10*um, but is {in_units(dim)}.")
    return np.array(numbers, np.float64)


def cones(trace: Trace) -> Geometry:
    """A compartment for each cone."""
    length, start, end, _ = trace
    middle = (start + end) / 2
    area = np.pi * middle * np.hypot(length, (end - start) / 2)
    volume = np.pi / 12 * length * (start**2 + start * end + end**2)
    with np.errstate(divide="ignore", invalid="ignore"):
        near, far = (np.pi / 2 * edge * middle / length for edge in (start, end))
    return Geometry(length, start, middle, end, area, volume, near, far)


def equal_parts(trace: Trace, count: int) -> Geometry:
    """Compartments of one length, with the membrane, the volume and the axial resistance of the cones in each."""
    total = trace.marks()[-1]
    pieces, halves = trace.cut(np.linspace(0, total, 2 * count + 1))
    measures = cones(pieces)
    with np.errstate(divide="ignore"):
        resistances = 4 / np.pi * pieces.lengths / (pieces.start_diameters * pieces.end_diameters)
        near, far = 1 / np.bincount(halves, resistances, 2 * count).reshape(-1, 2).T
    area, volume = (
        np.bincount(halves // 2, values, count).astype(float) for values in (measures.area, measures.volume)
    )
    firsts = np.searchsorted(halves, np.arange(2 * count + 1))
    start, middle = pieces.start_diameters[firsts[:-1]].reshape(-1, 2).T
    end = pieces.end_diameters[firsts[2::2] - 1]
    return Geometry(np.full(count, total / count), start, middle, end, area, volume, near, far)


def sphere(diameter: float) -> Geometry:
    size, no_resistance = np.array([diameter]), np.array([ISOPOTENTIAL])
    return Geometry(size, size, size, size, np.pi * size**2, np.pi / 6 * size**3, no_resistance, no_resistance)
