"""brianrs beside Brian 2, in turns, on this machine. Run it with the Python that has brianrs.

    python compare.py                    the eleven of workloads.py: about half an hour
    python compare.py cuba cobahh -n 1   two of them, one round
    python compare.py cuba --json        the same figures, a line of JSON each

Brian 2 runs in its fastest mode: C++ standalone, on one thread and on all, or
Cython where the model calls Python. Each time is the best of its rounds,
because other load on a machine only ever adds to it.

    loop    Brian 2's best loop time over ours, on one thread and on all
    wait    the same for the whole script, from import to results
    memory  our peak over Brian 2's
    rate    our mean firing rate over Brian 2's: far from 1, the times mean nothing
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

from measure import ALL_WORKLOADS
from workloads import WORKLOADS

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "conformance"))
import peer  # noqa: E402

CORES = len(os.sched_getaffinity(0))
RATE_TOLERANCE = 0.2  # another random network of the same kind fires within this
COLUMNS = ("loop_1_thread", "loop_all_threads", "thread_gain", "wait", "memory", "rate")


def measure(python: Path | str, workload: str, simulator: str, threads: int) -> dict[str, float]:
    command = [python, HERE / "measure.py", workload, simulator, f"--threads={threads}"]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{workload} fails on {simulator}: {done.stderr.strip().splitlines()[-1:]}")
    return json.loads(done.stdout.splitlines()[-1])


def compare(workload: str, rounds: int) -> dict[str, float]:
    modes = [("cython", 1)] if workload == "closed_loop" else [("standalone", 1), ("standalone", CORES)]
    one, many, theirs = [], [], []
    for _ in range(rounds):
        one.append(measure(sys.executable, workload, "brianrs", 1))
        many.append(measure(sys.executable, workload, "brianrs", CORES))
        theirs += [measure(peer.interpreter(), workload, *mode) for mode in modes]

    def best(runs: list[dict[str, float]], figure: str) -> float:
        return min(run[figure] for run in runs)

    their_one_thread = [run for run in theirs if run["threads"] == 1]
    return {
        "loop_1_thread": best(their_one_thread, "loop_s") / best(one, "loop_s"),
        "loop_all_threads": best(theirs, "loop_s") / best(many, "loop_s"),
        "thread_gain": best(one, "loop_s") / best(many, "loop_s"),
        "wait": best(theirs, "total_s") / best(many, "total_s"),
        "memory": best(many, "peak_mib") / best(theirs, "peak_mib"),
        "rate": one[0]["rate_hz"] / theirs[0]["rate_hz"],
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help=" ".join(ALL_WORKLOADS))
    parser.add_argument("-n", "--rounds", type=int, default=3)
    parser.add_argument("--json", action="store_true")
    args = parser.parse_args()
    if not args.json:
        print(f"{'':12}" + "".join(f"{column:>18}" for column in COLUMNS))
    same_work = True
    for workload in args.workloads or WORKLOADS:
        ratios = compare(workload, args.rounds)
        same_work &= abs(ratios["rate"] - 1) <= RATE_TOLERANCE
        if args.json:
            print(json.dumps({"workload": workload} | ratios), flush=True)
        else:
            print(f"{workload:12}" + "".join(f"{ratios[column]:18.2f}" for column in COLUMNS), flush=True)
    return int(not same_work)


if __name__ == "__main__":
    sys.exit(main())
