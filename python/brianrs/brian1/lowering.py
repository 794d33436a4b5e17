"""Formulas as the core's terms. The core sees only SI numbers, since the units were checked when the text was read."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.brian1.evaluation import compute
from brianrs.brian1.formulas import NUMPY_OPERATIONS, Formula, LinearParts
from brianrs.brian1.script_values import Copy
from brianrs.brian1.syntax import refusing_deep_text
from brianrs.inputs.timed_array import memory_of
from brianrs.integrate import advance_terms
from brianrs.integrate.exact import solve_alone
from brianrs.language import terms
from brianrs.language.block import Block
from brianrs.language.functions import Function
from brianrs.language.linear import Linear
from brianrs.language.scope import Scope
from brianrs.language.terms import Term
from brianrs.language.variables import ClockLike, ClockTime, Index, Stored, Subexpression
from brianrs.units.dimensions import Dimension, DimensionMismatchError

if TYPE_CHECKING:
    from brianrs.brian1.timedarray import TimedArray

_TAKEN_BY_THE_CORE = frozenset({"i", "j", "N", "t", "dt", "t_in_timesteps"})
_LEAVES = ("variable", "time", "draw")
NOW = "_now"
TIME_ASKED = "_time_asked"
"""The name of the time in a program that is kept outside the schedule."""


def key(name: str) -> str:
    """What the core calls a variable of a Brian 1 model."""
    return f"_named_{name}" if name in _TAKEN_BY_THE_CORE or name[0] == "_" else name


class _Lowered(Function):
    """A function of the core's language that is given by the nodes that it makes."""

    def __init__(self, lower: Callable[[Block, list[int]], int], count: int) -> None:
        super().__init__(None, arg_units=[None] * count, return_unit=1, auto_vectorise=True)
        self.make_nodes = lower

    def _lower(self, block: Block, arguments: list[int]) -> int:
        return self.make_nodes(block, arguments)


class _Draw:
    def __init__(self, distribution: str) -> None:
        self.distribution = distribution

    def __call__(self, block: Block, arguments: list[int]) -> int:
        return block.random(self.distribution)


class _Static:
    """A static variable, from the nodes of the names that it reads. Other objects may reach those through indices."""

    def __init__(self, translator: "Translator", formula: Formula) -> None:
        self.translator, self.formula = translator, formula
        read: dict[str, Term] = {}
        translator.terms([formula], lambda name: read.setdefault(name, Term("node", shared=False)))
        self.names = list(read)

    def __call__(self, block: Block, arguments: list[int]) -> int:
        given = {name: Term("node", (), node) for name, node in zip(self.names, arguments, strict=True)}
        return block.lower(self.translator.terms([self.formula], given.__getitem__))[0]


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
            return given[leaf][0] if leaf.operation == "time" else given[leaf]

        try:
            return compute(self.formula, value, self.plain_time)
        except DimensionMismatchError:
            if self.plain_time or not self.formula.uses("time"):
                raise
        result, self.plain_time = compute(self.formula, value, plain_time=True), True
        return result

    def _values(
        self, indices: NDArray[np.float64], elements: NDArray[np.float64], *columns: NDArray[np.float64]
    ) -> Any:
        if not len(indices):
            return 0.0
        given = dict(zip(self.leaves, columns, strict=True))
        values = np.asarray(self._compute(given), np.float64)
        if values.size == 1:
            return values.item()
        if values.ndim == 1 and all(leaf.operation == "time" for leaf in self.leaves) and len(values) > elements.max():
            return values[elements.astype(np.intp)]
        if values.shape != indices.shape:
            raise ValueError(f"A function in {self.owner} gave the shape {values.shape} for {len(indices)} elements.")
        return values


class _Table:
    """Looks up the sample of a timed array that is nearest in time. A tie goes to the even one."""

    def __init__(self, table: "TimedArray") -> None:
        self.table = table
        is_in_place = table.dtype == np.float64 and table.flags.aligned and not np.any(np.mod(table.strides, 8))
        self.copy = None if is_in_place else Copy(table.view, during_runs=False)

    def __call__(self, block: Block, arguments: list[int]) -> int:
        apply, number = block.program.apply, block.program.constant
        (element, t), (start, dt) = arguments, self.table._grid
        place = apply("div", apply("sub", t, number(start)), number(dt))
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
    """Lowers formulas for a scope, to which it adds the variables that they need."""

    def __init__(self, scope: Scope, variables: dict[str, Any], clock: ClockLike, size: int | None) -> None:
        self.scope, self._variables, self._size = scope, variables, size
        self.copies: list[Copy] = []
        self.time_asked = _core.Array(np.float64, 1)
        self.calls_python = False
        """Whether Python computes any of the formulas that were lowered so far."""
        self._names: dict[Formula, str] = {}
        self._functions: dict[Formula, _Lowered] = {}
        self._statics: dict[str, _Lowered] = {}
        scope.check_units, scope.namespace = False, self._statics
        variables |= {NOW: ClockTime(clock), TIME_ASKED: Stored(self.time_asked, shared=True), "_element": Index()}

    def static(self, formula: Formula, dim: Dimension, owner: str) -> Subexpression:
        """A variable of the scope that has the value of a formula."""
        # Synapses see their neurons' functions beside their own, so the name tells whose it is.
        lower, name = _Static(self, formula), f"_static_{len(self._statics)}_of_{owner}"
        self._statics[name] = _Lowered(lower, len(lower.names))
        return Subexpression(f"{name}({', '.join(lower.names)})", self.scope, dim=dim)

    def node(self, block: Block, formula: Formula, time: str = NOW) -> int:
        return block.lower(self.terms([formula], partial(block.term, quiet=True), time))[0]

    def execute(self, block: Block, assignments: list[tuple[str, Formula]], time: str = NOW) -> None:
        for name, formula in assignments:
            node = self.node(block, formula, time)
            if key(name) in block.scope.variables:
                block.write(key(name), node)
            else:
                block.define(key(name), node)

    def advance(self, block: Block, drifts: dict[str, Formula], method: str, dt: Term, time: str = NOW) -> None:
        """Add a step of one of the core's methods to a block."""
        if drifts:
            slopes = self.terms(list(drifts.values()), partial(block.term, quiet=True), time)
            advance_terms(block, dict(zip(map(key, drifts), slopes, strict=True)), method, dt)

    def solve_event_driven(self, block: Block, equations: dict[str, LinearParts]) -> None:
        """Add to a block the exact change of some variables since `lastupdate`, by the core's solver."""
        for name, parts in equations.items():
            elapsed = block.program.apply("sub", block.read(NOW), block.read("lastupdate"))
            # Time counts in units of what has elapsed. As nodes, the products keep the rounding that is written here.
            nodes = (part and block.program.apply("mul", self.node(block, part), elapsed) for part in parts)
            rest, rate = (terms.ZERO if node is None else Term("node", (), node, shared=False) for node in nodes)
            own = block.variable_term(key(name))
            block.write(key(name), block.value(solve_alone(own, Linear({own: rate}, rest), terms.ONE, apart=True)))

    @refusing_deep_text()
    def terms(self, formulas: list[Formula], named: Callable[[str], Term], time: str = NOW) -> list[Term]:
        """`named` gives the term of each name of the scope, among them `time`."""
        known: dict[Formula, Term] = {}

        def term(part: Formula) -> Term:
            if part not in known:
                known[part] = find(part)
            return known[part]

        def find(part: Formula) -> Term:
            match part.operation:
                case "constant" | "noise":
                    return terms.number(part.value if part.operation == "constant" else 0)
                case "variable" | "time":
                    return named(key(part.value) if part.operation == "variable" else time)
                case "outside" if not part.is_python:
                    return named(self._outside(part))
                case "gathered" | "object":
                    raise TypeError(f"A model of {self.scope.description} has a list where a number is needed.")
                case operation if operation in NUMPY_OPERATIONS:
                    return terms.apply(operation, *map(term, part.operands))
            leaves = [leaf for leaf in part.parts() if leaf.operation in _LEAVES] if part.is_python else part.operands
            arguments = () if part.operation == "draw" else (named("_element"), *map(term, leaves))
            return Term("call", arguments, self._function(part, len(arguments)), shared=False, fixed=False)

        return list(map(term, formulas))

    def _function(self, formula: Formula, count: int) -> _Lowered:
        if formula not in self._functions:
            lower: Callable[[Block, list[int]], int]
            if formula.operation == "draw":
                lower = _Draw(formula.value)
            elif formula.operation == "table":
                self._check_length(formula.value.size // len(formula.value), "A TimedArray")
                lower = table = _Table(formula.value)
                self.copies += [] if table.copy is None else [table.copy]
            else:
                if formula.operation == "outside":
                    self._check_length(np.size(formula.value.get()), "An array")
                lower, self.calls_python = _PythonCall(formula, self.scope.description), True
            self._functions[formula] = _Lowered(lower, count)
        return self._functions[formula]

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
