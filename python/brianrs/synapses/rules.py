"""The arguments of `connect`, checked and brought into one form."""

import ast
import numbers
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from brianrs import _core
from brianrs.groups.access import as_text
from brianrs.groups.group import Group
from brianrs.language.errors import Where
from brianrs.language.syntax import parse_expression, read_tree
from brianrs.network.base import Slip
from brianrs.units.dimensions import DIMENSIONLESS, DimensionMismatchError

_FORMS = (
    "Write 'i + 1', 'i + 1 if i > 0', 'k for k in range(i, i + 5)' or 'k for k in sample(N_post, p=0.1) if k != i'."
)


@dataclass(frozen=True)
class Rule:
    """For each neuron of one group, run through a range or a sample of it, and make synapses to the other group.

    The neurons of the first group are the *rows*; what a row is connected to are its *partners*.
    """

    rows_are_targets: bool = False
    variable: str | None = None
    """What the rule calls the values of the range."""
    partner: str | None = None
    """The partner's index, if it is not just the value of the range."""
    bounds: dict[str, str] = field(default_factory=dict)
    """Some of `low`, `high` and `step`. Without `high`, the range is the whole other group."""
    is_sample: bool = False
    probability: str | float | None = None
    size: str | None = None
    condition: str | None = None


def text_or_value(argument: object) -> Any:
    """The code of an `Expression` or of `Statements`; anything else as it is."""
    return argument if isinstance(argument, Group) or (code := as_text(argument)) is None else code


def checked_probability(p: object, owner: str, slip: Slip) -> str | float:
    p = text_or_value(p)
    if isinstance(p, str):
        return p
    if getattr(p, "dim", DIMENSIONLESS) is not DIMENSIONLESS:
        raise DimensionMismatchError(f"p of {owner} must be dimensionless, but is {p!r}.")
    if not isinstance(p[()] if isinstance(p, np.ndarray) else p, numbers.Real | np.bool_):
        raise TypeError(f"p of {owner} must be one number or an expression, not {type(p).__name__}.")
    if np.isnan(float(p)):
        slip(ValueError(f"p of {owner} is NaN."), "It counts as 0.")
        return 0.0
    return min(max(float(p), 0.0), 1.0)


def checked_multiplicity(n: object, owner: str) -> str | int:
    n = text_or_value(n)
    if isinstance(n, str):
        return n
    if not isinstance(n, numbers.Integral):
        raise TypeError(f"n of {owner} must be one whole number or an expression, not {type(n).__name__}.")
    if not 0 <= int(n) <= _core.MAX_ELEMENTS:
        raise ValueError(f"n of {owner} must lie between 0 and {_core.MAX_ELEMENTS:,}.")
    return int(n)


def condition_rule(condition: object, p: str | float, owner: str) -> Rule:
    """The rule of `connect(condition, p=p)`."""
    if condition is None or isinstance(condition, bool | np.bool_):
        return Rule(probability=p if condition is None or condition else 0.0)
    if not isinstance(condition, str):
        raise TypeError(
            f"The condition of {owner} must be a string, True or False, not {type(condition).__name__}. "
            "To connect by indices, write connect(i=..., j=...)."
        )
    try:
        parse_expression(condition, owner)
    except SyntaxError:
        if _tree_or_none(f"({condition}\n)", ast.GeneratorExp):
            message = "This is a generator, not a condition. Give it as j=... or i=...."
            raise Where(owner, condition).error(ValueError, message) from None
        raise
    return Rule(probability=p, condition=condition)


def generator_rule(text: str, rows_are_targets: bool, owner: str) -> Rule:
    """The rule of `connect(j=text)`, or with `rows_are_targets` of `connect(i=text)`."""
    where = Where(owner, f"{'i' if rows_are_targets else 'j'} = {text}")
    if isinstance(tree := _tree_or_none(f"({text}\n)", ast.GeneratorExp), ast.GeneratorExp):
        return _read_generator(tree, rows_are_targets, where)
    if isinstance(tree := _tree_or_none(f"{text}\n else 0", ast.IfExp), ast.IfExp):
        return Rule(rows_are_targets, None, _code(tree.body, where), {"high": "1"}, condition=_code(tree.test, where))
    try:
        parse_expression(text, owner)
    except SyntaxError as error:
        raise SyntaxError(f"{error}\n{_FORMS}") from None
    return Rule(rows_are_targets, None, text, {"high": "1"})


def _tree_or_none(text: str, kind: type) -> ast.expr | None:
    try:
        tree = read_tree(text)
    except SyntaxError:
        return None
    return tree if isinstance(tree, kind) else None


def _code(tree: ast.expr, where: Where) -> str:
    try:
        return parse_expression(tree, where.owner, where.line).code
    except RecursionError:
        raise where.error(SyntaxError, "The expression is nested too deeply. Split it into subexpressions.") from None


def _read_generator(tree: ast.GeneratorExp, rows_are_targets: bool, where: Where) -> Rule:
    match tree.generators:
        case [
            ast.comprehension(
                target=ast.Name(id=variable),
                iter=ast.Call(func=ast.Name(id="range" | "sample" as function), args=bounds, keywords=keywords),
                ifs=[] | [_] as conditions,
                is_async=0,
            )
        ]:
            pass
        case _:
            raise where.error(
                SyntaxError, f"A generator has one 'for' over range or sample, and at most one 'if'. {_FORMS}"
            )
    if variable in ("i", "j"):
        raise where.error(
            SyntaxError, f"'{variable}' is the index of a neuron. Give the variable another name, such as 'k'."
        )
    if not 1 <= len(bounds) <= 3:
        raise where.error(SyntaxError, f"{function} takes (high), (low, high) or (low, high, step).")
    options = {keyword.arg: _code(keyword.value, where) for keyword in keywords}
    if function == "range" and keywords:
        raise where.error(SyntaxError, "range takes no keywords. For a random choice, use sample.")
    if function == "sample" and [keyword.arg for keyword in keywords] not in (["p"], ["size"]):
        raise where.error(SyntaxError, "sample needs either p=... or size=....")
    names = ["high"] if len(bounds) == 1 else ["low", "high", "step"]
    partner = _code(tree.elt, where)
    return Rule(
        rows_are_targets,
        variable,
        None if partner == variable else partner,
        {name: _code(bound, where) for name, bound in zip(names, bounds, strict=False)},
        is_sample=function == "sample",
        probability=options.get("p"),
        size=options.get("size"),
        condition=_code(conditions[0], where) if conditions else None,
    )
