"""A morphology as the cones and spheres that a plot draws."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from brianrs.morphology.sections import Section
from brianrs.morphology.tree import Morphology
from brianrs.plotting.cells import Outline, plot_types

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def outline_of(morphology: Morphology) -> Outline:
    """Its compartments, and within resampled ones each bend. Missing coordinates are generated."""
    origins: dict[Morphology | None, Any] = {None: morphology._origin()}
    parts, offset = [], 0
    for section in morphology.generate_coordinates()._walk():
        origin = origins[section._parent]
        origins[section] = section._end(origin)
        if isinstance(section, Section):
            trace, owners = section._trace, np.arange(section._n)
            if section._is_resampled:
                trace, owners = trace.cut(np.linspace(0, trace.marks()[-1], section._n + 1))
            points = origin + trace.points
            part = points[:-1], points[1:], trace.start_diameters, trace.end_diameters, offset + owners
        else:
            centre, diameter = origins[section][None], section._geometry.diameter
            part = centre, centre, diameter, diameter, np.array([offset])
        parts.append((*part, np.full(len(part[0]), not isinstance(section, Section))))
        offset += section._n
    return Outline(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def plot_morphology(morphology: Morphology, ax: Axes | None, plane: str, style: dict[str, Any]) -> Any:
    types = [section.type for section in morphology._walk() for _ in range(section._n)]
    return plot_types(outline_of(morphology), types, ax, plane, style)
