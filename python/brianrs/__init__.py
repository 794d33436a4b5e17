"""A fast simulator of spiking neural networks that runs models written for Brian.

`from brianrs import *` also gives NumPy's names, and pyplot's where Matplotlib is installed.
"""

# ruff: noqa: F403 - each package lists its public names in its own `__all__`

from typing import Any as _Any

from brianrs import (
    _core,
    _pylab,
    connections,
    groups,
    inputs,
    integrate,
    language,
    monitors,
    network,
    settings,
    sweeps,
    synapses,
    units,
)
from brianrs.connections import *
from brianrs.groups import *
from brianrs.inputs import *
from brianrs.integrate import *
from brianrs.language import *
from brianrs.monitors import *
from brianrs.network import *
from brianrs.settings import *
from brianrs.sweeps import *
from brianrs.synapses import *
from brianrs.units import *

__version__ = _core.__version__

_PACKAGES = units, settings, language, integrate, network, groups, synapses, connections, inputs, monitors, sweeps
_OWN = [name for package in _PACKAGES for name in package.__all__]


def __getattr__(name: str) -> _Any:
    # `__all__` is made on demand, so that only a star import loads Matplotlib.
    if name == "__all__":
        return list(dict.fromkeys([*_OWN, *_pylab.borrowed_names()]))
    return _pylab.borrowed(__name__, name)
