"""Several clocks, changes in the middle of a run, and the order of synapses, with answers from Brian 1.4.4."""

from __future__ import division

from brian import *


@magic_return
def _firing():
    return NeuronGroup(1, "dv/dt = 0.95/ms : 1", threshold=1, reset=0)


def _calls(period, order, durations, between=lambda: None):
    reinit_default_clock()
    cells, seen, clock = _firing(), [], EventClock(period * ms, order=order)
    net = Network(cells, NetworkOperation(lambda: seen.append(float(defaultclock.t)), clock))
    for duration in durations:
        net.run(duration * ms)
        seen.append([float(defaultclock.t), float(clock.t)])
        between()
    return seen


def a_slow_clock_keeps_its_pace_over_short_runs():
    lengths = [[0.4] * 6, [1.5] * 3, [1.3, 0.1, 2.6], [0.1] * 12]
    return [_calls(period, order, runs) for period in (1, 0.25, 1.3) for order in (-1, 1) for runs in lengths]


def a_run_ends_with_the_clock_that_lags():
    return _calls(1, 1, [3, 2, 5], reinit_default_clock)


def monitors_and_groups_start_again_in_an_operation():
    cells = _firing()
    monitors = (
        SpikeMonitor(cells),
        StateMonitor(cells, "v", record=0),
        SpikeCounter(cells),
        PopulationRateMonitor(cells),
    )

    @network_operation(clock=EventClock(2 * ms, order=1))
    def again():
        for each in (cells,) + monitors:
            each.reinit()

    run(3.5 * ms)
    return [cells.v, monitors[0][0], monitors[1][0], monitors[1].times, monitors[2].count, monitors[3].rate]


def inputs_change_in_an_operation():
    source, cells = SpikeGeneratorGroup(1, []), NeuronGroup(1, "v : 1")
    spikes, drive = SpikeMonitor(source), PoissonInput(cells, 1, 0 * Hz, 1.0, "v")

    @network_operation(clock=EventClock(1 * ms, order=1))
    def next_trial(clock):
        source.spiketimes = [(0, clock.t + 0.25 * ms)]
        drive.rate = 1e4 * Hz if clock.t > 0.5 * ms else 0 * Hz

    run(3 * ms)
    return [spikes[0], cells.v, float(defaultclock.t)]


def recording_is_switched_in_an_operation():
    cells = _firing()
    trace, spikes = StateMonitor(cells, "v", record=False), SpikeMonitor(cells)

    @network_operation(clock=EventClock(1.5 * ms, order=-1))
    def switch():
        trace.record = spikes.record = not trace.record

    run(5 * ms)
    return [trace.times, trace[0] if trace.record else [], spikes[0], spikes.nspikes]


def a_group_takes_attributes_of_any_name():
    cells, names = _firing(), "active spikes variables events indices start stop source dt i".split()
    for name in names:
        setattr(cells, name, [])
    spikes = SpikeMonitor(cells)
    run(3 * ms)
    return [spikes.nspikes] + [getattr(cells, name) for name in names]


def an_operation_has_its_own_idea_of_active():
    class Late(NetworkOperation):
        def __init__(self):
            NetworkOperation.__init__(self, None)
            self.active, self.calls = False, 0

        def __call__(self):
            self.calls += self.active
            self.active = True

    cells, late = _firing(), Late()
    run(1 * ms)
    return late.calls


def a_threshold_and_a_reset_are_replaced():
    cells = _firing()
    spikes = SpikeMonitor(cells)
    run(1.5 * ms)
    cells._threshold, cells._resetfun = Threshold(2), Reset(1.0)
    run(5 * ms)
    return spikes[0]


def one_of_several_synapses_goes_into_the_matrix():
    cells = NeuronGroup(2, "v : 1")
    synapses = Synapses(cells, model="w : 1")
    synapses[:, :] = 3
    synapses.w = np.arange(12.0) % 5
    return [synapses.w.to_matrix(which) for which in ("first", "last", "min", "max", "sum")]


def a_class_hides_from_magic():
    class Hidden(NeuronGroup):
        _track_instances = staticmethod(lambda: False)

    hidden, cells, slow = Hidden(1, "dv/dt = 1/ms : 1"), _firing(), NetworkOperation(lambda: None, EventClock(1 * ms))
    run(0.5 * ms, report="print")
    return [hidden.v, cells.v, Network(cells).same_clocks(), Network(cells, slow).same_clocks()]


def synapses_are_made_in_brians_order():
    cells, found = NeuronGroup(4, "v : 1"), []
    indices = [slice(None), slice(1, 3), [2, 0], np.array([3, 1, 0]), 1, cells[1:3]]
    for sources in indices:
        for targets in indices:
            for value in (True, 2, "i != j"):
                synapses = Synapses(cells, model="w : 1")
                try:
                    synapses[sources, targets] = value
                except Exception:
                    continue
                found.append("".join("%d%d " % pair for pair in zip(synapses.presynaptic[:], synapses.postsynaptic[:])))
    return found
