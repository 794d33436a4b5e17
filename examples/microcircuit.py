"""The cortical microcircuit of Potjans and Diesmann (2014), Cerebral Cortex 24:785-806.

A square millimetre of cortex: four layers, each with excitatory and inhibitory integrate-and-fire cells, joined at
random by synapses that each have a weight and a delay. The whole model has 77,169 cells and 300 million synapses, and
needs 7 GiB of memory.

    python microcircuit.py        a tenth of the cells, each with all its inputs, which fire more in step
    python microcircuit.py 1      the whole model

Prints the rate of each population after half a second of warm-up, and saves the raster as microcircuit.png in the
current folder.
"""

import sys
from itertools import pairwise
from time import perf_counter

import numpy as np
from brianrs import Hz, Network, NeuronGroup, PoissonInput, SpikeMonitor, Synapses, ms, mV, pA, pF, second, seed
from matplotlib.figure import Figure

share = float(sys.argv[1]) if len(sys.argv) > 1 else 0.1
warm_up, duration = 0.5 * second, 1 * second

names = ["2/3 e", "2/3 i", "4 e", "4 i", "5 e", "5 i", "6 e", "6 i"]
full_sizes = np.array([20683, 5834, 21915, 5479, 4850, 1065, 14395, 2948])
external_inputs = [1600, 1500, 2100, 1900, 2000, 1900, 2900, 2100]
probability = np.array(  # [target, source], from table 5 of the paper
    [
        [0.1009, 0.1689, 0.0437, 0.0818, 0.0323, 0.0, 0.0076, 0.0],
        [0.1346, 0.1371, 0.0316, 0.0515, 0.0755, 0.0, 0.0042, 0.0],
        [0.0077, 0.0059, 0.0497, 0.1350, 0.0067, 0.0003, 0.0453, 0.0],
        [0.0691, 0.0029, 0.0794, 0.1597, 0.0033, 0.0, 0.1057, 0.0],
        [0.1004, 0.0622, 0.0505, 0.0057, 0.0831, 0.3726, 0.0204, 0.0],
        [0.0548, 0.0269, 0.0257, 0.0022, 0.0600, 0.3158, 0.0086, 0.0],
        [0.0156, 0.0066, 0.0211, 0.0166, 0.0572, 0.0197, 0.0396, 0.2252],
        [0.0364, 0.0010, 0.0034, 0.0005, 0.0277, 0.0080, 0.0658, 0.1443],
    ]
)
# In Hz: the rates of the whole model that come with NEST's implementation of it, as `full_mean_rates`.
published_rates = [0.903, 2.965, 4.414, 5.876, 7.569, 8.633, 1.105, 7.829]
rest, threshold, capacitance = -65 * mV, -50 * mV, 250 * pF
tau_membrane, tau_synapse = 10 * ms, 0.5 * ms
weight = 87.8 * pA

seed(2014)
random = np.random.default_rng(2014)
started = perf_counter()

sizes = np.round(share * full_sizes).astype(int)
edges = [0, *np.cumsum(sizes).tolist()]
cells = NeuronGroup(
    edges[-1],
    """
    dv/dt = (rest - v) / tau_membrane + current / capacitance : volt (unless refractory)
    dcurrent/dt = -current / tau_synapse : amp
    """,
    threshold="v > threshold",
    reset="v = rest",
    refractory=2 * ms,
    method="exact",
)
cells.v = "(-63 + 5*randn()) * mV"
populations = [cells[start:stop] for start, stop in pairwise(edges)]
spikes = SpikeMonitor(cells)
network = Network(cells, spikes)
for population, inputs in zip(populations, external_inputs, strict=True):
    network.add(PoissonInput(population, "current", inputs, 8 * Hz, weight))

synapse_count = 0
for source, population in enumerate(populations):
    # Pairs are drawn with replacement, as often as gives each its probability of having at least one synapse.
    counts = np.round(-np.log1p(-probability[:, source]) * full_sizes[source] * sizes).astype(int)
    synapses = Synapses(population, cells, "w : amp (constant)", on_pre="current += w")
    for target in np.flatnonzero(counts):
        synapses.connect(
            i=random.integers(0, sizes[source], counts[target], dtype=np.int32),
            j=random.integers(edges[target], edges[target + 1], counts[target], dtype=np.int32),
        )
    mean_weight, mean_delay = (-4 * weight, 0.75 * ms) if source % 2 else (weight, 1.5 * ms)
    synapses.w = "mean_weight * (1 + 0.1*randn())"
    if names[source] == "4 e":
        synapses.w[f"j < {sizes[0]}"] = "2*w"
    synapses.delay = "clip(mean_delay * (1 + 0.5*randn()), 0.1*ms, 10*ms)"
    network.add(synapses)
    synapse_count += len(synapses)
print(f"{len(cells):,} cells and {synapse_count:,} synapses, built in {perf_counter() - started:.1f} s")

network.run(warm_up, report="bar")
counts_before, started = np.array(spikes.count), perf_counter()
network.run(duration, report="bar")
print(f"{duration / second:g} s simulated in {perf_counter() - started:.2f} s")

rates = np.add.reduceat(spikes.count - counts_before, edges[:-1]) / sizes / (duration / second)
for name, rate, published in zip(names, rates, published_rates, strict=True):
    print(f"layer {name:5} fires at {rate:5.2f} Hz; published for the whole model: {published:.2f} Hz")

figure = Figure(figsize=(9, 7), layout="constrained")
axes = figure.subplots()
times, neurons = spikes.t[:] / ms, spikes.i[:]
start, one_in = (warm_up + duration) / ms - 300, max(len(cells) // 4000, 1)
for number, (low, high) in enumerate(pairwise(edges)):
    shown = (times >= start) & (neurons >= low) & (neurons < high) & (neurons % one_in == 0)
    axes.plot(times[shown], neurons[shown], ".", markersize=2, color="tab:red" if number % 2 else "tab:blue")
axes.set_yticks([(low + high) / 2 for low, high in pairwise(edges)], names)
axes.set(title=f"Cortical microcircuit, one cell in {one_in}", xlabel="time (ms)", ylabel="layer")
axes.set(xlim=(start, start + 300), ylim=(len(cells), 0))
figure.savefig("microcircuit.png", dpi=130)
print("The raster is in microcircuit.png")
