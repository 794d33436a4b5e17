"""Run Brian 2's example scripts through `python -m brianrs`.

    python gallery.py              every script in gallery.json
    python gallery.py Wang CUBA    those whose path holds one of the words, with their errors
    python gallery.py --record     rewrite gallery.json, with the Python that has Brian 2; words choose scripts

A script passes when it ends without an error and its monitors agree with Brian 2's:
the number of spikes, and the mean size of each recorded variable or rate, of a SpatialNeuron's v, of
results collected from many runs, and of the lines in each plot. gallery.json keeps only the figures
on which two unseeded runs of Brian 2 agreed. The scripts run unchanged, but for those in gallery_changes.py.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import peer
from gallery_changes import BENCHMARKS, FIGURES, REPLACED

HERE = Path(__file__).resolve().parent
ANSWERS = HERE / "gallery.json"
SECONDS = 600
TOLERANCE = {"fixed": 0.05, "random": 0.25}
OUT_OF_SCOPE = re.compile(r"@implementation|import (cv2|sbi)|insert_code")
# Each run gets other numbers, and a script that uses one seed twice still gets the same ones twice.
UNSEEDED = """import brian2, numpy, os
def _shifted(set_seed, shift=os.getpid()):
    return lambda seed=None: set_seed(seed if seed is None else (seed + shift) % 2**32)
brian2.seed, numpy.random.seed = _shifted(brian2.seed), _shifted(numpy.random.seed)
brian2.prefs.codegen.cpp.extra_compile_args_gcc = ["-w", "-O1", "-std=c++17"]
"""
# The check gives the same answer each time. brianrs follows NumPy's seed.
SEEDED = "import numpy; numpy.random.seed(0)\n"
EPILOGUE = """
import contextlib as _contextlib, json as _json, numpy as _numpy, brian2 as _brian2, matplotlib.pyplot as _pyplot
def _size(values):
    return float(abs(_numpy.asarray(values, float)).mean())
_figures = {}
for _name, _value in list(globals().items()):
    if isinstance(_value, _brian2.SpikeMonitor):
        _figures[_name] = int(_value.num_spikes)
    elif isinstance(_value, _brian2.StateMonitor) and len(_value.t):
        for _variable in _value.record_variables:
            _figures[f"{_name}.{_variable}"] = _size(getattr(_value, _variable))
    elif isinstance(_value, _brian2.SpatialNeuron):
        _figures[f"{_name}.v"] = _size(_value.v_[:])
    elif isinstance(_value, _brian2.PopulationRateMonitor) and len(_value.t):
        _figures[f"{_name}.rate"] = _size(_value.rate_[:])
    elif _name in ("output_rates", "estimates", "results"):
        with _contextlib.suppress(TypeError, ValueError):
            _figures[_name] = _size(_value)
for _number in _pyplot.get_fignums():
    for _index, _axes in enumerate(_pyplot.figure(_number).axes):
        if _lines := [_line.get_xydata()[:, 1] for _line in _axes.lines if len(_line.get_xydata())]:
            _figures[f"plot {_number}.{_index}"] = _size(_numpy.concatenate(_lines))
if _chosen:
    _figures = {_name: _size(eval(_expression)) for _name, _expression in _chosen.items()}
print("\\nfigures:", _json.dumps(_figures))
"""


def source(script: Path) -> str:
    """The script as it runs here, with the code that prints its figures."""
    text = script.read_text()
    for old, new in REPLACED.get(script.stem, {}).items():
        assert text.count(old) == 1, f"{script.name} should hold {old!r} once"
        text = text.replace(old, new)
    return f"{text}\n_chosen = {FIGURES.get(script.stem)}{EPILOGUE}"


def run(script: Path, launcher: list[str], limit: int, prologue: str = "") -> tuple[dict[str, float] | str, float]:
    """The script's figures, or what went wrong, and the seconds that it took."""
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(script.parent, scratch, dirs_exist_ok=True)
        Path(scratch, script.name).write_text(prologue + source(script))
        command = ["timeout", str(limit), sys.executable, *launcher, script.name]
        began = time.perf_counter()
        done = subprocess.run(
            command, cwd=scratch, env=os.environ | {"MPLBACKEND": "Agg"}, capture_output=True, text=True
        )
        seconds = time.perf_counter() - began
    if found := re.search(r"(?m)^figures: (.*)", done.stdout):
        return json.loads(found[1]), seconds
    return ("out of time" if done.returncode == 124 else done.stderr.strip()[-2000:] or "no output"), seconds


def answer(script: Path) -> dict[str, object] | None:
    """Brian 2's figures, from NumPy where that ends in time and from Cython where it does not."""
    if script.stem in BENCHMARKS:
        return {"kind": "random", "figures": {}}
    needs_compiler = re.search("gsl|cpp_standalone", script.read_text())
    for target, limit in [("numpy", 900), ("cython", 3000)][bool(needs_compiler) :]:
        prologue = UNSEEDED + f"brian2.prefs.codegen.target = {target!r}\n"
        first, _ = run(script, [], limit, prologue)
        if first != "out of time":
            break
    second = run(script, [], 2 * limit, prologue)[0] if first and isinstance(first, dict) else first
    print(script.name, *([second[-400:]] if isinstance(second, str) else [first, second]), flush=True)
    if isinstance(first, str) or isinstance(second, str):
        return None
    steady = {name: value for name, value in first.items() if abs(second[name] - value) <= 0.08 * abs(value)}
    return {"kind": "fixed" if first == second else "random", "figures": steady}


def record(examples: Path, words: list[str]) -> None:
    texts = {script: script.read_text() for script in sorted(examples.rglob("*.py"))}
    scripts = [script for script, text in texts.items() if "brian2 import" in text or "import brian2" in text]
    scripts = [script for script in scripts if not OUT_OF_SCOPE.search(texts[script])]
    scripts = [script for script in scripts if not words or any(word in str(script) for word in words)]
    answers = json.loads(ANSWERS.read_text()) if words else {}
    with ThreadPoolExecutor(2) as pool:
        for script, found in zip(scripts, pool.map(answer, scripts), strict=True):
            if found:
                answers[str(script.relative_to(examples))] = found
                ANSWERS.write_text(json.dumps(answers, indent=1) + "\n")


def check(examples: Path, words: list[str]) -> int:
    answers = json.loads(ANSWERS.read_text())
    chosen = [name for name in answers if not words or any(word in name for word in words)]
    passed = 0
    for name in chosen:
        expected = answers[name]
        got, seconds = run(examples / name, ["-m", "brianrs"], SECONDS, SEEDED)
        if isinstance(got, str):
            fault = got if words else got.splitlines()[-1][:120]
        else:
            fault = ", ".join(
                f"{figure} is {got.get(figure)}, not {value}"
                for figure, value in expected["figures"].items()
                if not abs(got.get(figure, float("nan")) - value) <= TOLERANCE[expected["kind"]] * abs(value)
            )
        passed += not fault
        note = " (changed)" * (Path(name).stem in REPLACED) + " (no figures)" * (not expected["figures"])
        print(f"{name:66} {seconds:5.1f} s  {fault or 'ok'}{note}", flush=True)
    print(f"{passed} of {len(chosen)} of Brian 2's examples give Brian 2's results")
    return int(passed < len(chosen) or not chosen)


if __name__ == "__main__":
    folder = peer.release_folder() / "examples"
    sys.exit(record(folder, sys.argv[2:]) if sys.argv[1:2] == ["--record"] else check(folder, sys.argv[1:]))
