"""A leak, and the currents of Hodgkin and Huxley (1952), whose resting potential is 0 mV."""

from brianrs.brian1.equations import unique_id
from brianrs.brian1.membrane_equations import Current

__all__ = ["K_current_HH", "Na_current_HH", "leak_current"]

_POTASSIUM = """
I = gmax * n**4 * (E - vm) : amp
dn/dt = alphan*(1 - n) - betan*n : 1
alphan = 0.01 * (10 - vm/mV) / (exp(1 - 0.1*vm/mV) - 1) / ms : Hz
betan = 0.125 * exp(-0.0125*vm/mV) / ms : Hz
"""
_SODIUM = """
I = gmax * m**3 * h * (E - vm) : amp
dm/dt = alpham*(1 - m) - betam*m : 1
dh/dt = alphah*(1 - h) - betah*h : 1
alpham = 0.1 * (25 - vm/mV) / (exp(2.5 - 0.1*vm/mV) - 1) / ms : Hz
betam = 4 * exp(-0.0556*vm/mV) / ms : Hz
alphah = 0.07 * exp(-0.05*vm/mV) / ms : Hz
betah = 1 / (1 + exp(3 - 0.1*vm/mV)) / ms : Hz
"""


def _current(text: str, name: str | None, gmax: float, reversal: float) -> Current:
    name = name or unique_id()
    return Current(text, name, I=name, gmax=gmax, E=reversal)


def leak_current(gl: float, El: float, current_name: str | None = None) -> Current:
    """The current `gl*(El - vm)`."""
    return _current("I = gmax * (E - vm) : amp", current_name, gl, El)


def K_current_HH(gmax: float, EK: float, current_name: str | None = None) -> Current:
    """The potassium current, with the gate `n`."""
    return _current(_POTASSIUM, current_name, gmax, EK)


def Na_current_HH(gmax: float, ENa: float, current_name: str | None = None) -> Current:
    """The sodium current, with the gates `m` and `h`."""
    return _current(_SODIUM, current_name, gmax, ENa)
