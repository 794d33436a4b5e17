"""Derivatives of terms, as terms."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from brianrs.language.builtins import DEFAULT_FUNCTIONS, Primitive
from brianrs.language.symbols import NamedFunction
from brianrs.language.terms import ONE, ZERO, Term, apply, number, walk

_STEPWISE = frozenset("sign floor ceil trunc floordiv timestep lt le gt ge eq ne and or not".split())
_SERIES_BELOW = 0.05
"""Nearer to 0 the closed form of exprel's slope loses digits. Eight terms of its series lose none."""


class NotDifferentiable(TypeError):
    """A term depends on the variable by way of a function whose derivative is unknown."""


def _exprel_slope(x: Term, value: Term) -> Term:
    series = ZERO
    for power in reversed(range(8)):
        series = series * x + number((power + 1) / math.factorial(power + 2))
    is_small = apply("lt", apply("abs", x), number(_SERIES_BELOW))
    return apply("select", is_small, series, (apply("exp", x) - value) / x)


# From the argument and the value of a function to its slope.
_SLOPES: dict[str, Callable[[Term, Term], Term]] = {
    "pos": lambda x, value: ONE,
    "flush": lambda x, value: ONE,
    "label": lambda x, value: ONE,
    "neg": lambda x, value: -ONE,
    "abs": lambda x, value: apply("sign", x),
    "sqrt": lambda x, value: number(0.5) / value,
    "exp": lambda x, value: value,
    "expm1": lambda x, value: apply("exp", x),
    "exprel": _exprel_slope,
    "log": lambda x, value: ONE / x,
    "log10": lambda x, value: number(1 / math.log(10)) / x,
    "log1p": lambda x, value: ONE / (ONE + x),
    "sin": lambda x, value: apply("cos", x),
    "cos": lambda x, value: -apply("sin", x),
    "tan": lambda x, value: ONE + value * value,
    "sinh": lambda x, value: apply("cosh", x),
    "cosh": lambda x, value: apply("sinh", x),
    "tanh": lambda x, value: ONE - value * value,
    "arcsin": lambda x, value: ONE / apply("sqrt", ONE - x * x),
    "arccos": lambda x, value: -ONE / apply("sqrt", ONE - x * x),
    "arctan": lambda x, value: ONE / (ONE + x * x),
}


def differentiate(terms: Sequence[Term], by: Term) -> list[Term]:
    """The derivative of each term by one of its parts, usually a variable. The results do not follow units.

    Steps, such as comparisons and `floor`, count as flat. The derivatives share their parts with the terms, so they
    are at most a constant factor larger. Raises `NotDifferentiable` for a user's function of `by`.
    """
    slopes: dict[Term, Term] = {by: ONE}
    for term in walk(terms, {by}):
        inner = [slopes[operand] for operand in term.operands]
        slopes[term] = ZERO if all(slope.equals(0) for slope in inner) else _chained(term, inner)
    return [slopes[term] for term in terms]


def _operation_of(term: Term) -> str:
    """What a term computes. A call may be of a built-in function."""
    if term.operation != "call":
        return term.operation
    function = term.payload
    name = function.name if isinstance(function, NamedFunction) else getattr(function.pyfunc, "__name__", None)
    if isinstance(function, NamedFunction):
        function = DEFAULT_FUNCTIONS.get(function.name)
    if isinstance(function, Primitive):
        return function.operation
    if function is DEFAULT_FUNCTIONS["clip"]:
        return "clip"
    raise NotDifferentiable(f"the derivative of '{name or type(function).__name__}' is not known")


def _chained(term: Term, slopes: list[Term]) -> Term:
    """The chain rule, from the derivatives of the operands."""
    operation = _operation_of(term)
    if operation in _STEPWISE:
        return ZERO
    match operation, term.operands, slopes:
        case _, (x,), (dx,) if operation in _SLOPES:
            return _SLOPES[operation](x, term) * dx
        case "add", _, (da, db):
            return da + db
        case "sub", _, (da, db):
            return da - db
        case "mul", (a, b), (da, db):
            return da * b + a * db
        case "div", (_, b), (da, db):
            return (da - term * db) / b
        case "mod", (a, b), (da, db):
            return da - apply("floordiv", a, b) * db
        case "pow", (a, b), (da, db):
            return b * apply("pow", a, apply("sub", b, ONE)) * da + term * apply("log", a) * db
        case "min" | "max", (a, _), (da, db):
            return apply("select", apply("eq", term, a), da, db)
        case "clip", (x, _, high), (dx, dlow, dhigh):
            at_a_bound = apply("select", apply("eq", term, high), dhigh, dlow)
            return apply("select", apply("eq", term, x), dx, at_a_bound)
        case "select", (condition, _, _), (_, da, db):
            return apply("select", condition, da, db)
    raise NotDifferentiable(f"the derivative of '{operation}' with {len(slopes)} arguments is not known")
