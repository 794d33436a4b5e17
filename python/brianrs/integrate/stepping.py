"""Choosing a method, and adding its step to a block."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, TypeAlias

from brianrs import _core
from brianrs.integrate.adaptive import AdaptiveMethod, gsl_rk2, gsl_rk4, gsl_rk8pd, gsl_rkck, gsl_rkf45
from brianrs.integrate.default_choice import brian_gives_up
from brianrs.integrate.euler import euler
from brianrs.integrate.exact import exact
from brianrs.integrate.exponential_euler import exponential_euler
from brianrs.integrate.heun import heun
from brianrs.integrate.independent import independent
from brianrs.integrate.method import StateUpdateMethod
from brianrs.integrate.milstein import milstein
from brianrs.integrate.runge_kutta import rk2, rk4
from brianrs.integrate.step_control import StepControl
from brianrs.integrate.system import Noise, System, UnsupportedEquationsException, system_in, system_of_terms
from brianrs.language.block import Block
from brianrs.language.definitions import DIFFERENTIAL_EQUATION, SingleEquation
from brianrs.language.equations import Equations, from_definitions
from brianrs.language.terms import ZERO, Term, apply

Method: TypeAlias = str | Callable[..., str]
Methods: TypeAlias = Method | Sequence[Method] | None
"""The argument `method`: one, or several to try in order, or None for the default."""
DEFAULT_METHODS = ("exact", "euler", "heun")
EVENT_DRIVEN = "event-driven"

_method: StateUpdateMethod
for _method in (exact, exponential_euler, euler, rk2, rk4, heun, milstein, independent):
    StateUpdateMethod.register(_method._name, _method)
for _pair in (gsl_rk2, gsl_rk4, gsl_rkf45, gsl_rkck, gsl_rk8pd):
    StateUpdateMethod.register(_pair._name, _pair)
StateUpdateMethod.register("linear", exact)
StateUpdateMethod.register("gsl", gsl_rkf45)


def _find(method: object) -> Callable[..., str]:
    if callable(method):
        return method
    if not isinstance(method, str):
        raise TypeError(f"A method is a name, a StateUpdateMethod or a list of them, not {type(method).__name__}.")
    if method.lower() in StateUpdateMethod.stateupdaters:
        return StateUpdateMethod.stateupdaters[method.lower()]
    raise ValueError(f"There is no method '{method}'. There are: {', '.join(StateUpdateMethod.stateupdaters)}.")


def may_be_registered_later(method: Methods) -> bool:
    """Whether there is a name in `method=` that means nothing yet."""
    names = (each for each in (method if isinstance(method, list | tuple) else [method]) if isinstance(each, str))
    return any(name.lower() not in StateUpdateMethod.stateupdaters for name in names)


def check_method(
    method: Method | Sequence[Method] | None, method_options: Mapping[str, Any] | None = None
) -> list[Callable[..., str]]:
    """The methods to try, in order. Raises for a name or an option that does not exist."""
    chosen = DEFAULT_METHODS if method is None else method
    methods = [_find(each) for each in (chosen if isinstance(chosen, list | tuple) else [chosen])]
    if not methods:
        raise ValueError("The list of methods is empty.")
    if not isinstance(method_options, Mapping | None):
        raise TypeError(f"method_options must be a dictionary, not {type(method_options).__name__}.")
    built_in = [each for each in methods if isinstance(each, StateUpdateMethod) and _works_on_terms(each)]
    if len(built_in) == len(methods):
        max(built_in, key=lambda each: len(each._options))._check_options(method_options)
    return methods


def step_variables(method: Methods, method_options: Mapping[str, Any] | None) -> dict[str, type]:
    """The variables in which a method with adaptive steps keeps its step sizes and counts, with their types."""
    adapts = any(isinstance(each, AdaptiveMethod) for each in check_method(method, method_options))
    return StepControl.of(method_options).variables() if adapts else {}


def _works_on_terms(method: StateUpdateMethod) -> bool:
    return type(method).__call__ is StateUpdateMethod.__call__ and not method._needs_text


def _differential(equations: Equations, event_driven: bool) -> list[SingleEquation]:
    lines = (line for line in equations.values() if line.type == DIFFERENTIAL_EQUATION)
    return [line for line in lines if (EVENT_DRIVEN in line.flags) == event_driven]


def _clock_driven(equations: Equations) -> Equations:
    lines = [line for line in equations.values() if EVENT_DRIVEN not in line.flags]
    return equations if len(lines) == len(equations) else from_definitions(lines)


@lru_cache(maxsize=1024)
def _announce(choice: str) -> None:
    """Log each choice once: a sweep builds the same model thousands of times."""
    logging.getLogger("brianrs.method_choice").info(choice)


def _store(block: Block, system: System, values: list[Term]) -> None:
    for equation, node in zip(system.equations, block.lower(values), strict=True):
        block.write(equation.varname, node)


def _step(method: StateUpdateMethod, block: Block, equations: Equations, system: System) -> list[Term]:
    """A method's step for the equations as they are written, or else for what is left of them after cancelling."""
    try:
        return method._step(system)
    except UnsupportedEquationsException:
        simpler = system_in(block, system.equations, system.dt, cancel_in=equations)
        if system.noises and not simpler.noises:  # a model with `0*xi` is still stochastic
            simpler.noises = [Noise(ZERO, [ZERO] * len(system.states))]
        with suppress(UnsupportedEquationsException):
            return method._step(simpler)
        raise


def advance(
    block: Block,
    equations: Equations,
    method: Method | Sequence[Method] | None = None,
    method_options: Mapping[str, Any] | None = None,
) -> list[_core.Operation]:
    """Add one step of the equations that are not event-driven to a block, by the first method that fits.

    Returns the operations that must follow the block, which only methods with adaptive steps have.
    A variable with a `condition` stands still where that is false, so write `not_refractory` before this.
    """
    methods = check_method(method, method_options)
    lines = _differential(equations, event_driven=False)
    if not lines:
        return []
    system = system_in(block, lines, block.variable_term("dt"))
    if exact in methods[:-1] and brian_gives_up(block, _clock_driven(equations), system):
        methods.sort(key=lambda each: each is exact)
    refusals, following = [], []
    for candidate in methods:
        try:
            if isinstance(candidate, AdaptiveMethod):
                following = candidate._operations(block, lines, method_options)
            elif isinstance(candidate, StateUpdateMethod) and _works_on_terms(candidate):
                # Decaying states would end as subnormal numbers, on which processors are very slow.
                _store(block, system, [apply("flush", value) for value in _step(candidate, block, equations, system)])
            else:
                _execute_statements(block, equations, candidate, method_options)
        except UnsupportedEquationsException as refusal:
            refusals.append(str(refusal))  # the exception would keep every calling frame alive
            continue
        if len(methods) > 1:
            name = getattr(candidate, "_name", candidate)
            _announce(f"{block.scope.description} is integrated with the method '{name}'.")
        return following
    heading = ["None of the methods fits."] if len(refusals) > 1 else []
    raise UnsupportedEquationsException("\n".join([*heading, *refusals]))


def advance_terms(block: Block, drifts: Mapping[str, Term], method: str, dt: Term) -> None:
    """Add to a block a step of a built-in method, for variables whose derivatives are given as terms."""
    lines = [SingleEquation(DIFFERENTIAL_EQUATION, name, 1) for name in drifts]
    system = system_of_terms(block, lines, list(drifts.values()), dt)
    built_in: Any = StateUpdateMethod.stateupdaters[method]
    _store(block, system, [apply("flush", value) for value in built_in._step(system)])


def _execute_statements(
    block: Block, equations: Equations, method: Callable[..., str], options: Mapping[str, Any] | None
) -> None:
    """Use a method of the user's, which gives its step as text. The units were checked in the equations."""
    code = method(_clock_driven(equations), block.scope.variables, options)
    with block.without_unit_checks():
        block.execute(code, quiet=True)


def advance_event_driven(block: Block, equations: Equations) -> None:
    """Add to a block the exact change of the event-driven variables from `lastupdate` to `t`."""
    lines = _differential(equations, event_driven=True)
    if not lines:
        return
    system = system_in(block, lines, block.variable_term("t") - block.variable_term("lastupdate"))
    try:
        values = _step(exact, block, equations, system)
    except UnsupportedEquationsException as refusal:
        advice = "An event-driven equation is always solved with 'exact'; for other methods, make it (clock-driven)."
        raise UnsupportedEquationsException(f"{refusal}\n{advice}") from None
    _store(block, system, values)
