"""Synaptic time courses. Spikes are added to the variable `input`."""

from brianrs.brian1.equations import Equations, unique_id
from brianrs.brian1.fundamentalunits import Quantity, named_unit
from brianrs.brian1.membrane_equations import Current

__all__ = [
    "alpha_conductance",
    "alpha_current",
    "alpha_synapse",
    "biexp_conductance",
    "biexp_current",
    "biexp_synapse",
    "exp_conductance",
    "exp_current",
    "exp_synapse",
]

_AMP, _SIEMENS = named_unit("amp"), named_unit("siemens")


def exp_synapse(input: str, tau: float, unit: Quantity, output: str | None = None) -> Equations:
    """`output`, by default `input + '_out'`, decays with `tau`. `input` is another name for it."""
    return Equations("dy/dt = -y/tau : unit\nx = y", x=input, y=output or f"{input}_out", tau=tau, unit=unit)


def _in_two_stages(input: str, tau1: float, tau2: float, gain: float, unit: Quantity, output: str | None) -> Equations:
    text = "dy/dt = (gain*x - y)/tau1 : unit\ndx/dt = -x/tau2 : unit"
    return Equations(text, x=input, y=output or f"{input}_out", tau1=tau1, tau2=tau2, gain=gain, unit=unit)


def alpha_synapse(input: str, tau: float, unit: Quantity, output: str | None = None) -> Equations:
    """After a spike of weight 1, `output` is `(t/tau)*exp(-t/tau)`."""
    return _in_two_stages(input, tau, tau, 1.0, unit, output)


def biexp_synapse(input: str, tau1: float, tau2: float, unit: Quantity, output: str | None = None) -> Equations:
    """After a spike, `output` is a difference of two exponentials whose peak is the weight."""
    return _in_two_stages(input, tau1, tau2, float(tau2 / tau1) ** float(tau1 / (tau2 - tau1)), unit, output)


def exp_current(input: str, tau: float, current_name: str | None = None, unit: Quantity = _AMP) -> Current:
    """An `exp_synapse` that is a current."""
    name = current_name or unique_id()
    return Current(exp_synapse(input, tau, unit, name), name)


def alpha_current(input: str, tau: float, current_name: str | None = None, unit: Quantity = _AMP) -> Current:
    """An `alpha_synapse` that is a current."""
    name = current_name or unique_id()
    return Current(alpha_synapse(input, tau, unit, name), name)


def biexp_current(
    input: str, tau1: float, tau2: float, current_name: str | None = None, unit: Quantity = _AMP
) -> Current:
    """A `biexp_synapse` that is a current."""
    name = current_name or unique_id()
    return Current(biexp_synapse(input, tau1, tau2, unit, name), name)


def _through(conductance: Equations, name: str, input: str, E: float, unit: Quantity) -> Equations:
    text = "I = g*(E - vm) : unit"
    return Current(text, I=f"{input}_current", g=name, E=E, unit=unit * named_unit("volt")) + conductance


def exp_conductance(
    input: str, E: float, tau: float, conductance_name: str | None = None, unit: Quantity = _SIEMENS
) -> Equations:
    """The current through an `exp_synapse` that is a conductance with the reversal potential `E`."""
    name = conductance_name or unique_id()
    return _through(exp_synapse(input, tau, unit, name), name, input, E, unit)


def alpha_conductance(
    input: str, E: float, tau: float, conductance_name: str | None = None, unit: Quantity = _SIEMENS
) -> Equations:
    """The current through an `alpha_synapse` that is a conductance with the reversal potential `E`."""
    name = conductance_name or unique_id()
    return _through(alpha_synapse(input, tau, unit, name), name, input, E, unit)


def biexp_conductance(
    input: str, E: float, tau1: float, tau2: float, conductance_name: str | None = None, unit: Quantity = _SIEMENS
) -> Equations:
    """The current through a `biexp_synapse` that is a conductance with the reversal potential `E`."""
    name = conductance_name or unique_id()
    return _through(biexp_synapse(input, tau1, tau2, unit, name), name, input, E, unit)
