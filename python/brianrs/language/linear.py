"""Terms as linear functions of some unknowns."""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from typing import NamedTuple

from brianrs.language.terms import ONE, ZERO, Term, walk


class Linear(NamedTuple):
    """`rest` plus the sum of each unknown times its factor."""

    factors: dict[Term, Term]
    rest: Term

    def each(self, change: Callable[[Term], Term]) -> Linear:
        """The form with a linear map applied to all its parts."""
        return Linear({unknown: change(factor) for unknown, factor in self.factors.items()}, change(self.rest))


def decompose(terms: Sequence[Term], unknowns: Container[Term], lenient: bool = False) -> list[Linear | None]:
    """Each term as a linear form, or None where it is not linear.

    If `lenient`, factors and rest may hold unknowns inside functions and denominators, as in `m(v) * (E - v)`.
    """
    forms: dict[Term, Linear | None] = {}
    for term in walk(terms):
        operands = [forms[operand] for operand in term.operands]
        if term in unknowns:
            forms[term] = Linear({term: ONE}, ZERO)
        elif all(form is not None and not form.factors for form in operands):
            forms[term] = Linear({}, term)
        else:
            forms[term] = _combine(term, operands, unknowns, lenient)
    return [forms[term] for term in terms]


def _combine(term: Term, operands: list[Linear | None], unknowns: Container[Term], lenient: bool) -> Linear | None:
    """The form of an operation that has unknowns below it."""
    opaque = Linear({}, term) if lenient else None
    if term.operation == "pow":
        base, exponent = term.operands
        if exponent.equals(1):
            return operands[0]
        is_product = exponent.operation == "number" and exponent.payload > 1 and exponent.payload.is_integer()
        return None if is_product or base in unknowns else opaque
    if term.operation not in ("add", "sub", "mul", "div", "neg", "pos"):
        return opaque
    left, right = operands[0], operands[-1]
    if left is None:
        return None
    if term.operation == "div":
        below = term.operands[1]
        is_free = right is not None and not right.factors
        return left.each(lambda part: part / below) if is_free or (lenient and below not in unknowns) else None
    if right is None:
        return None
    if term.operation == "mul":
        if left.factors and right.factors:
            return None
        form, scale = (left, right.rest) if left.factors else (right, left.rest)
        return form.each(lambda part: part * scale)
    if term.operation in ("neg", "pos"):
        return left.each(Term.__neg__) if term.operation == "neg" else left
    join = Term.__add__ if term.operation == "add" else Term.__sub__
    factors = dict(left.factors)
    for unknown, factor in right.factors.items():
        factors[unknown] = join(factors.get(unknown, ZERO), factor)
    return Linear(factors, join(left.rest, right.rest))
