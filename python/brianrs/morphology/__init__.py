"""The shapes of cells: trees of sections, each a row of compartments."""

from brianrs.morphology.sections import Cylinder, Section, Soma
from brianrs.morphology.tree import Morphology

__all__ = ["Cylinder", "Morphology", "Section", "Soma"]
