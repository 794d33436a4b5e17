"""One line of a model, and how a model's text is cut into such lines."""

from __future__ import annotations

import keyword
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from brianrs.language import latex
from brianrs.language.builtins import DEFAULT_CONSTANTS, DEFAULT_FUNCTIONS
from brianrs.language.code import Expression
from brianrs.language.errors import EquationError, Where, shorten, unit_text
from brianrs.language.syntax import is_noise, parse_expression
from brianrs.language.text import clean_lines
from brianrs.language.variables import BOOLEAN, FLOAT, INTEGER, Kind
from brianrs.units.dimensions import DIMENSIONLESS, Dimension, get_dimensions
from brianrs.units.hints import UnitLike
from brianrs.units.names import UNITS
from brianrs.units.unit import get_unit

PARAMETER = "parameter"
DIFFERENTIAL_EQUATION = "differential equation"
SUBEXPRESSION = "subexpression"

_RESERVED = {"t", "dt", "t_in_timesteps", "i", "N", "not_refractory", "refractory", "refractory_until"}
_HEAD = r"(?:d(?P<state>\w++)\s*+/\s*+dt\s*+=|(?P<name>\w++)\s*+(?P<equals>=)?)(?P<code>[^:]*+)(?P<colon>:?)"
_FLAGS = r"\s*+\((?P<flags>\s*+[A-Za-z][\w\s,-]*+)\)"
_TAIL = rf"\s*+(?P<unit>[^\n;]*?[^*/\s(;])(?:{_FLAGS}| *+(?=[\n;]|\Z))"
_GAP = r"[\s;]*"
_FORMS = "A line of a model is 'dx/dt = expression : unit', 'x = expression : unit' or 'x : unit'."


class SingleEquation:
    """A differential equation, a subexpression or a parameter. `Equations` makes these.

    `type` says which, `varname` is its variable, `dim` the variable's dimension, `var_type` one of "float",
    "integer" and "boolean", `expr` the right side or None, and `flags` the words in parentheses.
    """

    def __init__(
        self,
        type: str,
        varname: str,
        dimensions: UnitLike,
        var_type: Kind = FLOAT,
        expr: Expression | None = None,
        flags: Iterable[str] | None = None,
    ) -> None:
        self.type = type
        self.varname = varname
        self.dim = get_dimensions(dimensions)
        self.var_type = var_type
        self.expr = expr
        self.flags = list(flags or ())
        if var_type != FLOAT and (type == DIFFERENTIAL_EQUATION or self.dim is not DIMENSIONLESS):
            raise TypeError(f"'{varname}' is {var_type}, so it can have neither a differential equation nor a unit.")

    @property
    def unit(self) -> Any:
        """The unit of the variable."""
        return get_unit(self.dim)

    @property
    def identifiers(self) -> set[str]:
        """The names on the right side."""
        return set() if self.expr is None else self.expr.identifiers

    @property
    def stochastic_variables(self) -> set[str]:
        """The sources of noise on the right side."""
        return set(filter(is_noise, self.identifiers))

    def _text(self, unit: str) -> str:
        left = f"d{self.varname}/dt" if self.type == DIFFERENTIAL_EQUATION else self.varname
        right = "" if self.expr is None else f" = {self.expr}"
        flags = f" ({', '.join(self.flags)})" if self.flags else ""
        return f"{left}{right} : {unit if self.var_type == FLOAT else self.var_type}{flags}"

    @property
    def line(self) -> str:
        """The definition as one would write it in a model."""
        return self._text(unit_text(self.dim))

    def __str__(self) -> str:
        return self._text("1" if self.dim is DIMENSIONLESS else str(self.unit))

    def __repr__(self) -> str:
        return f"<{self.type} {self.line}>"

    def _latex_sides(self) -> tuple[str, str]:
        return latex.sides(self, self.type == DIFFERENTIAL_EQUATION)

    def _latex(self, printer: object = None) -> str:
        """What `sympy.latex` asks for."""
        return " ".join(self._latex_sides()).strip()

    def _repr_latex_(self) -> str:
        return f"${self._latex()}$"

    def __eq__(self, other: object) -> bool:
        return vars(self) == vars(other) if isinstance(other, SingleEquation) else NotImplemented

    def __hash__(self) -> int:
        return hash((self.type, self.varname, self.expr))


def check_spelling(name: str) -> None:
    """Raise `SyntaxError` unless a variable's name is a plain word."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise SyntaxError(f"'{shorten(name)}' cannot name a variable: use a letter, then letters, digits and '_'.")
    if keyword.iskeyword(name):
        raise SyntaxError(f"'{name}' is a keyword of Python, so it cannot name a variable.")


def check_not_taken(name: str) -> None:
    """Raise `SyntaxError` if a variable's name already has a meaning."""
    for taken, meaning in (
        (name in _RESERVED or is_noise(name), "has a meaning in every model"),
        (name in DEFAULT_FUNCTIONS, "is a function"),
        (name in DEFAULT_CONSTANTS, "is a constant"),
        (name in UNITS, "is a unit"),
    ):
        if taken:
            raise SyntaxError(f"'{name}' {meaning}, so it cannot name a variable.")


def _read_unit(text: str, where: Where) -> tuple[Dimension, Kind]:
    if text in (BOOLEAN, INTEGER):
        return DIMENSIONLESS, BOOLEAN if text == BOOLEAN else INTEGER
    refusal = where.error(
        EquationError,
        f"'{shorten(text)}' is not a unit. Write 1, boolean, integer, or base units as in volt or siemens/meter**2.",
    )
    stack: list[Any] = []
    try:
        for operation, argument, count, _, _ in parse_expression(text).instructions:
            operands = [stack.pop() for _ in range(count)][::-1]
            stack.append(_unit_step(operation, argument, operands, where))
        return _as_dimension(stack[0]), FLOAT
    except (SyntaxError, ArithmeticError, KeyError, TypeError, ValueError):
        raise refusal from None


def _as_dimension(value: UnitLike) -> Dimension:
    if isinstance(value, Dimension):
        return value
    if type(value) is not int or value != 1:
        raise ValueError("The only number among units is 1.")
    return DIMENSIONLESS


def _unit_step(operation: str, argument: Any, operands: list[Any], where: Where) -> Any:
    """A dimension, or a number that may become an exponent."""
    match operation, operands:
        case "number", _:
            return argument
        case "name", _:
            unit = UNITS[argument]
            if abs(np.asarray(unit).item() - 1) > 1e-9:
                message = f"Variables are declared in base units. Write '{unit_text(unit.dim)}', not '{argument}'."
                raise where.error(EquationError, message)
            return unit.dim
        case "neg", [int() | float() as value]:
            return -value
        case "div", [int() | float() as above, int() | float() as below]:
            return above / below
        case "pow", [Dimension() as base, int() | float() as exponent]:
            return base**exponent
        case "mul", [left, right]:
            return _as_dimension(left) * _as_dimension(right)
        case "div", [left, right]:
            return _as_dimension(left) / _as_dimension(right)
    raise ValueError(f"Units do not take '{operation}'.")


_Fields = tuple[str, str, Dimension, Kind, str | None, tuple[str, ...]]


def _cut(text: str, owner: str) -> tuple[_Fields, ...]:
    text = "\n".join(clean_lines(text, owner))
    definitions = []
    place = 0
    while (gap := re.compile(_GAP).match(text, place)) and (place := gap.end()) < len(text):
        head = re.compile(_HEAD).match(text, place)
        tail = re.compile(_TAIL).match(text, head.end()) if head and head["colon"] else None
        if head is None or tail is None or _is_malformed(head):
            line = text[place:].partition("\n")[0]
            has_unit = line.partition(":")[2].strip()
            raise Where(owner, line).error(EquationError, _FORMS if has_unit else f"The unit is missing. {_FORMS}")
        where = Where(owner, " ".join(text[place : tail.end()].split()))
        kind = DIFFERENTIAL_EQUATION if head["state"] else SUBEXPRESSION if head["equals"] else PARAMETER
        code = None if kind == PARAMETER else parse_expression(" ".join(head["code"].split()), owner, where.line).code
        dim, var_type = _read_unit(tail["unit"], where)
        if kind == DIFFERENTIAL_EQUATION and var_type != FLOAT:
            raise where.error(TypeError, f"A differential equation cannot have {var_type} values. Write ': 1'.")
        flags = tuple(" ".join(flag.split()) for flag in tail["flags"].split(",")) if tail["flags"] else ()
        definitions.append((kind, head["state"] or head["name"], dim, var_type, code, flags))
        place = tail.end()
    return tuple(definitions)


def _is_malformed(head: re.Match[str]) -> bool:
    """Whether the text before the colon is more than one definition, which happens when a unit is missing."""
    if not (head["state"] or head["equals"]):
        return bool(head["code"].strip())
    lines = head["code"].split("\n")
    if any(re.search(r"(?<![<>=!])=(?!=)", line) for line in lines[1:]):
        return True
    return (
        len(lines) > 1
        and lines[-1].strip().isidentifier()
        and bool(re.search(r"[\w)]$", lines[-2][-1:]))
        and (not re.search(r"\b(and|or|not)$", lines[-2]))
    )


_cached_cut = lru_cache(maxsize=512)(lambda text: _cut(text, ""))


def read_definitions(text: str, owner: str = "") -> list[SingleEquation]:
    """The definitions in a model's text, in order. Errors name `owner`."""
    try:
        fields = _cached_cut(text)
    except (SyntaxError, TypeError, EquationError):
        fields = None
    return [
        SingleEquation(kind, name, dim, var_type, None if code is None else Expression(code), flags)
        for kind, name, dim, var_type, code, flags in (_cut(text, owner) if fields is None else fields)
    ]
