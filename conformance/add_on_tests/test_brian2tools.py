"""Each plot shows what it shows on Brian. With $ADD_ON_PICTURES the plots are also saved in that folder."""

import os
from pathlib import Path

import brian2 as b
import matplotlib.pyplot as plt
import numpy as np
import pytest
from brian2 import ms, um
from brian2tools import brian_plot, plot_morphology, plot_synapses


@pytest.fixture(scope="module")
def objects():
    model = "dv/dt = (drive - v)/(8*ms) : volt\ndrive : volt"
    cells = b.NeuronGroup(30, model, threshold="v > 12*mV", reset="v = 0*mV", method="exact")
    cells.drive = "13*mV + i*0.41*mV"
    synapses = b.Synapses(cells, cells, "w : siemens", on_pre="v += 0.02*mV*w/nS")
    synapses.connect("abs(i - j) < 6 and i != j")
    synapses.w, synapses.delay = "(1 + i + 0.5*j)*nS", "abs(i - j)*0.3*ms"
    spikes, rate = b.SpikeMonitor(cells), b.PopulationRateMonitor(cells)
    traces = b.StateMonitor(cells, "v", record=[2, 11, 25])
    b.Network(cells, synapses, spikes, rate, traces).run(60 * ms)
    return {"synapses": synapses, "spikes": spikes, "rate": rate, "traces": traces}


def tree():
    soma = b.Soma(20 * um, x=0 * um, y=0 * um, z=0 * um)
    soma.axon = b.Cylinder(n=4, diameter=1 * um, x=[0, -90] * um)
    soma.stem = b.Cylinder(n=3, diameter=3 * um, x=[0, 50] * um, y=[0, 10] * um)
    soma.stem.up = b.Section(n=2, diameter=[3, 2, 1] * um, x=[0, 20, 30] * um, y=[0, 20, 50] * um)
    soma.stem.down = b.Cylinder(n=2, diameter=1 * um, x=[0, 40] * um, y=[0, -30] * um)
    return soma


def coloured_tree():
    cell = b.SpatialNeuron(tree(), "Im = 0*amp/meter**2 : amp/meter**2")
    cell.v = "-70*mV + distance*mV/(5*um)"
    return plot_morphology(cell.morphology, values=cell.v, plot_3d=False)


def weights_as(plot_type, synapses):
    return plot_synapses(synapses.i, synapses.j, synapses.w, var_name="w", plot_type=plot_type)


PLOTS = {
    "raster": lambda it: brian_plot(it["spikes"]),
    "rate": lambda it: brian_plot(it["rate"]),
    "traces": lambda it: brian_plot(it["traces"]),
    "one_trace": lambda it: brian_plot(it["traces"][11]),
    "connections": lambda it: brian_plot(it["synapses"]),
    "weights": lambda it: brian_plot(it["synapses"].w),
    "delays": lambda it: brian_plot(it["synapses"].delay),
    "scattered_weights": lambda it: weights_as("scatter", it["synapses"]),
    "binned_weights": lambda it: weights_as("hexbin", it["synapses"]),
    "dendrogram": lambda _: brian_plot(tree()),
    "morphology": lambda _: plot_morphology(tree(), plot_3d=False, show_diameter=True, show_compartments=True),
    "coloured_morphology": lambda _: coloured_tree(),
}


def drawn(axes):
    points = [line.get_xydata() for line in axes.lines] + [dots.get_offsets() for dots in axes.collections]
    points += [patch.get_patch_transform().transform(patch.get_path().vertices) for patch in axes.patches]
    values = [each.get_array() for each in (*axes.images, *axes.collections) if each.get_array() is not None]
    colours = [patch.get_facecolor() for patch in axes.patches]
    return np.concatenate([np.ma.filled(np.ma.ravel(part).astype(float), -1) for part in points + values + colours])


@pytest.mark.parametrize("name", PLOTS)
def test_plot(name, objects, as_in_brian):
    figure = plt.figure(figsize=(4, 3), layout="tight")
    axes = PLOTS[name](objects)
    if folder := os.environ.get("ADD_ON_PICTURES"):
        figure.savefig(Path(folder, f"{name}.png"))
    labels = " | ".join(text for each in figure.axes for text in (each.get_xlabel(), each.get_ylabel()))
    plt.close(figure)
    as_in_brian(labels=labels, drawn=drawn(axes), limits=[*axes.get_xlim(), *axes.get_ylim()])
