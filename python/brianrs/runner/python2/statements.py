"""Rewrites the statements whose meaning has changed: imports, classes, and the scopes of names."""

import ast
import itertools
from typing import Any

from brianrs.runner.python2.nodes import SCOPES, assigned, at, hook, load, own_nodes, store

_OLD_METHODS = frozenset("__cmp__ __div__ __eq__ __getslice__ __idiv__ __nonzero__ __rdiv__ next".split())
_LATE_NAMES = "__late_names__"


def with_old_statements(tree: ast.Module, absolute_imports: bool) -> ast.Module:
    _leak_list_variables(tree)
    tree = _Statements(absolute_imports).visit(tree)
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            _allow_late_names(node)
    return tree


def _insert(scope: Any, statement: ast.stmt) -> None:
    scope.body.insert(ast.get_docstring(scope) is not None, at(statement, scope))


class _Statements(ast.NodeTransformer):
    def __init__(self, absolute_imports: bool) -> None:
        self._level = 0 if absolute_imports else -1

    def visit_Import(self, node: ast.Import) -> list[ast.stmt]:
        return [
            at(
                ast.Assign(
                    [store(alias.asname or alias.name.partition(".")[0])],
                    hook("import_module", alias.name, self._level, alias.asname is None),
                ),
                node,
            )
            for alias in node.names
        ]

    def visit_ImportFrom(self, node: ast.ImportFrom) -> Any:
        module, level = node.module or "", node.level or self._level
        if module == "__future__":
            return node
        if node.names[0].name == "*":
            return at(ast.Expr(hook("import_all", module, level)), node)
        return [
            at(ast.Assign([store(alias.asname or alias.name)], hook("import_name", module, level, alias.name)), node)
            for alias in node.names
        ]

    def visit_ExceptHandler(self, node: ast.ExceptHandler) -> ast.ExceptHandler:
        self.generic_visit(node)
        if node.name:  # the name outlives the block
            node.body.insert(0, at(ast.Assign([store(node.name)], load("__caught__")), node))
            node.name = "__caught__"
        return node

    def visit_Global(self, node: ast.Global) -> ast.stmt:
        return at(ast.Pass(), node)

    def _visit_scope(self, node: Any) -> None:
        """`global` holds for the whole scope, also where it follows a use of the name."""
        names = {name for each in own_nodes(node.body) if isinstance(each, ast.Global) for name in each.names}
        self.generic_visit(node)
        if names:
            _insert(node, ast.Global(sorted(names)))

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.stmt:
        if any(isinstance(each, ast.Yield) for each in own_nodes(node.body)):  # StopIteration ends a generator
            start = int(ast.get_docstring(node) is not None)
            handler = ast.ExceptHandler(load("StopIteration"), None, [ast.Return(None)])
            node.body[start:] = [at(ast.Try(node.body[start:], [handler], [], []), node)]
        self._visit_scope(node)
        return node

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.stmt:
        self._visit_scope(node)
        earlier: set[str] = set()
        for statement in node.body:
            if isinstance(statement, ast.Assign) and _list_comprehensions(statement):
                statement.value = _seeing(earlier, statement.value)
            earlier |= {name for each in getattr(statement, "targets", ()) for name in assigned(each)}
            match statement:
                case ast.Assign(targets=[ast.Name(id="__metaclass__")]) if not node.keywords:
                    node.keywords.append(ast.keyword("metaclass", statement.value))
        if assigned(node) & _OLD_METHODS:
            node.decorator_list.append(at(load("__old_class__"), node))
        return node


def _seeing(names: set[str], value: ast.expr) -> ast.expr:
    """`value` as a function of those names of a class that it reads, so that a comprehension in it sees them."""
    read = sorted(names & {node.id for node in ast.walk(value) if isinstance(node, ast.Name)})
    parameters = ast.arguments([], [ast.arg(name) for name in read], None, [], [], None, [])
    return at(ast.Call(ast.Lambda(parameters, value), list(map(load, read)), []), value) if read else value


def _leak_list_variables(tree: ast.Module) -> None:
    """The variable of a list comprehension belongs to the scope around it. It is put there if that scope reads it."""
    numbers = itertools.count()
    for scope in [node for node in ast.walk(tree) if isinstance(node, ast.Module | ast.FunctionDef)]:
        lists = [each for statement in scope.body for each in _list_comprehensions(statement)]
        inside = {
            node
            for each in lists
            for names in [{name for loop in each.generators for name in assigned(loop.target)}]
            for node in ast.walk(each)
            if isinstance(node, ast.Name) and node.id in names
        }
        read = {node.id for node in ast.walk(scope) if isinstance(node, ast.Name) and node not in inside}
        for loop in (loop for each in lists for loop in each.generators):
            targets = [node for node in ast.walk(loop.target) if isinstance(node, ast.Name) and node.id in read]
            bindings: list[ast.expr] = []
            for target in targets:
                if isinstance(target.ctx, ast.Store):
                    name, target.id = target.id, f"__variable{next(numbers)}__"
                    bindings.append(ast.NamedExpr(store(name), load(target.id)))
            if bindings:
                loop.ifs.insert(0, ast.List(bindings, ast.Load()))


def _list_comprehensions(node: ast.AST) -> list[ast.ListComp]:
    """Those that Python 3 lets bind a name of the present scope."""
    if isinstance(node, (*SCOPES, ast.GeneratorExp, ast.SetComp, ast.DictComp)):
        return []
    children = node.ifs if isinstance(node, ast.comprehension) else ast.iter_child_nodes(node)
    found = [each for child in children for each in _list_comprehensions(child)]
    return [node, *found] if isinstance(node, ast.ListComp) else found


def _binds_late(node: ast.AST) -> bool:
    match node:
        case ast.Expr(
            value=ast.Call(func=ast.Name(id="exec"), args=[_]) | ast.Call(func=ast.Name(id="__import_all__"))
        ):
            return True
    return False


def _allow_late_names(function: ast.FunctionDef) -> None:
    """`exec` and a star import give a function new locals. They go into a dict, where other names are sought first."""
    own = list(own_nodes(function.body))
    if not any(map(_binds_late, own)):
        return
    fixed = assigned(function) | {name for node in own if isinstance(node, ast.Global) for name in node.names}
    variables = {node.id for node in own if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    variables |= assigned(function.args)

    def is_late(name: str) -> ast.expr:
        return ast.Compare(ast.Constant(name), [ast.In()], [load(_LATE_NAMES)])

    class Names(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.expr:
            if node.id in fixed or node.id.startswith("__") or node.id in ("exec", "eval", "print", "super"):
                return node
            return at(ast.IfExp(is_late(node.id), hook("late_name", load(_LATE_NAMES), node.id), node), node)

        def visit_Expr(self, node: Any) -> Any:
            self.generic_visit(node)
            if not _binds_late(node) or node not in own:
                return node
            node.value.keywords.append(ast.keyword("late", load(_LATE_NAMES)))
            taken = [(name, hook("late_name", load(_LATE_NAMES), name, True)) for name in sorted(variables)]
            return [node, *(at(ast.If(is_late(n), [ast.Assign([store(n)], value)], []), node) for n, value in taken)]

    body = ast.Module(function.body, [])
    function.body = Names().visit(body).body
    _insert(function, ast.Assign([store(_LATE_NAMES)], ast.Dict([], [])))
