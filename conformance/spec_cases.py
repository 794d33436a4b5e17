"""network.txt and connections.txt, with answers from Brian 1.4.4. They hold on `brianrs` and on `brianrs.brian1`."""

from __future__ import division

import numpy as np
import scipy.sparse
from brian import *

WEIGHTS = np.array([[0, 2.0, 0, 3], [0, 0, 0, 0], [5, 7, 0, 11]])


def _cells(n, **keywords):
    """Neurons that fire once, in the next step, when `kick` is set."""
    return NeuronGroup(n, "kick : 1\ng : 1\nh : 1", threshold="kick > 0.5", reset="kick = 0", **keywords)


def _trace(source, target, connections, firing, steps, each_step=None):
    """`target.g` at the end of each 1 ms step. `firing` maps a step to the neurons that fire in it."""
    rows = []

    @network_operation(when="start")
    def fire():
        for neuron in firing.get(len(rows), []):
            source.kick[neuron] = 1
        if each_step:
            each_step(len(rows))

    @network_operation(when="end")
    def record():
        rows.append(np.array(target.g[:]))

    Network(source, target, connections, fire, record).run(steps * ms)
    return rows


def _pair(sources=3, targets=4):
    defaultclock.dt = 1 * ms
    return _cells(sources), _cells(targets)


def _dense(matrix):
    return np.asarray(matrix.todense())


def _raises(action):
    try:
        action()
    except (AttributeError, NameError):  # a missing feature is no refusal
        raise
    except Exception:
        return True
    return False


def two_clocks_take_turns():
    log = []

    @network_operation(clock=Clock(dt=3 * ms))
    def fast(clock):
        log.append(["fast", float(clock.t / ms)])

    @network_operation(clock=Clock(dt=5 * ms))
    def slow(clock):
        log.append(["slow", float(clock.t / ms)])

    Network(fast, slow).run(14 * ms)
    return log[2:]  # both are due at 0


def _slots_seen(arrange):
    source, target = _pair(1, 1)
    connection = Connection(source, target, "g", weight=1.0)
    source.kick = 1
    seen = []

    def watch(when):
        return NetworkOperation(lambda: seen.append([when, float(source.kick[0]), float(target.g[0])]), when=when)

    slots = (
        "end after_resets before_resets after_connections before_connections middle after_groups before_groups start"
    )
    net = Network(source, target, connection, [watch(when) for when in slots.split()])
    arrange(net)
    net.run(1 * ms)
    return seen


def standard_schedule():
    return _slots_seen(lambda net: None)


def resets_before_connections():
    return _slots_seen(lambda net: net.update_schedule_groups_resets_connections())


def custom_schedule():
    return _slots_seen(lambda net: net.set_update_schedule(["ops end", "groups", "connections", "ops start", "resets"]))


def length_call_and_remove():
    first, second_, third = _cells(3), _cells(5), _cells(7)
    net = Network([first, [second_]])
    lengths = [len(net), net(third) is third, len(net)]
    net.remove(first)
    return lengths + [len(net), _raises(lambda: net.add(42))]


def stop_then_go_on():
    defaultclock.dt = 1 * ms
    times = []

    @network_operation
    def watch(clock):
        times.append(float(clock.t / ms))
        if len(times) == 3:
            stop()

    net = Network(watch)
    net.run(10 * ms)
    stopped_after = len(times)
    net.run(2 * ms)
    return [stopped_after, times]


def reinit_with_and_without_states():
    cells, _ = _pair()
    net = Network(cells)
    cells.g = 4
    net.run(3 * ms)
    net.reinit(states=False)
    kept = [float(defaultclock.t / ms), np.array(cells.g[:])]
    net.reinit()
    return [kept, np.array(cells.g[:])]


def report_ends_at_one():
    cells, _ = _pair()
    shares = []
    Network(cells).run(5 * ms, report=lambda elapsed, complete: shares.append(complete))
    return shares[-1]


def magic_forget_recall_clear():
    first, second_ = NeuronGroup(3, "g : 1"), NeuronGroup(5, "g : 1")
    sizes = [len(MagicNetwork())]
    forget(first)
    sizes.append(len(MagicNetwork()))
    recall(first)
    sizes.append(len(MagicNetwork()))
    clear(erase=False)
    third = NeuronGroup(7, "g : 1")
    return sizes + [len(MagicNetwork())]


def three_structures_deliver_alike():
    traces = []
    for structure in ("sparse", "dense", "dynamic"):
        source, target = _pair()
        connection = Connection(source, target, "g", structure=structure)
        connection.connect(source, target, WEIGHTS)
        traces.append(_trace(source, target, connection, {0: [0], 1: [0, 1, 2]}, 3))
        defaultclock.reinit()
    return traces


def one_delay_for_all():
    source, target = _pair()
    connection = Connection(source, target, "g", delay=2.2 * ms, weight=0.5)
    return _trace(source, target, connection, {0: [0], 1: [1, 2]}, 5)


def modulation_scales_each_row():
    source, target = _pair()
    source.h = np.array([0.5, 1, 0.25])
    connection = Connection(source, target, "g", modulation="h")
    connection.connect(source, target, WEIGHTS)
    return _trace(source, target, connection, {0: [0, 2]}, 1)


def blocks_between_subgroups():
    source, target = _pair(4, 5)
    connection = Connection(source, target, "g")
    connection.connect_full(source[:2], target[3:], weight=lambda i, j: 10 * i + j + 1.0)
    connection.connect_one_to_one(source[2:], target[:2])
    connection[3, 4] = 9
    connection.compress()
    return [_dense(connection.W), connection.W.getnnz(), connection[1, 4], connection[0, 0]]


def identity():
    source, target = _pair(3, 3)
    connection = IdentityConnection(source, target, "g", weight=2, delay=1.2 * ms)
    return _trace(source, target, connection, {0: [2], 1: [0]}, 4)


def a_delay_for_each_synapse():
    source, target = _pair()
    connection = Connection(source, target, "g", delay=True, max_delay=5 * ms)
    connection.connect_full(source, target, weight=1.0, delay=lambda i, j: (i + j + 0.2) * ms * (i + j < 5))
    return [isinstance(connection, DelayConnection), _trace(source, target, connection, {0: [0], 1: [1]}, 7)]


def weight_counts_when_the_spike_leaves():
    source, target = _pair(1, 1)
    connection = DelayConnection(source, target, "g", weight=1.0, delay=3.2 * ms, max_delay=5 * ms)

    def change(step):
        if step == 1:
            connection[0, 0] = 100.0

    return _trace(source, target, connection, {0: [0], 2: [0]}, 7, change)


def weight_counts_when_a_uniform_delay_ends():
    source, target = _pair(1, 1)
    connection = Connection(source, target, "g", weight=1.0, delay=3.2 * ms)

    def change(step):
        if step == 1:
            connection[0, 0] = 100.0

    return _trace(source, target, connection, {0: [0]}, 5, change)


def from_scipy():
    source, target = _pair()
    connection = Connection(source, target, "g")
    connection.connect_from_sparse(scipy.sparse.csr_matrix(WEIGHTS), column_access=False)
    return _trace(source, target, connection, {0: [0, 2]}, 2)


def own_propagate():
    class Squared(Connection):
        def propagate(self, spikes):
            for i in spikes:
                self.target.g[:] += np.asarray(self.W[i, :]) ** 2

    source, target = _pair()
    connection = Squared(source, target, "g", structure="dense")
    connection.connect(source, target, WEIGHTS)
    return _trace(source, target, connection, {1: [2]}, 2)


def sparse_layout():
    matrix = SparseConnectionMatrix(scipy.sparse.lil_matrix(WEIGHTS))
    rows, columns = range(3), range(4)
    return [
        [matrix.alldata, matrix.rowind, matrix.allj],
        [matrix.rowj[i] for i in rows],
        [matrix.rowdata[i] for i in rows],
        [matrix.coli[j] for j in columns],
        [matrix.coldataindices[j] for j in columns],
    ]


def sparse_reads_and_writes():
    matrix = SparseConnectionMatrix(scipy.sparse.lil_matrix(WEIGHTS))
    matrix[2, :] = matrix[2, :] * 2
    matrix[:, 1] = matrix[:, 1] + np.array([100.0, 200, 300])
    matrix[0, 3] = -1
    after = _dense(matrix)
    matrix[:] = np.arange(5.0)
    return [after, _dense(matrix), matrix[1, 1], _raises(lambda: matrix.set_element(1, 1, 4.0))]


def sparse_vector_keeps_its_pattern():
    row = SparseConnectionMatrix(scipy.sparse.lil_matrix(WEIGHTS)).get_row(0)
    total = 2 * row + np.array([10.0, 20, 30, 40])
    return [isinstance(total, SparseConnectionVector), total.n, total.ind, np.asarray(total), total.todense()]


def dynamic_grows_and_shrinks():
    matrix = DynamicConnectionMatrix(scipy.sparse.lil_matrix(WEIGHTS), nnzmax=5)
    matrix.insert(1, 2, 13.0)
    matrix.insert(0, 0, 17.0)
    matrix.remove(2, 1)
    column = matrix.get_col(0)
    return [_dense(matrix), matrix.getnnz(), matrix.get_row(0).ind, column.ind, np.asarray(column)]


def synapses_come_and_go_during_a_run():
    source, target = _pair()
    connection = Connection(source, target, "g", structure="dynamic")
    connection.connect(source, target, WEIGHTS)

    def rewire(step):
        if step == 1:
            connection.W.insert(0, 2, 50.0)
            connection.W.remove(0, 1)

    return _trace(source, target, connection, {0: [0], 2: [0]}, 3, rewire)


def construction_becomes_connection():
    source, target = _pair()
    names = []
    for structure in ("sparse", "dense", "dynamic"):
        connection = Connection(source, target, "g", structure=structure, weight=1.0)
        before = type(connection.W).__name__
        connection.compress()
        names.append([before, type(connection.W).__name__, type(connection.W.get_row(0)).__name__])
    return names


def a_seed_repeats_a_random_matrix():
    source, target = _pair(40, 50)
    matrices = []
    for number in (1, 1, 2):
        connection = Connection(source, target, "g")
        connection.connect_random(source, target, 0.2, weight=1.0, seed=number)
        matrices.append(_dense(connection.W))
    return [(matrices[0] == matrices[1]).all(), (matrices[0] == matrices[2]).all(), 300 < matrices[0].sum() < 500]


def fixed_gives_equal_inputs():
    source, target = _pair(40, 50)
    connection = Connection(source, target, "g")
    connection.connect_random(source, target, 0.25, weight=1.0, fixed=True)
    return sorted(set(_dense(connection.W).sum(axis=0)))
