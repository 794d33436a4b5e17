"""Integers are exact or raise. The engine computes in `f64`, so those that could reach 2**53 get a check."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from brianrs.language.terms import COMPARISONS, Term, apply
from brianrs.language.variables import BOOLEAN, EXACT_LIMIT, FLOAT

_LARGEST_INDEX = 2.0**31


class _Range(NamedTuple):
    largest: float  # in magnitude
    may_be_rounded: bool = False


class IntegerRanges:
    """How large the integers of one block can be.

    A product needs no check by itself: if it is rounded it stays large, and as a float it is as good as any. The
    check comes where the lost digits would matter, and variables refuse such a value themselves.
    """

    def __init__(self) -> None:
        self._known: dict[Term, _Range] = {}

    def _range(self, term: Term) -> _Range | None:
        """None for a term that is no integer."""
        if term.kind == BOOLEAN:
            return _Range(1)
        if term in self._known or term.kind == FLOAT:
            return self._known.get(term)
        match term.operation:
            case "number":
                return _Range(abs(term.payload), abs(term.payload) >= EXACT_LIMIT)
            case "read":
                return _Range(min(np.iinfo(term.payload.dtype).max + 1, EXACT_LIMIT))
            case "node":
                return _Range(_LARGEST_INDEX)
            case "exact":
                return _Range(EXACT_LIMIT)
            case "pos":
                return self._range(term.operands[0])
        return _Range(math.inf)

    def checked(self, operation: str, operands: Sequence[Term]) -> Sequence[Term]:
        """The operands of an operator, with a check around those whose last digits it needs."""
        if operation not in COMPARISONS and operation not in ("add", "sub", "mod", "floordiv"):
            return operands
        left, right = ranges = [self._range(operand) for operand in operands]
        if left is None or right is None:
            return operands
        if operation in COMPARISONS and min(left.largest, right.largest) < EXACT_LIMIT:
            return operands
        doubtful = [each is not None and each.may_be_rounded for each in ranges]
        if operation in ("mod", "floordiv"):
            doubtful[1] = False  # a divisor above the dividend leaves it as it is
        return [self._with_check(term) if doubt else term for term, doubt in zip(operands, doubtful, strict=True)]

    def _with_check(self, term: Term) -> Term:
        checked = apply("exact", term, dim=term.dim, kind=term.kind)
        self._known[checked] = _Range(EXACT_LIMIT)
        return checked

    def note(self, result: Term, operation: str, operands: Sequence[Term]) -> None:
        """Work out the range of a result. It is taken from the operands, since constants are folded."""
        ranges = [found for operand in operands if (found := self._range(operand)) is not None]
        if len(ranges) < len(operands):
            return
        first, last = ranges[0].largest, ranges[-1].largest
        match operation:
            case "add" | "sub":
                largest = first + last
            case "mul":
                largest = first * last if first and last else 0
            case "pow" if operands[1].operation != "number" or operands[1].payload >= 0:
                largest = 1 if first <= 1 or not last else 2 ** min(last * math.log2(first), 64)
            case "mod":
                largest = last
            case "floordiv" if operands[1].operation == "number" and last >= 1 and first <= EXACT_LIMIT:
                largest = min(first / last + 1, first)
            case "pos" | "neg" | "abs" | "clip" | "floordiv":
                largest = first if operation == "floordiv" else max(each.largest for each in ranges)
                self._known[result] = _Range(largest, any(each.may_be_rounded for each in ranges))
                return
            case _:
                return
        if result.operation == "number":
            largest = abs(result.payload)
        self._known[result] = _Range(largest, largest >= EXACT_LIMIT)
