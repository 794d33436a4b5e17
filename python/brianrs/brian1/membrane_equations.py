"""A membrane equation that is put together from currents."""

import logging

from brianrs.brian1.equations import Equations, ModelSource
from brianrs.brian1.fundamentalunits import get_dimensions, named_unit

__all__ = ["Current", "InjectedCurrent", "IonicCurrent", "MembraneEquation"]


class Current(Equations):
    """Equations of which the variable `current_name` flows into the cell, once added to a `MembraneEquation`.

    By default that is the only variable, or else the only one in amp.
    """

    _sign = 1

    def __init__(
        self,
        expr: ModelSource = "",
        current_name: str | None = None,
        level: int = 0,
        surfacic: bool = False,
        **kwd: object,
    ) -> None:
        if surfacic:
            raise NotImplementedError("Current(surfacic=True) is not supported. Give the capacitance per area too.")
        super().__init__(expr, level, **kwd)
        if current_name is None and self._lines:
            amp = named_unit("amp").dim
            found = [name for name, line in self._lines.items() if get_dimensions(line.unit) is amp]
            found = list(self._lines) if len(self._lines) == 1 else found
            if len(found) == 1:
                current_name = found[0]
            else:
                logging.getLogger("brianrs").warning(
                    f"None of {list(self._lines)} is taken as the current, so none flows. Give current_name."
                )
        if current_name is not None:
            self.set_current_name(current_name)

    def set_current_name(self, name: str) -> None:
        """Say which variable is the current."""
        if name not in self._lines:
            raise NameError(f"The current '{name}' is not one of the variables {list(self._lines)}.")
        self._currents[name] = self._sign


InjectedCurrent = Current


class IonicCurrent(Current):
    """A `Current` that counts as positive when it flows out of the cell."""

    _sign = -1


class MembraneEquation(Equations):
    """`C*dvm/dt` equals the sum of the currents that are added to it. `vm="V"` renames the potential."""

    def __init__(self, C: float | str | None = None, vm: str = "vm") -> None:
        super().__init__()
        if C is not None:
            self._membrane = vm, C
