"""Brian 1's monitors and functions that compare spike trains, and its files, with answers from Brian 1.4.4."""

from __future__ import division

import os
import tempfile

import numpy as np
from brian import *


@magic_return
def _spiking(size, spikes):
    return SpikeGeneratorGroup(size, [(i, t * ms) for i, t in spikes])


def van_rossum_distances():
    source = _spiking(4, [(0, 1), (1, 2), (1, 3), (2, 1)])
    metric, default = VanRossumMetric(source, tau=4 * ms), VanRossumMetric(source[:2])
    run(10 * ms)
    return [metric.distance, default.distance, metric[0][8:14]]


def coincidences_with_targets():
    chance, size = np.random.RandomState(1), 12
    trains = [[(i, (step + 0.5) / 10) for step in chance.permutation(300)[: i % 7]] for i in range(size)]
    targets = [np.r_[-10000, np.sort(chance.permutation(300)[:5]), 10000] * 1e-4 for _ in range(size)]
    source, data, offsets = (
        _spiking(size, [spike for train in trains for spike in train]),
        np.hstack(targets),
        7 * np.arange(size),
    )
    counters = [
        CoincidenceCounter(source, data, offsets, coincidence_count_algorithm=algorithm, onset=onset)
        for algorithm in ("exclusive", "inclusive")
        for onset in (None, 10.05 * ms)
    ]
    counters += [CoincidenceCounter(source, data, spikedelays=np.linspace(-3e-3, 2.5e-3, size), delta=2 * ms)]
    run(35 * ms)
    return [[each.coincidences, each.model_length, each.target_length] for each in counters]


def gamma_factors():
    one, other = [0.01, 0.011, 0.03, 0.07], [0.009, 0.012, 0.0335, 0.05, 0.08]
    pairs, lengths, rates = [(one, other), (other, one), ([], one)], np.array([4, 7]), np.array([20.0, 10.0])
    return [
        [
            gamma_factor(a, b, delta, normalize=n)
            for a, b in pairs
            for delta in (4 * ms, 1.5 * ms)
            for n in (True, False)
        ],
        get_gamma_factor(np.array([3, 1]), lengths, 5, rates, 4 * ms),
        get_gamma_factor_matrix(np.array([[4.0, 1], [1, 7]]), lengths, np.array([5, 6]), rates, 4 * ms),
    ]


def correlations_in_a_group():
    chance = np.random.RandomState(1)
    spikes = [(int(chance.randint(3)), t * second) for t in np.sort(chance.rand(40)) * 0.3]
    return [group_correlations(spikes), group_correlations(spikes, 25 * ms)]


def rectified_normal_variables():
    pairs = [(1.0, 2.0), (10 * Hz, 5 * Hz), (1.0, 3.0)]
    found = [rectified_gaussian(*pair) + inv_rectified_gaussian(*pair) for pair in pairs]
    return [np.round(np.array(found, float), 5), [have_same_dimensions(value, Hz) for value in found[1]]]


def tables_of_functions():
    tables = [kind(lambda x: x * x, 0.0, 1.0, 5) for kind in (Tabulate, TabulateInterp)]
    return [[table(x) for x in (0.0, 0.19, 0.3, 0.5, 0.99, np.array([0.1, 0.7]))] for table in tables]


def histograms_of_a_variable():
    cells = NeuronGroup(2, "v : 1")
    monitor = StateHistogramMonitor(cells, "v", (0, 1), nbins=4)
    for values in ([0.1, -1], [0.3, 0.9], [0.35, 2], [0.8, 0.6]):
        cells.v = values
        run(1 * ms)
    return [monitor.hist, monitor[1], monitor.bins, monitor.bin_edges, monitor.mean, monitor.var]


def a_function_as_the_model():
    def step(P):
        P._S[0, :] += [1, 2]

    cells = NeuronGroup(2, FunStateUpdater(step, 2), threshold=3.5, reset=0)
    spikes = SpikeMonitor(cells)
    cells._S[:] = 0
    run(1 * ms)
    return [cells.state(0), spikes.it]


def _file(text=""):
    handle, name = tempfile.mkstemp()
    os.write(handle, text.encode())
    os.close(handle)
    return name


def files_of_traces():
    names = _file("label:x\n2\n0 1 5\n0.1 2 6\n"), _file('ATF\t1.0\n1\t3\n"a=1"\n"t"\t"x"\t"y"\n0\t1\t5\n0.1\t2\t6\n')
    found = [list(read_neuron_dat(names[0])), list(read_atf(names[1]))]
    for name in names:
        os.remove(name)
    return found


def address_events():
    source, name = _spiking(3, [(0, 0.1), (2, 1.25), (1, 1.25), (1, 7)]), _file()
    monitor = AERSpikeMonitor(source, name)
    run(10 * ms)
    monitor.close()
    with open(name, "rb") as file:
        content = file.read()
    os.remove(name)
    return [
        content.startswith(b"#!AER-DAT2.0\n"),
        b"tick is 0.1 * msecond\n" in content,
        np.frombuffer(content[-32:], ">i4"),
    ]


def readings_of_a_connection():
    monitors = __import__(
        NeuronGroup.__module__.replace("neurongroup", "experimental.connectionmonitor"), fromlist=["*"]
    )
    cells, images = NeuronGroup(3, "v : 1"), []
    few, dense = Connection(cells, cells), Connection(cells, cells[:2], structure="dense", weight=2.0)
    few[0, 1], few[2, 0], few[1, 1] = 1, 3, 2
    watch = monitors.ConnectionMonitor
    whole, block, listed = (
        watch(few, store=True),
        watch(dense, store=True),
        watch(few, synapses=[(0, 1), (0, 0)], store=True),
    )
    two, half = watch(few, synapses=2, store=True), watch(dense, synapses=0.5, store=True)
    shown = watch(few, image_callback=images.append, size=(2, 6), clock=EventClock(0.5 * ms))
    run(1 * ms)
    return [
        [whole.values[0][1].toarray(), block.values[0][1], listed.values[0][1].toarray()],
        [two.values[0][1].nnz, half.values[0][1].nnz, len(whole.values), len(images)],
        images[0] // 8,
    ]
