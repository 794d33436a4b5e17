"""Reading one trace takes the memory of that trace, and gives a copy as the whole recording does."""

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


@pytest.mark.parametrize(
    "text", ["m.v[k]", "m.v_[7]", "m.v[k, :]", "m.v[:, -1]", "m.v[k : k + 2]", "m.v[[1, k]]", "m.v[k, 3]", "m[k].v"]
)
def test_a_part_of_the_recording_costs_only_itself(monitor, text):
    code = compile(text, "<script>", "eval")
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
