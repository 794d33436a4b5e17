"""A closed-loop experiment: a controller in Python holds a population at a chosen firing rate.

Every 10 ms it reads how many spikes there were, and adjusts the light that drives the cells. The target rate steps
up at 1 s. At 2 s an inhibitory input that the controller knows nothing about comes on, and it makes up for that.

Prints the rate reached in each phase, and saves closed_loop.png in the current folder.
"""

from brianrs import (
    Hz,
    Network,
    NeuronGroup,
    PopulationRateMonitor,
    SpikeMonitor,
    StateMonitor,
    ms,
    mV,
    network_operation,
    second,
    seed,
)
from matplotlib.figure import Figure

size, period = 1000, 10 * ms
tau, noise = 10 * ms, 4 * mV
gain = 6 * mV / (Hz * second)  # how fast the light changes, for each Hz of error
phases = [(10 * Hz, 0 * mV), (30 * Hz, 0 * mV), (30 * Hz, 5 * mV)]  # the target and the disturbance, 1 s each

seed(1)
cells = NeuronGroup(
    size,
    """
    dv/dt = (light - disturbance - v) / tau + noise * xi / sqrt(tau) : volt (unless refractory)
    light : volt (shared)
    disturbance : volt (shared)
    """,
    threshold="v > 20*mV",
    reset="v = 10*mV",
    refractory=2 * ms,
    method="euler",
)
counter = SpikeMonitor(cells, record=False)
counted = 0


@network_operation(dt=period)
def controller():
    global counted
    measured = (counter.num_spikes - counted) / size / period
    counted = counter.num_spikes
    cells.light = cells.light + gain * (target - measured) * period


population = PopulationRateMonitor(cells)
stimulus = StateMonitor(cells, "light", record=0, dt=period)
network = Network(cells, counter, controller, population, stimulus)

for target, cells.disturbance in phases:
    network.run(1 * second)
    reached = population.rate[population.t >= network.t - 300 * ms].mean()
    print(f"target {target / Hz:.0f} Hz, reached {reached / Hz:.1f} Hz with {cells.light / mV:.1f} mV of light")

figure = Figure(figsize=(8, 5), layout="constrained")
above, below = figure.subplots(2, sharex=True)
population.plot(width=5 * ms, ax=above, color="black", label="measured")
above.stairs([rate / Hz for rate, _ in phases], [0, 1, 2, 3], baseline=None, color="tab:red", label="target")
above.set(xlabel="")
above.legend()
stimulus.plot(ax=below)
figure.savefig("closed_loop.png", dpi=130)
