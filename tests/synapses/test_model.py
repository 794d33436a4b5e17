import gc
import weakref

import numpy as np
import pytest
from brianrs import *


def cells(size=3):
    return NeuronGroup(size, "dv/dt = 0/ms : 1\ntotal : 1\nother : 1\nlevel : 1 (shared)", threshold="False")


def test_clock_driven_equations_advance_every_synapse():
    group = cells()
    group.v = [1, 2, 3]
    synapses = Synapses(group, model="dx/dt = (v_pre - x) / (5*ms) : 1 (clock-driven)", method="rk4")
    synapses.connect(j="i")
    run(5 * ms)
    synapses.connect(i=2, j=0)
    run(5 * ms)
    assert synapses.x[:] == pytest.approx([1, 2, 3, 3] * (1 - np.exp([-2, -2, -2, -1])), rel=1e-7)


def test_a_delay_given_at_the_start_holds_for_later_synapses():
    synapses = Synapses(cells(), on_pre="v += 1", delay=3 * ms)
    synapses.connect(j="i")
    synapses.connect(i=0, j=1)
    assert synapses.delay[:] == 3 * ms


def test_summed_variables_are_products_of_the_weight_matrix():
    source, target = cells(4), cells(7)
    source.v, target.total = [1, 2, 3, 4], -1
    model = "w : 1\ntotal_post = w*v_pre : 1 (summed)\nother_pre = w : 1 (summed)"
    synapses = Synapses(source, target[2:5], model)
    synapses.connect("j != 1")
    weights = np.arange(12.0).reshape(4, 3) * [1, 0, 1]
    synapses.w = weights[:, [0, 2]].ravel()
    run(defaultclock.dt)
    assert target.total[:].tolist() == [-1, -1, *([1, 2, 3, 4] @ weights), -1, -1]
    assert source.other[:].tolist() == weights.sum(axis=1).tolist()


def test_two_sums_into_the_same_neurons_are_refused():
    group = cells()
    first, second = (Synapses(group, part, "total_post = 1 : 1 (summed)") for part in (group[:2], group[1:]))
    first.connect()
    second.connect()
    net = Network(group, first, second)
    with pytest.raises(NotImplementedError, match="same variable"):
        net.run(1 * ms)
    first.active = False
    net.run(1 * ms)
    assert group.total[:].tolist() == [0, 3, 3]


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"model": "v : 1"}, ValueError, "v_syn"),
        ({"model": "w_pre : 1"}, ValueError, "summed"),
        ({"model": "delay : second"}, SyntaxError, "another name"),
        ({"model": "v_post = 1 : 1 (summed)"}, ValueError, "parameter"),
        ({"model": "level_post = 1 : 1 (summed)"}, ValueError, "shared"),
        ({"model": "total_post = 1*mV : volt (summed)"}, DimensionMismatchError, "volt"),
        ({"model": "s = v_post : 1 (shared)"}, SyntaxError, "v_post"),
        ({"model": "dx/dt = -x/ms : 1 (event-driven)\ns = x : 1\ndy/dt = s/ms : 1"}, EquationError, "by way of 's'"),
        ({"model": "dx/dt = y/ms : 1 (event-driven)\ndy/dt = -y/ms : 1"}, EquationError, "clock-driven variable 'y'"),
        ({"model": "w : 1", "multisynaptic_index": "w"}, ValueError, "'w'"),
        ({"model": "w : 1", "on_pre": {"w": "v += 1"}}, ValueError, "'w'"),
        ({"on_pre": {"a": "v += 1"}, "on_post": {"a": "v += 1"}}, ValueError, "'a'"),
        ({"on_pre": "v += 1", "on_event": "burst"}, ValueError, "burst"),
        ({"on_pre": "v += 1", "on_event": {"pree": "spike"}}, ValueError, "pree"),
        ({"on_pre": "v += 1", "delay": -1 * ms}, ValueError, "negative"),
        ({"on_pre": "v += 1", "delay": [1, 2] * ms}, TypeError, "one time"),
        ({"on_post": "v += 1", "delay": 1 * ms}, ValueError, "pre"),
        ({"on_pre": "v += "}, SyntaxError, "missing"),
    ],
)
def test_a_wrong_model_names_the_object_and_the_cause(options, error, words):
    with pytest.raises(error, match=f"(?s)(?=.*links)(?=.*{words})"):
        Synapses(cells(), name="links", **options)


def test_indices_choose_by_synapse_neuron_repeat_or_condition():
    group = cells(4)
    synapses = Synapses(group, model="w : 1", multisynaptic_index="k")
    synapses.connect(i=[2, 0, 2, 1, 2], j=[1, 1, 1, 0, 3])
    synapses.w = np.arange(5)
    assert synapses.w[-1] == 4
    assert synapses.w[2, :].tolist() == [0, 2, 4]
    assert synapses.w[[2, 0], 1].tolist() == [0, 1, 2]
    assert synapses.w[:, :, 1:].tolist() == synapses.w[2, 1, 1].tolist() == [2]
    assert synapses.w[group[1:3], :2].tolist() == [0, 2, 3]
    assert synapses.w[np.array([True, True, False, False]), :].tolist() == [1, 3]
    assert synapses.w[synapses["i > j"]].tolist() == [0, 2, 3]
    assert synapses.w[9, :].tolist() == []
    synapses.w[2, :] = "10*j + k"
    assert synapses.w[:].tolist() == [10, 1, 11, 3, 30]


def test_variables_take_their_dtype():
    synapses = Synapses(cells(), model="w : 1\nn : integer\nb : boolean", dtype={"w": np.float32})
    assert [synapses.state(name).dtype for name in ("w", "n", "b", "i")] == [np.float32, np.int32, bool, np.int32]


def test_a_table_and_a_plot_show_the_weights():
    pytest.importorskip("pandas")
    figure = pytest.importorskip("matplotlib.figure")
    synapses = Synapses(cells(2), model="w : volt", on_pre="v += w/volt")
    synapses.connect("i != j")
    synapses.w, synapses.delay = [1, 2] * volt, 1 * second
    assert synapses.to_dataframe().to_dict("list") == {"i": [0, 1], "j": [1, 0], "w": [1, 2], "delay": [1, 1]}
    image = synapses.plot("w", ax=figure.Figure().subplots()).images[0].get_array()
    assert image.filled(0).tolist() == [[0, 2], [1, 0]]


def test_synapses_are_freed_without_the_garbage_collector():
    group = cells()
    synapses = Synapses(group, model="dx/dt = -x/ms : 1 (clock-driven)\ntotal_post = x : 1 (summed)", on_pre="x += 1")
    synapses.connect()
    Network(group, synapses).run(1 * ms)
    lives = [weakref.ref(part) for part in (synapses, synapses.pre, synapses._wiring)]
    gc.disable()
    try:
        del synapses
        assert [life() for life in lives] == [None] * 3
    finally:
        gc.enable()


def test_a_sum_that_feeds_itself_reads_the_last_step():
    cells = NeuronGroup(4, "drive : 1\nrate = tanh(drive) : 1")
    synapses = Synapses(cells, cells[1:], "w : 1\ndrive_post = w * rate_pre : 1 (summed)")
    synapses.connect()
    weights, expected = np.linspace(-1, 1, 12).reshape(4, 3), np.array([0.5, 1, -2, 3])
    synapses.w, cells.drive = weights.ravel(), expected
    run(3 * defaultclock.dt)
    for _ in range(3):
        expected[1:] = np.tanh(expected) @ weights
    assert cells.drive[:] == pytest.approx(expected)


def test_a_sum_into_an_integer_is_rounded_once_it_is_whole():
    group = NeuronGroup(3, "total : integer")
    synapses = Synapses(NeuronGroup(4, ""), group[1:], "total_post = 0.6 - 1.2*j : 1 (summed)")
    synapses.connect()
    Network(synapses.source, group, synapses).run(0.1 * ms)
    assert group.total[:].tolist() == [0, 2, -2]
