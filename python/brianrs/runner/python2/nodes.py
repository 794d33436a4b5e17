"""Small parts of syntax trees, for the passes that rewrite them."""

import ast
from collections.abc import Iterator, Sequence
from typing import Any

SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda, ast.ClassDef)


def load(name: str) -> ast.Name:
    return ast.Name(name, ast.Load())


def store(name: str) -> ast.Name:
    return ast.Name(name, ast.Store())


def hook(name: str, *arguments: Any) -> ast.Call:
    """A call of the function `__name__` of `hooks`. Arguments that are no nodes are constants."""
    return ast.Call(load(f"__{name}__"), [a if isinstance(a, ast.AST) else ast.Constant(a) for a in arguments], [])  # type: ignore[misc]


def at(new: Any, old: ast.AST) -> Any:
    """`new`, at the place of `old` in the file."""
    return ast.copy_location(new, old)


def own_nodes(nodes: Sequence[ast.AST]) -> Iterator[ast.AST]:
    """The nodes of one scope, without those inside the functions and classes that it defines."""
    waiting = list(nodes)
    while waiting:
        yield (node := waiting.pop())
        if not isinstance(node, SCOPES):
            waiting += ast.iter_child_nodes(node)


def assigned(node: ast.AST) -> set[str]:
    """The names that get a value anywhere in `node`, other than by an import."""
    names = set()
    for each in ast.walk(node):
        match each:
            case ast.Name(id=name, ctx=ast.Store() | ast.Del()) | ast.arg(arg=name):
                names.add(name)
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name) if each is not node:
                names.add(name)
    return names
