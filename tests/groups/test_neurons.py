import gc
import pickle
import weakref
from copy import deepcopy

import pytest
from brianrs import *
from numpy.testing import assert_allclose, assert_array_equal


def steps_of(spikes, neuron=0):
    return np.rint(spikes.t[:][spikes.i[:] == neuron] / defaultclock.dt).astype(int)


def test_the_period_of_an_integrate_and_fire_cell():
    cell = NeuronGroup(
        1, "dv/dt = (2 - v)/(10*ms) : 1 (unless refractory)", threshold="v > 1", reset="v = 0", refractory=2 * ms
    )
    spikes = SpikeMonitor(cell)
    run(100 * ms)
    # The step of the spike is the first of the 20 refractory ones.
    assert set(np.diff(steps_of(spikes))) == {19 + np.ceil(100 * np.log(2))}


@pytest.mark.parametrize("refractory", [0.7 * ms, "0.7*ms", "pause", "t - lastspike < pause - dt/2"])
def test_each_form_of_refractoriness_lasts_whole_steps(refractory):
    cell = NeuronGroup(1, "pause : second", threshold="True", refractory=refractory)
    cell.pause = 0.7 * ms
    spikes = SpikeMonitor(cell)
    run(140 * ms)
    assert_array_equal(steps_of(spikes), np.arange(0, 1400, 7))


@pytest.mark.parametrize("refractory", [1e9 * second, np.inf * ms, "(i + 1e5) * second"])
def test_an_endless_refractory_time_allows_one_spike(refractory):
    cell = NeuronGroup(1, "", threshold="True", refractory=refractory)
    spikes = SpikeMonitor(cell)
    run(1 * ms)
    assert_array_equal(steps_of(spikes), [0])


def test_a_refractory_condition_counts_only_after_a_spike():
    cell = NeuronGroup(1, "", threshold="t > 0.25*ms", refractory="True")
    spikes = SpikeMonitor(cell)
    run(1 * ms)
    assert_array_equal(steps_of(spikes), [3])


def test_what_can_change_a_refractory_variable():
    cell = NeuronGroup(
        1,
        "dx/dt = 0/ms : 1 (unless refractory)",
        threshold="True",
        reset="x += 1",
        refractory=9 * ms,
        events={"always": "True"},
    )
    cell.run_on_event("always", "x += 10")
    cell.run_regularly("x += 1000", when="end")
    run(0.3 * ms)
    cell.x = "0"
    assert cell.x[0] == 31
    cell.x = 5
    assert cell.x[0] == 5


def test_contained_objects_have_brians_names_and_slots():
    cells = NeuronGroup(
        2, "x : 1\nr = rand() : 1 (constant over dt)", threshold="x>1", reset="x=0", events={"up": "True"}, name="g"
    )
    cells.run_on_event("up", "x = 1")
    cells.run_regularly("x = 1")
    cells[1:].run_regularly("x = 1")
    cells[:1].run_regularly("x = 1")
    assert {part.name: part.when for part in cells.contained_objects} == {
        "g_subexpression_update": "before_start",
        "g_stateupdater": "groups",
        "g_spike_thresholder": "thresholds",
        "g_up_thresholder": "after_thresholds",
        "g_spike_resetter": "resets",
        "g_up_resetter": "after_resets",
        "g_run_regularly": "start",
        "g_subgroup_run_regularly": "start",
        "g_subgroup_1_run_regularly": "start",
    }


def test_constant_over_dt_is_drawn_once_a_step():
    cells = NeuronGroup(50, "r = rand() : 1 (constant over dt)\na : 1\nb : 1")
    cells.run_regularly("a = r")
    cells.run_regularly("b = r", when="end")
    run(1 * ms)
    assert_array_equal(cells.a, cells.b)
    assert len(set(cells.a)) == 50


def test_statements_added_between_runs_take_effect():
    cells = NeuronGroup(2, "x : 1\ncalls : 1 (shared)")
    run(1 * ms)
    cells.run_regularly("calls += 1\nx += calls", dt=0.5 * ms)
    cells[1:].run_at("x += 100", [0.5, 1.25] * ms)
    run(1 * ms)
    assert_array_equal(cells.x, [3, 103])


def test_stop_when_ends_the_run_after_the_step():
    cells = NeuronGroup(3, "dx/dt = i/ms : 1")
    limit = 0.95
    stopper = cells[:2].stop_when("x > limit")
    run(1 * second)
    assert_allclose(defaultclock.t / ms, 1)
    limit = 1.95
    run(1 * second)
    assert_allclose(defaultclock.t / ms, 2)
    stopper.active = False
    run(1 * ms)
    assert_allclose(defaultclock.t / ms, 3)


def test_get_spikes_counts_from_the_start_of_a_subgroup():
    cells = NeuronGroup(6, "", threshold="i % 2 == 1")
    run(0.1 * ms)
    assert_array_equal(cells.get_spikes(), [1, 3, 5])
    assert_array_equal(cells[2:5].get_spikes(), [1])
    with pytest.raises(ValueError, match="as far back"):
        cells.get_spikes(3)


def test_an_inactive_group_does_not_repeat_its_last_spikes():
    cells = NeuronGroup(2, "", threshold="True")
    spikes = SpikeMonitor(cells)
    run(0.1 * ms)
    cells.active = False
    run(1 * ms)
    assert spikes.num_spikes == 2


def noisy_network():
    cells = NeuronGroup(
        20,
        "dv/dt = (drive - v)/ms + xi/sqrt(ms) : 1 (unless refractory)\ndrive = 2*gain : 1\ngain : 1 (linked)",
        threshold="v > 1",
        reset="v = 0",
        refractory=1 * ms,
        name="cells",
    )
    control = NeuronGroup(1, "gain : 1", name="control")
    control.run_regularly("gain += 0.01")
    cells.gain = linked_var(control.gain)
    cells[5:].run_regularly("v += 0.01*rand()")
    network = Network(cells, control)
    network.run(5 * ms)
    return network


@pytest.mark.parametrize("duplicate", [deepcopy, lambda network: pickle.loads(pickle.dumps(network))])
def test_a_copy_goes_on_with_the_same_bits(duplicate):
    network = noisy_network()
    twin = duplicate(network)
    network.run(5 * ms)
    twin.run(5 * ms)
    np.testing.assert_equal(twin["cells"].get_states(units=False), network["cells"].get_states(units=False))


def test_a_snapshot_holds_state_refractoriness_and_last_spikes(tmp_path):
    network = noisy_network()
    cells = network["cells"]
    network.store(filename=tmp_path / "state")
    ends = []
    for _ in range(2):
        spikes = cells.spikes
        network.run(5 * ms)
        ends.append([spikes, cells.get_states(units=False)])
        network.restore(filename=tmp_path / "state", restore_random_state=True)
    np.testing.assert_equal(*ends)


def test_reinit_ends_refractoriness_and_keeps_constants():
    cell = NeuronGroup(1, "x : 1\nc : 1 (constant)", threshold="True", refractory=9 * ms)
    cell.x = cell.c = 2
    network = Network(cell)
    network.run(0.1 * ms)
    network.reinit(states=False)
    assert (cell.x[0], cell.not_refractory[0], len(cell.spikes)) == (2, True, 0)
    network.reinit()
    assert (cell.x[0], cell.c[0]) == (0, 2)


def test_a_group_is_freed_without_the_garbage_collector():
    gc.disable()
    try:
        network = noisy_network()
        parts = [weakref.ref(part) for part in [network["cells"], *network["cells"].contained_objects]]
        del network
        assert [part() for part in parts] == [None] * len(parts)
    finally:
        gc.enable()


def test_a_state_that_blows_up_warns_once(logged):
    cell = NeuronGroup(1, "dv/dt = v**2/ms : 1\nceiling : 1", method="euler", name="cortex")
    cell.v, cell.ceiling = 10, np.inf
    run(5 * ms)
    run(5 * ms)
    assert len(logged) == 1 and "cortex" in logged[0] and "'v'" in logged[0]


def test_dtype_sets_the_storage():
    cells = NeuronGroup(1, "dv/dt = -v/ms : 1\nn : integer", dtype=np.float32)
    cells.v = 1
    run(1 * ms)
    assert (cells.v.dtype, cells.n.dtype) == (np.float32, np.int32)
    assert_allclose(cells.v[0], np.exp(-1), rtol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"N": -1}, ValueError),
        ({"N": 2.5}, ValueError),
        ({"N": np.nan}, ValueError),
        ({"N": 10**30}, ValueError),
        ({"N": "3"}, TypeError),
        ({"refractory": -1 * ms}, ValueError),
        ({"refractory": 2}, TypeError),
        ({"refractory": [1, 2] * ms}, TypeError),
        ({"reset": "v = 0"}, ValueError),
        ({"threshold": 1}, TypeError),
        ({"dtype": {"v": int}}, TypeError),
        ({"dtype": np.float16}, TypeError),
        ({"model": "dv/dt = -v/ms : 1 (event-driven)"}, ValueError),
        ({"model": "v_post : 1"}, ValueError),
        ({"model": "v : 1\ns = v : 1 (shared)"}, SyntaxError),
    ],
)
def test_a_bad_argument_names_the_group(arguments, error):
    with pytest.raises(error, match="cortex"):
        NeuronGroup(**{"N": 2, "model": "v : 1", "name": "cortex"} | arguments)


@pytest.mark.parametrize(
    "arguments",
    [
        {"threshold": "v > 1*mV"},
        {"threshold": "v"},
        {"threshold": "v >"},
        {"threshold": "True", "reset": "v = unknown_name"},
        {"threshold": "True", "reset": "s = 1"},
        {"threshold": "True", "refractory": "v"},
    ],
)
def test_bad_text_is_found_before_the_first_step(arguments):
    cells = NeuronGroup(1, "dv/dt = 1/ms : 1\ns : 1 (shared)", name="cortex", **arguments)
    network = Network(cells)
    with pytest.raises((DimensionMismatchError, KeyError, SyntaxError, TypeError), match="cortex"):
        network.run(1 * ms)
    assert (cells.v[0], network.t_) == (0, 0)


def test_threshold_and_reset_can_be_replaced_between_runs():
    cell = NeuronGroup(1, "dv/dt = 1/ms : 1", threshold="v > 5", reset="v = 0")
    run(1 * ms)
    cell.events["spike"], cell.event_codes["spike"] = "v > 1.45", "v = -3"
    run(1 * ms)
    assert cell.v[0] == pytest.approx(-2.5)
    with pytest.raises(KeyError, match="burst"):
        cell.events["burst"] = "v > 2"


def test_each_line_calls_a_python_function_that_may_draw():
    @check_units(x=1, result=1)
    def noise(x):
        return np.random.rand(len(x))

    cells = NeuronGroup(3, "da/dt = noise(z)/dt : 1\ndb/dt = noise(z)/dt : 1\nc : 1\nd : 1\nz : 1", method="euler")
    cells.run_regularly("c = noise(z); d = noise(z)")
    np.random.seed(1)
    run(defaultclock.dt)
    drawn = np.sort(np.concatenate([cells.a, cells.b, cells.c, cells.d]))
    assert drawn == pytest.approx(np.sort(np.random.RandomState(1).rand(12)))


def test_the_preference_for_refractory_timing_is_read_at_each_run():
    cell = NeuronGroup(1, "v : 1", threshold="True", refractory=0.25 * ms)
    spikes = SpikeMonitor(cell)
    run(0.5 * ms)
    prefs.legacy.refractory_timing = True
    try:
        run(0.6 * ms)
    finally:
        prefs.legacy.refractory_timing = False
    assert spikes.t / ms == pytest.approx([0, 0.2, 0.4, 0.7, 1.0])
