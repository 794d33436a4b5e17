"""Forward Euler, which with additive noise is the Euler-Maruyama method."""

from brianrs.integrate.method import StateUpdateMethod
from brianrs.integrate.system import System
from brianrs.language.terms import Term


class _Euler(StateUpdateMethod):
    _name = "euler"

    def _step(self, system: System) -> list[Term]:
        system.refuse_noise(self._name, allow_additive=True)
        values = drift_step(system)
        for noise in system.noises:
            values = [x + g * noise.increment for x, g in zip(values, noise.strengths, strict=True)]
        return values


def drift_step(system: System) -> list[Term]:
    """One Euler step without the noise."""
    return [x + f * system.dt for x, f in zip(system.states, system.drifts, strict=True)]


euler = _Euler()
"""Forward Euler: first order, for any equations, also with additive noise."""
