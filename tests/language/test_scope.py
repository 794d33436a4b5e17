import numpy as np
import pytest
from brianrs import DEFAULT_CONSTANTS, DEFAULT_FUNCTIONS, Network, NeuronGroup, linked_var, ms


def rising(rate, **keywords):
    return NeuronGroup(1, f"dv/dt = {rate}/ms : 1", method="euler", **keywords)


def test_the_time_of_a_clock_outside_the_network_stands_still(logged):
    source = NeuronGroup(1, "s = t/ms + t_in_timesteps + 1 : 1", dt=0.5 * ms)
    cells = NeuronGroup(1, "dv/dt = x/ms : 1\nx : 1 (linked)", method="euler")
    cells.x = linked_var(source, "s")
    net = Network(cells)
    net.run(1 * ms)
    assert cells.v[0] == pytest.approx(1)
    Network(source).run(2 * ms)
    net.run(1 * ms)
    assert cells.v[0] == pytest.approx(1 + (2 + 4 + 1))
    assert len(logged) == 1 and "stands still" in logged[0]


def test_an_array_in_the_own_namespace_is_not_passed_over():
    cells = rising("k", namespace={})
    net = Network(cells)
    net.run(1 * ms, namespace={"k": 5})
    cells.namespace["k"] = np.arange(3)
    with pytest.raises(KeyError, match="not a single real number"):
        net.run(1 * ms, namespace={"k": 5})
    cells.namespace["k"] = 2
    net.run(1 * ms, namespace={})
    assert cells.v[0] == pytest.approx(5 + 2)


@pytest.mark.parametrize("value", [[1, 2], "3", None])
def test_passing_over_any_other_value_gives_a_warning(value, logged):
    cells = rising("k", namespace={"k": value})
    Network(cells).run(1 * ms, namespace={"k": 5})
    assert cells.v[0] == pytest.approx(5)
    assert len(logged) == 1 and "passed over" in logged[0]


def test_added_constants_and_functions_are_read_again_at_each_run(monkeypatch):
    cells = rising("shape(gain)")
    net = Network(cells)
    for gain, function in ((4, "abs"), (9, "abs"), (9, "sqrt")):
        monkeypatch.setitem(DEFAULT_CONSTANTS, "gain", gain)
        monkeypatch.setitem(DEFAULT_FUNCTIONS, "shape", DEFAULT_FUNCTIONS[function])
        net.run(1 * ms)
    assert cells.v[0] == pytest.approx(4 + 9 + 3)
