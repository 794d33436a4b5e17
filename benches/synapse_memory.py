"""How many bytes does a synapse with a weight take at the peak, from `connect` to the end of a run?

    python synapse_memory.py

Each case runs with 10 and with 30 million synapses, 4,000 from each source, in a process each. The difference leaves
out Python and the targets. Lists are handed over in small parts, so that the script's own arrays do not count.
"""

import itertools
import resource
import subprocess
import sys

import brianrs as b
import numpy as np

FEW, MANY, PER_SOURCE, PART = 10_000_000, 30_000_000, 4000, 200_000


def peak_bytes(count: int, targets: int, made_by: str, delays: str) -> int:
    sources = b.PoissonGroup(count // PER_SOURCE, 20 * b.Hz)
    cells = b.NeuronGroup(targets, "dv/dt = -v / (10*ms) : 1", method="exact")
    synapses = b.Synapses(sources, cells, "w : 1", on_pre="v += w", delay=1 * b.ms if delays == "shared" else None)
    if made_by == "rule":
        synapses.connect(p=PER_SOURCE / targets)
    else:
        random = np.random.default_rng(1)
        for _ in range(count // PART):
            synapses.connect(i=random.integers(len(sources), size=PART), j=random.integers(targets, size=PART))
    synapses.w = "rand()"
    if delays == "each":
        synapses.delay = "rand() * 3*ms"
    b.Network(sources, cells, synapses).run(20 * b.ms)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main() -> None:
    if len(sys.argv) > 1:
        print(peak_bytes(int(sys.argv[1]), int(sys.argv[2]), *sys.argv[3:]))
        return
    for case in itertools.product(["50000", "100000"], ["rule", "list"], ["shared", "each"]):
        few, many = (int(subprocess.check_output([sys.executable, __file__, str(n), *case])) for n in (FEW, MANY))
        print("{} targets, by {}, delay {}:".format(*case), f"{(many - few) / (MANY - FEW):.1f} bytes")


if __name__ == "__main__":
    main()
