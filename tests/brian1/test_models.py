"""What recorded answers cannot show: that Python stays out of the steps, and where Brian 1.4.4 is at fault."""

import gc
import importlib
import io
import pickle
import sys
import weakref
from copy import deepcopy

import numpy as np
import pytest
from brianrs.brian1 import *
from brianrs.brian1.library.IF import AdaptiveReset, Brette_Gerstner
from brianrs.brian1.utils.progressreporting import ProgressReporter


def python_calls(net, duration):
    calls = []
    sys.setprofile(lambda frame, event, _: calls.append(1) if event == "call" else None)
    try:
        net.run(duration)
    finally:
        sys.setprofile(None)
    return len(calls)


def busy_network():
    settings, drive = Parameters(tau=5 * ms), TimedArray(np.arange(9.0), dt=1 * ms)
    model = "dv/dt = (2 + g + I + drive(t) - v*abs(v))/settings.tau + xi/second**.5 : 1\ng : 1\nI : 1\ny : 1\nz : 1"
    cells = NeuronGroup(20, model, threshold=1, reset=0, refractory=1 * ms)
    adapting = NeuronGroup(20, Brette_Gerstner(), threshold="vm > -45*mV", reset=AdaptiveReset())
    cells.I, cells.y = drive, linked_var(adapting, "w")
    inputs, packet = PoissonGroup(20, 200 * Hz), PulsePacket(2 * ms, 20, 1 * ms)
    uniform = Connection(inputs, cells, "g", weight=0.001, delay=1 * ms)
    varied = Connection(packet, cells, "g", weight=0.001, delay=(0 * ms, 2 * ms))
    rules = [ExponentialSTDP(each, 9 * ms, 9 * ms, 0.1, -0.1, wmax=0.01) for each in (uniform, varied)]
    synapses = Synapses(inputs, cells, "dx/dt = -x/ms : 1 (event-driven)\nw : 1", pre="x += rand()", post="w = x")
    synapses[:, :] = 0.5
    cells.z = synapses.w
    spikes = SpikeMonitor(cells)
    others = [StateSpikeMonitor(cells, "g"), PopulationRateMonitor(cells), MultiStateMonitor(cells, record=True)]
    others += [STP(uniform, 9 * ms, 9 * ms, 0.3), PoissonInput(cells, 10, 9 * Hz, 0.01, "v"), StateMonitor(cells, "v")]
    return Network(cells, adapting, inputs, packet, uniform, varied, rules, synapses, spikes, others), spikes


def test_values_and_text_never_call_python_in_a_step():
    net, spikes = busy_network()
    net.run(1 * ms)
    assert python_calls(net, 200 * ms) < python_calls(net, 0.1 * ms) + 100
    assert spikes.nspikes > 100


def test_numpys_seed_decides_all_random_numbers():
    def spikes_with(number):
        reinit_default_clock()
        np.random.seed(number)
        net, spikes = busy_network()
        net.run(20 * ms)
        return spikes.spikes

    assert spikes_with(1) == spikes_with(1) != spikes_with(2)


@pytest.mark.parametrize("duplicate", [deepcopy, lambda net: pickle.loads(pickle.dumps(net))])
def test_a_copy_of_a_network_goes_on_like_the_original(duplicate):
    net, spikes = busy_network()
    net.run(5 * ms)
    for each_net, monitor in (both := [(net, spikes), duplicate((net, spikes))]):
        np.random.seed(3)
        each_net.run(10 * ms)
        assert monitor.nspikes > 20
    assert both[0][1].spikes == both[1][1].spikes


def test_an_object_without_a_name_stops_acting_at_once():
    gc.disable()
    try:
        cells = NeuronGroup(1, "dv/dt = 1/ms : 1", threshold=lambda v: v > 1, reset=0)
        connection = Connection(cells, cells, weight=5.0)
        run(0.5 * ms)
        gone = weakref.ref(cells), weakref.ref(connection)
        del cells, connection
        assert len(MagicNetwork()) == 0
        assert [each() for each in gone] == [None, None]
    finally:
        gc.enable()


def test_magic_network_honours_level():
    def one_up():
        inner = NeuronGroup(1, "v : 1")
        return len(MagicNetwork(level=2))

    outer = NeuronGroup(5, "v : 1")
    assert one_up() == 5


def test_a_poisson_neuron_fires_with_the_chance_of_each_step():
    rates = TimedArray([0, 9000, 20000, -5000, 1000, 5000])
    cells = PoissonGroup(40000, rates)
    monitor = PopulationRateMonitor(cells)
    run(0.55 * ms)
    assert monitor.rate == pytest.approx([0, 9000, 10000, 0, 1000, 5000], rel=0.06)


def test_noise_may_have_a_strength_for_each_neuron_and_stand_in_a_static_variable():
    cells = NeuronGroup(20000, "dv/dt = noise : 1\nnoise = strength*xi/ms**.5 : Hz\nstrength : 1")
    cells.strength[10000:] = 3
    run(1 * ms)
    assert not cells.v[:10000].any()
    assert cells.v[10000:].var() == pytest.approx(9, rel=0.05)


def test_a_condition_makes_an_equation_nonlinear():
    cells = NeuronGroup(2, "dv/dt = -v*(v > 0)/ms : 1")
    cells.v = [1, -1]
    run(1 * ms)
    assert cells.v == pytest.approx([0.9**10, -1])


def test_an_array_in_a_model_gives_each_neuron_its_value():
    targets = np.array([1.0, 2.0])
    cells = NeuronGroup(2, "dv/dt = (targets - v)/ms : 1")
    run(1 * ms)
    assert cells.v == pytest.approx(targets * (1 - 0.9**10))


def test_a_new_dt_keeps_the_time_and_takes_effect():
    cell = NeuronGroup(1, "dv/dt = -v/ms : 1")
    cell.v = 1
    run(1 * ms)
    defaultclock.dt = 0.5 * ms
    run(1 * ms)
    assert (defaultclock.t / ms, cell.v[0]) == pytest.approx((2, np.exp(-2)))


def test_refractoriness_goes_on_when_the_clock_is_put_back():
    cell = NeuronGroup(1, "v : 1", threshold=-1, reset=NoReset(), refractory=3 * ms)
    spikes = SpikeMonitor(cell)
    run(7 * ms)
    reinit_default_clock()
    run(3 * ms)
    assert spikes[0] / ms == pytest.approx([0, 3, 6, 2])


def test_rest_keeps_each_neurons_parameters():
    cells = NeuronGroup(3, "dv/dt = (3 + a - v)/ms : 1\na : 1")
    cells.a = [2, 1, 2]
    cells.rest()
    assert list(cells.v) == pytest.approx([5, 4, 5])


def test_variables_may_have_the_names_that_the_core_keeps():
    cells = NeuronGroup(
        3, "di/dt = (N + active - i)/ms : 1\nN : 1\nactive : 1\n_x : 1", threshold="i > 1", reset="_x = i"
    )
    cells[1:].N, cells.active = 1, 1
    run(1 * ms)
    assert list(cells._x > 1) == [False, True, True]
    assert list(cells.N) == [0, 1, 1]


def test_a_threshold_object_can_be_changed_between_runs():
    limit = Threshold(10)
    cell = NeuronGroup(1, "dv/dt = 1/ms : 1", threshold=limit, reset=0)
    spikes = SpikeMonitor(cell)
    run(2 * ms)
    limit.threshold = 2.45
    run(1 * ms)
    assert spikes[0] / ms == pytest.approx([2.4])


def test_trials_do_not_add_to_the_work_of_a_step():
    settings = Parameters(limit=1)
    cell = NeuronGroup(1, "dv/dt = 1/ms : 1", threshold="2*v > settings.limit", reset="v = -settings.limit; v += 1")
    net = Network(cell, NetworkOperation(lambda: None))
    calls = []
    for _ in range(3):
        net.reinit()
        net.run(0.1 * ms)
        calls.append(python_calls(net, 10 * ms))
    assert calls[2] < calls[0] + 100


def test_a_subclass_of_a_built_in_rule_can_call_it():
    class Logged(Refractoriness):
        def __call__(self, P):
            fired.extend(P.get_spikes())
            Refractoriness.__call__(self, P)

    class Late(Threshold):
        def __call__(self, P):
            return Threshold.__call__(self, P) if P.clock.t > 0.45 * ms else []

    fired, cell = [], NeuronGroup(1, "dv/dt = 1/ms : 1", threshold=Late(0.25), reset=Logged(0, 0.25 * ms))
    trace = StateMonitor(cell, "v", record=0)
    run(0.95 * ms)
    assert trace[0] == pytest.approx([0.1, 0.2, 0.3, 0.4, 0.5, 0, 0, 0, 0.1, 0.2])
    assert fired == [0]


def test_a_subclass_may_extend_update():
    class Capped(NeuronGroup):
        def update(self):
            NeuronGroup.update(self)
            self.v = np.minimum(self.v, 0.55)

    cell = Capped(1, "dv/dt = 1/ms : 1")
    run(1 * ms)
    assert cell.v[0] == 0.55


def test_two_spikes_in_one_step_both_arrive(logged):
    source = SpikeGeneratorGroup(1, [(0, 0.11 * ms), (0, 0.12 * ms), (0, 0.25 * ms)])
    spikes = SpikeMonitor(source)
    run(1 * ms)
    assert spikes[0] / ms == pytest.approx([0.2, 0.3, 0.4])
    assert len(logged) == 1


def test_a_period_need_not_be_whole_steps():
    source = SpikeGeneratorGroup(1, [(0, 0.02 * ms)], period=1.05 * ms)
    spikes = SpikeMonitor(source)
    run(2 * ms)
    run(2 * ms)
    assert spikes[0] / ms == pytest.approx([0.1, 1.1, 2.2, 3.2])


def test_jitter_delays_the_copies_of_a_poisson_input():
    cells = NeuronGroup(4000, "v : 1")
    source = PoissonInput(cells, 10, 100 * Hz, 1.0, "v", jitter=5 * ms, copies=3)
    run(5 * ms)
    assert cells.v.mean() == pytest.approx(15 * np.exp(-1), rel=0.05)


def test_a_file_gets_the_spikes_of_every_run(tmp_path):
    source = SpikeGeneratorGroup(2, [(1, 1 * ms), (0, 3 * ms)])
    monitor = FileSpikeMonitor(source, tmp_path / "spikes.txt")
    run(2 * ms)
    run(2 * ms)
    assert (tmp_path / "spikes.txt").read_text() == "1, 0.001\n0, 0.003\n"


def test_counts_that_were_read_survive_new_ones_even_in_a_run():
    source = SpikeGeneratorGroup(2, [(1, 1 * ms), (0, 3 * ms)])
    counter = SpikeCounter(source)
    kept = []

    @network_operation(clock=EventClock(2 * ms))
    def next_trial():
        kept.append(counter.count)
        counter.count = np.zeros(2)

    run(5 * ms)
    assert np.array(kept).tolist() == [[0, 0], [0, 1], [1, 0]]


def test_a_quotient_of_times_is_an_index_and_plain_times_are_seconds():
    cell = NeuronGroup(1, "dv/dt = 1/ms : 1")
    trace = StateMonitor(cell, "v", record=0)
    run(0.002)
    assert trace[0][1 * ms / defaultclock.dt] == pytest.approx(1.1)
    with pytest.raises(DimensionMismatchError):
        run(1 * mV)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"model": "dv/dt = -v/tau : 1"}, NameError, "'tau'"),
        ({"model": "dv/dt = -v/(1*ms : 1"}, SyntaxError, "not an expression"),
        ({"model": "a = b : 1\nb = a : 1"}, ReferenceError, "each other"),
        ({"model": "dv/dt = xi*xi : 1"}, ValueError, "linear in xi"),
        ({"model": "v : 1", "reset": "if v > 0: v = 0"}, NotImplementedError, "function"),
        ({"model": "v : 1\nu = 2*v : 1", "reset": "u = 0"}, ValueError, "cannot be set"),
        ({"model": "v : 1", "refractory": "v"}, ValueError, "max_refractory"),
        ({"model": "dv/dt = v.__class__/ms : 1"}, NotImplementedError, "cannot contain"),
    ],
)
def test_a_wrong_model_is_refused_with_the_reason(arguments, error, words):
    with pytest.raises(error, match=words):
        NeuronGroup(1, **arguments)


def test_a_group_that_was_refused_is_not_run_by_magic():
    with pytest.raises(NameError) as caught:
        NeuronGroup(1, "v : 1", threshold="v > unknown")
    cell = NeuronGroup(2, "dv/dt = 1/ms : 1")
    run(1 * ms)
    assert cell.v[0] == pytest.approx(1)


@pytest.mark.parametrize(
    "module",
    [
        "hears",
        "hears.filtering",
        "library.modelfitting",
        "tools.remotecontrol",
    ],
)
def test_a_module_that_is_out_of_scope_says_so(module):
    with pytest.raises(ImportError, match="out of the scope of brianrs"):
        importlib.import_module(f"brianrs.brian1.{module}")


def test_a_class_that_is_not_built_says_so():
    with pytest.raises(NotImplementedError, match="RemoteControlServer"):
        RemoteControlServer()


def test_a_progress_reporter_of_the_script_follows_a_run():
    shares, cell = [], NeuronGroup(1, "v : 1")
    reporter = ProgressReporter(lambda elapsed, share: shares.append(share), period=0.001)
    reporter.equal_subtask(1, 2)
    run(1 * ms, report=reporter)
    assert shares[-1] == 1


def test_connectivity_keeps_its_delays_in_a_file_or_in_text(tmp_path):
    cells = NeuronGroup(3, "v : 1")
    first, from_file, from_text = (Synapses(cells, pre="v += 1", post="v += 1") for _ in range(3))
    first[1:, 0] = True
    first.delay, first.delay_post = [0.35 * ms, 1.25 * ms], 0.55 * ms
    first.save_connectivity(tmp_path / "links")
    first.save_connectivity(text := io.StringIO())
    from_file.load_connectivity(tmp_path / "links")
    from_text.load_connectivity(io.StringIO(text.getvalue()))
    for loaded in (from_file, from_text):
        assert np.array([loaded.presynaptic, loaded.delay.data, loaded.delay_post.data]).tolist() == [
            [1, 2],
            [3, 12],
            [5, 5],
        ]


@pytest.mark.parametrize(
    ("slope", "expected"),
    [
        ("-x/(4*ms)", lambda t: 2 * np.exp(-t / 0.004)),
        ("(5 - 3*x)/tau", lambda t: 5 / 3 + np.exp(-3 * t / np.array([0.007, 0.02])) / 3),
        ("1/tau", lambda t: 2 + t / np.array([0.007, 0.02])),
    ],
)
def test_an_event_driven_variable_follows_its_exact_solution(slope, expected):
    spikes = SpikeGeneratorGroup(1, [(0, 1 * ms), (0, 6 * ms)])
    model = f"dx/dt = {slope} : 1 (event-driven)\ntau : second\nseen : 1"
    synapses = Synapses(spikes, NeuronGroup(2, "v : 1"), model, pre="seen = x")
    synapses[:, :] = True
    synapses.x, synapses.tau = 2, [0.007, 0.02]
    Network(spikes, synapses).run(8 * ms)
    assert synapses.seen[:] == pytest.approx(np.broadcast_to(expected(0.006), 2), rel=1e-13)


def test_synapses_with_a_static_variable_read_that_of_a_neuron_without_a_warning(logged):
    cells = NeuronGroup(1, "v : 1\ndouble = 2*v : 1")
    synapses = Synapses(cells, cells, "w : 1\ntotal = w + double_pre : 1")
    synapses[0, 0] = True
    cells.v, synapses.w = 3, 1
    assert synapses.total[:].tolist() == [7] and not logged
