"""How much quicker are adaptive steps than in Brian 2's C++ mode with the GSL? Run it with the Python that has brianrs.

    python adaptive_steps.py [ROUNDS]

1,000 Hodgkin-Huxley cells with different drives run for a second under `gsl_rkf45`, on one thread, in turns. Brian
needs the GSL's headers (Debian's libgsl-dev), and its compiling does not count. Each time is processor time, the best
of the rounds.
"""

import importlib
import json
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

MODEL = """
dv/dt = (I + 120*m**3*h*(50*mV - v) + 36*n**4*(-77*mV - v) + 0.3*(-54.4*mV - v))/ms : volt
dm/dt = ((1 - m)/exprel(-(v + 40*mV)/(10*mV)) - 4*exp(-(v + 65*mV)/(18*mV))*m)/ms : 1
dh/dt = (0.07*exp(-(v + 65*mV)/(20*mV))*(1 - h) - h/(exp(-(v + 35*mV)/(10*mV)) + 1))/ms : 1
dn/dt = (0.1*(1 - n)/exprel(-(v + 55*mV)/(10*mV)) - 0.125*exp(-(v + 65*mV)/(80*mV))*n)/ms : 1
I : volt (constant)
"""


def processor_time(whose: int, work: Callable[[], object]) -> float:
    before = sum(resource.getrusage(whose)[:2])
    work()
    return sum(resource.getrusage(whose)[:2]) - before


def measure(simulator: str, scratch: str) -> dict[str, float]:
    b = importlib.import_module(simulator)
    if simulator == "brian2":
        b.set_device("cpp_standalone", build_on_run=False)
    spiking = {"threshold": "v > 0*mV", "refractory": "v > 0*mV"}
    cells = b.NeuronGroup(1000, MODEL, method="gsl_rkf45", method_options={"absolute_error": 1e-6}, **spiking)
    cells.set_states({"v": -65 * b.mV, "m": 0.05, "h": 0.6, "n": 0.32, "I": "30*mV * ((i * 377) % N) / N"})
    network = b.Network(cells, spikes := b.SpikeMonitor(cells))
    if simulator == "brian2":
        network.run(1 * b.second, namespace={})
        b.device.build(directory=scratch, run=False)
        seconds = processor_time(resource.RUSAGE_CHILDREN, b.device.run)
    else:
        seconds = processor_time(resource.RUSAGE_SELF, lambda: network.run(1 * b.second, namespace={}, threads=1))
    return {"seconds": seconds, "spikes": int(spikes.num_spikes)}


def compare(rounds: int) -> None:
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "conformance"))
    import peer

    best = {}
    with tempfile.TemporaryDirectory() as scratch:
        for _ in range(rounds):
            for simulator, python in (("brianrs", sys.executable), ("brian2", peer.interpreter())):
                output = subprocess.check_output([python, __file__, simulator, scratch], text=True)
                figures = json.loads(output.splitlines()[-1])
                best[simulator] = min(figures["seconds"], best.get(simulator, float("inf")))
                print(f"{simulator:8} {figures['seconds']:6.2f} s  {figures['spikes']} spikes", flush=True)
    print(f"brianrs is {best['brian2'] / best['brianrs']:.1f} times as fast")


if __name__ == "__main__":
    if len(sys.argv) == 3:
        print(json.dumps(measure(*sys.argv[1:])))
    else:
        compare(int(sys.argv[1]) if sys.argv[1:] else 3)
