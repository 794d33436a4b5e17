import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from brianrs import Cylinder, DimensionMismatchError, Section, Soma, SpatialNeuron, SpatialNeuronGroup, mV, um
from numpy.testing import assert_allclose

MODEL = "Im = 0*amp/meter**2 : amp/meter**2"


@pytest.fixture
def shape():
    matplotlib.use("Agg")
    soma = Soma(20 * um, x=0 * um)
    soma.axon = Cylinder(2 * um, 2, x=[0, 100] * um, type="axon")
    soma.dend = Section([4, 4, 4, 4] * um, 3, x=[0, 0, 30, 30] * um, z=[0, 30, 30, 70] * um, type="dend")
    yield soma
    plt.close("all")


def test_a_morphology_is_drawn_to_scale_in_its_plane(shape):
    ax = shape.plot(plane="xz")
    cones, discs = ax.collections
    assert_allclose(cones.get_paths()[1].vertices[:4], [[50, -1], [50, 1], [100, 1], [100, -1]])
    assert_allclose(np.hypot(*discs.get_paths()[0].vertices.T), 10)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x (µm)", "z (µm)")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["soma", "axon", "dend"]
    with pytest.raises(ValueError, match="plane"):
        shape.plot(plane="xx")


def test_a_resampled_neuron_keeps_its_bends_and_is_coloured_by_compartment(shape):
    neuron = SpatialNeuron(shape.resample(50 * um), MODEL)
    neuron.dend.v = [-70, -30] * mV
    ax = neuron.dend.plot("v", cmap="gray", vmin=-70 * mV, vmax=10 * mV)
    assert_allclose(ax.collections[0].get_facecolor()[:, 0], [0, 0, 0.5, 0.5], atol=0.01)
    assert ax.figure.axes[1].get_ylabel() == "v (mV)"
    with pytest.raises(DimensionMismatchError):
        neuron.plot("v", vmin=-70)


def test_one_cell_of_a_group_is_drawn_also_in_space(shape):
    group = SpatialNeuronGroup(3, shape, MODEL)
    ax = group.plot("cell_index", plt.figure().add_subplot(projection="3d"), cell=2, cmap="gray", vmin=0, vmax=2)
    assert_allclose(ax.collections[0].get_edgecolor(), np.ones((5, 4)))
    ax.figure.canvas.draw()
