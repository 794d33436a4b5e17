"""From a function's tree to the nodes of a program. Both ways of a branch are computed, and one is selected."""

from __future__ import annotations

import ast
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

from brianrs import _core
from brianrs.language.foreign.source import ANY, BOOL, DOUBLE, INT, SINGLE, Source, Untranslatable

_RANK = (BOOL, INT, SINGLE, DOUBLE)
_CONSTANTS = {"M_PI": math.pi, "M_E": math.e, "M_SQRT2": math.sqrt(2), "M_LN2": math.log(2), "INFINITY": math.inf}
_PYTHON_CONSTANTS = {"pi": math.pi, "e": math.e, "inf": math.inf}
_UNARY = {
    **{name: name for name in "exp expm1 log log10 log1p sqrt sin cos tan sinh cosh tanh floor ceil trunc".split()},
    **{f"{prefix}{name}": f"arc{name}" for prefix in ("a", "arc") for name in ("sin", "cos", "tan")},
    "fabs": "abs",
}
_DRAWS = {"rand": "uniform", "_rand": "uniform", "randn": "normal", "_randn": "normal"}
_OPERATORS: dict[type, str] = {
    **{ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div", ast.FloorDiv: "floordiv", ast.Mod: "mod"},
    **{ast.Pow: "pow", ast.And: "and", ast.Or: "or"},
    **{ast.Eq: "eq", ast.NotEq: "ne", ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge"},
}
_MOST_CALLS = 1000


class Value(NamedTuple):
    """A node, and its type in C."""

    node: int
    kind: str


Outside = Callable[[list[Value]], Value]


@dataclass
class _Frame:
    """The variables of a call so far, their declared types, and the result where `returned` is true."""

    values: dict[str, Value]
    kinds: dict[str, str]
    result_kind: str
    result: Value
    returned: int

    def copy(self) -> _Frame:
        return _Frame(dict(self.values), dict(self.kinds), self.result_kind, self.result, self.returned)


def _widest(*values: Value) -> str:
    return max(INT, *(value.kind for value in values), key=_RANK.index)


class Lowering:
    """Adds calls of the functions in `source` to a program.

    `outside` has the other functions that they may call, and `draw` gives random numbers if they may use them.
    """

    def __init__(
        self, program: _core.Program, source: Source, outside: Mapping[str, Outside], draw: Callable[[str], int] | None
    ) -> None:
        self._program, self._is_cpp, self._outside, self._draw = program, source.is_cpp, outside, draw
        self._functions: dict[str, ast.FunctionDef] = {}
        self._open: list[str] = []
        self._calls = 0
        constants = _CONSTANTS if source.is_cpp else _CONSTANTS | _PYTHON_CONSTANTS
        self._globals = {name: self._number(value) for name, value in constants.items()}
        self._globals |= {"true": self._number(True), "false": self._number(False)}
        for definition in source.definitions:
            match definition:
                case ast.FunctionDef(name=name) if name not in self._functions:
                    self._functions[name] = definition
                case ast.AnnAssign(ast.Name(name), ast.Constant(str() as kind), ast.expr() as value):
                    self._globals[name] = self._converted(self._value(value, {}), kind)
                case _:
                    raise Untranslatable(
                        "a definition that is neither a constant nor a function with a name of its own"
                    )

    def call(self, name: str, arguments: list[Value]) -> Value:
        """The result of one of the functions."""
        function = self._functions.get(name)
        if function is None or len(function.args.args) != len(arguments):
            raise Untranslatable(f"a call of '{name}' with {len(arguments)} argument(s)")
        self._calls += 1
        if name in self._open or self._calls > _MOST_CALLS:
            raise Untranslatable(f"the recursion of '{name}'")
        zero = self._number(0)
        frame = _Frame({}, {}, getattr(function.returns, "value", ANY), zero, zero.node)
        for parameter, argument in zip(function.args.args, arguments, strict=True):
            frame.kinds[parameter.arg] = getattr(parameter.annotation, "value", ANY)
            self._assign(frame, parameter.arg, argument)
        self._open.append(name)
        self._execute(function.body, frame)
        self._open.pop()
        return self._converted(frame.result, frame.result_kind)

    def _execute(self, statements: list[ast.stmt], frame: _Frame) -> None:
        for statement in statements:
            match statement:
                case ast.AnnAssign(ast.Name(name), ast.Constant(str() as kind), value) if name not in frame.kinds:
                    first = self._number(0) if value is None else self._value(value, frame.values)
                    frame.kinds[name] = kind
                    self._assign(frame, name, first)
                    if self._is_cpp:  # `auto` keeps the type of its first value
                        frame.kinds[name] = frame.values[name].kind
                case ast.Assign([ast.Name(name)], value):
                    self._assign(frame, name, self._value(value, frame.values))
                case ast.AugAssign(ast.Name(name) as target, operator, value):
                    self._assign(frame, name, self._value(ast.BinOp(target, operator, value), frame.values))
                case ast.Return(ast.expr() as value):
                    result = self._converted(self._value(value, frame.values), frame.result_kind)
                    frame.result = self._select(frame.returned, frame.result, result)
                    frame.returned = self._number(True).node
                case ast.If(test, if_true, if_false):
                    self._branch(self._truth(self._value(test, frame.values)), if_true, if_false, frame)
                case ast.Pass() | ast.Expr(ast.Constant()):
                    pass
                case ast.AnnAssign(ast.Name(name)):
                    raise Untranslatable(f"the second declaration of '{name}'")
                case _:
                    raise Untranslatable(f"'{ast.unparse(statement).splitlines()[0]}'")

    def _assign(self, frame: _Frame, name: str, value: Value) -> None:
        if self._is_cpp and name not in frame.kinds:
            raise Untranslatable(f"the assignment to '{name}', which is no variable of the function")
        frame.values[name] = self._converted(value, frame.kinds.get(name, ANY))

    def _branch(self, test: int, if_true: list[ast.stmt], if_false: list[ast.stmt], frame: _Frame) -> None:
        one, other, unset = frame.copy(), frame.copy(), self._number(math.nan)
        self._execute(if_true, one)
        self._execute(if_false, other)
        for name in list(frame.values if self._is_cpp else one.values | other.values):
            frame.values[name] = self._select(test, one.values.get(name, unset), other.values.get(name, unset))
        frame.result = self._select(test, one.result, other.result)
        frame.returned = self._select(test, Value(one.returned, BOOL), Value(other.returned, BOOL)).node

    def _value(self, expression: ast.expr, variables: dict[str, Value]) -> Value:
        def of(part: ast.expr) -> Value:
            return self._value(part, variables)

        match expression:
            case ast.Constant(int() | float() as number):
                return self._number(number)
            case ast.Name(name) if name in variables:
                return variables[name]
            case ast.Name(name) | ast.Attribute(ast.Name("np" | "numpy" | "math"), name) if name in self._globals:
                return self._globals[name]
            case ast.UnaryOp(ast.Not(), operand):
                return Value(self._program.apply("not", self._truth(of(operand))), BOOL)
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                value = of(operand)
                return self._apply("neg", _widest(value), value) if isinstance(sign, ast.USub) else value
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return self._arithmetic(_OPERATORS[type(operator)], of(left), of(right))
            case ast.Compare(left, operators, others) if all(type(each) in _OPERATORS for each in operators):
                values = [of(left), *map(of, others)]
                tests = (self._apply(_OPERATORS[type(op)], BOOL, *values[k : k + 2]) for k, op in enumerate(operators))
                return reduce(lambda one, other: self._apply("and", BOOL, one, other), tests)
            case ast.BoolOp(operator, parts):
                values = [self._converted(of(part), BOOL) if self._is_cpp else of(part) for part in parts]
                order = 1 if isinstance(operator, ast.Or) else -1  # Python's give one of their operands
                return reduce(lambda one, other: self._select(self._truth(one), *(one, other)[::order]), values)
            case ast.IfExp(test, if_true, if_false):
                return self._select(self._truth(of(test)), of(if_true), of(if_false))
            case ast.Call(ast.Name(name) | ast.Attribute(ast.Name("np" | "numpy" | "math"), name), arguments, []):
                return self._any_call(name, list(map(of, arguments)))
        raise Untranslatable(f"'{ast.unparse(expression)}'")

    def _arithmetic(self, operation: str, left: Value, right: Value) -> Value:
        kind = _widest(left, right)
        if self._is_cpp and operation == "mod":
            return self._remainder(left, right)
        if operation == "div" and kind == INT:
            quotient = self._apply("div", DOUBLE, left, right)
            return self._converted(quotient, INT) if self._is_cpp else quotient
        if operation == "pow":  # a power of two integers is an integer
            return self._converted(self._apply("pow", DOUBLE, left, right), kind)
        return self._apply(operation, kind, left, right)

    def _remainder(self, left: Value, right: Value) -> Value:
        """C's remainder has the sign of the dividend."""
        kind = _widest(left, right)
        size = self._apply("mod", kind, self._apply("abs", kind, left), self._apply("abs", kind, right))
        return self._apply("mul", kind, self._apply("sign", kind, left), size)

    def _any_call(self, name: str, arguments: list[Value]) -> Value:
        if name in self._functions:
            return self.call(name, arguments)
        real = SINGLE if self._is_cpp and all(each.kind == SINGLE for each in arguments) else DOUBLE
        match name, arguments:
            case _, [value] if name.startswith("<"):
                return self._converted(value, name[1:-1])
            case _, [_] if name in _DRAWS and self._draw is not None:
                return Value(self._draw(_DRAWS[name]), DOUBLE)
            case _ if name in self._outside:
                return self._outside[name](arguments)
            case _, [value] if name in _UNARY:
                return self._apply(_UNARY[name], real, value)
            case "int" | "float", [value]:
                return self._converted(value, INT if name == "int" else DOUBLE)
            case "abs", [value]:
                return self._apply("abs", _widest(value), value)
            case "round", [value] if self._is_cpp:  # halves go away from 0
                whole = self._apply("trunc", real, value)
                part = self._apply("sub", real, value, whole)
                return self._apply("add", real, whole, self._apply("trunc", real, self._apply("add", real, part, part)))
            case "min" | "max" | "fmin" | "fmax", [_, _, *_]:
                kind = real if name[0] == "f" else _widest(*arguments)
                return reduce(lambda one, other: self._apply(name[-3:], kind, one, other), arguments)
            case "clip" | "_clip", [value, low, high]:
                kind = _widest(*arguments)
                return self._apply("min", kind, self._apply("max", kind, value, low), high)
            case "pow", [base, exponent]:
                return self._apply("pow", real, base, exponent)
            case "fmod", [left, right]:
                return Value(self._remainder(left, right).node, real)
        raise Untranslatable(f"a call of '{name}' with {len(arguments)} argument(s)")

    def _number(self, value: float) -> Value:
        kind = BOOL if isinstance(value, bool) else INT if isinstance(value, int) else DOUBLE
        return Value(self._program.constant(value), kind)

    def _apply(self, operation: str, kind: str, *operands: Value) -> Value:
        node = self._program.apply(operation, *(operand.node for operand in operands))
        return Value(self._program.apply("single", node) if kind == SINGLE else node, kind)

    def _truth(self, value: Value) -> int:
        return self._converted(value, BOOL).node

    def _select(self, test: int, if_true: Value, if_false: Value) -> Value:
        if if_true == if_false:
            return if_true
        kind = max(if_true.kind, if_false.kind, key=_RANK.index)
        return Value(self._program.apply("select", test, if_true.node, if_false.node), kind)

    def _converted(self, value: Value, kind: str) -> Value:
        if kind in (ANY, value.kind):
            return value
        if kind == BOOL:
            return self._apply("ne", BOOL, value, self._number(0))
        if kind == DOUBLE or value.kind == BOOL:
            return Value(value.node, kind)
        return Value(self._program.apply("trunc" if kind == INT else "single", value.node), kind)
