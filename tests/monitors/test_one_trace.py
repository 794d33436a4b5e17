"""Reading one trace takes the memory of that trace, and gives a copy as the whole recording does."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from brianrs import Network, NeuronGroup, StateMonitor, ms, mV


@pytest.fixture
def monitor():
    cells = NeuronGroup(500, "dv/dt = i*mV/ms : volt", method="euler")
    monitor = StateMonitor(cells, "v", record=True)
    Network(cells, monitor).run(50 * ms)
    return monitor


def compiled(text, path):
    path.write_text(text)
    return compile(text, str(path), "eval")


@pytest.mark.parametrize(
    "text", ["m.v[k]", "m.v_[7]", "m.v[k, :]", "m.v[:, -1]", "m.v[k : k + 2]", "m.v[[1, k]]", "m.v[k, 3]", "m[k].v"]
)
def test_a_part_of_the_recording_costs_only_itself(monitor, text, tmp_path):
    code = compiled(text, tmp_path / "script.py")
    tracemalloc.start()
    part = eval(code, {"m": monitor, "k": 7})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    whole = {"v": monitor.v, "v_": monitor.v_, "k": 7}
    expected = eval(text.replace("m[k].v", "v[k]").replace("m.", ""), whole)
    assert peak < whole["v"].nbytes / 10
    assert type(part) is type(expected) and np.array_equal(part, expected)


def test_changing_what_was_read_leaves_the_recording_alone(monitor):
    before, trace = np.array(monitor.v), monitor.v[3]
    trace -= 5 * mV
    monitor.v[3][0] = 1 * mV
    monitor.v[3] = 1 * mV
    monitor.v[3] += 1 * mV
    assert np.array_equal(monitor.v_, before)
    assert np.array_equal(np.arange(500)[monitor.v_[:, 1] > 0], np.arange(1, 500))
    assert (monitor.v - trace[0]).shape == (monitor.v + before[0][0] * mV).shape == (500, 500)


def test_the_whole_is_a_plain_copy_wherever_it_goes(monitor):
    before = monitor.v_[:]
    for whole in (monitor.v_, np.asarray(monitor.v), monitor.v_.T, getattr(monitor, "v_")[:]):  # noqa: B009
        assert type(whole) is np.ndarray
        whole += 1
    assert np.array_equal(monitor.v_, before)


def test_code_without_source_gets_the_same_values(monitor):
    assert np.array_equal(eval("m.v_[7]", {"m": monitor}), monitor[7].v_)


@pytest.mark.parametrize("edited", ["m.v_[3]", "print 'Python 2'", ""])
def test_a_script_may_be_edited_while_it_runs(monitor, tmp_path, edited):
    code = compiled("m.v_", tmp_path / "script.py")
    (tmp_path / "script.py").write_text(edited)
    whole = eval(code, {"m": monitor})
    assert type(whole) is np.ndarray and whole.flags.writeable and whole.shape == (500, 500)


def test_a_command_costs_only_its_trace_too():
    command = """
import tracemalloc
from brianrs import Network, NeuronGroup, StateMonitor, ms
cells = NeuronGroup(500, "v : 1")
monitor = StateMonitor(cells, "v", record=True)
Network(cells, monitor).run(200 * ms)
tracemalloc.start()
trace = monitor.v[7]
assert tracemalloc.get_traced_memory()[1] < 500 * trace.nbytes / 10
"""
    subprocess.run([sys.executable, "-c", command, "an argument"], check=True)
