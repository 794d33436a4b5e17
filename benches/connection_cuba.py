"""Does CUBA run as fast with `Connection` as with `Synapses`?

    python benches/connection_cuba.py [NEURONS [SECONDS [THREADS]]]

Both have the same synapses and first values, so they give the same spikes. They run in turns, and the best of five
counts.
"""

import sys
from time import perf_counter

import numpy as np
from brianrs import Connection, Network, NeuronGroup, SpikeMonitor, Synapses, ms, mV, second, seed


def cuba(size: int, kind: type) -> tuple[Network, SpikeMonitor]:
    seed(1)
    cells = NeuronGroup(
        size,
        """dv/dt = (exc + inh - 49*mV - v) / (20*ms) : volt (unless refractory)
           dexc/dt = -exc / (5*ms) : volt
           dinh/dt = -inh / (10*ms) : volt""",
        threshold="v > -50*mV",
        reset="v = -60*mV",
        refractory=5 * ms,
        method="exact",
    )
    cells.v = "(-60 + 10*rand()) * mV"
    spikes, split = SpikeMonitor(cells), size * 4 // 5
    network = Network(cells, spikes)
    for source, state, weight in ((cells[:split], "exc", 1.62), (cells[split:], "inh", -9)):
        link = Connection(source, cells, state, weight=weight * mV, sparseness=80 / size, seed=len(source))
        if kind is Synapses:
            entries = link.W.tocoo()
            link = Synapses(source, cells, on_pre=f"{state} += {weight}*mV")
            link.connect(i=entries.row, j=entries.col)
        network.add(link)
    network.run(1 * ms)
    return network, spikes


def main(size: float = 4000, seconds: float = 5, threads: float = 1) -> None:
    models = {kind: cuba(int(size), kind) for kind in (Synapses, Connection)}
    best = dict.fromkeys(models, np.inf)
    for _ in range(5):
        for kind, (network, _) in models.items():
            started = perf_counter()
            network.run(seconds * second, threads=int(threads))
            best[kind] = min(best[kind], perf_counter() - started)
    for kind, (_, spikes) in models.items():
        print(f"{kind.__name__:10} {best[kind]:.3f} s   {spikes.num_spikes} spikes in all")
    print(f"Connection takes {best[Connection] / best[Synapses]:.2f} of the time of Synapses")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
