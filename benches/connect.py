"""How long does each form of `connect` take, and how much memory beyond the synapses' own 8 bytes?

Each form runs in a process of its own. `python connect.py brian2`, with a Python that has Brian 2, measures that.
"""

import importlib
import resource
import subprocess
import sys
import time

# The neurons, and the arguments of `connect`.
FORMS = {
    "constant p": (12_500, {"p": 0.1}),
    "constant p, large": (200_000, {"p": 0.002}),
    "constant p and a condition": (12_500, {"condition": "i != j", "p": 0.1}),
    "p by distance": (4_000, {"p": "exp(-abs(i - j) / 1000)"}),
    "condition": (4_000, {"condition": "i != j"}),
    "all": (4_000, {}),
    "range": (100_000, {"j": "(i + k) % N_post for k in range(150)"}),
    "fixed in-degree": (12_500, {"i": "k for k in sample(N_pre, size=1250)"}),
}


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def measure(module: str, form: str) -> None:
    simulator = importlib.import_module(module)
    size, arguments = FORMS[form]
    cells = simulator.NeuronGroup(size, "")
    synapses = simulator.Synapses(cells, cells)
    before, start = peak_bytes(), time.perf_counter()
    synapses.connect(**arguments)
    seconds, each = time.perf_counter() - start, (peak_bytes() - before) / len(synapses)
    print(f"{form:28} {len(synapses):12,} synapses {seconds:7.2f} s {each:6.1f} bytes each at the peak", flush=True)


if __name__ == "__main__":
    module = sys.argv[1] if len(sys.argv) > 1 else "brianrs"
    if len(sys.argv) > 2:
        measure(module, sys.argv[2])
    else:
        for form in FORMS:
            subprocess.run([sys.executable, __file__, module, form], check=True)
