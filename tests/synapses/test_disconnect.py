import subprocess
import sys
from copy import deepcopy

import numpy as np
import pytest
from brianrs import *


def make(size=3, **options):
    cells = NeuronGroup(size, "v : 1", threshold="True")
    synapses = Synapses(cells, cells, "w : 1", on_pre="v += w", **options)
    synapses.connect()
    synapses.w = np.arange(size * size)
    return cells, synapses


def test_one_side_alone_removes_all_synapses_of_those_neurons():
    cells, synapses = make()
    synapses.disconnect(i=0)
    synapses.disconnect(j=cells[1:2])
    assert synapses.w[:].tolist() == [3, 5, 6, 8]


def test_many_synapses_keep_their_values():
    _, synapses = make(700)
    synapses.disconnect("w % 3 == 1")
    kept = np.flatnonzero(np.arange(700 * 700) % 3 != 1)
    assert np.array_equal(synapses.w[:], kept)
    assert np.array_equal(synapses.i[:] * 700 + synapses.j[:], kept)


def test_a_network_runs_on_without_any_synapse():
    cells, synapses = make()
    synapses.delay = "j*ms"
    run(defaultclock.dt)
    synapses.disconnect(True)
    run(3 * ms)
    assert cells.v[:].tolist() == [9, 0, 0]


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({}, TypeError),
        ({"condition": "w"}, TypeError),
        ({"condition": [0, 1]}, TypeError),
        ({"condition": "w > 1", "i": 0}, ValueError),
        ({"i": [0, 3]}, IndexError),
        ({"i": [0, 1], "j": [0, 1, 2]}, ValueError),
        ({"synapses": [0, 9]}, IndexError),
    ],
)
def test_a_failed_disconnect_removes_nothing(arguments, error):
    _, synapses = make()
    with pytest.raises(error):
        synapses.disconnect(**arguments)
    assert synapses.w[:].tolist() == list(range(9))


def test_an_old_view_keeps_its_values_and_an_old_choice_is_refused():
    _, synapses = make()
    view, choice = synapses.w[:], synapses[2, :]
    synapses.disconnect(synapses[0, :])
    assert view.tolist() == list(range(9))
    with pytest.raises(RuntimeError, match="Choose them again"):
        synapses.w[choice]


def test_the_multisynaptic_index_stays_with_its_synapse():
    _, synapses = make(1, multisynaptic_index="k")
    synapses.connect(n=2)
    synapses.disconnect("k == 1")
    synapses.connect()
    assert synapses.k[:].tolist() == [0, 2, 3]


@pytest.mark.parametrize("clone", [lambda both: both, deepcopy])
def test_synapses_onto_synapses_follow_their_targets(clone):
    cells, plain = make()
    onto = Synapses(cells, plain, "seen : 1")
    onto.connect(i=0, j=[1, 4, 8])
    onto.seen = "w_post"
    plain, onto = clone((plain, onto))
    plain.disconnect("w == 0 or w == 4")
    assert onto.w_post[:].tolist() == onto.seen[:].tolist() == [1, 8]


def test_a_monitor_goes_on_with_the_same_synapses():
    cells, synapses = make()
    trace = StateMonitor(synapses, "w", record=[1, 4, 8])
    run(defaultclock.dt)
    synapses.disconnect("w == 0 or w == 4")
    run(defaultclock.dt)
    np.testing.assert_array_equal(trace.w[:], [[1, 1], [4, np.nan], [8, 8]])


@pytest.mark.parametrize("chosen", [(1,), (1, 2), (1, 2, 7)])
def test_a_tuple_lists_synapses_and_is_not_a_pair_of_neurons(chosen):
    _, synapses = make()
    synapses.disconnect(synapses=chosen)
    assert synapses.w[:].tolist() == [w for w in range(9) if w not in chosen]


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
def test_without_the_memory_to_remove_them_all_synapses_keep_their_values():
    script = """
import resource
from brianrs import NeuronGroup, Synapses
synapses = Synapses(NeuronGroup(2000, ""), model="w : 1")
synapses.connect()
synapses.w = "j"
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 30_000_000, resource.getrlimit(resource.RLIMIT_AS)[1]))
try:
    synapses.disconnect(synapses=0)
except MemoryError as error:
    print(error)
print(len(synapses), synapses.j[:2], synapses.w[:2])
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert " MB " in output
    assert output.endswith("4000000 [0 1] [0. 1.]\n")
