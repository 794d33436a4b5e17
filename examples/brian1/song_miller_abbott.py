"""Competitive learning by STDP, after Song, Miller and Abbott (2000), in Brian 1's style.

Run it with `python -m brianrs song_miller_abbott.py [seed]`. A thousand Poisson inputs compete for one neuron, and
their weights drift to the two bounds.
"""

# ruff: noqa: UP031, UP032 (Brian 1 runs this file too, on Python 2)

import sys
import time

from brian import *

if len(sys.argv) > 1:
    seed(int(sys.argv[1]))

count, duration = 1000, 30 * second
strongest, learning_rate, window = 0.01, 0.01, 20 * ms
tau_membrane, tau_synapse, rest = 10 * ms, 5 * ms, -74 * mV

model = """
    dv/dt = (rest - v - g*v) / tau_membrane : volt
    dg/dt = -g / tau_synapse : 1
"""
cell = NeuronGroup(1, model, threshold=-54 * mV, reset=-60 * mV)
cell.v = rest
inputs = PoissonGroup(count, rates=15 * Hz)
plastic = Connection(inputs, cell, "g", weight=rand(count, 1) * strongest)
rule = ExponentialSTDP(plastic, window, window, learning_rate, -1.05 * learning_rate, wmax=strongest)
spikes = SpikeMonitor(cell)

began = time.time()
run(duration)
print("seconds: %.4f" % (time.time() - began))

shares = array(plastic.W.todense()).ravel() / strongest
print("rate in Hz: %.2f" % (spikes.nspikes / float(duration)))
print("mean weight: %.4f" % shares.mean())
print("deviation of the weights: %.4f" % shares.std())

hist(shares, 20)
xlabel("weight / strongest")
show()
