import threading

import numpy as np
import pytest
from brianrs import (
    Clock,
    DimensionMismatchError,
    EventClock,
    Network,
    NetworkOperation,
    NeuronGroup,
    SpikeGeneratorGroup,
    StateMonitor,
    Synapses,
    _core,
    defaultclock,
    ms,
    mV,
    second,
)


def stamper(log, label=None, **keywords):
    def stamp(clock):
        t = round(clock.t_ * 1000, 9)
        log.append(t if label is None else (label, t))

    return NetworkOperation(stamp, **keywords)


def test_clocks_take_their_steps_in_the_order_of_time():
    log = []
    Network(stamper(log, "a", dt=3 * ms), stamper(log, "b", dt=5 * ms)).run(16 * ms)
    due = [("a", t) for t in range(0, 16, 3)] + [("b", t) for t in range(0, 16, 5)]
    assert log == sorted(due, key=lambda step: step[::-1])


def test_clocks_that_are_due_together_share_a_step_ordered_by_slot():
    log = []
    slow = stamper(log, "slow", dt=0.3 * ms, when="groups")
    Network(stamper(log, "early", when="start"), slow, stamper(log, "late", when="end")).run(30 * ms)
    for place, (label, t) in enumerate(log):
        if label == "slow":
            assert [log[place - 1], log[place + 1]] == [("early", t), ("late", t)]


def test_clocks_stay_together_after_a_billion_steps():
    log = []
    fast, slow = Clock(300_000 * second), Clock(300_000 * second)
    net = Network(stamper(log, "fast", clock=fast, when="end"), stamper(log, "slow", clock=slow, when="start"))
    net.run(300_000 * second)
    fast.dt, slow.dt = 0.1 * ms, 0.3 * ms
    log.clear()
    for _ in range(100):
        net.run(0.3 * ms)
    assert [label for label, _ in log] == ["slow", "fast", "fast", "fast"] * 100
    assert (fast.timestep, slow.timestep) == (3_000_000_300, 1_000_000_100)


def test_many_short_runs_do_not_drift():
    net = Network(NeuronGroup(1, "v : 1"))
    for _ in range(10_000):
        net.run(0.1 * ms)
    assert (net.t_, defaultclock.timestep) == (1.0, 10_000)


def test_a_very_slow_clock_does_not_swallow_a_short_run():
    fast, slow = [], []
    net = Network(stamper(fast), stamper(slow, dt=1000 * second))
    net.run(1 * ms)
    net.run(1 * ms)
    assert (len(fast), slow) == (20, [0])


def test_a_run_much_shorter_than_the_only_step_takes_that_step_once():
    log = []
    net = Network(stamper(log, dt=1000 * second))
    net.run(1 * ms)
    net.run(1 * ms)
    assert log == [0]


def test_runs_that_end_between_steps_skip_none_and_repeat_none():
    log = []
    net = Network(stamper(log, dt=1 * ms))
    for _ in range(20):
        net.run(0.35 * ms)
    assert log == list(range(7))
    assert net.t_ == pytest.approx(7e-3)


def test_dt_changes_between_runs():
    log = []
    net = Network(stamper(log))
    net.run(0.2 * ms)
    defaultclock.dt = 0.05 * ms
    assert defaultclock.t_ == pytest.approx(2e-4)
    net.run(0.1 * ms)
    assert log == [0, 0.1, 0.2, 0.25]


def test_an_impossible_dt_is_refused_and_the_network_goes_on():
    log = []
    net = Network(stamper(log))
    net.run(0.2 * ms)
    defaultclock.dt = 0.3 * ms
    with pytest.raises(ValueError, match="dt of clock 'defaultclock' cannot change"):
        net.run(1 * ms)
    defaultclock.dt = 0.1 * ms
    net.run(0.1 * ms)
    assert log == [0, 0.1, 0.2]


@pytest.mark.parametrize("new_dt", [0.25, 2])
def test_a_spike_on_its_way_arrives_on_time_after_a_change_of_dt(new_dt):
    defaultclock.dt = 1 * ms
    source, target = SpikeGeneratorGroup(1, [0], [0] * ms), NeuronGroup(1, "arrival : second")
    synapses = Synapses(source, target, on_pre="arrival = t", delay=6 * ms)
    synapses.connect()
    net = Network(source, target, synapses)
    net.run(2 * ms)
    defaultclock.dt = new_dt * ms
    net.run(10 * ms)
    assert target.arrival_[0] == pytest.approx(6e-3)


def test_dt_cannot_change_during_a_run():
    net = Network(NetworkOperation(lambda clock: setattr(clock, "dt", 1 * ms)))
    with pytest.raises(RuntimeError, match="between runs"):
        net.run(1 * ms)
    assert defaultclock.dt == 0.1 * ms


@pytest.mark.parametrize(
    "dt, error",
    [(0 * ms, ValueError), (-1 * ms, ValueError), (np.nan * ms, ValueError), (1, DimensionMismatchError)]
    + [(1 * mV, DimensionMismatchError), ([1, 2] * ms, TypeError), ("1 ms", TypeError)],
)
def test_a_bad_dt_is_refused(dt, error):
    with pytest.raises(error, match="dt"):
        defaultclock.dt = dt
    assert defaultclock.dt == 0.1 * ms


def test_a_run_past_the_limit_of_steps_is_refused_at_once():
    net = Network(NeuronGroup(1, "v : 1"))
    with pytest.raises(ValueError, match=f"limit is {_core.MAX_STEPS} steps"):
        net.run(1e30 * second)
    assert net.t_ == 0


def test_an_event_clock_steps_at_its_times_across_runs():
    log = []
    net = Network(stamper(log, clock=EventClock([2.5 * ms, 0.25 * ms, 1 * ms])), NeuronGroup(1, "v : 1"))
    net.run(1 * ms)
    assert log == [0.25]
    net.run(5 * ms)
    net.run(1 * ms)
    assert log == [0.25, 1, 2.5]


def test_update_does_nothing_after_the_last_step_of_an_event_clock():
    log = []
    net = Network(stamper(log, clock=EventClock([1 * ms])))
    for _ in range(3):
        net.update()
    assert (log, net.t) == ([1], 1 * ms)


def test_a_clock_shows_the_time_of_a_network_that_was_handed_to_another_thread():
    Network(NeuronGroup(1, "v : 1")).run(1 * ms)
    thread = threading.Thread(target=Network(NeuronGroup(1, "v : 1")).run, args=[3 * ms])
    thread.start()
    thread.join()
    assert defaultclock.timestep == defaultclock.timestep[:] == 30


def test_each_thread_has_its_own_defaultclock():
    def change():
        defaultclock.dt = 5 * ms
        cells = NeuronGroup(1, "v : 1")
        trace = StateMonitor(cells, "v", record=0)
        Network(cells, trace).run(10 * ms)
        seen.append(len(trace.t))

    seen = []
    thread = threading.Thread(target=change)
    thread.start()
    thread.join()
    assert (seen, defaultclock.dt, defaultclock.t_) == ([2], 0.1 * ms, 0)


def test_a_new_thread_starts_from_the_dt_of_the_main_thread(python):
    script = """
        import threading
        from brianrs import defaultclock, ms
        defaultclock.dt = 2 * ms
        threading.Thread(target=lambda: print(defaultclock.dt_)).start()
    """
    assert python(script) == "0.002\n"


def test_a_run_within_a_callback_leaves_the_outer_time_alone():
    inner, log = Network(NeuronGroup(1, "v : 1")), []
    Network(NetworkOperation(lambda: inner.run(5 * ms), when="start"), stamper(log)).run(0.3 * ms)
    assert (log, round(inner.t_, 9)) == ([0, 0.1, 0.2], 0.015)


def test_attributes_in_plain_seconds_refuse_other_units():
    clock, net = Clock(1 * ms), Network()
    with pytest.raises(DimensionMismatchError):
        clock.dt_ = 2 * mV
    with pytest.raises(DimensionMismatchError):
        net.t_ = 2 * mV
    clock.dt_, net.t_ = 0.002, 3 * ms
    assert (clock.dt_, net.t_) == (0.002, 0.003)
