import gc
import pickle
from copy import deepcopy

import numpy as np
import pytest
from brianrs import *
from numpy.testing import assert_allclose, assert_array_equal


def counters(size=4, **options):
    """Neuron i spikes in every (i + 2)-th step, first in step i + 1."""
    cells = NeuronGroup(size, "n : integer\nv = n * mV : volt", threshold="n >= i + 2", reset="n = 0", **options)
    cells.run_regularly("n += 1")
    return cells


def expected_spikes(steps, neurons=range(4)):
    pairs = [(i - neurons[0], step * 1e-4) for step in range(steps) for i in neurons if (step + 1) % (i + 2) == 0]
    return np.array([i for i, _ in pairs]), np.array([t for _, t in pairs])


def test_spikes_come_in_order_of_time_and_then_of_index():
    cells = counters()
    spikes = SpikeMonitor(cells)
    run(3 * ms)
    i, t = expected_spikes(30)
    assert_array_equal(spikes.i, i)
    assert_array_equal(spikes.t_, t)
    assert_allclose(spikes.t / ms, t * 1e3)
    assert_array_equal(spikes.count, [15, 10, 7, 6])
    assert spikes.num_spikes == len(spikes) == spikes.N == 38


def test_a_subgroup_counts_from_its_own_first_neuron():
    cells = counters()
    spikes = SpikeMonitor(cells[1:3], "v")
    run(3 * ms)
    i, t = expected_spikes(30, range(1, 3))
    assert_array_equal(spikes.i, i)
    assert_array_equal(spikes.t_, t)
    assert_array_equal(spikes.count, [10, 7])
    assert_allclose(spikes.v / mV, i + 3)


def test_variables_are_recorded_before_the_reset_unless_asked_otherwise():
    cells = counters()
    before, after = SpikeMonitor(cells, ["n", "v"]), SpikeMonitor(cells, "n", when="after_resets")
    run(1 * ms)
    assert_array_equal(before.n, before.i + 2)
    assert before.n.dtype.kind == "i"
    assert not np.any(after.n)
    assert_allclose(before.values("v")[1] / mV, [3, 3, 3])
    assert set(before.all_values()) == {"t", "n", "v"}


def test_spike_trains_have_every_neuron_also_in_a_large_group():
    source = SpikeGeneratorGroup(70_000, [69_999, 4463, 69_999], [1, 2, 3] * ms)  # 69999 and 4463 share 16 bits
    spikes = SpikeMonitor(source)
    run(4 * ms)
    trains = spikes.spike_trains()
    assert len(trains) == 70_000 and len(trains[0]) == 0
    assert_allclose(trains[69_999] / ms, [1, 3])
    assert_allclose(trains[4463] / ms, [2])


def test_an_event_monitor_acts_right_after_its_event_is_detected():
    cells = counters(events={"second": "n == 2"})
    cells.set_event_schedule("second", when="before_thresholds", order=3)
    events = EventMonitor(cells, "second")
    run(1 * ms)
    assert (events.when, events.order) == ("before_thresholds", 4)
    assert_allclose(events.event_trains()[2] / ms, [0.1, 0.5, 0.9])


def test_without_record_only_counts_and_named_variables_are_kept():
    cells = counters()
    counter, voltages = SpikeMonitor(cells, record=False), SpikeMonitor(cells, "v", record=False)
    run(3 * ms)
    assert counter.num_spikes == len(voltages.v) == 38
    assert_array_equal(counter.count, [15, 10, 7, 6])
    for use in (lambda: counter.t, lambda: counter.it, counter.spike_trains, lambda: counter.binned_rate(1 * ms)):
        with pytest.raises(AttributeError, match="record=False"):
            use()


def test_a_condition_selects_spikes_and_sees_the_callers_names():
    cells = counters()
    spikes = SpikeMonitor(cells)
    run(1 * ms)
    late = 0.45 * ms
    assert_allclose(spikes.t["i == 1 and t > late"] / ms, [0.5, 0.8])
    assert_array_equal(spikes.count["count > 2"], [5, 3])


def test_a_view_follows_the_run_and_nothing_changes_the_recording():
    cells = counters()
    spikes = SpikeMonitor(cells)
    times, count = spikes.t, spikes.count
    run(1 * ms)
    assert len(times) == count[:].sum() == 12
    spikes.t[:][0] = 1 * second
    np.asarray(spikes.i)[0] = 3
    times -= 1 * ms
    assert (spikes.i[0], spikes.t_[0]) == (0, 1e-4)
    with pytest.raises(TypeError, match="read-only"):
        spikes.t[0] = 0 * ms
    with pytest.raises(TypeError, match="read-only"):
        spikes.count = 0


def test_what_was_copied_from_a_trial_stays_that_trials():
    cells = counters()
    spikes = SpikeMonitor(cells)
    store()
    kept = []
    for steps in (10, 30, 20):
        restore()
        run(steps * 0.1 * ms)
        kept.append((steps, spikes.count[:], spikes.t_[:]))
    for steps, count, times in kept:
        assert_array_equal(count, steps // np.arange(2, 6))
        assert_array_equal(times, expected_spikes(steps)[1])


def test_a_view_follows_the_trials_and_warns_only_if_one_is_kept_for_each(caplog):
    cells = counters()
    spikes = SpikeMonitor(cells)
    store()
    count = spikes.count
    for steps in (10, 30):
        restore()
        run(steps * 0.1 * ms)
        assert_array_equal(count, steps // np.arange(2, 6))
        assert len(spikes.t) == sum(count)
    assert not caplog.records
    kept = [count, spikes.count]
    assert_array_equal(*kept)
    assert ["copy them: count[:]" in record.message for record in caplog.records] == [True]


def test_arrays_outlive_their_monitor():
    cells = counters()
    spikes = SpikeMonitor(cells)
    Network(cells, spikes).run(100 * ms)
    view, array = spikes.i, spikes.i[:]
    del spikes, cells
    gc.collect()
    noise = [np.full(len(array), -1, np.int32) for _ in range(50)]
    assert_array_equal(array, expected_spikes(1000)[0])
    assert_array_equal(view, array)


@pytest.mark.parametrize("duplicate", [deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_a_copy_goes_on_alone(duplicate):
    cells = counters()
    spikes = SpikeMonitor(cells, name="spikes")
    network = Network(cells, spikes)
    network.run(1 * ms)
    twin = duplicate(network)
    twin.run(2 * ms)
    assert_array_equal(twin["spikes"].t_, expected_spikes(30)[1])
    assert_array_equal(duplicate(spikes).i, expected_spikes(10)[0])
    assert_array_equal(duplicate(spikes.t) / ms, spikes.t / ms)


def test_a_file_snapshot_brings_spikes_back_and_reinit_clears_them(tmp_path):
    cells = counters()
    spikes = SpikeMonitor(cells, "v")
    network = Network(cells, spikes)
    network.run(1 * ms)
    network.store(filename=tmp_path / "snapshot")
    network.reinit()
    assert len(spikes.t) == spikes.num_spikes == spikes.count[:].sum() == 0
    network.restore(filename=tmp_path / "snapshot")
    network.run(2 * ms)
    assert_array_equal(spikes.i, expected_spikes(30)[0])
    assert_array_equal(spikes.count, [15, 10, 7, 6])


def test_get_states_gives_copies_with_or_without_units():
    cells = counters()
    spikes = SpikeMonitor(cells)
    run(1 * ms)
    states = spikes.get_states()
    assert set(states) == {"i", "t", "count", "N"} and states["N"] == 12
    assert have_same_dimensions(states["t"], second)
    table = spikes.get_states(["i", "t"], units=False, format="pandas")
    assert_array_equal(table["t"], expected_spikes(10)[1])


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda cells: SpikeMonitor(cells, "w"), ValueError, "'w' is not a variable"),
        (lambda cells: SpikeMonitor(cells, 3), TypeError, "list of names"),
        (lambda cells: SpikeMonitor(cells, record=[0, 1]), TypeError, "subgroup"),
        (lambda cells: SpikeMonitor(cells, order=1), ValueError, "when="),
        (lambda cells: SpikeMonitor(NeuronGroup(1, "")), ValueError, "threshold"),
        (lambda cells: SpikeMonitor(Synapses(cells, cells)), TypeError, "neurons"),
        (lambda cells: EventMonitor(cells, "burst"), ValueError, "burst"),
    ],
)
def test_bad_arguments_are_named(make, error, words):
    with pytest.raises(error, match=words):
        make(counters())


def test_counts_are_chosen_by_neuron_and_never_by_a_name_of_the_script():
    cells = counters()
    spikes = SpikeMonitor(cells[1:])
    run(1.2 * ms)
    script = {"i": 0, "t": 0 * ms, "count": 0}
    assert spikes.count.get_item("i > 0", namespace=script).tolist() == spikes.count[cells[2:]].tolist() == [3, 2]
    for view, condition in ((spikes.count, "t < 1*ms"), (spikes.t, "count == 0")):
        with pytest.raises(KeyError, match="one value for each"):
            view.get_item(condition, namespace=script)
    for view, neurons in ((spikes.count, cells[:2]), (spikes.t, cells[2:])):
        with pytest.raises(IndexError, match="no values for"):
            view[neurons]


@pytest.mark.parametrize("stored_as", [None, np.inf])
def test_a_monitor_can_be_restored_after_the_last_step_of_an_event_clock(stored_as):
    cells = NeuronGroup(2, "", threshold="True", clock=EventClock([1, 2.5] * ms))
    spikes = SpikeMonitor(cells)
    net = Network(cells, spikes)
    net.run(3 * ms)
    if stored_as is not None:  # a file may hold the clock's own time
        spikes._runs.times = (1e-3, stored_as, stored_as)
    net.store()
    net.restore()
    assert_array_equal(spikes.count, [2, 2])
    assert_allclose(spikes.binned_rate(0.5 * ms)[1][0] / kHz, [0, 0, 2, 0, 0])
