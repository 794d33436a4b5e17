"""The model language: parsing, names, types and units.

Text becomes `Parsed` instructions (`syntax`), then checked `Term`s (`resolve`), then nodes of the engine (`block`).
"""

from brianrs.language.builtins import DEFAULT_CONSTANTS, DEFAULT_FUNCTIONS
from brianrs.language.code import Expression, Statements
from brianrs.language.equations import Equations
from brianrs.language.errors import EquationError
from brianrs.language.functions import Function, declare_types, implementation

__all__ = [
    "DEFAULT_CONSTANTS",
    "DEFAULT_FUNCTIONS",
    "EquationError",
    "Equations",
    "Expression",
    "Function",
    "Statements",
    "declare_types",
    "implementation",
]
