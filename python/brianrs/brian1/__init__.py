"""The interface of Brian 1.4.4, on brianrs's engine: `from brianrs.brian1 import *`.

As in Brian 1, the star import also gives the names of pylab.
"""

import importlib as _importlib
import sys as _sys
from typing import Any as _Any

from brianrs import _pylab

__version__ = "1.4.4"
"""The version of Brian whose interface this is."""

_MODULES = """
log units stdunits globalprefs magic clock equations membrane_equations compartments stateupdater threshold reset
timedarray neurongroup directcontrol connections monitor stdp stp synapses network plotting tools.parameters
tools.statistics tools.correlatedspikes tools.io tools.tabulate unsupported old_pylab unitsafefunctions
"""
_own = {
    name: getattr(module, name)
    for module in [_importlib.import_module(f"{__name__}.{each}") for each in _MODULES.split()]
    for name in module.__all__
}
globals().update(_own)


def _borrowed() -> dict[str, _Any]:
    import numpy

    return _pylab.borrowed_names() | {"np": numpy, "numpy": numpy, "sys": _sys}


def __getattr__(name: str) -> _Any:
    if name == "__all__":
        return list({**_borrowed(), **_own})
    return _borrowed()[name] if name in ("np", "numpy", "sys") else _pylab.borrowed(__name__, name)
