"""brianrs beside Brian 2, in turns, on this machine. Run it with the Python that has brianrs.

    python compare.py                    all models of point neurons: about half an hour
    python compare.py --no-openmp        the same in half the time, with Brian on one thread only
    python compare.py cuba cobahh -n 1   two of them, one round
    python compare.py cuba --json        the same figures, a line of JSON each

Brian 2 runs in its fastest mode: C++ standalone, on one thread and on all, or
Cython where the model calls Python. Each time is the best of its rounds,
because other load on a machine only ever adds to it. Brian's C++ is compiled
in the first round, and the later ones run that program again.

    loop    Brian 2's best loop time over ours, on one thread and on all
    wait    the same for the whole script, from import to results
    memory  our peak over Brian 2's
    rate    our mean firing rate over Brian 2's: far from 1, the times mean nothing
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from cable_workloads import CABLE_WORKLOADS
from measure import ALL_WORKLOADS

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "conformance"))
import peer  # noqa: E402

CORES = len(os.sched_getaffinity(0))
RATE_TOLERANCE = 0.2  # another random network of the same kind fires within this
HOPELESS = 2  # Brian's threads get no further round if they make it this many times slower
COLUMNS = ("loop_1_thread", "loop_all_threads", "thread_gain", "wait", "memory", "rate")

Figures = dict[str, float]


def measure(python: Path | str, workload: str, simulator: str, threads: int, *options: str) -> Figures:
    command = [python, HERE / "measure.py", workload, simulator, f"--threads={threads}", *options]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{workload} fails on {simulator}: {done.stderr.strip().splitlines()[-1:]}")
    return json.loads(done.stdout.splitlines()[-1])


def best(runs: list[Figures], figure: str) -> float:
    return min(run[figure] for run in runs)


def brian_round(workload: str, earlier: dict[int, list[Figures]], builds: Path) -> None:
    """Add a run to those on each number of threads."""
    for threads, runs in earlier.items():
        folder = builds / str(threads)
        if workload == "closed_loop":
            runs.append(measure(peer.interpreter(), workload, "cython", threads))
        elif not runs:
            runs.append(measure(peer.interpreter(), workload, "standalone", threads, f"--keep={folder}"))
        elif best(runs, "loop_s") < HOPELESS * best(earlier[1], "loop_s"):
            subprocess.run([folder / "main"], cwd=folder, capture_output=True, check=True)
            loop = float((folder / "results" / "last_run_info.txt").read_text().split()[0])
            runs.append(runs[0] | {"loop_s": loop})


def compare(workload: str, rounds: int, openmp: bool) -> Figures:
    one, many = [], []
    by_threads: dict[int, list[Figures]] = {1: [], CORES: []} if openmp and workload != "closed_loop" else {1: []}
    with tempfile.TemporaryDirectory() as builds:
        for _ in range(rounds):
            one.append(measure(sys.executable, workload, "brianrs", 1))
            many.append(measure(sys.executable, workload, "brianrs", CORES))
            brian_round(workload, by_threads, Path(builds))
    theirs = [run for runs in by_threads.values() for run in runs]
    return {
        "loop_1_thread": best(by_threads[1], "loop_s") / best(one, "loop_s"),
        "loop_all_threads": best(theirs, "loop_s") / best(many, "loop_s"),
        "thread_gain": best(one, "loop_s") / best(many, "loop_s"),
        "wait": best(theirs, "total_s") / best(many, "total_s"),
        "memory": best(many, "peak_mib") / best(theirs, "peak_mib"),
        "rate": one[0]["rate_hz"] / theirs[0]["rate_hz"],
        "loop_s": best(one, "loop_s"),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help=" ".join(ALL_WORKLOADS))
    parser.add_argument("-n", "--rounds", type=int, default=3)
    parser.add_argument("--no-openmp", dest="openmp", action="store_false")
    parser.add_argument("--json", action="store_true")
    args = parser.parse_args()
    if not args.json:
        print(f"{'':14}" + "".join(f"{column:>18}" for column in COLUMNS))
    rows = []
    for workload in args.workloads or [name for name in ALL_WORKLOADS if name not in CABLE_WORKLOADS]:
        rows.append(ratios := compare(workload, args.rounds, args.openmp))
        if args.json:
            print(json.dumps({"workload": workload} | ratios), flush=True)
        else:
            print(f"{workload:14}" + "".join(f"{ratios[column]:18.2f}" for column in COLUMNS), flush=True)
    if not args.json and len(rows) > 1:
        means = [statistics.geometric_mean(row[column] for row in rows) for column in COLUMNS]
        print("geometric mean" + "".join(f"{mean:18.2f}" for mean in means))
    return int(any(abs(row["rate"] - 1) > RATE_TOLERANCE for row in rows))


if __name__ == "__main__":
    sys.exit(main())
