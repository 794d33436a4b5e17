"""Integrate-and-fire models. Their potential is `vm`, and a `Current` can be added to each."""

from typing import Any

from brianrs.brian1.equations import Equations
from brianrs.brian1.formulas import apply
from brianrs.brian1.fundamentalunits import check_units, named_unit
from brianrs.brian1.membrane_equations import Current, IonicCurrent, MembraneEquation
from brianrs.brian1.reset import Reset
from brianrs.brian1.stdunits import ms, mV, nA, nS, pF
from brianrs.brian1.threshold_and_reset import SpikingGroup
from brianrs.units.hints import QuantityLike

__all__ = ["AdaptiveReset", "Brette_Gerstner", "Izhikevich", "aEIF", "exp_IF", "leaky_IF", "perfect_IF", "quadratic_IF"]

_VOLT, _SECOND, _FARAD, _SIEMENS = map(named_unit, ("volt", "second", "farad", "siemens"))


@check_units(tau=_SECOND, El=_VOLT)
def leaky_IF(tau: float, El: float) -> Equations:
    """`tau*dvm/dt = El - vm`, to which currents in volt are added."""
    return MembraneEquation(tau) + Current("Im = El - vm : volt", El=El)


@check_units(tau=_SECOND)
def perfect_IF(tau: float) -> Equations:
    """`tau*dvm/dt` is the sum of the currents, in volt, that are added."""
    return MembraneEquation(tau)


@check_units(C=_FARAD, gL=_SIEMENS, EL=_VOLT, VT=_VOLT, DeltaT=_VOLT)
def exp_IF(C: float, gL: float, EL: float, VT: float, DeltaT: float) -> Equations:
    """`C*dvm/dt = gL*(EL - vm) + gL*DeltaT*exp((vm - VT)/DeltaT)`."""
    current = "Im = gL*(EL - vm) + gL*DeltaT*exp((vm - VT)/DeltaT) : amp"
    return MembraneEquation(C) + Current(current, gL=gL, EL=EL, VT=VT, DeltaT=DeltaT)


@check_units(C=_FARAD, a=_SIEMENS / _VOLT, EL=_VOLT, VT=_VOLT)
def quadratic_IF(C: float, a: float, EL: float, VT: float) -> Equations:
    """`C*dvm/dt = a*(vm - EL)*(vm - VT)`."""
    return MembraneEquation(C) + Current("Im = a*(vm - EL)*(vm - VT) : amp", a=a, EL=EL, VT=VT)


@check_units(tauw=_SECOND, a=_SIEMENS)
def Brette_Gerstner(
    C: float = 281 * pF,
    gL: float = 30 * nS,
    EL: float = -70.6 * mV,
    VT: float = -50.4 * mV,
    DeltaT: float = 2 * mV,
    tauw: float = 144 * ms,
    a: float = 4 * nS,
) -> Equations:
    """`exp_IF` with the adaptation current `w`, after Brette and Gerstner (2005); by default a regular spiker."""
    return exp_IF(C, gL, EL, VT, DeltaT) + IonicCurrent("dw/dt = (a*(vm - EL) - w)/tauw : amp", a=a, EL=EL, tauw=tauw)


aEIF = AdEx = Brette_Gerstner


@check_units(a=1 / _SECOND, b=1 / _SECOND)
def Izhikevich(a: float = 0.02 / ms, b: float = 0.2 / ms) -> Equations:
    """The model of Izhikevich (2003), with `vm` and `w`. Currents are in volt/second."""
    current = Current("Im = (0.04/ms/mV)*vm**2 + (5/ms)*vm + 140*mV/ms - w : volt/second")
    return MembraneEquation(1.0) + current + Equations("dw/dt = a*(b*vm - w) : volt/second", a=a, b=b)


class AdaptiveReset(Reset):
    """Sets `vm` to `Vr`, and adds `b` to `w`."""

    def __init__(self, Vr: QuantityLike = -70.6 * mV, b: QuantityLike = 0.0805 * nA) -> None:
        self.Vr, self.b = Vr, b

    def _assignments(self, group: SpikingGroup) -> Any:
        increased = apply("add", group._formula("w"), group._parameter(self, "b"))
        return [(group._stored_name("vm"), group._parameter(self, "Vr")), (group._stored_name("w"), increased)]
