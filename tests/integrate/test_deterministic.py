import numpy as np
import pytest
from brianrs import *
from scipy.linalg import expm

METHODS = ["exact", "exponential_euler", "euler", "rk2", "rk4", "heun", "milstein", "independent"]


def simulate(model, method, duration, size=1, dt=0.1 * ms, **values):
    cells = NeuronGroup(size, model, method=method, dt=dt)
    cells.set_states(values)
    Network(cells).run(duration, namespace={})
    return cells


@pytest.mark.parametrize(
    ("method", "order"),
    [("euler", 1), ("exponential_euler", 1), ("heun", 1), ("milstein", 1), ("rk2", 2), ("rk4", 4)],
)
def test_each_method_converges_with_its_order(method, order):
    # y = 1 + t, so x = exp(sin(t) - t - t**2/2), with t in milliseconds.
    model = "dx/dt = (cos(t/ms) - y) * x / ms : 1\ndy/dt = 1/ms : 1"
    ends = [simulate(model, method, 2 * ms, dt=dt * ms, x=1, y=1).x[0] for dt in (0.02, 0.01)]
    coarse, fine = abs(np.array(ends) - np.exp(np.sin(2) - 4))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_an_integrate_and_fire_cell_has_its_period(method):
    cell = NeuronGroup(
        1,
        "dv/dt = (2 - v) / (10*ms) : 1 (unless refractory)",
        threshold="v > 1",
        reset="v = 0",
        refractory=2 * ms,
        method=method,
        dt=0.01 * ms,
    )
    spikes = SpikeMonitor(cell)
    Network(cell, spikes).run(50 * ms)
    assert np.diff(spikes.t / ms) == pytest.approx([2 + 10 * np.log(2)] * 4, abs=0.02)


@pytest.mark.parametrize("tau", ["5*ms", "tau"])
def test_exact_takes_equal_time_constants(tau):
    model = f"dv/dt = (g - v)/({tau}) : 1\ndg/dt = (h - g)/({tau}) : 1\ndh/dt = -h/({tau}) : 1\ntau : second"
    cells = simulate(model, "exact", 10 * ms, h=1, tau=5 * ms)
    assert [cells.v[0], cells.g[0], cells.h[0]] == pytest.approx(np.exp(-2) * np.array([2, 2, 1]), rel=1e-12)


@pytest.mark.parametrize("per_neuron", [False, True])
@pytest.mark.parametrize("case", range(12))
def test_exact_agrees_with_the_matrix_exponential(case, per_neuron):
    rng = np.random.default_rng(case)
    matrix = rng.integers(-2, 3, (4, 5)) * (rng.random((4, 5)) < 0.4)
    scale = "p" if per_neuron else "1"
    rows = [" + ".join(f"{a}*{scale}*{name}" for a, name in zip(row, "abcd1", strict=True)) for row in matrix]
    model = "\n".join(f"d{name}/dt = ({row})/ms : 1" for name, row in zip("abcd", rows, strict=True))
    cells = simulate(model + "\np : 1", "exact", 1 * ms, size=3, a=1, b=2, c=3, d=4, p=[0, 1, 1.5])
    for k, p in enumerate([0, 1, 1.5] if per_neuron else [1]):
        expected = expm(p * np.vstack([matrix, np.zeros(5)])) @ [1, 2, 3, 4, 1]
        assert [cells.a[k], cells.b[k], cells.c[k], cells.d[k]] == pytest.approx(expected[:4], rel=1e-11, abs=1e-11)


def test_exact_follows_a_parameter_that_changes_during_the_run():
    cells = NeuronGroup(2, "dx/dt = w*y : 1\ndy/dt = -w*x : 1\nw : Hz", method="exact")
    cells.y = 1
    cells.run_regularly("w = (i + 1 + 2*int(t > 0.95*ms)) / ms")
    Network(cells).run(2 * ms)
    assert cells.x[:] == pytest.approx(np.sin([4, 6]), rel=1e-12)


@pytest.mark.parametrize("method", ["exact", "rk4"])
def test_a_refractory_variable_stands_still_for_those_it_drives(method):
    model = "dv/dt = (w - v)/ms : 1 (unless refractory)\ndw/dt = (v - w)/(2*ms) : 1"
    cell = NeuronGroup(1, model, threshold="t == 0*ms", reset="v = 1; w = 0", refractory=10 * ms, method=method)
    Network(cell).run(2.1 * ms)
    assert cell.v[0] == 1
    assert cell.w[0] == pytest.approx(1 - np.exp(-1), rel=1e-7)


def test_exponential_euler_is_right_where_the_rate_is_zero():
    cells = simulate("dv/dt = (1 - g*v)/ms : 1\ng : 1", "exponential_euler", 1 * ms, size=2, g=[0, 2])
    assert cells.v[:] == pytest.approx([1, (1 - np.exp(-2)) / 2], rel=1e-13)


def test_exponential_euler_holds_functions_of_the_variable_through_a_step():
    cell = simulate("dv/dt = tanh(v) * (2 - v)/ms : 1", "exponential_euler", 0.1 * ms, v=1)
    assert cell.v[0] == pytest.approx(2 - np.exp(-0.1 * np.tanh(1)), rel=1e-14)


def test_a_decaying_state_ends_at_zero_and_not_at_a_subnormal_number():
    assert simulate("dv/dt = -v/ms : 1", "exact", 10 * ms, v=1e-306).v[0] == 0


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("dx/dt = -x/(5*ms) : 1 (event-driven)\ny : 1", np.exp(-2)),
        ("dx/dt = (3 - x)/(5*ms) : 1 (event-driven)\ny : 1", 3 - 2 * np.exp(-2)),
        ("dx/dt = (y - x)/(5*ms) : 1 (event-driven)\ndy/dt = -y/(5*ms) : 1 (event-driven)", 3 * np.exp(-2)),
        ("dx/dt = (y - x)/us : 1 (event-driven)\ndy/dt = -y/(5*ms) : 1 (event-driven)", np.exp(-2) / (1 - 1 / 5000)),
        ("dx/dt = y/(5*ms) : 1 (event-driven)\ndy/dt = -x/(5*ms) : 1 (event-driven)", np.cos(2) + np.sin(2)),
    ],
)
def test_event_driven_variables_jump_to_their_exact_values(model, expected):
    source = SpikeGeneratorGroup(1, [0, 0], [3, 10] * ms)
    target = NeuronGroup(1, "seen : 1")
    synapses = Synapses(source, target, model, on_pre="seen = x")
    synapses.connect()
    synapses.x = synapses.y = 1
    Network(source, target, synapses).run(11 * ms)
    assert target.seen[0] == pytest.approx(expected, rel=1e-12)
