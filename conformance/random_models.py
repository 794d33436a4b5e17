"""Do brianrs and Brian 2 agree on small models and scripts that nobody chose?

python random_models.py                   seeds 0 to 299
python random_models.py --first 40 --count 1
python random_models.py --show 40         print that model's script

Brian's answers are kept beside its installation, by script, so only the first comparison is slow.
"""

import argparse
import gc
import hashlib
import importlib
import json
import logging
import subprocess
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

import peer
from habit_scripts import HabitScriptWriter
from model_scripts import ScriptWriter, UnusualScriptWriter

ANSWERS = peer.CACHE / f"random-models-{peer.VERSION}"
TOLERANCE = 1e-9  # of an array's largest value: the simulators round differently
Outcome = dict[str, Any]  # lists of numbers by name, or the text of an error under "error"


def model_script(seed: int) -> str:
    """The script of one model, without its import."""
    writers = [HabitScriptWriter, ScriptWriter, HabitScriptWriter, HabitScriptWriter, UnusualScriptWriter]
    return writers[seed % len(writers)](seed).script()


def simulate(simulator: ModuleType, script: str) -> Outcome:
    """Run a script in a fresh scope, and return its results without units."""
    simulator.start_scope()
    names: dict[str, Any] = {"np": np}
    exec(f"from {simulator.__name__} import *", names)
    try:
        exec(script, names)
    except Exception:
        return {"error": traceback.format_exc(limit=-3)}
    return {name: np.asarray(values, dtype=float).tolist() for name, values in names["results"].items()}


def answer_file(script: str) -> Path:
    return ANSWERS / f"{hashlib.sha256(script.encode()).hexdigest()}.json"


def answer_as_brian() -> None:
    """In Brian's own interpreter: answer the scripts on standard input."""
    brian = importlib.import_module("brian2")
    brian.prefs.codegen.target = "numpy"
    brian.BrianLogger.log_level_error()
    ANSWERS.mkdir(parents=True, exist_ok=True)
    for script in json.load(sys.stdin):
        unfinished = answer_file(script).with_suffix(".part")
        unfinished.write_text(json.dumps(simulate(brian, script)))
        unfinished.replace(answer_file(script))
        gc.collect()
        gc.freeze()  # Brian collects garbage at each run, and its caches only grow


def ask_brian(scripts: list[str]) -> None:
    if unanswered := [script for script in scripts if not answer_file(script).exists()]:
        print(f"Brian 2 simulates {len(unanswered)} models", flush=True)
        command = [str(peer.interpreter()), __file__, "--as-brian"]
        subprocess.run(command, input=json.dumps(unanswered), text=True, check=True)


def disagreements(ours: Outcome, theirs: Outcome) -> list[str]:
    """One line for each result that differs."""
    if "error" in ours or "error" in theirs:
        sides = {"brianrs": ours, "Brian 2": theirs}
        return [f"{name} fails: {outcome['error']}" for name, outcome in sides.items() if "error" in outcome]
    found = []
    for name in theirs:
        got, expected = np.array(ours[name]), np.array(theirs[name])
        if got.shape != expected.shape:
            found.append(f"{name} has the shape {got.shape}, and {expected.shape} in Brian 2")
        elif not np.allclose(got, expected, rtol=0, atol=TOLERANCE * np.abs(expected).max(initial=1e-3)):
            found.append(f"{name} differs by up to {np.abs(got - expected).max():.3g}")
    return found


def compare(seeds: range) -> int:
    scripts = {seed: model_script(seed) for seed in seeds}
    ask_brian(list(scripts.values()))
    simulator = importlib.import_module("brianrs.brian2")
    logging.getLogger("brianrs").setLevel(logging.ERROR)
    agreed = spikes = 0
    for seed, script in scripts.items():
        theirs = json.loads(answer_file(script).read_text())
        if found := disagreements(simulate(simulator, script), theirs):
            print(f"seed {seed}:", *found, sep="\n    ", flush=True)
        else:
            agreed += 1
            spikes += sum(len(values) for name, values in theirs.items() if name.endswith("_spikes.t"))
    print(f"{agreed} of {len(seeds)} models agree with Brian 2, on {spikes} spikes")
    return int(agreed < len(seeds))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=300, help="how many models")
    parser.add_argument("--show", type=int, metavar="SEED", help="print one model's script")
    parser.add_argument("--as-brian", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.as_brian:
        answer_as_brian()
    elif options.show is not None:
        print(f"import numpy as np\nfrom brian2 import *\n\n{model_script(options.show)}")
    else:
        return compare(range(options.first, options.first + options.count))
    return 0


if __name__ == "__main__":
    sys.exit(main())
