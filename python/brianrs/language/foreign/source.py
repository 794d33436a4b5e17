"""What the readers of both languages make: Python's syntax trees, with C's types as annotations."""

import ast
from typing import NamedTuple

INT, SINGLE, DOUBLE, BOOL, ANY = "int", "float", "double", "bool", "auto"
TYPES = {
    **dict.fromkeys(("int", "long", "int32_t", "int64_t", "Py_ssize_t"), INT),
    **dict.fromkeys(("bool", "bint"), BOOL),
    **{name: name for name in (SINGLE, DOUBLE, ANY)},
}
"""The words that name a type. A cast is a call of the type's name in angle brackets."""


class Untranslatable(Exception):
    """Code uses more than arithmetic and branches. The message names the part."""


class Source(NamedTuple):
    """Definitions of constants (`ast.AnnAssign`) and of functions (`ast.FunctionDef`)."""

    definitions: list[ast.stmt]
    is_cpp: bool


def type_of(words: list[str]) -> str:
    """The type that words such as `const long int` name."""
    kinds = [TYPES.get(word) for word in words if word not in ("const", "constexpr", "inline")]
    if None in kinds:
        raise Untranslatable(f"the type '{' '.join(words)}'")
    return kinds[-1] or ANY if kinds else ANY


def cast(kind: str, value: ast.expr) -> ast.expr:
    """A conversion to a type."""
    return ast.Call(ast.Name(f"<{kind}>"), [value], [])


def declaration(name: str, kind: str, value: ast.expr | None) -> ast.stmt:
    """A new variable."""
    return ast.AnnAssign(ast.Name(name), ast.Constant(kind), value, 1)


def function(name: str, parameters: list[tuple[str, str]], kind: str, body: list[ast.stmt]) -> ast.stmt:
    """A function whose parameters are types with names."""
    arguments = ast.arguments(
        [], [ast.arg(each, ast.Constant(its)) for its, each in parameters], None, [], [], None, []
    )
    return ast.FunctionDef(name, arguments, body, [], ast.Constant(kind))  # type: ignore[call-overload, unused-ignore]
