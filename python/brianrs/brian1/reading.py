"""Brian 1's model text, which is any Python 2 expression, read into formulas. Nothing goes through `eval`.

Names are bound when the text is read.
"""

import ast
import builtins
import logging
import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from brianrs.brian1 import stdunits, units, unitsafefunctions
from brianrs.brian1.formulas import CONDITIONS, NUMPY_OPERATIONS, Formula, apply, constant, variable
from brianrs.brian1.fundamentalunits import get_dimensions
from brianrs.brian1.script_values import ScriptValue
from brianrs.brian1.syntax import parse, refusing_deep_text, split_statements
from brianrs.brian1.whitelist import allowed
from brianrs.settings.supervision import note_lookup
from brianrs.units.dimensions import DimensionMismatchError

_OPERATORS: dict[type, str] = {
    **{ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div", ast.FloorDiv: "floordiv", ast.Mod: "mod"},
    **{ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge", ast.Eq: "eq", ast.NotEq: "ne", ast.Pow: "pow"},
    **{ast.And: "and", ast.Or: "or", ast.Not: "not", ast.USub: "neg"},
    **{ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "ne", ast.Invert: "not"},
}
_BITWISE: dict[type, Callable[..., Any]] = {
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.Invert: operator.invert,
}
# By function: the operation and the number of its arguments.
_FUNCTIONS: dict[Any, tuple[str, int]] = {
    **{
        getattr(module, name): (name, 1)
        for name, function in NUMPY_OPERATIONS.items()
        for module in (np, math, unitsafefunctions)
        if getattr(np, name, None) is function and hasattr(module, name)
    },
    **{np.minimum: ("min", 2), np.maximum: ("max", 2), min: ("min", 2), max: ("max", 2), abs: ("abs", 1)},
    **{np.logical_and: ("and", 2), np.logical_or: ("or", 2), np.logical_not: ("not", 1), np.where: ("select", 3)},
    **{np.power: ("pow", 2), pow: ("pow", 2), math.pow: ("pow", 2), np.mod: ("mod", 2), np.fabs: ("abs", 1)},
    **{np.clip: ("clip", 3), int: ("int", 1), float: ("float", 1)},
}
_OF_NUMPY_CONDITIONS = {ast.USub: "not", ast.Add: "or", ast.Sub: "ne", ast.Mult: "and"}
"""What arithmetic did to truth values in the NumPy of Brian 1's time."""
_IN_PLAIN_PYTHON = CONDITIONS | set("constant time add sub mul div floordiv mod pow neg abs".split())
_DRAWS = {"rand": "uniform", "randn": "normal"}
_OLD_SPELLINGS = {"Inf": math.inf, "Infinity": math.inf, "NaN": math.nan, "numpy": np}


class Reader:
    """Reads text in which `meaning` gives the formula of each variable, and `names` holds all else.

    With `draws`, `rand()` and `randn()` give each element its own number.
    """

    def __init__(
        self,
        meaning: Callable[[str], Formula | None],
        names: Mapping[str, Any],
        check: bool = False,
        draws: bool = False,
    ) -> None:
        self.meaning, self.names, self.check, self.draws = meaning, names, check, draws
        self.temporaries: dict[str, Formula] = {}

    @refusing_deep_text()
    def expression(self, text: str) -> Formula:
        try:
            return self._number(self._read(parse(text)))
        except (NameError, DimensionMismatchError, NotImplementedError) as error:
            error.args = (f"{error.args[0]}, in '{text.strip()}'", *error.args[1:])
            if isinstance(error, DimensionMismatchError):
                error.desc = error.args[0]
            raise

    def statements(self, text: str) -> list[tuple[str, Formula]]:
        """Assignments, in order. A name that is no variable becomes a temporary."""
        assignments = []
        for name, code in split_statements(text):
            formula = self.expression(code)
            if self.meaning(name) is None:
                self.temporaries[name] = variable(name, integer=formula.integer)
            assignments.append((name, formula))
        return assignments

    def _number(self, formula: Formula) -> Formula:
        """A formula as an operand. Arrays, attributes and items can change, so they stay references."""
        if formula.operation == "object":
            if not isinstance(formula.value, np.ndarray | list | tuple):
                raise TypeError(f"A model computes with numbers, not with {formula.value!r}.")
            return _outside(ScriptValue(formula.value))
        if formula.operation == "outside" and np.asarray(formula.value.get()).dtype.kind not in "biuf":
            raise TypeError(f"A model computes with numbers, not with {formula.value.get()!r}.")
        return formula

    def _apply(self, operation: str, *operands: Formula) -> Formula:
        return apply(operation, *map(self._number, operands), check=self.check)

    def _read(self, node: ast.expr) -> Formula:
        match node:
            case ast.Constant(value=value):
                return constant(value)
            case ast.Name(id=name):
                return self._name(name)
            case ast.UnaryOp(op=ast.UAdd()):
                return self._read(node.operand)
            case ast.UnaryOp() | ast.BinOp() if type(node.op) in _OPERATORS:
                sides = [node.operand] if isinstance(node, ast.UnaryOp) else [node.left, node.right]
                return self._operator(type(node.op), [self._read(side) for side in sides])
            case ast.BoolOp(values=[first, *others]):
                result = self._read(first)
                for other in map(self._read, others):
                    if _is_condition(result) and _is_condition(other):
                        result = self._apply(_OPERATORS[type(node.op)], result, other)
                    else:
                        choices = (other, result) if isinstance(node.op, ast.And) else (result, other)
                        result = self._apply("select", result, *choices)
                return result
            case ast.Compare() if all(type(each) in _OPERATORS for each in node.ops):
                values = [self._read(each) for each in (node.left, *node.comparators)]
                result, *tests = (
                    self._apply(_OPERATORS[type(op)], *values[k : k + 2]) for k, op in enumerate(node.ops)
                )
                for test in tests:
                    result = self._apply("and", result, test)
                return result
            case ast.IfExp():
                return self._apply("select", *map(self._read, (node.test, node.body, node.orelse)))
            case ast.Attribute(attr=name) if not name.startswith("__"):
                return self._part(_attribute, self._read(node.value), constant(name))
            case ast.Subscript():
                return self._part(_item, self._read(node.value), self._read(node.slice))
            case ast.Slice():
                limits = [
                    constant(None) if each is None else self._read(each) for each in (node.lower, node.upper, node.step)
                ]
                return _gathered(slice, limits)
            case ast.Tuple() | ast.List():
                return _gathered(
                    _as_tuple if isinstance(node, ast.Tuple) else _as_list, list(map(self._read, node.elts))
                )
            case ast.Call() if all(keyword.arg for keyword in node.keywords):
                return self._call(node)
        raise NotImplementedError(f"A model cannot contain '{ast.unparse(node)}'")

    def _operator(self, kind: type, operands: list[Formula]) -> Formula:
        if kind is ast.BitXor:
            _check_exclusive_or(*operands)
        if kind in _BITWISE and not all(map(_is_condition, operands)):
            return _python(_BITWISE[kind], operands)
        if kind in _OF_NUMPY_CONDITIONS and all(each.operation in CONDITIONS for each in operands):
            if any(map(_is_from_numpy, operands)):
                return self._apply(_OF_NUMPY_CONDITIONS[kind], *operands)
        return self._apply(_OPERATORS[kind], *operands)

    def _name(self, name: str) -> Formula:
        if (known := self.temporaries.get(name) or self.meaning(name)) is not None:
            return known
        if name in self.names:
            note_lookup(self.names, name)
            return constant(allowed(self.names[name]))
        for module in (stdunits, units):
            if name in module.__all__:
                return constant(getattr(module, name))
        for fallback in (
            _OLD_SPELLINGS,
            {each: getattr(builtins, each) for each in ("int", "float", "len", "min", "max", "pow")},
            vars(np),
            vars(np.random),
        ):
            if name in fallback and not name.startswith("_"):
                return constant(allowed(fallback[name]))
        raise NameError(f"The name '{name}' is no variable of the model, and was not defined before the model")

    def _part(self, take: Callable[[Any, Any], Any], whole: Formula, key: Formula) -> Formula:
        """An attribute or an item."""
        if key.operation not in ("constant", "object") or whole.operation not in ("object", "outside"):
            return _python(take, [whole, key])
        if isinstance(whole.value, ModuleType):
            return constant(take(whole.value, key.value))
        source = whole.value if whole.operation == "outside" else ScriptValue(whole.value)
        return _outside(source.then(take, key.value))

    def _call(self, node: ast.Call) -> Formula:
        if self.draws and isinstance(node.func, ast.Name) and node.func.id in _DRAWS:
            return Formula("draw", (), _DRAWS[node.func.id])
        callee = self._read(node.func)
        operands = [self._read(each) for each in (*node.args, *(keyword.value for keyword in node.keywords))]
        keywords = tuple(str(keyword.arg) for keyword in node.keywords)
        if callee.operation == "python":  # a method of a variable, as in v.mean()
            if callee.value[0] is not _attribute:
                raise NotImplementedError(f"A model cannot contain '{ast.unparse(node)}'")
            return _python(_call_method, [*callee.operands, *operands], keywords)
        function = callee.value.get() if callee.operation == "outside" else callee.value
        if any(keyword.startswith("computed_") for keyword in keywords):  # statements for `Parameters` to execute
            raise NotImplementedError(f"A model cannot contain '{ast.unparse(node)}'")
        if not callable(function):
            raise TypeError(f"'{ast.unparse(node.func)}' is not a function. A product needs its '*'.")
        if getattr(function, "_is_regular_table", False) and len(node.args) == len(operands) == 1:
            return Formula("table", (self._number(operands[0]),), function, None, function.dtype.kind in "iu")
        operation, count = _FUNCTIONS.get(function, ("", -1)) if getattr(function, "__hash__", None) else ("", -1)
        if keywords or count != len(operands):
            return _python(function, operands, keywords)
        if operation == "clip":
            return self._apply("min", self._apply("max", *operands[:2]), operands[2])
        if operation == "int":
            whole = self._apply("trunc", *operands)
            value = int(whole.value) if whole.operation == "constant" else None
            return replace(whole, value=value, integer=True, dim=None)
        if operation == "float":
            return replace(self._apply("mul", operands[0], constant(1.0)), dim=None)
        if operation == "abs" or function is getattr(unitsafefunctions, operation, None):
            return self._apply(operation, *operands)
        return replace(apply(operation, *map(self._number, operands)), dim=None)  # NumPy's take any unit


def _is_condition(formula: Formula) -> bool:
    if formula.operation == "outside":
        return np.asarray(formula.value.get()).dtype == bool
    return formula.operation in CONDITIONS or (formula.operation == "constant" and formula.value in (0, 1))


def _is_from_numpy(formula: Formula) -> bool:
    """Whether Brian 1 would have NumPy compute it. A condition on the time alone is Python's True or False."""
    return any(
        np.ndim(part.value.get()) if part.operation == "outside" else part.operation not in _IN_PLAIN_PYTHON
        for part in formula.parts()
    )


def _check_exclusive_or(left: Formula, right: Formula) -> None:
    """`^` is Python's operator on integers, as in Brian 1, but is mostly meant as a power."""
    if any(not each.integer and each.operation in ("constant", "variable", "time") for each in (left, right)) or (
        right.operation == "constant" and not left.integer and left.operation != "python"
    ):
        raise SyntaxError("The character '^' is an exclusive or of integers. Write a power with '**'.")
    if right.operation == "constant" and left.operation not in CONDITIONS:
        logging.getLogger("brianrs").warning("In a model, '^' is an exclusive or: 10^3 is 9. Write a power with '**'.")


def _outside(source: ScriptValue) -> Formula:
    value = source.get()
    is_number = isinstance(value, int | float | np.number)
    integer = isinstance(value, int) or (isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biu")
    return Formula("outside", (), source, get_dimensions(value) if is_number else None, integer)


def _python(function: Callable[..., Any], operands: list[Formula], keywords: tuple[str, ...] = ()) -> Formula:
    return Formula("python", tuple(operands), (function, keywords), None)


def _gathered(make: Callable[..., Any], items: list[Formula]) -> Formula:
    if all(item.operation in ("constant", "object") for item in items):
        return constant(make(*(item.value for item in items)))
    return Formula("gathered", tuple(items), make, None)


def _as_tuple(*items: object) -> tuple[Any, ...]:
    return items


def _as_list(*items: object) -> list[Any]:
    return list(items)


def _attribute(owner: Any, name: str) -> Any:
    return allowed(getattr(owner, name))


def _item(container: Any, key: Any) -> Any:
    def as_index(part: Any) -> Any:
        return np.asarray(part).astype(np.intp)[()] if np.asarray(part).dtype.kind == "f" else part

    if isinstance(container, Mapping):
        return allowed(container[key])
    key = tuple(map(as_index, key)) if isinstance(key, tuple) else as_index(key)
    return allowed((np.asarray(container) if isinstance(key, np.ndarray) else container)[key])


def _call_method(owner: Any, name: str, *arguments: Any, **keywords: Any) -> Any:
    return _attribute(owner, name)(*arguments, **keywords)
