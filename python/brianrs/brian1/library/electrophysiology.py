"""Electrodes and amplifiers, as equations to add to a cell's. The cell's own must use the current `i_inj`.

An argument is a value, or the name of a variable.
"""

from brianrs.brian1.equations import Equations, unique_id
from brianrs.brian1.fundamentalunits import named_unit

__all__ = ["current_clamp", "electrode", "voltage_clamp"]

_amp, _farad, _ohm, _second = map(named_unit, ("amp", "farad", "ohm", "second"))

_RC = """
dv_el/dt = (i_cmd - i_inj) / Ce : volt
i_inj = (v_el - vm) / Re : amp
"""
_RESISTOR = """
v_el = vm + Re*i_cmd : volt
i_inj = i_cmd : amp
"""
_CURRENT_CLAMP = """
dv_el/dt = (i_cmd - i_inj) / (Ce - capa_comp) : volt
i_inj = (v_el - vm) / Re : amp
v_rec = v_el - bridge*i_cmd : volt
"""
_VOLTAGE_CLAMP = """
dU/dt = (Rs*i_inj - U) / tau_u : volt
i_inj = (v_cmd + U - vm) / Re : amp
i_rec = -i_inj : amp
"""


def electrode(
    Re: float, Ce: float, v_el: str = "v_el", vm: str = "vm", i_inj: str = "i_inj", i_cmd: str | float | None = "i_cmd"
) -> Equations:
    """An electrode at the potential `v_el`, with resistance `Re` and capacitance `Ce`, which is fed `i_cmd`.

    Lists give several circuits in series, from the cell outwards. With `i_cmd=None` it only records.
    """
    if isinstance(Re, list | tuple) or isinstance(Ce, list | tuple):
        if not Re or len(Re) != len(Ce):
            raise TypeError("An electrode needs as many resistances as capacitances, and at least one.")
        potentials = [vm, *(unique_id() for _ in Re[1:]), v_el]
        currents = [i_inj, *(unique_id() for _ in Re[1:]), i_cmd]
        stages = zip(Re, Ce, potentials[1:], potentials, currents, currents[1:], strict=False)
        return Equations([electrode(*stage) for stage in stages])
    text = _RC if isinstance(Ce, str) or float(Ce) else _RESISTOR
    return Equations(text, Re=Re, Ce=Ce, v_el=v_el, vm=vm, i_inj=i_inj, i_cmd=0 * _amp if i_cmd is None else i_cmd)


def current_clamp(
    vm: str = "vm",
    i_inj: str = "i_inj",
    v_rec: str = "v_rec",
    i_cmd: str | float | None = "i_cmd",
    Re: float = 80e6 * _ohm,
    Ce: float = 4e-12 * _farad,
    bridge: float = 0 * _ohm,
    capa_comp: float = 0 * _farad,
    v_uncomp: str | None = None,
) -> Equations:
    """An amplifier that injects `i_cmd` through an electrode, and records `v_rec`.

    `bridge` and `capa_comp` are the resistance and the capacitance that it makes up for. `v_uncomp` names the
    potential before the bridge.
    """
    names = {"vm": vm, "i_inj": i_inj, "v_rec": v_rec, "i_cmd": i_cmd, "v_el": v_uncomp}
    return Equations(_CURRENT_CLAMP, 0, Re=Re, Ce=Ce, bridge=bridge, capa_comp=capa_comp, **names)


def voltage_clamp(
    vm: str = "vm",
    v_cmd: str | float | None = "v_cmd",
    i_rec: str = "i_rec",
    i_inj: str = "i_inj",
    Re: float = 20e6 * _ohm,
    Rs: float = 0 * _ohm,
    tau_u: float = 1e-3 * _second,
) -> Equations:
    """An amplifier that pulls `vm` to `v_cmd` through the resistance `Re`, and records the current `i_rec`.

    It makes up for the part `Rs` of that resistance, with the lag `tau_u`.
    """
    return Equations(_VOLTAGE_CLAMP, vm=vm, v_cmd=v_cmd, i_rec=i_rec, i_inj=i_inj, Re=Re, Rs=Rs, tau_u=tau_u)
