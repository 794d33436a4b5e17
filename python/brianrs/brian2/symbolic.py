"""Model text as SymPy expressions and back, for packages that differentiate a model. brianrs itself needs no SymPy."""

import operator
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from brianrs.language.syntax import parse_expression

_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "div": operator.truediv,
    **{name: getattr(operator, name) for name in "add sub mul floordiv mod pow neg pos".split()},
}
# Operators and functions of models, by the names that SymPy has for them.
_LOGIC = {name: name.capitalize() for name in "lt le gt ge eq ne and or not".split()}
_FUNCTIONS = {
    **{name: name for name in "exp log sqrt sin cos tan sinh cosh tanh floor sign".split()},
    **{"arcsin": "asin", "arccos": "acos", "arctan": "atan", "abs": "Abs", "ceil": "ceiling"},
}
_CONSTANTS = {"pi": "pi", "e": "E", "inf": "oo"}


def _call(name: str, arguments: list[Any], place: int) -> Any:
    import sympy
    from sympy.codegen import cfunctions

    if name in _FUNCTIONS:
        return getattr(sympy, _FUNCTIONS[name])(*arguments)
    if name in ("expm1", "log1p", "log10"):
        return getattr(cfunctions, name)(*arguments)
    # Two calls of `rand()` differ, so each gets an argument of its own, which is not printed.
    return sympy.Function(name)(*(arguments or [sympy.Dummy(f"call{place}")]))


def str_to_sympy(expr: str, variables: Mapping[str, Any] | None = None) -> Any:
    """An expression in SymPy's form. Its names become real symbols."""
    import sympy

    stack: list[Any] = []
    for operation, argument, arity, start, _ in parse_expression(expr).instructions:
        operands = [stack.pop() for _ in range(arity)][::-1]
        if operation == "number":
            stack.append(sympy.sympify(argument))
        elif operation == "name":
            known = _CONSTANTS.get(argument)
            stack.append(sympy.Symbol(argument, real=True) if known is None else getattr(sympy, known))
        elif operation == "call":
            stack.append(_call(argument, operands, start))
        else:
            stack.append((_ARITHMETIC.get(operation) or getattr(sympy, _LOGIC[operation]))(*operands))
    return stack.pop()


@cache
def _printer() -> Any:
    import sympy
    from sympy.printing.str import StrPrinter

    names = {theirs: ours for ours, theirs in _FUNCTIONS.items()}
    constants = {getattr(sympy, theirs): ours for ours, theirs in _CONSTANTS.items()} | {-sympy.oo: "-inf"}
    joints = {sympy.And: " and ", sympy.Or: " or ", sympy.Mod: " % "}

    class Printer(StrPrinter):
        def _print(self, expr: Any, **options: Any) -> str:
            if isinstance(expr, sympy.Float):
                return repr(float(expr))
            if isinstance(expr, sympy.Atom):
                return constants.get(expr) or super()._print(expr, **options)
            if isinstance(expr, sympy.Derivative | sympy.Subs | sympy.Piecewise):
                raise NotImplementedError(f"{expr} cannot be written in a model.")
            if isinstance(expr, sympy.Not):
                return f"(not ({self._print(expr.args[0])}))"
            if joint := f" {expr.rel_op} " if isinstance(expr, sympy.Rel) else joints.get(type(expr)):
                return f"({joint.join(f'({self._print(part)})' for part in expr.args)})"
            if isinstance(expr, sympy.Function):
                name, arguments = type(expr).__name__, [a for a in expr.args if not isinstance(a, sympy.Dummy)]
                return f"{names.get(name, name)}({', '.join(map(self._print, arguments))})"
            return super()._print(expr, **options)

    return Printer()


def sympy_to_str(sympy_expr: Any) -> str:
    """A SymPy expression as model text."""
    return _printer().doprint(sympy_expr)
