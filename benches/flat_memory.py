"""Does memory stay flat over many models, and over a long run?

    python benches/flat_memory.py [CYCLES [STEPS]]

Prints the resident memory after each fifth of ten thousand cycles of build, run and delete, and of a run of
ten million steps without monitors. It reads /proc, so it needs Linux.
"""

import os
import sys
from pathlib import Path

from brianrs import *


def megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def model() -> tuple[NeuronGroup, Synapses]:
    cells = NeuronGroup(
        100,
        "dv/dt = (1.2 - v) / (10*ms) + 0.1 * xi / sqrt(10*ms) : 1",
        threshold="v > 1",
        reset="v = 0",
        refractory=2 * ms,
        method="euler",
    )
    cells.v = "rand()"
    synapses = Synapses(cells, cells, "w : 1", on_pre="v += w")
    synapses.connect(p=0.1)
    synapses.w, synapses.delay = "0.01 * rand()", "2 * rand() * ms"
    return cells, synapses


def cycle(explicit: bool) -> None:
    cells, synapses = model()
    spikes, trace = SpikeMonitor(cells), StateMonitor(cells, "v", record=True)

    @network_operation
    def nudge() -> None:
        cells.v[0] = 0

    if explicit:
        Network(cells, synapses, spikes, trace, nudge).run(1 * ms)
    else:
        store()
        run(1 * ms)


def main(cycles: int = 10_000, steps: int = 10_000_000) -> None:
    sizes = []
    for number in range(1, cycles + 1):
        cycle(explicit=number % 2 == 0)
        if number % (cycles // 5) == 0:
            sizes.append(megabytes())
    print(f"{cycles} cycles, MB:", *(f"{size:.1f}" for size in sizes))

    sizes = []
    watch = NetworkOperation(lambda: sizes.append(megabytes()), dt=steps // 5 * defaultclock.dt)
    Network(model(), watch).run((steps + 1) * defaultclock.dt)
    print(f"{steps} steps, MB:", *(f"{size:.1f}" for size in sizes[1:]))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
