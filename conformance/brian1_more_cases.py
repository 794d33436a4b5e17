"""A case for each class of Brian 1's interface, with answers from Brian 1.4.4. They hold on `brianrs.brian1`."""

# ruff: noqa: UP031, UP032 (Brian 1 runs this file too, on Python 2)

from __future__ import division

import importlib

import numpy as np
from brian import *


def _library(name):
    return importlib.import_module(NeuronGroup.__module__.rpartition(".")[0] + ".library." + name)


def _raised(action):
    try:
        action()
    except Exception as error:
        return type(error).__name__
    return "nothing"


def _ramp(**keywords):
    """The spikes, the trace and `w` of a neuron that rises by 0.4 in each step of 1 ms."""
    defaultclock.reinit()
    defaultclock.dt = 1 * ms
    cell = NeuronGroup(1, "dv/dt = 0.4/ms : 1\nw : 1\npause : second", **keywords)
    cell.w, cell.pause = 0.1, 3 * ms
    spikes, trace = SpikeMonitor(cell), StateMonitor(cell, "v", record=0)
    Network(cell, spikes, trace).run(14 * ms)
    return [spikes[0], trace[0], cell.w[0]]


def _lift(group, spikes):
    group.v[spikes] = 0.25
    group.w[spikes] += 1


def _after(model, duration=2 * ms, names=("v",), first=0.5, **keywords):
    defaultclock.reinit()
    cell = NeuronGroup(1, model, **keywords)
    cell.state(0)[:] = first
    Network(cell).run(duration)
    return [cell.state(name)[0] for name in names]


def quantities_are_single_numbers():
    return [
        [str(3 * mV), str(1500 * Hz), str(ms / 3), str(10 * Mohm), str(3 * nS * mV), repr(3 * mV), repr(mV)],
        [type(np.ones(2) * mV).__name__, np.ones(2) + mV, np.array([ms, mV]), np.linspace(0 * ms, 3 * ms, 3)],
        [np.arange(0 * ms, 3 * ms, ms), len(np.zeros(int(5 * ms / ms))), mV > 0, max(ms, 2 * ms) == 2 * ms],
        [_raised(lambda: mV + ms), _raised(lambda: mV > 1), _raised(lambda: exp(mV)), _raised(lambda: 2**ms)],
        [have_same_dimensions(sqrt(ms * ms), second), is_dimensionless(mV / volt), (3 * mV).in_unit(volt)],
    ]


def numpy_numbers_with_units():
    two, cells = np.arange(3)[2], NeuronGroup(1, "v : volt")
    products = [two * mV, mV * two, np.float64(2) * mV, mV * (two > 1)]
    return [[is_dimensionless(product) for product in products], cells.v[0] + two * mV]


def names_of_units():
    units = [msecond, uvolt, namp, Mohm, psiemens, cm2, um3, kHz, gram, mkilogram, cmetre2, kkelvin, dametre, celsius]
    return [[float(unit) * 1e18 for unit in units], have_same_dimensions(ohm * farad, second)]


def check_units_decorator():
    @check_units(current=amp, result=volt)
    def drop(current, resistance):
        return current * resistance

    return [float(drop(2 * nA, Mohm)), _raised(lambda: drop(mV, Mohm)), _raised(lambda: drop(nA, ms))]


def wrong_models_are_refused():
    return [
        _raised(lambda: NeuronGroup(1, "dv/dt = -v : volt")),
        _raised(lambda: NeuronGroup(1, "dv/dt = (1 - v)/ms : volt")),
        _raised(lambda: NeuronGroup(1, "dv/dt = -v/unknown : volt")),
        _raised(lambda: NeuronGroup(1, "v : volt", threshold=1 * ms)),
        _raised(lambda: NeuronGroup(1, "dv/dt = -v/ms : 1", method="Simpson")),
        _raised(lambda: NeuronGroup(1, "dv/dt = -v*v/ms : 1", implicit=True)),
        _raised(lambda: Equations("dv/dt = -v/ms")),
        _raised(lambda: Equations("x : 1") + Equations("dx/dt = -x/ms : 1")),
        _raised(lambda: NeuronGroup(1, "dv/dt = -v : volt", unit_checking=False)),
    ]


def threshold_objects():
    return [
        _ramp(threshold=Threshold(1), reset=0),
        _ramp(threshold=VariableThreshold("w", "v"), reset="v = 0; w += 0.35"),
        _ramp(threshold=SimpleFunThreshold(lambda v: v > 1.3, state="v"), reset=0),
        _ramp(threshold=lambda v, w, pause: v > 9 * w, reset=0),
        _ramp(threshold=StringThreshold("(v > 1) & (t > 4.5*ms)"), reset="v = 0; w = t/ms"),
        _ramp(threshold=NoThreshold(), reset=0),
    ]


def empirical_threshold():
    return [_ramp(threshold=EmpiricalThreshold(1, pause * ms), reset=NoReset()) for pause in (0, 2, 2.2, 3)]


def own_threshold_and_reset_classes():
    class Above(Threshold):
        def __call__(self, group):
            return (group.v > 1.03).nonzero()[0]

    class Halve(Reset):
        def __call__(self, group):
            spikes = group.LS.lastspikes()
            group.v[spikes] *= 0.5

    return _ramp(threshold=Above(), reset=Halve())


def at_least_is_read_as_above():
    counts = []
    for condition in ("v >= 1", "v >= u", "v >= 1*u", "(v >= 1)"):
        cell = NeuronGroup(1, "v : 1\nu : 1", threshold=condition)
        cell.v = cell.u = 1
        counter = PopulationSpikeCounter(cell)
        Network(cell, counter).run(0.1 * ms)
        counts.append(counter.nspikes)
    return counts


def poisson_threshold():
    cells = NeuronGroup(2000, "v : 1\nrate : Hz", threshold=PoissonThreshold("rate"))
    cells.rate[1000:] = 500 * Hz
    counter = SpikeCounter(cells)
    run(20 * ms)
    return [counter.count[:1000].sum(), 9500 < counter.nspikes < 10500]


def reset_objects():
    resets = [Reset(0.25), Reset(5, "w"), VariableReset("w", "v"), NoReset(), FunReset(_lift), StringReset("v -= 1.1")]
    return [_ramp(threshold=1, reset=reset) for reset in resets]


def only_a_constant_reset_is_held():
    resets = [0, 0.9, "v = 2*0.15", "v = w", "v = 0; w += 1", "v = 0;", "w = 5", Reset(0.25), NoReset()]
    return [_ramp(threshold=1, reset=reset, refractory=3 * ms) for reset in resets]


def refractory_periods_between_steps():
    return [_ramp(threshold=1, reset=reset, refractory=time * ms) for reset in (0, 0.9) for time in (0.9, 1, 2.2, 2.9)]


def refractory_period_of_each_neuron():
    defaultclock.dt = 1 * ms
    cells = NeuronGroup(
        3, "dv/dt = 0.4/ms : 1", threshold=1, reset=0, refractory=np.array([1.2, 2.9, 4.1]) * ms, max_refractory=5 * ms
    )
    trace = StateMonitor(cells, "v", record=True)
    Network(cells, trace).run(15 * ms)
    by_name = [_ramp(threshold=1, reset=reset, refractory="pause", max_refractory=5 * ms) for reset in (0, 0.9)]
    return [trace.values, by_name]


def refractoriness_objects():
    def sink(group, neurons):
        group.v[neurons] = -0.5

    return [
        _ramp(threshold=1, reset=Refractoriness(0, 3 * ms)),
        _ramp(threshold=1, reset=Refractoriness(0.9, 3 * ms), refractory=5 * ms),
        _ramp(threshold=1, reset=SimpleCustomRefractoriness(_lift, 3 * ms, state="v")),
        _ramp(threshold=1, reset=CustomRefractoriness(_lift, 2 * ms)),
        _ramp(threshold=1, reset=CustomRefractoriness(_lift, 2 * ms, sink)),
    ]


def input_is_lost_while_held():
    source = SpikeGeneratorGroup(1, [(0, time * ms) for time in (0.55, 1.25, 3.05)])
    cell = NeuronGroup(1, "dv/dt = -v/(5*ms) : 1\ndu/dt = (v - u)/ms : 1", threshold=1, reset=0.2, refractory=2 * ms)
    connection = Connection(source, cell, weight=1.5)
    traces = MultiStateMonitor(cell, record=0, timestep=3, when="before_resets")
    run(4 * ms)
    return [traces["v", 0], traces["u", 0]]


def choice_of_method():
    linear, curved = "dv/dt = (1 - v)/ms : 1", "dv/dt = (1 - v*v)/ms + t/ms**2 : 1"
    return [
        [_after(linear, method=method) for method in (None, "linear", "Euler", "RK", "exponential_Euler")],
        [_after(linear, order=2), _after(linear, implicit=True), _after(curved, method="linear")],
        [_after(curved), _after(curved, order=2), _after(curved, compile=True, freeze=True)],
        [_after("dv/dt = (exp(0) - v)/ms : 1"), _after(linear + "\nsquare = v*v : 1")],
    ]


def linear_models_with_parameters_take_substeps():
    return [
        _after("dv/dt = (1 + a - v)/ms : 1\na : 1"),
        _after("dv/dt = (1 - v)/ms : 1\ndw/dt = v/ms : 1", names="vw"),
        _after("dv/dt = w/ms : 1\ndw/dt = -v/ms : 1\nc : 1", names="vw"),
    ]


def hodgkin_huxley_from_the_library():
    currents = _library("ionic_currents")
    model = MembraneEquation(1 * uF) + currents.leak_current(0.3 * msiemens, 10.6 * mV)
    model += currents.K_current_HH(36 * msiemens, -12 * mV) + currents.Na_current_HH(120 * msiemens, 115 * mV)
    defaultclock.dt = 0.02 * ms
    cell = NeuronGroup(
        1, model + Current("I : amp"), implicit=True, freeze=True, threshold=EmpiricalThreshold(50 * mV, 3 * ms)
    )
    cell.h, cell.n, cell.m, cell.I = 0.6, 0.32, 0.05, 10 * uA
    spikes = SpikeMonitor(cell)
    run(25 * ms)
    return [spikes[0], cell.vm, cell.m, cell.h, cell.n]


def integrate_and_fire_library():
    library = _library("IF")
    models = [
        library.leaky_IF(10 * ms, -70 * mV) + Current("I = 5*mV : volt"),
        library.perfect_IF(10 * ms) + Current("I = 5*mV : volt"),
        library.exp_IF(200 * pF, 10 * nS, -70 * mV, -55 * mV, 3 * mV),
        library.quadratic_IF(200 * pF, nS / mV, -70 * mV, -50 * mV),
        library.Brette_Gerstner(),
        library.aEIF(a=8 * nS),
        library.Izhikevich(0.1 / ms, 0.25 / ms),
    ]
    cell = NeuronGroup(
        1, library.Brette_Gerstner() + Current("I = nA : amp"), threshold=-43 * mV, reset=library.AdaptiveReset()
    )
    cell.vm = -70 * mV
    spikes = SpikeMonitor(cell)
    Network(cell, spikes).run(60 * ms)
    return [[_after(model, 5 * ms, ["vm"], -0.06) for model in models], spikes[0], cell.w[0] / 1e-9]


def synapse_library():
    library, results = _library("synapses"), []
    parts = [
        (library.exp_current("s", 2 * ms), nA),
        (library.alpha_current("s", 2 * ms), nA),
        (library.biexp_current("s", 1 * ms, 4 * ms), nA),
        (library.exp_conductance("s", 60 * mV, 2 * ms), 20 * nS),
        (library.alpha_conductance("s", 60 * mV, 2 * ms), 20 * nS),
        (library.biexp_conductance("s", 60 * mV, 4 * ms, 1 * ms, conductance_name="g"), 20 * nS),
        (library.exp_synapse("s", 2 * ms, amp) + Current("I = s_out : amp"), nA),
        (library.alpha_synapse("s", 2 * ms, amp, output="out") + Current("I = out : amp"), nA),
        (library.biexp_synapse("s", 1 * ms, 4 * ms, amp) + IonicCurrent("I = s_out : amp"), nA),
    ]
    for part, weight in parts:
        cell = NeuronGroup(1, MembraneEquation(200 * pF) + part)
        cell.s = weight
        Network(cell).run(3 * ms)
        results.append(cell.vm[0])
    return results


def random_processes():
    library = _library("random_processes")
    cells = NeuronGroup(20000, library.OrnsteinUhlenbeck("I", 2 * nA, 3 * nA, 2 * ms))
    run(12 * ms)
    np.random.seed(1)
    arrays = [library.white_noise(ms, 3 * ms), library.colored_noise(2 * ms, ms, 4 * ms)]
    return [abs(cells.I.mean() - 2e-9) < 1e-10, 3e-9 < cells.I.std() < 3.16e-9, arrays]


def noise_is_added_after_the_step():
    cells = NeuronGroup(100000, "dv/dt = -v/(0.1*ms) + xi/ms**0.5 : 1\ndw/dt = (v - w)/ms + xi/ms**0.5 : 1")
    run(0.1 * ms)
    return [round(cells.v.var(), 2), round(cells.w.var(), 2), abs(np.corrcoef(cells.v, cells.w)[0, 1]) < 0.02]


def membrane_equation_and_currents():
    model = MembraneEquation(100 * pF, vm="V") + Current("I = g*(10*mV - V) : amp\ng : siemens")
    model += IonicCurrent("out = 2*pA : amp\nother = 5*nA : amp", current_name="out") + InjectedCurrent("J : amp")
    cell = NeuronGroup(1, model)
    cell.g, cell.J = 10 * nS, 30 * pA
    run(5 * ms)
    return [cell.V, cell.I / 1e-12, cell.var_index["V"]]


def compartments():
    soma = MembraneEquation(200 * pF) + Current("I : amp")
    dendrite = MembraneEquation(50 * pF) + Current("leak = -vm/(1000*Mohm) : amp")
    model = Compartments({"soma": soma, "dendrite": dendrite})
    model.connect("soma", "dendrite", 20 * Mohm)
    cell = NeuronGroup(1, model)
    cell.I_soma = 0.1 * nA
    run(5 * ms)
    return [cell.vm_soma, cell.vm_dendrite]


def names_are_bound_where_equations_are_written():
    def part(tau):
        return Equations("dv/dt = (1 - v)/tau : 1")

    tau, limit = 1 * ms, 0.6
    model = (
        part(2 * ms) + Equations("dx/dt = (1 - x)/tau : 1", x="w", tau=4 * ms) + Equations("du/dt = (1 - u)/tau : 1")
    )
    tau = 8 * ms
    cell = NeuronGroup(1, model + Equations("dz/dt = (1 - z)/tau : 1"), threshold="u > 1*limit", reset="u = 0")
    tau, limit = 16 * ms, 0.9
    run(3 * ms)
    return [cell.v, cell.w, cell.u, cell.z]


def model_text_is_python_2():
    halves, settings = 3, Parameters(tau=2 * ms, gains=[1.0, 2.0])

    def bend(x):
        return x * x

    return [
        _after(Equations("dv/dt = (1/2 + halves/2 + 1./4)/ms : 1")),
        _after(Equations("dv/dt = (settings.gains[1] - v)/settings.tau : 1")),
        _after(Equations("dv/dt = (bend(v) - clip(v, 0, 0.4) + (v > 0.45) - np.tanh(v))/ms : 1")),
    ]


def attributes_are_read_anew_in_nonlinear_models():
    settings = Parameters(drive=1.0)
    cell = NeuronGroup(1, "dv/dt = (settings.drive - v*v)/ms : 1")

    @network_operation(when="start")
    def step_up(clock):
        if clock.t > 0.45 * ms:
            settings.drive = 3.0

    run(1 * ms)
    return cell.v


def variables_by_name_and_number():
    cells = NeuronGroup(3, "a : 1\ndw/dt = -w/ms : 1\nboth = a + w : 1\nactive : 1\ndvm/dt = -vm/ms : volt\nu = vm")
    cells.u, cells.active = np.array([1, 2, 3]) * mV, 7
    cells.a[1] = 4
    cells.w += 0.5
    cells[2:].w = 9
    cells.state(0)[0] = -1 * mV
    numbers = [cells.var_index[name] for name in ("vm", "w", "active", "a", "u")]
    return [
        numbers,
        cells.vm,
        cells.vm_,
        cells.both,
        cells[1:].both,
        cells.active,
        cells._S[1, :],
        str(cells.unit("vm")),
    ]


def subgroups_of_subgroups():
    cells = NeuronGroup(10, "dv/dt = rate : 1\nrate : Hz", threshold=1, reset=0)
    first, second_ = cells.subgroup(4), cells.subgroup(5)
    inner = second_[1:].subgroup(2)
    first.rate, inner.rate, cells[-1].rate = 300 * Hz, 700 * Hz, 450 * Hz
    spikes, trace = SpikeMonitor(second_), StateMonitor(inner, "v", record=1, timestep=10)
    run(4 * ms)
    return [cells.rate, spikes.it, trace[1], len(inner), _raised(lambda: cells.subgroup(2))]


def rest():
    linear = NeuronGroup(2, "dv/dt = (3 - v + w)/ms : 1\ndw/dt = (1 - w)/ms : 1")
    curved = NeuronGroup(1, "dv/dt = (4 - v*v - v)/ms : 1")
    linear.rest()
    curved.rest()
    return [linear.v, linear.w, curved.v]


def linked_variables():
    source = NeuronGroup(3, "dx/dt = rate : 1\nrate : Hz")
    source.rate = [100, 200, 300]
    follower = NeuronGroup(2, "dv/dt = y/ms : 1\ny : 1\nz : 1")
    follower.y = linked_var(source[1:], "x")
    follower.z = linked_var(source[:2], "x", func=lambda x: x**2, when="end")
    run(1 * ms)
    return [follower.v, follower.y, follower.z]


def state_updater_objects():
    lazy = NeuronGroup(2, LazyStateUpdater(2))
    lazy.state(1)[:] = 3
    linear = NeuronGroup(1, LinearStateUpdater(np.array([[-100.0, 50], [0, -200]])))
    linear.state(0)[:], linear.state(1)[:] = 1, 2
    run(3 * ms)
    return [lazy.state(1), linear.state(0), linear.state(1)]


def poisson_group_forms():
    source = PoissonGroup(3000, np.repeat([0, 200, 1000], 1000) * Hz)
    varying = PoissonGroup(1000, lambda t: np.arange(1000) % 2 * 1000 * Hz * (t > 4.95 * ms))
    counts, spikes = SpikeCounter(source), SpikeMonitor(varying)
    run(10 * ms)
    totals, (neurons, times) = counts.count.reshape(3, -1).sum(axis=1), spikes.it
    return [totals[0], 1780 < totals[1] < 2220, 9500 < totals[2] < 10500, (neurons % 2).min(), times.min()]


def poisson_input():
    def received(**keywords):
        cells = NeuronGroup(5000, "v : 1\ng : 1")
        Network(cells, PoissonInput(cells, state="g", weight=2.0, **keywords)).run(50 * ms)
        return cells.g

    plain, same = received(N=100, rate=20 * Hz), received(N=100, rate=20 * Hz, freeze=True)
    unreliable = received(N=1, rate=80 * Hz, copies=4, reliability=0.5)
    return [198 < plain.mean() < 202, 350 < plain.var() < 450, same.var(), 15 < unreliable.mean() < 17]


def _generated(spikes, **keywords):
    defaultclock.reinit()
    source = SpikeGeneratorGroup(3, spikes, **keywords)
    monitor = SpikeMonitor(source)
    Network(source, monitor).run(3 * ms)
    return monitor.it


def spike_generator_forms():
    def endless():
        for count in range(10**6):
            yield count % 3, (0.05 + 0.7 * count) * ms

    return [
        _generated([(2, 1.5 * ms), (0, 0 * ms), (1, 0.11 * ms), (0, 0.3 * ms), (1, 2.3 * ms)]),
        _generated([([0, 2], 2 * ms)]),
        _generated(np.array([[1, 0.00105], [0, 0.002]])),
        _generated((np.array([2, 1]), np.array([0.002, 0.001]))),
        _generated([(0, 0.25 * ms), (1, 0 * ms), (2, 1.5 * ms)], period=1 * ms),
        _generated(endless),
        _generated([]),
    ]


def spike_times_can_be_replaced():
    source = SpikeGeneratorGroup(3, [(1, 2 * ms), (0, 1.05 * ms)])
    monitor, listed = SpikeMonitor(source), [[i, float(t)] for i, t in source.spiketimes]
    run(3 * ms)
    source.spiketimes = [(0, 1 * ms), (2, 4 * ms)]
    run(3 * ms)
    return [listed, monitor.it]


def pulse_packet():
    packet = PulsePacket(20 * ms, 4000, 2 * ms)
    spikes = SpikeMonitor(packet)
    run(40 * ms)
    neurons, times = spikes.it
    return [len(packet), len(set(neurons)), abs(times.mean() - 0.02005) < 0.0002, abs(times.std() - 0.002) < 0.00015]


def timed_array_is_a_function():
    steps, table = TimedArray([1.0, 2, 4, 8], dt=1 * ms), TimedArray([[1.0, 2], [3, 4]], start=1 * ms, dt=1 * ms)
    cells = NeuronGroup(2, "dv/dt = (steps(t) + table(t) + 0*v*v)/ms : 1", clock=defaultclock)
    run(3 * ms)
    values = [steps(time * ms) for time in (-1, 0.4, 0.6, 2.4, 9)]
    return [values, steps.times, steps[1:].times, (2 * steps)(1 * ms), table(np.array([0.001, 0.002])), cells.v]


def _followed(make):
    defaultclock.reinit()
    cells = NeuronGroup(2, "v : 1")
    cells.v = -1
    cells.v = make()
    trace = StateMonitor(cells, "v", record=1)
    Network(cells, trace).run(1 * ms)
    return trace[1]


def timed_array_on_the_clock_of_the_group():
    return [
        _followed(lambda: TimedArray(np.arange(7.0))),
        _followed(lambda: TimedArray(np.arange(8.0).reshape(4, 2))),
        _followed(lambda: TimedArray([1.0, 2, 3], times=np.array([0.15, 0.35, 0.52]) * ms)),
    ]


def timed_array_on_its_own_clock():
    return _followed(lambda: TimedArray(np.arange(9.0), start=0.21 * ms, dt=0.21 * ms))


def _learned(pre, post, rule, **connecting):
    """The weight after each step of 1 ms, and what the target has received."""
    defaultclock.reinit()
    defaultclock.dt = 1 * ms
    source = SpikeGeneratorGroup(2, [(1, time * ms) for time in pre])
    teacher = SpikeGeneratorGroup(1, [(0, (time - 1) * ms) for time in post])
    cells = NeuronGroup(3, "v : 1\ng : 1", threshold=0.5, reset=0)
    teaching = Connection(teacher, cells[2:], "v", weight=1.0)
    kind = DelayConnection if "max_delay" in connecting else Connection
    connection = kind(source, cells[1:], "g", weight=0.5, **connecting)
    plasticity, weights = rule(connection), []
    watch = NetworkOperation(lambda: weights.append(connection[1, 1]))
    Network(source, teacher, cells, teaching, connection, plasticity, watch).run(24 * ms)
    return [weights, cells.g, connection[0, 1], connection[1, 0]]


def _exponential(Ap=0.1, Am=-0.05, **keywords):
    return lambda connection: ExponentialSTDP(connection, 10 * ms, 20 * ms, Ap, Am, wmax=2.0, **keywords)


def exponential_stdp_interactions():
    kinds = ("all", "nearest", "nearest_pre", "nearest_post")
    return [_learned([2, 4, 9, 10], [5, 7, 12], _exponential(interactions=kind)) for kind in kinds]


def exponential_stdp_updates():
    signs, kinds = [(0.1, -0.2), (-0.1, 0.2)], ("additive", "multiplicative", "mixed")
    return [_learned([2, 9], [5], _exponential(Ap, Am, update=kind)) for Ap, Am in signs for kind in kinds]


def stdp_with_one_delay():
    shares = [{}, {"delay_pre": 1 * ms}, {"delay_post": 1 * ms}, {"delay_pre": 1 * ms, "delay_post": 1 * ms}]
    return [_learned([2, 12], [8], _exponential(**share), delay=3 * ms) for share in shares]


def stdp_with_a_delay_at_each_synapse():
    delays = [(0, 5), (2.6, 5), (3, 5), (3, 8), (4, 5)]
    return [
        _learned([2, 6, 12], [8, 11], _exponential(), delay=delay * ms, max_delay=most * ms) for delay, most in delays
    ]


def stdp_from_equations():
    traces = "da/dt = -a/(10*ms) : 1\ndb/dt = -b/(20*ms) : 1"

    def rule(pre, post, **bounds):
        return lambda connection: STDP(connection, traces, pre, post, **bounds)

    usual = rule("a += 0.1; w += b", "b -= 0.2; w += a")
    return [
        [_learned([2, 9], [5], usual, structure=structure) for structure in ("sparse", "dense", "dynamic")],
        _learned([2, 9], [5], rule("w += b + a; a += 0.1", "b -= 0.2\nw += a")),
        _learned([2, 9], [5], rule("a += 0.1; w = 0.5*w + a", "b -= 2; w += a")),
        _learned([2, 9], [5], rule("a += 0.1; w += b", "b -= 2; w += a", wmin=0.3, wmax=0.55)),
        _raised(lambda: _learned([2], [5], rule("a += 0.1; b += 1", "b -= 2; w += a"))),
    ]


def stdp_traces_can_be_read():
    source = SpikeGeneratorGroup(2, [(1, 1.05 * ms)])
    cells = NeuronGroup(1, "dv/dt = 0.45/ms : 1\ng : 1", threshold=1, reset=0)
    connection, tau = Connection(source, cells, "g", weight=0.5), 5 * ms
    traces = "dx/dt = -x/tau : 1\ndslow/dt = (x - slow)/tau : 1\ndy/dt = -y/tau : 1"
    rule = STDP(connection, traces, "x += 1; w -= 0.1*y", "y += 1; w += slow")
    trace = StateMonitor(rule.pre_group, "x", record=1, timestep=10)
    run(5 * ms)
    return [rule.x, rule.slow, rule.post_group.y, trace[1], connection.W.todense()]


def stp_with_delays():
    traces = []
    for delay in (0, 1, 3):
        defaultclock.reinit()
        defaultclock.dt = 1 * ms
        source = SpikeGeneratorGroup(2, [(1, 2 * ms), (0, 3 * ms), (1, 5 * ms), (1, 6 * ms)])
        cell = NeuronGroup(1, "g : 1")
        connection = Connection(source, cell, "g", weight=1.0, delay=delay * ms)
        rule, trace = STP(connection, taud=10 * ms, tauf=5 * ms, U=0.4), StateMonitor(cell, "g", record=0)
        Network(source, cell, connection, rule, trace).run(12 * ms)
        traces.append([sorted(set(trace[0])), rule.vars.x, rule.vars.u])
    return traces


def delays_keep_the_rounding_errors():
    steps = []
    for delay in (0.3, 0.6, 0.7, 1.2, 2.3):
        defaultclock.reinit()
        source, cells = SpikeGeneratorGroup(1, [(0, 0 * ms)]), NeuronGroup(3, "v : 1")
        synapses = Synapses(source, cells[2:], "w : 1", pre="v += 1")
        synapses[:, :] = True
        synapses.delay = delay * ms
        uniform = Connection(source, cells[:1], weight=1.0, delay=delay * ms)
        varied = DelayConnection(source, cells[1:2], weight=1.0, delay=delay * ms)
        trace = StateMonitor(cells, "v", record=True)
        Network(source, cells, synapses, uniform, varied, trace).run(3 * ms)
        steps.append([uniform.delay, (trace.values == 0).sum(axis=1)])
    return steps


def weights_from_functions_of_rows():
    cells = NeuronGroup(3, "v : volt")
    full, chosen = Connection(cells, cells), Connection(cells, cells)
    full.connect_full(cells, cells, weight=lambda i, j: (i + np.ones(np.shape(j)) * j) * mV)
    chosen.connect_random(cells, cells, p=lambda i, j: 2.0 * (i != j), weight=lambda: 2 * mV)
    return [full.W.todense(), chosen.W.todense(), _raised(lambda: Connection(cells, cells, weight=1 * nA))]


def synapses_are_made_by_assignment():
    sources, targets = NeuronGroup(3, "v : 1"), NeuronGroup(4, "v : 1")
    synapses = Synapses(sources, targets, model="w : 1", pre="v += w")
    synapses[1, :] = True
    synapses[0, 2] = 2
    synapses[2, [1, 0]] = True
    synapses[sources[1:], targets[2:]] = "i == j"
    synapses[1:, 2:] = "i == j"
    synapses.connect_one_to_one(sources, targets[1:])
    synapses.connect_random(sources[:1], targets[:2], sparseness=1.0)
    return [len(synapses), synapses.presynaptic[:], synapses.postsynaptic[:]]


def synapses_at_random():
    cells = NeuronGroup(200, "v : 1")
    counts = []
    for value in (0.1, "0.2*(i < 100)", "(rand() < 0.1) & (i != j)"):
        synapses = Synapses(cells, model="w : 1", pre="v += w")
        synapses[:, :] = value
        counts.append(3680 < len(synapses) < 4300)
    synapses.w = "rand()"
    return [counts, 0.47 < synapses.w[:].mean() < 0.53, 0.27 < synapses.w[:].std() < 0.31]


def synaptic_variables():
    sources, targets, gains = NeuronGroup(3, "v : 1"), NeuronGroup(4, "v : 1"), np.array([5.0, 6, 7])
    synapses = Synapses(sources, targets, model="w : 1", pre="v += w")
    synapses[:2, 1:] = True
    synapses[0, 2] = True
    synapses.w = "gains[i] + j/2 + 100*n"
    first = synapses.w[:].copy()
    synapses.w[sources[1:], targets[2:]] = "10*i + j"
    synapses.w[0, 2, 1] = -1
    synapses.w[:, 1] = [8, 9]
    synapses.delay[1, :] = "(j + 0.26)*ms"
    read = [synapses.w[0, 2], synapses.w[3], synapses.w[[1, 0], :], synapses.synapse_index((slice(None), 2))]
    read += [synapses.w[:, :], synapses.w[sources, targets]]
    return [first, synapses.w[:], read, np.nan_to_num(synapses.w.to_matrix("sum")), synapses.delay[:]]


def _through_synapses(model, pre, post=None, prepare=None, **keywords):
    defaultclock.reinit()
    defaultclock.dt = 1 * ms
    sources = NeuronGroup(2, "dx/dt = 0.4/ms : 1", threshold=1, reset=0)
    target = NeuronGroup(1, "dz/dt = 0.3/ms : 1\nv : 1", threshold="z > 1", reset="z = 0")
    synapses = Synapses(sources, target, model=model, pre=pre, post=post, **keywords)
    synapses[:, :] = True
    if prepare:
        prepare(synapses, target)
    trace = StateMonitor(target, "v", record=0)
    Network(sources, target, synapses, trace).run(9 * ms)
    return [trace[0], synapses.w[:]]


def synapses_pre_and_post():
    def stagger(synapses, target):
        synapses.delay[0][:], synapses.delay[1][:] = 1 * ms, np.array([2, 3]) * ms

    def postpone(synapses, target):
        synapses.delay_post = 2 * ms

    return [
        _through_synapses("w : 1", "w += 1; v += w", "w *= 0.5"),
        _through_synapses("w : 1", "v_post += x_pre + t/ms", "w = v"),
        _through_synapses("w : 1", "v = 2*v + step", code_namespace={"step": 3}),
        _through_synapses("w : 1", "w = (t - lastupdate)/ms"),
        _through_synapses("w : 1", ("v += 1", "v += 10"), prepare=stagger),
        _through_synapses("w : 1", "w += 1", "w *= 3", prepare=postpone),
    ]


def synapses_with_equations():
    def total(synapses, target):
        target.v = synapses.current

    return [
        _through_synapses("dw/dt = (1 - w)/(5*ms) : 1", "v += w; w = 0"),
        _through_synapses("dw/dt = (1 - w)/(5*ms) : 1 (event-driven)", "v += w; w *= 0.5", "w += 1"),
        _through_synapses("dw/dt = (z_post - x_pre - w)/(5*ms) : 1", "v += w"),
        _through_synapses("dw/dt = -w/(5*ms) : 1\ncurrent = w*z_post : 1", "w += 1", prepare=total),
    ]


def synapses_between_subgroups():
    cells = NeuronGroup(5, "dv/dt = rate : 1\nrate : Hz\ng : 1\ntotal : 1", threshold=1, reset=0)
    cells.rate = [2900, 1700, 0, 1100, 700]
    sources, targets = cells[1:4], cells[3:]
    synapses = Synapses(sources, targets, model="w : 1", pre="g += w + rate_pre/kHz", post="w *= 0.5")
    synapses[:, :] = "i != j"
    synapses.w = "1 + i + 10*j"
    synapses.delay = "(0.15 + 0.2*i)*ms"
    targets.total = synapses.w
    run(3 * ms)
    return [cells.g, cells.total, synapses.w[:]]


def groups_on_different_clocks():
    coarse, fine = Clock(dt=0.5 * ms, order=1), Clock(dt=0.1 * ms)
    source = NeuronGroup(1, "dv/dt = 0.7/ms : 1", threshold=1, reset=0, clock=coarse)
    target = NeuronGroup(1, "dv/dt = -v/ms : 1", clock=fine)
    connection = Connection(source, target, weight=1.0, delay=0.5 * ms)
    trace, spikes = StateMonitor(target, "v", record=0, clock=fine, timestep=3), SpikeMonitor(source)
    run(4 * ms)
    return [trace[0], spikes[0]]


def exponential_stdp_traces():
    traces = []
    for update in ("additive", "multiplicative", "mixed"):
        defaultclock.reinit()
        source, target = SpikeGeneratorGroup(1, [(0, 1 * ms)]), SpikeGeneratorGroup(1, [(0, 2 * ms)])
        connection = Connection(source, target, weight=0.5)
        rule = _exponential(update=update)(connection)
        Network(source, target, connection, rule).run(3 * ms)
        traces.append([rule.A_pre, rule.A_post])
    return traces


def synapses_can_be_monitored():
    cells = NeuronGroup(2, "dv/dt = 1.9/ms : 1", threshold=1, reset=0)
    synapses = Synapses(cells, model="dw/dt = -w/ms : 1", pre="w += 1")
    synapses[:, :] = True
    synapses.w = "i + 2*j"
    trace = StateMonitor(synapses, "w", record=synapses.synapse_index((1, slice(None))))
    run(1 * ms)
    return trace.values


def _staggered():
    cells = NeuronGroup(3, "dv/dt = volt/ms : volt\nu = 2*v : volt", threshold=0.45 * volt, reset=0 * volt)
    cells.v = [0, 0.1, 0.2]
    return cells


def spike_monitors():
    cells, calls = _staggered(), []
    plain, late, silent = SpikeMonitor(cells), SpikeMonitor(cells, delay=0.2 * ms), SpikeMonitor(cells, record=False)
    own = SpikeMonitor(cells, function=lambda spikes: calls.append(list(spikes)))
    counter, total = SpikeCounter(cells[1:]), PopulationSpikeCounter(cells)
    intervals = ISIHistogramMonitor(cells, [0 * ms, 0.35 * ms, 0.45 * ms])
    Network(cells, plain, late, silent, own, counter, total, intervals).run(1 * ms)
    return [
        [[[i, str(t)] for i, t in plain.spikes], plain.spiketimes[2], plain[0], late.it],
        [silent.nspikes, silent.spikes, calls, own.nspikes, counter.count, counter[1], total.nspikes, intervals.count],
    ]


def own_spike_monitor():
    class Latest(SpikeMonitor):
        def __init__(self, source):
            SpikeMonitor.__init__(self, source)
            self.latest = np.zeros(len(source))

        def propagate(self, spikes):
            self.latest[spikes] = self.source.clock.t
            SpikeMonitor.propagate(self, spikes)

    cells = _staggered()
    monitor = Latest(cells)
    Network(cells, monitor).run(1 * ms)
    return [monitor.latest, monitor.nspikes, monitor.it]


def state_spike_monitor():
    cells = _staggered()
    monitor = StateSpikeMonitor(cells, ("v", "u"))
    Network(cells, monitor).run(0.8 * ms)
    return [np.array(monitor.spikes), monitor.times(), monitor.times(2), monitor.values("u"), monitor.values("v", 1)]


def state_monitors():
    cells = _staggered()
    some, static = StateMonitor(cells, "v", record=[2, 0], timestep=2), StateMonitor(cells, "u", record=True)
    early, summary = StateMonitor(cells, 0, record=1, when="before_resets"), StateMonitor(cells, "v", timestep=3)
    spikes = SpikeMonitor(cells)
    Network(cells, some, static, early, summary, spikes).run(1.3 * ms)
    static.insert_spikes(spikes, 5 * volt)
    return [
        [some.values, some.times, some[0], some.get_record_indices(), _raised(lambda: some[1])],
        [static.values, early[1], summary.mean, summary.var, summary.std, len(summary.times)],
    ]


def multi_and_recent_state_monitors():
    cells = _staggered()
    several = MultiStateMonitor(cells, ["v", "u"], record=[1], timestep=2)
    recent = RecentStateMonitor(cells, "v", duration=0.35 * ms)
    net = Network(cells, several, recent)
    net.run(0.2 * ms)
    at_first = [recent.values, recent.has_looped]
    net.run(0.9 * ms)
    return [
        [sorted(several.vars), several.times, several["u", 1], several["v"].values],
        [at_first, recent.values, recent.times, recent[0], recent.unsorted_times, recent.current_time_index],
        recent.get_past_values(np.array([0.31, 0, 0.11]) * ms),
    ]


def population_rate_monitor():
    cells = _staggered()
    each, binned = PopulationRateMonitor(cells), PopulationRateMonitor(cells[1:], bin=0.4 * ms)
    Network(cells, each, binned).run(1.3 * ms)
    smooth = [each.smooth_rate(0.2 * ms), each.smooth_rate(0.4 * ms, "flat")]
    return [each.rate, each.times, binned.rate, binned.times, smooth]


def monitors_start_again():
    cells = _staggered()
    spikes, trace = SpikeMonitor(cells), StateMonitor(cells, "v", record=0)
    net = Network(cells, spikes, trace)
    net.run(0.5 * ms)
    kept = spikes.spikes
    spikes.reinit()
    trace.reinit()
    net.run(0.3 * ms)
    between = [len(kept), spikes.it, trace.times]
    net.reinit()
    net.run(0.5 * ms)
    return [between, spikes.it, trace[0]]


def raster_plots():
    cells = _staggered()
    first, rest_ = SpikeMonitor(cells[:1]), SpikeMonitor(cells[1:])
    Network(cells, first, rest_).run(1 * ms)
    drawn = []
    for monitors, options in [([rest_], {}), ([first, rest_], {"spacebetweengroups": 0.2, "title": "Both"}), ([], {})]:
        raster_plot(*monitors, newfigure=True, **options)
        points = sorted(gca().lines[0].get_xydata().tolist())
        drawn.append([points if monitors else len(points), str(gca().get_ylabel()), str(gca().get_title())])
    close("all")
    return drawn


def spike_train_statistics():
    one, other = np.array([10, 13.1, 30, 45, 71.2, 90]) * ms, np.array([11.5, 28.3, 33.3, 50.4, 88.1]) * ms
    return [
        [firing_rate(one), CV(one), np.isnan(firing_rate([])), np.isnan(CV([0.1])), vector_strength(one, 10 * ms)],
        [correlogram(one, other, width=5 * ms), correlogram(one, other, 5 * ms, 2 * ms, 1 * second)],
        [autocorrelogram(one, 4 * ms, 2 * ms), CCF(one, other, 4 * ms, 2 * ms), ACVF(one, 4 * ms, 2 * ms)],
        [CCVF(one, other, 4 * ms, 2 * ms), ACF(one, 4 * ms, 2 * ms), total_correlation(one, other, 6 * ms, 1 * second)],
    ]


def clocks_are_guessed_by_frame():
    def inner():
        return NeuronGroup(1, "v : 1").clock.dt

    def with_clocks(*steps):
        clocks, events = [Clock(dt=step * ms) for step in steps], EventClock(dt=7 * ms)
        return float(inner())

    return [with_clocks(2), _raised(lambda: with_clocks(2, 3))]


def clocks_with_offsets_and_order():
    log = []

    def logger(name, clock):
        return NetworkOperation(lambda clock: log.append([name, float(clock.t / ms)]), clock=clock)

    late, first = EventClock(dt=2 * ms, t=0.5 * ms), EventClock(dt=3 * ms, order=-1)
    net = Network(logger("late", late), logger("usual", EventClock(dt=1.5 * ms)), logger("first", first))
    net.run(4 * ms)
    net.run(3 * ms)
    return [log, float(late.t), float(first.t)]


def default_clock_keeps_its_time():
    times, cell = [], NeuronGroup(1, "dv/dt = t/ms**2 : 1")
    for duration in (0.25, 0.25):
        run(duration * ms)
        times.append(float(defaultclock.t))
    reinit_default_clock(2 * ms)
    run(0.2 * ms)
    times.append(float(get_default_clock().t))
    reinit_default_clock()
    return [times, cell.v, float(defaultclock.t)]


def magic_return_and_register():
    def plain():
        return NeuronGroup(1, "v : 1")

    @magic_return
    def returned():
        return NeuronGroup(10, "v : 1"), [NeuronGroup(100, "v : 1")]

    def registered():
        group = NeuronGroup(1000, "v : 1")
        magic_register(group)
        return group

    class Own(NeuronGroup):
        def __init__(self):
            NeuronGroup.__init__(self, 10000, "v : 1")
            self.hidden = NeuronGroup(2, "v : 1")

    kept = [plain(), returned(), registered(), Own(), [NeuronGroup(200000, "v : 1") for _ in range(2)]]
    return len(MagicNetwork())


def operations_run_in_the_order_added():
    log = []
    operations = [NetworkOperation(eval("lambda: log.append(%d)" % k, {"log": log})) for k in range(12)]
    holder = NetworkOperation(lambda: None)
    holder.contained_objects = [NetworkOperation(lambda: log.append(-1), when="start")]
    Network(operations[::-1], holder).run(0.1 * ms)
    return log


def parameters():
    values = Parameters(a=5, tau=2 * ms, computed_first="b = a/2\nrate = 1/tau", computed_second="c = b + a")
    before = [values.b, values.c, float(values.rate)]
    values.a = 9
    derived = Parameters(d=1, **values)
    return [before, values.c, values(a=1).c, derived.get_vars("c d"), _raised(lambda: setattr(values, "c", 0))]


def global_preferences():
    def elsewhere():
        return NeuronGroup(3, "v : 1")

    group, before = elsewhere(), len(MagicNetwork())
    set_global_preferences(useweave=False, own=4, magic_useframes=False, defaultclock=EventClock(dt=2 * ms))
    found = [len(MagicNetwork()), get_global_preference("own"), exists_global_preference("other")]
    return [before, found, float(NeuronGroup(1, "v : 1").clock.dt)]
