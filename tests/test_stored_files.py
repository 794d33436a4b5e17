"""Files that users have must open in every later release. The samples stand for them: never write one anew.

The first release's snapshot and recordings are in network/test_format_1.py and monitors/test_disk.py.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
from brianrs import *
from brianrs import brian1
from brianrs.brian1.tools.datamanager import DataManager
from numpy.testing import assert_allclose, assert_array_equal

SAMPLES = Path(__file__).resolve().parent / "stored_files"


def cells_with_dendrites_and_adaptive_steps():
    shape = Soma(20 * um)
    shape.dend = Cylinder(diameter=1 * um, length=100 * um, n=3)
    model = "Im = -v * siemens/meter**2 : amp/meter**2\nI : amp (point current)"
    one = SpatialNeuron(shape, model, name="one")
    many = SpatialNeuronGroup(2, shape, model, threshold="v > 1*mV", reset="v = 0*mV", name="many")
    one.I[3], many.main.I = 10 * pA, [20, 30] * pA
    options = {"save_step_count": True, "save_failed_steps": True}
    stiff = NeuronGroup(2, "dv/dt = -v/(0.05*ms) : 1", method="gsl", method_options=options, name="stiff")
    links = Synapses(many.main, stiff, on_pre="v += 1", delay=0.9 * ms, name="links")
    links.connect(j="i")
    return Network(one, many, stiff, links, SpikeMonitor(many.main, name="spikes"))


@pytest.mark.parametrize("more", [0 * ms, 2 * ms])
def test_a_snapshot_of_compartments_and_adaptive_steps_goes_on_like_a_run(more):
    restored, through = cells_with_dendrites_and_adaptive_steps(), cells_with_dendrites_and_adaptive_steps()
    restored.restore(filename=SAMPLES / "compartments.zip")
    restored.run(more)
    through.run(2 * ms + more)
    assert restored["spikes"].num_spikes >= 4 and restored["stiff"].v[:].min() > 0
    for name, variables in {
        "one": "v Ic",
        "many": "v",
        "stiff": "v _last_timestep _step_count",
        "spikes": "i t",
    }.items():
        for variable in variables.split():
            got, expected = (np.asarray(getattr(network[name], variable)[:]) for network in (restored, through))
            assert_allclose(got, expected, rtol=1e-6)


def test_a_recording_of_a_rate():
    recording = load_recording(SAMPLES / "rate")
    assert_allclose(recording["rate"] / Hz, [0, 5000, 0, 10000])
    assert_allclose(recording["t"] / ms, [0, 0.1, 0.2, 0.3])


def test_the_connectivity_of_brian_1s_synapses():
    synapses = brian1.Synapses(brian1.NeuronGroup(3, "v : 1"), model="w : 1", pre="v += w", max_delay=5 * brian1.ms)
    synapses.load_connectivity(SAMPLES / "connectivity.npz")
    assert_array_equal([synapses.presynaptic[:], synapses.postsynaptic[:]], [[0, 2], [1, 0]])
    assert_allclose(synapses.delay[:], [0.001, 0.002])


def test_address_events():
    addresses, times = brian1.load_aer(str(SAMPLES / "spikes.aedat"))
    assert_array_equal(addresses, [1, 0])
    assert_allclose(np.diff(times), [0.002], atol=1.5e-6)


def test_the_folder_of_a_data_manager(tmp_path):
    shutil.copytree(SAMPLES / "trials.data", tmp_path / "trials.data")
    (values,) = DataManager("trials", str(tmp_path)).values()
    assert values["tau"] == 20 * brian1.ms and values["parameters"].rate == 5 * brian1.Hz
    assert_array_equal(values["counts"], [3, 1])
