"""Parts of cells, one at a time and in groups: as variables, in synapses and in monitors."""

import pickle
from copy import deepcopy

import numpy as np
import pytest
from brianrs import *
from brianrs import brian2
from brianrs.language.errors import EquationError
from numpy.testing import assert_allclose, assert_array_equal

MODEL = """
Im = gL * (-65*mV - v) + gL * 2*mV * exp(clipped) : amp/meter**2
clipped = clip((v + 50*mV) / (2*mV), -50, 3) : 1 (constant over dt)
Isyn = (g + total) * (0*mV - v) : amp (point current)
dg/dt = -g / (2*ms) : siemens
I : amp (point current)
total : siemens
gL : siemens/meter**2 (constant)
mark : 1
"""
SPIKING = {"threshold": "v > -45*mV", "reset": "v = -90*mV", "refractory": 1 * ms, "method": "euler"}


def shape():
    cell = Soma(15 * um)
    cell.axon = Cylinder(1 * um, 4, 80 * um)
    cell.dend = Section([3, 2, 1] * um, 2, [50, 60] * um)
    cell.dend.L, cell.dend.R = Cylinder(1 * um, 3, 90 * um), Cylinder(0.7 * um, 2, 50 * um)
    return cell


def prepared(cells):
    cells.v, cells.gL = -65 * mV, 1 * siemens / metre**2
    return cells


def group_of(count, cell, **options):
    return prepared(SpatialNeuronGroup(count, cell, MODEL, threshold_location=cell[0], **SPIKING | options))


def test_a_subtree_takes_places_of_the_whole_morphology():
    cell = shape()
    neuron = SpatialNeuron(cell, MODEL)
    neuron.mark = "i"
    assert neuron.dend.mark[cell.dend.R[-1]] == 11 and neuron.dend.R[cell.dend.R[0]].mark[0] == 10
    assert neuron["dend"]["2"].main.indices[:].tolist() == [10, 11]
    assert neuron.axon[20 * um :].indices[:].tolist() == [2, 3, 4] and neuron.axon[30 * um].indices[0] == 2
    assert neuron.mark[[cell.axon[1], cell.dend.R]].tolist() == [2, 10, 11]
    assert neuron.mark[cell.generate_coordinates().dend.L].tolist() == [7, 8, 9]
    with pytest.raises(IndexError, match="outside"):
        neuron.axon.mark[cell.dend]
    with pytest.raises(IndexError, match="neuron.morphology"):
        neuron.mark[cell.resample(5 * um).axon[3]]
    with pytest.raises(AttributeError, match="no variable or attribute 'apic'"):
        neuron.apic  # noqa: B018


@pytest.mark.parametrize(
    ("model", "error", "message"),
    [
        ("I : amp", TypeError, "must define the membrane current"),
        ("Im = 0*amp : amp", DimensionMismatchError, "amp/meter"),
        ("Im = I / area : amp/meter**2\nI : volt (point current)", DimensionMismatchError, "point current"),
        ("Im = I / area : amp/meter**2\nv : volt", EquationError, "'v' already"),
        ("Im = f(v) : amp/meter**2", TypeError, "constant over dt"),
    ],
)
def test_a_model_that_is_no_membrane_is_refused(model, error, message):
    with pytest.raises(error, match=message):
        SpatialNeuron(shape(), model)


def test_shapes_and_values_without_a_solution_are_refused():
    cell = shape()
    cell.dend.R.spine = Cylinder(1 * um, length=0 * um)
    with pytest.raises(ValueError, match=r"compartment 0 of morphology\.dend\.R\.spine"):
        SpatialNeuron(cell, MODEL)
    with pytest.raises(ValueError, match="no current could reach compartment 1"):
        SpatialNeuron(Section([1, 0, 1] * um, 2, [5, 5] * um), MODEL)
    with pytest.raises(IndexError, match="threshold_location"):
        SpatialNeuron(shape(), MODEL, threshold_location=12, **SPIKING)
    group = group_of(3, shape())
    net = Network(group)
    group.Ri[13] *= 2
    with pytest.raises(ValueError, match="not in cell 1"):
        net.run(1 * ms)
    group.Ri = [1, 2, 3] * ohm * metre
    net.run(1 * ms)
    assert net.t == 1 * ms and len(net) == 3


@pytest.mark.parametrize("dtype", [None, np.float32])
def test_each_cell_of_a_group_is_that_cell_alone(dtype):
    cell, random, count = shape(), np.random.default_rng(1), 11
    resistivities = random.uniform(1, 3, count) * ohm * metre
    capacitances = random.uniform(0.5, 2, (count, 12)) * uF / cm**2
    currents = random.uniform(50, 300, count) * pA
    group = group_of(count, cell, Ri=resistivities, Cm=capacitances, dtype=dtype)
    group.main.I = currents
    alone = [
        prepared(SpatialNeuron(cell, MODEL, threshold_location=0, Ri=Ri, Cm=Cm, dtype=dtype, **SPIKING))
        for Ri, Cm in zip(resistivities, capacitances, strict=True)
    ]
    for neuron, current in zip(alone, currents, strict=True):
        neuron.I[0] = current
    spikes, counters = SpikeMonitor(group[cell]), [SpikeMonitor(neuron) for neuron in alone]
    Network(group, spikes, alone, counters).run(20 * ms)
    assert spikes.count[:].tolist() == [counter.num_spikes for counter in counters] and spikes.num_spikes > count
    assert_array_equal(group.v_[:].reshape(count, -1), [neuron.v_[:] for neuron in alone])


def test_places_are_compartments_of_every_cell():
    cell = shape()
    group = group_of(5, cell)
    group.mark = "100 * cell_index + compartment_index"
    place = group[cell.axon[30 * um]]
    assert place.mark[:].tolist() == [2, 102, 202, 302, 402] and place.i[:].tolist() == [0, 1, 2, 3, 4]
    assert place[1:3].mark[:].tolist() == group.mark[place[1:3]].tolist() == [102, 202]
    assert group.cells[[1, 3]].dend.R.mark[:].tolist() == [110, 111, 310, 311]
    assert group.cells[-1].axon[20 * um : 60 * um].mark[:].tolist() == [402, 403]
    assert group.dend.main.mark[cell.dend[1]].tolist() == [6, 106, 206, 306, 406]
    place.mark = "-i"
    group.cells[:2].main.mark += 0.5
    assert group.mark[:].reshape(5, -1)[:3, :3].tolist() == [[0.5, 1, 0], [100.5, 101, -1], [200, 201, -2]]
    group.mark = np.arange(5)[:, None]
    assert_array_equal(group.mark[:], np.repeat(np.arange(5), 12))
    assert_allclose(group.dend.L.distance[:] / um, np.tile([125, 155, 185], 5))
    with pytest.raises(TypeError, match="read-only"):
        group.r_length_1 = 1 * um


def circuit(by_places):
    """A ring of cells, built with places or with the indices that they stand for."""
    seed(4)
    cell = shape()
    group = group_of(9, cell, name="cells")
    group.cells[0].main.I = 300 * pA
    somas, tips, ring = np.arange(9) * 12, np.arange(9) * 12 + 9, np.roll(np.arange(9), -1)
    source, target = (group.main, group[cell.dend.L[-1]]) if by_places else (group, group)
    synapses = Synapses(source, target, on_pre="g += 15*nS; mark_pre += 1", on_post="", delay=0.5 * ms, name="ring")
    graded = Synapses(source, target, "total_post = 1*nS * exp(v_pre / (20*mV)) : siemens (summed)", name="graded")
    for each in (synapses, graded):
        each.connect(i=np.arange(9) if by_places else somas, j=ring if by_places else tips[ring])
    monitors = [
        SpikeMonitor(source, "v", name="spikes"),
        StateMonitor(target, ["v", "Im", "time_constant"], True if by_places else tips, name="traces"),
        PopulationRateMonitor(source, name="rate"),
    ]
    return Network(group, synapses, graded, monitors)


def test_synapses_and_monitors_on_places_act_as_on_indices():
    places, indices = circuit(True), circuit(False)
    for net in (places, indices):
        net.run(30 * ms)
    assert len(set(places["spikes"].i)) > 3
    assert_array_equal(12 * places["spikes"].i[:], indices["spikes"].i[:])
    assert_array_equal(places["spikes"].v_[:], indices["spikes"].v_[:])
    assert_allclose(places["rate"].rate_[:], 12 * indices["rate"].rate_[:])
    for name in ("v_", "Im_", "time_constant_"):
        assert_array_equal(getattr(places["traces"], name), getattr(indices["traces"], name))
    assert_array_equal(places["cells"].mark[:], indices["cells"].mark[:])
    assert places["cells"].mark[:].sum() > 0
    assert_array_equal(indices["spikes"].count[indices["cells"].main], places["spikes"].count[:])
    with pytest.raises(IndexError, match="by numbers"):
        places["spikes"].count[places["cells"].cells[0]]


@pytest.mark.parametrize("clone", [deepcopy, lambda net: pickle.loads(pickle.dumps(net))])
def test_a_copy_and_a_snapshot_go_on_as_the_original(clone, tmp_path):
    net, fresh = circuit(True), circuit(True)
    net.run(10 * ms)
    while not len(net["cells"].spikes):
        net.run(0.1 * ms)
    twin = clone(net)
    net.store(filename=tmp_path / "cells.zip")
    fresh.restore(filename=tmp_path / "cells.zip")
    assert fresh["spikes"].source._spikes()[0].get().tolist() == (net["cells"].spikes // 12).tolist()
    for each in (net, twin, fresh):
        each.run(10 * ms)
        assert_array_equal(each["cells"].dend.v_[:], net["cells"].dend.v_[:])
        assert_array_equal(each["spikes"].i[:], net["spikes"].i[:])


def test_a_snapshot_of_another_tree_is_refused(tmp_path):
    other = shape()
    other.axon.R = other.dend.R
    del other.dend.R
    Network(SpatialNeuron(shape(), MODEL, name="cell")).store(filename=tmp_path / "cell.zip")
    with pytest.raises(Exception, match="branches in other places"):
        Network(SpatialNeuron(other, MODEL, name="cell")).restore(filename=tmp_path / "cell.zip")


def test_inputs_links_and_statements_reach_only_their_place():
    cell = shape()
    group = group_of(4, cell)
    tips = group[cell.dend.R[-1]]
    drive = PoissonInput(tips, "mark", 10, 10 * kHz, 1)
    group.axon.main.run_regularly("mark -= 1")
    observer = NeuronGroup(4, "seen : 1 (linked)")
    observer.seen = linked_var(tips, "mark")
    Network(group, drive, observer).run(1 * ms)
    assert group.mark[:].reshape(4, -1).tolist() == [[0, -10, -10, -10, -10, 0, 0, 0, 0, 0, 0, 100]] * 4
    assert observer.seen[:].tolist() == [100] * 4


def test_a_stopped_threshold_leaves_no_spikes_in_a_place():
    group = group_of(3, shape(), threshold="True", refractory=False)
    net = Network(group, spikes := SpikeMonitor(group.main))
    net.run(0.2 * ms)
    assert group.main.spikes.tolist() == [0, 1, 2]
    group.thresholder["spike"].active = False
    net.run(0.2 * ms)
    assert spikes.count[:].tolist() == [2, 2, 2]


def test_listening_to_a_place_without_the_threshold_warns(logged):
    group = group_of(3, cell := shape())
    SpikeMonitor(group.main)
    assert not logged
    SpikeMonitor(group[cell.axon[0]])
    assert "never spike" in logged[0]


def test_a_connection_comes_from_a_place_and_goes_to_one():
    group, counters = group_of(3, shape(), threshold="cell_index != 1"), NeuronGroup(3, "v : 1", threshold="True")
    net = Network(group, counters, IdentityConnection(group.main, counters, "v", weight=1))
    net.run(0.5 * ms)
    assert counters.v[:].tolist() == [1, 0, 1]
    net.add(IdentityConnection(counters, group[group.morphology.axon[1]], "mark", weight=1))
    net.run(0.5 * ms)
    assert group.mark[:].reshape(3, -1).tolist() == [[0, 0, 5] + [0] * 9] * 3


def rate_of(cell, current):
    group = group_of(2, cell)
    group.main.I = current
    Network(group, spikes := SpikeMonitor(group.main)).run(20 * ms)
    return spikes.num_spikes


def test_a_sweep_can_vary_the_morphology_and_finds_its_trials_again(tmp_path):
    def grid():
        return {"cell": [shape(), shape().resample(5 * um), Soma(15 * um)], "current": [0, 200] * pA}

    first, again = (sweep(rate_of, grid(), cache=tmp_path, progress=False) for _ in range(2))
    assert first.values == again.values == [rate_of(**point) for point in first.points]
    assert all(trial.cached for trial in again.trials) and len({trial.seed for trial in first.trials}) == 6
    assert first.values[0] == 0 and first.values[1] > 0


def test_explain_says_whether_cells_go_in_lanes():
    many, few = group_of(8, shape()), group_of(7, shape())
    explanation = Network(many, few).explain()
    assert explanation.paths(many.diffusion_state_updater) >= {"implicit cable", "cells in lanes", "fusion"}
    assert "cells in lanes" not in explanation.paths(few) and "at least 8 cells" in repr(explanation)


def test_the_face_has_its_own_neuron_and_subgroups():
    neuron = brian2.SpatialNeuron(shape(), MODEL)
    assert isinstance(neuron, brian2.NeuronGroup) and isinstance(neuron.dend, brian2.Subgroup)
    assert neuron.dend.variables["area"].get_value().size and neuron._N == 12
    assert pickle.loads(pickle.dumps(neuron.dend)).L.indices[:].tolist() == [7, 8, 9]
