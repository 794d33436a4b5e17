"""The CUBA network: benchmark 2 of Brette et al. (2007), Journal of Computational Neuroscience 23:349-398.

4000 integrate-and-fire cells, a fifth of them inhibitory, are joined at random by current-based synapses. They rest
just above threshold, and their mutual inhibition keeps them firing irregularly at a few spikes a second.

Prints the rate and the time, and saves the raster as cuba.png in the current folder.
"""

from time import perf_counter

from brianrs import Hz, Network, NeuronGroup, PopulationRateMonitor, SpikeMonitor, Synapses, ms, mV, second, seed
from matplotlib.figure import Figure

size, excitatory = 4000, 3200
duration = 1 * second
rest, threshold, reset = -49 * mV, -50 * mV, -60 * mV
tau_membrane, tau_excitation, tau_inhibition = 20 * ms, 5 * ms, 10 * ms
excitatory_jump, inhibitory_jump = 1.62 * mV, 9 * mV

seed(2007)
started = perf_counter()

cells = NeuronGroup(
    size,
    """
    dv/dt = (rest - v + excitation - inhibition) / tau_membrane : volt (unless refractory)
    dexcitation/dt = -excitation / tau_excitation : volt
    dinhibition/dt = -inhibition / tau_inhibition : volt
    """,
    threshold="v > threshold",
    reset="v = reset",
    refractory=5 * ms,
    method="exact",
)
cells.v = "reset + rand() * (threshold - reset)"

excite = Synapses(cells[:excitatory], cells, on_pre="excitation += excitatory_jump")
inhibit = Synapses(cells[excitatory:], cells, on_pre="inhibition += inhibitory_jump")
excite.connect(p=0.02)
inhibit.connect(p=0.02)

spikes = SpikeMonitor(cells)
population = PopulationRateMonitor(cells)
network = Network(cells, excite, inhibit, spikes, population)
built = perf_counter()
network.run(duration)
finished = perf_counter()

print(f"{size} cells and {len(excite) + len(inhibit)} synapses, built in {built - started:.3f} s")
print(f"{duration / second:g} s simulated in {finished - built:.3f} s")
print(f"{spikes.num_spikes} spikes, a mean rate of {spikes.num_spikes / size / duration / Hz:.2f} Hz")

figure = Figure(figsize=(9, 6), layout="constrained")
above, below = figure.subplots(2, sharex=True, height_ratios=[4, 1])
spikes.plot(ax=above)
above.set(title="CUBA network", xlabel="", xlim=(0, duration / ms))
population.plot(width=2 * ms, ax=below, color="black")
figure.savefig("cuba.png", dpi=130)
print("The raster is in cuba.png")
