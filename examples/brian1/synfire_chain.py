"""A synfire chain after Diesmann, Gewaltig and Aertsen (1999), in Brian 1's style.

Run it with `python -m brianrs synfire_chain.py [seed]`. A loose volley enters the first of ten layers every 100 ms,
and is sharp when it leaves the last. White noise stands for the background input.
"""

# ruff: noqa: UP031, UP032 (Brian 1 runs this file too, on Python 2)

import sys
import time

from brian import *

if len(sys.argv) > 1:
    seed(int(sys.argv[1]))

depth, width, volleys, period = 10, 100, 30, 100 * ms
tau_membrane, tau_synapse = 10 * ms, 0.33 * ms
background, strength = -63 * mV, 2.5 * mV

model = Equations("""
    dv/dt = (background - v + current) / tau_membrane + strength * (2 / tau_membrane)**0.5 * xi : volt
    dcurrent/dt = (arriving - current) / tau_synapse : volt
    darriving/dt = -arriving / tau_synapse : volt
""")
cells = NeuronGroup(depth * width, model, threshold=-55 * mV, reset=-70 * mV, refractory=1 * ms)
cells.v = background + strength * randn(len(cells))
layers = [cells.subgroup(width) for _ in range(depth)]

weight = 4.9 * mV
onward = Connection(cells, cells, "arriving", delay=2 * ms)
for number in range(depth - 1):
    onward.connect_full(layers[number], layers[number + 1], weight=weight)

volley = [(k, (n + 0.3) * period + randn() * 1.5 * ms) for n in range(volleys) for k in range(80)]
stimulus = SpikeGeneratorGroup(80, volley)
entry = Connection(stimulus, layers[0], "arriving", weight=weight)
first, last, everything = SpikeMonitor(layers[0]), SpikeMonitor(layers[-1]), SpikeMonitor(cells)

began = time.time()
run(volleys * period)
print("seconds: %.4f" % (time.time() - began))


def packets(monitor, reach):
    """For each period, the times within it of the spikes that are near their median."""
    times = monitor.it[1]
    by_period = [times[times // float(period) == n] % float(period) for n in range(volleys)]
    return [each[abs(each - median(each)) < reach] for each in by_period]


leaving = packets(last, 2 * ms)
print("spikes in the first layer's packet: %.2f" % mean([len(each) for each in packets(first, 4 * ms)]))
print("spikes in the last layer's packet: %.2f" % mean([len(each) for each in leaving]))
print("its spread in ms: %.4f" % (1000 * mean([each.std() for each in leaving])))
print("its time in ms: %.3f" % (1000 * mean([each.mean() for each in leaving])))

raster_plot(everything, markersize=2)
xlim(0, 100)
show()
