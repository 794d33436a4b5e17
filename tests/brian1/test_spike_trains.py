"""Correlated inputs, comparisons of trains and plots, where Brian 1.4.4 fails or is random."""

import numpy as np
import pytest
from brianrs import brian1 as b
from brianrs.brian1 import Hz, ms, second
from brianrs.brian1.experimental.realtime_monitor import RealtimeConnectionMonitor


@pytest.fixture(autouse=True)
def seeded():
    np.random.seed(1)


def rates_and_covariances(neurons, times, duration, window):
    edges = np.arange(neurons.max() + 2), np.linspace(0, duration, round(duration / window) + 1)
    counts = np.histogram2d(neurons, times, edges)[0]
    return counts.mean(1) / window, np.cov(counts) / window


def simulated(group, duration, window):
    spikes = b.SpikeMonitor(group)
    b.Network(group, spikes).run(duration * second)
    return rates_and_covariances(*spikes.it, duration, window)


def test_a_common_rate_fluctuates_as_in_brian():
    group = b.HomogeneousCorrelatedSpikeTrains(40, 100 * Hz, 0.2, 10 * ms)
    rates, covariances = simulated(group, 60, 0.1)
    # The integral of the covariance is c*r/2, of which a window of 10 time constants sees 9 tenths.
    assert (rates.mean(), covariances[np.triu_indices(40, 1)].mean()) == pytest.approx((100, 9), rel=0.15)


def test_trains_of_a_mixture_share_their_spikes():
    rates, covariances = simulated(b.MixtureHomogeneousCorrelatedSpikeTrains(20, 50 * Hz, 0.3), 20, 0.01)
    assert (rates.mean(), covariances[np.triu_indices(20, 1)].mean()) == pytest.approx((50, 15), rel=0.1)


def test_rates_have_the_covariances_that_are_asked_for():
    wanted = np.array([[0, 20, 0], [20, 0, -10], [0, -10, 0]])
    group = b.CorrelatedSpikeTrains([20, 30, 40], wanted, 0.2 * ms)
    trace = b.StateMonitor(group, "rate", record=True)
    b.run(1 * second)
    assert trace.values.mean(1) == pytest.approx([20, 30, 40], abs=0.5)
    assert np.triu(np.cov(trace.values), 1) == pytest.approx(np.triu(wanted), abs=3)


def test_a_mixture_that_was_found_gives_the_rates_and_correlations():
    wanted = np.array([[0, 20, 10], [20, 0, 30], [10, 30, 0]])
    nu, P = b.find_mixture([100, 200, 150], wanted)
    assert np.triu((P * nu) @ P.T, 1) == pytest.approx(np.triu(wanted), abs=1e-3)
    neurons, times = np.array(b.mixture_process(nu, P, 0.1 * ms, 100 * second), float).T
    rates, covariances = rates_and_covariances(neurons.astype(int), times, 100, 0.01)
    assert rates == pytest.approx([100, 200, 150], rel=0.03)
    assert np.triu(covariances, 1) == pytest.approx(np.triu(wanted), abs=6)


def test_trains_that_are_drawn_ahead_have_their_rates():
    neurons, times = np.array(b.OfflinePoissonGroup(2, [100, 300], 20 * second).spiketimes, float).T
    assert np.bincount(neurons.astype(int)) == pytest.approx([2000, 6000], rel=0.08)
    assert np.all(np.diff(times) >= 0)


def test_coincidences_of_pairs_lie_within_delta():
    source = b.SpikeGeneratorGroup(3, [(i, t * ms) for i, t in [(0, 10), (1, 10), (2, 13), (0, 30), (1, 34), (2, 50)]])
    wide, narrow = b.CoincidenceMatrixCounter(source), b.CoincidenceMatrixCounter(source, 5 * ms, 1 * ms)
    b.run(60 * ms)
    assert wide.coincidences.tolist() == [[2, 2, 1], [2, 2, 1], [1, 1, 2]]
    assert narrow.coincidences.tolist() == [[2, 1, 0], [1, 2, 0], [0, 0, 2]]


def test_a_target_train_without_its_late_end_is_refused():
    source = b.SpikeGeneratorGroup(1, [(0, 3 * ms)])
    counter = b.CoincidenceCounter(source, [-1, 0.001, 0.002])
    b.run(5 * ms)
    with pytest.raises(ValueError, match="after the run"):
        counter.coincidences  # noqa: B018


def test_a_spike_triggered_average_is_a_mean():
    means, lags = b.spike_triggered_average([0.002, 0.0101, 0.0207], np.arange(30), 4 * ms, 1 * ms)
    assert (means.tolist(), lags[-1]) == ([14, 13, 12, 11], 0.004)


def test_address_events_are_read_back(tmp_path):
    source = b.SpikeGeneratorGroup(40, [(35, 1 * ms), (2, 4 * ms)])
    monitor = b.AERSpikeMonitor(source, tmp_path / "spikes.aedat")
    b.run(2 * ms)
    b.run(3 * ms)
    assert np.array(b.load_aer(monitor.filename)) == pytest.approx(np.array([[35, 2], [0.001, 0.004]]))
    (tmp_path / "old.dat").write_bytes(bytes([0, 3, 0, 0, 7, 208, 156, 64, 0, 0, 3, 232]))
    (tmp_path / "all.aeidx").write_text("old.dat\n")
    (found,) = b.load_aer(tmp_path / "all.aeidx", check_sorted=True, reinit_time=True)
    assert np.array(found) == pytest.approx(np.array([[40000, 3], [0, 0.001]]))
    (tmp_path / "old.dat").write_bytes(bytes(7))
    with pytest.raises(ValueError, match="middle of an event"):
        b.load_aer(tmp_path / "old.dat")


def test_plots_follow_a_run():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("Agg")
    cells = b.NeuronGroup(1, "dv/dt = 0.95/ms : 1", threshold=1, reset=0)
    spikes, trace, link = b.SpikeMonitor(cells), b.StateMonitor(cells, "v", record=True), b.Connection(cells, cells)
    weights, seen = RealtimeConnectionMonitor(link), []
    raster, traces = pyplot.subplots(2)[1]
    pyplot.sca(raster)
    b.raster_plot(spikes, refresh=1 * ms, showlast=2 * ms)
    pyplot.sca(traces)
    trace.plot(refresh=2 * ms)
    watcher = b.NetworkOperation(lambda: seen.append(len(traces.lines[0].get_xdata())))
    b.run(5 * ms)
    assert sorted(set(seen)) == [0, 1, 21, 41]
    assert traces.lines[0].get_ydata().tolist() == trace[0].tolist()
    assert (*raster.lines[0].get_xdata(), *raster.get_xlim()) == pytest.approx((3.2, 4.3, 3, 5))
    assert pyplot.gca() is traces
    assert weights._picture.get_array().shape == (1, 1, 4)
    pyplot.close("all")
