"""Formulas on their way to the core, as text of its language; and formulas computed once, with NumPy."""

import ast
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from brianrs import _core
from brianrs.brian1.formulas import NUMPY_OPERATIONS, Formula
from brianrs.brian1.fundamentalunits import quantity
from brianrs.brian1.outside import Copy
from brianrs.brian1.syntax import refusing_deep_text
from brianrs.inputs.timed_array import memory_of
from brianrs.language.block import Block
from brianrs.language.functions import Function
from brianrs.language.scope import Scope
from brianrs.language.syntax import MAX_EXPRESSION_LENGTH
from brianrs.language.variables import ClockLike, ClockTime, Index, Stored
from brianrs.units.dimensions import DIMENSIONLESS, DimensionMismatchError

_ARITHMETIC = {"add": ast.Add, "sub": ast.Sub, "mul": ast.Mult, "div": ast.Div, "pow": ast.Pow}
_TAKEN_BY_THE_CORE = frozenset({"i", "j", "N", "t", "dt", "t_in_timesteps"})
_LEAVES = ("variable", "time", "draw")


def key(name: str) -> str:
    """What the core calls a variable of a Brian 1 model."""
    return f"_named_{name}" if name in _TAKEN_BY_THE_CORE or name[0] == "_" else name


def _is_time(part: Formula) -> bool:
    return part.operation == "time" or (part.operation == "variable" and part.value == Translator.TIME_ASKED)


def compute(formula: Formula, leaf: Callable[[Formula], Any], plain_time: bool = False) -> Any:
    """The value of a formula. `leaf` gives those of its variables, its time and its random draws."""
    known: dict[Formula, Any] = {}

    def value(part: Formula) -> Any:
        if part not in known:
            known[part] = find(part)
        return known[part]

    def argument(part: Formula) -> Any:
        found = value(part)
        has_unit = part.dim is not None and part.dim is not DIMENSIONLESS and np.ndim(found) == 0
        has_unit = has_unit and not (plain_time and any(map(_is_time, part.parts())))
        return quantity(found, part.dim) if has_unit else found  # type: ignore[arg-type]

    def find(part: Formula) -> Any:
        match part.operation:
            case "constant" | "object":
                return part.value
            case "outside":
                return part.value.get()
            case "variable" | "time" | "draw":
                return np.asarray(leaf(part), np.int64 if part.integer else np.float64)[()]
            case "noise":
                return 0.0
            case "table":
                return part.value(value(part.operands[0]))
            case "gathered":
                return part.value(*map(argument, part.operands))
            case "python":
                function, keywords = part.value
                arguments = list(map(argument, part.operands))
                split = len(arguments) - len(keywords)
                return function(*arguments[:split], **dict(zip(keywords, arguments[split:], strict=True)))
        operands = [np.asarray(value(operand)) for operand in part.operands]
        if part.operation in _ARITHMETIC:
            operands = [operand.astype(np.float64, copy=False) for operand in operands]
        result = np.asarray(NUMPY_OPERATIONS[part.operation](*operands))
        return (result.astype(np.int64) if part.integer and result.dtype.kind == "f" else result)[()]

    return value(formula)


class _Lowered(Function):
    """A function of the core's language that is given by the nodes that it makes."""

    def __init__(self, lower: Callable[[Block, list[int]], int], count: int, differs_by_element: bool) -> None:
        super().__init__(None, arg_units=[None] * count, return_unit=1, auto_vectorise=differs_by_element)
        self._make_nodes = lower

    def _lower(self, block: Block, arguments: list[int]) -> int:
        return self._make_nodes(block, arguments)


class _Operation:
    def __init__(self, name: str) -> None:
        self.name = name

    def __call__(self, block: Block, arguments: list[int]) -> int:
        return block.program.apply(self.name, *arguments)


class _Draw(_Operation):
    def __call__(self, block: Block, arguments: list[int]) -> int:
        return block.random(self.name)


class _PythonCall:
    """Has NumPy compute a whole formula, from the element's index and the formula's leaves."""

    plain_time = False

    def __init__(self, formula: Formula, owner: str) -> None:
        self.formula, self.owner = formula, owner
        self.leaves = [part for part in formula.parts() if part.operation in _LEAVES]

    def __call__(self, block: Block, arguments: list[int]) -> int:
        return block.program.call(self._values, *arguments)

    def _compute(self, given: dict[Formula, Any]) -> Any:
        """Brian 1 hands a function the time with its unit in equations, and without elsewhere. Here either will do."""

        def value(leaf: Formula) -> Any:
            return given[leaf][0] if _is_time(leaf) else given[leaf]

        try:
            return compute(self.formula, value, self.plain_time)
        except DimensionMismatchError:
            if self.plain_time or not any(map(_is_time, self.leaves)):
                raise
        result, self.plain_time = compute(self.formula, value, plain_time=True), True
        return result

    def _values(self, indices: Any, elements: Any, *columns: Any) -> Any:
        if not len(indices):
            return 0.0
        given = dict(zip(self.leaves, columns, strict=True))
        values = np.asarray(self._compute(given), np.float64)
        if values.size == 1:
            return values.item()
        if values.ndim == 1 and all(map(_is_time, self.leaves)) and len(values) > elements.max():
            return values[elements.astype(np.intp)]
        if values.shape != indices.shape:
            raise ValueError(f"A function in {self.owner} gave the shape {values.shape} for {len(indices)} elements.")
        return values


class _Table:
    """Looks up the sample of a timed array that is nearest in time. A tie goes to the even one."""

    def __init__(self, table: Any) -> None:
        self.table = table
        is_in_place = table.dtype == np.float64 and table.flags.aligned and not np.any(np.mod(table.strides, 8))
        self.copy = None if is_in_place else Copy(table.view, during_runs=False)

    def __call__(self, block: Block, arguments: list[int]) -> int:
        apply, number = block.program.apply, block.program.constant
        element, t = arguments
        place = apply("div", apply("sub", t, number(self.table._start)), number(self.table._dt))
        row = apply("floor", apply("add", place, number(0.5)))
        is_tie = apply("eq", apply("sub", row, place), number(0.5))
        row = apply("sub", row, apply("mul", is_tie, apply("mod", row, number(2))))
        row = apply("min", apply("max", row, number(0)), number(len(self.table) - 1))
        values = np.asarray(self.table) if self.copy is None else self.copy.array.view(False).reshape(self.table.shape)
        memory, first, strides = memory_of(values)
        place = apply("add", apply("mul", row, number(strides[0])), number(first))
        if values.size > len(values):
            place = apply("add", place, apply("mul", element, number(strides[1])))
        return block.program.look_up(memory, place) if self.copy is None else block.program.load(self.copy.array, place)


class Translator:
    """Writes formulas as text for a scope, to which it adds the names that the text needs.

    The core sees only SI numbers, since the units were checked by Brian 1's rules when the text was read.
    """

    TIME_ASKED = "_time_asked"
    """The variable that stands for the time in a program that is kept outside the schedule."""

    def __init__(self, scope: Scope, variables: dict[str, Any], clock: ClockLike, size: int | None) -> None:
        self.scope, self._variables, self._size = scope, variables, size
        self.copies: list[Copy] = []
        self.time_asked = _core.Array(np.float64, 1)
        self._names: dict[Formula | str, str] = {}
        self._functions: dict[str, Function] = {}
        scope.check_units, scope.namespace = False, self._functions
        variables.update(_now=ClockTime(clock), _element=Index())
        variables[key(self.TIME_ASKED)] = Stored(self.time_asked, shared=True)

    @property
    def calls_python(self) -> bool:
        """Whether Python computes any of the formulas that were written so far."""
        return any(isinstance(getattr(each, "_make_nodes", None), _PythonCall) for each in self._functions.values())

    def node(self, block: Block, formula: Formula) -> int:
        return block.value(self.text(formula), quiet=True)

    def execute(self, block: Block, assignments: list[tuple[str, Formula]]) -> None:
        for name, formula in assignments:
            node = self.node(block, formula)
            if key(name) in block.scope.variables:
                block.write(key(name), node)
            else:
                block.define(key(name), node)

    @refusing_deep_text()
    def text(self, formula: Formula, names: Mapping[str, str] | None = None) -> str:
        """`names` replaces the names of variables."""
        if 2 * _written_size(formula, {}) > MAX_EXPRESSION_LENGTH:
            raise SyntaxError(
                f"With its static variables spelt out, an expression of {self.scope.description} is longer than "
                f"{MAX_EXPRESSION_LENGTH:,} characters."
            )
        return ast.unparse(self._tree(formula, names or {}))

    def _tree(self, formula: Formula, names: Mapping[str, str]) -> ast.expr:
        operation, operands = formula.operation, formula.operands
        match operation:
            case "constant":
                return _number(float(formula.value))
            case "noise":
                return ast.Constant(0.0)
            case "variable":
                return ast.Name(names.get(formula.value) or key(formula.value))
            case "time":
                return ast.Name(names.get("t", "_now"))
            case "outside" if not formula.is_python:
                return ast.Name(self._outside(formula))
            case "neg":
                return ast.UnaryOp(ast.USub(), self._tree(operands[0], names))
            case _ if operation in _ARITHMETIC:
                left, right = (self._tree(operand, names) for operand in operands)
                return ast.BinOp(left, _ARITHMETIC[operation](), right)
            case "python":
                operands = tuple(part for part in formula.parts() if part.operation in _LEAVES)
            case "gathered" | "object":
                raise TypeError(f"A model of {self.scope.description} computes with a list where a number is needed.")
        arguments = [self._tree(operand, names) for operand in operands]
        if operation in ("python", "outside", "table"):
            arguments.insert(0, ast.Name("_element"))
        return ast.Call(ast.Name(self._function(formula, len(arguments))), arguments, [])

    def _function(self, formula: Formula, count: int) -> str:
        is_plain = formula.operation in NUMPY_OPERATIONS
        identity = formula.operation if is_plain else formula
        if identity not in self._names:
            lower: Callable[[Block, list[int]], int]
            if is_plain:
                lower = _Operation(formula.operation)
            elif formula.operation == "draw":
                lower = _Draw(formula.value)
            elif formula.operation == "table":
                self._check_length(formula.value.size // len(formula.value), "A TimedArray")
                lower = table = _Table(formula.value)
                self.copies += [] if table.copy is None else [table.copy]
            else:
                if formula.operation == "outside":
                    self._check_length(np.size(formula.value.get()), "An array")
                lower = _PythonCall(formula, self.scope.description)
            self._names[identity] = name = f"_function_{len(self._names)}"
            self._functions[name] = _Lowered(lower, count, differs_by_element=not is_plain)
        return self._names[identity]

    def _outside(self, formula: Formula) -> str:
        if formula not in self._names:
            copy = Copy(formula.value.get)
            self._check_length(len(copy.array), "An array")
            self.copies.append(copy)
            self._names[formula] = name = f"_outside_{len(self._names)}"
            self._variables[name] = Stored(copy.array, shared=len(copy.array) == 1, read_only=True)
        return self._names[formula]

    def _check_length(self, length: int, noun: str) -> None:
        if length not in (1, self._size):
            wanted = "one" if self._size is None else f"one, or {self._size}"
            raise ValueError(f"{noun} in the model of {self.scope.description} has {length} values, not {wanted}.")


def _written_size(formula: Formula, known: dict[Formula, int]) -> int:
    """The parts of a formula as text, in which one that is shared stands again each time."""
    if formula not in known:
        operands = () if formula.operation == "python" else formula.operands
        known[formula] = 1 + sum([_written_size(operand, known) for operand in operands])
    return known[formula]


def _number(value: float) -> ast.expr:
    if math.isnan(value):
        return ast.BinOp(ast.Constant(math.inf), ast.Sub(), ast.Constant(math.inf))
    return ast.UnaryOp(ast.USub(), ast.Constant(-value)) if value < 0 else ast.Constant(abs(value))
