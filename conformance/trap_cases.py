"""Corners where simulators have gone wrong, with answers from Brian 2.11. They hold on `brianrs.brian2`."""

import numpy as np
from brian2 import *


def _raises(action):
    try:
        action()
    except (AttributeError, NameError):  # a missing feature is no refusal
        raise
    except Exception:
        return True
    return False


def _copies(*arrays):
    """Brian 2.11's views of a growing array dangle once their owner is freed."""
    return [np.array(array) for array in arrays]


def _one_spike(delay, at=0):
    """One spike on its way to a counter, on a 1 ms clock."""
    defaultclock.dt = 1 * ms
    source = SpikeGeneratorGroup(1, [0], [at] * ms, name="source")
    target = NeuronGroup(1, "v : 1", name="target")
    synapses = Synapses(source, target, on_pre="v += 1", name="synapses")
    synapses.connect()
    synapses.delay = delay * ms
    trace = StateMonitor(target, "v", record=0, when="end", name="trace")
    return Network(source, target, synapses, trace), synapses, trace


def input_in_the_step_of_a_reset():
    results = []
    for slots in (["synapses", "resets"], ["resets", "synapses"]):
        cells = NeuronGroup(1, "v : 1", threshold="v > 1", reset="v = 0")
        loop = Synapses(cells, cells, on_pre="v += 0.25")
        loop.connect()
        cells.v = 2
        net = Network(cells, loop)
        net.schedule = ["start", "groups", "thresholds", *slots, "end"]
        net.run(defaultclock.dt)
        results.append(cells.v[0])
    return results


def a_slow_clock_does_not_swallow_short_runs():
    cells = NeuronGroup(1, "dv/dt = 1/ms : 1\ncalls : 1", method="euler")
    cells.run_regularly("calls += 1", dt=5 * second)
    net = Network(cells)
    for _ in range(3):
        net.run(1 * ms)
    return [cells.v[0], cells.calls[0], net.t / ms]


def dt_changes_with_a_spike_on_its_way():
    net, _, trace = _one_spike(delay=5)
    net.run(2 * ms)
    defaultclock.dt = 0.5 * ms
    net.run(4 * ms)
    defaultclock.dt = 0.7 * ms
    return [*_copies(trace.t / ms, trace.v[0]), _raises(lambda: net.run(1 * ms))]


def delays_round_on_the_clock_of_the_source():
    source = SpikeGeneratorGroup(1, [0], [0] * ms, dt=1 * ms)
    target = NeuronGroup(3, "arrival : second")
    synapses = Synapses(source, target, on_pre="arrival = t")
    synapses.connect()
    synapses.delay = [1.4, 1.6, 3.0] * ms
    run(5 * ms)
    return target.arrival[:] / ms


def restore_twice_with_a_spike_on_its_way():
    net, _, trace = _one_spike(delay=4)
    net.run(2 * ms)
    net.store()
    results = []
    for _ in range(3):
        net.run(4 * ms)
        results.append(np.array(trace.v[0]))
        net.restore()
    return results


def restore_then_connect_starts_from_zero():
    cells = NeuronGroup(2, "v : 1", threshold="False")
    synapses = Synapses(cells, cells, "w : 1", on_pre="v += w")
    synapses.connect(i=0, j=0)
    synapses.w = 1
    store()
    synapses.connect(i=1, j=[0, 1])
    synapses.w = 7
    restore()
    synapses.connect(i=0, j=1)
    return _copies(synapses.i, synapses.j, synapses.w, synapses.N_incoming_post)


def refractory_lasts_a_whole_number_of_steps():
    cells = NeuronGroup(4, "pause : second", threshold="True", refractory="pause")
    cells.pause = [0.3, 0.7, 1.0, 1.1] * ms
    spikes = SpikeMonitor(cells)
    run(200 * ms)
    return [sorted(set(np.round(np.diff(train / defaultclock.dt)))) for train in spikes.spike_trains().values()]


def input_is_ignored_while_refractory():
    defaultclock.dt = 1 * ms
    source = NeuronGroup(1, "", threshold="True")
    cells = NeuronGroup(
        1, "dv/dt = 0/ms : 1 (unless refractory)\ng : 1", threshold="v > 2.5", reset="v = 0", refractory=4 * ms
    )
    synapses = Synapses(source, cells, on_pre="v += 1; g += 1")
    synapses.connect()
    trace = StateMonitor(cells, ["v", "g"], record=0, when="end")
    run(10 * ms)
    return _copies(trace.v[0], trace.g[0])


def monitors_of_a_subgroup():
    cells = NeuronGroup(6, "", threshold="i % 2 == 0 and t < 0.15*ms")
    rate, spikes = PopulationRateMonitor(cells[1:5]), SpikeMonitor(cells[1:5])
    run(0.3 * ms)
    return _copies(rate.rate / Hz, spikes.i, spikes.count)


def timed_array_holds_each_value():
    stimulus = TimedArray(np.arange(5.0), dt=0.3 * ms)
    cells = NeuronGroup(1, "x = stimulus(t) : 1")
    trace = StateMonitor(cells, "x", record=0)
    run(2 * ms)
    return _copies(trace.x[0])


def long_period_of_generated_spikes():
    source = SpikeGeneratorGroup(2, [0, 1], [0, 149.9] * ms, period=150 * ms)
    spikes = SpikeMonitor(source)
    run(460 * ms)
    return _copies(spikes.i, spikes.t / ms)


def parameters_are_read_again_at_each_run():
    cells = NeuronGroup(1, "dv/dt = slope : 1", method="euler")
    slope = 1 / ms
    run(1 * ms)
    slope = -3 / ms
    run(1 * ms)
    return cells.v[0]


def magic_refuses_a_mix_of_old_and_new():
    old = NeuronGroup(1, "v : 1")
    run(1 * ms)
    watcher = StateMonitor(old, "v", record=0)
    run(1 * ms)
    new = NeuronGroup(1, "v : 1")
    try:
        run(1 * ms)
    except MagicError:
        return [watcher.t[0] / ms, len(watcher.t)]
    return "ran"


def several_events_reach_one_neuron_in_order():
    source = NeuronGroup(3, "", threshold="t == 0*ms")
    target = NeuronGroup(1, "v : 1")
    synapses = Synapses(source, target, on_pre="v = 10*v + i + 1")
    synapses.connect()
    run(0.2 * ms)
    return target.v[0]
