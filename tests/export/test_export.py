import sys
import warnings

import numpy as np
import pytest
import quantities as pq
from brianrs import EventClock, NeuronGroup, PopulationRateMonitor, SpikeMonitor, StateMonitor, ms, run
from numpy.testing import assert_allclose, assert_array_equal


@pytest.fixture
def elephant():
    with warnings.catch_warnings():  # it warns of its own optional parts and of its use of other libraries
        warnings.simplefilter("ignore")
        import elephant.spectral
        import elephant.statistics

        yield elephant


def oscillators():
    """Neuron i spikes every (i + 1) * 10 ms, and v is a sine of (i + 1) * 50 Hz."""
    model = "v = sin(2*pi * (i + 1) * 50*Hz * t) * mV : volt\ndensity = 3*amp/metre**2 : amp/metre**2"
    return NeuronGroup(2, model, threshold="t_in_timesteps % (100 * (i + 1)) == 50")


def test_elephant_finds_the_rates_and_intervals_of_the_time_that_was_recorded(elephant):
    cells = oscillators()
    run(100 * ms)
    spikes = SpikeMonitor(cells, "v")
    run(200 * ms)
    spikes.active = False
    run(100 * ms)
    trains = spikes.to_neo()
    assert_allclose(
        [elephant.statistics.mean_firing_rate(train).rescale("Hz").magnitude for train in trains], [100, 50]
    )
    assert_allclose(elephant.statistics.isi(trains[1]).rescale("ms").magnitude, 20)
    assert_array_equal(elephant.statistics.time_histogram(trains, 100 * pq.ms).magnitude.ravel(), [15, 15])
    assert_allclose(trains[0].array_annotations["v"].rescale("mV").magnitude[:2], [1, -1])


def test_elephant_finds_the_frequencies_of_traces(elephant):
    cells = oscillators()
    trace, population = StateMonitor(cells, ["v", "density"], [1, 0], dt=1 * ms), PopulationRateMonitor(cells)
    run(400 * ms)
    signal = trace.to_neo("v")
    frequencies, power = elephant.spectral.welch_psd(signal, frequency_resolution=10 * pq.Hz)
    assert_allclose(frequencies[power.argmax(axis=1)].rescale("Hz").magnitude, [100, 50])
    assert_allclose(signal.rescale("mV").magnitude.max(), 1)
    assert_array_equal(signal.array_annotations["index"], [1, 0])
    assert_allclose(trace.to_neo("density").rescale("A/m**2").magnitude, 3)
    assert_allclose(population.to_neo().rescale("Hz").magnitude.mean(), 75)
    with pytest.raises(TypeError, match="Name one"):
        trace.to_neo()


def test_uneven_times_are_not_passed_off_as_even():
    cells = oscillators()
    trace = StateMonitor(cells, "v", True, clock=EventClock([1, 2, 4] * ms))
    run(5 * ms)
    assert_allclose(trace.to_neo().times.rescale("ms").magnitude, [1, 2, 4])


def test_tables_are_in_si_units_with_a_row_for_each_observation():
    cells = oscillators()
    spikes, counter = SpikeMonitor(cells), SpikeMonitor(cells, record=False)
    trace, population = StateMonitor(cells, "v", [1, 0]), PopulationRateMonitor(cells)
    run(20 * ms)
    assert_allclose(spikes.to_dataframe()[["i", "t"]], [[0, 0.005], [1, 0.005], [0, 0.015]])
    assert counter.to_dataframe()["count"].tolist() == [2, 1]
    assert_allclose(population.to_dataframe()["rate"].mean(), 75)
    table = trace.to_dataframe()
    assert len(table) == 400 and table.attrs["units"] == {"t": "s", "index": "", "v": "V"}
    assert_allclose(table["v"], 1e-3 * np.sin(2 * np.pi * (table["index"] + 1) * 50 * table["t"]), atol=1e-15)


@pytest.mark.parametrize(
    ("method", "library", "extra"),
    [("plot", "matplotlib", "plot"), ("to_dataframe", "pandas", "pandas"), ("to_neo", "neo", "neo")],
)
def test_a_missing_library_is_named_with_its_install_command(monkeypatch, method, library, extra):
    spikes = SpikeMonitor(oscillators())
    monkeypatch.delitem(sys.modules, "matplotlib.pyplot", raising=False)
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ImportError) as failure:
        getattr(spikes, method)()
    assert f"pip install {library}\n" in str(failure.value) and f'".[{extra}]"' in str(failure.value)
