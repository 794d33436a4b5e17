"""From parsed text to terms: names are looked up, and units and types are checked."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from brianrs.language.builtins import DEFAULT_FUNCTIONS, Primitive
from brianrs.language.derivatives import differentiate
from brianrs.language.errors import Where, in_units, shorten
from brianrs.language.functions import Function
from brianrs.language.integers import IntegerRanges
from brianrs.language.scope import Context, Scope
from brianrs.language.single_precision import SinglePrecision
from brianrs.language.syntax import (
    MAX_SUBEXPRESSION_DEPTH,
    TOO_MANY_SUBEXPRESSIONS,
    Instruction,
    Parsed,
    is_noise,
    parse_expression,
)
from brianrs.language.terms import COMPARISONS, FOREIGN, ZERO, Term, apply, number
from brianrs.language.variables import (
    BOOLEAN,
    FLOAT,
    INTEGER,
    TIME,
    Kind,
    Number,
    Path,
    Stored,
    Subexpression,
    Table,
    Unavailable,
    Variable,
)
from brianrs.units.dimensions import DIMENSIONLESS, Dimension, DimensionMismatchError

_ACTIONS = {"add": "added", "sub": "subtracted", "mod": "used with '%'"} | dict.fromkeys(COMPARISONS, "compared")


def convert(term: Term, kind: Kind) -> Term:
    """The value that a variable of some type holds after `term` is assigned to it."""
    if kind == BOOLEAN and term.kind != BOOLEAN:
        return apply("ne", term, number(0), kind=BOOLEAN)
    if kind == INTEGER and term.kind == FLOAT:
        return apply("trunc", term, kind=INTEGER)
    if kind != term.kind:
        return Term("pos", (term,), dim=term.dim, kind=kind)
    return term


class _Site(NamedTuple):
    """The text being read, the scope of its names, and the path to that scope's elements."""

    where: Where
    code: str
    scope: Scope
    path: Path
    quiet: bool
    noise: bool
    inner: bool
    check_units: bool

    def quote(self, instruction: Instruction) -> str:
        return f"'{shorten(self.code[instruction.start : instruction.end])}'"


class Resolver:
    """Reads the expressions of one block. Equal parts become the same term, except calls that could differ."""

    def __init__(self, scope: Scope, context: Context) -> None:
        self.scope = scope
        self.context = context
        self.locals: dict[str, Term] = {}
        """Names that the block has defined. They hide all others, but not inside subexpressions."""
        self.check_units = scope.check_units
        self.integers = IntegerRanges()
        self.singles = SinglePrecision()
        self._terms: dict[Hashable, Term] = {}
        self._open: list[Hashable] = []

    def term(self, parsed: Parsed, line: str | None = None, quiet: bool = False, noise: bool = False) -> Term:
        """The meaning of an expression. Errors quote `line`; `noise` allows `xi`."""
        where = Where(self.scope.description, line or parsed.code)
        return self._read(parsed, _Site(where, parsed.code, self.scope, (), quiet, noise, False, self.check_units))

    def variable(self, variable: Variable, name: str, quiet: bool = True, noise: bool = False) -> Term:
        """The term that reads a variable."""
        variable = variable.current()
        if isinstance(variable, Number):
            return self._number(self.context.number(variable), variable.dim, variable.kind)
        if isinstance(variable, Table):
            return Term("table", (), variable, variable.dim, variable.kind, fixed=False)
        if isinstance(variable, Unavailable):
            raise Where(self.scope.description, name).error(variable.error, variable.reason)
        if isinstance(variable, Subexpression):
            return self._subexpression(variable, name, quiet, noise)
        source = variable.array if isinstance(variable, Stored) else getattr(variable, "clock", None)
        key: Any = (type(variable), id(source), variable.path, variable.dim)
        if key not in self._terms:
            self._terms[key] = Term(
                "read", (), variable, variable.dim, variable.kind, variable.shared, variable.constant
            )
            if variable.dtype == np.float32:
                self.singles.add(self._terms[key])
        return self._terms[key]

    def _subexpression(self, variable: Subexpression, name: str, quiet: bool, noise: bool) -> Term:
        meaning = variable.scope, variable.code, variable.differentiated_by
        key = (*meaning, variable.path, variable.dim, variable.kind, variable.shared, noise)
        if key in self._terms:
            return self._terms[key]
        where = Where(variable.scope.description, f"{name} = {variable.code}")
        if key in self._open:
            raise where.error(ValueError, f"'{name}' is defined by way of itself.")
        if len(self._open) >= MAX_SUBEXPRESSION_DEPTH:
            raise where.error(SyntaxError, TOO_MANY_SUBEXPRESSIONS)
        parsed = parse_expression(variable.code, where.owner, where.line)
        self._open.append(key)
        try:
            scope = variable.scope
            term = self._read(
                parsed, _Site(where, parsed.code, scope, variable.path, quiet, noise, True, scope.check_units)
            )
        finally:
            self._open.pop()
        if (by := variable.differentiated_by) is not None:
            unknown = self.variable(scope.variables[by].through(*variable.path), by)
            term = Term("pos", tuple(differentiate([term], unknown)), dim=term.dim / unknown.dim)
        if term.dim is not variable.dim:
            if variable.scope.check_units:
                message = f"The right side is {in_units(term.dim)}, but '{name}' is {in_units(variable.dim)}."
                raise where.error(DimensionMismatchError, message)
            term = Term("pos", (term,), dim=variable.dim, kind=term.kind)
        if variable.shared and not term.shared:
            raise where.error(SyntaxError, f"'{name}' is shared, so it can only use values that are shared too.")
        term = convert(term, variable.kind)
        if variable.scope is not self.scope and not term.fixed:
            term = Term("pos", (term,), FOREIGN, term.dim, term.kind)
        self._terms[key] = term
        return term

    def _number(self, value: float, dim: Dimension, kind: Kind) -> Term:
        return self._unique(number(value, dim, kind))

    def _unique(self, term: Term) -> Term:
        payload = term.payload.hex() if term.operation == "number" else term.payload
        return self._terms.setdefault((term.operation, term.operands, payload, term.dim, term.kind), term)

    def _read(self, parsed: Parsed, site: _Site) -> Term:
        stack: list[tuple[Term, Instruction]] = []
        calls: dict[Hashable, Term] = {}
        for instruction in parsed.instructions:
            taken = stack[len(stack) - instruction.arity :]
            del stack[len(stack) - instruction.arity :]
            if instruction.operation == "number":
                value = instruction.argument
                kind: Kind = BOOLEAN if isinstance(value, bool) else INTEGER if isinstance(value, int) else FLOAT
                term = self._number(value, DIMENSIONLESS, kind)
            elif instruction.operation == "name":
                term = self._name(instruction.argument, site)
            elif instruction.operation == "call":
                term = self._call(instruction.argument, tuple(term for term, _ in taken), site, calls)
            else:
                given = [term for term, _ in taken]
                operands = self.singles.operands(
                    instruction.operation, self.integers.checked(instruction.operation, given)
                )
                term = self._unique(_operate(instruction, operands, [source for _, source in taken], site))
                self.integers.note(term, instruction.operation, operands)
            stack.append((term, instruction))
        return stack[0][0]

    def _external(self, name: str, site: _Site) -> Any:
        scopes = (site.scope,) if site.scope is self.scope else (site.scope, self.scope)
        return self.context.resolve(name, scopes, site.where, site.quiet)

    def _name(self, name: str, site: _Site) -> Term:
        if not site.inner and name in self.locals:
            return self.locals[name]
        variable = site.scope.variables.get(name)
        if variable is not None:
            if not site.quiet:
                self.context.warn_if_hidden(name, variable, site.scope)
            quiet = site.quiet or getattr(variable, "scope", site.scope) is not site.scope
            return self.variable(variable.through(*site.path), name, quiet, site.noise)
        if site.noise and is_noise(name):
            return self._unique(Term("noise", (), name, TIME**-0.5, shared=False, fixed=False))
        if name == "xi":
            raise site.where.error(KeyError, "The noise 'xi' exists only in differential equations. Use randn() here.")
        meaning = self._external(name, site)
        if isinstance(meaning, Function):
            raise site.where.error(ValueError, f"'{name}' is a function. Call it, as in '{name}(...)'.")
        return self.variable(meaning, name)

    def _call(self, name: str, arguments: tuple[Term, ...], site: _Site, calls: dict[Hashable, Term]) -> Term:
        is_value = name in site.scope.variables or (not site.inner and name in self.locals)
        function = None if is_value else self._external(name, site)
        if not isinstance(function, Function):
            raise site.where.error(SyntaxError, f"'{name}' is not a function. A product needs its '*'.")
        dim, kind = function._result(name, arguments, site.where, site.check_units)
        if isinstance(function, Primitive) and function.implementations.get("numpy") is None:
            if function.operation == "trunc" and arguments[0].kind != FLOAT:
                return self._unique(convert(arguments[0], INTEGER))
            operands = self.singles.operands(function.operation, arguments)
            term = self._unique(apply(function.operation, *operands, dim=dim, kind=kind))
            self.integers.note(term, function.operation, operands)
            return term
        if function._runs_in_python:  # the engine passes a 0 in a table's place
            arguments = tuple(
                Term("pos", (ZERO,), each.payload, each.dim, fixed=False) if each.operation == "table" else each
                for each in arguments
            )
        term = Term("call", arguments, function, dim, kind, not function.auto_vectorise, fixed=function.stateless)
        if function.stateless:
            if not function._is_pure:
                return term
            if function._runs_in_python:  # it may draw without saying so: each line calls it
                return calls.setdefault((function, arguments), term)
            term = self._unique(term)
            if function is DEFAULT_FUNCTIONS["clip"]:
                self.integers.note(term, "clip", arguments)
            return term
        if site.scope.is_of_pairs:
            return term
        if (function, arguments) in calls:
            raise site.where.error(
                NotImplementedError,
                f"'{name}' is called more than once in the same way, which Brian's language does not allow in one "
                f"expression. Give each call a name of its own: 'a = {name}(...)'.",
            )
        return calls.setdefault((function, arguments), term)


def _operate(instruction: Instruction, operands: Sequence[Term], sources: list[Instruction], site: _Site) -> Term:
    """The term of an operator, if it suits its operands."""
    operation = instruction.operation
    left, right = operands[0], operands[-1]
    kind: Kind = FLOAT if FLOAT in (left.kind, right.kind) or operation in ("div", "pow") else INTEGER
    if operation in ("and", "or"):
        for term, source in zip(operands, sources, strict=True):
            if term.kind != BOOLEAN:
                message = f"'{operation}' joins conditions, but {site.quote(source)} is a number. Compare it with one."
                raise site.where.error(TypeError, message)
        return reduce(lambda one, other: apply(operation, one, other, kind=BOOLEAN), operands)
    if operation == "not":
        return apply("not", left, kind=BOOLEAN)
    if operation == "pos":
        return left
    if operation == "neg":
        if left.kind == BOOLEAN:
            raise site.where.error(TypeError, "A condition has no sign. Write 'not ...', or '-int(...)'.")
        return apply("neg", left, dim=left.dim, kind=kind)
    if operation in ("mul", "div"):
        dim = left.dim * right.dim if operation == "mul" else left.dim / right.dim
        return apply(operation, left, right, dim=dim, kind=kind)
    checked = site.check_units
    if operation == "pow":
        known = right.operation == "number" and math.isfinite(right.payload) and abs(right.payload) < 1000
        if checked and right.dim is not DIMENSIONLESS:
            message = f"The exponent {site.quote(sources[1])} is {in_units(right.dim)}, but must be dimensionless."
            raise site.where.error(DimensionMismatchError, message)
        if checked and left.dim is not DIMENSIONLESS and not known:
            message = f"{site.quote(sources[0])} is {in_units(left.dim)}, so its exponent must be a small constant."
            raise site.where.error(SyntaxError, message)
        return apply("pow", left, right, dim=left.dim**right.payload if known else DIMENSIONLESS)
    if operation == "floordiv":
        if checked and not (left.dim is right.dim is DIMENSIONLESS):
            raise site.where.error(SyntaxError, "'//' needs dimensionless values. Write 'floor(a / b)'.")
    elif checked and left.dim is not right.dim:
        advice = " Even 0 needs its unit." if left.equals(0) or right.equals(0) else ""
        raise site.where.error(
            DimensionMismatchError,
            f"{site.quote(sources[0])} is {in_units(left.dim)} and {site.quote(sources[1])} is "
            f"{in_units(right.dim)}, so they cannot be {_ACTIONS[operation]}.{advice}",
        )
    if operation in COMPARISONS:
        return apply(operation, left, right, kind=BOOLEAN)
    return apply(operation, left, right, dim=left.dim, kind=kind)
