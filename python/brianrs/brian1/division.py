"""Python 2's division, for code that was written for it."""

import ast
import operator
from typing import Any

import numpy as np


def with_classic_division(tree: ast.Module) -> ast.Module:
    """The code with `/` and `/=` calling `__divide__` and `__divide_item__`, which its globals must hold."""
    return ast.fix_missing_locations(_ClassicDivision().visit(tree))


def _is_float(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) and isinstance(node.value, float)


class _ClassicDivision(ast.NodeTransformer):
    """Sends `/` and `/=` through functions that round the quotient of two integers down."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        if not isinstance(node.op, ast.Div) or _is_float(node.left) or _is_float(node.right):
            return node
        return ast.copy_location(ast.Call(ast.Name("__divide__", ast.Load()), [node.left, node.right], []), node)

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.stmt:
        self.generic_visit(node)
        if not isinstance(node.op, ast.Div):
            return node
        target = node.target
        if isinstance(target, ast.Name):
            arguments = [ast.Name(target.id, ast.Load()), node.value, ast.Constant(True)]
            call = ast.Call(ast.Name("__divide__", ast.Load()), arguments, [])
            return ast.copy_location(ast.Assign([target], call), node)
        # `a[k] /= b` becomes `__divide_item__(a)[k] /= b`, so that each part is still evaluated once.
        target.value = ast.Call(ast.Name("__divide_item__", ast.Load()), [target.value], [])
        return node


_INTEGERS = (int, np.integer, np.bool_)
_SEQUENCES = (list, tuple)


def _is_integer(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "biu"
    return isinstance(value, _INTEGERS) or (isinstance(value, _SEQUENCES) and all(map(_is_integer, value)))


def __divide__(left: Any, right: Any, in_place: bool = False) -> Any:
    if isinstance(left, float):
        return left / right
    if isinstance(left, _INTEGERS):
        return left // right if isinstance(right, _INTEGERS) or _is_integer(right) else left / right
    if _is_integer(left) and _is_integer(right):
        return operator.ifloordiv(left, right) if in_place else left // right
    return operator.itruediv(left, right) if in_place else left / right


class _Dividend:
    def __init__(self, value: Any) -> None:
        self.value = value

    def __itruediv__(self, divisor: Any) -> Any:
        return __divide__(self.value, divisor, True)


class __divide_item__:
    """Stands for a container in `container[key] /= x` and `container.name /= x`."""

    def __init__(self, container: Any) -> None:
        object.__setattr__(self, "container", container)

    def __getattribute__(self, name: str) -> _Dividend:
        return _Dividend(getattr(object.__getattribute__(self, "container"), name))

    def __setattr__(self, name: str, value: object) -> None:
        setattr(object.__getattribute__(self, "container"), name, value)

    def __getitem__(self, key: Any) -> _Dividend:
        return _Dividend(object.__getattribute__(self, "container")[key])

    def __setitem__(self, key: Any, value: Any) -> None:
        object.__getattribute__(self, "container")[key] = value
