"""How many bytes does an entry of each structure take, and how much more while `connect_random` builds it?

    python benches/connection_memory.py [ENTRIES]

Each line is the growth in resident memory of a process of its own, by default for ten million entries with a
weight each. The last is a million by a million at p=1e-5. It reads /proc, so it needs Linux.
"""

import math
import multiprocessing
import re
import sys
from pathlib import Path
from time import perf_counter
from typing import Any

from brianrs import Connection, NeuronGroup


def resident(field: str) -> int:
    found = re.search(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())
    assert found
    return int(found[1]) * 1024


def measure(label: str, size: int, p: float, options: dict[str, Any]) -> None:
    cells, few = NeuronGroup(size, "v : 1"), NeuronGroup(50, "v : 1")
    Connection(few, few, sparseness=0.5, **options).compress()  # so that loading code does not count
    Path("/proc/self/clear_refs").write_text("5")  # the peak starts again
    before, started = resident("VmRSS"), perf_counter()
    connection = Connection(cells, cells, **options)
    connection.connect_random(p=p, weight=1.0)
    connection.compress()
    # One weight for all takes no memory until it is written out, as this does.
    values = getattr(connection.W, "alldata", connection.W)
    seconds, entries = perf_counter() - started, values.size
    final, peak = resident("VmRSS") - before, resident("VmHWM") - before
    print(
        f"{label:36} {entries:10} entries {final / entries:6.2f} bytes each   peak x{peak / final:.2f} {seconds:6.2f} s"
    )


def main(entries: int = 10_000_000) -> None:
    size = math.isqrt(entries * 10)
    cases = [
        ("dense", math.isqrt(entries), 0.1, {"structure": "dense"}),
        ("sparse", size, 0.1, {"column_access": False}),
        ("sparse, columns", size, 0.1, {}),
        ("sparse, minimal indices", size, 0.1, {"column_access": False, "use_minimal_indices": True}),
        ("sparse, columns, minimal indices", size, 0.1, {"use_minimal_indices": True}),
        ("dynamic, full", size, 0.1, {"structure": "dynamic"}),
        ("sparse, columns, 10 entries a row", entries // 10, 100 / entries, {}),
    ]
    for case in cases:
        process = multiprocessing.get_context("spawn").Process(target=measure, args=case)
        process.start()
        process.join()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
