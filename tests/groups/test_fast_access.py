"""The short ways of reading and writing give what the general one does."""

import copy
import gc
import pickle
import weakref

import numpy as np
import pytest
from brianrs import DimensionMismatchError, NeuronGroup, Synapses, linked_var, ms, mV
from brianrs.groups import access
from brianrs.units.quantity import with_dimensions

MODEL = "v : volt\nx : 1\nsingle : 1\nn : integer\nflag : boolean\ns : volt (shared)\nlink : 1 (linked)"
INDICES = [0, 2, 3, 5, -1, -4, -7, 2**70, np.int64(1), True, slice(None), slice(1, 3), slice(3, 1), slice(-9, 9)]
INDICES += [slice(None, None, -1), slice(0.5, 2)]
VALUES = [0, 3, -3, 2**40, 1.5, True, np.inf, np.float64(2), 2 * mV, 2 * ms, np.ones(1), np.arange(2.0), np.arange(3.0)]
VALUES += [np.arange(6.0), np.arange(6), np.arange(3.0) * mV, np.arange(6.0) * mV]


def build(kind):
    other = NeuronGroup(8, "y : 1", name="other")
    cells = NeuronGroup(6, MODEL, dtype={"single": np.float32}, name="cells")
    other.y, cells.v, cells.x, cells.single, cells.n, cells.s = "i", "i*mV", "i + 0.5", "i / 3", "i", 3 * mV
    cells.link = linked_var(other[:6], "y")
    synapses = Synapses(other, other, MODEL.rpartition("\n")[0], name="synapses")
    synapses.connect(i=0, j=range(6))
    group = {"whole": cells, "start": cells[:3], "middle": cells[2:5], "synapses": synapses}[kind]
    return group, [array for each in (other, cells, synapses) for array in each._arrays.values()]


def outcome(function, *arguments):
    try:
        result = function(*arguments)
    except Exception as error:
        return type(error)
    return type(result), repr(result), isinstance(result, np.ndarray) and result.flags.writeable


@pytest.mark.parametrize("kind", ["whole", "start", "middle", "synapses"])
def test_reads_are_those_of_the_general_way(kind):
    group, _ = build(kind)

    def general(name, index):
        variable = group._scope.variables[name]
        return with_dimensions(access.read(group, name, variable, index, live=True), variable.dim)

    for name in ["v", "x", "single", "n", "flag", "s", "t", *["link"] * (kind != "synapses")]:
        for index in INDICES:
            assert outcome(getattr(group, name).__getitem__, index) == outcome(general, name, index), (name, index)


@pytest.mark.parametrize("kind", ["whole", "start", "middle", "synapses"])
@pytest.mark.parametrize("suffix", ["", "_"])
def test_writes_are_those_of_the_general_way(kind, suffix):
    (group, arrays), (twin, twin_arrays) = build(kind), build(kind)
    for name in ["v", "x", "single", "n", "flag", "s", *["link"] * (kind != "synapses")]:
        for index in [*INDICES, None]:
            for value in VALUES:
                if index is None:
                    got = outcome(setattr, group, name + suffix, value)
                else:
                    got = outcome(getattr(group, name + suffix).__setitem__, index, value)
                expected = outcome(access.write, twin, name, slice(None) if index is None else index, value, not suffix)
                assert got == expected, (name, index, value)
                assert [a.view().tobytes() for a in arrays] == [a.view().tobytes() for a in twin_arrays]


def test_a_subgroup_at_the_start_does_not_read_past_its_end():
    with pytest.raises(IndexError):
        NeuronGroup(5, "v : 1")[:2].v[3]


@pytest.mark.parametrize("value", [3.0, np.float32(3), [3], np.inf])
@pytest.mark.parametrize("name", ["v", "single"])
def test_one_number_for_a_subgroup_at_the_start_leaves_the_other_neurons_alone(name, value):
    cells = NeuronGroup(3, "v : 1\nsingle : 1", dtype={"single": np.float32})
    setattr(cells[:2], name, value)
    assert list(cells.state(name)) == [*np.broadcast_to(value, 2), 0]


def test_changes_in_place_check_units_and_sizes():
    cells = NeuronGroup(2, "v : volt")
    cells.v += [1, 2] * mV
    cells.v *= 2
    cells[1:].v -= 1 * mV
    with pytest.raises(DimensionMismatchError):
        cells.v += 1.0
    with pytest.raises(ValueError, match="needs one value or 2"):
        cells.v += [1, 2, 3] * mV
    assert cells.v[:] / mV == pytest.approx([2, 3])


def test_a_group_that_was_read_dies_with_its_last_name():
    cells = NeuronGroup(1, "v : 1")
    cells.v = cells.v[0] + cells.v[0] + 1
    alive = weakref.ref(cells)
    gc.disable()
    try:
        del cells
        assert alive() is None
    finally:
        gc.enable()


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda group: pickle.loads(pickle.dumps(group))])
def test_a_copy_writes_to_its_own_variables(duplicate):
    cells = NeuronGroup(2, "v : 1")
    cells.v = 1.0
    twin = duplicate(cells)
    twin.v = 2.0
    twin.v[1] = 3.0
    assert (list(cells.v), list(twin.v)) == ([1, 1], [2, 3])


@pytest.mark.parametrize("where", [slice(0, 2), slice(0, 4), slice(1, 3), slice(2, 4)])
@pytest.mark.parametrize("read", [lambda v: v[:], lambda v: v[:2], lambda v: v[::2], np.asarray])
def test_values_read_from_a_subgroup_stay_as_they_were(where, read):
    cells = NeuronGroup(4, "v : 1")
    before = read(cells[where].v)
    cells.v = 1.0
    assert not before.any()
    before[0] = 5
    assert list(cells.v) == [1, 1, 1, 1]


@pytest.mark.parametrize("start", [0, 1])
def test_values_read_through_a_link_to_a_subgroup_stay_as_they_were(start):
    cells, linked = NeuronGroup(4, "v : 1"), NeuronGroup(2, "u : 1 (linked)")
    linked.u = linked_var(cells[start : start + 2], "v")
    before = [linked.u[:], linked.u[::-1]]
    cells.v = 1.0
    assert not np.any(before)
