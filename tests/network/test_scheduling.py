import pytest
from brianrs import (
    Clock,
    Connection,
    Network,
    NetworkOperation,
    NeuronGroup,
    StateMonitor,
    Synapses,
    ms,
    scheduling_summary,
)
from brianrs.network.timeline import TimelineOfClocks


def says(log, word, **keywords):
    return NetworkOperation(lambda: log.append(word), **keywords)


def watched_step(slots, arrange=lambda net: None, kind=Network):
    """What each slot sees of one step in which a cell is integrated, fires, delivers and is reset."""
    cells = NeuronGroup(1, "dv/dt = 1/ms : 1\ng : 1", threshold="v > 0", reset="v = -1", method="euler", dt=1 * ms)
    synapses = Synapses(cells, cells, on_pre="g += 1")
    synapses.connect()
    seen = []

    def watch(when):
        return NetworkOperation(
            lambda: seen.append((when, cells.v[0], len(cells.spikes), cells.g[0])), cells.clock, when
        )

    net = kind(cells, synapses, [watch(when) for when in slots.split()])
    arrange(net)
    net.run(0.1 * ms)
    return seen


def test_the_standard_schedule():
    slots = (
        "end after_resets after_connections before_synapses middle after_thresholds after_groups before_groups start"
    )
    assert watched_step(slots) == [
        ("start", 0, 0, 0),
        ("before_groups", 0, 0, 0),
        ("after_groups", 1, 0, 0),
        ("after_thresholds", 1, 1, 0),
        ("middle", 1, 1, 0),
        ("before_synapses", 1, 1, 0),
        ("after_connections", 1, 1, 1),
        ("after_resets", -1, 1, 1),
        ("end", -1, 1, 1),
    ]


def test_resets_before_connections():
    seen = watched_step("before_connections middle end", Network.update_schedule_groups_resets_connections)
    assert seen == [("middle", 1, 1, 0), ("before_connections", -1, 1, 0), ("end", -1, 1, 1)]


def test_ties_go_by_order_and_then_by_name():
    log = []
    Network(says(log, "b", name="b"), says(log, "a", name="a"), says(log, "z", name="z", order=-1)).run(0.1 * ms)
    assert log == ["z", "a", "b"]


def test_when_order_and_schedule_can_change_between_runs():
    log = []
    a, b = says(log, "a", when="start"), says(log, "b", when="end")
    net = Network(a, b)
    net.run(0.1 * ms)
    net.schedule = ["end", "mine", "start"]
    net.run(0.1 * ms)
    a.when = b.when = "after_mine"
    net.run(0.1 * ms)
    a.order = 1
    net.run(0.1 * ms)
    assert "".join(log) == "abbaabba"


def test_a_slot_that_the_schedule_lacks_is_refused():
    with pytest.raises(ValueError, match="when='strat'"):
        Network(says([], "a", when="strat")).run(1 * ms)


def test_active_can_change_between_runs_and_in_a_callback():
    cells = NeuronGroup(1, "dv/dt = 1/ms : 1", method="euler")
    net = Network(cells)
    cells.active = False
    net.run(1 * ms)
    cells.active = True
    net.run(1 * ms)
    net.add(NetworkOperation(lambda clock: setattr(cells, "active", clock.timestep % 2), when="start"))
    net.run(1 * ms)
    assert cells.v[0] == pytest.approx(1.5)


def test_a_custom_update_schedule_warns_of_what_it_leaves_out(logged):
    items = ["ops end", "groups", "resets", "ops mine", "synapses", "ops start"]
    seen = watched_step("start mine middle end", lambda net: net.set_update_schedule(items))
    assert seen == [("end", 0, 0, 0), ("mine", -1, 1, 0), ("start", -1, 1, 1)]
    assert len(logged) == 1 and "Add 'ops middle'" in logged[0]


@pytest.mark.parametrize("items, expected", [(["connections", "synapses"], 10), (["synapses", "connections"], 1)])
def test_connections_and_synapses_are_separate_items(items, expected):
    cells = NeuronGroup(1, "g : 1", threshold="True")
    synapses = Synapses(cells, cells, on_pre="g *= 10")
    synapses.connect()
    net = Network(cells, synapses, Connection(cells, cells, "g", weight=1.0))
    net.set_update_schedule(["groups", *items])
    net.run(0.1 * ms)
    assert cells.g[0] == expected


def test_tuples_call_objects_and_their_methods(logged):
    log = []

    class Plain:
        clock = Clock(2 * ms)

        def poke(self):
            log.append("p")

    operation = says(log, "o", dt=3 * ms)
    net = Network(operation)
    net.set_update_schedule(
        [([Plain()], "poke", False), ([operation], None, False), ([lambda: log.append(".")], None, True)]
    )
    net.run(5 * ms)
    assert ("".join(log), logged) == ("po..p.o.p.", [])


def test_tuples_reach_the_update_and_reset_of_a_group():
    def arrange(net):
        groups = [obj for obj in net.objects if isinstance(obj, NeuronGroup)]
        net.set_update_schedule([(groups, "update", False), "ops a", (groups, "reset", False), "ops b", "synapses"])

    assert watched_step("a b", arrange) == [("a", 1, 1, 0), ("b", -1, 1, 0)]


@pytest.mark.parametrize(
    "items",
    ["groups", ["neurons"], ["ops "], ["groups", "groups"], [([], None)], [([3], None, False)], [([3], "x", True)]],
)
def test_a_bad_update_schedule_is_refused(items):
    with pytest.raises((TypeError, ValueError)):
        Network().set_update_schedule(items)


def test_the_summary_lists_what_acts_in_order():
    cells = NeuronGroup(1, "dv/dt = 1/ms : 1", threshold="v > 1", reset="v = 0", name="cells")
    trace = StateMonitor(cells, "v", record=0, dt=1 * ms, name="trace")
    trace.active = False
    summary = scheduling_summary()
    assert [(entry.name, entry.owner_name, entry.when, entry.active) for entry in summary.entries] == [
        ("trace", "trace", "start", False),
        ("cells_stateupdater", "cells", "groups", True),
        ("cells_spike_thresholder", "cells", "thresholds", True),
        ("cells_spike_resetter", "cells", "resets", True),
    ]
    assert "1 ms (every 10 steps)" in str(summary)
    assert str(scheduling_summary(Network(cells, trace))) == str(summary)


class InTurns(Network):
    _timeline_kind = TimelineOfClocks
    _clocks_take_turns = _thresholds_in_groups = True


def test_a_subclass_can_count_thresholds_among_groups():
    assert watched_step("after_groups", kind=InTurns) == [("after_groups", 1, 1, 0)]


def test_a_subclass_can_give_each_clock_a_whole_step_and_its_own_time():
    log = []
    operations = [says(log, "a", when="end", dt=1 * ms), says(log, "b", when="start", dt=1 * ms)]
    InTurns(operations).run(1 * ms)
    InTurns(operations).run(1 * ms)
    assert ("".join(log), operations[0].clock.t) == ("abab", 2 * ms)
