"""Does memory stay flat while a monitor writes to disk, and is a raster of ten million spikes quick to draw?

Records 4 GB of traces with `to=`, and reports by how much the peak of resident memory rose. It needs that much room
in the temporary folder, or in --folder, and deletes what it wrote. Linux and macOS only.
"""

import argparse
import io
import resource
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
from brianrs import Hz, Network, NeuronGroup, PoissonGroup, SpikeMonitor, StateMonitor, defaultclock, second

CELLS = 1000


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def record_traces(gigabytes, parent):
    steps = round(gigabytes * 1e9 / (8 * CELLS))
    cells = NeuronGroup(CELLS, "dv/dt = i * volt/second : volt", method="euler")
    network = Network(cells)
    network.run(0 * second)
    before = peak_megabytes()
    with tempfile.TemporaryDirectory(dir=parent) as folder:
        trace = StateMonitor(cells, "v", record=True, to=folder)
        network.add(trace)
        started = perf_counter()
        network.run(steps * defaultclock.dt)
        seconds = perf_counter() - started
        np.testing.assert_allclose(trace.v_[:, -1], np.arange(CELLS) * trace.t_[-1], rtol=1e-9)
        written = (Path(folder) / "v.npy").stat().st_size / 1e9
    print(f"{written:.2f} GB of traces in {seconds:.1f} s; peak memory rose by {peak_megabytes() - before:.0f} MB")


def draw_spikes(count):
    from matplotlib.figure import Figure

    source = PoissonGroup(10_000, 1000 * Hz)
    spikes = SpikeMonitor(source)
    Network(source, spikes).run(count / 1e7 * second)
    started = perf_counter()
    spikes.plot(ax=Figure().subplots()).figure.savefig(io.BytesIO(), format="png")
    print(f"{spikes.num_spikes} spikes drawn and saved in {perf_counter() - started:.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=4)
    parser.add_argument("--spikes", type=float, default=1e7)
    parser.add_argument("--folder", help="where to write; it should be on a disk, not in memory")
    options = parser.parse_args()
    record_traces(options.gigabytes, options.folder)
    draw_spikes(options.spikes)
