import numpy as np
import pytest
from brianrs import *
from brianrs.monitors import rates
from numpy.testing import assert_allclose, assert_array_equal


def recorded(size, indices, times_in_ms, duration):
    source = SpikeGeneratorGroup(size, indices, times_in_ms * ms)
    monitors = PopulationRateMonitor(source), SpikeMonitor(source)
    Network(source, monitors).run(duration)
    return monitors


def test_the_rate_is_the_share_of_neurons_that_spike_over_dt():
    cells = NeuronGroup(4, "", threshold="i < 3")
    whole, part = PopulationRateMonitor(cells), PopulationRateMonitor(cells[2:], dtype=np.float32)
    run(0.2 * ms)
    defaultclock.dt = 0.05 * ms
    run(0.1 * ms)
    assert_allclose(whole.t / ms, [0, 0.1, 0.2, 0.25])
    assert_allclose(whole.rate / kHz, [7.5, 7.5, 15, 15])
    assert_allclose(part.rate / kHz, [5, 5, 10, 10])
    assert part.rate.dtype == np.float32


# The numbers of steps are Brian's.
@pytest.mark.parametrize(
    ("width", "flat", "gaussian"), [(0.04, 1, 3), (0.14, 3, 7), (0.3, 3, 13), (0.54, 7, 23), (0.7, 9, 29)]
)
def test_one_spike_is_smoothed_into_the_window(width, flat, gaussian):
    population, spikes = recorded(1, [0], [3], 6 * ms)
    distance = np.abs(np.arange(60) - 30)
    assert_allclose(population.smooth_rate("flat", width * ms) / kHz, (distance <= flat // 2) * 10 / flat)
    bell = np.exp(-((distance / 10 / width) ** 2) / 2) * (distance <= gaussian // 2)
    assert_allclose(population.smooth_rate(width=width * ms) / kHz, 10 * bell / bell.sum())
    assert_allclose(spikes.smooth_rate(width=width * ms) / kHz, [10 * bell / bell.sum()])


def test_a_window_longer_than_the_recording_gives_a_value_for_each_time():
    population, _ = recorded(1, [0], [0.2], 0.5 * ms)
    assert_allclose(population.smooth_rate("flat", 2.5 * ms) / Hz, [400] * 5)


def test_a_long_recording_is_smoothed_as_a_short_one(monkeypatch):
    population, _ = recorded(1, [0, 0, 0], [0, 2, 5.9], 6 * ms)
    monkeypatch.setattr(rates, "_MOST_DIRECT_PRODUCTS", 0)
    expected = np.convolve(population.rate_[:], np.array([1, 2, 5]) / 8, "same")
    assert_allclose(population.smooth_rate([1, 2, 5]) / Hz, expected, atol=1e-9)


def test_bins_hold_their_start_and_an_unfinished_bin_is_left_out():
    population, spikes = recorded(2, [0, 1, 0, 1], [0, 0.2, 0.3, 0.9], 1 * ms)
    starts, binned = spikes.binned_rate(0.3 * ms)
    assert_allclose(starts / ms, [0, 0.3, 0.6])
    assert_allclose(binned * 0.3 * ms, [[1, 1, 0], [1, 0, 0]])
    starts, binned = population.binned_rate(0.3 * ms)
    assert_allclose(starts / ms, [0, 0.3, 0.6])
    assert_allclose(binned * 0.3 * ms, [1, 0.5, 0])


def test_bins_end_where_the_monitors_own_network_has_come_to():
    _, spikes = recorded(1, [0], [0], 2 * ms)
    recorded(1, [0], [0], 9 * ms)
    assert spikes.binned_rate(1 * ms)[1].shape == (1, 2)


def test_a_pause_is_a_gap_in_the_bins(logged):
    cells = NeuronGroup(1, "", threshold="True")
    population = PopulationRateMonitor(cells)
    for population.active in (True, False, True):
        run(1 * ms)
    assert_array_equal(population.binned_rate(1 * ms)[1] / kHz, [10, np.nan, 10])
    population.smooth_rate(width=1 * ms)
    assert "paused" in logged[-1]


def test_nothing_recorded_gives_empty_rates():
    population, spikes = recorded(2, [0], [0], 0 * ms)
    assert len(population.smooth_rate(width=1 * ms)) == len(population.binned_rate(1 * ms)[1]) == 0
    assert spikes.smooth_rate(width=1 * ms).shape == (2, 0)


@pytest.mark.parametrize(
    ("method", "arguments", "error"),
    [
        ("smooth_rate", ["flat"], TypeError),
        ("smooth_rate", ["flat", 3], DimensionMismatchError),
        ("smooth_rate", ["flat", -1 * ms], ValueError),
        ("smooth_rate", ["boxcar", 1 * ms], NotImplementedError),
        ("smooth_rate", [[1, 1]], TypeError),
        ("smooth_rate", [[1, 0, -1]], ValueError),
        ("binned_rate", [0.25 * ms], ValueError),
        ("binned_rate", [0 * ms], ValueError),
    ],
)
def test_bad_windows_and_bins_are_refused(method, arguments, error):
    for monitor in recorded(1, [0], [0], 1 * ms):
        with pytest.raises(error):
            getattr(monitor, method)(*arguments)
