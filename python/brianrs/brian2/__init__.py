"""Brian 2.11's names and defaults, on brianrs: `from brianrs.brian2 import *` stands for `from brian2 import *`."""

import sys as _sys
from collections.abc import Mapping as _Mapping
from typing import Any as _Any

import brianrs as _brianrs
from brianrs import _pylab
from brianrs import units as _units
from brianrs.brian2 import errors as _errors
from brianrs.brian2 import group_classes as _groups
from brianrs.brian2 import live as _live
from brianrs.brian2 import model_fitting as _model_fitting
from brianrs.brian2 import monitor_classes as _monitors
from brianrs.brian2 import running as _running
from brianrs.brian2 import spatial_classes as _spatial
from brianrs.brian2 import submodules as _submodules
from brianrs.brian2 import utilities as _utilities
from brianrs.brian2.inner_names import INNER_NAMES as _INNER_NAMES
from brianrs.brian2.unsupported import UNSUPPORTED as _UNSUPPORTED
from brianrs.callers import plain_numpy_callers as _plain_numpy_callers
from brianrs.groups import formats as _formats
from brianrs.groups.population import Population as _Population
from brianrs.settings import devices as _devices
from brianrs.units import dimensions as _dimensions
from brianrs.units.names import UNITS as _UNITS

__version__ = "2.11.0"

_FROM_BRIANRS = """
    BinomialFunction BrianLogger BrianObject BrianPreference CodeRunner DEFAULT_CONSTANTS
    DEFAULT_FUNCTIONS Equations ExplicitStateUpdater Expression Function Group MagicError
    Nameable PreferenceError StateUpdateMethod Statements TimedArray all_devices collect
    declare_types device euler exact exponential_euler get_device get_logger heun implementation
    independent linear linked_var milstein prefs profiling_summary rk2 rk4 scheduling_summary seed set_device
    start_scope stop gsl_rk2 gsl_rk4 gsl_rk8pd gsl_rkck gsl_rkf45
""".split()
_CLOCKS = "Clock EventClock defaultclock".split()
_GROUPS = "NeuronGroup PoissonGroup PoissonInput SpikeGeneratorGroup Subgroup Synapses".split()
_MONITORS = "EventMonitor PopulationRateMonitor SpikeMonitor StateMonitor".split()
_RUNNING = "MagicNetwork Network NetworkOperation magic_network network_operation restore run store".split()
_UTILITIES = "check_cache clear_cache get_local_namespace get_unit restore_initial_state std_silent".split()

_public = {
    **{name: getattr(_brianrs, name) for name in [*_units.__all__, *_FROM_BRIANRS]},
    **{name: getattr(_live, name) for name in _CLOCKS},
    **{name: getattr(_groups, name) for name in _GROUPS},
    **{name: getattr(_monitors, name) for name in _MONITORS},
    **{name: getattr(_running, name) for name in _RUNNING},
    **{name: getattr(_utilities, name) for name in _UTILITIES},
    **_spatial.PUBLIC,
    **_UNSUPPORTED,
    "BrianObjectException": _errors.BrianObjectException,
    "DEFAULT_UNITS": _UNITS,
    "ImportExport": _formats.ImportExport,
    "SpikeSource": _Population,
    "VariableOwner": _brianrs.Group,
}
globals().update(_public)

_deeper = vars(_formats) | {
    **vars(_dimensions),
    **vars(_devices),
    **vars(_utilities),
    **vars(_brianrs),
    **_public,
    **_INNER_NAMES,
}
_modules = _submodules.install(__name__, _deeper, {"only": _public, "units": _units.__all__})
globals().update(_modules)
del _modules["input"]  # in a star import it would hide the built-in
_model_fitting.install()
_utilities.load_preference_files()


def __getattr__(name: str) -> _Any:
    if name == "__all__":
        return list(dict.fromkeys([*_public, *_modules, *_pylab.borrowed_names()]))
    return _pylab.borrowed(__name__, name)


_MARKS = {id(_sys.modules[__name__]), id(_running.run), id(_running.Network)}


def _imported_this_face(caller: _Mapping[str, _Any]) -> bool:
    return caller.get("run") is _running.run or not _MARKS.isdisjoint(map(id, list(caller.values())))


# In Brian, `numpy.hstack(times)` has no unit, and scripts multiply it by one.
_plain_numpy_callers.append(_imported_this_face)
