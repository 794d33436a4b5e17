"""Physical constants. The values are CODATA's of 2014, which Brian uses, so that results agree with it."""

import math

from brianrs.units.unit import named_unit as _unit

__all__ = [
    "avogadro_constant",
    "boltzmann_constant",
    "electric_constant",
    "electron_mass",
    "elementary_charge",
    "faraday_constant",
    "gas_constant",
    "magnetic_constant",
    "molar_mass_constant",
    "zero_celsius",
]

avogadro_constant = 6.022140857e23 / _unit("mole")
boltzmann_constant = 1.38064852e-23 * _unit("joule") / _unit("kelvin")
electric_constant = 8.854187817e-12 * _unit("farad") / _unit("metre")
electron_mass = 9.10938356e-31 * _unit("kilogram")
elementary_charge = 1.6021766208e-19 * _unit("coulomb")
faraday_constant = 96485.33289 * _unit("coulomb") / _unit("mole")
gas_constant = 8.3144598 * _unit("joule") / _unit("mole") / _unit("kelvin")
magnetic_constant = 4 * math.pi * 1e-7 * _unit("newton") / _unit("amp2")
molar_mass_constant = 1 * _unit("gram") / _unit("mole")
zero_celsius = 273.15 * _unit("kelvin")
