"""Variables that have the name of an attribute, and the dictionaries of model text."""

import pytest
from brianrs import Network, NeuronGroup, Synapses, ms


@pytest.mark.parametrize("name", ["when", "order", "name", "active", "spikes", "events", "clock", "start", "run"])
def test_a_variable_that_an_attribute_hides_gets_a_warning(name, logged):
    cells = NeuronGroup(2, f"{name} : 1\nv : 1")
    cells[:1].state(name)[:] = 3
    assert list(cells.state(name)) == [3, 0]
    assert len(logged) == 1 and f".state('{name}')" in logged[0]


def test_synapses_and_subgroups_warn_of_their_own_attributes(logged):
    cells = NeuronGroup(2, "source : 1", threshold="False")
    Synapses(cells, cells, "target : 1\nw : 1", on_pre="w += 1")
    assert len(logged) == 1 and "'target' of Synapses" in logged[0]
    assert cells[:1].source is cells
    assert len(logged) == 2 and "'source' of Subgroup" in logged[1]


def test_setting_an_attribute_that_hides_a_variable_says_so(logged):
    cells = NeuronGroup(2, "active : boolean\norder : 1\nstart : 1")
    logged.clear()
    cells.active, cells.order = False, 2.0
    assert (cells.active, cells.order, list(cells.state("order"))) == (False, 2, [0, 0])
    assert ["has been set" in message for message in logged] == [True, True]
    with pytest.raises(AttributeError) as caught:
        cells.start = 1.0
    assert ".state('start')" in caught.value.__notes__[0]


def test_update_replaces_conditions_and_statements():
    cells = NeuronGroup(2, "v : 1", threshold="False", reset="v = 1")
    cells.events.update(spike="i == 1")
    cells.event_codes.update({"spike": "v += 2"})
    Network(cells).run(0.3 * ms)
    assert list(cells.v) == [0, 6]


@pytest.mark.parametrize(
    "change",
    [
        lambda texts: texts.update(spike="True", other="True"),
        lambda texts: texts.update(spike="True", rise=3),
        lambda texts: texts.setdefault("other", "True"),
        lambda texts: texts.pop("spike"),
        lambda texts: texts.popitem(),
        lambda texts: texts.clear(),
        lambda texts: texts.__delitem__("spike"),
        lambda texts: texts.__ior__({"spike": "True"}),
    ],
)
def test_other_changes_of_the_events_are_refused_whole(change):
    cells = NeuronGroup(1, "v : 1", threshold="v > 1", events={"rise": "v > 0"})
    with pytest.raises((KeyError, TypeError)):
        change(cells.events)
    assert cells.events == {"spike": "v > 1", "rise": "v > 0"}
