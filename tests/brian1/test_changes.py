"""What a model reads from outside, and what a script sets between runs. The numbers are Brian 1.4.4's."""

import pickle
import threading
from copy import deepcopy

import brianrs
import numpy as np
import pandas as pd
import pytest
from brianrs.brian1 import *


@pytest.mark.parametrize("drive", ["ramp.x", "view", "box.view", "ramp.x[0]"])
def test_a_model_follows_a_variable_of_another_group(drive):
    ramp = NeuronGroup(2, "dx/dt = 1/ms : 1")
    view = ramp.x
    box = attribdict(view=view)  # noqa: F841
    cells = NeuronGroup(2, f"dv/dt = ({drive} - v*abs(v))/ms : 1")
    run(1 * ms)
    assert cells.v == pytest.approx(0.50492605)


def test_a_model_follows_the_time_of_a_clock():
    cell = NeuronGroup(1, "dv/dt = sin(defaultclock.t/ms)/ms : 1")
    run(1 * ms)
    assert cell.v[0] == pytest.approx(0.417241)


def test_a_model_sees_what_the_function_of_a_monitor_has_set():
    box, source = attribdict(drive=0.0), SpikeGeneratorGroup(1, [(0, 0.2 * ms)])
    cell = NeuronGroup(1, "dv/dt = (box.drive - v*abs(v))/ms : 1")
    switch = SpikeMonitor(source, function=lambda spikes: box.update(drive=box.drive + len(spikes)))
    Network(source, cell, switch).run(1 * ms)
    assert cell.v[0] == pytest.approx(0.61902625)


@pytest.mark.parametrize("duplicate", [lambda x: x, deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_model_sees_what_an_operation_writes_into_a_timed_array(duplicate):
    drive = TimedArray(np.zeros(10), dt=1 * ms)
    drive, cell = duplicate((drive, NeuronGroup(1, "dv/dt = drive(t)/ms : 1")))
    Network(cell, NetworkOperation(lambda: drive.fill(1), cell.clock)).run(1 * ms)
    assert cell.v[0] == pytest.approx(0.9)


def test_a_threshold_can_be_given_another_variable():
    threshold = Threshold(1, "v")
    cell = NeuronGroup(1, "v : 1\nw : 1", threshold, init=(0, 2))
    monitor = SpikeMonitor(cell)
    run(1 * ms)
    threshold.state = "w"
    run(1 * ms)
    assert monitor.nspikes == 10


def test_inputs_take_a_new_period_or_function():
    regular, random = SpikeGeneratorGroup(1, [(0, 0 * ms)], period=1 * ms), PoissonGroup(1)
    monitors = SpikeMonitor(regular), SpikeMonitor(random)
    run(1 * ms)
    regular.period = 0.5 * ms
    run(1 * ms)
    random.rates = lambda t: 1 / defaultclock.dt
    run(1 * ms)
    assert [monitor.nspikes for monitor in monitors] == [5, 10]


def test_monitors_can_be_paused_between_runs():
    cell = NeuronGroup(1, "dv/dt = 20/ms : 1", 1, 0)
    spikes, trace = SpikeMonitor(cell), StateMonitor(cell, "v", record=True)
    for record in (True, False, True):
        spikes.record = trace.record = record
        run(0.2 * ms)
    assert spikes[0] / ms == pytest.approx([0, 0.1, 0.4, 0.5])
    assert trace.times / ms == pytest.approx([0, 0.1, 0.4, 0.5])
    assert spikes.nspikes == 6


def test_a_change_of_record_that_cannot_be_followed_is_refused():
    cells = NeuronGroup(3, "v : 1", init=[7])
    trace = StateMonitor(cells, "v", record=[0])
    Network(cells, trace).run(0.1 * ms)
    network = Network(cells, trace)
    trace.record = [1, 2]
    with pytest.raises(ValueError, match="reinit"):
        network.run(0.1 * ms)
    trace.reinit()
    network.run(0.1 * ms)
    assert trace.values.tolist() == [[7], [7]]


def test_a_mask_chooses_the_neurons_to_record():
    cells = NeuronGroup(3, "v : 1")
    cells.v = [1, 2, 3]
    trace = StateMonitor(cells, "v", record=cells.v > 1)
    run(0.1 * ms)
    assert trace.values.tolist() == [[2], [3]]


def test_spikes_may_come_from_a_table_but_not_the_wrong_way_round():
    table = pd.DataFrame({"i": [1, 0], "t": [0.0002, 0.0004]})
    for given in (table, (table.i, table.t)):
        pairs = np.array(SpikeGeneratorGroup(2, given).spiketimes, float)
        assert pairs == pytest.approx(table.values)
    for given in (table[["t", "i"]], np.array([[0, 1, 1], [0.1, 0.2, 0.3]])):
        with pytest.raises(ValueError, match="i and t"):
            SpikeGeneratorGroup(2, given)


def test_a_new_thread_starts_from_the_main_threads_dt():
    defaultclock.dt, seen = 0.025 * ms, []
    thread = threading.Thread(target=lambda: seen.append(defaultclock.dt))
    thread.start()
    thread.join()
    assert seen == [0.025 * ms]


SCRIPT = """
import numpy as np
from brianrs.brian1 import NeuronGroup, Parameters, TimedArray, ms, run
gain, p, drive = np.array([2.0]), Parameters(scale=3.0), TimedArray([0, 1], dt=1*ms)
def shape(x): return x + 1
def trial():
    cell = NeuronGroup(1, "dv/dt = shape(gain * p.scale * drive(t) * t/ms)/ms : 1")
    run(1*ms)
    return cell.v[0]
"""


@pytest.mark.parametrize(
    ("old", "new"), [("", ""), ("[2.0]", "[4.0]"), ("3.0", "5.0"), ("dt=1", "dt=.5"), ("x + 1", "x + 2"), ("dt", None)]
)
def test_a_sweep_runs_again_when_what_the_model_reads_has_changed(tmp_path, old, new):
    def outcome(script):
        names = {"__name__": "__main__"}
        exec(script, names)
        return brianrs.sweep(names["trial"], [{}], cache=tmp_path, progress=False).trials[0]

    first = outcome(SCRIPT)
    if new is None:
        defaultclock.dt = 0.05 * ms
    second = outcome(SCRIPT.replace(old, new or old))
    assert first.value == pytest.approx(1 + 0.6 * (0.6 + 0.7 + 0.8 + 0.9))
    assert second.cached == (second.value == first.value) == (old == new)


def firing(**keywords):
    return NeuronGroup(2, "dv/dt = 5/ms : 1\nn : 1", 1, 0, **keywords)


def put_the_clock_back(network):
    network.run(3 * ms)
    defaultclock.reinit()


def count_in_post(network, cells):
    synapses = Synapses(cells, post="n += 1")
    synapses[:, :] = True
    network.add(synapses)


def record_from_the_start_slot(network, cells):
    spikes = SpikeMonitor(cells)
    network.add(spikes, NetworkOperation(lambda: setattr(spikes, "record", False), when="start"))


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda network, cells: None, None),
        (lambda network, cells: setattr(cells, "active", False), "Brian 1 would run it on"),
        (lambda network, cells: setattr(defaultclock, "dt", 0.05 * ms), "by the old dt"),
        (lambda network, cells: put_the_clock_back(network), "was put back"),
        (lambda network, cells: network.add(NetworkOperation(list, EventClock(1 * ms, 9 * ms))), "One clock shows"),
        (lambda network, cells: (EventClock(makedefaultclock=True), defaultclock.t), "still the old clock"),
        (lambda network, cells: setattr(PoissonGroup(1), "rates", abs), "calls its new rates"),
        (lambda network, cells: setattr(SpikeGeneratorGroup(1, []), "period", 1 * ms), "new period"),
        (lambda network, cells: NeuronGroup(1, "dv/dt = s*xi/ms**.5 : 1\ns : 1"), "scales xi"),
        (count_in_post, "for each synapse"),
        (record_from_the_start_slot, "from the next step"),
    ],
)
def test_a_difference_from_brian_1_warns_when_it_happens(change, warning, caplog):
    network = Network(cells := firing(refractory=1 * ms))
    change(network, cells)
    network.run(1 * ms)
    assert [warning in message for message in caplog.messages] == ([] if warning is None else [True])
