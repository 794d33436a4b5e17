"""`device.run` gives what the script would have given with the values of `run_args` written into it."""

import gc
import pickle
import subprocess
import sys
import tracemalloc
import weakref

import numpy as np
import pytest
from brianrs.brian2 import *


@pytest.fixture(autouse=True)
def standalone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    set_device("cpp_standalone", build_on_run=False)
    yield
    set_device("runtime")


def experiment(tau=None, drive=None, delay=None):
    """Every kind of step. The arguments are set just before the first run."""
    seed(3)
    defaultclock.dt = 0.1 * ms
    stimulus = TimedArray([0.5, 1.0] if drive is None else drive, dt=2 * ms)
    own = {"leak": 1.0}
    model = "dv/dt = (gain*stimulus(t) - leak*v)/tau + 0.2*xi/sqrt(ms) : 1 (unless refractory)\ntau : second"
    cells = NeuronGroup(30, model, threshold="v > 1", reset="v = 0", refractory=1 * ms, method="euler", namespace=own)
    cells.tau, cells.v = 2 * ms, "rand()"
    cells[:5].v += 0.0
    cells.v[3] = 0.99
    source = SpikeGeneratorGroup(2, [0], [1] * ms)
    noise = PoissonGroup(2, 500 * Hz)
    inputs = [Synapses(each, cells, on_pre="v += 0.1") for each in (source, noise)]
    for each in inputs:
        each.connect(i=[0, 1], j=[7, 8])
    loop = Synapses(cells, cells, "w : 1", on_pre="v += w", on_post="w *= 0.9")
    reach = 8
    loop.connect("abs(i - j) < reach", p=0.5)
    loop.w, loop.delay = "0.1*rand()", "rand()*2*ms"
    loop.v_post["i == 0"] = "v_post + 0.01"
    spikes, trace, rate = SpikeMonitor(cells), StateMonitor(cells, "v", [0, 7]), PopulationRateMonitor(cells)
    net = Network(cells, source, noise, inputs, loop, spikes, trace, rate)
    if tau is not None:
        cells.tau, loop.delay = tau, delay
    gain = 2
    net.run(3 * ms)
    gain, own["leak"], trace.active, defaultclock.dt = 3, 0.5, False, 0.05 * ms
    source.set_spikes([1], [4] * ms)
    cells.v["i > 20"] = "v/gain"
    net.run(3 * ms)

    def results():
        arrays = cells.v, loop.i, loop.j, loop.w, spikes.i, spikes.t_, trace.v, rate.rate_, [net.t_, defaultclock.t_]
        return [np.asarray(each).tolist() for each in arrays]

    return results, cells, loop, stimulus


def test_a_repeated_run_has_the_bits_of_the_script_with_those_values():
    results, cells, loop, stimulus = experiment()
    first = results()
    assert first[4]
    device.build(run=False)
    device.run(run_args={cells.tau: 1 * ms, stimulus: [2, 0], loop.delay: 0.5 * ms})
    changed = results()
    device.run()
    assert results() == first and stimulus.values.tolist() == [0.5, 1]
    set_device("runtime")
    assert experiment(1 * ms, [2, 0], 0.5 * ms)[0]() == changed != first


def test_without_a_seed_each_run_has_new_synapses_and_values_also_in_a_copy():
    cells = NeuronGroup(50, "v : 1")
    cells.v = "rand()"
    synapses = Synapses(cells, cells)
    synapses.connect(p=0.5)
    run(0 * ms)
    device.build(run=False)
    sent = pickle.dumps((device, cells, synapses))
    seen = set()
    for own_device, own_cells, own_synapses in [
        pickle.loads(sent),
        pickle.loads(sent),
        *[(device, cells, synapses)] * 2,
    ]:
        own_device.run()
        seen |= {own_cells.v[0], tuple(own_synapses.j[:])}
    assert len(seen) == 8


def test_the_seed_of_a_run_leaves_the_scripts_numpy_alone():
    seed(1)
    cells = NeuronGroup(1, "v : 1")
    cells.v = "rand()"
    run(0 * ms)
    device.build()
    drawn = [(device.run(), np.random.rand(), cells.v[0])[1:] for _ in range(3)]
    assert [value for value, _ in drawn] == np.random.RandomState(1).rand(3).tolist()
    assert len({value for _, value in drawn}) == 1


@pytest.mark.parametrize(("early", "w"), [(False, 2), (True, 10)])
def test_arguments_apply_before_the_first_run_or_where_the_script_says(early, w):
    cells = NeuronGroup(2, "v : 1\nw : 1")
    cells.v = 1
    if early:
        device.apply_run_args()
        with pytest.raises(RuntimeError, match="only once"):
            device.apply_run_args()
    cells.w = "2*v"
    run(0 * ms)
    cells.v = "v + 1"
    device.build(run_args={cells.v: 5})
    assert (cells.v[0], cells.w[0]) == (6, w) and device.has_been_run


def test_strings_give_numbers_in_si_units_or_name_files():
    set_device("cpp_standalone", directory="project")
    stimulus = TimedArray(np.zeros((1, 2)) * mV, dt=1 * ms, name="stimulus")
    cells = NeuronGroup(2, "v : volt\nn : integer\nb : boolean\nu = stimulus(t, i) : volt", name="cells")
    trace = StateMonitor(cells, "u", record=True)
    run(0.1 * ms)
    np.array([4, 5], np.int32).tofile(f"{device.project_dir}/n.dat")
    np.array([1.0, 2.0]).tofile(f"{device.project_dir}/u.dat")
    device.run(run_args=["cells.v=0.002", "cells.b=True", "cells.n=n.dat", "stimulus.values=u.dat"])
    assert (cells.v[1], cells.b[0], cells.n[:].tolist(), trace.u_[:].tolist()) == (2 * mV, True, [4, 5], [[1], [2]])


@pytest.mark.parametrize(
    ("make", "error"),
    [
        (lambda cells: {cells.v: 5}, DimensionMismatchError),
        (lambda cells: {cells.v: [1, 2, 3] * mV}, TypeError),
        (lambda cells: {cells.v: "i*mV"}, TypeError),
        (lambda cells: {cells.i: 1}, TypeError),
        (lambda cells: {"cells.v": 1 * mV}, TypeError),
        (lambda cells: {NeuronGroup(2, "v : 1").v: 1}, ValueError),
        (lambda cells: {TimedArray([1], dt=1 * ms): 1}, ValueError),
        (lambda cells: "cells.v=1", TypeError),
        (lambda cells: ["cells.v"], ValueError),
        (lambda cells: ["cells.x=1"], KeyError),
        (lambda cells: ["cells.v=missing.dat"], FileNotFoundError),
    ],
)
def test_bad_arguments_leave_the_last_results(make, error):
    cells = NeuronGroup(2, "dv/dt = volt/second : volt", method="euler", name="cells")
    run(1 * ms)
    device.build()
    with pytest.raises(error):
        device.run(run_args=make(cells))
    assert cells.v_[0] == pytest.approx(0.001)


@pytest.mark.parametrize("value", [None, 1 * ms])
def test_nan_is_reported_only_of_a_run_that_the_script_has_asked_for(logged, value):
    cells = NeuronGroup(1, "dv/dt = -v/tau : 1\ntau : second", method="euler")
    run(1 * ms)
    device.build(run=False)
    device.run(run_args=value and {cells.tau: value})
    assert len([message for message in logged if "NaN" in message]) == (value is None)


def test_a_script_that_goes_on_after_its_build_runs_and_is_not_held_on_to():
    set_device("cpp_standalone")
    cells = NeuronGroup(1, "dv/dt = 1/ms : 1", method="euler")
    run(1 * ms)
    run(1 * ms)
    assert cells.v[0] == pytest.approx(2)
    with pytest.raises(RuntimeError, match="after it was built"):
        device.run()
    gone = weakref.ref(cells)
    del cells
    gc.collect()
    assert gone() is None


def test_the_device_can_ask_for_a_profile():
    set_device("cpp_standalone", profile=True)
    cells = NeuronGroup(1, "dv/dt = 1/ms : 1", method="euler", name="cells")
    run(1 * ms)
    assert "cells_stateupdater" in dict(magic_network.profiling_info)


def test_large_values_are_kept_outside_the_memory():
    cells = NeuronGroup(1_000_000, "v : 1")
    tracemalloc.start()
    cells.v = np.arange(1e6)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    cells.v = "2*v"
    device.build()
    device.run()
    assert held < 1e6 and np.array_equal(cells.v[:], 2 * np.arange(1e6))


def test_the_random_state_of_a_device_brings_the_same_numbers_back():
    set_device("runtime")
    cells, drawn = NeuronGroup(1, "dv/dt = xi/sqrt(ms) : 1", method="euler"), []
    run(1 * ms)
    state = device.get_random_state()
    for _ in range(2):
        device.set_random_state(state)
        cells.v = "rand()"
        run(1 * ms)
        drawn.append(cells.v[0])
    assert drawn[0] == drawn[1]


WORKERS = """
import multiprocessing, sys
from brianrs.brian2 import *

class Study:
    def __init__(self):
        rate = 1/ms
        self.gain = TimedArray([1], dt=1*ms)
        gain = self.gain
        self.cells = cells = NeuronGroup(1, "dv/dt = k*rate*gain(t) : 1\\nk : 1\\nnoise : 1", method="euler")
        cells.noise = "rand()"
        run(1*ms)
        device.build(run=False)
        self.device = get_device()

    def trial(self, k):
        from brianrs.brian2.devices import device_module
        device_module.active_device = self.device
        device.run(results_directory=f"trial {k}", run_args={self.cells.k: k, self.gain: [10]})
        return round(float(self.cells.v[0])), self.cells.noise[0]

def inherited(k):
    return study.trial(k)

if __name__ == "__main__":
    set_device("cpp_standalone", build_on_run=False)
    study = Study()
    for method, function in [("fork", inherited), ("fork", study.trial), ("spawn", study.trial)]:
        with multiprocessing.get_context(method).Pool(1 + (method == "fork")) as pool:
            values, noise = zip(*pool.map(function, range(4)))
        print(values, len(set(noise)))
"""


def test_workers_repeat_the_run_side_by_side(tmp_path):
    (tmp_path / "study.py").write_text(WORKERS)
    done = subprocess.run([sys.executable, "study.py"], capture_output=True, text=True, timeout=200)
    assert done.stdout.splitlines() == ["(0, 10, 20, 30) 4"] * 3, done.stderr
