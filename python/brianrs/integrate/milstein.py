"""The derivative-free Milstein method, in the sense of Stratonovich."""

from brianrs.integrate.euler import drift_step
from brianrs.integrate.method import StateUpdateMethod
from brianrs.integrate.system import System
from brianrs.language.terms import ZERO, Term, apply, number


class _Milstein(StateUpdateMethod):
    _name = "milstein"

    def _step(self, system: System) -> list[Term]:
        self._refuse_shared_noise(system)
        values = drift_step(system)
        root = apply("sqrt", system.dt)
        for noise in system.noises:
            changes = (f * system.dt + g * root for f, g in zip(system.drifts, noise.strengths, strict=True))
            support = [x + change for x, change in zip(system.states, system.gated(changes), strict=True)]
            shifted = system.at(noise.strengths, support, system.time)
            weight = noise.increment * noise.increment / (root * number(2))
            values = [
                x + g * noise.increment + (ZERO if g is h else (h - g) * weight)
                for x, g, h in zip(values, noise.strengths, shifted, strict=True)
            ]
        return values

    def _refuse_shared_noise(self, system: System) -> None:
        taken: set[int] = set()
        for noise in system.noises:
            rows = [row for row, strength in enumerate(noise.strengths) if strength is not ZERO]
            if len(rows) > 1 or taken.intersection(rows):
                reason = "'milstein' needs diagonal noise: one source to an equation, and none shared. Use 'heun'."
                raise system.refusal(rows[-1], reason)
            taken.update(rows)


milstein = _Milstein()
"""The derivative-free Milstein method, for diagonal multiplicative noise in the sense of Stratonovich."""
