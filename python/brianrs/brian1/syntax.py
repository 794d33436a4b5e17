"""Brian 1's model text as people paste it, cut into definitions, statements and Python's trees."""

import ast
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from brianrs.language.errors import shorten
from brianrs.language.text import clean_lines

_LINE_END = "\r\n|[\r\n\x85\u2028\u2029]"
_OPERATOR_CHARACTERS = tuple("+-*/%,:=<>&|")


def _in_ascii(match: re.Match[str]) -> str:
    word = match[0]
    try:
        return clean_lines(f"({word})")[0][1:-1]  # the parentheses keep spaces at the ends
    except SyntaxError:
        if word.isidentifier():  # a name or a key of the script, such as τ
            return word
        raise


def plain_text(text: str) -> str:
    """Without comments and continued lines, and with the core's spelling of spaces, signs and `µ`."""
    lines = "\n".join(line.partition("#")[0] for line in re.split(_LINE_END, text))
    if not lines.isascii():
        lines = re.sub(r"[^\x00-\x7f\w]|\w+", lambda part: part[0] if part[0].isascii() else _in_ascii(part), lines)
    return re.sub(r"\\[ \t]*(\n|$)", " ", lines).replace("<>", "!=")


@contextmanager
def refusing_deep_text() -> Iterator[None]:
    """Python's parser, and the steps after it, take one call for each operation of a chain."""
    try:
        yield
    except RecursionError:
        raise SyntaxError("An expression chains too many operations. Group its terms in parentheses.") from None


def identifiers(text: str) -> set[str]:
    """The names in some text, without those of attributes."""
    return set(re.findall(r"(?<![\w.])[^\W\d]\w*", plain_text(text)))


def bound_names(text: str, visible: Mapping[str, Any]) -> dict[str, Any]:
    """The values that the names in some text have now."""
    return {name: visible[name] for name in identifiers(text) if name in visible}


def _tree(code: str, mode: str) -> Any:
    try:
        return ast.parse(code, "the text of a model", mode).body  # type: ignore[attr-defined]
    except MemoryError:  # how the parser reports that its stack is full
        raise RecursionError from None


@refusing_deep_text()
def parse(text: str) -> ast.expr:
    """Python's tree of an expression, which may have comments and several lines."""
    code = " ".join(line.strip() for line in plain_text(text).splitlines()).strip()
    try:
        return _tree(code, "eval")
    except SyntaxError as error:
        raise SyntaxError(f"'{shorten(code)}' is not an expression: {error.msg}.") from None


@refusing_deep_text()
def split_statements(text: str) -> list[tuple[str, str]]:
    """The target and the new value of each assignment."""
    found = []
    for statement in _tree("\n".join(line.strip() for line in plain_text(text).splitlines()), "exec"):
        match statement:
            case ast.Assign(targets=[ast.Name(id=name), *others]) if all(isinstance(each, ast.Name) for each in others):
                found += [(name, ast.unparse(statement.value)), *((ast.unparse(other), name) for other in others)]
            case ast.AugAssign(target=ast.Name(id=name)):
                found.append((name, ast.unparse(ast.BinOp(ast.Name(name), statement.op, statement.value))))
            case ast.Pass():
                pass
            case _:
                raise NotImplementedError(
                    f"'{ast.unparse(statement)}' is no assignment to a name. Write such code as a function."
                )
    return found


def split_definitions(text: str) -> list[str]:
    """The lines of some equations. One goes on in the next inside parentheses, and before or after an operator."""
    found: list[str] = []
    for line in filter(None, map(str.strip, plain_text(text).splitlines())):
        last = found[-1] if found else ""
        is_open = last.count("(") > last.count(")") or last.endswith(_OPERATOR_CHARACTERS)
        if last and (is_open or line.startswith(_OPERATOR_CHARACTERS)):
            found[-1] = f"{last} {line}"
        else:
            found.append(line)
    return found
