"""Assigning to a name that is both a variable and an attribute. The expected values are Brian 2.11's."""

import pytest
from brianrs.brian2 import Network, NeuronGroup, Synapses, ms


@pytest.mark.parametrize(("value", "expected"), [(False, [0, 0, 0]), ("i > 0", [0, 1, 1]), ([1, 0, 1], [1, 0, 1])])
def test_active_sets_the_variable_and_the_group_runs_on(value, expected, logged):
    cells = NeuronGroup(3, "active : boolean\ndv/dt = 1/ms : 1")
    cells.active_ = [False, True, False]
    cells.active = value
    Network(cells).run(1 * ms)
    assert list(cells.active_) == expected and cells.active is True
    assert cells.v[:] == pytest.approx([1, 1, 1])
    assert "has set the variable 'active'" in logged[-1]


@pytest.mark.parametrize("name", ["active", "clock", "name"])
def test_a_subgroup_sets_its_part_of_the_variable_from_the_names_of_the_caller(name):
    cells = NeuronGroup(3, f"{name} : 1")
    level = 4  # noqa: F841
    setattr(cells[:2], name, "level + i")
    assert list(cells.state(name)) == [4, 5, 0]


def test_synapses_set_their_own_variable_or_that_of_their_target():
    plain, cells = NeuronGroup(2, "v : 1", threshold="True"), NeuronGroup(2, "active : 1")
    own, onto = Synapses(plain, plain, "active : 1", on_pre="v += 1"), Synapses(plain, cells, "w : 1")
    own.connect(j="i")
    onto.connect(i=0, j=1)
    own.pre.active, onto.active = 2, 3
    assert (list(own.active_), list(cells.active_)) == ([2, 2], [0, 3])
    assert own.pre.active and onto.active


def test_order_and_when_set_the_attribute():
    cells = NeuronGroup(2, "order : 1\nwhen : 1")
    cells.order, cells.when = 2, "end"
    assert (cells.order, cells.when, list(cells.order_), list(cells.when_)) == (2, "end", [0, 0], [0, 0])
