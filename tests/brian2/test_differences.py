"""What can change the result of a script for Brian either agrees with Brian, or warns when it happens."""

import brianrs
import numpy as np
import pytest
from brianrs.brian2 import (
    Equations,
    Hz,
    Network,
    NetworkOperation,
    NeuronGroup,
    PoissonInput,
    Synapses,
    check_units,
    implementation,
    ms,
)


def ramp(size=1, **options):
    return NeuronGroup(size, "dv/dt = 1/ms : 1", method="euler", **options)


def warned(caplog, words):
    return [words in record.message for record in caplog.records if record.levelname == "WARNING"]


def test_active_warns_once_if_it_changes_during_a_run(caplog):
    cells = ramp(threshold="False", reset="v = 0")
    network = Network(cells, NetworkOperation(lambda t: setattr(cells, "active", t < 0.45 * ms)))
    network.run(0.3 * ms)
    cells.active = False
    cells.active = True
    assert not caplog.records
    network.run(0.7 * ms)
    assert cells.v[0] == pytest.approx(0.5)
    assert warned(caplog, "Brian ignores it until the next run") == [True]


def test_a_caught_error_of_an_operation_tells_that_the_step_was_finished(caplog):
    cells = ramp()
    with pytest.raises(ZeroDivisionError):
        Network(cells, NetworkOperation(lambda: 1 / 0)).run(1 * ms)
    assert cells.v[0] == pytest.approx(0.1)
    assert warned(caplog, "lets its step finish") == [True]


def test_a_function_warns_that_its_compiled_code_is_not_used(caplog):
    @implementation("cpp", "double gain(double x) { return 2 * x; }")
    @check_units(x=1, result=1)
    def gain(x):
        return 3 * x

    cells = ramp(namespace={"gain": gain})
    cells.v = "gain(1)"
    cells.v = "gain(v)"
    assert cells.v[0] == 9
    assert warned(caplog, "runs its Python body") == [True]


@pytest.mark.parametrize("outside, warnings", [(1, []), (5, [True])])
def test_a_borrowed_subexpression_warns_if_its_names_have_other_values_there(caplog, outside, warnings):
    cells = NeuronGroup(1, "x = a : 1\nv : 1", threshold="True", reset="", namespace={"a": 1})
    links = Synapses(cells, cells, on_pre="v += x")
    links.connect()
    Network(cells, links).run(0.1 * ms, namespace={"a": outside})
    assert cells.v[0] == 1
    assert warned(caplog, "several meanings") == warnings


def test_a_replacement_reaches_the_texts_before_it_and_a_swap_warns(caplog):
    assert Equations("x = I - g : 1", I="g*E", g="g_exc")["x"].expr.identifiers == {"g_exc", "E"}
    assert Equations("x = a - b : 1", a="b", b=2)["x"].expr.identifiers == set()
    assert not caplog.records
    assert Equations("x = a - b : 1", a="b", b="a")["x"].expr.code.replace(" ", "") == "b-a"
    assert warned(caplog, "one after the other") == [True]


@pytest.mark.parametrize("start", [0, 2])
def test_what_brian_counts_from_elsewhere_warns_for_a_true_subgroup(caplog, start):
    cells = ramp(4, threshold="i == 3", reset="")
    part = cells[start:]
    links = Synapses(cells, part)
    links.connect(j="0")
    Network(cells, links).run(0.1 * ms)
    assert list(part.spikes) == [3 - start]
    assert list(part.indices["i == 1"]) == [start + 1]
    assert links.N_incoming_post[0] == 4 and list(links.N_outgoing_pre) == [1] * 4
    assert warned(caplog, "Brian") == [True] * (3 if start else 0)


@pytest.mark.parametrize(
    "kind, inputs, is_whole",
    [(PoissonInput, 400, True), (PoissonInput, 4000, False), (brianrs.PoissonInput, 4000, True)],
)
def test_poisson_input_is_approximated_where_brian_does_so(kind, inputs, is_whole):
    brianrs.seed(1)
    cells = NeuronGroup(20_000, "v : 1")
    Network(cells, kind(cells, "v", inputs, 100 * Hz, 1)).run(0.1 * ms)
    assert np.all(cells.v[:] % 1 == 0) == is_whole
    assert [np.mean(cells.v), np.var(cells.v)] == pytest.approx([inputs / 100, inputs * 0.0099], rel=0.04)
