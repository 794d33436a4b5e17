import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from brianrs import *
from brianrs.plotting.activity import plot_raster, plot_traces
from brianrs.plotting.axes import scale_and_label
from brianrs.plotting.connectivity import plot_connectivity
from numpy.testing import assert_allclose, assert_array_equal


@pytest.fixture(autouse=True)
def no_windows():
    matplotlib.use("Agg")
    yield
    plt.close("all")


def test_a_raster_has_a_dot_for_each_spike_on_the_given_axes():
    source = SpikeGeneratorGroup(3, [2, 0], [4, 9] * ms)
    spikes, population = SpikeMonitor(source), PopulationRateMonitor(source)
    run(10 * ms)
    left, right = plt.subplots(2)[1]
    assert spikes.plot(ax=left, c="red") is left and not right.lines
    assert_allclose(left.lines[0].get_xydata(), [[4, 2], [9, 0]])
    assert (left.get_xlabel(), left.lines[0].get_color()) == ("time (ms)", "red")
    population.plot("flat", 0.5 * ms, ax=right)
    assert right.get_ylabel() == "rate (Hz)"
    assert_allclose(right.lines[0].get_ydata().max(), 1 / 3 / 0.5e-3)


def test_several_variables_get_a_panel_each_with_their_units():
    cells = NeuronGroup(2, "v : volt\nI : amp")
    cells.v, cells.I = [-70, -50] * mV, 30 * pA
    trace = StateMonitor(cells, ["v", "I"], [1, 0])
    run(5 * ms)
    above, below = trace.plot()
    assert (above.get_ylabel(), below.get_ylabel(), below.get_xlabel()) == ("v (mV)", "I (pA)", "time (ms)")
    assert [line.get_label() for line in above.lines] == ["v[1]", "v[0]"]
    assert_allclose(above.lines[0].get_ydata(), -50)
    with pytest.raises(TypeError, match="Name one"):
        trace.plot(ax=above)


def test_monitors_that_have_recorded_nothing_plot_empty_axes():
    cells = NeuronGroup(100, "v : volt", threshold="False")
    for monitor in (SpikeMonitor(cells), StateMonitor(cells, "v", True), PopulationRateMonitor(cells)):
        ax = monitor.plot(ax=plt.figure().gca())
        assert {len(line.get_xdata()) for line in ax.lines} == {0}


def test_later_plots_keep_the_units_of_the_axes_that_they_share():
    above, below = plt.subplots(2, sharex=True)[1]
    plot_raster(np.array([0.5]), np.array([0]), 1, 1e-4, above)
    for volts in (0.05, 5):
        plot_traces(np.array([0.0, 3]), np.full((2, 1), volts), "v", volt.dim, ax=below)
    assert (below.get_xlabel(), below.get_ylabel()) == ("time (ms)", "v (mV)")
    assert_allclose(below.lines[1].get_xydata(), [[0, 5000], [3000, 5000]])


def test_very_many_spikes_become_an_image_of_true_rates():
    size, steps = 401, 2501  # neither fills its last cell
    t, i = np.repeat(np.arange(steps) * 1e-4, size), np.tile(np.arange(size), steps)
    ax = plot_raster(t, i, size, 1e-4, markersize=3, color="blue")
    assert not ax.lines
    assert_allclose(ax.images[0].get_array(), 10_000)


def test_a_long_trace_is_thinned_without_losing_a_peak():
    trace = np.zeros((1_000_003, 1))
    trace[[123_457, -1], 0] = 5, -3
    x, y = plot_traces(np.arange(len(trace)) * 1e-4, trace, "x", get_dimensions(1)).lines[0].get_data()
    assert len(x) <= 20_000 and (y.min(), y.max()) == (-3, 5)
    assert abs(x[y.argmax()] - 12.3457) < 0.03


def test_many_traces_become_an_image():
    traces = np.arange(300.0).reshape(3, 100) * 1e-3
    ax = plot_traces(np.arange(3) * 1e-4, traces, "v", volt.dim)
    assert_allclose(ax.images[0].get_array(), traces.T * 1e3)


def test_the_matrix_shows_mean_weights_and_leaves_absent_synapses_blank():
    ax = plot_connectivity([0, 2, 2], [1, 0, 0], (3, 2), [2, 4, 8] * nS, "w")
    assert_allclose(ax.images[0].get_array().filled(-1), [[-1, -1, 6], [2, -1, -1]])
    assert ax.figure.axes[1].get_ylabel() == "w (nS)"


def test_a_large_matrix_shows_the_density_in_blocks():
    i, j = np.divmod(np.arange(401 * 803), 803)
    assert_array_equal(plot_connectivity(i, j, (401, 803)).images[0].get_array(), 1)


@pytest.mark.parametrize(
    ("value", "label", "shown"),
    [
        (-65 * mV, "x (mV)", -65),
        (1 * second, "x (ms)", 1000),
        (5000 * second, "x (s)", 5000),
        (30 * umolar, "x (µM)", 30),
        (3 * volt / second, "x (V/s)", 3),
        (0 * nA, "x (A)", 0),
        (0.25, "x", 0.25),
    ],
)
def test_labels_name_the_unit_in_which_values_are_drawn(value, label, shown):
    scale, text = scale_and_label("x", [float(value), np.nan], get_dimensions(value))
    assert text == label and float(value) / scale == pytest.approx(shown)
