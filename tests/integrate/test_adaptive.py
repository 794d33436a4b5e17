import copy
import functools
import math
import os
import signal
import threading
from fractions import Fraction

import numpy as np
import pytest
from brianrs import (
    Cylinder,
    DimensionMismatchError,
    IntegrationError,
    Network,
    NeuronGroup,
    SpatialNeuron,
    StateMonitor,
    Synapses,
    UnsupportedEquationsException,
    _core,
    check_units,
    gsl_rkck,
    linked_var,
    ms,
    mV,
    nS,
    second,
    um,
    uvolt,
)
from brianrs.integrate import tableaux
from brianrs.network import running
from scipy.integrate import solve_ivp

METHODS = ["gsl_rk2", "gsl_rk4", "gsl_rkf45", "gsl_rkck", "gsl_rk8pd"]
COUNTING = {"save_step_count": True, "save_failed_steps": True, "max_steps": 0}
VAN_DER_POL = "dx/dt = y/ms : 1\ndy/dt = (mu*(1 - x**2)*y - x)/ms : 1\nmu : 1"
# In millivolts from rest, so that one tolerance suits all variables.
HODGKIN_HUXLEY = """
dv/dt = (I + 120*m**3*h*(115 - v) + 36*n**4*(-12 - v) + 0.3*(10.6 - v))/ms : 1
dm/dt = ((1 - m)/exprel((25 - v)/10) - 4*exp(-v/18)*m)/ms : 1
dh/dt = (0.07*exp(-v/20)*(1 - h) - h/(exp((30 - v)/10) + 1))/ms : 1
dn/dt = (0.1*(1 - n)/exprel((10 - v)/10) - 0.125*exp(-v/80)*n)/ms : 1
I : 1
"""
AT_REST = {"v": 0.0, "m": 0.05, "h": 0.6, "n": 0.32}


def van_der_pol(_, state):
    x, y = state
    return y, 30 * (1 - x**2) * y - x


def hodgkin_huxley(_, state):
    v, m, h, n = state
    return (
        10 + 120 * m**3 * h * (115 - v) + 36 * n**4 * (-12 - v) + 0.3 * (10.6 - v),
        0.1 * (25 - v) / math.expm1((25 - v) / 10) * (1 - m) - 4 * math.exp(-v / 18) * m,
        0.07 * math.exp(-v / 20) * (1 - h) - h / (math.exp((30 - v) / 10) + 1),
        0.01 * (10 - v) / math.expm1((10 - v) / 10) * (1 - n) - 0.125 * math.exp(-v / 80) * n,
    )


PROBLEMS = {
    "stiff oscillator": (VAN_DER_POL, van_der_pol, {"x": 2.0, "y": 0.0}, {"mu": 30}),
    "Hodgkin-Huxley": (HODGKIN_HUXLEY, hodgkin_huxley, AT_REST, {"I": 10}),
}
TIMES = np.arange(60) * 0.5


@functools.cache
def scipy_solution(problem):
    _, derivative, start, _ = PROBLEMS[problem]
    return solve_ivp(derivative, (0, 30), list(start.values()), "DOP853", TIMES, rtol=3e-14, atol=1e-14).y


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("method", METHODS)
def test_the_error_follows_the_tolerance(method, problem):
    """Each neuron crosses one dt from a point of SciPy's solution. Its error is at most the sum of its steps'."""
    model, _, start, parameters = PROBLEMS[problem]
    solution, worst = scipy_solution(problem), []
    for tolerance in (1e-4, 1e-7, 1e-10):
        options = {**COUNTING, "absolute_error": tolerance}
        cells = NeuronGroup(len(TIMES) - 1, model, method=method, method_options=options, dt=0.5 * ms)
        cells.set_states({**dict(zip(start, solution[:, :-1], strict=True)), **parameters})
        Network(cells).run(0.5 * ms)
        errors = np.abs([cells.state(name)[:] for name in start] - solution[:, 1:]).max(axis=0)
        # The upstroke magnifies an error of the gates in the voltage.
        assert np.all(errors < 100 * tolerance * cells._step_count[:])
        worst.append(errors.max())
    assert 30 < worst[0] / worst[1] < 1e5 and 30 < worst[1] / worst[2] < 1e5


@functools.cache
def trees(order):
    """The rooted trees with this many nodes, each as the sorted tuple of its branches."""
    if order == 1:
        return {()}
    return {tuple(sorted((*rest, one))) for k in range(1, order) for one in trees(k) for rest in trees(order - k)}


@pytest.mark.parametrize(
    ("name", "order", "embedded_order"),
    [
        ("KUTTA_3_2", 3, 2),
        ("STEP_DOUBLING_4", 4, 4),
        ("FEHLBERG_5_4", 5, 4),
        ("CASH_KARP_5_4", 5, 4),
        ("PRINCE_DORMAND_8_7", 8, 7),
    ],
)
def test_a_tableau_meets_butchers_conditions(name, order, embedded_order):
    tableau = getattr(tableaux, name)
    matrix = np.array([[*row, *[Fraction(0)] * (len(tableau.weights) - len(row))] for row in ((), *tableau.stages)])

    @functools.cache
    def facts(tree):
        branches = [facts(branch) for branch in tree]
        nodes = 1 + sum(count for count, _, _ in branches)
        stages = math.prod((matrix @ values for _, _, values in branches), start=np.ones(len(matrix), int))
        return nodes, nodes * math.prod(density for _, density, _ in branches), stages

    for nodes, density, stages in (facts(tree) for k in range(1, order + 1) for tree in trees(k)):
        assert abs(stages @ tableau.weights - Fraction(1, density)) < 1e-16
        assert nodes > embedded_order or abs(stages @ tableau.error_weights) < 1e-16


# Recorded from Brian 2.11 with the GSL: steps accepted and rejected in each dt, and the last v and step size.
BRIANS_STEPS = {
    "gsl": ([24, 24, 16, 23], [3, 1, 1, 2], 1.411547931024e-01, 1.05520174e-04),
    "gsl_rk2": ([193, 182, 81, 177], [4, 2, 2, 3], 1.411547567136e-01, 3.841802963e-05),
    "gsl_rk4": ([25, 24, 16, 24], [3, 1, 1, 2], 1.411549316686e-01, 1.15895575e-04),
    "gsl_rkck": ([19, 18, 12, 18], [3, 1, 1, 2], 1.411549080680e-01, 1.42331742e-04),
    "gsl_rk8pd": ([8, 8, 6, 8], [2, 1, 1, 1], 1.411548756189e-01, 2.31124405e-04),
}


def relaxing(method, **options):
    model = "dv/dt = (sin(t/ms) - v)/(0.1*ms) : 1"
    cell = NeuronGroup(1, model, method=method, method_options={**COUNTING, **options}, dt=1 * ms)
    cell.v = 1
    monitor = StateMonitor(cell, ["_step_count", "_failed_steps"], record=0, when="end")
    Network(cell, monitor).run(4 * ms)
    return cell, monitor


@pytest.mark.parametrize("method", BRIANS_STEPS)
def test_the_steps_are_those_of_brian(method):
    accepted, failed, v, step_size = BRIANS_STEPS[method]
    cell, monitor = relaxing(method)
    assert list(monitor._step_count[0]) == accepted and list(monitor[0]._failed_steps) == failed
    assert cell.v[0] == pytest.approx(v, rel=1e-11)
    assert cell._last_timestep[0] == pytest.approx(step_size, rel=1e-7)


def test_without_the_last_timestep_each_dt_starts_anew():
    cell, monitor = relaxing(gsl_rkck, use_last_timestep=False)
    assert list(monitor._failed_steps[0]) == [3, 3, 2, 3]  # as in Brian
    assert "_last_timestep" not in cell.variables


def driven_cells(drives, **options):
    cells = NeuronGroup(len(drives), HODGKIN_HUXLEY, method="gsl", **options)
    cells.set_states({**AT_REST, "I": drives})
    return cells


def voltages(drives, threads=1):
    cells = driven_cells(drives, threshold="v > 50", refractory="v > 50")
    Network(cells).run(5 * ms, threads=threads)
    return cells.v[:].copy()


def test_a_neuron_does_not_depend_on_neighbours_threads_or_fast_paths(configure):
    drives = np.random.default_rng(1).uniform(0, 40, 301)
    expected = voltages(drives)
    assert np.array_equal(voltages(drives[::-1])[::-1], expected)
    assert np.array_equal(voltages(drives[7:8]), expected[7:8])
    configure(force_sharing=True)
    assert np.array_equal(voltages(drives, threads=3), expected)
    for simd in set(_core.instruction_sets()) - {"baseline"}:
        for general in (False, True):
            configure(simd=simd, general=general, force_sharing=False)
            assert np.array_equal(voltages(drives), expected)


def test_pieces_snapshots_and_copies_equal_a_whole_run():
    drives = [8.0, 20.0]
    network = Network(cells := driven_cells(drives))
    network.run(2.2 * ms)
    network.store()
    twin, twin_cells = copy.deepcopy((network, cells))
    network.run(1 * ms)
    network.restore()
    network.run(2.8 * ms)
    twin.run(2.8 * ms)
    assert np.array_equal(cells.v[:], voltages(drives)) and np.array_equal(twin_cells.v[:], cells.v[:])


def test_a_neuron_that_passes_max_steps_is_named_and_keeps_its_values():
    cells = NeuronGroup(40, "dv/dt = -v/tau : 1\ntau : second", method="gsl", name="stiff")
    cells.v, cells.tau = 1, 10 * ms
    cells.tau[[17, 30]] = 1e-5 * ms
    network = Network(cells)
    with pytest.raises(IntegrationError, match=r"element 17 \(and 1 more\) of NeuronGroup 'stiff'.*max_steps=100"):
        network.run(1 * ms)
    assert cells.v[17] == 1
    cells.v, cells.tau = 1, 10 * ms
    network.run(1 * ms)
    assert np.allclose(cells.v[:], math.exp(-0.1), rtol=0, atol=1e-9)


def test_a_fixed_step_is_checked_and_not_shortened():
    def final(tolerance):
        options = {"adaptable_timestep": False, "absolute_error": tolerance}
        cell = NeuronGroup(1, "dv/dt = -v/ms : 1", method="gsl_rk2", method_options=options, dt=0.5 * ms)
        cell.v = 1
        Network(cell).run(1 * ms)
        return cell.v[0]

    assert final(0.1) == pytest.approx((1 - 0.5 + 0.5**2 / 2 - 0.5**3 / 6) ** 2, rel=1e-14)
    with pytest.raises(IntegrationError, match="adaptable_timestep=False"):
        final(1e-3)


def test_a_solution_that_ends_is_an_error_and_no_hang():
    cell = NeuronGroup(1, "dv/dt = exp(v)/ms : 1", method="gsl", method_options={"max_steps": 0})
    cell.v = 1  # it is infinite after 1/e ms
    with pytest.raises(IntegrationError, match="any length"):
        Network(cell).run(1 * ms)


def test_a_trial_step_that_overflows_is_tried_again():
    cell = NeuronGroup(1, "dv/dt = -sinh(v)/ms : 1", method="gsl", method_options=COUNTING, dt=1 * ms)
    cell.v = 12
    Network(cell).run(1 * ms)
    assert cell.v[0] == pytest.approx(2 * math.atanh(math.tanh(6) / math.e), abs=1e-5)


def test_nan_spreads_in_its_own_neuron_as_with_other_methods():
    cells = NeuronGroup(2, "dv/dt = -v/ms : 1", method="gsl")
    cells.v = [np.nan, 1]
    Network(cells).run(1 * ms)
    assert np.isnan(cells.v[0]) and cells.v[1] == pytest.approx(1 / math.e)


def test_ctrl_c_breaks_into_a_step_without_limit(monkeypatch):
    monkeypatch.setattr(running, "PATIENCE", 0.0)
    cell = NeuronGroup(1, "dv/dt = (1 - v)/ms : 1", method="gsl", method_options={"max_steps": 0}, dt=1e9 * second)
    network, ended = Network(cell), threading.Event()
    network.run(0 * ms)

    def press():
        while not ended.wait(0.3):
            os.kill(os.getpid(), signal.SIGINT)

    (finger := threading.Thread(target=press)).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            network.run(1e9 * second)
    finally:
        ended.set()
        finger.join()


def test_each_variable_can_have_its_own_tolerance():
    def steps(**options):
        model = "dv/dt = -v/(0.1*ms) : volt\ndw/dt = -w/second : 1"
        cell = NeuronGroup(1, model, method="gsl", method_options={**COUNTING, **options}, dt=1 * ms)
        cell.v, cell.w = 50 * mV, 1
        Network(cell).run(1 * ms)
        return cell._step_count[0]

    assert steps(absolute_error_per_variable={"v": 1e-3 * uvolt}) == steps(absolute_error=1e-9) > steps()
    assert steps(absolute_error_per_variable={"w": 1e-9}) == steps()


def test_a_refractory_variable_stands_still_within_the_step_too():
    model = "dv/dt = 1/ms : 1 (unless refractory)\ndw/dt = v/ms : 1"
    cell = NeuronGroup(1, model, threshold="v > 0.95", reset="v = 0.5; w = 0", refractory=5 * ms, method="gsl")
    Network(cell).run(3 * ms)
    assert (cell.v[0], cell.w[0]) == pytest.approx((0.5, 1.0))


def test_other_neurons_keep_their_values_through_the_step():
    cells = NeuronGroup(2, "dv/dt = (other - v)/(0.1*ms) : 1\nother : 1 (linked)", method="gsl", dt=0.5 * ms)
    cells.other = linked_var(cells, "v", index=[1, 0])
    cells.v = [0, 1]
    Network(cells).run(0.5 * ms)
    assert np.allclose(cells.v[:], [1 - math.exp(-5), math.exp(-5)], rtol=0, atol=1e-6)


def test_synapses_have_step_sizes_of_their_own_and_can_grow():
    cells = NeuronGroup(3, "v : 1")
    cells.v = [1, 2, 3]
    model = "dg/dt = (v_post - g)/((0.02 + i)*ms) : 1 (clock-driven)"
    synapses = Synapses(cells, cells, model, method="gsl_rk8pd", method_options=COUNTING)
    synapses.connect(i=0, j=1)
    network = Network(cells, synapses)
    network.run(0.1 * ms)
    synapses.connect(i=1, j=2)
    network.run(0.1 * ms)
    assert np.allclose(synapses.g[:], [2 * -math.expm1(-10), 3 * -math.expm1(-0.1 / 1.02)], rtol=0, atol=1e-6)
    assert synapses._step_count[0] > synapses._step_count[1] == 1


def test_compartments_take_the_options():
    model = "Im = 0*amp/meter**2 : amp/meter**2\ndg/dt = -g/((0.02 + i)*ms) : 1"
    cell = SpatialNeuron(Cylinder(n=2, diameter=1 * um, length=9 * um), model, method="gsl", method_options=COUNTING)
    cell.g = 1
    Network(cell).run(0.1 * ms)
    assert np.allclose(cell.g[:], np.exp([-5, -0.1 / 1.02]), rtol=0, atol=1e-6)
    assert cell._step_count[0] > cell._step_count[1] == 1


def test_python_functions_and_single_precision():
    @check_units(x=1, result=1)
    def cube(x):
        return x**3

    cells = NeuronGroup(3, "dv/dt = -cube(v)/ms : 1", method="gsl", dtype=np.float32)
    cells.v = start = np.array([0.1, 2, 5])
    Network(cells).run(1 * ms)
    assert np.allclose(cells.v[:], 1 / np.sqrt(2 + 1 / start**2), rtol=0, atol=1e-5)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"absolute_error": "small"}, TypeError, "one number"),
        ({"absolute_error": 1 * uvolt}, TypeError, "absolute_error_per_variable"),
        ({"absolute_error": 0}, ValueError, "positive"),
        ({"absolute_error": math.nan}, ValueError, "positive"),
        ({"absolute_error_per_variable": 1e-3}, TypeError, "dictionary"),
        ({"absolute_error_per_variable": {"u": 1 * mV}}, KeyError, "only these are integrated: v"),
        ({"absolute_error_per_variable": {"v": 1 * nS}}, DimensionMismatchError, "volt"),
        ({"max_steps": -1}, ValueError, "0 for no limit"),
        ({"max_steps": None}, TypeError, "whole number"),
        ({"relative_error": 1e-3}, KeyError, "absolute_error"),
    ],
)
def test_bad_options_are_refused(options, error, words):
    with pytest.raises(error, match=words):
        Network(NeuronGroup(1, "dv/dt = (u - v)/ms : volt\nu : volt", method="gsl", method_options=options)).run(1 * ms)


def test_noise_is_refused_and_goes_to_the_next_method():
    model = "dv/dt = xi/sqrt(ms) : 1"
    with pytest.raises(UnsupportedEquationsException, match="gsl_rkf45"):
        Network(NeuronGroup(1, model, method="gsl")).run(1 * ms)
    Network(cells := NeuronGroup(500, model, method=["gsl", "euler"])).run(1 * ms)
    assert np.std(cells.v[:]) == pytest.approx(1, abs=0.15)


def test_compartments_have_step_sizes_of_their_own():
    model = "Im = 0*amp/meter**2 : amp/meter**2\ndm/dt = (1 - m)/tau : 1\ntau : second"
    cable = Cylinder(n=3, diameter=1 * um, length=30 * um)
    cell = SpatialNeuron(cable, model, method="gsl_rkck", method_options=COUNTING)
    cell.tau = time_constants = [0.02, 0.1, 50] * ms
    Network(cell).run(0.1 * ms)
    assert np.allclose(cell.m[:], -np.expm1(-0.1 * ms / time_constants), rtol=0, atol=1e-6)
    assert cell._step_count[0] > cell._step_count[1] > cell._step_count[2] == 1


def test_the_planner_leaves_adaptive_synapses_their_results(configure):
    def summed_gates():
        cells = NeuronGroup(40, "dv/dt = (1 + i/20.0)/ms : 1\ng : 1", threshold="v > 1", reset="v = 0", method="euler")
        model = """ds/dt = -s/ms + x*(1 - s)/(0.1*ms) : 1 (clock-driven)
                   dx/dt = -x/(0.2*ms) : 1 (clock-driven)
                   g_post = s : 1 (summed)"""
        synapses = Synapses(cells, cells, model, on_pre="x += 1", method="gsl")
        synapses.connect()
        Network(cells, synapses).run(3 * ms)
        return np.concatenate([cells.g[:], synapses.s[:], synapses._last_timestep[:]])

    planned = summed_gates()
    configure(general=True)
    assert planned.min() > 0 and np.array_equal(summed_gates(), planned)
