"""Physical units: quantities, the names of units, and NumPy's functions for them."""

from typing import TYPE_CHECKING

from brianrs.units.checking import check_units
from brianrs.units.dimensions import (
    DimensionMismatchError,
    get_dimensions,
    get_or_create_dimension,
    have_same_dimensions,
    is_dimensionless,
    is_scalar_type,
)
from brianrs.units.names import EXPORTED as _EXPORTED
from brianrs.units.quantity import Quantity
from brianrs.units.safe_functions import (
    arange,
    arccos,
    arccosh,
    arcsin,
    arcsinh,
    arctan,
    arctanh,
    concat,
    concatenate,
    cos,
    cosh,
    diagonal,
    dot,
    exp,
    expm1,
    exprel,
    linspace,
    log,
    log1p,
    log10,
    ones_like,
    ptp,
    ravel,
    sin,
    sinh,
    tan,
    tanh,
    trace,
    where,
    zeros_like,
)
from brianrs.units.unit import Unit, get_unit, in_best_unit, in_unit, register_new_unit
from brianrs.units.unit import named_unit as _named_unit

__all__ = [
    "DimensionMismatchError",
    "Quantity",
    "Unit",
    "arange",
    "arccos",
    "arccosh",
    "arcsin",
    "arcsinh",
    "arctan",
    "arctanh",
    "check_units",
    "concat",
    "concatenate",
    "cos",
    "cosh",
    "diagonal",
    "dot",
    "exp",
    "expm1",
    "exprel",
    "get_dimensions",
    "get_or_create_dimension",
    "get_unit",
    "have_same_dimensions",
    "in_best_unit",
    "in_unit",
    "is_dimensionless",
    "is_scalar_type",
    "linspace",
    "log",
    "log1p",
    "log10",
    "ones_like",
    "ptp",
    "ravel",
    "register_new_unit",
    "sin",
    "sinh",
    "tan",
    "tanh",
    "trace",
    "where",
    "zeros_like",
]
__all__ += _EXPORTED

globals().update({name: _named_unit(name) for name in _EXPORTED})

if TYPE_CHECKING:

    def __getattr__(name: str) -> Unit: ...
