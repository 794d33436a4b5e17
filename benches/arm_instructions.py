"""How many ARM instructions does a step take, compiled and interpreted? Emulation says nothing about time.

    make test-arm && python benches/arm_instructions.py

It uses the Python and the extension that `make test-arm` leaves in its cache.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from workloads import WORKLOADS

CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "brianrs-cross"
MODELS, STEPS = ("cuba", "cobahh"), 200


def simulate() -> None:
    """Under the emulator: mark a run of one step, and one that is `STEPS` longer."""
    import brianrs

    for name in MODELS:
        brianrs.seed(1)
        network = WORKLOADS[name](brianrs).network
        for steps in (STEPS, 1, 1 + STEPS):
            network.run(steps * brianrs.defaultclock.dt, threads=1, namespace={})
            os.getppid()


def instructions_in_a_step(plugin: Path, interpret: bool) -> list[float]:
    environment = os.environ | {
        "QEMU_LD_PREFIX": str(CACHE / "arm"),
        "PYTHONPATH": str(CACHE / "packages"),
        "OPENBLAS_NUM_THREADS": "1",
        "BRIANRS_INTERPRET": str(int(interpret)),
    }
    command = ["qemu-aarch64", "-plugin", plugin, CACHE / "arm/usr/bin/python3.11", __file__, "--emulated"]
    report = subprocess.run(command, env=environment, stderr=subprocess.PIPE, text=True, check=True).stderr
    marks = [int(count) for count in re.findall(r"instructions (\d+)", report)]
    return [
        ((last - middle) - (middle - first)) / STEPS for first, middle, last in zip(*[iter(marks)] * 3, strict=True)
    ]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        plugin, source = Path(scratch, "count.so"), Path(__file__).with_name("count_instructions.c")
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", "-o", plugin, source], check=True)
        counts = [instructions_in_a_step(plugin, interpret) for interpret in (False, True)]
    for name, compiled, interpreted in zip(MODELS, *counts, strict=True):
        print(
            f"{name:8} compiled {compiled:10,.0f}  interpreted {interpreted:10,.0f}  {interpreted / compiled:.2f} times"
        )


if __name__ == "__main__":
    simulate() if sys.argv[1:] == ["--emulated"] else main()
