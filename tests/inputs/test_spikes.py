import pickle

import pandas as pd
import pytest
from brianrs import *
from numpy.testing import assert_allclose, assert_array_equal


def assert_binomial(counts, n, p):
    variance = n * p * (1 - p)
    assert abs(np.mean(counts) - n * p) < 5 * np.sqrt(variance / len(counts))
    assert abs(np.var(counts) / variance - 1) < 5 * np.sqrt((2 + 1 / variance) / len(counts))


def test_poisson_sources_spike_independently_at_their_rates():
    sources = PoissonGroup(4000, 100 * Hz)
    sources[2000:].rates = 2 * kHz
    spikes = SpikeMonitor(sources)
    run(50 * ms)
    assert_binomial(spikes.count[:2000], 500, 0.01)
    assert_binomial(spikes.count[2000:], 500, 0.2)


def test_a_rate_expression_is_computed_in_each_step():
    sources = PoissonGroup(3, "int(t_in_timesteps == i + 1) / dt")
    spikes = SpikeMonitor(sources)
    run(1 * ms)
    assert_array_equal(spikes.i, [0, 1, 2])
    assert_allclose(spikes.t / ms, [0.1, 0.2, 0.3])


@pytest.mark.parametrize(("n", "rate"), [(1, 100), (1000, 20), (100_000, 50)])
def test_poisson_input_adds_binomial_counts(n, rate):
    cells = NeuronGroup(4001, "v : volt\nw : volt")
    cells.w = 2 * volt
    drive = PoissonInput(cells[1:], "v", n, rate * Hz, "w")
    run(5 * ms)
    assert cells.v_[0] == 0 and not np.any(cells.v_[:] % 2)
    assert_binomial(cells.v_[1:] / 2, 50 * n, rate * 1e-4)


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        (("v", 10, 20 * kHz, 1 * mV), ValueError),
        (("v", 10, 5, 1 * mV), DimensionMismatchError),
        (("v", 10, 5 * Hz, [1, 2] * mV), TypeError),
        (("s", 10, 5 * Hz, 1), ValueError),
        (("i", 10, 5 * Hz, 1), TypeError),
    ],
)
def test_poisson_input_refuses_what_it_cannot_do(arguments, error):
    with pytest.raises(error):
        PoissonInput(NeuronGroup(2, "v : volt\ns : 1 (shared)"), *arguments)


def test_generated_spikes_fall_in_the_step_that_contains_them():
    source = SpikeGeneratorGroup(4, pd.Series([3.0, 2, 1, 0]), [0.3, 0.19, 0.09995, 0.0998] * ms)
    spikes = SpikeMonitor(source)
    run(1 * ms)
    assert_array_equal(spikes.i, [0, 1, 2, 3])
    assert_allclose(spikes.t / ms, [0, 0.1, 0.1, 0.3])


def test_a_pattern_repeats_across_runs_copies_and_changes_of_dt():
    source = SpikeGeneratorGroup(2, [0, 1], [0, 2.5] * ms, period=3 * ms)
    network = Network(source, SpikeMonitor(source, name="spikes"))
    network.run(4 * ms)
    defaultclock.dt = 0.5 * ms
    network = pickle.loads(pickle.dumps(network))
    network.run(5 * ms)
    assert_allclose(network["spikes"].t / ms, [0, 2.5, 3, 5.5, 6, 8.5])


def test_restore_brings_back_the_spikes_that_were_replaced():
    source = SpikeGeneratorGroup(2, [0], [1] * ms)
    spikes = SpikeMonitor(source)
    store()
    source.set_spikes([1, 1], [0, 1] * ms)
    run(2 * ms)
    assert_array_equal(spikes.i, [1, 1])
    restore()
    run(2 * ms)
    assert_array_equal(spikes.i, [0])


def test_spikes_in_the_past_give_one_warning(logged):
    source = SpikeGeneratorGroup(1, [], [] * ms)
    spikes = SpikeMonitor(source)
    run(2 * ms)
    source.set_spikes([0, 0, 0], [1, 2, np.inf] * ms)
    run(1 * ms)
    run(1 * ms)
    assert spikes.num_spikes == 1 and len(logged) == 1


@pytest.mark.parametrize(
    ("indices", "times", "error"),
    [
        ([2], [1] * ms, ValueError),
        ([0.5], [1] * ms, ValueError),
        ([0, 1], [1] * ms, ValueError),
        ([0], [np.nan] * ms, ValueError),
        ([0], [1], DimensionMismatchError),
    ],
)
def test_bad_spikes_leave_the_old_ones(indices, times, error):
    source = SpikeGeneratorGroup(2, [1], [3] * ms, name="pattern")
    with pytest.raises(error, match="pattern"):
        source.set_spikes(indices, times)
    assert (list(source.neuron_index), source.spike_time[0]) == ([1], 3 * ms)


def test_the_condition_of_poisson_sources_can_be_replaced_between_runs():
    sources = PoissonGroup(3, 0 * Hz)
    spikes = SpikeMonitor(sources)
    run(0.2 * ms)
    sources.events["spike"] = "i > 0"
    run(0.2 * ms)
    assert_array_equal(spikes.count, [0, 2, 2])


def test_inputs_that_count_in_steps_refuse_an_event_clock():
    clock = EventClock([1, 2] * ms)
    with pytest.raises(NotImplementedError, match="steps of one length"):
        SpikeGeneratorGroup(1, [0], [1] * ms, clock=clock)
    with pytest.raises(NotImplementedError, match="steps of one length"):
        PoissonInput(NeuronGroup(1, "v : 1", clock=clock), "v", 1, 1 * Hz, 1)
