"""How long does each form of `connect` take, and how much memory beyond the synapses' own 8 bytes?

    python connect.py [--threads N] [--peer PYTHON] [FORM ...]

Each form runs in a process of its own, and the best of three counts. With a Python that has Brian 2, its C++ standalone
program takes turns with brianrs. That program times its `connect` alone, which is always on one thread.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from types import ModuleType
from typing import Any

SQUARED = "((x_pre - x_post)**2 + (y_pre - y_post)**2)"
BY_INDEX = "((i % 140 - j % 140)**2 + (i // 140 - j // 140)**2)"

# The neurons, and the arguments of `connect`.
FORMS: dict[str, tuple[int, dict[str, Any]]] = {
    "gaussian": (19_600, {"condition": "i != j", "p": f"0.6 * exp(-{SQUARED} / (2 * (50*um)**2))"}),
    "radius": (19_600, {"condition": f"i != j and sqrt({SQUARED}) < 55*um"}),
    "radius by index": (19_600, {"condition": f"{BY_INDEX} < 30"}),
    "exponential": (19_600, {"p": f"exp(-sqrt({SQUARED}) / (50*um))"}),
    "constant p": (12_500, {"p": 0.1}),
    "constant p, large": (200_000, {"p": 0.001}),
    "constant p and a condition": (12_500, {"condition": "i != j", "p": 0.1}),
    "small p and a condition": (25_000, {"condition": "i != j", "p": 0.02}),
    "all": (4_000, {}),
    "range": (100_000, {"j": "(i + k) % N_post for k in range(150)"}),
    "fixed in-degree": (12_500, {"i": "k for k in sample(N_pre, size=1250)"}),
}


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def unconnected(b: ModuleType, size: int) -> Any:
    cells = b.NeuronGroup(size, "x : metre (constant)\ny : metre (constant)")
    cells.x, cells.y = "(i % 140) * 10*um", "(i // 140) * 10*um"
    return b.Synapses(cells, cells)


def measure(form: str, threads: int) -> None:
    import brianrs

    brianrs.prefs["devices.cpp_standalone.openmp_threads"] = threads
    size, arguments = FORMS[form]
    synapses = unconnected(brianrs, size)
    before, start = peak_bytes(), time.perf_counter()
    synapses.connect(**arguments)
    print(time.perf_counter() - start, len(synapses), (peak_bytes() - before) / len(synapses))


def build_brians_program(form: str, folder: str) -> None:
    import brian2

    brian2.set_device("cpp_standalone", build_on_run=False)
    brian2.prefs["codegen.cpp.headers"] += ["<chrono>", "<cstdlib>"]
    size, arguments = FORMS[form]
    synapses, now = unconnected(brian2, size), "std::chrono::steady_clock::now()"
    brian2.device.insert_code("main", f"auto began = {now};")
    synapses.connect(**arguments)
    report = f"std::cout << std::chrono::duration<double>({now} - began).count() << std::endl; std::_Exit(0);"
    brian2.device.insert_code("main", report)
    brian2.device.build(folder, run=False)


def numbers_from(*command: str | Path, folder: str | None = None) -> list[float]:
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, cwd=folder).stdout
    return [float(word) for word in output.splitlines()[-1].split()]


def compare(form: str, threads: int, peer: str | None) -> None:
    ours, brians = [], []
    with tempfile.TemporaryDirectory() as folder:
        if peer:
            subprocess.run([peer, __file__, "--build", folder, form], check=True, stdout=subprocess.DEVNULL)
        for _ in range(3):
            ours.append(numbers_from(sys.executable, __file__, "--measure", "--threads", str(threads), form))
            brians += numbers_from(Path(folder, "main"), folder=folder) if peer else []
    seconds, count, each = min(ours)
    beside = f"; Brian {min(brians):6.3f} s, {min(brians) / seconds:4.1f} times as long" if peer else ""
    print(f"{form:27} {count:11,.0f} synapses {seconds:6.3f} s {each:4.1f} bytes each at the peak{beside}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("forms", nargs="*", default=list(FORMS))
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--peer", help="a Python that has Brian 2")
    parser.add_argument("--measure", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--build", help=argparse.SUPPRESS)
    options = parser.parse_args()
    for form in options.forms:
        if options.measure:
            measure(form, options.threads)
        elif options.build:
            build_brians_program(form, options.build)
        else:
            compare(form, options.threads, options.peer)
