"""Brian 1's model language and monitors, with answers from Brian 1.4.4. They hold on `brianrs.brian1`."""

from __future__ import division

import numpy as np
from brian import *


def _driven(n=2, **keywords):
    tau = 10 * ms
    cells = NeuronGroup(
        n, model="dv/dt = (drive - v)/tau : volt\ndrive : volt", threshold=10 * mV, reset=0 * mV, **keywords
    )
    cells.drive = np.linspace(12, 30, n) * mV
    return cells


def value_threshold_reset_and_refractory():
    cells = _driven(refractory=3 * ms)
    spikes, counter = SpikeMonitor(cells), SpikeCounter(cells)
    Network(cells, spikes, counter).run(40 * ms)
    return [[[i, float(t)] for i, t in spikes.spikes], spikes.nspikes, spikes[1], counter.count]


def linear_models_are_exact():
    taum, taue = 20 * ms, 5 * ms
    cells = NeuronGroup(1, Equations("dv/dt = (ge - v)/taum : volt\ndge/dt = -ge/taue : volt"))
    cells.ge = 3 * mV
    trace = StateMonitor(cells, "v", record=0, timestep=20)
    run(10 * ms)
    return [trace.times, trace[0]]


def _quadratic(**keywords):
    cells = NeuronGroup(1, "dv/dt = (1 - v*v*w)/(2*ms) : 1\ndw/dt = (v - w)/(5*ms) : 1", **keywords)
    Network(cells).run(5 * ms)
    defaultclock.reinit()
    return [cells.v[0], cells.w[0]]


def nonlinear_methods():
    return [_quadratic(), _quadratic(method="RK"), _quadratic(compile=True, freeze=True)]


def implicit_is_exponential_euler():
    cells = NeuronGroup(1, "dv/dt = (1 - v - g*v)/(2*ms) : 1\ndg/dt = (v - g)/(5*ms) : 1", implicit=True)
    run(5 * ms)
    return [cells.v[0], cells.g[0]]


def equations_with_names_replaced():
    model = Equations("dx/dt = (top - x)/tau : volt\nvm = x", x="v", tau=4 * ms, top="u")
    model += Equations("u = 5*mV - v/2 : volt")
    cells = NeuronGroup(1, model)
    run(2 * ms)
    return [cells.v[0], cells.vm[0]]


def string_and_function_resets():
    def halve(group, spikes):
        group.v[spikes] *= 0.5

    model = "dv/dt = 0.3/ms : 1\ndw/dt = -w/(10*ms) : 1"
    by_string = NeuronGroup(1, model, threshold="v > 1 + w", reset="v = 0; w += 0.2")
    by_function = NeuronGroup(1, model, threshold=lambda v: v > 1, reset=halve)
    first, second_ = SpikeMonitor(by_string), SpikeMonitor(by_function)
    run(12 * ms)
    return [first[0], second_[0]]


def subgroups_and_generated_spikes():
    source = SpikeGeneratorGroup(2, [(0, 1.05 * ms), (1, 2.05 * ms), (0, 3.05 * ms)])
    cells = NeuronGroup(3, "dv/dt = -v/(5*ms) : volt")
    left, right = cells.subgroup(1), cells.subgroup(2)
    to_left, to_right = Connection(source, left, "v"), Connection(source, right, "v", delay=1 * ms)
    to_left[0, 0], to_right[1, 1] = 1 * mV, 2 * mV
    traces = MultiStateMonitor(cells, record=True, timestep=10)
    run(5 * ms)
    return traces["v"].values


def delays_are_cut_down_to_a_step():
    defaultclock.dt = 1 * ms
    source = SpikeGeneratorGroup(1, [(0, 0 * ms)])
    cells = NeuronGroup(1, "v : 1")
    connection = Connection(source, cells, "v", weight=1.0, delay=2.9 * ms)
    trace = StateMonitor(cells, "v", record=0)
    run(5 * ms)
    return trace[0]


def monitor_statistics():
    cells = _driven(3)
    trace, rate, total = (
        StateMonitor(cells, "v"),
        PopulationRateMonitor(cells, bin=5 * ms),
        PopulationSpikeCounter(cells),
    )
    Network(cells, trace, rate, total).run(20 * ms)
    return [trace.mean, rate.times, rate.rate, total.nspikes]


def exponential_stdp():
    before = SpikeGeneratorGroup(2, [(0, 1.05 * ms), (1, 8.05 * ms)])
    after = NeuronGroup(1, "dv/dt = 0.19/ms : 1\ng : 1", threshold=1, reset=0)
    connection = Connection(before, after, "g", weight=0.5)
    rule = ExponentialSTDP(connection, 20 * ms, 20 * ms, 0.01, -0.012, wmax=1.0, update="additive")
    run(10 * ms)
    return [connection[0, 0], connection[1, 0]]


def short_term_plasticity():
    source = SpikeGeneratorGroup(1, [(0, (1.05 + 10 * k) * ms) for k in range(4)])
    cells = NeuronGroup(1, "v : 1")
    connection = Connection(source, cells, "v", weight=1.0)
    rule = STP(connection, taud=100 * ms, tauf=20 * ms, U=0.4)
    trace = StateMonitor(cells, "v", record=0, timestep=100)
    run(45 * ms)
    return trace[0]


def timed_array_drives_a_variable():
    cells = NeuronGroup(1, "dv/dt = drive/ms : 1\ndrive : 1")
    cells.drive = TimedArray([0.0, 1.0, 3.0], dt=1 * ms)
    run(3 * ms)
    return cells.v[0]


def magic_runs_what_this_frame_made():
    cells = _driven()
    groups = [NeuronGroup(1, "dv/dt = 1/ms : 1")]
    run(1 * ms)
    return [groups[0].v[0], cells.v[0]]


def poisson_rates():
    source = PoissonGroup(2000, rates=lambda t: 40 * Hz * (t >= 50 * ms))
    spikes = SpikeMonitor(source)
    run(100 * ms)
    return [3700 < spikes.nspikes < 4300, float(spikes.spikes[0][1]) > 0.0499]
