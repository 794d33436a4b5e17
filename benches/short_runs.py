"""What does a run of one step cost, beside Brian 2?

    python benches/short_runs.py [PYTHON_WITH_BRIAN2]

Times a thousand one-step runs of a small network, by `Network.run` and by a plain `run`, best of three.
Brian 2 runs once, in its NumPy mode, which has the least to do at the start of a run.
"""

import importlib
import json
import subprocess
import sys
import time

RUNS = 1000

SCRIPT = """
tau = 10 * ms
cells = NeuronGroup(100, "dv/dt = (1.5 - v) / tau : 1", threshold="v > 1", reset="v = 0", method="exact")
cells.v = "rand()"
synapses = Synapses(cells, cells, on_pre="v += 0.01", delay=1 * ms)
synapses.connect(p=0.1)
spikes = SpikeMonitor(cells)
go = Network(cells, synapses, spikes).run if explicit else run
step = 0.1 * ms
go(step)
began = timer()
for _ in range(runs):
    go(step)
taken = timer() - began
"""


def measure(module: str, repeats: int) -> dict[str, float]:
    if module == "brian2":
        importlib.import_module(module).prefs.codegen.target = "numpy"

    def once(explicit: bool) -> float:
        names = {"explicit": explicit, "runs": RUNS, "timer": time.perf_counter}
        exec(f"from {module} import *\nstart_scope()\n{SCRIPT}", names)
        return names["taken"]

    return {way: min(once(way == "Network.run") for _ in range(repeats)) for way in ("Network.run", "run")}


def main(arguments: list[str]) -> None:
    if arguments == ["--peer"]:
        print(json.dumps(measure("brian2", 1)))
        return
    ours = measure("brianrs", 3)
    theirs = json.loads(subprocess.check_output([arguments[0], __file__, "--peer"])) if arguments else {}
    for way, seconds in ours.items():
        peer = (
            f"; Brian 2: {theirs[way] / RUNS * 1e6:.0f} µs, {theirs[way] / seconds:.0f} times as long" if theirs else ""
        )
        print(f"{way:12} {seconds / RUNS * 1e6:.0f} µs a run{peer}")


if __name__ == "__main__":
    main(sys.argv[1:])
