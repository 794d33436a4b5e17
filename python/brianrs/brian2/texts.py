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


def replace(s: str, substitutions: Mapping[str, str]) -> str:
    """Text with any parts replaced, one entry of `substitutions` after another."""
    for old, new in substitutions.items():
        s = s.replace(old, new)
    return s


def indent(text: str, numtabs: int = 1, spacespertab: int = 4, tab: str | None = None) -> str:
    """Text with `numtabs` tabs before each line, which are written as `tab` or as spaces."""
    tab = " " * spacespertab if tab is None else tab
    return "\n".join(tab * numtabs + line for line in text.split("\n"))


def deindent(text: str, numtabs: int | None = None, spacespertab: int = 4, docstring: bool = False) -> str:
    """Text without the indentation that its lines share, or without `numtabs` tabs. `docstring` spares line one."""
    lines = text.replace("\t", " " * spacespertab).split("\n")
    kept, rest = lines[:docstring], lines[docstring:]
    shared = min((len(line) - len(line.lstrip()) for line in rest if line.strip()), default=0)
    return "\n".join(kept + [line[shared if numtabs is None else numtabs * spacespertab :] for line in rest])
