"""The names that Brian 2 has only in its submodules."""

from typing import Any

from brianrs.brian2 import group_classes, monitor_classes, spatial_classes, symbolic, texts, variable, variables
from brianrs.brian2.unsupported import UNSUPPORTED_INNER
from brianrs.groups import events, links, model, view
from brianrs.language import builtins, definitions
from brianrs.language import variables as meanings
from brianrs.synapses import pathway, summed
from brianrs.units.unit import Unit

_SOURCES = {
    builtins: "timestep",
    definitions: "DIFFERENTIAL_EQUATION PARAMETER SUBEXPRESSION SingleEquation",
    events: "Resetter Thresholder",
    group_classes: "SynapticSubgroup",
    links: "LinkedVariable",
    meanings: "BOOLEAN FLOAT INTEGER",
    model: "StateUpdater",
    monitor_classes: "StateMonitorView",
    pathway: "SynapticPathway",
    summed: "SummedVariableUpdater",
    symbolic: "str_to_sympy sympy_to_str",
    texts: "deindent get_identifiers indent parse_string_equations replace word_substitute",
    variable: "ArrayVariable Constant DynamicArrayVariable Subexpression Variable",
    variables: "Variables get_dtype",
    view: "VariableView",
}
INNER_NAMES: dict[str, Any] = {
    **{name: getattr(module, name) for module, names in _SOURCES.items() for name in names.split()},
    **spatial_classes.INNER,
    **UNSUPPORTED_INNER,
}

# The faces share the units of the core, so there is no subclass to give this to.
Unit._dispname = vars(Unit)["dispname"]  # type: ignore[attr-defined]
