"""A fast simulator of spiking neural networks that runs models written for Brian.

`from brianrs import *` also gives NumPy's names, and pyplot's where Matplotlib is installed.
"""

# ruff: noqa: F403 - each package lists its public names in its own `__all__`

from collections.abc import Iterator as _Iterator
from importlib import import_module as _import_module
from importlib.util import find_spec as _find_spec
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from brianrs import _core, _pylab
from brianrs.groups import *
from brianrs.integrate import *
from brianrs.integrate import tables as _tables  # noqa: F401 - notes what is built in, before a script adds to it
from brianrs.language import *
from brianrs.network import *
from brianrs.network.randomness import seed as _seed
from brianrs.settings import *
from brianrs.settings.devices import DeviceHooks as _DeviceHooks
from brianrs.units import *

if _TYPE_CHECKING:  # a model uses only some of these, so each loads when one of its names is first asked for
    from brianrs.connections import *
    from brianrs.inputs import *
    from brianrs.monitors import *
    from brianrs.morphology import *
    from brianrs.spatial import *
    from brianrs.sweeps import *
    from brianrs.synapses import *

__version__ = _core.__version__

_DeviceHooks.seed = _seed
_DeviceHooks.new_program = lambda after_run: _import_module("brianrs.standalone.program").Program(after_run)

_PACKAGES = """
    units settings language integrate network groups monitors inputs synapses connections morphology spatial sweeps
    runner
""".split()


def _own_names() -> _Iterator[tuple[str, _Any]]:
    """The public names of brianrs itself, with their values."""
    for package in _PACKAGES:
        module = _import_module(f"{__name__}.{package}")
        yield from ((name, getattr(module, name)) for name in module.__all__)


def __getattr__(name: str) -> _Any:
    # `__all__` is made on demand, so that only a star import loads Matplotlib.
    if name == "__all__":
        names = _pylab.borrowed_names() | dict(_own_names())
        globals().update(names, __all__=list(names))
    elif name.startswith("_") or not name.isidentifier():
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    elif _find_spec(f"{__name__}.{name}"):
        return _import_module(f"{__name__}.{name}")
    else:
        own = next((value for own_name, value in _own_names() if own_name == name), None)
        globals()[name] = _pylab.borrowed(__name__, name) if own is None else own
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*dict(_own_names()), *globals()})
