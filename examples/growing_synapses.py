"""A network that grows and prunes synapses while it runs, until every cell fires near a set rate.

200 cells start with no input. Every 200 ms, a cell that fired too little grows a synapse from a random afferent,
and one that fired too much loses one. Halfway, the afferents double their rate, and the cells prune what they no
longer need.

Prints the synapses and the rate at the end of each half, and saves both over time as growing_synapses.png.
"""

import numpy as np
from brianrs import Connection, Hz, Network, NeuronGroup, PoissonGroup, ms, mV, network_operation, second, seed
from matplotlib.figure import Figure

size, afferent_count = 200, 500
set_rate, interval, half = 10 * Hz, 200 * ms, 15 * second

seed(1)
afferents = PoissonGroup(afferent_count, 20 * Hz)
cells = NeuronGroup(
    size,
    """
    dv/dt = -v / (20*ms) : volt (unless refractory)
    count : integer
    """,
    threshold="v > 15*mV",
    reset="v = 0*mV; count += 1",
    refractory=2 * ms,
    method="exact",
)
inputs = Connection(afferents, cells, "v", structure="dynamic")
history = []


@network_operation(dt=interval)
def rewire(t):
    rates = cells.count[:] / interval
    cells.count = 0
    for cell in np.flatnonzero(rates < set_rate):
        inputs.W.insert(np.random.randint(afferent_count), cell, 1.2 * mV)
    for cell in np.flatnonzero(rates > set_rate):
        inputs.W.remove(np.random.choice(inputs.W.coli[cell]), cell)
    history.append((t / second, inputs.W.getnnz() / size, rates.mean() / Hz))


network = Network(afferents, cells, inputs, rewire)
for rate in (20 * Hz, 40 * Hz):
    afferents.rates = rate
    network.run(half)
    print(f"afferents at {rate / Hz:.0f} Hz: {history[-1][1]:.1f} synapses a cell, firing at {history[-1][2]:.1f} Hz")

times, synapses, rates = np.transpose(history)
figure = Figure(layout="constrained")
upper, lower = figure.subplots(2, sharex=True)
upper.plot(times, synapses)
upper.set(ylabel="synapses per cell")
lower.plot(times, rates)
lower.axhline(set_rate / Hz, color="grey", linestyle=":")
lower.set(xlabel="time (s)", ylabel="rate (Hz)")
figure.savefig("growing_synapses.png")
