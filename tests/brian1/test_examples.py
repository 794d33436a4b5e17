"""The statistics of the whole models, against ranges around what Brian 1.4.4 gives."""

import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from brianrs import brian1

EXAMPLES = Path(__file__).parents[2] / "examples" / "brian1"
RANGES = {
    "cuba": {"rate in Hz": (4.7, 6.6), "CV of intervals": (0.63, 0.75)},
    "synfire_chain": {
        "spikes in the first layer's packet": (80, 87),
        "spikes in the last layer's packet": (99, 100),
        "its spread in ms": (0.22, 0.265),
        "its time in ms": (55.7, 56.4),
    },
    "song_miller_abbott": {
        "rate in Hz": (28, 37),
        "mean weight": (0.47, 0.495),
        "deviation of the weights": (0.305, 0.34),
    },
}


@pytest.mark.parametrize("name", RANGES)
def test_a_model_has_brians_statistics(name, monkeypatch, capsys):
    plt.switch_backend("Agg")
    monkeypatch.setitem(sys.modules, "brian", brian1)
    monkeypatch.setitem(vars(brian1), "show", lambda: plt.close("all"))
    monkeypatch.setattr(sys, "argv", [name, "1"])
    runpy.run_path(str(EXAMPLES / f"{name}.py"))
    figures = dict(line.split(": ") for line in capsys.readouterr().out.splitlines())
    for key, (low, high) in RANGES[name].items():
        assert low <= float(figures[key]) <= high, key
