"""The cable equation against closed forms, and against a dense solution of Kirchhoff's equations."""

import numpy as np
import pytest
from brianrs import *
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.special import erfc, iv, kv

LEAK = "Im = -v / (20_000 * ohm * cm**2) : amp/meter**2\nI : amp (point current)\n"
RM, RI, CM = 2.0, 1.0, 0.01  # the SI values
TAU = RM * CM


def passive(morphology, model=LEAK, **options):
    return SpatialNeuron(morphology, model, Cm=1 * uF / cm**2, Ri=100 * ohm * cm, **options)


def settled(morphology, place=0):
    """The steady potentials for 1 A: implicit steps may be far longer than any time constant."""
    neuron = passive(morphology, dt=100 * second)
    neuron.I[place] = 1 * amp
    Network(neuron).run(400 * second)
    return neuron


def space_constant(diameter):
    return np.sqrt(RM * diameter / (4 * RI))


def infinite_resistance(diameter):
    return 4 * RI * space_constant(diameter) / (np.pi * diameter**2)


def test_a_soma_charges_with_its_time_constant():
    neuron = passive(Soma(20 * um), dt=2 * us)
    neuron.I = 10 * pA
    Network(neuron).run(20 * ms)
    area = np.pi * 20e-6**2
    assert_allclose(neuron.v_[0], 1e-11 * RM / area * (1 - np.exp(-1)), rtol=1e-4)
    assert_allclose(neuron.Ic_[0], 1e-11 / area * np.exp(-1), rtol=1e-3)
    assert_allclose(neuron.time_constant_[:], TAU)


def test_a_sealed_cable_decays_as_a_hyperbolic_cosine():
    neuron, scale = settled(Cylinder(2 * um, 500, 2 * mm)), space_constant(2e-6)
    expected = infinite_resistance(2e-6) * np.cosh((2e-3 - neuron.distance_[:]) / scale) / np.sinh(2e-3 / scale)
    assert_allclose(neuron.v_[:], expected, rtol=1e-5)
    assert_allclose(neuron.space_constant_[:], scale)


def test_a_soma_and_its_dendrites_are_conductances_in_parallel():
    cell = Soma(25 * um)
    cell.L, cell.R = Cylinder(1 * um, 200, 400 * um), Cylinder(3 * um, 200, 900 * um)
    diameters, lengths = np.array([[1e-6, 3e-6], [4e-4, 9e-4]])
    dendrites = np.sum(np.tanh(lengths / space_constant(diameters)) / infinite_resistance(diameters))
    assert_allclose(settled(cell).v_[0], 1 / (np.pi * 25e-6**2 / RM + dendrites), rtol=1e-5)


def test_a_tree_by_ralls_rule_is_one_cylinder():
    def branch(level):
        diameter = 4e-6 / 2 ** (2 * level / 3)
        section = Cylinder(diameter * metre, 40, 0.25 * space_constant(diameter) * metre)
        if level < 3:
            section.L, section.R = branch(level + 1), branch(level + 1)
        return section

    neuron = settled(tree := branch(0))
    for level, section in enumerate([tree, tree.L, tree.LR, tree.LRR]):
        electrotonic = 0.25 * (level + (np.arange(40) + 0.5) / 40)
        expected = infinite_resistance(4e-6) * np.cosh(1 - electrotonic) / np.sinh(1)
        assert_allclose(neuron.v_[section], expected, rtol=1e-5)


def test_a_tapering_dendrite_follows_bessel_functions():
    # With the radius r = slope * s, (s**2 v')' = c s v, whose solutions are I1 and K1 of 2 sqrt(c s), over sqrt(s).
    neuron, slope = settled(Section([4, 1] * um, length=[1] * mm).resample(1 * um)), 1.5e-3
    c, base, tip = 2 * RI * np.hypot(1, slope) / (RM * slope), 2e-6 / slope, 0.5e-6 / slope
    s, at_tip = base - neuron.distance_[:], 2 * np.sqrt(c * tip)
    shape = (iv(1, 2 * np.sqrt(c * s)) * kv(2, at_tip) + kv(1, 2 * np.sqrt(c * s)) * iv(2, at_tip)) / np.sqrt(s)
    assert_allclose(neuron.v_[:] / neuron.v_[0], shape / shape[0], rtol=1e-6)


def test_a_step_of_current_spreads_as_hodgkin_and_rushton_found():
    scale = space_constant(1e-6)
    neuron = passive(Cylinder(1 * um, 801, 8 * scale * metre), dt=5 * us)
    neuron.I[400] = 1 * amp
    Network(neuron).run(10 * ms)
    x, root = np.abs(neuron.distance_[300:500] / scale - 4), np.sqrt(0.01 / TAU)
    shape = np.exp(-x) * erfc(x / (2 * root) - root) - np.exp(x) * erfc(x / (2 * root) + root)
    assert_allclose(neuron.v_[300:500], infinite_resistance(1e-6) / 4 * shape, rtol=5e-4)


def random_tree(random, count):
    sections = [Soma(15 * um)]
    for number in range(count):
        n = random.integers(1, 9)
        child = Section(random.uniform(0.3, 4, n + 1) * um, n, 10 ** random.uniform(-2, 2, n) * um)
        sections[random.integers(len(sections))][f"branch{number}"] = child
        sections.append(child)
    return sections


def test_transfer_resistances_are_reciprocal():
    sections = random_tree(np.random.default_rng(2), 30)
    one, other = sections[-1][0], sections[7][-1]
    assert_allclose(settled(sections[0], one).v_[other], settled(sections[0], other).v_[one], rtol=1e-10)


@pytest.mark.parametrize("trial", range(5))
def test_a_step_solves_kirchhoffs_equations_with_a_nonlinear_current(trial):
    random = np.random.default_rng(trial)
    sections = random_tree(random, 12)
    model = "Im = g * (1 - exp(v / (40*mV))) * mV : amp/meter**2\ng : siemens/meter**2\nI : amp (point current)"
    neuron = passive(sections[0], model)
    n = len(neuron)
    neuron.v_, neuron.g_ = v, g = random.normal(0, 0.03, n), random.uniform(0, 3000, n)
    neuron.Cm_, neuron.I_ = capacitance, injected = random.uniform(0.002, 0.02, n), random.normal(0, 1e-10, n)
    area, slope = neuron.area_[:], g * np.exp(v / 0.04) / 40
    # The unknowns are the compartments, and then the far end of each section.
    matrix = np.diag(np.r_[area * (capacitance / 1e-4 + slope), np.zeros(len(sections))])
    sources = np.r_[np.diag(matrix)[:n] * v + area * g * (1 - np.exp(v / 0.04)) * 1e-3 + injected, [0] * len(sections)]

    def join(a, b, conductance):
        matrix[[a, b], [a, b]] += conductance / RI
        matrix[[a, b], [b, a]] -= conductance / RI

    for number, section in enumerate(sections):
        own, near, far = section.indices[:], np.asarray(section.r_length_1), np.asarray(section.r_length_2)
        for k in range(section.n - 1):
            join(own[k], own[k + 1], 1 / (1 / far[k] + 1 / near[k + 1]))
        join(own[-1], n + number, far[-1])
        if number:
            join(own[0], n + sections.index(section.parent), near[0])
    Network(neuron).run(0.1 * ms)
    expected = np.linalg.solve(matrix, sources)[:n]
    assert_allclose(neuron.v_[:], expected, atol=1e-8)
    assert_allclose(neuron.Ic_[:], capacitance * (expected - v) / 1e-4, atol=1e-5)


def test_long_steps_are_newtons_method_on_a_blocked_synapse():
    model = LEAK + "Isyn = 0.4*nS * (70*mV - v) / (1 + exp(-(v - 70*mV) / (16*mV)) / 3.57) : amp (point current)"
    neuron = passive(Soma(20 * um), model, dt=1000 * second)
    Network(neuron).run(6000 * second)

    def current(v):
        return 0.4e-9 * (0.07 - v) / (1 + np.exp(-(v - 0.07) / 0.016) / 3.57) - v * np.pi * 20e-6**2 / RM

    assert_allclose(neuron.v_[0], brentq(current, 0, 0.02, xtol=1e-15), rtol=1e-10)


def test_a_squid_axon_conducts_at_the_speed_that_hodgkin_and_huxley_computed():
    model = """
    Im = (0.3*(10.613*mV - v) + 120*m**3*h*(115*mV - v) + 36*n**4*(-12*mV - v)) * msiemens/cm**2 : amp/meter**2
    dm/dt = ((1 - m) / exprel(2.5 - v/(10*mV)) - 4*m*exp(-v/(18*mV))) * rate : 1
    dh/dt = (0.07*(1 - h)*exp(-v/(20*mV)) - h / (1 + exp(3 - v/(10*mV)))) * rate : 1
    dn/dt = (0.1*(1 - n) / exprel(1 - v/(10*mV)) - 0.125*n*exp(-v/(80*mV))) * rate : 1
    rate = 3**((18.5 - 6.3) / 10) / ms : Hz
    I : amp (point current)
    """
    options = {"threshold": "v > 50*mV", "refractory": 10 * ms, "dt": 1 * us, "method": "exponential_euler"}
    axon = SpatialNeuron(Cylinder(476 * um, 600, 6 * cm), model, Cm=1 * uF / cm**2, Ri=35.4 * ohm * cm, **options)
    axon.m, axon.h, axon.n, axon.I[0] = 0.053, 0.596, 0.318, 10 * uA
    spikes = SpikeMonitor(axon)
    Network(axon, spikes).run(4 * ms)
    times = spikes.spike_trains()
    assert_allclose(0.02 / float(times[450][0] - times[250][0]), 18.8, rtol=0.01)
