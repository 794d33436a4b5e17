"""The differential equations of one object, in the form that methods work on."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from brianrs.integrate.cancelling import cancelled
from brianrs.language.block import Block
from brianrs.language.builtins import DEFAULT_FUNCTIONS
from brianrs.language.checks import derivative
from brianrs.language.definitions import SingleEquation
from brianrs.language.equations import Equations, symbols_of
from brianrs.language.errors import Where
from brianrs.language.functions import is_constant_over
from brianrs.language.linear import decompose
from brianrs.language.symbols import NamedFunction
from brianrs.language.terms import FOREIGN, ZERO, Term, apply, number, split_factor, substitute, walk
from brianrs.language.variables import ClockTime, Stored

Propagators = Callable[[list[Term]], tuple[list[Term], list[Term]]]


class UnsupportedEquationsException(Exception):
    """An integration method does not fit the equations."""


class Noise(NamedTuple):
    """One source of white noise."""

    increment: Term
    """Its integral over the step: normal, with variance `dt`."""
    strengths: list[Term]
    """Its factor in each equation."""


@dataclass(eq=False, repr=False)
class System:
    """`d states[k] / dt = drifts[k] + the sum of strengths[k] * xi over the noises`, to be advanced by `dt`.

    A state with a gate stands still where the gate is 0. The gate acts when the state is stored, so a method
    needs `gated` only for the values that it computes on the way.
    """

    owner: str
    equations: list[SingleEquation]
    states: list[Term]
    drifts: list[Term]
    gates: list[Term | None]
    time: Term
    dt: Term
    propagators: Propagators | None = None
    """`exp(M)` and `(exp(M) - 1) / M` of a matrix, row by row."""
    noises: list[Noise] = field(default_factory=list)

    def refusal(self, row: int, reason: str) -> UnsupportedEquationsException:
        """The error for an equation that a method cannot integrate."""
        return Where(self.owner, self.equations[row].line).error(UnsupportedEquationsException, reason)

    def at(self, terms: Iterable[Term], states: Sequence[Term], time: Term) -> list[Term]:
        """Some terms for other values of the states and of the time."""
        return substitute(terms, {**dict(zip(self.states, states, strict=True)), self.time: time})

    def gated(self, changes: Iterable[Term]) -> list[Term]:
        """A change for each state, made 0 where the state stands still."""
        gated = []
        for change, gate in zip(changes, self.gates, strict=True):
            core, factor = split_factor(change)
            gated.append(change if gate is None else core * gate * number(factor))
        return gated

    def changes_within_step(self, term: Term) -> bool:
        """Whether a term depends on the time, other than through a table whose grid fits that of the steps."""
        stepwise = {
            call
            for call in walk([term])
            if call.operation == "call"
            and self.dt.operation == "number"
            and call.operands[:1] == (self.time,)
            and self.time not in walk(call.operands[1:])
            and is_constant_over(call.payload, self.dt.payload)
        }
        return self.time in walk([term], known=stepwise)

    def refuse_noise(self, method: str, allow_additive: bool = False) -> None:
        """Raise unless there is no noise, or else only noise whose strength keeps its value through a step."""
        states = set(self.states)
        for noise in self.noises:
            for row, strength in enumerate(noise.strengths):
                if not states.isdisjoint(walk([strength])) or self.changes_within_step(strength):
                    raise self.refusal(row, f"'{method}' cannot integrate multiplicative noise. Use 'heun'.")
        if self.noises and not allow_additive:  # even at strength 0: the method must not change with a parameter
            row = next((row for row, equation in enumerate(self.equations) if equation.stochastic_variables), 0)
            raise self.refusal(row, f"'{method}' cannot integrate noise. Use 'euler' or 'heun'.")

    def _separate_noise(self, draw: Callable[[], Term]) -> None:
        sources = {term: None for term in walk(self.drifts) if term.operation == "noise"}
        if not sources:
            return
        forms = []
        for row, form in enumerate(decompose(self.drifts, sources)):
            if form is None:
                message = "Noise can only be added, with a factor: write the right side as 'f + g*xi'."
                raise Where(self.owner, self.equations[row].line).error(ValueError, message)
            forms.append(form)
        self.drifts = [form.rest for form in forms]
        for source in sources:
            increment = draw() * apply("sqrt", self.dt)
            if self.propagators is None:  # as text, the increment goes by the name of its source
                increment = Term("label", (increment,), source.payload)
            self.noises.append(Noise(increment, [form.factors.get(source, ZERO) for form in forms]))


def system_in(block: Block, equations: list[SingleEquation], dt: Term, cancel_in: Equations | None = None) -> System:
    """Some differential equations of a block's scope, with the values that the variables have in the block now.

    With `cancel_in`, the model that they belong to, their right sides are multiplied out.
    """
    drifts = [derivative(block, equation) for equation in equations]
    if cancel_in is not None:
        read = partial(block.term, quiet=True, noise=True)
        drifts = [cancelled(cancel_in, each.varname, read) or f for each, f in zip(equations, drifts, strict=True)]
    return system_of_terms(block, equations, drifts, dt)


def system_of_terms(block: Block, equations: list[SingleEquation], drifts: list[Term], dt: Term) -> System:
    """As `system_in`, for right sides that are terms already."""

    def propagators(matrix: list[Term]) -> tuple[list[Term], list[Term]]:
        shared, fixed = all(entry.shared for entry in matrix), all(entry.fixed for entry in matrix)
        first, second = (
            [Term("node", (), node, shared=shared, fixed=fixed) for node in nodes]
            for nodes in block.program.propagators(block.lower(matrix))
        )
        return first, second

    # What another object computes is an input, like its variables: it keeps its value through the step.
    inputs = [term for term in walk(drifts) if term.operation == "pos" and term.payload == FOREIGN]
    if inputs:
        held = {
            term: Term("node", (), block.value(term), term.dim, term.kind, term.shared, term.fixed) for term in inputs
        }
        drifts = substitute(drifts, held)
    variables = [block.scope.variables[equation.varname] for equation in equations]
    conditions = [variable.condition if isinstance(variable, Stored) else None for variable in variables]
    has_time = isinstance(block.scope.variables.get("t"), ClockTime)
    system = System(
        block.scope.description,
        equations,
        [block.variable_term(variable) for variable in variables],
        drifts,
        [None if condition is None else block.variable_term(condition) for condition in conditions],
        block.variable_term("t") if has_time else number(0),
        dt,
        propagators,
    )
    system._separate_noise(lambda: Term("call", (), DEFAULT_FUNCTIONS["randn"], shared=False, fixed=False))
    return system


def system_of_names(equations: Equations, cancel: bool = False) -> System:
    """Equations that belong to no object. Their terms hold names, and can be written as text."""
    symbols = symbols_of(equations)
    lines = [equations[name] for name, _ in equations.diff_eq_expressions]
    gate = symbols.term("int(not_refractory)")
    drifts = [symbols.term(str(line.expr)) for line in lines]
    if cancel:
        drifts = [cancelled(equations, each.varname, symbols.term) or f for each, f in zip(lines, drifts, strict=True)]
    system = System(
        "",
        lines,
        [symbols.name(line.varname) for line in lines],
        drifts,
        [gate if "unless refractory" in line.flags else None for line in lines],
        symbols.name("t"),
        symbols.name("dt"),
    )
    system._separate_noise(lambda: Term("call", (), NamedFunction("randn")))
    return system
