"""What each of NumPy's universal functions does to dimensions."""

from typing import Any

import numpy as np

from brianrs.units import dimensions
from brianrs.units.dimensions import DIMENSIONLESS, Dimension, DimensionMismatchError, common_dimension

Operand = tuple[Any, Dimension]

_COMPARISONS = ("less", "less_equal", "greater", "greater_equal", "equal", "not_equal")
_MATCHING = {
    **dict.fromkeys(("maximum", "minimum", "fmax", "fmin", "nextafter"), "compare"),
    **dict.fromkeys(("remainder", "fmod"), "take the remainder of"),
    **{"add": "add", "subtract": "subtract", "hypot": "add", "clip": "clip"},
}
_CANCELLING = {**dict.fromkeys(_COMPARISONS, "compare"), "floor_divide": "floor-divide", "arctan2": "take the angle of"}
_KEEPING = frozenset("absolute fabs negative positive conjugate rint floor ceil trunc spacing copysign".split())
_IGNORING = frozenset("sign signbit isfinite isinf isnan logical_and logical_or logical_xor logical_not".split())
_PRODUCTS = frozenset("multiply matmul vecdot matvec vecmat".split())
_POWERS = {"sqrt": 0.5, "cbrt": 1 / 3, "square": 2, "reciprocal": -1}
_BITWISE = frozenset("bitwise_and bitwise_or bitwise_xor invert left_shift right_shift".split())


def _require_plain(what: str, dim: Dimension) -> None:
    if dim is not DIMENSIONLESS and dimensions.unit_checking:
        raise DimensionMismatchError(f"{what} must have no unit: divide it by one", dim)


def of_call(name: str, operands: list[Operand]) -> Dimension:
    """The dimension of `numpy.<name>(*operands)`."""
    first = operands[0][1]
    if name in _PRODUCTS:
        return first * operands[1][1]
    if name == "divide":
        return first / operands[1][1]
    if name == "floor_divide" and operands[1][1] is DIMENSIONLESS:
        return first
    if name in _MATCHING:
        return common_dimension(_MATCHING[name], operands)
    if name in _CANCELLING:
        common_dimension(_CANCELLING[name], operands)
        return DIMENSIONLESS
    if name in _KEEPING:
        return first
    if name in _IGNORING:
        return DIMENSIONLESS
    if name in _POWERS:
        return first ** _POWERS[name]
    if name in ("power", "float_power"):
        _require_plain("An exponent", operands[1][1])
        return first ** operands[1][0]
    if name in _BITWISE:
        raise TypeError(f"{name} is for integers, not for quantities")
    for _, dim in operands:
        _require_plain(f"The argument of {name}", dim)
    return DIMENSIONLESS


def of_reduction(name: str, method: str, operand: Operand, options: dict[str, Any]) -> Dimension:
    """The dimension of `numpy.<name>.<method>(operand)`, for `reduce`, `accumulate` and `reduceat`."""
    values, dim = operand
    if dim is DIMENSIONLESS or name in _MATCHING:
        return dim
    if name in _IGNORING:
        return DIMENSIONLESS
    if name == "multiply" and method == "reduce":
        counted = np.broadcast_to(options.get("where", True), np.shape(values))
        return dim ** np.sum(counted, axis=options.get("axis", 0))
    raise TypeError(f"{name}.{method} does not work on quantities: its results would differ in unit")
