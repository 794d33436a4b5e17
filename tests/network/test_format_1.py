"""A snapshot that the first release wrote must open, whole, in every later one. Never write the file anew."""

from pathlib import Path

import numpy as np
import pytest
from brianrs import *

FILE = Path(__file__).resolve().parent / "data" / "format_1.zip"
HALF = 6 * ms


def build(connect=True):
    model = """dv/dt = (drive + g + gap - v) / (4*ms) : 1 (unless refractory)
               dg/dt = -g / (3*ms) : 1
               drive : 1 (constant)
               gap : 1
               kicks : integer"""
    cells = NeuronGroup(4, model, threshold="v > 1", reset="v = 0", refractory=1 * ms, method="euler", name="cells")
    cells.drive = "1.7 + 0.6 * i"
    cells.run_regularly("g += 0.01", dt=0.7 * ms)
    cells.run_at("v *= 0.5", [2, 9] * ms)
    source = SpikeGeneratorGroup(2, [0, 1], [1, 2.5] * ms, period=3 * ms, name="source")
    silent = PoissonGroup(2, 0 * Hz, name="silent")
    plastic = Synapses(
        cells,
        cells,
        "w : 1\ndtrace/dt = -trace / (5*ms) : 1 (event-driven)\ngap_post = 0.01 * (v_pre - v_post) : 1 (summed)",
        on_pre="g_post += w; trace += 0.1",
        on_post="w += trace",
        name="plastic",
    )
    uniform = Synapses(source, cells, on_pre="kicks += 1", delay=2.2 * ms, name="uniform")
    if connect:
        plastic.connect("i != j")
        plastic.w, plastic.delay = "0.02 * (i + 1)", "(1 + j) * ms"
        uniform.connect()
    connections = [
        Connection(source, cells, "g", weight=0.03, delay=1.2 * ms, structure=kind)
        for kind in ("sparse", "dense", "dynamic")
    ]
    connections.append(DelayConnection(source, cells, "g", weight=0.02, delay=2.4 * ms, max_delay=4 * ms))
    connections.append(IdentityConnection(source, cells[:2], "g", weight=0.05, delay=0.8 * ms))
    monitors = [
        SpikeMonitor(cells, variables="g", name="spikes"),
        StateMonitor(cells, "v", record=[0, 3], dt=0.5 * ms, name="traces"),
        PopulationRateMonitor(cells, name="rate"),
    ]
    return Network(
        cells, source, silent, PoissonInput(cells, "g", 1, 0 * Hz, 1.0), plastic, uniform, connections, monitors
    )


def observed(net):
    names = {
        "cells": "v g gap drive kicks lastspike not_refractory",
        "plastic": "i j w trace delay",
        "uniform": "i j",
        "spikes": "i t g count",
        "traces": "t v",
        "rate": "t rate",
    }
    return [np.array(getattr(net[name], variable)[:], float) for name in names for variable in names[name].split()]


@pytest.mark.parametrize("more", [0 * ms, 10 * ms])
def test_the_file_holds_what_a_run_gives_and_goes_on_like_one(more):
    net = build(connect=False)
    net.restore("half", FILE, restore_random_state=True)
    assert (net.t, np.random.rand()) == (HALF, np.random.RandomState(7).rand())
    through = build()
    through.run(HALF + more)
    net.run(more)
    assert net["spikes"].num_spikes >= 4
    for got, expected in zip(observed(net), observed(through), strict=True):
        np.testing.assert_allclose(got, expected, rtol=1e-9, atol=1e-12)


def test_the_file_also_holds_the_state_before_the_first_run():
    net = build(connect=False)
    net.restore("start", FILE)
    assert (net.t_, len(net["plastic"]), net["spikes"].num_spikes) == (0, 12, 0)
