"""The short names of units, such as `mV` and `nS`."""

from brianrs.units.catalogue import ABBREVIATIONS
from brianrs.units.unit import named_unit

__all__ = list(ABBREVIATIONS)

globals().update({name: named_unit(name) for name in ABBREVIATIONS})
