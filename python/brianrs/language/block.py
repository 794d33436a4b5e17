"""Expressions and statements, lowered to a program of the engine.

block = Block(scope, context, stream)
block.execute("v = v_reset; w += b")
operations = block.operations((events, 0, size))      # or block.run(elements), now

block.program.emit(events, block.value("v > v_th", BOOLEAN))

values = block.evaluate(size, block.value("v / mV"))
"""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, cast

import numpy as np

from brianrs import _core
from brianrs.language.errors import Where, in_units
from brianrs.language.resolve import Resolver, convert
from brianrs.language.scope import Context, Scope
from brianrs.language.syntax import Parsed, Statement, parse_expression, parse_statements
from brianrs.language.terms import Term, walk
from brianrs.language.variables import (
    BOOLEAN,
    FLOAT,
    ClockStep,
    ClockTime,
    Fixed,
    Kind,
    Lookup,
    Number,
    Offset,
    Path,
    Stored,
    Subexpression,
    Unavailable,
    Variable,
)
from brianrs.settings.devices import default_threads
from brianrs.units.dimensions import DIMENSIONLESS, Dimension, DimensionMismatchError

_WORTH_THREADS = 1 << 18  # elements
if TYPE_CHECKING:
    from numpy.typing import DTypeLike, NDArray

Over: TypeAlias = "int | _core.Array | NDArray[np.integer[Any]] | tuple[_core.Events, int, int]"
"""The elements that a program runs over: a count, listed indices, or a range of those that had an event."""
Source: TypeAlias = str | ast.expr | Parsed
Expectation: TypeAlias = Dimension | Literal["boolean"] | None
_LARGEST_MULTIPLIED_POWER = 16


class Block:
    """Builds one `_core.Program` from the text of a model.

    A variable that was written reads as its new value from then on; the stores are made by `finish`. To check
    text without running it, build a block and drop it. `quiet=True` marks text that the user did not write:
    its names give no warnings.
    """

    def __init__(
        self, scope: Scope, context: Context, stream: _core.Stream | None = None, relaxed: bool = False
    ) -> None:
        self.scope = scope
        self.context = context
        self.program = _core.Program(stream, relaxed)
        self.written: dict[str, Stored] = {}
        """The variables that were written by name."""
        self.stream = stream
        self._relaxed = relaxed
        self._resolver = Resolver(scope, context)
        self._stores: dict[tuple[_core.Array, Path], int] = {}
        self._calls: dict[tuple[Any, ...], int] = {}
        self._prologue: Block | None = None
        self._finished = False

    @property
    def dt(self) -> float | None:
        """The step of the scope's clock in seconds, if it has one."""
        variable = self.scope.variables.get("dt")
        return self.context.number(variable) if isinstance(variable, Number) else None

    def term(
        self,
        source: Source,
        expect: Expectation = None,
        line: str | None = None,
        quiet: bool = False,
        noise: bool = False,
    ) -> Term:
        """Check an expression. The term tells its `dim`, its `kind`, and whether it is `shared` and `fixed`.

        `expect` is a dimension (else `DimensionMismatchError`) or `BOOLEAN` (else `TypeError`). Errors quote
        `line`, such as "threshold: v > 1", by default the expression.
        """
        parsed = parse_expression(source, self.scope.description, line)
        term = self._resolver.term(parsed, line, quiet, noise)
        where = Where(self.scope.description, line or parsed.code)
        if isinstance(expect, Dimension):
            if term.dim is not expect and self.scope.check_units:
                message = f"The expression is {in_units(term.dim)}, but must be {in_units(expect)}."
                raise where.error(DimensionMismatchError, message)
        elif expect == BOOLEAN and term.kind != BOOLEAN:
            raise where.error(TypeError, "This is a number, but a condition is needed, such as 'v > 0*mV'.")
        return term

    def value(
        self, source: Source | Term, expect: Expectation = None, line: str | None = None, quiet: bool = False
    ) -> int:
        """The node of an expression, checked as by `term`, or of a term."""
        return self.lower([source if isinstance(source, Term) else self.term(source, expect, line, quiet)])[0]

    def variable_term(self, variable: str | Variable, name: str = "the variable") -> Term:
        """The term that reads a variable of any kind. `name` is for errors."""
        if isinstance(variable, str):
            return self._resolver.variable(self.scope.variables[variable], variable)
        return self._resolver.variable(variable, name)

    def read(self, variable: str | Variable) -> int:
        """The node for the present value of a variable of any kind."""
        return self.value(self.variable_term(variable))

    def write(self, variable: str | Stored, node: int, conditional: bool = True) -> None:
        """Give a stored variable a new value, without checks; if `conditional`, only where its condition holds."""
        target = self.scope.variables[variable] if isinstance(variable, str) else variable
        if not isinstance(target, Stored) or self._finished:
            raise TypeError(f"{variable!r} of {self.scope.description} cannot be written here.")
        target = cast(Stored, target.current())
        if isinstance(variable, str):
            self.written[variable] = target
        if conditional and target.condition is not None:
            node = self.program.apply("select", self._load(target.condition), node, self._load(target))
        self._stores[target.location] = node

    def define(
        self, name: str, node: int, dim: Dimension = DIMENSIONLESS, kind: Kind = FLOAT, shared: bool = False
    ) -> None:
        """Give a node a name for later text, and for `Named` steps. It hides a variable of that name."""
        self._resolver.locals[name] = Term("node", (), node, dim, kind, shared, fixed=False)

    def random(self, distribution: str, *parameters: int) -> int:
        """A new draw for each element."""
        return self.program.random(distribution, *parameters)

    def index(self, path: Path) -> int:
        """The node of the index that a path leads to."""
        program = self.program
        node = program.element()
        for step in path:
            if isinstance(step, Offset):
                node = program.apply("add", node, program.constant(step.amount))
            elif isinstance(step, Lookup):
                node = program.load(step.array, node)
            elif isinstance(step, Fixed):
                node = program.constant(step.place)
            else:
                node = self.value(self._resolver.locals[step.name])
        return node

    def execute(self, code: str, conditional: bool = True, shared_writes: bool = True, quiet: bool = False) -> None:
        """Add statements. A name that is no variable becomes a temporary of the block.

        Without `conditional`, `(unless refractory)` protects nothing, as in a reset. Writes to shared variables
        must come first, and run once, before the elements; without `shared_writes` they raise `SyntaxError`.
        """
        statements = parse_statements(code, self.scope.description)
        targets = [self.scope.variables.get(statement.target) for statement in statements]
        shared = [place for place, target in enumerate(targets) if isinstance(target, Stored) and target.shared]
        if shared and not shared_writes:
            statement = statements[shared[0]]
            raise Where(self.scope.description, statement.line).error(
                SyntaxError, f"'{statement.target}' is shared, so single elements cannot write it. Use run_regularly."
            )
        split = shared[-1] + 1 if shared else 0
        if split:
            self._execute_once(statements[:split], quiet)
        for statement in statements[split:]:
            self._assign(statement, conditional, quiet)

    @contextmanager
    def without_unit_checks(self) -> Iterator[None]:
        """For statements that were derived from checked equations, and may add a bare 0 to a quantity."""
        self._resolver.check_units = False
        try:
            yield
        finally:
            self._resolver.check_units = self.scope.check_units

    def _execute_once(self, statements: Iterable[Statement], quiet: bool) -> None:
        once = self._prologue = self._prologue or Block(self.scope, self.context, self.stream)
        for statement in statements:
            where = Where(self.scope.description, statement.line)
            term = once._assign(statement, False, quiet)
            target = self.scope.variables.get(statement.target)
            if not (term if target is None else target).shared:
                raise where.error(SyntaxError, "Statements that write shared variables must come before this one.")
            if not all(part.shared for part in walk([term]) if not part.operands and part.operation != "call"):
                message = f"'{statement.target}' is shared, so it cannot take a value that differs between elements."
                raise where.error(SyntaxError, message)
        self.written.update(once.written)
        for name, term in once._resolver.locals.items():
            carried = Stored(_core.Array(np.float64, 1), shared=True)
            once.write(carried, term.payload)
            self.define(name, self._load(carried), term.dim, term.kind, shared=True)

    def _assign(self, statement: Statement, conditional: bool, quiet: bool) -> Term:
        name, where = statement.target, Where(self.scope.description, statement.line)
        target = None if name in self._resolver.locals else self.scope.variables.get(name)
        if isinstance(target, Unavailable):
            raise where.error(target.error, target.reason)
        if isinstance(target, Subexpression):
            raise where.error(SyntaxError, f"'{name}' is a subexpression: it is computed, and cannot be assigned to.")
        if target is not None and (target.read_only or not isinstance(target, Stored)):
            raise where.error(SyntaxError, f"'{name}' is read-only.")
        if target is None and name not in self._resolver.locals and statement.operator != "=":
            if self.context.find(name, (self.scope,), quiet=True) is not None:
                raise where.error(
                    SyntaxError, f"'{name}' is a constant from outside. To change it, make it a variable."
                )
        term = self._resolver.term(statement.value, statement.line, quiet)
        earlier = self._resolver.locals.get(name) if target is None else target
        if earlier is not None and term.dim is not earlier.dim and self._resolver.check_units:
            advice = " Even 0 needs its unit." if term.equals(0) else ""
            message = f"The new value is {in_units(term.dim)}, but '{name}' is {in_units(earlier.dim)}.{advice}"
            raise where.error(DimensionMismatchError, message)
        if target is None:
            self._define_temporary(name, term)
        else:
            if not quiet:
                self.context.warn_if_hidden(name, target, self.scope)
            self._follow_aliases(cast(Stored, target.current()))
            self.write(name, self._value_with_effects(convert(term, target.kind)), conditional)
        return term

    def _define_temporary(self, name: str, term: Term) -> None:
        resolver = self._resolver
        is_single = not self._relaxed and resolver.singles.is_single(term)
        node = self._value_with_effects(resolver.singles.rounded(term) if is_single else term)
        self.define(name, node, term.dim, term.kind, term.shared)
        resolver.integers.note(resolver.locals[name], "pos", [term])
        if is_single:
            resolver.singles.add(resolver.locals[name])

    def _value_with_effects(self, term: Term) -> int:
        """The node of a statement's value. Its Python functions are called even if nothing uses their results."""
        nodes: dict[Term, int] = {}
        self.lower([term], nodes)
        for part, node in nodes.items():
            if part.operation == "call" and part.payload._runs_in_python:
                self.program.store(_core.Array(np.float64, 1), self.program.constant(0), node)
        return nodes[term]

    def _follow_aliases(self, target: Stored) -> None:
        """Keep earlier writes to the same place under another name: at an autapse, `v_pre` is `v_post`."""
        aliases = [location for location in self._stores if location[0] is target.array]
        if aliases and aliases[-1] != target.location:
            value, place = self.program.load(target.array, self.index(target.path)), self.index(target.path)
            for alias in aliases:
                is_same = self.program.apply("eq", self.index(alias[1]), place)
                value = self.program.apply("select", is_same, self._stores[alias], value)
            self._stores.pop(target.location, None)  # the last write is stored last
            self._stores[target.location] = value

    def lower(self, terms: Iterable[Term], nodes: dict[Term, int] | None = None) -> list[int]:
        """The nodes of some terms, with the variables' present values. `nodes` holds those known, and is added to."""
        terms = list(terms)
        nodes = {} if nodes is None else nodes
        for term in walk(terms, nodes):
            nodes[term] = self._node(term, [nodes[operand] for operand in term.operands])
        return [nodes[term] for term in terms]

    def _node(self, term: Term, operands: list[int]) -> int:
        match term.operation:
            case "number":
                return self.program.constant(term.payload)
            case "node":
                return term.payload
            case "read":
                return self._load(term.payload)
            case "pos":
                return operands[0]
            case "single" if self._is_unwritten(term.operands[0]):
                return operands[0]
            case "table":
                raise term.payload.error(term.payload.reason)
            case "noise":
                raise TypeError(f"In {self.scope.description}, only an integration method can use '{term.payload}'.")
            case "call":
                what = term if term.payload._runs_in_python or term.payload._is_foreign else term.payload
                key = (what, *operands, *(operand.dim for operand in term.operands))
                if key not in self._calls or not term.payload.stateless:
                    self._calls[key] = term.payload._node(self, term, operands)
                return self._calls[key]
            case "pow" if term.operands[1].operation == "number":
                return self._power(operands[0], term.operands[1].payload)
        return self.program.apply(term.operation, *operands)

    def _is_unwritten(self, term: Term) -> bool:
        """Whether the term reads a `float32` as it is stored, so that it needs no rounding."""
        variable = term.payload
        return isinstance(variable, Stored) and variable.dtype == np.float32 and variable.location not in self._stores

    def _power(self, base: int, exponent: float) -> int:
        """Products in place of `pow`, which costs a logarithm and an exponential. Long ones round more."""
        program = self.program
        largest = _LARGEST_MULTIPLIED_POWER if self._relaxed else 2
        if exponent == 1:
            return base
        if exponent == 0.5:
            return program.apply("sqrt", base)
        if exponent == -1 or (self._relaxed and -largest <= exponent < 0 and (2 * exponent).is_integer()):
            return program.apply("div", program.constant(1), self._power(base, -exponent))
        if exponent.is_integer() and 2 <= exponent <= largest:
            half = self._power(base, exponent // 2)
            square = program.apply("mul", half, half)
            return program.apply("mul", square, base) if exponent % 2 else square
        return program.apply("pow", base, program.constant(exponent))

    def _load(self, variable: Variable) -> int:
        if isinstance(variable, Stored):
            if variable.location in self._stores:
                return self._stores[variable.location]
            return self.program.load(variable.array, self.index(variable.path))
        if isinstance(variable, ClockTime | ClockStep):
            if not self.context.advances(variable.clock):
                if self.context.in_run:
                    self.scope.log_once(
                        f"{self.scope.description} uses the time of an object whose clock is not in the network, "
                        "so that time stands still. Add the object to the network.",
                        "standing_clock",
                    )
                return self.program.constant(self.context.number(variable))
            ticker = self.context.ticker(variable.clock)
            return self.program.time(ticker) if isinstance(variable, ClockTime) else self.program.step(ticker)
        return self.index(variable.path)

    def finish(self) -> _core.Program:
        """Make the stores, and return the program. For `Operation.deliver` and its like; `operations` calls it."""
        if not self._finished:
            self._finished = True
            for (array, path), node in self._stores.items():
                self.program.store(array, self.index(path), node)
        return self.program

    def operations(self, over: Over) -> list[_core.Operation]:
        """The finished block as operations over some elements: first the shared statements, if there are any."""
        before = self._prologue.operations(1) if self._prologue else []
        return [*before, _core.Operation.kernel(self.finish(), over)]

    def run(self, over: Over) -> None:
        """Finish the block and execute it now."""
        if self._prologue:
            self._prologue.run(1)
        is_long = isinstance(over, int) and over >= _WORTH_THREADS
        self.finish().run(over, default_threads() if is_long else 1)

    def evaluate(self, over: Over, node: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
        """Finish the block, execute it now, and return the node's value for each element."""
        if self._prologue:
            self._prologue.run(1)
        return self.finish().evaluate(over, node, dtype)
