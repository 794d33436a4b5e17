"""Brian's helpers for model text."""

import re
from collections.abc import Mapping
from typing import Any

from brianrs.language.definitions import SingleEquation
from brianrs.language.equations import Equations

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_KEYWORDS = {"and", "or", "not", "True", "False"}


def get_identifiers(expr: str, include_numbers: bool = False) -> set[str]:
    """The names in any text, without the logical operators and values."""
    words = re.findall(rf"({_NUMBER})\w*|([A-Za-z_]\w*)", expr)
    return {name or number for number, name in words if name or include_numbers} - _KEYWORDS


def word_substitute(expr: str, substitutions: Mapping[str, Any]) -> str:
    """Text with whole words replaced, one entry of `substitutions` after another."""
    for word, replacement in substitutions.items():
        expr = re.sub(rf"\b{re.escape(word)}\b", str(replacement).replace("\\", r"\\"), expr)
    return expr


def parse_string_equations(eqns: str) -> dict[str, SingleEquation]:
    """The lines of a model, by the names of their variables."""
    return dict(Equations(eqns))
