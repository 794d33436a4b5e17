"""The text of a preference file. Its values are read without `eval`, so a file runs no code."""

import ast
import operator
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from brianrs.units.names import UNITS

_TYPES = {name: getattr(np, name) for name in "float32 float64 int32 int64".split()} | {"float": float, "int": int}
_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_MOST_EXPONENT = 300


def entries(lines: Iterable[str]) -> Iterator[tuple[int, str, str]]:
    """The line number, full name and text of the value of each `name = value`. Raises `ValueError`."""
    section = ""
    for number, line in enumerate(lines, 1):
        line = line.strip().removeprefix("\ufeff")
        name, equals, value = (part.strip() for part in line.partition("="))
        if not line or line.startswith("#"):
            continue
        if line.startswith("[") and (heading := line.partition("#")[0].rstrip()).endswith("]"):
            section = heading[1:-1].strip() + "."
        elif equals and all(part.isidentifier() for part in name.split(".")):
            yield number, section + name, value
        else:
            raise ValueError(f"line {number} is neither 'name = value' nor '[category]': {line!r}")


def value_of(text: str) -> Any:
    """Numbers, strings, their lists and dictionaries, NumPy's types and quantities. Raises `ValueError`."""
    try:
        return _value(ast.parse(text, mode="eval").body)
    except (SyntaxError, TypeError, ArithmeticError, RecursionError, MemoryError) as error:
        raise ValueError(f"{text!r} is no value: {error}") from None


def _value(node: ast.expr | None) -> Any:
    match node:
        case ast.Constant(value):
            return value
        case ast.List(items) | ast.Tuple(items):
            return (list if isinstance(node, ast.List) else tuple)(map(_value, items))
        case ast.Dict(keys, values):
            return dict(zip(map(_value, keys), map(_value, values), strict=True))
        case ast.Name(name) | ast.Attribute(ast.Name("np" | "numpy"), name) if name in _TYPES or name in UNITS:
            return _TYPES[name] if name in _TYPES else UNITS[name]
        case ast.UnaryOp(kind, operand) if type(kind) in _OPERATORS:
            return _OPERATORS[type(kind)](_value(operand))
        case ast.BinOp(left, kind, right) if type(kind) in _OPERATORS:
            operands = _value(left), _value(right)
            if not isinstance(kind, ast.Add) and not all(
                isinstance(each, int | float | np.ndarray) for each in operands
            ):
                raise TypeError("only numbers can be multiplied")
            if isinstance(kind, ast.Pow) and not abs(operands[1]) * len(str(operands[0])) <= _MOST_EXPONENT:
                raise OverflowError("the power is too large")
            return _OPERATORS[type(kind)](*operands)
    raise TypeError("write a number, a string in quotes, True, False, None, a list, a type or a quantity")


def text_of(value: object) -> str:
    """What `value_of` reads back."""
    if isinstance(value, np.dtype):
        return value.name
    return value.__name__ if isinstance(value, type) else repr(value.item() if isinstance(value, np.generic) else value)
