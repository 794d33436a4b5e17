"""A damaged SWC file is refused by name, or gives a cell that runs.

python tests/morphology/test_swc_fuzz.py 600     so many seconds, listing each distinct failure
"""

import itertools
import logging
import random
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import numpy as np
from brianrs import Morphology, Network, SpatialNeuron, ms, nA, nmetre, um
from brianrs.morphology.flat import FlatMorphology

ODD_FIELDS = [
    *"0 1 -1 -2 -0.0 1e-9 1e-300 5e-324 1e9 9e14 1e15 1e999 nan -inf 2147483648 1.0 1.5 1,5 0x1 1_0 −3 ٣".split(),
    *["", "x", "#", ";", ",", '"', '"2"', "9" * 5000, "\0"],
]
ODD_LINES = ["", "# a, b; c", "id type x y z radius parent", "x y z r n t p", "n t x y z d p", "1", "a;" * 6000, '"\t"']
ENCODINGS = ["utf-8"] * 6 + ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


def sound_rows(chance):
    """A tree with a soma of no, one or three points."""
    rows = [[1, chance.choice([1, 1, 3]), 0, 0, 0, 5, -1]]
    if chance.random() < 0.4:
        rows += [[2, 1, 0, 5, 0, 5, 1], [3, 1, 0, -5, 0, 5, 1]]
    for _ in range(chance.choice([0, 1, 3, 8, 25])):
        parent = chance.choice([rows[-1], chance.choice(rows)])
        place = [round(value + chance.uniform(-9, 9), 2) for value in parent[2:5]]
        rows.append([len(rows) + 1, chance.choice([0, 1, 2, 3, 3, 4, 7]), *place, chance.choice([0.2, 1]), parent[0]])
    return [list(map(str, row)) for row in rows]


def damaged_file(chance):
    rows = sound_rows(chance)
    for _ in range(chance.randint(0, 3)):
        row, other, column = chance.choice(rows), chance.choice(rows), chance.randrange(7)
        match chance.choice(["odd", "borrowed", "borrowed", "same place", "twice", "shuffled"]):
            case "odd":
                row[column] = chance.choice(ODD_FIELDS)
            case "borrowed":
                row[column] = other[column]
            case "same place":
                row[2:5] = other[2:5]
            case "twice":
                rows.append(list(row))
            case "shuffled":
                rows = chance.sample(rows, max(1, len(rows) - chance.choice([0, 0, 1])))
    separator = chance.choice([" ", " ", "\t", ",", ";", ", "])
    lines = [separator.join(row) for row in rows]
    if chance.random() < 0.2:
        lines.insert(chance.choice([0, chance.randrange(len(lines))]), chance.choice(ODD_LINES))
    data = bytearray(chance.choice(["\n", "\r\n", "\r"]).join(lines).encode(chance.choice(ENCODINGS), "replace"))
    if chance.random() < 0.2:
        start = chance.randrange(len(data))
        data[start : start + chance.choice([0, 1, 1, 9, len(data)])] = chance.randbytes(chance.choice([0, 1, 1, 4]))
    return bytes(data)


def check_runs(cell):
    neuron = SpatialNeuron(cell, "Im = -v * siemens/meter**2 : amp/meter**2\nI : amp (point current)")
    neuron.I[-1] = 1e-3 * nA
    Network(neuron).run(0.3 * ms)
    assert np.isfinite(neuron.v_[:]).all()


def outcome(seed, folder):
    chance, path = random.Random(seed), folder / "cell.swc"
    path.write_bytes(damaged_file(chance))
    options = {"spherical_soma": False, "root": 1, "min_diameter": 0.5 * um, "unit": nmetre}
    try:
        cell = Morphology.from_file(path, **{name: value for name, value in options.items() if chance.random() < 0.2})
    except ValueError as error:
        assert "cell.swc" in str(error)
        return "refused"
    flat = FlatMorphology(cell)
    coarse = cell.resample(flat.length.max() * chance.choice([0.4, 3]) * 1e6 * um)
    assert np.isclose(FlatMorphology(coarse).area.sum(), flat.area.sum(), rtol=1e-6, atol=0)
    check_runs(chance.choice([cell, coarse]))
    return "ran"


def test_a_damaged_file_is_refused_or_gives_a_cell_that_runs(tmp_path):
    outcomes = [outcome(seed, tmp_path) for seed in range(400)]
    assert min(outcomes.count("refused"), outcomes.count("ran")) > 100


if __name__ == "__main__":
    warnings.simplefilter("error")
    logging.disable()
    failures, end = {}, time.process_time() + float(sys.argv[1])
    with tempfile.TemporaryDirectory() as scratch:
        for seed in itertools.takewhile(lambda _: time.process_time() < end, itertools.count()):
            try:
                outcome(seed, Path(scratch))
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-1]
                if failures.setdefault((place.filename, place.lineno), seed) == seed:
                    print(f"seed {seed}: {place.filename}:{place.lineno}: {error!r:.300}", flush=True)
    print(f"{seed + 1} files, {len(failures)} distinct failures")
    sys.exit(bool(failures))
