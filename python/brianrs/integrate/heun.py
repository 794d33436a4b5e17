"""The stochastic Heun method: Euler for the drift, and the trapezoidal rule for the noise."""

from brianrs.integrate.euler import drift_step
from brianrs.integrate.method import StateUpdateMethod
from brianrs.integrate.system import System
from brianrs.language.terms import Term, number


class _Heun(StateUpdateMethod):
    _name = "heun"

    def _step(self, system: System) -> list[Term]:
        values = drift_step(system)
        for noise in system.noises:
            kicks = system.gated(g * noise.increment for g in noise.strengths)
            support = [x + kick for x, kick in zip(system.states, kicks, strict=True)]
            later = system.at(noise.strengths, support, system.time + system.dt)
            means = [g if g is h else (g + h) * number(0.5) for g, h in zip(noise.strengths, later, strict=True)]
            values = [x + g * noise.increment for x, g in zip(values, means, strict=True)]
        return values


heun = _Heun()
"""The stochastic Heun method, for any noise in the sense of Stratonovich. Without noise it is forward Euler."""
