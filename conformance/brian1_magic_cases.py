"""What a plain `run` finds, with answers from Brian 1.4.4."""

from __future__ import division

import gc

from brian import *


@magic_return
def _firing():
    return NeuronGroup(1, "dv/dt = 0.3/ms : 1", threshold=1, reset=0)


def each_kind_comes_from_the_nearest_frame_that_has_any():
    cells = _firing()
    spikes, trace = SpikeMonitor(cells), StateMonitor(cells, "v", record=0)

    def seen(*more):
        return [cells.v[0], spikes.nspikes, len(trace.times)] + list(more)

    def with_a_spike_monitor():
        own = SpikeMonitor(cells)
        run(10 * ms)
        return seen(own.nspikes)

    def with_a_group():
        own = _firing()
        run(1 * ms)
        return seen(own.v[0])

    def with_an_operation():
        own = NetworkOperation(lambda: None)
        run(1 * ms)
        return seen()

    def with_synapses():
        own = Synapses(cells, model="w : 1", pre="w += 1")
        own[0, 0] = True
        run(1 * ms)
        return seen()

    return [helper() for helper in (with_a_spike_monitor, with_a_group, with_an_operation, with_synapses)]


def reinit_clear_and_magic_network_look_upward():
    cells = _firing()
    spikes = SpikeMonitor(cells)
    (lambda: MagicNetwork().run(10 * ms))()
    seen = [spikes.nspikes]
    (lambda: reinit())()
    seen += [spikes.nspikes, cells.v[0], float(defaultclock.t)]
    (lambda: clear(False))()
    run(1 * ms)
    return seen + [cells.v[0]]


def a_list_comprehension_is_no_frame():
    cells = _firing()
    monitors = [SpikeMonitor(cells) for _ in range(2)]
    run(10 * ms)
    return [monitor.nspikes for monitor in monitors]


def _input_with_one_name(make, between=lambda: None):
    """The input from a connection of weight 1, whose name goes to one of weight 10."""
    gc.collect()
    source, target = _firing(), NeuronGroup(1, "v : 1")
    for weight in (1.0, 10.0):
        link = magic_return(make)(source, target, weight)
    between()
    run(5 * ms)
    total = target.v[0]
    clear()
    return total


def _synapses(source, target, weight):
    made = Synapses(source, target, model="w : 1", pre="v += w")
    made[0, 0] = True
    made.w = weight
    return made


def some_objects_run_on_when_their_name_is_reused():
    return [
        _input_with_one_name(lambda P, Q, w: Connection(P, Q, "v", weight=w)),
        _input_with_one_name(lambda P, Q, w: IdentityConnection(P, Q, "v", weight=w)),
        _input_with_one_name(lambda P, Q, w: Connection(P, Q, "v", weight=w, delay=(0 * ms, 1 * ms))),
        _input_with_one_name(lambda P, Q, w: PoissonInput(Q, 1, 1e4 * Hz, w, "v")),
        _input_with_one_name(_synapses),
        _input_with_one_name(_synapses, gc.collect),
    ]
