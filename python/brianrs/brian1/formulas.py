"""Formulas: the expressions of a model as trees, with their units. What is constant is computed at once."""

import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from brianrs.brian1 import unitsafefunctions
from brianrs.brian1.fundamentalunits import TIME, Checks, get_dimensions
from brianrs.units.dimensions import DIMENSIONLESS, Dimension, DimensionMismatchError


@dataclass(frozen=True, eq=False)
class Formula:
    """An operation and its operands.

    The operation is one of the engine's, or else `value` is: for `constant` a number, for `object` anything else,
    for `variable` and `noise` a name, for `outside` a `ScriptValue`, for `draw` a distribution, for `table` a timed
    array, and for `python` a function and the keywords of its last operands.
    """

    operation: str
    operands: tuple["Formula", ...] = ()
    value: Any = None
    dim: Dimension | None = DIMENSIONLESS
    """None where it cannot be told, as for the result of a Python function."""
    integer: bool = False

    def parts(self) -> Iterator["Formula"]:
        """Itself and all below it, each once."""
        seen, waiting = {self}, [self]
        for part in waiting:
            yield part
            waiting += [operand for operand in dict.fromkeys(part.operands) if operand not in seen]
            seen.update(part.operands)

    def uses(self, *operations: str) -> bool:
        return any(part.operation in operations for part in self.parts())

    @property
    def is_python(self) -> bool:
        """Whether Python has to compute this part in each step: it is a call, or reads what the run changes."""
        return self.operation == "python" or (self.operation == "outside" and self.value.is_simulated())

    @property
    def needs_python(self) -> bool:
        return any(part.is_python for part in self.parts())

    def rewritten(self, change: Callable[["Formula"], "Formula | None"]) -> "Formula":
        """With each part replaced for which `change` gives another."""
        done: dict[Formula, Formula] = {}

        def visit(part: Formula) -> Formula:
            if part not in done:
                new = change(part)
                if new is None:
                    operands = tuple(map(visit, part.operands))
                    if operands == part.operands:
                        new = part
                    elif part.operation in NUMPY_OPERATIONS:
                        new = apply(part.operation, *operands)
                    else:
                        new = replace(part, operands=operands)
                done[part] = new
            return done[part]

        return visit(self)


LinearParts: TypeAlias = tuple[Formula | None, Formula | None]
"""`a` and `b` of `a + b*x`. None stands for zero."""
NOW = Formula("time", dim=TIME)
NOISE = Formula("noise", value="xi", dim=TIME**-0.5)

NUMPY_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in "floor ceil trunc sign sqrt exp expm1 log log10 log1p abs".split()},
    **{name: getattr(np, name) for name in "sin cos tan sinh cosh tanh arcsin arccos arctan".split()},
    **{name: getattr(operator, name) for name in "add sub mul pow floordiv mod neg lt le gt ge eq ne".split()},
    "exprel": lambda x: np.where(x == 0, 1, np.expm1(x) / x),
    **{"div": operator.truediv, "min": np.minimum, "max": np.maximum},
    **{"and": np.logical_and, "or": np.logical_or, "not": np.logical_not, "select": np.where},
}
CONDITIONS = frozenset("lt le gt ge eq ne and or not".split())
_KEEP_INTEGERS = frozenset("add sub mul floordiv mod neg abs sign min max".split())


def constant(value: object) -> Formula:
    """The formula of a Python value."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, int | float | np.integer | np.floating | np.bool_):
        integer = not isinstance(value, float | np.floating)
        return Formula("constant", (), int(value) if integer else float(value), get_dimensions(value), integer)
    return Formula("object", (), value, None)


def variable(name: str, dim: Dimension | None = None, integer: bool = False) -> Formula:
    return Formula("variable", (), name, dim, integer)


def apply(operation: str, *operands: Formula, check: bool = False) -> Formula:
    """An operation of the engine, computed now if it can be. With `check`, units that do not fit raise."""
    integers = all(operand.integer for operand in operands)
    if operation == "div" and integers:
        operation = "floordiv"
    dim = _dimension(operation, operands, check and Checks.enabled)
    integer = operation in CONDITIONS or (integers and operation in _KEEP_INTEGERS)
    integer |= operation == "select" and operands[1].integer and operands[2].integer
    integer |= operation == "pow" and integers and operands[1].operation == "constant" and operands[1].value >= 0
    if all(operand.operation == "constant" for operand in operands):
        with np.errstate(all="ignore"):
            value = float(NUMPY_OPERATIONS[operation](*(np.float64(operand.value) for operand in operands)))
        return Formula("constant", (), int(value) if integer and math.isfinite(value) else value, dim, integer)
    return Formula(operation, operands, None, dim, integer)


def _dimension(operation: str, operands: tuple[Formula, ...], check: bool) -> Dimension | None:
    first, last = operands[0].dim, operands[-1].dim
    if operation in ("mul", "div"):
        return None if first is None or last is None else first * last if operation == "mul" else first / last
    if operation in ("pow", "sqrt"):
        exponent = constant(0.5) if operation == "sqrt" else operands[1]
        if check and exponent.dim not in (None, DIMENSIONLESS):
            raise DimensionMismatchError("An exponent has a unit", exponent.dim)
        if first is None or first is DIMENSIONLESS:
            return first
        return first**exponent.value if exponent.operation == "constant" else None
    if operation in ("add", "sub", "mod", "lt", "le", "gt", "ge", "eq", "ne"):
        dims = list(dict.fromkeys(each.dim for each in operands if each.dim is not None and not fits_any_unit(each)))
        if check and len(dims) > 1:
            raise DimensionMismatchError("Values of different units are added or compared", *dims)
        return DIMENSIONLESS if operation in CONDITIONS else dims[0] if dims else first and last
    if operation in ("neg", "abs"):
        return first
    if operation in CONDITIONS or operation == "sign":
        return DIMENSIONLESS
    if operation in unitsafefunctions.__all__:
        if check and first not in (None, DIMENSIONLESS):
            raise DimensionMismatchError(f"The argument of {operation} has a unit", first)
        return DIMENSIONLESS
    return None  # NumPy drops the unit, and models put it back in many ways


def fits_any_unit(formula: Formula) -> bool:
    return formula.operation == "constant" and formula.dim is DIMENSIONLESS and abs(formula.value) in (0, math.inf)
