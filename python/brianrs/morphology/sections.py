"""The kinds of section: `Soma`, `Section` and `Cylinder`."""

from __future__ import annotations

import logging
import math
from typing import Any, Self

import numpy as np

from brianrs.morphology.geometry import LENGTH, Floats, Trace, as_metres, cones, equal_parts, sphere
from brianrs.morphology.tree import Morphology, _section
from brianrs.units.hints import QuantityLike
from brianrs.units.quantity import with_dimensions

logger = logging.getLogger("brianrs")


def _values(value: QuantityLike | None, count: int, what: str, signed: bool = False) -> Floats:
    metres = as_metres(value, what)
    if metres.size != count or metres.ndim > 1:
        needed = "one value" if count == 1 else f"{count} values"
        raise TypeError(f"{what} needs {needed}, but has {metres.size if metres.ndim < 2 else metres.shape}.")
    if not np.isfinite(metres).all() or (not signed and metres.min() < 0):
        raise ValueError(f"{what} must be finite{'' if signed else ' and not negative'}, but is {value}.")
    return metres.ravel()


def one_length(value: QuantityLike | None, what: str) -> float:
    """A user's length in metres, which is finite and not negative."""
    return float(_values(value, 1, what)[0])


def _points(axes: tuple[Any, Any, Any], count: int, kind: str) -> Floats | None:
    """A row for each point. An axis that is left out is 0."""
    if all(axis is None for axis in axes):
        return None
    columns = (
        np.zeros(count) if axis is None else _values(axis, count, f"{letter} of a {kind}", signed=True)
        for letter, axis in zip("xyz", axes, strict=True)
    )
    return np.column_stack(list(columns))


def _check_one_of(length: QuantityLike | None, points: Floats | None, kind: str) -> None:
    if (length is None) == (points is None):
        raise TypeError(f"A {kind} needs either a length or coordinates, from which its length follows, but not both.")


def _text(metres: QuantityLike) -> str:
    return repr(with_dimensions(metres, LENGTH))


class Soma(Morphology):
    """A sphere: one compartment, with no resistance inside it.

    Args:
        diameter: Its diameter.
        x, y, z: Its centre, from the end of its parent if it has one. Those left out are 0.
        type: A label.
    """

    def __init__(
        self,
        diameter: QuantityLike | None = None,
        x: QuantityLike | None = None,
        y: QuantityLike | None = None,
        z: QuantityLike | None = None,
        type: str | None = "soma",
    ) -> None:
        super().__init__(1, type)
        self._centre = _points((x, y, z), 1, "Soma")
        self._geometry = sphere(one_length(diameter, "The diameter of a Soma"))

    def _positions(self, origin: Floats) -> tuple[Floats, Floats, Floats] | None:
        return None if self._centre is None else (origin + self._centre,) * 3

    def _displacement(self) -> Floats | None:
        return None if self._centre is None else self._centre[0]

    def _path_length(self) -> float:
        return 0.0

    def _distances(self, start: float) -> Floats:
        """A sphere within a tree counts as far from the root as the compartment before it, as in Brian."""
        before = next((section for section in self._ancestors() if not isinstance(section, Soma)), None)
        return np.array([start if before is None else start - before._geometry.length[-1] / 2])

    def _symbol(self) -> str:
        return "( )"

    def __repr__(self) -> str:
        centre = {} if self._centre is None else dict(zip("xyz", self._centre[0], strict=True))
        arguments = {"diameter": self._geometry.diameter[0], **centre}
        return f"Soma({', '.join(f'{name}={_text(value)}' for name, value in arguments.items())})"


class Section(Morphology):
    """A neurite without branches, of `n` compartments that are truncated cones.

    Args:
        diameter: The `n + 1` diameters at the ends of the compartments.
        n: The number of compartments.
        length: Their `n` lengths, unless there are coordinates.
        x, y, z: The `n + 1` ends of the compartments, from the end of the parent. Those left out are 0.
        start_diameter, origin: Accepted for Brian's sake. As there, they have no effect.
        type: A label, such as "axon".
    """

    _trace: Trace
    _is_resampled = False
    """Whether the compartments are equal parts of the trace, and not its cones."""

    def __init__(
        self,
        diameter: QuantityLike | None,
        n: int = 1,
        length: QuantityLike | None = None,
        x: QuantityLike | None = None,
        y: QuantityLike | None = None,
        z: QuantityLike | None = None,
        start_diameter: QuantityLike | None = None,
        origin: QuantityLike | None = None,
        type: str | None = None,
    ) -> None:
        super().__init__(n, type)
        diameters = _values(diameter, self._n + 1, f"The diameter of a Section of {self._n} compartments")
        points = _points((x, y, z), self._n + 1, f"Section of {self._n} compartments")
        _check_one_of(length, points, "Section")
        if points is None:
            lengths = _values(length, self._n, f"The length of a Section of {self._n} compartments")
        else:
            lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
        if start_diameter is not None or origin is not None:
            logger.warning("start_diameter and origin of a Section have no effect: set diameter[0] and x, y, z.")
        self._follow(Trace(lengths, diameters[:-1], diameters[1:], points))

    def _follow(self, trace: Trace) -> None:
        self._trace, self._geometry, self._n, self._is_resampled = trace, cones(trace), len(trace.lengths), False

    @classmethod
    def _traced(cls, trace: Trace, type: str | None) -> Self:
        """A section from a trace that needs no checks."""
        section = _section(cls, {"type": type})
        section._follow(trace)
        return section

    def _positions(self, origin: Floats) -> tuple[Floats, Floats, Floats] | None:
        if (points := self._trace.points) is None:
            return None
        if self._is_resampled:
            points = origin + self._trace.points_at(np.linspace(0, self._trace.marks()[-1], 2 * self._n + 1))
            return points[:-1:2], points[1::2], points[2::2]
        points = origin + points
        return points[:-1], points[:-1] + np.diff(points, axis=0) / 2, points[1:]

    def _displacement(self) -> Floats | None:
        return None if self._trace.points is None else self._trace.points[-1]

    def _path_length(self) -> float:
        return float(self._geometry.length.sum())

    def _distances(self, start: float) -> Floats:
        lengths = self._geometry.length
        return start + np.cumsum(lengths) - lengths / 2

    def _count_for(self, max_length: float) -> int:
        # Rounding must not add a compartment to a section that is an exact multiple.
        return max(1, math.ceil(self._path_length() / max_length * (1 - 1e-9)))

    def _resampled(self, max_length: float) -> Morphology:
        copy = self.copy_section()
        if self._path_length() > 0:
            copy._n, copy._is_resampled = self._count_for(max_length), True
            copy._geometry = equal_parts(self._trace, copy._n)
        return copy

    def __repr__(self) -> str:
        thinnest, thickest = (_text(extreme(self._geometry.diameter)) for extreme in (np.min, np.max))
        return f"<Section of {self._n} compartments, {_text(self._path_length())} long, {thinnest} to {thickest} thick>"


class Cylinder(Section):
    """A straight neurite of one diameter, cut into `n` equal compartments.

    Args:
        diameter: Its diameter.
        n: The number of compartments.
        length: Its whole length, unless there are coordinates.
        x, y, z: Its start and its end, from the end of the parent, as in `x=[0, 100]*um`. Those left out are 0.
        type: A label, such as "axon".
    """

    def __init__(
        self,
        diameter: QuantityLike | None,
        n: int = 1,
        length: QuantityLike | None = None,
        x: QuantityLike | None = None,
        y: QuantityLike | None = None,
        z: QuantityLike | None = None,
        type: str | None = None,
    ) -> None:
        Morphology.__init__(self, n, type)
        width, ends = one_length(diameter, "The diameter of a Cylinder"), _points((x, y, z), 2, "Cylinder")
        _check_one_of(length, ends, "Cylinder")
        whole = one_length(length, "The length of a Cylinder") if ends is None else np.linalg.norm(ends[1] - ends[0])
        self._divide(width, float(whole), ends, self._n)

    def _divide(self, diameter: float, length: float, ends: Floats | None, count: int) -> None:
        diameters = np.full(count, diameter)
        points = None if ends is None else np.linspace(ends[0], ends[-1], count + 1)
        self._follow(Trace(np.full(count, length / count), diameters, diameters, points))

    def _resampled(self, max_length: float) -> Morphology:
        copy = self.copy_section()
        copy._divide(self._geometry.diameter[0], self._path_length(), self._trace.points, self._count_for(max_length))
        return copy

    def __repr__(self) -> str:
        if (points := self._trace.points) is None:
            extent = f"length={_text(self._path_length())}"
        else:
            extent = ", ".join(f"{letter}={_text(points[[0, -1], axis])}" for axis, letter in enumerate("xyz"))
        return f"Cylinder(diameter={_text(self._geometry.diameter[0])}, n={self._n}, {extent})"
