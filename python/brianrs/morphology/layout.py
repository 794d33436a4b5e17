"""Coordinates for sections that were given by their lengths."""

from __future__ import annotations

import numbers

import numpy as np

from brianrs.morphology.geometry import Floats
from brianrs.morphology.sections import Cylinder, Section, Soma
from brianrs.morphology.tree import Morphology

_DOWN = np.array([0.0, -1.0, 0.0])


def with_coordinates(root: Morphology, of_sections: float, of_compartments: float, overwrite: bool) -> Morphology:
    """A copy of the tree in which sections fan out from their parents, and turn at random by those mean angles."""
    for name, angle in (("section_randomness", of_sections), ("compartment_randomness", of_compartments)):
        if not isinstance(angle, numbers.Real) or not 0 <= angle < np.inf:
            raise ValueError(f"{name} must be an angle in degrees, from 0 up, not {angle!r}.")

    def placed(section: Morphology, parent: Morphology | None) -> Morphology:
        copy = section.copy_section()
        if section._displacement() is not None and not overwrite:
            return copy
        if isinstance(copy, Soma):
            copy._centre = np.zeros((1, 3))
            return copy
        assert isinstance(copy, Section)
        direction = _DOWN
        if parent is not None and section._parent is not None:
            direction = _fanned(parent, len(parent.children), len(section._parent.children))
        direction = _turned(direction, of_sections, 1)[0]
        start = direction * (parent._geometry.diameter[0] / 2 if isinstance(parent, Soma) else 0)
        lengths = copy._trace.lengths
        steps = _turned(direction, of_compartments, len(lengths)) * lengths[:, None]
        trace = copy._trace._replace(points=start + np.vstack([np.zeros(3), np.cumsum(steps, axis=0)]))
        if of_compartments and isinstance(copy, Cylinder):  # it is no longer straight
            return Section._traced(trace, copy.type)
        copy._trace = trace
        return copy

    return root._rebuilt(placed)


def _fanned(parent: Morphology, position: int, count: int) -> Floats:
    """The direction of one of `count` children: all round a soma, and over a half circle ahead of a neurite."""
    if isinstance(parent, Section):
        assert parent._trace.points is not None
        ahead = parent._trace.points[-1] - parent._trace.points[0]
        ahead = ahead / size if (size := np.linalg.norm(ahead)) else _DOWN
        angle = np.pi / 2 - np.pi * (position + 1) / (count + 1)
    else:
        ahead, angle = _DOWN, -2 * np.pi * position / count
    return np.cos(angle) * ahead + np.sin(angle) * _across(ahead)


def _across(direction: Floats) -> Floats:
    """A unit vector at a right angle, in the plane of x and y."""
    size = np.hypot(direction[0], direction[1])
    return np.array([-direction[1] / size, direction[0] / size, 0]) if size else np.array([1.0, 0, 0])


def _turned(direction: Floats, mean_degrees: float, count: int) -> Floats:
    """`count` directions, each turned to a random side by an angle with an exponential distribution."""
    if not mean_degrees:
        return np.tile(direction, (count, 1))
    angles = np.radians(np.random.exponential(mean_degrees, (count, 1)))
    sides, across = np.random.uniform(0, 2 * np.pi, (count, 1)), _across(direction)
    aside = np.cos(sides) * across + np.sin(sides) * np.cross(direction, across)
    return np.cos(angles) * direction + np.sin(angles) * aside
