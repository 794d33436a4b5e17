"""What published Brian 2 code and its add-ons rely on, with answers from Brian 2.11. They hold on `brianrs.brian2`."""

import numpy as np
from brian2 import *


def _ramps(size=3):
    cells = NeuronGroup(size, "dv/dt = (1 + i)/ms : 1", threshold="v > 1.05", reset="v = 0", method="euler")
    return cells


def a_list_for_record_of_a_spike_monitor_counts_as_true():
    cells = _ramps()
    spikes = SpikeMonitor(cells, record=[0, 2])
    Network(cells, spikes).run(2 * ms)
    return [np.array(spikes.i), np.array(spikes.count), sorted(spikes.spike_trains())]


def a_method_may_be_registered_after_the_group_is_made():
    cells = NeuronGroup(1, "dv/dt = 1/ms : 1", method="doubled")
    StateUpdateMethod.register("doubled", ExplicitStateUpdater("x_new = x + 2*dt*f(x, t)"))
    Network(cells).run(1 * ms)
    return cells.v[0]


def a_text_for_order_is_accepted_where_nothing_shares_the_slot():
    cells = NeuronGroup(1, "dv/dt = 1/ms : 1\nhits : 1", events={"high": "v > 0.45"}, method="euler")
    cells.run_on_event("high", "hits += 1", order="early")
    Network(cells).run(1 * ms)
    return cells.hits[0]


def a_variable_can_be_the_key_of_a_dictionary():
    cells = NeuronGroup(2, "v : 1")
    return list({cells.v: 3}.values())


def the_package_codegen_can_be_imported():
    from brian2 import codegen

    return codegen.__name__.rpartition(".")[2]


def an_array_can_be_added_to_the_variables_of_a_group():
    cells = NeuronGroup(2, "v : volt")
    cells.variables.add_array("depth", size=2, dimensions=meter.dim)
    cells.depth = [1, 2] * mm
    cells.v = "depth/mm * mV"
    return cells.v[:] / mV


def a_state_monitor_names_its_recorded_variables():
    cells = _ramps()
    trace = StateMonitor(cells, "v", record=0)
    Network(cells, trace).run(1 * ms)
    return list(trace.recorded_variables.keys())


def the_class_of_one_neurons_recording_can_be_imported():
    """`import brian2tools` stops at this import."""
    import brian2

    return isinstance(StateMonitor(_ramps(), "v", record=0)[0], brian2.monitors.statemonitor.StateMonitorView)


def the_kinds_of_equations_and_a_part_of_synapses_can_be_imported():
    """`import cleo` needs these."""
    import brian2

    kinds = brian2.equations.equations
    part = brian2.synapses.synapses.SynapticSubgroup
    return [kinds.DIFFERENTIAL_EQUATION, kinds.PARAMETER, kinds.SUBEXPRESSION, part.__name__]


def synapses_without_pathways_may_stay_unconnected():
    cells = NeuronGroup(2, "dv/dt = (1 + drive)/ms : 1\ndrive : 1", method="euler")
    cells.drive = 5
    junctions = Synapses(cells, cells, "g : 1\ndrive_post = g*(v_pre - v_post) : 1 (summed)")
    Network(cells, junctions).run(1 * ms)
    return [cells.v[:], cells.drive[:]]


def a_method_may_call_a_function():
    StateUpdateMethod.register("whole", ExplicitStateUpdater("step = dt*f(x, t)\nx_new = x + int(step)"))
    cells = NeuronGroup(1, "dv/dt = 25/ms : 1", method="whole")
    Network(cells).run(1 * ms)
    return cells.v[0]
