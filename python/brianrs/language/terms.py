"""Expressions whose names are resolved and whose units are checked: the form that integrators work on.

Terms form a graph without cycles. They compare by identity, and `walk` visits them without recursion.
"""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Iterator
from typing import Any

from brianrs.language.variables import FLOAT, Kind, Variable
from brianrs.units.dimensions import DIMENSIONLESS, Dimension

COMPARISONS = frozenset({"lt", "le", "gt", "ge", "eq", "ne"})
FOREIGN = "foreign"
"""The payload of a `pos` term around a subexpression that another object defines."""


class Term:
    """One operation on other terms.

    `operation` is the engine's name for a function, or one of these, with a `payload`: `number` (a float),
    `read` (a Variable), `node` (a node of the program), `noise` (its name), `call` (a Function),
    `symbol` and `label` (a name, in terms that become text).
    The operators build terms for integrators. They leave out zeros and ones, gather constant factors, and do not
    follow units.
    """

    __slots__ = ("dim", "fixed", "kind", "operands", "operation", "payload", "shared")

    def __init__(
        self,
        operation: str,
        operands: tuple[Term, ...] = (),
        payload: Any = None,
        dim: Dimension = DIMENSIONLESS,
        kind: Kind = FLOAT,
        shared: bool = True,
        fixed: bool = True,
    ) -> None:
        self.operation = operation
        self.operands = operands
        self.payload = payload
        self.dim = dim
        self.kind = kind
        for operand in operands:
            shared = shared and operand.shared
            fixed = fixed and operand.fixed
        self.shared: bool = shared
        """The same for all elements."""
        self.fixed: bool = fixed
        """The same in every step of a run."""

    def equals(self, value: float) -> bool:
        """Whether this is that number."""
        return self.operation == "number" and self.payload == value

    def __add__(self, other: Term) -> Term:
        if self.equals(0) or other.equals(0):
            return other if self.equals(0) else self
        (left, factor), (right, other_factor) = split_factor(self), split_factor(other)
        if factor != 1 and abs(factor) == abs(other_factor) and ONE not in (left, right):
            return apply("add" if factor == other_factor else "sub", left, right) * number(factor)
        if other_factor == -1:
            return apply("sub", self, right)
        return apply("sub", other, left) if factor == -1 else apply("add", self, other)

    def __sub__(self, other: Term) -> Term:
        return self + -other

    def __neg__(self) -> Term:
        return self * number(-1)

    def __mul__(self, other: Term) -> Term:
        (left, factor), (right, other_factor) = split_factor(self), split_factor(other)
        if self.equals(0) or other.equals(0):
            return ZERO
        if ONE in (left, right):
            core, factor = right if left is ONE else left, factor * other_factor
        elif 1 in (abs(factor), abs(other_factor)) and -1 not in (factor, other_factor):
            return apply("mul", self, other)  # moving the factor would save nothing, and the part may be shared
        else:
            core, factor = apply("mul", left, right), factor * other_factor
        if factor == 1:
            return core
        return apply("neg", core) if factor == -1 else apply("mul", core, number(factor))

    def __truediv__(self, other: Term) -> Term:
        if other.operation == "number" and 1e-300 < abs(other.payload) < 1e300:
            return self * number(1 / other.payload)
        return self if self.equals(0) and not other.equals(0) else apply("div", self, other)


def split_factor(term: Term) -> tuple[Term, float]:
    """A term as another one times a number."""
    factor = 1.0
    while True:
        numbers = [operand.payload if operand.operation == "number" else None for operand in term.operands]
        match term.operation, numbers:
            case "number", _:
                return ONE, factor * term.payload
            case "neg", _:
                term, factor = term.operands[0], -factor
            case ("mul", [_, float() as value]):
                term, factor = term.operands[0], factor * value
            case ("mul", [float() as value, _]):
                term, factor = term.operands[1], factor * value
            case ("div", [_, float() as value]) if 1e-300 < abs(value) < 1e300:
                term, factor = term.operands[0], factor / value
            case _:
                return term, factor


def number(value: float, dim: Dimension = DIMENSIONLESS, kind: Kind = FLOAT) -> Term:
    """A constant."""
    return Term("number", (), float(value), dim, kind)


ZERO = number(0)
ONE = number(1)

_FOLDED = {
    "add": float.__add__,
    "sub": float.__sub__,
    "mul": float.__mul__,
    "div": float.__truediv__,
    "floordiv": float.__floordiv__,
    "mod": float.__mod__,
    "neg": float.__neg__,
    "pow": math.pow,
    "sqrt": math.sqrt,
}


def apply(operation: str, *operands: Term, dim: Dimension = DIMENSIONLESS, kind: Kind = FLOAT) -> Term:
    """One of the engine's functions. Arithmetic on numbers is done now, since units depend on exponents."""
    if operation in _FOLDED and all(operand.operation == "number" for operand in operands):
        try:
            return number(_FOLDED[operation](*(operand.payload for operand in operands)), dim, kind)  # type: ignore[operator]
        except (ArithmeticError, ValueError):
            pass  # the engine gives infinity or NaN
    return Term(operation, operands, None, dim, kind)


def walk(roots: Iterable[Term], known: Container[Term] = ()) -> Iterator[Term]:
    """Each term once, after its operands. Terms in `known` are passed over, with all that lies below them."""
    seen: set[Term] = set()
    pending = [(root, False) for root in reversed(list(roots))]
    while pending:
        term, ready = pending.pop()
        if ready:
            yield term
        elif term not in seen and term not in known:
            seen.add(term)
            pending.append((term, True))
            pending.extend((operand, False) for operand in reversed(term.operands))


def variables_read(*terms: Term) -> list[Variable]:
    """The variables behind some terms, also those inside subexpressions. Numbers such as `N` are not among them."""
    return [term.payload for term in walk(terms) if term.operation == "read"]


def substitute(roots: Iterable[Term], replacements: dict[Term, Term]) -> list[Term]:
    """The terms with some of their parts replaced. Each call of a function that is not pure becomes a new one."""
    roots = list(roots)
    new = dict(replacements)
    for term in walk(roots, replacements):
        operands = tuple(new[operand] for operand in term.operands)
        if operands == term.operands and (term.operation != "call" or term.payload._is_pure):
            new[term] = term
        else:
            new[term] = Term(term.operation, operands, term.payload, term.dim, term.kind, term.shared, term.fixed)
    return [new[root] for root in roots]
