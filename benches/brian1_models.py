"""How much faster than Brian 1.4.4 do the scripts in examples/brian1 run, and are their statistics the same?

    python benches/brian1_models.py "$(python conformance/peer.py brian1)" [--seeds 3] [NAME ...]

Both simulators run the same file, in turns, once for each seed. The time is that of `run`, which includes preparing
the network. brianrs has one thread, as Brian 1 has.
"""

import argparse
import os
import statistics
import subprocess
import sys
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[1] / "examples" / "brian1"


def figures(command: list[str], script: Path, seed: int) -> dict[str, float]:
    environment = os.environ | {"MPLBACKEND": "Agg"}
    output = subprocess.run(
        [*command, script, str(seed)], env=environment, stdout=subprocess.PIPE, text=True, check=True
    )
    return {name: float(value) for name, value in (line.split(": ") for line in output.stdout.splitlines())}


def summary(values: list[float]) -> str:
    return f"{statistics.mean(values):9.3f} ± {statistics.stdev(values) if values[1:] else 0:<7.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("python", help="a Python 2 that has Brian 1.4.4")
    parser.add_argument("names", nargs="*", default=sorted(path.stem for path in EXAMPLES.glob("*.py")))
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_intermixed_args()
    commands = [arguments.python, "-B"], [sys.executable, "-m", "brianrs", "--threads", "1"]
    for name in arguments.names:
        runs = [[figures(each, EXAMPLES / f"{name}.py", seed) for each in commands] for seed in range(arguments.seeds)]
        theirs, ours = ({key: [run[side][key] for run in runs] for key in runs[0][0]} for side in (0, 1))
        print(f"{name:38} {'Brian 1.4.4':>15} {'brianrs':>19}")
        for key in theirs:
            print(f"  {key:36} {summary(theirs[key])} {summary(ours[key])}")
        print(f"  best time over best time: {min(theirs['seconds']) / min(ours['seconds']):.1f}", flush=True)


if __name__ == "__main__":
    main()
