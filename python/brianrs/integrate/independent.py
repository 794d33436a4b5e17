"""The exact solution of each equation alone, for scripts that still ask for it."""

from brianrs.integrate.exact import refuse_changing_coefficients, solve_alone
from brianrs.integrate.method import StateUpdateMethod
from brianrs.integrate.system import System
from brianrs.language.linear import decompose
from brianrs.language.terms import Term


class _Independent(StateUpdateMethod):
    _name = "independent"

    def _step(self, system: System) -> list[Term]:
        system.refuse_noise(self._name)
        values = []
        for row, (x, drift) in enumerate(zip(system.states, system.drifts, strict=True)):
            (form,) = decompose([drift], {x})
            if form is None:
                reason = "'independent' needs each equation to be linear in its own variable. Use 'rk4'."
                raise system.refusal(row, reason)
            refuse_changing_coefficients(system, row, self._name)
            values.append(solve_alone(x, form, system.dt))
        return values


independent = _Independent()
"""`exact` for each equation alone, while the other variables keep their values through the step."""
