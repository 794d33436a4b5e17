"""Models of several compartments."""

from collections.abc import Mapping
from typing import Any

from brianrs.brian1.equations import Equations, Line
from brianrs.brian1.fundamentalunits import check_units, named_unit

__all__ = ["Compartments"]


class Compartments(Equations):
    """Joins membrane equations, given by name. Each variable gets the name as a suffix: `vm_soma`."""

    def __init__(self, comps: Mapping[Any, Equations]) -> None:
        super().__init__()
        self._compartments: dict[str, Equations] = {}
        for name, model in comps.items():
            if model._membrane is None:
                raise TypeError(f"The compartment {name!r} has no MembraneEquation.")
            self._compartments[str(name)] = copy = Equations(model)
            copy._rename({variable: f"{variable}_{name}" for variable in copy._all_lines()})
            self._lines |= copy._all_lines()

    @check_units(Ra=named_unit("ohm"))
    def connect(self, a: str | int, b: str | int, Ra: float) -> None:
        """Join two compartments by the axial resistance `Ra`."""
        first, second = self._compartments[str(a)], self._compartments[str(b)]
        current, text = f"Ia_{a}_{b}", f"({first.get_Vm()} - {second.get_Vm()}) / _resistance"
        self._define(current, Line("eq", text, named_unit("amp"), {"_resistance": Ra}))
        for compartment, sign in ((first, -1), (second, 1)):
            compartment._currents[current] = sign
            self._lines |= compartment._all_lines()
