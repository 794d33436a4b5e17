import pickle
from copy import deepcopy

import numpy as np
import pytest
from brianrs import *


def network():
    """At 2 ms, a spike is on its way to four targets, which it reaches at 3, 4, 5 and 6 ms."""
    source = SpikeGeneratorGroup(2, [0], [1] * ms, name="source")
    target = NeuronGroup(4, "arrival : second\nv : 1", name="target")
    synapses = Synapses(source, target, "w : 1", on_pre="arrival = t; v += w", name="links", multisynaptic_index="k")
    synapses.connect(i=[1, 0, 0, 0, 0], j=[0, 0, 1, 2, 3])
    synapses.w, synapses.delay = "j + 1", "(j + 2)*ms"
    net = Network(source, target, synapses)
    net.run(2 * ms)
    return net


def finish(net):
    net.run(8 * ms)
    return (net["target"].arrival[:] / ms).round(9).tolist(), net["target"].v[:].tolist()


UNDISTURBED = ([3, 4, 5, 6], [1, 2, 3, 4])


def test_they_survive_restore_twice():
    net = network()
    net.store()
    for _ in range(2):
        net["links"].connect()
        net["links"].disconnect("j == 1")
        net.run(1.5 * ms)
        net.restore()
        assert finish(net) == UNDISTURBED


def test_they_come_from_a_file_into_synapses_that_were_never_connected(tmp_path):
    network().store(filename=tmp_path / "state")
    source = SpikeGeneratorGroup(2, [0], [1] * ms, name="source")
    target = NeuronGroup(4, "arrival : second\nv : 1", name="target")
    synapses = Synapses(source, target, "w : 1", on_pre="arrival = t; v += w", name="links", multisynaptic_index="k")
    net = Network(source, target, synapses)
    net.restore(filename=tmp_path / "state")
    assert finish(net) == UNDISTURBED


@pytest.mark.parametrize("clone", [deepcopy, lambda net: pickle.loads(pickle.dumps(net))])
def test_they_arrive_in_a_copy_and_in_the_original(clone):
    net = network()
    assert finish(clone(net)) == finish(net) == UNDISTURBED


@pytest.mark.parametrize(("dt", "expected"), [(0.025, [3, 4, 5, 6]), (0.4, [3.2, 4, 5.2, 6]), (2, [4, 4, 6, 6])])
def test_a_new_dt_moves_them_to_the_nearest_step_and_loses_none(dt, expected):
    net = network()
    defaultclock.dt = dt * ms
    assert finish(net) == (expected, [1, 2, 3, 4])


def test_new_synapses_do_not_get_them():
    net = network()
    net["links"].connect()
    net["links"].w["w == 0"] = 100
    assert finish(net) == UNDISTURBED


def test_reinit_drops_them_and_keeps_the_weights():
    net = network()
    net.reinit()
    assert finish(net) == UNDISTURBED


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("j", np.array([0, 0, 1, 2, 4], np.int32)),
        ("i", np.array([0, 0, 0, 0, -1], np.int32)),
        ("w", np.zeros(4)),
        ("_delay_pre", np.zeros(2)),
        ("_queue_synapses_pre", np.array([1, 2, 3, 5])),
        ("_queue_steps_pre", np.array([1, 2, 3, -1])),
        ("_queue_steps_pre", np.array([1, 2, 3])),
    ],
)
def test_a_damaged_state_is_refused(key, values):
    synapses = network()["links"]
    with pytest.raises(ValueError, match=key):
        synapses._check_state(synapses._state() | {key: values})


@pytest.mark.parametrize(
    "arguments",
    [
        {"condition": "i == 1 or w == 2"},
        {"i": [1, 0, 1], "j": [0, 1, 3]},
        {"synapses": [2, 0]},
        {"synapses": np.array([True, False, True, False, False])},
    ],
)
def test_they_still_reach_the_synapses_that_disconnect_leaves(arguments):
    net = network()
    net["links"].disconnect(**arguments)
    assert net["links"].j[:].tolist() == [0, 2, 3]
    assert net["links"].N_incoming_post.tolist() == [1, 0, 1, 1]
    assert finish(net) == ([3, 0, 5, 6], [1, 0, 3, 4])
