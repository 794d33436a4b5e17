import gc
import pickle
import weakref
from copy import deepcopy

import numpy as np
import pytest
import scipy.sparse
from brianrs import *
from brianrs import _core
from brianrs.connections.entries import Entries
from numpy.testing import assert_allclose, assert_array_equal

WEIGHTS = np.array([[0, 2.0, 0, 3], [0, 0, 0, 0], [5, 7, 0, 11]])
STEPS = np.array([[0, 0, 0, 3], [0, 0, 0, 0], [1, 4, 0, 2]])
every_structure = pytest.mark.parametrize("structure", ["sparse", "dense", "dynamic"])


@pytest.fixture(autouse=True)
def steps_of_one_millisecond():
    defaultclock.dt = 1 * ms


def pair(spikes=((0, 0), (2, 0), (2, 1)), model="g : 1", **keywords):
    """Three sources that fire at the given (neuron, step), and four targets."""
    neurons, steps = np.transpose(spikes)
    return SpikeGeneratorGroup(3, neurons, steps * ms), NeuronGroup(4, model, **keywords)


def build(source, target, structure="sparse", kind=Connection, delay=0 * ms, **keywords):
    """`WEIGHTS`, with one delay or with `STEPS`."""
    each = delay is True
    connection = kind(source, target, "g", structure=structure, delay=delay, **keywords)
    connection.connect(W=scipy.sparse.csr_array(WEIGHTS), delay=STEPS * ms if each else None)
    return connection


def arrivals(steps, delays, spikes=((0, 0), (2, 0), (2, 1))):
    """The sum of what has reached each target by the end of each step."""
    added = np.zeros((steps + 9, 4))
    for neuron, step in spikes:
        added[step + np.broadcast_to(delays, (3, 4))[neuron], np.arange(4)] += WEIGHTS[neuron]
    return added.cumsum(axis=0)[:steps]


def trace(network, target, steps):
    rows = []
    for _ in range(steps):
        network.run(defaultclock.dt)
        rows.append(np.array(target.g[:]))
    return np.array(rows)


@every_structure
@pytest.mark.parametrize("delay, steps", [(0 * ms, 0), (1.4 * ms, 1), (1.6 * ms, 2), (True, STEPS)])
def test_weights_arrive_after_their_delay(structure, delay, steps):
    source, target = pair()
    network = Network(source, target, build(source, target, structure, delay=delay))
    assert_array_equal(trace(network, target, 14), arrivals(14, steps))


def test_a_class_can_round_delays_down():
    class Early(DelayConnection):
        _round_delays_down = True

    source, target = pair()
    network = Network(source, target, Early(source, target, "g", weight=WEIGHTS, delay=(STEPS + 0.9) * ms))
    assert_array_equal(trace(network, target, 6), arrivals(6, STEPS))


@pytest.mark.parametrize("delay, first", [(3 * ms, 100), (True, 3)])
def test_one_delay_takes_the_weight_on_arrival_and_many_take_it_on_leaving(delay, first):
    source, target = pair([(0, 0)])
    connection = build(source, target, delay=delay)
    network = Network(source, target, connection)
    network.run(1 * ms)
    connection[0, 3] = 100
    network.run(5 * ms)
    assert target.g[3] == first


@pytest.mark.parametrize("delay", [0 * ms, True])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("factor", ["x", "twice_half"])
def test_modulation_scales_rows_between_subgroups_of_any_type(delay, dtype, factor):
    source = NeuronGroup(5, "x : 1\ntwice_half = 2 * (x / 2) : 1", threshold="t < dt/2", dtype=dtype)
    target = NeuronGroup(6, "g : 1", dtype=dtype)
    source.x = [9, 0.5, 1, 0.25, 9]
    Network(source, target, build(source[1:4], target[1:5], delay=delay, modulation=factor)).run(6 * ms)
    assert_array_equal(target.g[:], [0, *([0.5, 1, 0.25] @ WEIGHTS), 0])


@every_structure
@pytest.mark.parametrize("delay", [2 * ms, True])
def test_a_refractory_target_loses_its_input_as_with_synapses(structure, delay):
    model = "dg/dt = 0/ms : 1 (unless refractory)\ndh/dt = 0/ms : 1 (unless refractory)"
    source, target = pair(model=model, threshold="i % 2 == 1 and t < dt/2", refractory=3 * ms)
    synapses = Synapses(source, target, "w : 1", on_pre="h += w")
    there = np.nonzero(WEIGHTS)
    synapses.connect(i=there[0], j=there[1])
    synapses.w, synapses.delay = WEIGHTS[there], STEPS[there] * ms if delay is True else delay
    Network(source, target, synapses, build(source, target, structure, delay=delay)).run(8 * ms)
    assert_array_equal(target.g[:], target.h[:])
    assert 0 < target.g[3] < 25


def test_identity_reaches_the_same_index():
    source, target = pair()
    connection = IdentityConnection(source, target[1:], "g", weight=2, delay=1 * ms)
    assert trace(Network(source, target, connection), target, 3).tolist() == [[0, 0, 0, 0], [0, 2, 0, 2], [0, 2, 0, 4]]
    with pytest.raises(ValueError, match="one size"):
        IdentityConnection(source, target)


def test_synapses_and_their_delays_change_during_a_run():
    source, target = pair([(0, 0), (0, 2)])
    connection = build(source, target, "dynamic", delay=True)

    def rewire(t):
        if t == 1 * ms:
            for matrix, value in ((connection.W, 50), (connection.delay, 1 * ms)):
                matrix.insert(0, 2, value)
                matrix.remove(0, 1)
            connection.delay[0, 3] = 0 * ms

    monitor = StateMonitor(target, "g", record=True, when="end")
    Network(source, target, connection, NetworkOperation(rewire), monitor).run(4 * ms)
    assert monitor.g[:].T.tolist() == [[0, 2, 0, 0], [0, 2, 0, 0], [0, 2, 0, 3], [0, 2, 50, 6]]


def test_delays_that_were_broken_stop_the_run_before_it_starts():
    source, target = pair()
    connection = build(source, target, "dynamic", delay=True)
    network = Network(source, target, connection)
    connection.compress()
    connection.W.insert(1, 1, 1.0)
    with pytest.raises(ValueError, match="different entries in row 1"):
        network.run(1 * ms)
    connection.W.remove(1, 1)
    connection.delay.alldata[0] = 1.0
    with pytest.raises(ValueError, match="max_delay"):
        network.run(1 * ms)
    connection.delay.alldata[0] = 0.0
    assert_array_equal(trace(network, target, 6), arrivals(6, STEPS))


@pytest.mark.parametrize("delay, steps", [(0 * ms, 0), (2 * ms, 2), (True, STEPS)])
def test_an_override_can_call_the_original(delay, steps):
    class Twice(DelayConnection if delay is True else Connection):
        def propagate(self, spikes):
            super().propagate([*spikes, *spikes])

    source, target = pair()
    network = Network(source, target, build(source, target, kind=Twice, delay=delay))
    assert_array_equal(trace(network, target, 6), 2 * arrivals(6, steps))


def test_do_propagate_can_ask_the_source_for_earlier_spikes():
    seen = []

    class Watching(Connection):
        def do_propagate(self):
            seen.append([self.source.get_spikes(delay).tolist() for delay in (0, 1, self.delay)])

    source, target = pair()
    Network(source, target, build(source, target, kind=Watching, delay=2 * ms)).run(3 * ms)
    assert seen == [[[0, 2], [], []], [[2], [0, 2], []], [[], [2], [0, 2]]]
    assert not target.g[:].any()


def test_a_subclass_without_overrides_never_calls_python(monkeypatch):
    class Named(Connection):
        pass

    monkeypatch.setattr(Named, "_step_in_python", lambda self: pytest.fail("Python was called"))
    source, target = pair()
    network = Network(source, target, build(source, target, kind=Named, delay=1 * ms))
    assert_array_equal(trace(network, target, 3), arrivals(3, 1))


@every_structure
@pytest.mark.parametrize("delay, steps", [(3 * ms, 3), (True, STEPS)])
def test_weights_and_spikes_on_their_way_survive_snapshots_and_copies(structure, delay, steps, tmp_path):
    source, target = pair()
    connection = build(source, target, structure, delay=delay, name="link")
    network = Network(source, target, connection)
    network.run(2 * ms)
    network.store()
    network.store(filename=tmp_path / "state")
    rest = arrivals(8, steps)[2:]
    for twin, cells in (deepcopy((network, target)), pickle.loads(pickle.dumps((network, target)))):
        assert_array_equal(trace(twin, cells, 6), rest)
    held = connection.W
    connection[:] = 1.0
    network.run(1 * ms)
    network.restore()
    assert connection.W is held
    assert_array_equal(held.todense(), WEIGHTS)
    assert_array_equal(trace(network, target, 6), rest)
    network.remove(connection)
    del connection, twin, cells
    blank = Connection(source, target, "g", structure=structure, delay=delay, name="link")
    network.add(blank)
    network.restore(filename=tmp_path / "state")
    assert_array_equal(trace(network, target, 6), rest)


@every_structure
@pytest.mark.parametrize("delay, steps", [(0 * ms, 0), (True, STEPS)])
def test_building_goes_on_after_a_snapshot_from_before_the_first_run(structure, delay, steps):
    source, target = pair()
    connection = Connection(source, target, "g", structure=structure, delay=delay)
    network = Network(source, target, connection)
    network.store()
    for factor in (1, 2):
        network.restore()
        connection.connect(W=factor * WEIGHTS, delay=STEPS * ms if delay is True else None)
        assert_array_equal(trace(network, target, 6), factor * arrivals(6, steps))


@pytest.mark.parametrize(
    "key, value",
    [("weights_columns", 4), ("delays_offsets", 9), ("delays", np.nan), ("sum_targets", -1), ("sum_dt", 0)],
)
def test_an_unsound_snapshot_is_refused(key, value):
    source, target = pair()
    connection = build(source, target, delay=True)
    Network(source, target, connection).run(1 * ms)
    state = {name: np.array(array) for name, array in connection._state().items()}
    connection._check_state(state)
    state[key][0] = value
    with pytest.raises(ValueError):
        connection._check_state(state)


@pytest.mark.parametrize("delay, steps", [(3 * ms, 3), (True, STEPS)])
def test_reinit_drops_what_is_on_its_way(delay, steps):
    source, target = pair()
    network = Network(source, target, build(source, target, delay=delay))
    network.run(2 * ms)
    network.reinit()
    assert_array_equal(trace(network, target, 7), arrivals(7, steps))


@pytest.mark.parametrize("delay, steps", [(3 * ms, 3), (True, STEPS)])
def test_what_is_on_its_way_keeps_its_time_when_dt_changes(delay, steps):
    source, target = pair()
    network = Network(source, target, build(source, target, delay=delay))
    network.run(2 * ms)
    defaultclock.dt = 0.5 * ms
    assert_array_equal(trace(network, target, 10), arrivals(7, steps)[2:].repeat(2, axis=0))


def test_spikes_on_their_way_outlast_a_shorter_delay():
    source, target = pair([(0, 0), (2, 1)])
    connection = build(source, target, delay=3 * ms)
    network = Network(source, target, connection)
    network.run(1 * ms)
    connection.delay = 0 * ms
    assert_array_equal(trace(network, target, 4), arrivals(5, [[3], [0], [0]], [(0, 0), (2, 1)])[1:])


def test_each_delay_is_counted_in_steps_of_the_target():
    source, target = pair([(0, 1)], dt=0.25 * ms)
    connection = DelayConnection(source, target, "g", weight=1, delay=lambda i, j: j * 0.5 * ms)
    monitor = StateMonitor(target, "g", record=True, when="end")
    Network(source, target, connection, monitor).run(4 * ms)
    assert monitor.g[:].argmax(axis=1).tolist() == [4, 6, 8, 10]


@every_structure
@pytest.mark.parametrize("delay", [1 * ms, (0 * ms, 4 * ms)])
def test_threads_give_the_same_bits(configure, structure, delay):
    def final(threads):
        seed(3)
        cells = NeuronGroup(300, "dv/dt = (1.1 - v)/(9*ms) : 1", threshold="v > 1", reset="v = 0")
        cells.v = "rand()"
        link = Connection(cells, cells, "v", delay, None, structure, lambda i, j: np.sin(i * j) / 50, sparseness=0.1)
        Network(cells, link).run(60 * ms, threads=threads)
        return np.array(cells.v[:])

    alone = final(1)
    configure(force_sharing=True)
    assert_array_equal(final(3), alone)


def test_a_connection_is_collected_profiled_and_freed():
    source, target = pair()
    connection = build(source, target, delay=1 * ms, name="link")
    run(3 * ms, profile=True)
    assert_array_equal(target.g[:], arrivals(3, 1)[-1])
    assert "link" in dict(magic_network.profiling_info)
    gone = weakref.ref(connection)
    gc.disable()
    try:
        del connection
        assert gone() is None
    finally:
        gc.enable()


@every_structure
@pytest.mark.parametrize("by", ["rows", "columns"])
def test_a_program_runs_over_the_entries_of_the_neurons_that_spiked(structure, by):
    source, target = pair()
    connection = build(source, target, structure, delay=True)
    entries, events, program = Entries(connection, by), _core.Events(4), _core.Program()
    place, i, j, delay = (
        program.load(listed, program.element())
        for listed in (entries.places, entries.rows, entries.columns, entries.delays)
    )
    change = program.apply("add", program.apply("mul", i, j), delay)
    program.store(entries.weights, place, program.apply("add", program.load(entries.weights, place), change))
    operations = entries.operations(program, (events, 0, 3 if by == "rows" else 4))
    for spikes in ([0, 1, 2], [2], []):
        events.set(np.array(spikes, np.int32))
        for operation in operations:
            operation.run_once()
    times = np.array([[1], [1], [2]]) if by == "rows" else np.array([1, 1, 2, 0])
    exists = (WEIGHTS != 0) | (structure == "dense")
    assert_allclose(connection.W.todense(), WEIGHTS + exists * times * (np.outer(range(3), range(4)) + STEPS * 1e-3))


def test_an_update_schedule_can_name_an_overridden_do_propagate():
    class Relay(Connection):
        def do_propagate(self):
            self.propagate(self.source.get_spikes(self.delay))

    source, target = pair()
    connection = build(source, target, kind=Relay, delay=2 * ms)
    network = Network(source, target, connection)
    network.set_update_schedule(["groups", ([connection], "do_propagate", False), "resets"])
    assert_array_equal(trace(network, target, 5), arrivals(5, 2))
