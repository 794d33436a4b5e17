import functools
import gc
import os
import signal
import threading
import traceback
import weakref
from copy import deepcopy

import numpy as np
import pytest
from brianrs import (
    BrianObject,
    Clock,
    DimensionMismatchError,
    Network,
    NetworkOperation,
    NeuronGroup,
    PopulationRateMonitor,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    defaultclock,
    ms,
    network_operation,
    prefs,
    profiling_summary,
    second,
    stop,
)


def ramp(n=1, **keywords):
    """`v` is the time in ms."""
    return NeuronGroup(n, "dv/dt = 1/ms : 1", method="euler", **keywords)


def test_objects_come_in_nested_containers_and_count_once():
    a, b, c = ramp(3), ramp(5), ramp(7)
    nested = [a, ({"key": [b]}, {a})]
    nested.append(nested)
    net = Network(nested)
    assert (len(net), net(c), len(net), net.objects) == (8, c, 15, {a, b, c})
    net.remove([a])
    net.run(1 * ms)
    assert [a.v[0], b.v[0], len(net)] == pytest.approx([0, 1, 12])


def test_a_bad_object_adds_nothing():
    net = Network()
    with pytest.raises(TypeError, match="not 42"):
        net.add([ramp(), 42])
    assert not net.objects


def test_objects_and_their_parts_are_found_by_name():
    cells = ramp(name="cells")
    net = Network(cells)
    part = cells.run_regularly("v = 0", name="part")
    assert (net["cells"], net["part"], "part" in net, cells in net, "other" in net) == (cells, part, True, True, False)
    with pytest.raises(KeyError, match="cells"):
        net["cell"]


def test_a_name_given_twice_is_refused():
    with pytest.raises(ValueError, match="name 'twin'"):
        Network(ramp(name="twin"), ramp(name="twin")).run(1 * ms)


def test_automatic_names_from_two_threads_do_not_clash():
    groups = [ramp()]
    thread = threading.Thread(target=lambda: groups.append(ramp()))
    thread.start()
    thread.join()
    Network(groups).run(1 * ms)
    assert [group.name for group in groups] == ["neurongroup", "neurongroup_1"]


def test_a_monitor_without_its_group_is_refused():
    cells = ramp(name="cells")
    with pytest.raises(ValueError, match="needs 'cells'"):
        Network(StateMonitor(cells, "v", record=0)).run(1 * ms)


def test_an_object_moves_to_another_network_only_after_reinit():
    cells = ramp()
    first = Network(cells)
    first.run(1 * ms)
    with pytest.raises(RuntimeError, match="another network"):
        Network(cells)
    first.reinit(states=False)
    Network(cells).run(1 * ms)
    assert cells.v[0] == pytest.approx(2)


def test_time_is_read_only_and_belongs_to_the_network():
    first, other = Network(ramp()), Network(ramp())
    first.run(2 * ms)
    other.run(1 * ms)
    first.run(1 * ms)
    assert [first.t_, other.t_] == pytest.approx([3e-3, 1e-3])
    with pytest.raises(AttributeError):
        first.t = 0 * ms


def test_a_network_can_start_at_a_later_time():
    cells = ramp()
    net = Network(cells, trace := StateMonitor(cells, "v", record=0))
    net.t_ = 5.0
    net.run(1 * ms)
    assert [trace.t_[0], net.t_, cells.v[0]] == pytest.approx([5, 5.001, 1])
    with pytest.raises(RuntimeError, match="has not run"):
        net.t_ = 0.0


def test_prepare_checks_the_model_and_takes_no_step():
    cells = NeuronGroup(1, "dv/dt = slope : 1", method="euler")
    net = Network(cells)
    with pytest.raises(KeyError, match="slope"):
        net.prepare()
    slope = 1 / ms
    net.prepare()
    assert (net.t_, cells.v[0]) == (0, 0)


def test_update_takes_one_step_of_the_clocks_that_are_due():
    log = []
    net = Network([NetworkOperation(lambda dt=dt: log.append(dt), dt=dt * ms) for dt in (3, 5)])
    times = [net.update() or round(net.t_ * 1000, 9) for _ in range(4)]
    assert (times, log) == ([3, 5, 6, 9], [3, 5, 3, 5, 3])


@pytest.mark.parametrize("states", [True, False])
def test_reinit_clears_time_monitors_refractoriness_and_spikes_on_their_way(states):
    cells = NeuronGroup(1, "v : 1\nhits : 1", threshold="True", refractory=50 * ms)
    synapses = Synapses(cells, cells, on_pre="hits += 1", delay=2 * ms)
    synapses.connect()
    spikes, trace, rate = SpikeMonitor(cells), StateMonitor(cells, "v", record=0), PopulationRateMonitor(cells)
    net = Network(cells, synapses, spikes, trace, rate)
    cells.v = 4
    net.run(1 * ms)
    net.reinit(states)
    assert (net.t_, defaultclock.t_, spikes.num_spikes, len(trace.t), len(rate.t)) == (0, 0, 0, 0, 0)
    assert cells.v[0] == (0 if states else 4)
    net.run(5 * ms)
    assert (list(spikes.t_), cells.hits[0]) == ([0], 1)


@pytest.mark.parametrize("how", ["method", "function", "other thread"])
def test_a_stopped_run_ends_its_step_and_the_next_goes_on(how):
    def halt(clock):
        if clock.timestep == 2:
            if how == "other thread":
                thread = threading.Thread(target=stop)
                thread.start()
                thread.join()
            else:
                (net.stop if how == "method" else stop)()

    cells = ramp()
    net = Network(cells, NetworkOperation(halt, when="start"))
    net.run(1 * second)
    assert [net.t_ * 1000, cells.v[0]] == pytest.approx([0.3, 0.3])
    net.stop()
    stop()
    net.run(1 * ms)
    assert [net.t_ * 1000, cells.v[0]] == pytest.approx([1.3, 1.3])


def test_an_error_in_a_callback_keeps_its_traceback_and_the_network_goes_on():
    def faulty(clock):
        return 1 / (clock.timestep - 4)

    cells = ramp()
    net = Network(cells, NetworkOperation(faulty, when="start"))
    with pytest.raises(ZeroDivisionError) as caught:
        net.run(1 * ms)
    assert traceback.extract_tb(caught.tb)[-1].name == "faulty"
    net.run(0.5 * ms)
    assert [net.t_ * 1000, cells.v[0]] == pytest.approx([1, 1])


def test_ctrl_c_lets_the_callback_and_the_step_end():
    log = []

    @network_operation(when="start")
    def press(clock):
        if clock.timestep == 3:
            signal.raise_signal(signal.SIGINT)
        log.append(clock.timestep)

    cells = ramp()
    net = Network(cells, press)
    with pytest.raises(KeyboardInterrupt):
        net.run(1 * second)
    assert (log, cells.v[0]) == ([0, 1, 2, 3], pytest.approx(0.4))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_after_ctrl_c_without_callbacks_the_next_run_goes_on_as_if_nothing_had_happened(zoo):
    net, timer = zoo.build(callbacks=False), threading.Timer(0.02, os.kill, [os.getpid(), signal.SIGINT])

    def start_timer(elapsed, complete, start, duration):
        timer.start()

    with pytest.raises(KeyboardInterrupt):
        net.run(1e6 * second, report=start_timer, report_period=1000 * second)
    net.run(5 * ms)
    through = zoo.build(callbacks=False)
    through.run(net.t)
    assert zoo.bits(net) == zoo.bits(through)


def test_a_later_ctrl_c_breaks_into_a_callback_that_hangs(monkeypatch):
    monkeypatch.setattr("brianrs.network.running.PATIENCE", -1)

    def hang():
        while True:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        Network(NetworkOperation(hang)).run(1 * ms)


@pytest.mark.parametrize(
    "arguments, keywords, error",
    [
        ([-1 * ms], {}, ValueError),
        ([np.inf * ms], {}, ValueError),
        ([1], {}, DimensionMismatchError),
        ([None], {}, TypeError),
        ([1 * ms], {"threads": 0}, ValueError),
        ([1 * ms], {"threads": 1.5}, TypeError),
        ([1 * ms, 2], {"threads": 2}, TypeError),
        ([1 * ms], {"namespace": 3}, TypeError),
        ([1 * ms], {"report": "text", "report_period": -1 * second}, ValueError),
        ([1 * ms], {"level": 10**6}, ValueError),
    ],
)
def test_bad_arguments_of_run_change_nothing(arguments, keywords, error):
    cells = ramp()
    net = Network(cells)
    with pytest.raises(error):
        net.run(*arguments, **keywords)
    net.run(1 * ms)
    assert [net.t_ * 1000, cells.v[0]] == pytest.approx([1, 1])


@pytest.mark.parametrize("arguments", [("text",), (2, "text"), (2, "text", 1 * second), ("text", 1 * second, {})])
def test_the_second_argument_is_threads_if_an_integer_and_else_the_report(arguments, capsys):
    Network(ramp()).run(1 * ms, *arguments)
    assert "100%" in capsys.readouterr().out


def test_names_are_read_again_at_each_run_and_operations_are_kept_otherwise(monkeypatch):
    cells = NeuronGroup(1, "dv/dt = slope : 1", method="euler")
    net, slope = Network(cells), 1 / ms
    net.run(1 * ms)
    slope = 10 / ms
    net.run(1 * ms)
    net.run(1 * ms, namespace={"slope": 100 / ms})
    monkeypatch.setattr("brianrs.network.plan.Context", None)
    slope = 100 / ms
    net.run(1 * ms)
    assert cells.v[0] == pytest.approx(211)


def test_an_operation_gets_nothing_the_clock_or_the_time():
    clock, log = Clock(1 * ms), []

    class Listener:
        def __call__(self, c):
            log.append(c)

        def method(self, t):
            log.append(t)

    functions = [lambda: log.append(None), Listener(), Listener().method, functools.partial(Listener.method, None)]
    functions.append(lambda k=7: log.append(k))
    Network([NetworkOperation(each, clock, order=k) for k, each in enumerate(functions)]).run(2 * ms)
    assert log[5:] == [None, clock, 1 * ms, 1 * ms, 7]


def test_the_decorator_takes_a_clock_and_a_slot_by_position_or_keyword():
    clock = Clock(1 * ms)
    plain, by_position = network_operation(lambda: 1), network_operation(clock, "start")(lambda: 2)
    by_keyword = network_operation(dt=2 * ms, when="middle", order=3, name="mine")(lambda: 3)
    assert (plain.when, plain.clock, plain()) == ("end", defaultclock, 1)
    assert (by_position.when, by_position.clock) == ("start", clock)
    assert (by_keyword.when, by_keyword.clock.dt, by_keyword.order, by_keyword.name) == ("middle", 2 * ms, 3, "mine")


@pytest.mark.parametrize("function", [3, lambda a, b: None, lambda *, a: None, lambda self: None])
def test_an_operation_that_cannot_be_called_is_refused(function):
    with pytest.raises(TypeError):
        NetworkOperation(function)


@pytest.mark.parametrize("method", ["__call__", "run"])
def test_network_operation_is_a_base_class(method):
    log = []
    kind = type("Mine", (NetworkOperation,), {method: lambda self: log.append(self.clock.timestep)})
    Network(kind()).run(0.3 * ms)
    assert log == [0, 1, 2]


def test_brian_object_is_a_base_class():
    log = []

    class Mine(BrianObject):
        def before_run(self, run_namespace):
            log.append(run_namespace["marker"])
            synapses.connect()

        def run(self):
            log.append(net.t_)

        def after_run(self):
            log.append("after")

        def reinit(self):
            log.append("reinit")

    cells = NeuronGroup(1, "v : 1", threshold="True")
    synapses = Synapses(cells, cells, on_pre="v += 1")
    net, marker = Network(Mine(dt=1 * ms), cells, synapses), "before"
    net.run(2 * ms)
    net.reinit(states=False)
    assert (log, cells.v[0]) == (["before", 0, 0.001, "after", "reinit"], 20)


def test_a_state_that_turns_infinite_gets_one_warning(logged):
    cells = NeuronGroup(2, "dv/dt = v**2/ms : 1\ndw/dt = -w/ms : 1", method="euler", name="cells")
    cells.v = [0, 5]
    net = Network(cells)
    for _ in range(3):
        net.run(10 * ms)
    assert len(logged) == 1
    assert "'v' of NeuronGroup 'cells' is NaN or infinite" in logged[0]


def test_profiling_gives_each_object_a_time():
    cells = ramp(name="cells", threshold="v > 1", reset="v = 0")
    net = Network(cells, NetworkOperation(lambda: threading.Event().wait(0.002), name="sleeper"))
    with pytest.raises(ValueError, match="profile=True"):
        profiling_summary(net)
    net.run(1 * ms, profile=True)
    times = dict(net.profiling_info)
    assert set(times) == {"sleeper", "cells_stateupdater", "cells_spike_thresholder", "cells_spike_resetter"}
    assert times["sleeper"] >= 20 * ms
    assert list(times.values()) == sorted(times.values(), reverse=True)
    summary = profiling_summary(net, show=2)
    assert summary.names == list(times)[:2]
    assert summary.names[0] in str(summary) and summary.names[0] in summary._repr_html_()


def test_a_deleted_network_frees_its_objects(zoo):
    net = zoo.build()
    net.run(1 * ms)
    references = [weakref.ref(obj) for obj in net]
    del net
    gc.collect()
    assert [reference() for reference in references] == [None] * len(references)


def test_an_object_that_never_ran_gets_a_warning_on_request(logged, monkeypatch):
    monkeypatch.setitem(prefs, "logging.warn_for_unused_objects", True)
    ramp(name="idle")
    Network(ramp(name="busy")).run(1 * ms)
    gc.collect()
    assert logged == ["The object 'idle' was deleted without ever having been run."]


def test_changes_that_could_have_no_effect_are_refused():
    cells = NeuronGroup(1, "v : 1")
    trace = StateMonitor(cells, "v", record=0)
    with pytest.raises(AttributeError, match="clock.dt"):
        trace.dt = 1 * ms
    with pytest.raises(AttributeError):
        Network(cells, trace).objects.remove(trace)


def test_copying_a_function_that_acts_on_the_original_gives_a_warning(logged):
    cells = NeuronGroup(1, "v : 1")
    deepcopy(Network(cells, NetworkOperation(lambda: None)))
    assert not logged
    deepcopy(Network(cells, NetworkOperation(lambda: cells.v.set_value(1))))
    assert len(logged) == 1 and "['cells']" in logged[0]


def test_a_run_with_reports_warns_of_nan_before_it_ends(logged, monkeypatch):
    monkeypatch.setattr("brianrs.network.network._WATCH_PERIOD", 0)
    cells = ramp()
    cells.run_regularly("v = log(v - 100)")
    warnings_so_far = []
    net = Network(cells, NetworkOperation(lambda: threading.Event().wait(0.01)))
    net.run(2 * ms, report=lambda elapsed, complete: warnings_so_far.append(len(logged)), report_period=0)
    assert warnings_so_far[-1] == len(logged) == 1


def test_prepare_refuses_a_namespace_that_is_no_dictionary():
    with pytest.raises(TypeError, match="dictionary"):
        Network(ramp()).prepare(["tau"])
