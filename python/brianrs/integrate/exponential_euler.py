"""Exponential Euler: each equation is solved exactly while everything else keeps its value."""

from brianrs.integrate.exact import solve_alone
from brianrs.integrate.method import StateUpdateMethod
from brianrs.integrate.system import System
from brianrs.language.linear import decompose
from brianrs.language.terms import Term, walk


class _ExponentialEuler(StateUpdateMethod):
    _name = "exponential_euler"

    def _step(self, system: System) -> list[Term]:
        system.refuse_noise(self._name)
        values = []
        for row, (x, drift) in enumerate(zip(system.states, system.drifts, strict=True)):
            (form,) = decompose([drift], {x}, lenient=True)
            if form is None or (not form.factors and x in walk([drift])):
                name = system.equations[row].varname
                raise system.refusal(row, f"'{self._name}' needs a right side of the form A*{name} + B. Use 'rk4'.")
            values.append(solve_alone(x, form, system.dt))
        return values


exponential_euler = _ExponentialEuler()
"""Exponential Euler: first order and stable, where each equation is linear in its own variable (Hodgkin-Huxley)."""
