"""A model's equations as a whole."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any, ClassVar, NamedTuple, Self

from brianrs.language import latex
from brianrs.language.code import Expression, replace_names
from brianrs.language.definitions import (
    DIFFERENTIAL_EQUATION,
    PARAMETER,
    SUBEXPRESSION,
    SingleEquation,
    check_not_taken,
    check_spelling,
    read_definitions,
)
from brianrs.language.errors import EquationError, Where
from brianrs.language.linear import decompose
from brianrs.language.symbols import Symbols
from brianrs.language.syntax import MAX_SUBEXPRESSION_DEPTH, TOO_MANY_SUBEXPRESSIONS
from brianrs.language.terms import walk
from brianrs.units.dimensions import Dimension

CONSTANT_OVER_DT = "constant over dt"


class Dependency(NamedTuple):
    """A definition that another one uses, and the subexpressions by way of which it does."""

    equation: SingleEquation
    via: tuple[str, ...]


class Equations(Mapping[str, SingleEquation]):
    """The equations of a model, by the names of their variables.

    Each line is `dx/dt = expression : unit`, `x = expression : unit` or `x : unit`, with flags in parentheses
    after the unit. Keywords replace names by other names or by values, and `+` joins models:

        Equations("dg/dt = -g / tau : siemens", g="g_exc", tau=5*ms) + "I = g_exc * (0*mV - v) : amp"

    Syntax is checked at once. Names and units are checked by the group that uses the equations.
    """

    identifier_checks: ClassVar[set[Callable[[str], None]]] = {check_spelling, check_not_taken}
    """Functions that raise `SyntaxError` for a name that no variable may have."""

    def __init__(self, eqns: str | Equations | Iterable[SingleEquation], /, **replacements: object) -> None:
        self._set(_definitions(eqns, ""), replacements, "")

    def _set(self, definitions: list[SingleEquation], replacements: Mapping[str, Any], owner: str) -> None:
        self._equations: dict[str, SingleEquation] = {}
        for equation in definitions:
            if replacements:
                equation = _replaced(equation, replacements)
            try:
                self.check_identifier(equation.varname)
            except SyntaxError as error:
                raise Where(owner, equation.line).error(SyntaxError, str(error)) from None
            if equation.varname in self._equations:
                raise Where(owner, equation.line).error(EquationError, f"'{equation.varname}' is defined twice.")
            self._equations[equation.varname] = equation
        self._check_noise(owner)
        self._subexpression_order = self._sort_subexpressions(owner)

    @classmethod
    def _of(cls, definitions: list[SingleEquation], owner: str = "", /, **replacements: object) -> Self:
        equations = object.__new__(cls)
        equations._set(definitions, replacements, owner)
        return equations

    def _check_noise(self, owner: str) -> None:
        user = None
        for equation in self._equations.values():
            if equation.type != DIFFERENTIAL_EQUATION and "xi" in equation.identifiers:
                message = "The noise 'xi' can stand only in a differential equation."
                raise Where(owner, equation.line).error(EquationError, message)
            if "xi" in equation.identifiers:
                if user is not None:
                    raise Where(owner, equation.line).error(
                        EquationError,
                        f"The equation of '{user}' uses 'xi' too. Write 'xi_1' and 'xi_2' for independent noise, "
                        "or 'xi_1' in both for the same.",
                    )
                user = equation.varname

    def _sort_subexpressions(self, owner: str) -> list[str]:
        names = self.subexpr_names
        uses = {name: sorted(self[name].identifiers & names) for name in self if name in names}
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            message = f"Subexpressions cannot be defined by way of themselves: {' uses '.join(cycle)}."
            raise Where(owner, self[cycle[0]].line).error(ValueError, message) from None
        depths: dict[str, int] = {}
        for name in order:
            depths[name] = 1 + max((depths[used] for used in uses[name]), default=0)
            if depths[name] > MAX_SUBEXPRESSION_DEPTH:
                raise Where(owner, self[name].line).error(SyntaxError, TOO_MANY_SUBEXPRESSIONS)
        return order

    @classmethod
    def check_identifier(cls, identifier: str) -> None:
        """Raise `SyntaxError` if no variable may have this name."""
        for check in cls.identifier_checks:
            check(identifier)

    @classmethod
    def register_identifier_check(cls, func: Callable[[str], None]) -> None:
        """Add a function that raises `SyntaxError` for names that variables shall not have."""
        if not callable(func):
            raise ValueError(f"A check of names must be a function, not {func!r}.")
        cls.identifier_checks.add(func)

    def check_flags(
        self,
        allowed_flags: Mapping[str, Collection[str]],
        incompatible_flags: Iterable[Sequence[str]] | None = None,
        owner: str = "",
    ) -> None:
        """Raise `ValueError` for a flag that its type of equation does not allow, or two that exclude each other."""
        pairs = list(incompatible_flags or ())
        for equation in self._equations.values():
            allowed = allowed_flags.get(equation.type, ())
            for flag in equation.flags:
                if flag not in allowed:
                    choice = f"It can have: {', '.join(sorted(allowed))}." if allowed else "It can have none here."
                    message = f"A {equation.type} cannot have the flag '{flag}'. {choice}"
                    raise Where(owner, equation.line).error(ValueError, message)
            for pair in pairs:
                if set(pair) <= set(equation.flags):
                    message = f"The flags {' and '.join(map(repr, pair))} exclude each other."
                    raise Where(owner, equation.line).error(ValueError, message)

    def substitute(self, /, **replacements: object) -> Self:
        """A copy with names replaced by other names or by values."""
        return self._of(list(self.values()), **replacements)

    def __getitem__(self, name: str) -> SingleEquation:
        return self._equations[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._equations)

    def __len__(self) -> int:
        return len(self._equations)

    def __hash__(self) -> int:
        return hash(frozenset(self._equations.values()))

    def __add__(self, other: str | Equations) -> Self:
        if not isinstance(other, str | Equations):
            return NotImplemented
        return self._of([*self.values(), *_definitions(other, "")])

    def __radd__(self, other: str) -> Self:
        if not isinstance(other, str):
            return NotImplemented
        return self._of([*_definitions(other, ""), *self.values()])

    def __str__(self) -> str:
        return "\n".join(map(str, self.ordered))

    def __repr__(self) -> str:
        return "Equations({!r})".format("\n".join(equation.line for equation in self.values()))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_latex_(self) -> str:
        return latex.aligned(self.ordered)

    def _latex(self, printer: object) -> str:
        """What `sympy.latex` asks for."""
        return self._repr_latex_()

    def _named(self, *types: str) -> set[str]:
        return {name for name, equation in self._equations.items() if equation.type in types}

    def _expressions(self, *types: str) -> list[tuple[str, Expression]]:
        return [(line.varname, line.expr) for line in self.ordered if line.type in types and line.expr is not None]

    @property
    def ordered(self) -> list[SingleEquation]:
        """Subexpressions, each after those that it uses; then differential equations and parameters, by name."""
        names = [*self._subexpression_order, *sorted(self.diff_eq_names), *sorted(self.parameter_names)]
        return [self[name] for name in names]

    @property
    def names(self) -> set[str]:
        """All variables."""
        return set(self._equations)

    @property
    def diff_eq_names(self) -> set[str]:
        """The variables that have a differential equation."""
        return self._named(DIFFERENTIAL_EQUATION)

    @property
    def subexpr_names(self) -> set[str]:
        """The subexpressions."""
        return self._named(SUBEXPRESSION)

    @property
    def eq_names(self) -> set[str]:
        """The variables that have a right side."""
        return self._named(DIFFERENTIAL_EQUATION, SUBEXPRESSION)

    @property
    def parameter_names(self) -> set[str]:
        """The parameters."""
        return self._named(PARAMETER)

    @property
    def diff_eq_expressions(self) -> list[tuple[str, Expression]]:
        """The name and the right side of each differential equation."""
        return self._expressions(DIFFERENTIAL_EQUATION)

    @property
    def eq_expressions(self) -> list[tuple[str, Expression]]:
        """The name and the right side of each subexpression and differential equation."""
        return self._expressions(DIFFERENTIAL_EQUATION, SUBEXPRESSION)

    @property
    def dimensions(self) -> dict[str, Dimension]:
        """The physical dimension of each variable."""
        return {name: equation.dim for name, equation in self._equations.items()}

    @property
    def identifiers(self) -> set[str]:
        """The names that the equations use and do not define."""
        return {name for equation in self.values() for name in equation.identifiers} - self.names

    @property
    def stochastic_variables(self) -> set[str]:
        """The sources of noise: `xi`, and names that start with `xi_`."""
        return {name for equation in self.values() for name in equation.stochastic_variables}

    @property
    def is_stochastic(self) -> bool:
        """Whether there is noise."""
        return bool(self.stochastic_variables)

    @property
    def stochastic_type(self) -> str | None:
        """None without noise, "multiplicative" if its strength depends on `t` or on the state, else "additive"."""
        if not self.is_stochastic:
            return None
        symbols = self._symbols()
        sources = {symbols.name(name) for name in self.stochastic_variables}
        varying = {symbols.name(name) for name in ("t", *self.diff_eq_names)}
        for form in decompose([symbols.term(expr.code) for _, expr in self.diff_eq_expressions], sources):
            if form is None or not varying.isdisjoint(walk(form.factors.values())):
                return "multiplicative"
        return "additive"

    def _symbols(self) -> Symbols:
        return Symbols((name, expr.code) for name, expr in self._expressions(SUBEXPRESSION))

    @property
    def dependencies(self) -> dict[str, list[Dependency]]:
        """For each variable, the definitions that its right side uses, directly or by way of subexpressions."""
        return {name: self._dependencies(name) for name in self}

    def _dependencies(self, name: str) -> list[Dependency]:
        found: dict[str, Dependency] = {}
        pending: deque[tuple[str, tuple[str, ...]]] = deque([(name, ())])
        while pending:
            user, via = pending.popleft()
            for used in sorted(self[user].identifiers):
                if used in self._equations and used not in found:
                    found[used] = Dependency(self[used], via)
                    if self[used].type == SUBEXPRESSION:
                        pending.append((used, (*via, used)))
        return list(found.values())

    def get_substituted_expressions(
        self, variables: object = None, include_subexpressions: bool = False
    ) -> list[tuple[str, Expression]]:
        """The name and right side of each differential equation, with the subexpressions written out."""
        texts: dict[str, str] = {}
        results = []
        for name, expr in self.eq_expressions:
            written_out = Expression(replace_names(expr.code, texts))
            if self[name].type == SUBEXPRESSION:
                texts[name] = f"({written_out})"
            if include_subexpressions or self[name].type == DIFFERENTIAL_EQUATION:
                results.append((name, written_out))
        return results


def _definitions(model: object, owner: str) -> list[SingleEquation]:
    if isinstance(model, str):
        return read_definitions(model, owner)
    if isinstance(model, Equations):
        return list(model.values())
    if isinstance(model, Iterable) and not isinstance(model, bytes):
        definitions = list(model)
        if all(isinstance(definition, SingleEquation) for definition in definitions):
            return definitions
    subject = f"The model of {owner}" if owner else "A model"
    raise TypeError(f"{subject} must be a string or an Equations object, not {type(model).__name__}.")


def _replaced(equation: SingleEquation, replacements: Mapping[str, Any]) -> SingleEquation:
    name = replacements.get(equation.varname, equation.varname)
    if not isinstance(name, str):
        raise ValueError(f"'{equation.varname}' is a variable of the model, so only a name can replace it.")
    expr = equation.expr
    if expr is not None:
        used = {name: value for name, value in replacements.items() if name in expr.identifiers}
        expr = Expression(replace_names(expr.code, _chained(used, equation)))
    return SingleEquation(equation.type, name, equation.dim, equation.var_type, expr, equation.flags)


def _chained(replacements: dict[str, Any], equation: SingleEquation) -> dict[str, Any]:
    """The replacements, with each applied to the texts before it as in Brian, unless that makes two names one."""
    later: dict[str, Any] = {}
    for name, value in reversed(replacements.items()):
        if isinstance(value, str) and isinstance(later.get(value.strip()), str):
            logging.getLogger("brianrs").warning(
                f"In '{equation.line}', '{name}' becomes '{value}', and '{value}' becomes '{later[value.strip()]}'. "
                "Brian replaces one after the other, which makes the same of both."
            )
        elif isinstance(value, str):
            value = replace_names(value, later)
        later[name] = value
    return later


def read_model(model: str | Equations, owner: str = "") -> Equations:
    """The `model` argument of an object as `Equations`. Errors name `owner`."""
    return model if isinstance(model, Equations) else Equations._of(_definitions(model, owner), owner)


def split_constant_over_dt(equations: Equations) -> tuple[Equations, str]:
    """The model with each `(constant over dt)` line as a parameter, and the statements that set them in each step."""
    held = [line for line in equations.ordered if line.type == SUBEXPRESSION and CONSTANT_OVER_DT in line.flags]
    if not held:
        return equations, ""
    lines = dict(equations)
    for line in held:
        flags = [flag for flag in line.flags if flag != CONSTANT_OVER_DT]
        lines[line.varname] = SingleEquation(PARAMETER, line.varname, line.dim, line.var_type, None, flags)
    held.sort(key=lambda line: "shared" not in line.flags)  # shared statements run first, and use no others
    return equations._of(list(lines.values())), "\n".join(f"{line.varname} = {line.expr}" for line in held)


def from_definitions(definitions: list[SingleEquation], owner: str = "") -> Equations:
    """Equations of lines that have been parsed already. `owner` is for errors."""
    return Equations._of(definitions, owner)


def subexpressions_of(equations: Equations) -> list[tuple[str, Expression]]:
    """Each subexpression with its name, after those that it uses."""
    return equations._expressions(SUBEXPRESSION)


def symbols_of(equations: Equations) -> Symbols:
    """What writes out the subexpressions in a piece of text."""
    return equations._symbols()
