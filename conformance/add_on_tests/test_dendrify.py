import brian2 as b
import numpy as np
import pytest
from brian2 import cm, ms, mV, nS, ohm, pA, pF, uF, um, uS
from dendrify import Dendrite, NeuronModel, PointNeuronModel, Soma

MEMBRANE = {"cm": 0.9 * uF / cm**2, "gl": 50 * uS / cm**2, "v_rest": -68 * mV, "r_axial": 120 * ohm * cm}


def test_dendritic_spikes_travel_back_from_the_soma(as_in_brian):
    soma = Soma("soma", model="leakyIF", length=22 * um, diameter=22 * um)
    stem = Dendrite("stem", length=120 * um, diameter=2 * um)
    tuft = Dendrite("tuft", length=90 * um, diameter=0.8 * um)
    stem.dspikes("Na", g_rise=20 * nS, g_fall=12 * nS)
    tuft.dspikes("Na", g_rise=6 * nS, g_fall=4 * nS)
    model = NeuronModel([(soma, stem), (stem, tuft, 5 * nS)], scale_factor=2.5, **MEMBRANE)
    model.config_dspikes(
        "Na",
        threshold=-38 * mV,
        duration_rise=1 * ms,
        duration_fall=2 * ms,
        offset_fall=0.3 * ms,
        refractory=6 * ms,
        reversal_rise="E_Na",
        reversal_fall="E_K",
    )
    cells, second_reset = model.make_neurongroup(
        2,
        method="euler",
        threshold="V_soma > -42*mV",
        reset="V_soma = 35*mV",
        second_reset="V_soma = -58*mV",
        spike_width=0.6 * ms,
        refractory=3 * ms,
    )
    cells.I_ext_soma = [60, 160] * pA
    traces = b.StateMonitor(cells, ["V_soma", "V_tuft"], record=True)
    dendritic = b.EventMonitor(cells, "spike_Na_tuft")
    b.Network(cells, second_reset, traces, dendritic).run(80 * ms)
    assert dendritic.num_events > 0
    as_in_brian(soma=traces.V_soma, tuft=traces.V_tuft, dendritic=dendritic.t[:])


@pytest.mark.parametrize("channel", ["AMPA", "NMDA", "GABA"])
@pytest.mark.parametrize("rise", [None, 1.5 * ms], ids=["jumping", "rising"])
def test_synapses_on_a_dendrite(channel, rise, as_in_brian):
    soma, branch = Soma("soma", cm_abs=120 * pF, gl_abs=8 * nS), Dendrite("branch", cm_abs=30 * pF, gl_abs=3 * nS)
    branch.synapse(channel, tag="in", g=3 * nS, t_rise=rise, t_decay=12 * ms)
    cells = NeuronModel([(soma, branch, 12 * nS)], v_rest=-62 * mV).make_neurongroup(2, method="rk2")
    inputs = b.SpikeGeneratorGroup(2, [0, 1, 1], [3, 5, 9] * ms)
    synapses = b.Synapses(inputs, cells, on_pre=f"s_{channel}_in_branch += 1")
    synapses.connect(j="i")
    traces = b.StateMonitor(cells, ["V_soma", f"I_{channel}_in_branch"], record=True)
    b.Network(cells, inputs, synapses, traces).run(30 * ms)
    as_in_brian(soma=traces.V_soma + 62 * mV, current=getattr(traces, f"I_{channel}_in_branch"))


def test_an_adapting_point_neuron(as_in_brian):
    model = PointNeuronModel(model="adex", cm_abs=200 * pF, gl_abs=12 * nS, v_rest=-66 * mV)
    model.add_params({"Vth": -52 * mV, "DeltaT": 2 * mV, "tauw": 90 * ms, "a": 3 * nS, "b": 50 * pA})
    cells = model.make_neurongroup(N=3, threshold="V > -40*mV", reset="V = -60*mV; w += b", method="euler")
    cells.I_ext = [200, 400, 600] * pA
    spikes = b.SpikeMonitor(cells)
    b.Network(cells, spikes).run(150 * ms)
    as_in_brian(neurons=spikes.i[:], times=spikes.t[:])


def test_coloured_noise_has_its_mean_and_spread():
    model = PointNeuronModel(cm_abs=100 * pF, gl_abs=10 * nS, v_rest=-70 * mV)
    model.noise(mean=20 * pA, sigma=5 * pA, tau=3 * ms)
    b.seed(1)
    cells = model.make_neurongroup(N=2000, method="euler")
    b.Network(cells).run(30 * ms)
    assert (np.mean(cells.I_noise / pA), np.std(cells.I_noise / pA)) == pytest.approx((20, 5), abs=0.5)
