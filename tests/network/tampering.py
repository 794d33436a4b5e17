"""Makes damaged and hostile snapshot files. As a script, it fuzzes the reader: `python tampering.py SECONDS [SEED]`."""

import hashlib
import io
import json
import logging
import random
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np
from brianrs import ms

ODD_VALUES = [None, True, -1, 0, 1, 2**31, 2**63, 2**64, 10**400, 0.0, -0.5, 1e-320, 1e-4, 1e308, float("nan")]
ODD_VALUES += ["", "../x", [], {}, [[]], {"npy": "arrays/0.npy"}, {"npy": "arrays/99999.npy"}, {"npy": "/etc/x"}]


def members_of(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def sealed(data):
    """With the checksum put right, as someone who knows the format would."""
    return data[:-64] + hashlib.sha256(data[:-64]).hexdigest().encode()


def packed(members, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", compression) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
        archive.comment = b"sha256:" + bytes(64)
    return sealed(buffer.getvalue())


def npy(values):
    np.save(buffer := io.BytesIO(), values)
    return buffer.getvalue()


def _with_changed_bytes(data, rng):
    changed = bytearray(data)
    directory = max(data.find(b"PK\x01\x02"), 0)
    for _ in range(rng.choice([1, 1, 2, 8])):
        place = rng.randrange(rng.choice([0, directory, max(len(data) - 100, 0)]), len(data))
        piece = rng.choice([rng.randbytes(1), b"\xff" * 4, bytes(4), b"\xff" * 8])
        changed[place : place + rng.choice([len(piece)] * 6 + [0, 20])] = piece
    return bytes(changed)


def _with_changed_entry(text, rng):
    index = json.loads(text)
    places, waiting = [], [index]
    for node in waiting:
        places += [(node, key) for key in node]
        waiting += [value for value in node.values() if isinstance(value, dict)]
    node, key = rng.choice(places)
    other, other_key = rng.choice(places)
    if rng.random() < 0.15:
        del node[key]
    else:
        node[key] = rng.choice(ODD_VALUES) if rng.random() < 0.7 else json.loads(json.dumps(other[other_key]))
    return json.dumps(index)


def _with_changed_array(content, rng):
    values = np.load(io.BytesIO(content))
    kind = rng.randrange(8)
    if kind < 4 and values.size:
        odd = [-1, 0, 1, 69, 70, 10**6, 2**31 - 1, -(2**31), 2**62, 1e300, np.nan, np.inf, -np.inf]
        with np.errstate(all="ignore"):
            values.flat[rng.randrange(values.size)] = np.array(rng.choice(odd)).astype(values.dtype)
        return npy(values)
    flat = values.ravel()
    with np.errstate(all="ignore"):
        converted = values.astype(rng.choice(["f4", "f8", "i4", "i8", "u1", "?", ">f8", ">i4", "O", "U1"]))
    return npy(rng.choice([flat[:-1], flat[:0], np.tile(flat, 2), flat[::-1], values[None], flat.sum(), converted]))


def mutant(data, rng):
    members = members_of(data)
    name, kind = rng.choice([name for name in members if name != "index.json"]), rng.randrange(10)
    if kind == 0:
        return rng.choice([data[: rng.randrange(len(data))], _with_changed_bytes(data, rng)])
    if kind == 1:
        return sealed(_with_changed_bytes(data, rng))
    if kind == 2:
        name = rng.choice([name, "index.json"])
        members[name] = _with_changed_bytes(members[name][:128], rng) + members[name][128:]
    elif kind < 5:
        members["index.json"] = _with_changed_entry(members["index.json"], rng)
    else:
        members[name] = _with_changed_array(members[name], rng)
    return packed(members)


def fuzz(zoo, folder, seeds):
    """Each file is refused with nothing changed, or leaves a network that runs. Returns how many of each."""
    net, path = zoo.build(callbacks=False), Path(folder) / "state.zip"
    net.run(2 * ms)
    net.store(filename=path)
    net.store()
    original, before, t = path.read_bytes(), zoo.bits(net), net.t
    refused = accepted = 0
    for seed in seeds:
        path.write_bytes(mutant(original, random.Random(seed)))
        try:
            try:
                net.restore(filename=path, restore_random_state=True)
            except (ValueError, KeyError) as error:
                assert "state.zip" in str(error)
                assert (zoo.differences(before, zoo.bits(net)), net.t) == ([], t)
                refused += 1
                continue
            accepted += 1
            try:
                for _ in range(3):
                    net.update()
            except (ValueError, MemoryError):  # a sound file may hold a value that no run takes, as a user may set it
                pass
            net.restore(restore_random_state=True)
        except BaseException as error:
            error.add_note(f"with the mutant of seed {seed}")
            raise
    return refused, accepted


if __name__ == "__main__":
    import itertools

    import zoo

    logging.getLogger("brianrs").setLevel(logging.ERROR)
    end, first = time.monotonic() + float(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    with tempfile.TemporaryDirectory() as folder:
        seeds = itertools.takewhile(lambda _: time.monotonic() < end, itertools.count(first))
        print("{} files refused, {} accepted".format(*fuzz(zoo, folder, seeds)))
