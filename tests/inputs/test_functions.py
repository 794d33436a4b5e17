import pickle

import pytest
from brianrs import *
from numpy.testing import assert_allclose, assert_array_equal


@pytest.mark.parametrize("steps", [1, 3, 10])
def test_a_timed_array_holds_each_value_for_whole_steps(steps):
    stimulus = TimedArray(np.arange(200), dt=steps * 0.1 * ms)
    cell = NeuronGroup(1, "x = stimulus(t - 1*ms) : 1")
    trace = StateMonitor(cell, "x", record=0)
    run(250 * ms)
    expected = np.clip((np.arange(2500) - 10) // steps, 0, 199)
    assert_array_equal(trace.x[0], expected)
    assert_array_equal(stimulus(trace.t - 1 * ms), expected)


@pytest.mark.parametrize(("step", "edge"), [(0.1, 1 - 1 / 256), (1, 1 - 1 / 16), (10, 1 / 2)])
def test_the_edge_between_two_values_is_where_brian_has_it(step, edge):
    stimulus = TimedArray([0, 1], dt=1 * ms)
    cells = NeuronGroup(2, "x : 1", dt=step * ms)
    cells.x = "stimulus((edge + (i - 0.5)*1e-6) * ms)"
    assert_array_equal(cells.x, [0, 1])


def test_exact_integration_takes_a_timed_array():
    stimulus = TimedArray([[1, 2], [0, 0]] * mV, dt=1 * ms)
    cells = NeuronGroup(2, "dv/dt = (stimulus(t, i) - v)/ms : volt", method="exact")
    run(2 * ms)
    assert_allclose(cells.v / mV, np.array([1, 2]) * (1 - np.exp(-1)) * np.exp(-1))


def test_new_values_count_in_the_next_run():
    stimulus = pickle.loads(pickle.dumps(TimedArray([1], dt=1 * ms)))
    cell = NeuronGroup(1, "dx/dt = stimulus(t)/ms : 1")
    run(1 * ms)
    stimulus.values[0] = 10
    run(1 * ms)
    assert_allclose(cell.x[0], 11)


@pytest.mark.parametrize("column", [-1, 2])
def test_a_missing_column_is_not_read_from_another_row(column):
    stimulus = TimedArray(np.ones((3, 2)), dt=1 * ms)
    cell = NeuronGroup(1, "x : 1")
    with pytest.raises(IndexError):
        cell.x = "stimulus(1*ms, column)"


def test_too_few_columns_are_found_before_the_run():
    stimulus = TimedArray(np.ones((3, 2)), dt=1 * ms)
    cells = NeuronGroup(3, "dx/dt = stimulus(t, i)/ms : 1")
    with pytest.raises(IndexError, match="Time is the first dimension"):
        run(1 * ms)


@pytest.mark.parametrize(
    ("p", "approximate", "whole"), [(0.05, True, True), (0.5, True, False), (0.96, True, True), (0.5, False, True)]
)
def test_binomial_numbers_have_the_right_mean_and_variance(p, approximate, whole):
    draw = BinomialFunction(100, p, approximate)
    cells = NeuronGroup(20_000, "x : 1")
    cells.x = "draw()"
    assert_allclose([np.mean(cells.x), np.var(cells.x)], [100 * p, 100 * p * (1 - p)], rtol=0.05)
    assert np.all(cells.x % 1 == 0) == whole
    assert (draw() % 1 == 0) == whole


def test_new_values_of_a_timed_array_need_its_unit_also_in_a_list():
    stimulus = TimedArray([1, 2] * amp, dt=1 * ms)
    with pytest.raises(DimensionMismatchError):
        stimulus.values = [1 * mV, 2 * mV]
    assert_array_equal(stimulus.values, [1, 2])
    stimulus.values = [3 * amp, 4 * amp]
    assert_array_equal(stimulus.values, [3, 4])
