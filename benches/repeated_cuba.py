"""How much sooner do 100 runs of CUBA through `run_args` end than in Brian 2's C++ mode?

    python benches/repeated_cuba.py --brian /path/to/python-with-brian2

One script serves both. Each run draws the 4,000 neurons' potentials and synapses anew, simulates one second with
another inhibition, and reads the number of spikes. Brian's building and compiling are not timed. The time of brianrs
includes making the network and the script's own `run`, which simulates. Each uses one thread, and the two take turns.
"""

import argparse
import importlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time


def clocks() -> tuple[float, float]:
    """Wall time, and the processor time of this process and of the children that have ended."""
    return time.perf_counter(), sum(os.times()[:4])


def measure(module: str, runs: int, folder: str) -> dict[str, float]:
    b = importlib.import_module(module)
    b.set_device("cpp_standalone", build_on_run=False)
    is_brian = module == "brian2"
    b.prefs.devices.cpp_standalone.openmp_threads = 0 if is_brian else 1  # in Brian, 0 is one thread without OpenMP
    start = clocks()
    cells = b.NeuronGroup(
        4000,
        """dv/dt = (exc + inh - 49*mV - v) / (20*ms) : volt (unless refractory)
           dexc/dt = -exc / (5*ms) : volt
           dinh/dt = -inh / (10*ms) : volt""",
        threshold="v > -50*mV",
        reset="v = -60*mV",
        refractory=5 * b.ms,
        method="exact",
    )
    cells.v = "(-60 + 10*rand()) * mV"
    excite = b.Synapses(cells[:3200], cells, on_pre="exc += 1.62*mV")
    inhibit = b.Synapses(cells[3200:], cells, "w : volt (shared, constant)", on_pre="inh -= w")
    excite.connect(p=0.02)
    inhibit.connect(p=0.02)
    inhibit.w = 9 * b.mV
    spikes = b.SpikeMonitor(cells)
    b.Network(cells, excite, inhibit, spikes).run(1 * b.second)
    b.device.build(directory=folder, run=False)
    start = clocks() if is_brian else start
    rates = []
    for number in range(runs):
        b.device.run(run_args={inhibit.w: (8 + 2 * number / runs) * b.mV}, with_output=False)
        rates.append(int(spikes.num_spikes) / 4000)
    wall, cpu = (end - began for end, began in zip(clocks(), start, strict=True))
    return {"wall": wall, "cpu": cpu, "rate": statistics.mean(rates)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--brian", help="a Python that has Brian 2, and a C++ compiler; without it, only brianrs runs")
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        print(json.dumps(measure(options.measure[0], options.runs, options.measure[1])))
        return
    pythons = {"brianrs.brian2": sys.executable} | ({"brian2": options.brian} if options.brian else {})
    rounds: dict[str, list[dict[str, float]]] = {module: [] for module in pythons}
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(options.rounds):
            for module, python in pythons.items():
                command = [python, __file__, "--measure", module, folder, "--runs", str(options.runs)]
                found = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.splitlines()[-1])
                rounds[module].append(found)
                print("{:15} {wall:7.2f} s, {cpu:7.2f} s of CPU, {rate:.2f} Hz".format(module, **found), flush=True)
    for kind in ("wall", "cpu") if options.brian else ():
        ours, brians = (min(found[kind] for found in rounds[module]) for module in pythons)
        print(f"In {kind} time, brianrs ends {brians / ours:.1f} times sooner")


if __name__ == "__main__":
    main()
