"""The CUBA network of Vogels and Abbott (2005), in Brian 1's style: `python -m brianrs cuba.py [seed]`."""

# ruff: noqa: UP031, UP032 (Brian 1 runs this file too, on Python 2)

import sys
import time

from brian import *

if len(sys.argv) > 1:
    seed(int(sys.argv[1]))

size, duration = 4000, 5 * second
rest, floor_, ceiling = -49 * mV, -60 * mV, -50 * mV
tau_membrane, tau_up, tau_down = 20 * ms, 5 * ms, 10 * ms

model = Equations("""
    dv/dt = (rest - v + up + down) / tau_membrane : volt
    dup/dt = -up / tau_up : volt
    ddown/dt = -down / tau_down : volt
""")
cells = NeuronGroup(size, model=model, threshold=ceiling, reset=floor_, refractory=5 * ms)
cells.v = floor_ + rand(size) * (ceiling - floor_)
excitatory, inhibitory = cells.subgroup(3200), cells.subgroup(800)
excitation = Connection(excitatory, cells, "up", sparseness=0.02, weight=1.62 * mV)
inhibition = Connection(inhibitory, cells, "down", sparseness=0.02, weight=-9 * mV)
spikes = SpikeMonitor(cells)

began = time.time()
run(duration)
print("seconds: %.4f" % (time.time() - began))
print("rate in Hz: %.3f" % (spikes.nspikes / float(size * duration)))
print("CV of intervals: %.3f" % mean([CV(spikes[k]) for k in range(size) if len(spikes[k]) > 5]))

raster_plot(spikes, markersize=1)
xlim(0, 500)
show()
