"""Formulas computed with NumPy: those that call Python, and those that are needed only once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from brianrs.brian1.formulas import NUMPY_OPERATIONS, Formula
from brianrs.brian1.fundamentalunits import quantity
from brianrs.units.dimensions import DIMENSIONLESS

_ARITHMETIC = ("add", "sub", "mul", "div", "pow")


def compute(formula: Formula, leaf: Callable[[Formula], Any], plain_time: bool = False) -> Any:
    """The value of a formula. `leaf` gives those of its variables, its time and its random draws."""
    known: dict[Formula, Any] = {}

    def value(part: Formula) -> Any:
        if part not in known:
            known[part] = find(part)
        return known[part]

    def argument(part: Formula) -> Any:
        found = value(part)
        has_unit = part.dim is not None and part.dim is not DIMENSIONLESS and np.ndim(found) == 0
        has_unit = has_unit and not (plain_time and part.uses("time"))
        return quantity(found, part.dim) if has_unit else found  # type: ignore[arg-type]

    def find(part: Formula) -> Any:
        match part.operation:
            case "constant" | "object":
                return part.value
            case "outside":
                return part.value.get()
            case "variable" | "time" | "draw":
                return np.asarray(leaf(part), np.int64 if part.integer else np.float64)[()]
            case "noise":
                return 0.0
            case "table":
                return part.value(value(part.operands[0]))
            case "gathered":
                return part.value(*map(argument, part.operands))
            case "python":
                function, keywords = part.value
                arguments = list(map(argument, part.operands))
                split = len(arguments) - len(keywords)
                return function(*arguments[:split], **dict(zip(keywords, arguments[split:], strict=True)))
        operands = [np.asarray(value(operand)) for operand in part.operands]
        if part.operation in _ARITHMETIC:
            operands = [operand.astype(np.float64, copy=False) for operand in operands]
        result = np.asarray(NUMPY_OPERATIONS[part.operation](*operands))
        return (result.astype(np.int64) if part.integer and result.dtype.kind == "f" else result)[()]

    return value(formula)
