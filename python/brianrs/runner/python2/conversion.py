"""Python 2's text as code that means the same today."""

import ast
import contextlib
import sys
import warnings
from collections.abc import Iterator
from types import CodeType

from brianrs.brian1.division import with_classic_division
from brianrs.runner.python2.expressions import Bindings, with_old_expressions
from brianrs.runner.python2.statements import with_old_statements
from brianrs.runner.python2.syntax import parsed

# Converted code starts by asking for the hooks and built-ins that it names.
_START = "__import__('brianrs.runner.python2.hooks', fromlist=['hooks']).provide({!r})"


@contextlib.contextmanager
def _leniently() -> Iterator[None]:
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, 10_000))  # each term of a long sum is a level of the tree
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # such as for '\d' in a string, which Python 2 took without complaint
            yield
    finally:
        sys.setrecursionlimit(limit)


def converted(text: str, path: str, classic_division: bool = True) -> CodeType:
    """The code of a file, or of the statements given to `exec`."""
    with _leniently():
        tree = parsed(text, path)
        start = int(ast.get_docstring(tree) is not None)
        futures: set[str] = set()
        while start < len(tree.body) and getattr(node := tree.body[start], "module", None) == "__future__":
            futures.update(alias.name for alias in node.names)
            start += 1
        classic_division = classic_division and "division" not in futures
        names = Bindings(tree)
        tree = with_old_expressions(with_old_statements(tree, "absolute_import" in futures), names, classic_division)
        tree.body[start:start] = ast.parse(_START.format(names.dicts)).body
        return _compiled(tree, path, "exec", classic_division)


def converted_expression(text: str, classic_division: bool) -> CodeType:
    """The code of what is given to `eval`. The caller provides its hooks."""
    with _leniently():
        text = text.strip()
        try:
            tree = ast.parse(text, "<string>", "eval")
        except SyntaxError:
            tree = parsed(text, "<string>", "eval")
        tree = with_old_expressions(tree, Bindings(tree), classic_division)
        return _compiled(tree, "<string>", "eval", classic_division)


def _compiled(tree: ast.Module, path: str, mode: str, classic_division: bool) -> CodeType:
    tree = with_classic_division(tree) if classic_division else ast.fix_missing_locations(tree)
    return compile(tree, path, mode, dont_inherit=True)
