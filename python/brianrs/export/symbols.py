"""Units as text that people and other libraries read."""

from brianrs.units.dimensions import DIMENSIONLESS, SYMBOLS, Dimension
from brianrs.units.unit import get_unit


def si_symbol(dim: Dimension) -> str:
    """The SI unit in which values of this dimension are stored, such as `V`. Empty for plain numbers."""
    return "" if dim is DIMENSIONLESS else str(get_unit(dim))


def powers_of(dim: Dimension) -> list[float]:
    """The powers of m, kg, s, A, K, mol and cd."""
    return [dim.get_dimension(symbol) for symbol in SYMBOLS]
