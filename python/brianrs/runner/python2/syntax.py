"""Python 2's text as a tree of Python 3, with the lines of the file. Only the syntax changes here."""

import ast
import functools
import io
import re
import sys
import tokenize
from typing import Any

_FIXERS = "except exec ne numliterals paren print raise repr throw tuple_params".split()
_NEW_KEYWORDS = ("async", "await", "nonlocal")


def decoded(source: bytes) -> str:
    try:
        text = source.decode(tokenize.detect_encoding(io.BytesIO(source).readline)[0])
    except (SyntaxError, UnicodeDecodeError):
        text = source.decode("latin-1")
    return text.rstrip("\x1a\0")  # as DOS ends a file


def parsed(text: str, path: str, mode: str = "exec") -> Any:
    tree = _fixed(text.replace("\r\n", "\n").replace("\r", "\n") + "\n", path)
    lines = _respell(tree, "unicode_literals" in tree.future_features)
    text = str(tree)
    try:
        try:
            result = ast.parse(text, path, mode)
        except TabError:
            result = ast.parse("\n".join(map(_with_spaces, text.split("\n"))), path, mode)
    except SyntaxError as error:
        error.lineno = lines[min(error.lineno or 1, len(lines) - 1)]
        raise
    if len(lines) - 1 != lines[-1]:  # a tuple among the parameters has become a line of its own
        for node in ast.walk(result):
            if isinstance(node, ast.stmt | ast.expr | ast.arg | ast.keyword | ast.alias | ast.excepthandler):
                node.lineno, node.end_lineno = lines[node.lineno], lines[node.end_lineno or node.lineno]
                node.end_col_offset = max(node.col_offset, node.end_col_offset or 0)
    return result


def _with_spaces(line: str) -> str:
    code = line.lstrip(" \t")
    return line[: len(line) - len(code)].expandtabs(8) + code


def _respell(tree: Any, unicode_literals: bool) -> list[int]:
    """Mend the literals and names that fissix leaves. Gives the file's line for each line of the new text."""
    lines = [0, 1]
    for leaf in tree.leaves():
        lines += [lines[-1] + k + 1 for k in range(leaf.prefix.count("\n"))]
        if leaf.lineno and leaf.value.strip():
            lines[-1] = leaf.lineno
            for k in range(len(lines) - 2, 0, -1):
                if lines[k] <= leaf.lineno:
                    break
                lines[k] = leaf.lineno
        lines += [lines[-1] + k + 1 for k in range(leaf.value.count("\n"))]
        if leaf.value in _NEW_KEYWORDS and not _starts_statement(leaf):
            leaf.value += "_"
        elif re.fullmatch(r"0[0-7]*[1-7][0-7]*", leaf.value):  # what is left of 0777L
            leaf.value = f"0o{leaf.value}"
        elif prefix := re.match(r"([uU]?)([rR]?)(?=['\"])", leaf.value):
            if prefix[1] and prefix[2]:
                leaf.value = leaf.value[1:]
            elif not prefix[0] and not unicode_literals:  # as in 'C:\Users' or '$\Nu$'
                leaf.value = re.sub(r"\\(.)", lambda escape: "\\" * (escape[1] in "uUN") + escape[0], leaf.value)
    return lines


def _starts_statement(leaf: Any) -> bool:
    following = getattr(leaf.next_sibling, "value", None)
    return leaf.prev_sibling is None and (following is None or following.isidentifier())


@functools.cache
def _tool(print_function: bool) -> Any:
    import fissix  # noqa: F401
    from fissix.pgen2 import driver, pgen

    # fissix keeps its grammar in the home folder, and fails if it cannot write there. Making it takes 50 ms.
    keeping = driver.load_grammar
    if "fissix.pygram" not in sys.modules:
        driver.load_grammar = lambda path, *_, **__: pgen.generate_grammar(path)
    try:
        from fissix.refactor import RefactoringTool

        return RefactoringTool([f"fissix.fixes.fix_{name}" for name in _FIXERS], {"print_function": print_function})
    finally:
        driver.load_grammar = keeping


def _fixed(text: str, path: str) -> Any:
    from fissix.pgen2.parse import ParseError
    from fissix.pgen2.tokenize import TokenError

    # Only the second grammar has `print(x, end="")` without the import from __future__.
    errors = []
    for print_function in (False, True):
        try:
            return _tool(print_function).refactor_string(text, path)
        except ParseError as error:
            errors.append(error.context[1][0])
        except TokenError as error:
            errors.append(error.args[1][0])
        except IndentationError as error:
            errors.append(error.lineno or 1)
    lines = text.split("\n")
    line = min(max(errors), len(lines))
    raise SyntaxError("invalid syntax, also as Python 2", (path, line, 1, lines[line - 1]))
