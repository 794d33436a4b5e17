"""The modules below `brian2` that scripts import from. Each is a view of some of the public names."""

import sys
from collections.abc import Iterable, Mapping
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from brianrs.settings import devices
from brianrs.units import allunits, constants, dimensions, numpy_, safe_functions, stdunits

REAL = {
    "numpy_": numpy_,
    "units.allunits": allunits,
    "units.constants": constants,
    "units.stdunits": stdunits,
    "units.unitsafefunctions": safe_functions,
}

# A package also has every name of the modules below it.
VIEWS = {
    "codegen.codeobject": "CodeObject",
    "codegen.runtime.GSLcython_rt": "IntegrationError",
    "codegen.runtime.cython_rt": "CythonCodeObject",
    "codegen.runtime.numpy_rt": "NumpyCodeObject",
    "codegen.translation": "analyse_identifiers",
    "core.base": "BrianObject BrianObjectException",
    "core.clocks": "Clock EventClock defaultclock",
    "core.functions": "DEFAULT_CONSTANTS DEFAULT_FUNCTIONS Function declare_types implementation timestep",
    "core.magic": "MagicError MagicNetwork collect magic_network restore run start_scope stop store",
    "core.names": "Nameable",
    "core.namespace": "DEFAULT_CONSTANTS DEFAULT_FUNCTIONS DEFAULT_UNITS get_local_namespace",
    "core.network": "Network TextReport profiling_summary scheduling_summary",
    "core.operations": "NetworkOperation network_operation",
    "core.preferences": "BrianPreference PreferenceError prefs",
    "core.spikesource": "SpikeSource",
    "core.tracking": "Trackable",
    "core.variables": (
        "ArrayVariable Constant DynamicArrayVariable LinkedVariable Subexpression Variable Variables VariableView "
        "linked_var"
    ),
    "devices.device": (
        "Device Dummy RuntimeDevice all_devices device get_device reinit_devices reset_device seed set_device"
    ),
    "devices.cpp_standalone.device": "CPPStandaloneDevice",
    "equations.codestrings": "Expression Statements",
    "equations.equations": (
        "BOOLEAN DIFFERENTIAL_EQUATION FLOAT INTEGER PARAMETER SUBEXPRESSION EquationError Equations SingleEquation "
        "parse_string_equations str_to_sympy"
    ),
    "groups.group": "CodeRunner Group VariableOwner get_dtype",
    "groups.neurongroup": "NeuronGroup Resetter StateUpdater Thresholder to_start_stop",
    "groups.subgroup": "Subgroup",
    "importexport.dictlike": "DictImportExport PandasImportExport",
    "importexport.importexport": "ImportExport",
    "input.binomial": "BinomialFunction",
    "input.poissongroup": "PoissonGroup",
    "input.poissoninput": "PoissonInput",
    "input.spikegeneratorgroup": "SpikeGeneratorGroup",
    "input.timedarray": "TimedArray",
    "monitors.ratemonitor": "PopulationRateMonitor",
    "monitors.spikemonitor": "EventMonitor SpikeMonitor",
    "monitors.statemonitor": "StateMonitor StateMonitorView",
    "parsing.rendering": "NodeRenderer",
    "parsing.sympytools": "str_to_sympy sympy_to_str",
    "spatialneuron.morphology": "Children Cylinder Morphology Section Soma SubMorphology Topology",
    "spatialneuron.spatialneuron": "FlatMorphology SpatialNeuron SpatialStateUpdater SpatialSubgroup",
    "stateupdaters.GSL": "gsl_rk2 gsl_rk4 gsl_rk8pd gsl_rkck gsl_rkf45",
    "stateupdaters.base": "StateUpdateMethod UnsupportedEquationsException",
    "stateupdaters.exact": "exact independent linear",
    "stateupdaters.explicit": "ExplicitStateUpdater euler heun milstein rk2 rk4",
    "stateupdaters.exponential_euler": "exponential_euler",
    "synapses.synapses": "StateUpdater SummedVariableUpdater Synapses SynapticPathway SynapticSubgroup",
    "units.fundamentalunits": (
        "DIMENSIONLESS Dimension DimensionMismatchError Quantity Unit check_units fail_for_dimension_mismatch "
        "get_dimensions get_or_create_dimension get_unit have_same_dimensions in_best_unit in_unit is_dimensionless "
        "is_scalar_type quantity_with_dimensions register_new_unit"
    ),
    "utils.filetools": "ensure_directory in_directory",
    "utils.logger": "BrianLogger get_logger std_silent",
    "utils.stringtools": "deindent get_identifiers indent replace word_substitute",
    "utils.topsort": "topsort",
}


class _FundamentalUnits(ModuleType):
    @property
    def unit_checking(self) -> bool:
        """Brian's switch for the checks on quantities."""
        return dimensions.unit_checking

    @unit_checking.setter
    def unit_checking(self, on: bool) -> None:
        dimensions.unit_checking = on


class _DeviceModule(ModuleType):
    @property
    def active_device(self) -> devices.Device:
        """Worker processes set this to the device that they were sent."""
        return devices.get_device()

    @active_device.setter
    def active_device(self, device: devices.Device) -> None:
        devices.make_active(device)


_WITH_SWITCHES = {"units.fundamentalunits": _FundamentalUnits, "devices.device": _DeviceModule}


def install(face: str, values: Mapping[str, Any], stars: Mapping[str, Iterable[str]]) -> dict[str, ModuleType]:
    """Register the submodules of `face`, and return those directly below it.

    `stars` says what a star import gives, for modules where that is not simply all their names.
    """
    contents = {path: list(names) for path, names in stars.items()}
    for path, names in VIEWS.items():
        contents[path] = names.split()
        while path := path.rpartition(".")[0]:
            contents.setdefault(path, []).extend(names.split())
    modules: dict[str, ModuleType] = dict(REAL)
    for path, members in contents.items():
        module = _WITH_SWITCHES.get(path, ModuleType)(f"{face}.{path}")
        module.__spec__ = ModuleSpec(module.__name__, None, is_package=True)
        vars(module).update({name: values[name] for name in members}, __path__=[])
        vars(module)["__all__"] = list(stars.get(path, members))
        modules[path] = module
    for path, module in modules.items():
        sys.modules[f"{face}.{path}"] = module
        package, _, child = path.rpartition(".")
        if package:
            vars(modules[package]).setdefault(child, module)
    vars(modules["devices"])["device_module"] = modules["devices.device"]  # `devices.device` is the device
    return {path: module for path, module in modules.items() if "." not in path}
