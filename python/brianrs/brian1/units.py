"""Brian 1's long names of units: each SI unit with each prefix, and its square and cube."""

from brianrs.brian1 import fundamentalunits as _fundamental
from brianrs.brian1.fundamentalunits import *  # noqa: F403
from brianrs.units.catalogue import PREFIXES as _PREFIXES

_ROOTS = (
    "amp becquerel candle celsius coulomb farad gram gramme gray henry hertz joule katal kelvin kilogram lumen lux "
    "meter metre mole newton ohm pascal radian second siemens sievert steradian tesla volt watt weber"
)
_NAMES = [prefix + root + power for root in _ROOTS.split() for prefix in _PREFIXES for power in ("", "2", "3")]

globals().update({name: _fundamental.named_unit(name) for name in _NAMES})
__all__ = [*_fundamental.__all__, *_NAMES]
