"""How much sooner does a sweep of 100 CUBA trials finish than in Brian 2's Cython mode on two processes?

    python benches/sweep_cuba.py --brian /path/to/python-with-brian2

Each trial builds the network of 4,000 neurons and runs it for one second. brianrs uses `sweep` on two threads.
Brian uses a pool of two processes, after a short untimed trial has filled its cache of compiled code. The inhibition
is a variable of the synapses, so that no point needs new code. Imports are not timed, and the two take turns.
"""

import argparse
import json
import multiprocessing
import statistics
import subprocess
import sys
import time
from types import ModuleType

WORKERS = 2


def cuba(b: ModuleType, inhibition: float, seconds: float) -> float:
    """The mean rate in Hz."""
    cells = b.NeuronGroup(
        4000,
        """dv/dt = (exc + inh - 49*mV - v) / (20*ms) : volt (unless refractory)
           dexc/dt = -exc / (5*ms) : volt
           dinh/dt = -inh / (10*ms) : volt""",
        threshold="v > -50*mV",
        reset="v = -60*mV",
        refractory=5 * b.ms,
        method="exact",
        name="cells",
    )
    cells.v = "(-60 + 10*rand()) * mV"
    # Brian's generated code contains names, so automatic ones would miss its cache.
    first, second = b.Subgroup(cells, 0, 3200, name="first"), b.Subgroup(cells, 3200, 4000, name="second")
    excite = b.Synapses(first, cells, on_pre="exc += 1.62*mV", name="excite")
    inhibit = b.Synapses(second, cells, "w : volt (shared)", on_pre="inh -= w", name="inhibit")
    excite.connect(p=0.02)
    inhibit.connect(p=0.02)
    inhibit.w = inhibition * b.mV
    spikes = b.SpikeMonitor(cells, name="spikes")
    b.Network(cells, excite, inhibit, spikes).run(seconds * b.second)
    return int(spikes.num_spikes) / 4000 / seconds


def brian_trial(inhibition: float, seconds: float = 1) -> float:
    import gc

    import brian2

    gc.collect()  # frees the automatic names of the last trial's code objects
    brian2.prefs.codegen.target = "cython"
    brian2.seed()
    return cuba(brian2, inhibition, seconds)


def measure(simulator: str, trials: int) -> dict[str, float]:
    values = [8 + 2 * number / trials for number in range(trials)]
    if simulator == "brian2":
        brian_trial(9, seconds=0.001)
        with multiprocessing.get_context("fork").Pool(WORKERS) as pool:
            start = time.perf_counter()
            rates = pool.map(brian_trial, values, chunksize=1)
    else:
        import brianrs

        start = time.perf_counter()
        rates = brianrs.sweep(lambda w: cuba(brianrs, w, 1), {"w": values}, workers=WORKERS, progress=False).values
    seconds = time.perf_counter() - start
    if len(rates) != trials:
        sys.exit(f"Only {len(rates)} of {trials} trials succeeded.")
    return {"seconds": seconds, "rate": statistics.mean(rates)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--brian", help="a Python that has Brian 2 and Cython; without it, only brianrs runs")
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        print(json.dumps(measure(options.measure, options.trials)))
        return
    pythons = {"brianrs": sys.executable} | ({"brian2": options.brian} if options.brian else {})
    best: dict[str, float] = {}
    for _ in range(options.rounds):
        for simulator, python in pythons.items():
            command = [python, __file__, "--measure", simulator, "--trials", str(options.trials)]
            found = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.splitlines()[-1])
            print(f"{simulator:8} {found['seconds']:8.2f} s   mean rate {found['rate']:.2f} Hz", flush=True)
            best[simulator] = min(found["seconds"], best.get(simulator, found["seconds"]))
    if options.brian:
        print(f"brianrs finishes {best['brian2'] / best['brianrs']:.1f} times sooner")


if __name__ == "__main__":
    main()
