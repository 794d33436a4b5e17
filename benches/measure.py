"""Run one workload on one simulator in this process and print one line of JSON.

    python measure.py cuba brianrs --threads 2
    python measure.py cuba standalone

`loop_s` is the simulation alone. For Brian 2 it is the time that Brian 2 itself
reports for its main loop, so none of its compiling counts. For brianrs it is
the wall time of a whole `run` call, after one step has been run to prepare it.
`total_s` is what a user waits: import, build, compile, run and read back.
"""

import argparse
import importlib
import json
import resource
import tempfile
import time

from cable_workloads import CABLE_WORKLOADS
from field_workloads import FIELD_WORKLOADS
from hard_workloads import HARD_WORKLOADS
from paper_workloads import PAPER_WORKLOADS
from workloads import WORKLOADS

ALL_WORKLOADS = WORKLOADS | HARD_WORKLOADS | FIELD_WORKLOADS | PAPER_WORKLOADS | CABLE_WORKLOADS
SIMULATORS = ("brianrs", "standalone", "cython", "numpy")


def measure(name: str, simulator: str, threads: int, scale: float, scratch: str) -> dict[str, float]:
    began = time.perf_counter()
    b = importlib.import_module("brianrs" if simulator == "brianrs" else "brian2")
    if simulator == "standalone":
        b.set_device("cpp_standalone", directory=scratch)
        b.prefs.devices.cpp_standalone.openmp_threads = threads if threads > 1 else 0
    elif simulator != "brianrs":
        b.prefs.codegen.target = simulator
    b.seed(1)
    work = ALL_WORKLOADS[name](b, scale)
    duration = work.seconds * b.second
    if simulator == "brianrs":
        work.network.run(b.defaultclock.dt, threads=threads, namespace={})
        loop_began = time.perf_counter()
        work.network.run(duration, threads=threads, namespace={})
        loop = time.perf_counter() - loop_began
    else:
        work.network.run(duration, namespace={})
        loop = b.get_device()._last_run_time
    rate = int(work.spikes.num_spikes) / len(work.spikes.source) / work.seconds
    peak_kib = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return {
        "loop_s": round(loop, 4),
        "total_s": round(time.perf_counter() - began, 3),
        "rate_hz": round(rate, 2),
        "peak_mib": peak_kib // 1024,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("workload", choices=ALL_WORKLOADS)
    parser.add_argument("simulator", choices=SIMULATORS)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--keep", metavar="FOLDER", help="keep Brian's C++ build there, so that it is compiled once")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        figures = measure(args.workload, args.simulator, args.threads, args.scale, args.keep or scratch)
    print(json.dumps(vars(args) | figures))


if __name__ == "__main__":
    main()
