"""The warning for a variable that a run turns NaN or infinite."""

import numpy as np
import pytest
from brianrs import Connection, Network, NeuronGroup, Synapses, brian1, ms
from brianrs.network import watch

SIZES = [3, watch.SMALL + 1]


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("writer", ["regularly", "reset", "on_pre", "weight", "summed", "connection"])
def test_whatever_makes_one_the_variable_gets_one_warning(writer, size, logged):
    reset = "x = log(x)" if writer == "reset" else None
    cells = NeuronGroup(size, "x : 1\ny : 1", threshold="True", reset=reset, name="cells")
    model = "w : 1\nx_post = 1 / w : 1 (summed)" if writer == "summed" else "w : 1"
    synapses = Synapses(cells, cells, model, {"on_pre": "x += 1 / w", "weight": "w = w / w"}.get(writer), name="links")
    synapses.connect(j="i")
    net = Network(cells, synapses)
    if writer == "regularly":
        cells.run_regularly("x = log(x)")
    if writer == "connection":
        net.add(Connection(cells[:2], cells[:2], "x", weight=1e308))
    for _ in range(3):
        net.run(0.2 * ms)
        assert len(logged) == 1
    assert ("'w' of Synapses 'links'" if writer == "weight" else "'x' of NeuronGroup 'cells'") in logged[0]


@pytest.mark.parametrize("size", SIZES)
def test_what_the_user_put_there_gets_no_warning_until_a_run_adds_to_it(size, logged):
    cells = NeuronGroup(size, "dv/dt = 1/ms : 1\nx : 1\nstep : 1", method="euler")
    cells.run_regularly("x += step")
    net = Network(cells)
    cells.v[0] = cells.x[0] = np.inf
    net.run(0.1 * ms)
    cells.x[:][1] = np.nan
    net.run(0.1 * ms)
    cells.step[0] = -np.inf
    assert not logged
    net.run(0.1 * ms)
    assert len(logged) == 1 and "'x'" in logged[0]


def test_short_runs_do_not_look_through_a_large_array(monkeypatch, logged):
    monkeypatch.setattr(watch, "_VALUES_A_SECOND", 0)
    looks, faults = [], watch._faults
    monkeypatch.setattr(watch, "_faults", lambda array: looks.append(len(array)) or faults(array))
    cells = NeuronGroup(2100, "v : 1", threshold="False")
    synapses = Synapses(cells, cells, "w : 1\nfixed : 1", on_pre="w += fixed")
    synapses.connect()
    net = Network(cells, synapses)
    for _ in range(5):
        net.run(0.1 * ms)
    assert looks == [2100**2]
    synapses.w[7] = np.inf
    net.run(0.1 * ms)
    monkeypatch.setattr(watch, "_VALUES_A_SECOND", 1e15)
    net.run(0.1 * ms)
    assert len(looks) == 3 and not logged


def test_a_group_of_brian_1_gets_the_warning_too(logged):
    cells = brian1.NeuronGroup(1, "dv/dt = v**2/ms : 1", init=[5], clock=brian1.Clock())
    brian1.Network(cells).run(10 * brian1.ms)
    assert len(logged) == 1 and "'v'" in logged[0]
