"""A wave that runs round a ring of pyramidal cells, from each axon to the basal dendrites of the next cells.

The script grows a cell at random, point by point as a tracing would give it, and resamples it. 40 such cells have
Hodgkin-Huxley channels in the soma and the axon, and fewer in the dendrites. A pulse into the first starts the wave.

Prints the size of the cell and the time of a lap, and saves the cell and the spikes as dendritic_network.png.
"""

import numpy as np
from brianrs import (
    Morphology,
    Network,
    SpatialNeuronGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    cm,
    ms,
    msiemens,
    mV,
    nA,
    seed,
    um,
)
from matplotlib.figure import Figure

size = 40
seed(1)
random = np.random.default_rng(3)
points = [(0, "soma", 0, 0, 0, 18, -1)]


def grow(parent, kind, direction, diameter, length, forks):
    """A branch that wanders and tapers in steps of 3 um, and then forks."""
    position, direction = np.array(points[parent][2:5], float), np.array(direction, float)
    for _ in range(int(length * random.uniform(0.7, 1.3) / 3)):
        direction = direction / np.linalg.norm(direction) + random.normal(0, 0.07, 3)
        position, diameter = position + 3 * direction, diameter * 0.997
        points.append((len(points), kind, *position, diameter, parent))
        parent = len(points) - 1
    for side in (-0.6, 0.6) if forks else ():
        aside = side * np.array([-direction[1], direction[0], random.normal()])
        grow(parent, kind, direction + aside, 0.7 * diameter, min(length, 70), forks - 1)


grow(0, "axon", (0, -1, 0), 1.2, 250, 1)
grow(0, "apic", (0, 1, 0), 3.5, 280, 3)
for angle in (-0.9, 0.1, 3.0, 4.0):
    grow(0, "dend", (np.cos(angle), np.sin(angle), 0), 1.8, 40, 2)
shape = Morphology.from_points(points).resample(25 * um)
print(f"{len(points)} points make {shape.total_sections} sections of {shape.total_compartments} compartments")

cells = SpatialNeuronGroup(
    size,
    shape,
    """
    Im = gL * (-65*mV - v) + density * (120 * m**3 * h * (50*mV - v) + 36 * n**4 * (-77*mV - v)) : amp/meter**2
    dm/dt = ((1 - m) / exprel(-(v/mV + 40)/10) - 4*m*exp(-(v/mV + 65)/18)) / ms : 1
    dh/dt = (0.07*(1 - h)*exp(-(v/mV + 65)/20) - h / (1 + exp(-(v/mV + 35)/10))) / ms : 1
    dn/dt = (0.1*(1 - n) / exprel(-(v/mV + 55)/10) - 0.125*n*exp(-(v/mV + 65)/80)) / ms : 1
    Isyn = g * (0*mV - v) : amp (point current)
    dg/dt = -g / (1.5*ms) : siemens
    I : amp (point current)
    density : siemens/meter**2 (constant)
    """,
    threshold="v > 0*mV",
    refractory="v > -30*mV",
    threshold_location=shape.axon[50 * um],
    namespace={"gL": 0.1 * msiemens / cm**2},
    method="exponential_euler",
    dt=0.025 * ms,
)
cells.v, cells.m, cells.h, cells.n = -65 * mV, 0.05, 0.6, 0.32
cells.density = 0.15 * msiemens / cm**2
cells.main.density = cells.axon.density = 1 * msiemens / cm**2

# A place is the same compartments in every cell. Each axon makes contacts all over one dendrite of the next two cells.
axons, dendrites = cells[shape.axon[50 * um]], cells.dend
contacts = Synapses(axons, dendrites, on_pre="g += 3*nS", delay=1 * ms, clock=cells.clock)
contacts.connect("(cell_index_post - i - 1) % size < 2", p=0.6)

spikes, first = SpikeMonitor(axons), StateMonitor(cells.cells[0], "v", record=True)
network = Network(cells, contacts, spikes, first)
cells.I[0] = 1.5 * nA
network.run(1 * ms)
cells.I = 0 * nA
network.run(149 * ms)
laps = spikes.spike_trains()[0]
print(f"{spikes.num_spikes} spikes, and a lap takes {np.diff(laps / ms).mean():.1f} ms")

figure = Figure(figsize=(11, 4.5), layout="constrained")
anatomy, potential, raster = figure.subplots(1, 3, width_ratios=(1, 1, 1.3))
shape.plot(anatomy)
cells.cells[0].plot("v", potential, values=first.v[:, np.argmax(first.v[0])])
potential.set_title("at the peak of a spike")
spikes.plot(ax=raster)
figure.savefig("dendritic_network.png", dpi=120)
