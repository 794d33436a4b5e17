"""Packages add variables and equations to groups that exist already."""

import abc
import copy
import pickle

import brianrs
import brianrs.brian2 as b2
import numpy as np
import pytest
from brianrs.brian2 import Hz, Network, NeuronGroup, PoissonGroup, Synapses, meter, mm, ms, mV, second, volt
from brianrs.brian2.core.variables import ArrayVariable, Constant, DynamicArrayVariable, Subexpression, VariableView
from brianrs.brian2.groups.group import get_dtype


def test_an_added_array_is_a_parameter_of_the_group_and_of_older_subgroups_and_synapses():
    cells = NeuronGroup(3, "dv/dt = depth/mm * mV/ms : volt", method="euler")
    last, links = cells[2:], Synapses(cells, cells)
    cells.variables.add_array("depth", size=cells._N, dimensions=meter.dim, values=[0.001, 0.002, 0])
    last.depth = 5 * mm
    links.connect("depth_pre > depth_post")
    Network(cells).run(1 * ms)
    assert cells.v[:] / mV == pytest.approx([1, 2, 5]) and len(links) == 3
    with pytest.raises(b2.DimensionMismatchError):
        cells.depth = 1 * mV


def test_snapshots_hold_an_added_array_and_older_ones_leave_it_alone():
    cells = NeuronGroup(2, "v : 1")
    net = Network(cells)
    net.store("before")
    cells.variables.add_array("gain", size=2, values=[1, 2])
    net.store("after")
    cells.v, cells.gain = 7, 9
    net.restore("before")
    assert (list(cells.v), list(cells.gain)) == ([0, 0], [9, 9])
    net.restore("after")
    assert list(cells.gain) == list(pickle.loads(pickle.dumps(cells)).gain) == [1, 2]


def test_an_array_of_synapses_grows_and_shrinks_with_them():
    cells = NeuronGroup(3, "v : 1")
    links = Synapses(cells, cells)
    links.variables.add_dynamic_array("age", size=0, dtype=np.int32)
    links.register_variable(links.variables["age"])
    links.connect(j="i")
    links.age = "10 + i"
    links.disconnect(i=1)
    links.connect(i=0, j=2)
    assert list(links.age) == [10, 12, 0] and isinstance(links.variables["age"], DynamicArrayVariable)


def test_constants_subexpressions_and_ranges_can_be_added():
    cells = NeuronGroup(2, "v : volt")
    cells.variables.add_constant("step", 0.002, dimensions=volt.dim)
    cells.variables.add_arange("rank", 2, start=3)
    cells.variables.add_subexpression("level", "rank*step", dimensions=volt.dim)
    cells.v = "level"
    assert cells.v[:] / mV == pytest.approx([6, 8])
    with pytest.raises(TypeError, match="read-only"):
        cells.rank = 0


def test_a_reference_follows_the_other_group():
    pools, cells = NeuronGroup(2, "level : 1"), NeuronGroup(3, "pool : integer\nlocal : 1")
    cells.pool = [1, 0, 1]
    cells.variables.add_reference("local", pools, "level", index="pool")
    pools.level = [4, 5]
    assert list(cells.local) == [5, 4, 5]
    cells.local[1] = 6
    assert list(pools.level) == [6, 5]


def test_synapses_refer_to_a_third_group_by_the_indices_in_the_whole_group():
    cells, glia = NeuronGroup(4, "v : 1"), NeuronGroup(4, "level : 1")
    glia.level = [10, 11, 12, 13]
    links = Synapses(cells[2:], cells)
    links.variables.add_reference("near", glia, "level", index="_presynaptic_idx")
    links.connect(i=[1, 0], j=0)
    assert list(links.near) == [13, 12]


def test_a_subgroup_keeps_its_size_when_it_is_given_references_to_its_group():
    cells = NeuronGroup(3, "v : 1")
    part = cells[1:]
    part.variables.add_references(cells, list(cells.variables.keys()))
    part.v = "N + i"
    assert list(cells.v) == [0, 2, 3]


@pytest.mark.parametrize(
    ("error", "add"),
    [
        (KeyError, lambda cells: cells.variables.add_array("v", size=3)),
        (NotImplementedError, lambda cells: cells.variables.add_array("x", size=2, scalar=True)),
        (NotImplementedError, lambda cells: cells[:2].variables.add_array("x", size=2)),
        (NotImplementedError, lambda cells: cells.variables.add_auxiliary_variable("x")),
        (ValueError, lambda cells: cells.variables.add_array("x", size=3, values=[1, 2])),
        (TypeError, lambda cells: cells.variables.add_constant("x", [1, 2])),
        (SyntaxError, lambda cells: cells.variables.add_subexpression("x", "v +")),
        (ValueError, lambda cells: cells.variables.add_reference("x", NeuronGroup(2, "x : 1"))),
        (ValueError, lambda cells: cells.variables.add_reference("v", NeuronGroup(2, "v : 1"))),
    ],
)
def test_what_cannot_be_added_leaves_the_group_as_it_was(error, add):
    cells = NeuronGroup(3, "v : 1")
    cells.v, names = 2, set(cells.variables)
    with pytest.raises(error):
        add(cells)
    assert set(cells.variables) == names and list(cells.v) == [2, 2, 2]


def test_added_equations_are_integrated_and_stand_still_when_they_should():
    model = "dv/dt = slope : 1\nslope = 1/ms : Hz (constant over dt)"
    cells = NeuronGroup(2, model, threshold="i == 1", refractory=1 * second, method="euler")
    net = Network(cells)
    net.run(1 * ms)
    cells.equations += "dw/dt = twice : 1 (unless refractory)\ntwice = gain*slope : Hz\ngain : 1 (linked)"
    cells.variables.add_array("w", size=2, dtype=get_dtype(cells.equations["w"], {}))
    cells.variables.add_subexpression("twice", "gain*slope", dimensions=Hz.dim)
    cells.variables["w"].set_conditional_write(cells.variables["not_refractory"])
    cells._linked_variables.add("gain")
    source = NeuronGroup(1, "gain : 1")
    source.gain = 2
    cells.gain = b2.linked_var(source, "gain")
    net.run(1 * ms)
    assert cells.v[:] == pytest.approx([2, 2]) and cells.w[:] == pytest.approx([2, 0])


def test_the_events_of_an_input_can_be_replaced():
    class Window(PoissonGroup):
        def __init__(self):
            self.opens = 1 * ms
            super().__init__(1, 10_000 * Hz)
            self.variables.add_constant("opens", float(self.opens), second.dim)
            self.events = {"spike": "t > opens - dt/2 and rand() < rates*dt"}

    source = Window()
    spikes = b2.SpikeMonitor(source)
    Network(source, spikes).run(1.5 * ms)
    assert spikes.t / ms == pytest.approx([1, 1.1, 1.2, 1.3, 1.4])
    with pytest.raises(NotImplementedError, match="events"):
        source.events = {"burst": "True"}


def test_the_refractory_time_can_be_changed_between_runs():
    cells = NeuronGroup(1, "", threshold="True", refractory=1 * ms)
    spikes = b2.SpikeMonitor(cells)
    net = Network(cells, spikes)
    net.run(2 * ms)
    assert cells._refractory == 1 * ms and NeuronGroup(1, "")._refractory is False
    cells._refractory = 3 * ms
    net.run(6 * ms)
    assert spikes.t / ms == pytest.approx([0, 1, 4, 7])


def test_variables_describe_themselves():
    variables = NeuronGroup(2, "v : volt\nu = 2*v : volt\nk : integer (shared, constant)").variables
    v, u, k, size = (variables[name] for name in "vukN")
    assert [type(each) for each in (v, u, k, size)] == [ArrayVariable, Subexpression, ArrayVariable, Constant]
    assert (v.unit, v.size, v.scalar, v.constant, v.read_only) == (volt, 2, False, False, False)
    assert (k.scalar, k.constant, k.is_integer, k.get_value().shape) == (True, True, True, (1,))
    assert (u.expr, u.identifiers, size.value) == ("2*v", {"v"}, 2)
    assert isinstance(v, VariableView) and v.owner.clock.variables["t"].dtype == np.float64


def test_the_values_of_a_variable_are_its_storage_also_from_a_subgroup():
    cells = NeuronGroup(3, "v : volt")
    values = cells[1:].variables["v"].get_value()
    cells.variables["v"].set_value([1, 2, 3])
    values[0] = 5
    assert list(values) == list(cells.v_) == [5, 2, 3]
    with pytest.raises(TypeError, match="read-only"):
        cells.variables["i"].set_value(0)


def test_the_spikes_of_a_step_can_be_read_and_replaced():
    cells = NeuronGroup(4, "hits : 1", threshold="i % 2 == 1", reset="hits += 1")
    space, seen = cells.variables["_spikespace"], []

    def swap():
        seen.append(list(space.get_value()))
        space.set_value([2, 0, 0, 0, 1])

    Network(cells, b2.NetworkOperation(swap, when="after_thresholds")).run(0.2 * ms)
    assert seen == [[1, 3, 0, 0, 2]] * 2 and list(cells.hits) == [0, 0, 2, 0]


def test_the_classes_of_the_face_stand_for_those_of_the_core():
    class Mine(NeuronGroup, abc.ABC):
        pass

    plain, mine = brianrs.NeuronGroup(2, "", threshold="True"), Mine(2, "")
    assert isinstance(plain, NeuronGroup) and isinstance(plain[:1], b2.Subgroup) and not isinstance(plain, Mine)
    assert isinstance(copy.deepcopy(mine), Mine) and isinstance(mine, brianrs.NeuronGroup)
    assert issubclass(b2.SpikeMonitor, b2.EventMonitor) and not issubclass(b2.EventMonitor, b2.SpikeMonitor)
    assert pickle.loads(b"cbrianrs.brian2.errors\nSynapses\n.") is Synapses


def test_every_class_of_the_face_can_be_pickled():
    cells = NeuronGroup(2, "v : 1", threshold="True")
    links, trace = Synapses(cells, cells), b2.StateMonitor(cells, "v", True)
    links.connect()
    inputs = [PoissonGroup(1, 1 * Hz), b2.SpikeGeneratorGroup(1, [0], [0] * ms)]
    monitors = [trace, b2.SpikeMonitor(cells), b2.EventMonitor(cells, "spike"), b2.PopulationRateMonitor(cells)]
    objects = [cells, cells[:1], links, links[0, :], trace.record_variables, trace.variables["v"], *inputs, *monitors]
    assert list(map(type, pickle.loads(pickle.dumps(objects)))) == list(map(type, objects))


def delayed_rates(size):
    """A ring buffer of the past values of `r`, from which each synapse reads with its own lag."""

    @b2.implementation("numpy", discard_units=True)
    @b2.check_units(past=volt, r=volt, row=1, result=1)
    def remember(past, r, row):
        past[row] = r
        return 0

    @b2.check_units(past=volt, row=1, i=1, result=volt)
    def recall(past, row, i):
        return past[row % len(past), i]

    names = {"remember": remember, "recall": recall}
    cells = NeuronGroup(size, "dr/dt = (1 + i)*volt/dt : volt\nrow : integer (shared)", namespace=names)
    cells.variables.add_array("past", size=(4, size), dimensions=volt.dim)
    cells.run_regularly("row = (row + 1) % 4\nunused = remember(past, r, row)")
    links = Synapses(cells, cells, "lag : integer\nseen : volt", namespace=names)
    links.connect(i=[0, size - 1], j=0)
    links.lag = [1, 3]
    links.variables.add_reference("history", cells, "past")
    links.run_regularly("seen = recall(history, row_pre - lag, i)", when="end")
    return cells, links, Network(cells, links)


@pytest.mark.parametrize("size", [2, 5000])
def test_python_functions_get_the_whole_of_an_added_table(size):
    _, links, net = delayed_rates(size)
    net.run(1 * ms)
    assert links.seen_[:] == pytest.approx([8, 6 * size])


def test_an_added_table_is_part_of_a_snapshot():
    cells, _, net = delayed_rates(2)
    cells.past[0] = [5, 6] * volt
    net.store()
    net.run(1 * ms)
    net.restore()
    assert cells.variables["past"].get_value().tolist() == [[5, 6], [0, 0], [0, 0], [0, 0]]
    assert "past" not in cells.get_states()


def test_a_model_cannot_calculate_with_an_added_table():
    cells, _, net = delayed_rates(2)
    cells.run_regularly("r += past")
    with pytest.raises(NotImplementedError, match="only hand it to a Python function"):
        net.run(1 * ms)
