"""How many bytes does a synapse with a weight take at the peak, from `connect` to the end of a run?

    python synapse_memory.py

Each case has 20 million synapses and a process of its own. Lists and values are handed over in small parts, so that
the script's own arrays do not count.
"""

import itertools
import resource
import subprocess
import sys

import brianrs as b
import numpy as np

SYNAPSES, SOURCES, PARTS = 20_000_000, 5000, 100


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def run(count: int, targets: int, made_by: str, delays: str) -> int:
    sources = b.PoissonGroup(SOURCES, 20 * b.Hz)
    cells = b.NeuronGroup(targets, "dv/dt = -v / (10*ms) : 1", method="exact")
    synapses = b.Synapses(sources, cells, "w : 1", on_pre="v += w", delay=1 * b.ms if delays == "shared" else None)
    if made_by == "rule":
        synapses.connect(p=count / SOURCES / targets)
    else:
        random = np.random.default_rng(1)
        for _ in range(PARTS):
            synapses.connect(
                i=random.integers(SOURCES, size=count // PARTS), j=random.integers(targets, size=count // PARTS)
            )
    synapses.w = "rand()"
    if delays == "each":
        synapses.delay = "rand() * 3*ms"
    b.Network(sources, cells, synapses).run(20 * b.ms)
    return len(synapses)


def main() -> None:
    if len(sys.argv) > 1:
        targets, made_by, delays = int(sys.argv[1]), sys.argv[2], sys.argv[3]
        run(SYNAPSES // 1000, targets, made_by, delays)
        before = peak_bytes()
        count = run(SYNAPSES, targets, made_by, delays)
        print(f"{targets:7,} targets, by {made_by}, delay {delays}: {(peak_bytes() - before) / count:.1f} bytes")
        return
    for case in itertools.product(["50000", "100000"], ["rule", "list"], ["shared", "each"]):
        subprocess.run([sys.executable, __file__, *case], check=True)


if __name__ == "__main__":
    main()
