"""Decisions on `float32` values are taken in `float32`.

The engine computes in `f64`, where the `float32` nearest to 0.7 is below 0.7. So what a comparison or a rounding
makes of `float32` variables and constants is rounded after each operation, as NumPy does. All else keeps the
better precision, and its speed.
"""

from collections.abc import Sequence
from enum import IntEnum

from brianrs.language.builtins import DEFAULT_FUNCTIONS
from brianrs.language.terms import COMPARISONS, Term, apply, walk
from brianrs.language.variables import BOOLEAN, FLOAT

_DECISIONS = COMPARISONS | {"floor", "ceil", "trunc", "sign", "mod", "floordiv"}


class _Precision(IntEnum):
    """An operation has the highest precision among its operands."""

    ANY = 0  # constants and conditions
    SINGLE = 1
    DOUBLE = 2


class SinglePrecision:
    """Which terms of one block are `float32`."""

    def __init__(self) -> None:
        self._precisions: dict[Term, _Precision] = {}
        self._rounded: dict[Term, Term] = {}

    def add(self, term: Term) -> None:
        """Note a term that reads a `float32` variable."""
        self._precisions[term] = _Precision.SINGLE

    def _precision(self, root: Term) -> _Precision:
        known = self._precisions
        for term in walk([root], known):
            if term.operation == "number" or term.kind == BOOLEAN:
                known[term] = _Precision.ANY
            elif term.kind != FLOAT or not term.operands or _is_opaque_call(term):
                known[term] = _Precision.DOUBLE
            else:
                known[term] = max(known[operand] for operand in term.operands)
        return known[root]

    def is_single(self, *terms: Term) -> bool:
        """Whether an operation on these terms is one in `float32`."""
        return bool(self._precisions) and max(map(self._precision, terms)) == _Precision.SINGLE

    def operands(self, operation: str, operands: Sequence[Term]) -> Sequence[Term]:
        """The operands that an operation is to get."""
        if operation in _DECISIONS and self.is_single(*operands):
            return [self.rounded(operand) for operand in operands]
        return operands

    def rounded(self, root: Term) -> Term:
        """A term of `float32` values and constants, computed in `float32`."""
        done = self._rounded
        for term in walk([root], done):
            if term.kind == BOOLEAN or term.operation == "single":
                done[term] = term
                continue
            inner = term
            if term.operands and self._precision(term) == _Precision.SINGLE:
                operands = [done[operand] for operand in term.operands]
                if term.operation == "pow" and term.operands[1].operation == "number":
                    operands[1] = term.operands[1]  # whole powers stay products
                inner = Term(
                    term.operation, tuple(operands), term.payload, term.dim, term.kind, term.shared, term.fixed
                )
            done[term] = apply("single", inner, dim=term.dim)
        return done[root]


def _is_opaque_call(term: Term) -> bool:
    return term.operation == "call" and term.payload is not DEFAULT_FUNCTIONS["clip"]
