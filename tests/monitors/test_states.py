from copy import deepcopy

import numpy as np
import pytest
from brianrs import *
from numpy.testing import assert_allclose, assert_array_equal


def ramps(size=5):
    """v is (i + 1) mV for each ms."""
    return NeuronGroup(
        size, "dv/dt = (i + 1) * mV/ms : volt\nhigh = v > 0.55*mV : boolean\nk : integer", method="euler"
    )


def ramp(indices, t):
    return np.outer(np.add(indices, 1), t)


@pytest.mark.parametrize(
    ("record", "indices"),
    [
        (True, [0, 1, 2, 3, 4]),
        (False, []),
        (3, [3]),
        (0, [0]),
        ([4, 1, 1], [4, 1, 1]),
        (range(2), [0, 1]),
        (np.array([1.0, 3.0]), [1, 3]),
        (np.array([2, 0], ">i2"), [2, 0]),
        ([False, True, False, True, False], [1, 3]),
        (slice(1, None, 2), [1, 3]),
        ("i > 2", [3, 4]),
    ],
)
def test_traces_have_a_row_for_each_recorded_neuron(record, indices):
    cells = ramps()
    trace = StateMonitor(cells, "v", record)
    run(1 * ms)
    assert_array_equal(trace.record, indices)
    assert_array_equal(trace.t_, np.arange(10) * 1e-4)
    assert trace.v.shape == (len(indices), 10)
    assert_allclose(trace.v / volt, ramp(indices, trace.t_))


def test_the_slot_and_the_clock_choose_what_is_sampled():
    cells = ramps()
    late, slow = StateMonitor(cells, "v", 0, when="end"), StateMonitor(cells, "v", 0, dt=0.4 * ms)
    listed = StateMonitor(cells, "v", 0, clock=EventClock([0.2, 0.7] * ms))
    run(1 * ms)
    assert_allclose(late.v[0] / mV, np.arange(1, 11) / 10)
    assert_allclose(slow.v[0] / mV, [0, 0.4, 0.8])
    assert_allclose(listed.t / ms, [0.2, 0.7])
    assert_allclose(listed.v[0] / mV, [0.2, 0.7])


def test_indexing_the_monitor_goes_by_the_index_in_the_group():
    cells = ramps()
    trace = StateMonitor(cells[1:], "v", [3, 0])
    run(1 * ms)
    assert_allclose(trace[3].v / volt, 5 * trace.t_)
    assert_allclose(trace[[0, 3]].v_, ramp([1, 4], trace[0].t_))
    with pytest.raises(IndexError, match="element 1"):
        trace[1]
    with pytest.raises(TypeError):
        trace[0.0]


def test_each_variable_keeps_its_type_unless_a_dtype_is_given():
    cells = ramps()
    cells.k = 2**31 - 1
    everything, small = StateMonitor(cells, True, 0), StateMonitor(cells, ["v", "k"], 0, dtype={"v": np.float32})
    run(1 * ms)
    assert everything.record_variables == {"v", "high", "k"}
    assert everything.high.dtype == bool and everything.high[0].tolist() == [False] * 6 + [True] * 4
    assert small.v.dtype == np.float32 and np.all(small.k == 2**31 - 1)


def test_all_variables_include_those_of_refractoriness():
    cells = NeuronGroup(1, "", threshold="True", refractory=0.2 * ms)
    trace = StateMonitor(cells, True, True, when="end")
    run(0.4 * ms)
    assert trace.record_variables == {"lastspike", "not_refractory"}
    assert_allclose(trace.lastspike[0] / ms, [0, 0, 0.2, 0.2])


def test_changing_a_trace_leaves_the_recording_alone():
    cells = ramps()
    trace = StateMonitor(cells, "v", True)
    run(1 * ms)
    trace.v[0, 0] = trace[0].v[1] = 1 * volt
    assert_allclose(trace.v_[0], trace.t_)


def test_a_single_step_adds_the_last_values_with_the_names_of_the_run():
    cells = NeuronGroup(2, "dv/dt = 1/ms : 1\nscaled = gain * v : 1", method="euler")
    trace = StateMonitor(cells, "scaled", True)
    with pytest.raises(TypeError, match="run"):
        trace.record_single_timestep()
    run(0.3 * ms, namespace={"gain": 10})
    trace.record_single_timestep()
    assert_allclose(trace.t / ms, [0, 0.1, 0.2, 0.3])
    assert_allclose(trace.scaled, [[0, 1, 2, 3]] * 2)


def test_an_error_in_a_step_does_not_shift_values_against_times():
    @check_units(t=second, result=1)
    def fragile(t):
        if np.any(abs(t - 0.2 * ms) < 1 * us):
            raise ZeroDivisionError
        return t / ms

    cells = NeuronGroup(2, "x = fragile(t) : 1")
    trace = StateMonitor(cells, "x", True)
    with pytest.raises(ZeroDivisionError):
        run(1 * ms)
    run(0.2 * ms)
    assert_allclose(trace.t / ms, [0, 0.1, 0.3, 0.4])
    assert_allclose(trace.x[1], trace.t / ms)


def test_restore_goes_back_and_forth_and_spares_arrays_that_were_handed_out():
    cells = ramps()
    trace = StateMonitor(cells, "v", True)
    run(0.5 * ms)
    store("early")
    run(0.5 * ms)
    store("late")
    first_trial = trace.v
    restore("early")
    cells.v = 0 * mV
    run(0.5 * ms)
    assert_allclose(trace.v_[:, 5:], trace.v_[:, :5])
    restore("late")
    assert_allclose(trace.v_, ramp(range(5), np.arange(10) * 1e-4))
    assert_array_equal(first_trial, trace.v)


def test_a_snapshot_of_other_neurons_is_refused(tmp_path):
    cells = ramps()
    Network(cells, StateMonitor(cells, "v", [0], name="trace")).store(filename=tmp_path / "snapshot")
    with pytest.raises(ValueError, match="other elements"):
        Network(cells, StateMonitor(cells, "v", [1], name="trace")).restore(filename=tmp_path / "snapshot")


def test_synapses_are_recorded_with_the_variables_of_their_neurons():
    cells = ramps(3)
    synapses = Synapses(cells, cells, "w : 1")
    synapses.connect(i=[0, 1, 2], j=[2, 2, 0])
    synapses.w = [10, 11, 12]
    trace = StateMonitor(synapses, ["w", "v_post"], synapses["i > 0"])
    run(1 * ms)
    assert_array_equal(trace.w[:, -1], [11, 12])
    assert_allclose(trace.v_post_, ramp([2, 0], trace.t_))
    assert_array_equal(trace[synapses[2, 0]].w, [[12] * 10])


def test_a_monitor_stays_with_its_synapses_when_others_are_removed():
    cells = ramps(3)
    synapses = Synapses(cells, cells, "w : 1", name="synapses")
    synapses.connect(j="i")
    synapses.w = [10, 11, 12]
    network = Network(cells, synapses, StateMonitor(synapses, "w", [0, 2], name="trace"))
    network.run(0.1 * ms)
    network.store()
    network = deepcopy(network)
    for condition in ("i == 0", "i > 0"):
        network["synapses"].disconnect(condition)
        network.run(0.1 * ms)
    assert_array_equal(network["trace"].w, [[10, np.nan, np.nan], [12, 12, np.nan]])
    network.restore()
    network.run(0.1 * ms)
    assert_array_equal(network["trace"].w, [[10, 10], [12, 12]])


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"variables": "w"}, KeyError, "'w' is not a variable"),
        ({"variables": "t"}, KeyError, "its own 't'"),
        ({"record": [5]}, IndexError, "5"),
        ({"record": [-1]}, IndexError, "-1"),
        ({"record": [2**32]}, IndexError, "4294967296"),
        ({"record": [0.5]}, TypeError, "record"),
        ({"record": [[0]]}, TypeError, "record"),
        ({"record": None}, TypeError, "record"),
        ({"record": [True, False]}, IndexError, "mask"),
        ({"dtype": int}, TypeError, "float"),
        ({"dtype": {"w": float}}, ValueError, "'w'"),
        ({"overwrite": True}, ValueError, "to="),
    ],
)
def test_bad_arguments_are_named(arguments, error, words):
    with pytest.raises(error, match=words):
        StateMonitor(ramps(), **{"variables": "v", "record": True} | arguments)


def test_a_choice_among_other_synapses_gets_a_warning(logged):
    cells = NeuronGroup(3, "v : 1")
    mine, other = Synapses(cells, model="w : 1", name="mine"), Synapses(cells, name="other")
    mine.connect()
    other.connect("i > 0")
    StateMonitor(mine, "w", record=mine[2, :])
    assert not logged
    StateMonitor(mine, "w", record=other[2, :])
    assert len(logged) == 1 and "chosen in Synapses 'other'" in logged[0]
