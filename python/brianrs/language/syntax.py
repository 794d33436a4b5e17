"""Expressions and statements, parsed with `ast` and a whitelist. Nothing is ever evaluated by Python.

An expression is kept in postfix order, so that no later stage needs recursion to read a long one.
"""

from __future__ import annotations

import ast
import re
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

from brianrs.language.errors import Where, shorten
from brianrs.language.text import clean_lines

MAX_EXPRESSION_LENGTH = 100_000
MAX_BRACKETS = 100
"""The deepest nesting of parentheses."""
MAX_DEPTH = 1000
"""The longest chain of operations in which each takes the result of the last, such as the terms of a sum."""
MAX_SUBEXPRESSION_DEPTH = 100
"""The longest chain of subexpressions in which each uses the next."""
TOO_MANY_SUBEXPRESSIONS = f"Subexpressions are nested more than {MAX_SUBEXPRESSION_DEPTH} deep."

_OPERATORS: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.Div: "div",
    ast.FloorDiv: "floordiv",
    ast.Mod: "mod",
    ast.Pow: "pow",
    ast.Lt: "lt",
    ast.LtE: "le",
    ast.Gt: "gt",
    ast.GtE: "ge",
    ast.Eq: "eq",
    ast.NotEq: "ne",
    ast.And: "and",
    ast.Or: "or",
    ast.Not: "not",
    ast.USub: "neg",
    ast.UAdd: "pos",
}
_REFUSALS: dict[type, str] = {
    ast.Attribute: "A model cannot read attributes. Write 'exp', not 'np.exp', and give other values a plain name.",
    ast.Subscript: "A model cannot index: it is written for one neuron or synapse. A TimedArray can look values up.",
    ast.IfExp: "A model has no 'if'. Write 'a*int(condition) + b*int(not condition)'.",
    ast.Compare: "Compare two values at a time, with < <= > >= == or !=, as in 'a < b and b < c'.",
    ast.Call: "Call a function by its name, with arguments by position.",
    ast.Constant: "Only real numbers, True and False can be written in a model.",
}
_ASSIGNMENT = r"([A-Za-z_]\w*) *(\*\*|//|[-+*/%])?=(?!=)(.*)"
_WORD = r"[A-Za-z_]\w*|(?>\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:[eE][-+]?\d[\d_]*)?+(?P<suffix>[A-Za-z]\w*)?"
_NO_LAMBDA = (
    "A model cannot define functions. Define one in Python, with @check_units. "
    "If 'lambda' is meant as a name, spell it otherwise, as in 'lambda_'."
)
_TOO_DEEP = f"The expression chains more than {MAX_DEPTH} operations. Split it into subexpressions."


class Instruction(NamedTuple):
    """Take `arity` values off the stack and put one on it."""

    operation: str
    """`number`, `name`, `call`, or the engine's name for an operator."""
    argument: Any
    arity: int
    start: int
    end: int


class Parsed(NamedTuple):
    """An expression whose syntax is right."""

    code: str
    instructions: tuple[Instruction, ...]
    identifiers: frozenset[str]


class Statement(NamedTuple):
    """`target = value`. An in-place operator is part of `value`: `v += w` holds `v + (w)`."""

    line: str
    target: str
    operator: str
    """As written: `=`, `+=` and so on."""
    value: Parsed


def is_noise(name: str) -> bool:
    """Whether a name stands for white noise."""
    return name == "xi" or name.startswith("xi_")


def _nesting(code: str) -> list[int]:
    return list(accumulate((1 if bracket in "([" else -1 for bracket in re.findall(r"[()\[\]]", code)), initial=0))


def read_tree(text: str, owner: str = "") -> ast.expr:
    """Python's tree of some text, within the limits but before the whitelist. For the syntax of `connect`."""
    code = " ".join(clean_lines(text, owner))
    return _tree(code, Where(owner, code))


def _tree(code: str, where: Where) -> ast.expr:
    if not code:
        raise where.error(SyntaxError, "An expression is missing.")
    if len(code) > MAX_EXPRESSION_LENGTH:
        raise where.error(SyntaxError, f"The expression is longer than {MAX_EXPRESSION_LENGTH:,} characters.")
    if max(_nesting(code)) > MAX_BRACKETS:
        raise where.error(SyntaxError, f"Parentheses are nested more than {MAX_BRACKETS} deep.")
    # Python only warns about some of these, as in `1or x`.
    if glued := next((word for word in re.finditer(_WORD, code) if word["suffix"]), None):
        message = f"'{shorten(glued[0])}' is not a number. A product needs its '*', as in '10*ms'."
        raise where.error(SyntaxError, message)
    # Checked here because the colon of a lambda cuts an equation short, and because people name a length constant so.
    if re.search(r"\blambda\b", code):
        raise where.error(SyntaxError, _NO_LAMBDA)
    try:
        return ast.parse(code, mode="eval").body
    except (RecursionError, MemoryError):
        raise where.error(SyntaxError, _TOO_DEEP) from None
    except SyntaxError as error:
        advice = " Compare with '=='." if re.search(r"(?<![<>=!])=(?!=)", code) else ""
        reason = error.msg.partition(". Perhaps")[0]
        raise where.error(SyntaxError, f"'{shorten(code)}' is not an expression: {reason}.{advice}") from None


def _read_node(node: ast.expr, where: Where) -> tuple[str, Any, list[ast.expr]]:
    """The operation, argument and operands of a node that is on the whitelist."""
    match node:
        case ast.Constant(value=bool() | int() | float() as value):
            if isinstance(value, int) and value.bit_length() > 1023:
                raise where.error(SyntaxError, "A number is too large for floating point.")
            return "number", value, []
        case ast.Name(id=name) | ast.Call(func=ast.Name(id=name)) if name.startswith("__"):
            raise where.error(SyntaxError, f"A name in a model cannot start with two underscores, as '{name}' does.")
        case ast.Name(id=name):
            return "name", name, []
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            return "call", name, node.args
        case ast.Call(func=ast.Attribute()):
            raise where.error(SyntaxError, _REFUSALS[ast.Attribute])
        case ast.BinOp(op=operator) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)], None, [node.left, node.right]
        case ast.UnaryOp(op=operator) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)], None, [node.operand]
        case ast.BoolOp(op=operator):
            return _OPERATORS[type(operator)], None, node.values
        case ast.Compare(ops=[operator]) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)], None, [node.left, *node.comparators]
    general = "An expression consists of numbers, names, calls, + - * / // % **, comparisons, 'and', 'or' and 'not'."
    raise where.error(SyntaxError, _REFUSALS.get(type(node), general))


def _flatten(code: str, where: Where) -> Parsed:
    instructions = []
    pending = [(_tree(code, where), 0)]
    while pending:
        node, depth = pending.pop()
        if depth > MAX_DEPTH:
            raise where.error(SyntaxError, _TOO_DEEP)
        operation, argument, operands = _read_node(node, where)
        instructions.append(Instruction(operation, argument, len(operands), node.col_offset, node.end_col_offset or 0))
        pending.extend((operand, depth + 1) for operand in operands)
    names = frozenset(step.argument for step in instructions if step.operation in ("name", "call"))
    return Parsed(code, tuple(reversed(instructions)), names)


def _expression(text: str, owner: str, line: str | None) -> Parsed:
    code = " ".join(clean_lines(text, owner))
    return _flatten(code, Where(owner, line or code))


def _statements(text: str, owner: str) -> tuple[Statement, ...]:
    lines: list[list[str]] = []
    open_brackets = 0
    for line in clean_lines(text, owner):
        if open_brackets <= 0:
            lines.append([])
            open_brackets = 0
        lines[-1].append(line)
        open_brackets += _nesting(line)[-1]
    pieces = (piece.strip() for parts in lines for piece in " ".join(parts).split(";"))
    return tuple(_statement(piece, Where(owner, piece)) for piece in pieces if piece)


def _statement(line: str, where: Where) -> Statement:
    match = re.fullmatch(_ASSIGNMENT, line)
    if match is None or match[1].startswith("__"):
        raise where.error(ValueError, "A statement assigns to a name, as in 'v = 0*mV' or 'v += w'.")
    target, operator, code = match[1], match[2] or "", match[3].strip()
    if _flatten(target, where).instructions[0].operation != "name":
        raise where.error(SyntaxError, f"'{target}' cannot be assigned to.")
    value = _flatten(code, where)
    if operator:
        value = _flatten(f"{target} {operator} ({code})", where)
    return Statement(line, target, operator + "=", value)


# The caches leave the owner out, so that all objects share them. An error is found again, to name the owner.
_cached_expression = lru_cache(maxsize=4096)(lambda text: _expression(text, "", None))
_cached_statements = lru_cache(maxsize=1024)(lambda text: _statements(text, ""))


def parse_expression(text: str | ast.expr | Parsed, owner: str = "", line: str | None = None) -> Parsed:
    """Check the syntax of an expression. A `SyntaxError` names `owner` and quotes `line`, or else the text."""
    if isinstance(text, Parsed):
        return text
    if isinstance(text, ast.expr):
        text = ast.unparse(text)
    try:
        return _cached_expression(text)
    except (SyntaxError, TypeError):
        pass
    return _expression(text, owner, line)


def parse_statements(text: str, owner: str = "") -> tuple[Statement, ...]:
    """Check the syntax of assignments, which line ends or semicolons separate."""
    try:
        return _cached_statements(text)
    except (SyntaxError, ValueError, TypeError):
        pass
    return _statements(text, owner)


def statement_identifiers(text: str, owner: str = "") -> set[str]:
    """All names that some statements read or write."""
    return {name for line in parse_statements(text, owner) for name in (line.target, *line.value.identifiers)}
