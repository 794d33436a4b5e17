"""Right sides with their parts cancelled as they are written, for a method that does not fit them otherwise.

Scripts switch a term off with `0*`, and Brian's algebra then drops it. Names count as unknowns here, so that the
method never depends on the value of a parameter.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import TypeAlias

from brianrs.language.definitions import SUBEXPRESSION
from brianrs.language.equations import Equations, subexpressions_of
from brianrs.language.syntax import parse_expression
from brianrs.language.terms import ZERO, Term, apply, number
from brianrs.language.variables import FLOAT

Product: TypeAlias = "tuple[tuple[str | Polynomial, int], ...]"
"""Factors with their exponents. A factor is a sum, or text that is not looked into, such as a name or a call."""
Polynomial: TypeAlias = "tuple[tuple[Product, float], ...]"
"""Products with their coefficients."""

_MOST_PRODUCTS = 64
_MOST_LEVELS = 16
_LARGEST_EXPONENT = 8


class _TooLarge(Exception):
    """Multiplying out would take long."""


def _constant(value: float) -> Polynomial:
    return (((), float(value)),) if value else ()


def _single(factor: str | Polynomial) -> Polynomial:
    return ((((factor, 1),), 1.0),)


def _times(one: Product, other: Product) -> Product:
    exponents = dict(one)
    for factor, exponent in other:
        exponents[factor] = exponents.get(factor, 0) + exponent
    return tuple(sorted(((factor, exponent) for factor, exponent in exponents.items() if exponent), key=repr))


def _multiplied_out(parts: list[tuple[Product, float]]) -> Polynomial:
    total: dict[Product, float] = {}
    for _ in range(_MOST_PRODUCTS * _MOST_LEVELS):
        if not parts:
            if len(total) > _MOST_PRODUCTS:
                break
            return tuple(sorted(((product, value) for product, value in total.items() if value), key=repr))
        product, coefficient = parts.pop()
        inner = next((factor for factor, exponent in product if exponent > 0 and not isinstance(factor, str)), None)
        if inner is None:
            total[product] = total.get(product, 0) + coefficient
        else:
            others = _times(product, ((inner, -1),))
            parts += [(_times(others, each), coefficient * value) for each, value in inner]
    raise _TooLarge


def _as_product(value: Polynomial) -> tuple[Product, float]:
    """A sum stays one factor for now, so that it can cancel against an equal denominator."""
    if len(repr(value)) > 50 * _MOST_PRODUCTS:
        raise _TooLarge
    return (value if len(value) == 1 else _single(value))[0]


def _power(base: Polynomial, exponent: int) -> Polynomial:
    product, coefficient = _as_product(base)
    return ((_times((), tuple((factor, its * exponent) for factor, its in product)), coefficient**exponent),)


def _operate(operation: str, operands: list[Polynomial]) -> Polynomial | None:
    """The result of arithmetic, or None for anything else."""
    match operation, operands:
        case "pos", [value]:
            return value
        case "neg", [value]:
            return tuple((product, -coefficient) for product, coefficient in value)
        case "add", [left, right]:
            return _multiplied_out([*left, *right])
        case "sub", [left, right]:
            return _multiplied_out([*left, *((product, -coefficient) for product, coefficient in right)])
        case "mul", [left, right]:
            if not (left and right):
                return ()
            (one, first), (other, second) = _as_product(left), _as_product(right)
            return ((_times(one, other), first * second),)
        case "div", [left, right] if right:
            return _operate("mul", [left, _power(right, -1)])
        case "pow", [_, ()]:
            return _constant(1)
        case "pow", [base, (((), exponent),)] if base and exponent.is_integer() and abs(exponent) <= _LARGEST_EXPONENT:
            return _power(base, int(exponent))
    return None


def _read(code: str, subexpressions: Mapping[str, Polynomial]) -> Polynomial:
    parsed = parse_expression(code)
    stack: list[Polynomial] = []
    for operation, argument, count, start, end in parsed.instructions:
        operands = [stack.pop() for _ in range(count)][::-1]
        if operation == "number" and math.isfinite(argument):
            value: Polynomial | None = _constant(argument)
        else:
            value = subexpressions.get(argument) if operation == "name" else _operate(operation, operands)
        stack.append(_single(parsed.code[start:end]) if value is None else value)
    return stack[0]


@lru_cache(maxsize=256)
def _right_sides(equations: Equations) -> dict[str, Polynomial]:
    """The right side of each differential equation that is small enough to be multiplied out."""
    subexpressions: dict[str, Polynomial] = {}
    right_sides = {}
    for name, expression in [*subexpressions_of(equations), *equations.diff_eq_expressions]:
        try:
            value = _multiplied_out(list(_read(expression.code, subexpressions)))
        except (_TooLarge, ArithmeticError):
            continue
        if equations[name].type != SUBEXPRESSION:
            right_sides[name] = value
        elif equations[name].var_type == FLOAT:
            subexpressions[name] = value
    return right_sides


def cancelled(equations: Equations, name: str, read: Callable[[str], Term]) -> Term | None:
    """The right side for the variable `name`, multiplied out. `read` gives the term for a part of its text."""
    texts: dict[str, Term] = {}  # a random function is called once, however often its text now appears

    def build(value: str | Polynomial) -> Term:
        if isinstance(value, str):
            return texts[value] if value in texts else texts.setdefault(value, read(value))
        total = ZERO
        for product, coefficient in value:
            term = number(coefficient)  # not by the operators of terms, which would drop a name whose value is 0
            for factor, exponent in product:
                part = build(factor) if abs(exponent) == 1 else apply("pow", build(factor), number(abs(exponent)))
                term = apply("mul" if exponent > 0 else "div", term, part)
            total = term if total is ZERO else apply("add", total, term)
        return total

    right_side = _right_sides(equations).get(name)
    return None if right_side is None else build(right_side)
