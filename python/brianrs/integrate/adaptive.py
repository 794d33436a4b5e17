"""The methods that Brian names after the GSL: embedded Runge-Kutta pairs, with a step size for each element.

A step of the clock copies the states, takes the copies across it in the engine's adaptive steps, and stores them. So
all that the equations read besides stays as it was, and an element that fails keeps its values.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NoReturn

import numpy as np

from brianrs import _core
from brianrs.integrate import tableaux
from brianrs.integrate.method import StateUpdateMethod
from brianrs.integrate.step_control import FAILED_STEPS, LAST_TIMESTEP, STEP_COUNT, StepControl
from brianrs.integrate.system import System, system_in
from brianrs.language.block import Block
from brianrs.language.definitions import SingleEquation
from brianrs.language.terms import ZERO, Term, apply, number
from brianrs.language.variables import Number, Stored

_LEAST_SHARE_OF_DT = 2.0**-50
"""A shorter step would be lost when it is added to the time."""


class IntegrationError(RuntimeError):
    """A method with adaptive steps could not keep the error within its tolerance."""


class _Progress:
    """How far each element has come within a step of the clock."""

    def __init__(self, states: int, size: int) -> None:
        columns = [Stored(_core.Array(np.float64, size)) for _ in range(4 + states)]
        self.step_size, self.elapsed, self.accepted, self.rejected, *self.states = columns


@dataclass(eq=False)
class _Failure:
    """Raises the error for the elements that gave up."""

    progress: _Progress
    owner: str
    method: str
    dt: float
    max_steps: float
    adapts: bool

    def __call__(self) -> NoReturn:
        failed = np.flatnonzero(self.progress.elapsed.array.view(False) < self.dt)
        if not self.adapts:
            why = "in one step, as adaptable_timestep=False demands. Allow a larger absolute_error, or use a smaller dt"
        elif self.progress.accepted.array.get(failed[0]) >= self.max_steps:
            why = f"in max_steps={self.max_steps:.0f}. Allow more steps or a larger absolute_error, or use a smaller dt"
        else:
            why = "in steps of any length. Does a variable grow without bound, or is absolute_error too small for it?"
        others = f" (and {len(failed) - 1} more)" if len(failed) > 1 else ""
        raise IntegrationError(
            f"'{self.method}' cannot take element {failed[0]}{others} of {self.owner} across dt within the tolerance "
            f"{why}{'' if why.endswith('?') else '.'}"
        )


def _weighted(weights: Iterable[Fraction], slopes: Sequence[list[Term]]) -> list[Term]:
    """For each state, a sum over the stages."""
    factors = [number(float(weight)) for weight in weights]
    return [
        sum((slope * factor for slope, factor in zip(column, factors, strict=True)), ZERO)
        for column in zip(*slopes, strict=True)
    ]


class AdaptiveMethod(StateUpdateMethod):
    """Crosses each `dt` in as many steps as each neuron needs to keep the estimated error below `absolute_error`."""

    _options = StepControl._fields

    def __init__(self, name: str, tableau: tableaux.Tableau) -> None:
        self._name, self._tableau = name, tableau

    def _step(self, system: System) -> list[Term]:
        raise NotImplementedError(f"'{self._name}' repeats its steps, so it cannot be written as statements.")

    def _operations(
        self, block: Block, equations: list[SingleEquation], options: Mapping[str, Any] | None
    ) -> list[_core.Operation]:
        """Add the start of a step to `block`, and return the operations that must follow it."""
        scope, control, count = block.scope, StepControl.of(options), block.scope.variables["N"]
        assert isinstance(count, Number) and block.dt is not None
        size, dt, adapts = int(block.context.number(count)), block.dt, bool(control.adaptable_timestep)
        tolerances, max_steps = control.tolerances(equations, scope.description), control.step_limit(scope.description)
        progress = _Progress(len(equations), size)

        trial = Block(scope, block.context, block.stream, relaxed=True)
        length, states = self._trial(trial, equations, progress, tolerances)
        steps = _core.adaptive_steps(
            trial.program,
            length,
            states,
            (progress.step_size.array, progress.elapsed.array, progress.accepted.array, progress.rejected.array),
            duration=dt,
            order=self._tableau.order,
            max_steps=max_steps,
            least_step=dt * _LEAST_SHARE_OF_DT if adapts else dt,
            on_failure=_Failure(progress, scope.description, self._name, dt, max_steps, adapts),
        )
        _begin(block, equations, progress, resumes=adapts and LAST_TIMESTEP in scope.variables)
        return [steps, *_end(Block(scope, block.context), equations, progress).operations(size)]

    def _trial(
        self, block: Block, equations: list[SingleEquation], progress: _Progress, tolerances: list[float]
    ) -> tuple[int, list[tuple[_core.Array, int, int, int]]]:
        """The length of one step, and for each state its array, its new value, its error and its first slope."""
        system, tableau = system_in(block, equations, block.variable_term("dt")), self._tableau
        system.refuse_noise(self._name)
        left = system.dt - block.variable_term(progress.elapsed)
        length = apply("min", block.variable_term(progress.step_size), left)
        start = [block.variable_term(state) for state in progress.states]

        def moved(weights: tableaux.Row) -> list[Term]:
            return [state + change * length for state, change in zip(start, _weighted(weights, slopes), strict=True)]

        slopes = [system.gated(system.at(system.drifts, start, system.time))]
        for weights in tableau.stages:
            slopes.append(system.gated(system.at(system.drifts, moved(weights), system.time)))
        errors = [
            error * length / number(tolerance)
            for error, tolerance in zip(_weighted(tableau.error_weights, slopes), tolerances, strict=True)
        ]
        known: dict[Term, int] = {}
        new, error_nodes, first = (block.lower(terms, known) for terms in (moved(tableau.weights), errors, slopes[0]))
        arrays = [state.array for state in progress.states]
        return block.lower([length], known)[0], list(zip(arrays, new, error_nodes, first, strict=True))


def _begin(block: Block, equations: list[SingleEquation], progress: _Progress, resumes: bool) -> None:
    program, step_size = block.program, block.read("dt")
    if resumes:
        last = block.read(LAST_TIMESTEP)
        step_size = program.apply("select", program.apply("gt", last, program.constant(0)), last, step_size)
    block.write(progress.step_size, step_size)
    for counter in (progress.elapsed, progress.accepted, progress.rejected):
        block.write(counter, program.constant(0))
    for equation, state in zip(equations, progress.states, strict=True):
        block.write(state, block.read(equation.varname))


def _end(block: Block, equations: list[SingleEquation], progress: _Progress) -> Block:
    compute, read = block.program.apply, block.read
    arrived = compute("ge", read(progress.elapsed), read("dt"))
    results = {
        line.varname: compute("flush", read(state)) for line, state in zip(equations, progress.states, strict=True)
    }
    for name, value in {**results, LAST_TIMESTEP: read(progress.step_size)}.items():
        if name in block.scope.variables:
            block.write(name, compute("select", arrived, value, read(name)))
    for name, value in ((FAILED_STEPS, read(progress.rejected)), (STEP_COUNT, read(progress.accepted))):
        if name in block.scope.variables:
            block.write(name, value)
    return block


gsl_rk2 = AdaptiveMethod("gsl_rk2", tableaux.KUTTA_3_2)
"""Adaptive steps of Kutta's third-order method, checked against the midpoint method."""
gsl_rk4 = AdaptiveMethod("gsl_rk4", tableaux.STEP_DOUBLING_4)
"""Adaptive steps of the classical Runge-Kutta method, checked by step doubling."""
gsl_rkf45 = AdaptiveMethod("gsl_rkf45", tableaux.FEHLBERG_5_4)
"""Adaptive steps of Fehlberg's pair, of orders 5 and 4. The method `"gsl"` is this one."""
gsl_rkck = AdaptiveMethod("gsl_rkck", tableaux.CASH_KARP_5_4)
"""Adaptive steps of Cash and Karp's pair, of orders 5 and 4."""
gsl_rk8pd = AdaptiveMethod("gsl_rk8pd", tableaux.PRINCE_DORMAND_8_7)
"""Adaptive steps of Prince and Dormand's pair, of orders 8 and 7, for very small tolerances."""
