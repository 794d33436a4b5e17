"""Which Python a file is written in, where its text is valid Python 3."""

import ast
import contextlib
import re
from pathlib import Path
from typing import NamedTuple

_OLD_BUILTINS = frozenset("basestring cmp execfile file long raw_input reduce reload unichr unicode xrange".split())
_OLD_MODULES = frozenset("cPickle cStringIO StringIO ConfigParser Queue Tkinter copy_reg __builtin__".split())
_BRIAN_1 = frozenset({"brian", "brian_no_units", "brian_no_units_no_warnings"})
_NEW_MODULES = frozenset({"brianrs", "dataclasses", "pathlib", "typing"})
_NEW_SYNTAX = (
    ast.AnnAssign,
    ast.AsyncFunctionDef,
    ast.JoinedStr,
    ast.Match,
    ast.MatMult,
    ast.NamedExpr,
    ast.Nonlocal,
    ast.TryStar,
    ast.YieldFrom,
)


class Signs(NamedTuple):
    """What the text of a file gives away."""

    needs_python2: bool
    needs_python3: bool
    imports_brian1: bool


def signs(tree: ast.Module, source: bytes) -> Signs:
    nodes = list(ast.walk(tree))
    guarded = {inner for node in nodes if isinstance(node, ast.Try) or _tests_version(node) for inner in ast.walk(node)}
    sure = [node for node in nodes if node not in guarded]
    futures = {each.name for node in tree.body if getattr(node, "module", "") == "__future__" for each in node.names}  # type: ignore[attr-defined]
    needs_python3 = bool(
        re.match(rb"#!.*python3", source)
        or _imported(sure) & _NEW_MODULES
        or "annotations" in futures
        or any(map(_is_new_syntax, nodes))
        or ("print_function" not in futures and _uses_print_function(nodes))
    )
    return Signs(_uses_python2_names(nodes, sure), needs_python3, bool(_imported(nodes) & _BRIAN_1))


def stars_brian1(source: bytes, folder: Path, seen: frozenset[Path] = frozenset()) -> bool:
    """Whether Brian 1's names come by a star import of a module beside the file, as in `from params import *`."""
    for name in re.findall(rb"(?m)^from\s+(\w[\w.]*)\s+import\s*\*", source):
        stem = folder.joinpath(*name.decode().split("."))
        for path in {stem.with_suffix(".py"), stem / "__init__.py"} - seen:
            with contextlib.suppress(OSError):
                text = path.read_bytes()
                if re.search(rb"(?m)^(from|import)\s+brian\b", text) or stars_brian1(text, folder, seen | {path}):
                    return True
    return False


def _imported(nodes: list[ast.AST]) -> set[str]:
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    return {name.partition(".")[0] for name in names}


def _is_new_syntax(node: ast.AST) -> bool:
    match node:
        case ast.arguments():
            return bool(node.kwonlyargs or node.posonlyargs)
        case ast.arg():
            return node.annotation is not None
        case ast.FunctionDef():
            return node.returns is not None or bool(getattr(node, "type_params", ()))
        case ast.ClassDef():
            return bool(node.keywords)
        case ast.Raise():
            return node.cause is not None
        case ast.Dict():
            return None in node.keys
        case ast.Tuple() | ast.List() | ast.Set():
            return any(isinstance(each, ast.Starred) for each in node.elts)
        case ast.Call(func=ast.Name(id="super"), args=[]):
            return True
        case ast.Call():
            starred = any(isinstance(each, ast.Starred) for each in node.args[:-1])
            return starred or any(each.arg is None for each in node.keywords[:-1])
        case ast.Name():
            return not node.id.isascii()
        case ast.Expr(value=ast.Constant(value=value)):
            return value is ...
    return isinstance(node, _NEW_SYNTAX)


def _is_print(node: ast.AST) -> bool:
    return isinstance(node, ast.Name) and node.id == "print"


def _leftmost(value: ast.expr) -> ast.expr:
    first = value.elts[0] if isinstance(value, ast.Tuple) and value.elts else value
    while isinstance(first, ast.BinOp | ast.Call | ast.Attribute | ast.Subscript):
        first = (
            first.left if isinstance(first, ast.BinOp) else first.func if isinstance(first, ast.Call) else first.value
        )
    return first


def _uses_print_function(nodes: list[ast.AST]) -> bool:
    """Such as `print(x, end="")` or `map(print, lines)`."""
    statements = {_leftmost(node.value) for node in nodes if isinstance(node, ast.Expr)}
    calls = [node for node in nodes if isinstance(node, ast.Call) and _is_print(node.func)]
    return any(_is_print(node) and node not in statements for node in nodes) or any(
        call.keywords or any(isinstance(each, ast.Starred) for each in call.args) for call in calls
    )


def _is_print_statement(value: ast.expr) -> bool:
    """Such as a bare `print`, `print >>log, x` or `print ("%d") % n`, which Python 3 reads as something else."""
    first = value.elts[0] if isinstance(value, ast.Tuple) and value.elts else value
    return _is_print(_leftmost(value)) and not (isinstance(first, ast.Call) and _is_print(first.func))


def _uses_python2_names(nodes: list[ast.AST], sure: list[ast.AST]) -> bool:
    """Whether valid Python 3 would fail for want of a name that only Python 2 has."""
    bound = set()
    for node in nodes:
        match node:
            case ast.Name(id=name, ctx=ast.Store()) | ast.arg(arg=name):
                bound.add(name)
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                bound.add(name)
            case ast.alias():
                bound.add("long" if node.name == "*" else node.asname or node.name)  # NumPy has a `long`
            case ast.Expr(value=value) if _is_print_statement(value):
                return True
    read = {node.id for node in sure if isinstance(node, ast.Name)}
    return bool((read & _OLD_BUILTINS) - bound or _imported(sure) & _OLD_MODULES)


def _tests_version(node: ast.AST) -> bool:
    return isinstance(node, ast.If | ast.IfExp) and any(mark in ast.dump(node.test) for mark in ("version", "PY"))
