"""The emulator computes with whole numbers, so every result must be Brian's exactly."""

import numpy as np
import pytest
from brian2 import defaultclock, ms, seed
from brian2_loihi import (
    LoihiNetwork,
    LoihiNeuronGroup,
    LoihiSpikeGeneratorGroup,
    LoihiSpikeMonitor,
    LoihiStateMonitor,
    LoihiSynapses,
    synapse_sign_mode,
)

EXACTLY = 1e-12


@pytest.fixture
def network():
    defaultclock.dt = 1 * ms
    return LoihiNetwork()


def spike_trains(sources, steps, chance):
    times, indices = np.nonzero(np.random.default_rng(3).random((steps, sources)) < chance)
    return LoihiSpikeGeneratorGroup(sources, indices, times)


@pytest.mark.parametrize("bits", [8, 5])
def test_a_recurrent_network(bits, network, as_in_brian):
    inputs = spike_trains(10, 300, 0.1)
    cells = LoihiNeuronGroup(20, refractory=3, threshold_v_mant=500, decay_v=300, decay_I=900)
    feed = LoihiSynapses(inputs, cells, num_weight_bits=bits)
    loop = LoihiSynapses(cells, cells, delay=2, w_exp=-1, sign_mode=synapse_sign_mode.MIXED, num_weight_bits=bits)
    feed.connect("(i + j) % 3 == 0")
    loop.connect("(2*i + j) % 5 == 1")
    feed.w = np.random.default_rng(4).integers(0, 120, len(feed))
    loop.w = np.random.default_rng(5).integers(-200, 150, len(loop))
    voltage, current, spikes = LoihiStateMonitor(cells, "v"), LoihiStateMonitor(cells, "I"), LoihiSpikeMonitor(cells)
    network.add(inputs, cells, feed, loop, voltage, current, spikes)
    network.run(300)
    assert spikes.num_spikes > 20
    as_in_brian(EXACTLY, v=voltage.v, current=current.I, neurons=spikes.i[:], steps=spikes.t, acting=loop.w_act)


@pytest.mark.parametrize("rule", ["2^1*x0*x1 - y0*y1", "u2 - u4*sign(w - 60)"])
def test_a_learning_rule(rule, network, as_in_brian):
    """A trace with a time constant of one step is never rounded at random."""
    inputs, cell = spike_trains(3, 400, 0.08), LoihiNeuronGroup(1, threshold_v_mant=90, decay_v=1000)
    synapses = LoihiSynapses(inputs, cell, dw=rule, imp_x1=2, tau_x1=1, imp_y1=3, tau_y1=1)
    synapses.connect()
    synapses.w = np.array([40, 70, 100])
    weights, spikes = LoihiStateMonitor(synapses, "w", record=[0, 1, 2]), LoihiSpikeMonitor(cell)
    network.add(inputs, cell, synapses, weights, spikes)
    network.run(400)
    assert np.ptp(weights.w[0]) > 0
    as_in_brian(EXACTLY, weights=weights.w, steps=spikes.t)


def test_a_trace_is_rounded_at_random_without_bias(network):
    seed(2)
    source, cells = LoihiSpikeGeneratorGroup(1, [0], [1]), LoihiNeuronGroup(2000)
    synapses = LoihiSynapses(source, cells, dw="0*x0*x1", imp_x1=100, tau_x1=7)
    synapses.connect()
    synapses.w = np.zeros(2000, int)
    trace = LoihiStateMonitor(synapses, "x1", record=np.arange(2000))
    network.add(source, cells, synapses, trace)
    network.run(12)
    means = trace.x1.mean(axis=0)
    assert np.all(trace.x1 % 1 == 0) and means[3] > 50
    assert means[4:] / means[3:-1] == pytest.approx(6 / 7, abs=0.02)
