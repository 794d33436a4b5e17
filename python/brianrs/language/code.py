"""Expressions and statements as objects."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from brianrs.language.errors import unit_text
from brianrs.language.syntax import is_noise, parse_expression, parse_statements, statement_identifiers
from brianrs.units.dimensions import DIMENSIONLESS, get_dimensions

_NAME = r"(?<![\w.])[A-Za-z_]\w*"


def _as_text(name: str, value: object) -> str:
    """A replacement as text. A number keeps all its digits."""
    if isinstance(value, str):
        return value
    array = np.asarray(value)
    if array.ndim or array.dtype.kind not in "biuf":
        raise SyntaxError(f"'{name}' can be replaced by a name or by one number, not by {value!r}.")
    number, dim = array.item(), get_dimensions(value)
    digits = "inf - inf" if math.isnan(number) else repr(number)
    return f"({digits})" if dim is DIMENSIONLESS else f"({digits} * {unit_text(dim)})".replace("inf - inf", "inf * 0")


def replace_names(code: str, replacements: Mapping[str, Any]) -> str:
    """Text with whole names replaced, all at once, by other text or by values."""
    texts = {name: _as_text(name, value) for name, value in replacements.items()}
    return re.sub(_NAME, lambda match: texts.get(match[0], match[0]), code)


class CodeString:
    """Model text whose syntax has been checked. `code` is the text, and `identifiers` the names in it."""

    code: str
    identifiers: set[str]

    def __str__(self) -> str:
        return self.code

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.code!r})"

    def __eq__(self, other: object) -> bool:
        return self.code == other.code if isinstance(other, CodeString) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.code)


class Expression(CodeString):
    """The right side of an equation, such as `Expression("-v / tau")`."""

    def __init__(self, code: str) -> None:
        parsed = parse_expression(code)
        self.code = parsed.code
        self.identifiers = set(parsed.identifiers)

    @property
    def stochastic_variables(self) -> set[str]:
        """The sources of noise in it: `xi`, and names that start with `xi_`."""
        return set(filter(is_noise, self.identifiers))


class Statements(CodeString):
    """Assignments, with names replaced as in `Equations`: `Statements("g += w", g="g_exc", w=2*nS)`."""

    def __init__(self, code: str, /, **substitutions: object) -> None:
        for statement in parse_statements(code):
            if not isinstance(substitutions.get(statement.target, ""), str):
                raise ValueError(f"'{statement.target}' is assigned to, so it cannot be replaced by a value.")
        self.code = replace_names(code, substitutions)
        self.identifiers = statement_identifiers(self.code)

    def substitute(self, /, **substitutions: object) -> Statements:
        """A copy with names replaced by other names or by values."""
        return Statements(self.code, **substitutions)


ModelText: TypeAlias = str | Expression | Statements
"""An expression or statements, as a user gives them."""
