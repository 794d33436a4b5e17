"""Files of spikes and of traces."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs.brian1.hints import StrPath

__all__ = ["load_aer", "read_atf", "read_neuron_dat"]

_HEADER = re.compile(rb"(?:#[\t -~]*\r?\n)*")
_TICK = re.compile(r"tick is ([\d.e+-]+)[ *]*([munp]?)s")
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
AER_EVENTS = {1: np.dtype([("address", ">u2"), ("tick", ">u4")]), 2: np.dtype([("address", ">u4"), ("tick", ">u4")])}
"""The events of an address-event file, by its version."""


def load_aer(filename: StrPath, check_sorted: bool = False, reinit_time: bool = False) -> Any:
    """The addresses and the times, in seconds, in an AER file of version 1 or 2; a list of them for an `.aeidx` file.

    `check_sorted` puts the events in the order of time, and `reinit_time` has the first one at 0.
    """
    path = Path(filename)
    if path.suffix == ".aeidx":
        names = [line.strip() for line in path.read_text().splitlines() if line.strip() and line[0] != "#"]
        return [load_aer(path.parent / name, check_sorted, reinit_time) for name in names]
    content = path.read_bytes()
    header = _HEADER.match(content)[0].decode()  # type: ignore[index]
    version = int(found[1]) if (found := re.match(r"#!AER-DAT(\d+)", header)) else 1
    if version not in AER_EVENTS:
        raise NotImplementedError(f"{path} is an AER file of version {version}. load_aer reads versions 1 and 2.")
    if (len(content) - len(header)) % AER_EVENTS[version].itemsize:
        raise ValueError(f"{path} is no AER file of version {version}, or ends in the middle of an event.")
    events = np.frombuffer(content, AER_EVENTS[version], offset=len(header))
    if check_sorted:
        events = events[np.argsort(events["tick"], kind="stable")]
    ticks = events["tick"].astype(np.int64)
    tick = float(found[1]) * _PREFIXES[found[2]] if (found := _TICK.search(header)) else 1e-6
    return events["address"].astype(np.int64), (ticks - ticks.min() if reinit_time and len(ticks) else ticks) * tick


def read_neuron_dat(name: StrPath) -> tuple[NDArray[np.float64], ...]:
    """The times, and each column of values, in a vector file of NEURON."""
    return tuple(np.loadtxt(name, skiprows=2, ndmin=2).T)


def read_atf(name: StrPath) -> tuple[NDArray[np.float64], ...]:
    """The times and the first column of values in an Axon text file."""
    lines = Path(name).read_text("latin-1").splitlines()
    optional_records = int(lines[1].split()[0])
    return tuple(np.loadtxt(lines[optional_records + 3 :], usecols=(0, 1), ndmin=2).T)
