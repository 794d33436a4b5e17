"""Sends the expressions that may mean something else today through `hooks`.

Calls and attributes are chosen by their names. Whether a name is the library's is decided when it is used, and
arithmetic on plain numbers stays in line.
"""

import ast
import contextlib
from collections.abc import Container, Iterable
from typing import Any

from brianrs.runner.old import changes
from brianrs.runner.python2.nodes import assigned, at, hook, load

_ORDER = {ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge"}
_KEEPS_INTEGERS = (ast.Add, ast.Sub, ast.Mult, ast.FloorDiv, ast.Mod)
_ANY_VALUE = (ast.Name, ast.Attribute, ast.Subscript, ast.Call)
_DYNAMIC = ("eval", "exec", "input", "locals", "vars")
_LARGEST_COPY = 40  # nodes; an expression stands twice under a guard, so nesting would double it each time


def with_old_expressions(tree: ast.AST, original: "Bindings", classic_division: bool) -> Any:
    return _Expressions(original, classic_division).visit(tree)


class Bindings:
    """How a file comes by its names."""

    def __init__(self, tree: ast.AST) -> None:
        self.imported: dict[str, str] = {}
        self.has_math = False
        self.caught: set[str | None] = set()
        self.masks: set[str] = set()  # names that are given a condition somewhere
        self.dicts: list[tuple[tuple[Any, ...], bool]] = []  # for `hashing.note_written`
        for node in ast.walk(tree):
            match node:
                case ast.ExceptHandler(name=caught):
                    self.caught.add(caught)
                case ast.Assign(targets=[ast.Name(id=target)]) if _is_condition(node.value, self.masks):
                    self.masks.add(target)
                case ast.Dict(keys=keys) if len(keys) >= 8:
                    with contextlib.suppress(ValueError, TypeError):
                        self.dicts.append((tuple(dict.fromkeys(map(ast.literal_eval, keys))), False))  # type: ignore[arg-type]
                case ast.Call(func=ast.Name(id="dict"), args=[], keywords=[_, _, *_] as keywords):
                    self.dicts.append((tuple(each.arg for each in keywords), True))
            if isinstance(node, ast.Import | ast.ImportFrom):
                above = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for alias in node.names:
                    name = alias.name if alias.asname else alias.name.partition(".")[0]
                    self.imported[alias.asname or name] = above + name
                    self.has_math |= (above + name).partition(".")[0] == "math"
        self.variables = assigned(tree) - self.imported.keys()

    def module(self, node: ast.expr) -> str | None:
        """The dotted name of what may be a module."""
        if isinstance(node, ast.Attribute):
            return (above := self.module(node.value)) and f"{above}.{node.attr}"
        if isinstance(node, ast.Name) and node.id not in self.variables:
            return self.imported.get(node.id, node.id)
        return None


def _is_text(node: ast.expr) -> bool:
    if isinstance(node, ast.BinOp):
        return _is_text(node.left) or (isinstance(node.op, ast.Add) and _is_text(node.right))
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def _is_number(node: ast.expr) -> bool:
    match node:
        case ast.Constant(value=int() | float()) | ast.Call(func=ast.Name(id="len" | "int" | "float")):
            return True
    return isinstance(node, ast.UnaryOp) and _is_number(node.operand)


def _is_condition(node: ast.expr, masks: Container[str] = ()) -> bool:
    if isinstance(node, ast.Name):
        return node.id in masks
    if isinstance(node, ast.UnaryOp):
        return isinstance(node.op, ast.Invert)
    if isinstance(node, ast.Call) and any("bool" in getattr(each, "id", "") for each in ast.walk(node)):
        return True
    if isinstance(node, ast.Call):
        return str(getattr(node.func, "attr", getattr(node.func, "id", ""))).startswith(("is", "logical_", "in1d"))
    if isinstance(node, ast.BinOp):
        return isinstance(node.op, ast.BitAnd | ast.BitOr | ast.Mult) and _is_condition(node.left, masks)
    return isinstance(node, ast.Compare)


def _unordered(node: ast.expr) -> ast.expr:
    """Where the order of `keys()` cannot matter, it is not worked out."""
    match node:
        case ast.Call(func=ast.Name(id="__listed__"), args=[view]):
            return at(ast.List([ast.Starred(view, ast.Load())], ast.Load()), node)
    return node


def _guarded(names: Iterable[str], test: str, fast: ast.expr, general: ast.expr) -> ast.expr:
    """`fast` where these names hold integers, or numbers, and otherwise `general`."""
    relation = ast.Is() if test == "__int_type__" else ast.In()
    tests: list[ast.expr] = [ast.Compare(hook("type", load(name)), [relation], [load(test)]) for name in sorted(names)]
    if not tests:
        return at(fast, general)
    if sum(1 for _ in zip(ast.walk(fast), range(_LARGEST_COPY), strict=False)) == _LARGEST_COPY:
        return general
    return at(ast.IfExp(ast.BoolOp(ast.And(), tests) if tests[1:] else tests[0], at(fast, general), general), general)


class _Expressions(ast.NodeTransformer):
    def __init__(self, names: Bindings, classic_division: bool) -> None:
        self._names, self._classic = names, classic_division

    def _integers(self, *nodes: ast.expr | None) -> set[str] | None:
        """The names that must hold integers for all these values to be integers, if that is enough."""
        names: set[str] = set()
        for node in nodes:
            parts: set[str] | None = None
            match node:
                case ast.Constant(value=bool()):
                    pass
                case None | ast.Constant(value=int()) | ast.Call(func=ast.Name(id="len" | "int")):
                    parts = set()
                case ast.Name():
                    parts = {node.id}
                case ast.UnaryOp():
                    parts = self._integers(node.operand)
                case ast.BinOp(op=op) if isinstance(op, _KEEPS_INTEGERS) or (self._classic and isinstance(op, ast.Div)):
                    parts = self._integers(node.left, node.right)
            if parts is None:
                return None
            names |= parts
        return names

    def _key_names(self, key: ast.expr) -> set[str] | None:
        """The same for a key that means today what it meant."""
        parts: list[ast.expr | None] = []
        for part in key.elts if isinstance(key, ast.Tuple) else [key]:
            if isinstance(part, ast.Slice):
                parts += [part.lower, part.upper, part.step]
            elif not _is_text(part) and not (isinstance(part, ast.Constant) and part.value in (None, ...)):
                parts.append(part)
        return self._integers(*parts)

    def visit_match_case(self, node: ast.match_case) -> ast.match_case:
        node.body = [self.visit(each) for each in node.body]
        return node

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        names = self._key_names(node.slice)
        self.generic_visit(node)
        if isinstance(node.ctx, ast.Load):
            general = at(hook("item", node.value, node.slice), node)
            if isinstance(node.value, ast.Name) and node.value.id in self._names.caught:
                return general
            return general if names is None else _guarded(names, "__int_type__", node, general)
        if names != set():
            node.slice = at(hook("key", node.slice, node.value if isinstance(node.value, ast.Name) else None), node)
        return node

    def visit_Assign(self, node: ast.Assign) -> ast.stmt:
        match node.targets:
            case [ast.Subscript(value=ast.Name(id="rcParams") | ast.Attribute(attr="rcParams") as settings, slice=key)]:
                update = ast.Attribute(settings, "update", ast.Load())
                return self.visit(at(ast.Expr(ast.Call(update, [ast.Dict([key], [node.value])], [])), node))
            case [ast.Subscript(value=container, slice=key)] if not _is_text(node.value) and not _is_text(key):
                return at(ast.Expr(at(hook("put", *map(self.visit, (node.value, container, key))), node)), node)
            case [ast.Tuple() | ast.List()] if isinstance(node.value, ast.Name):
                node.value = at(hook("iterated", node.value), node)
            case [ast.Attribute(attr="shape")]:
                node.value = hook("key", node.value, None)
        self.generic_visit(node)
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.stmt:
        match node:
            case ast.AugAssign(target=ast.Name(id=name), op=ast.Sub()) if name in self._names.masks:
                return at(ast.Assign([node.target], hook("difference", load(name), self.visit(node.value), True)), node)
        self.generic_visit(node)
        return node

    def visit_Starred(self, node: ast.Starred) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.ctx, ast.Load):
            node.value = at(hook("iterated", node.value), node)
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        module = self._names.module(node.value)
        self.generic_visit(node)
        in_module = module is not None and (node.attr in changes.DROPPED_NAMES or module in ("scipy", "sp"))
        if isinstance(node.ctx, ast.Load) and (in_module or node.attr in changes.ATTRIBUTES):
            return at(hook("attribute", node.value, node.attr), node)
        return node

    def _as_called(self, function: ast.expr, has_old_keywords: bool = False) -> ast.expr:
        """A function that is called, as the old libraries had it."""
        name, tables, may_be_math = "", [changes.FUNCTIONS], self._names.has_math
        if isinstance(function, ast.Name):
            name = self._names.imported.get(function.id, function.id).rpartition(".")[2]
        elif isinstance(function, ast.Attribute):
            name = function.attr
            module = self._names.module(function.value)
            tables, may_be_math = [changes.METHODS, *(tables if module else ())], str(module).endswith("math")
        is_changed = any(name in table for table in tables) or (may_be_math and name in changes.MATH)
        function = self.visit(function)
        if name == "true_divide":  # which is `divide` itself today
            return function
        return at(hook("old", function), function) if is_changed or has_old_keywords else function

    def visit_Call(self, node: ast.Call) -> ast.expr:
        name = getattr(node.func, "id", None)
        method = getattr(node.func, "attr", None)
        are_numbers = all(map(_is_number, node.args))
        takes_function = (name or method) in ("map", "vectorize", "amap")
        node.args = [
            self._as_called(each) if takes_function and not k else self.visit(each) for k, each in enumerate(node.args)
        ]
        for keyword in node.keywords:
            keyword.value = self._as_called(keyword.value) if keyword.arg == "key" else self.visit(keyword.value)
        if name in ("len", "set", "sorted") and len(node.args) == 1 and not node.keywords:
            node.args = [_unordered(node.args[0])]
        if name in ("int", "float", "long") and len(node.args) == 1 and not isinstance(node.args[0], ast.Starred):
            node.args = node.args if are_numbers else [at(hook("scalar", node.args[0]), node)]
        elif (name or method) in ("rand", "randn", "random") and not node.args and not node.keywords:
            node.func = self.visit(node.func)
        elif name in _DYNAMIC:
            node.func = at(hook("dynamic", node.func, self._classic), node)
        else:
            keywords = [keyword.arg for keyword in node.keywords]
            node.func = self._as_called(node.func, any(map(changes.may_be_old_keyword, keywords)))
        return at(hook("listed", node), node) if method in ("keys", "values", "items") and not node.args else node

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        left, right, op = node.left, node.right, node.op
        integers = self._integers(left, right) if self._classic and isinstance(op, ast.Div) else None
        may_be_text = isinstance(left, ast.Name | ast.Attribute | ast.Subscript) and not _is_number(right)
        is_format = isinstance(op, ast.Mod) and (_is_text(left) or isinstance(right, ast.Tuple) or may_be_text)
        is_difference = isinstance(op, ast.Sub) and any(_is_condition(x, self._names.masks) for x in (left, right))
        is_safe_power = isinstance(right, ast.Constant) or isinstance(getattr(left, "value", None), float)
        is_repetition = isinstance(op, ast.Mult) and isinstance(left, ast.List) and not _is_number(right)
        self.generic_visit(node)
        if integers is not None:
            return _guarded(integers, "__int_type__", ast.BinOp(node.left, ast.FloorDiv(), node.right), node)
        if is_format or is_difference or (isinstance(op, ast.Pow) and not is_safe_power):
            name = "formatted" if is_format else "difference" if is_difference else "power"
            general = at(hook(name, node.left, node.right), node)
            if is_format and isinstance(left, ast.Name):
                return _guarded([left.id], "__numbers__", node, general)
            return general
        if is_repetition:
            node.right = at(hook("repetitions", node.right), node)
        return node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        if isinstance(node.op, ast.Not):
            node.operand = self._test(node.operand)
            return node
        operand = node.operand
        self.generic_visit(node)
        if not isinstance(node.op, ast.USub) or not (isinstance(operand, ast.Name) or _is_condition(operand)):
            return node
        general = at(hook("negative", node.operand), node)
        return _guarded([operand.id], "__numbers__", node, general) if isinstance(operand, ast.Name) else general

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        sides, op = [node.left, *node.comparators], node.ops[0]
        are_none = [isinstance(side, ast.Constant) and side.value is None for side in sides]
        are_literals = [isinstance(side, ast.List | ast.Tuple) or _is_text(side) for side in sides]
        unknown = [side for side in sides if isinstance(side, _ANY_VALUE) and not _is_number(side)]
        self.generic_visit(node)
        if len(sides) > 2:
            return node
        if isinstance(op, ast.In | ast.NotIn):
            node.comparators = [_unordered(node.comparators[0])]
        elif isinstance(op, ast.Eq | ast.NotEq):
            if any(are_none):
                node.ops = [ast.Is() if isinstance(op, ast.Eq) else ast.IsNot()]
            elif any(are_literals) and unknown:
                return at(hook("equal", node.left, node.comparators[0], isinstance(op, ast.Eq)), node)
        elif type(op) in _ORDER:
            general = at(hook("compare", node.left, node.comparators[0], _ORDER[type(op)]), node)
            names = [side.id for side in unknown if isinstance(side, ast.Name)]
            if len(names) < len(unknown) or any(are_none + are_literals):
                return general
            return _guarded(names, "__numbers__", node, general)
        return node

    def _test(self, node: ast.expr) -> ast.expr:
        """A value whose truth is asked for. An empty array was false."""
        if isinstance(node, ast.BoolOp):
            node.values = list(map(self._test, node.values))
            return node
        is_unknown = isinstance(node, _ANY_VALUE) and not _is_number(node) and not _is_condition(node)
        node = self.visit(node)
        return at(hook("truth", node), node) if is_unknown else node

    def visit_If(self, node: Any) -> Any:
        test, node.test = node.test, ast.Constant(None)
        self.generic_visit(node)
        node.test = self._test(test)
        return node

    visit_While = visit_IfExp = visit_If

    def visit_For(self, node: Any) -> Any:
        source, node.iter = node.iter, ast.Constant(None)
        self.generic_visit(node)
        match source:
            case ast.Call(func=ast.Name(id="range")):  # needs no list
                source.args = list(map(self.visit, source.args))
                source.func = at(hook("loop_range", source.func), source)
                node.iter = source
            case _:
                node.iter = at(hook("iterated", self.visit(source)), source)
        return node

    visit_comprehension = visit_For
