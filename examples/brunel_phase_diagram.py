"""The states of a sparse network of excitatory and inhibitory neurons, as a sweep.

Model A of Brunel (2000), J. Comput. Neurosci. 8:183, with 12,500 neurons and 15.6 million synapses. `g` is the
strength of inhibition relative to excitation, and `drive` the external rate relative to the rate that just reaches
the threshold. Below g = 4 the neurons fire fast and regularly. Above it they fire slowly and irregularly, and the
population oscillates fast under a strong drive and slowly under a weak one.

    python examples/brunel_phase_diagram.py

It saves brunel_phase_diagram.png, in which white means too few spikes. If you stop it, it goes on where it was.
"""

import matplotlib.pyplot as plt
import numpy as np
from brianrs import Hz, NeuronGroup, PoissonInput, PopulationRateMonitor, SpikeMonitor, Synapses, ms, mV, run, sweep
from matplotlib.colors import LogNorm

NEURONS, EXCITATORY, EXTERNAL_INPUTS = 12_500, 10_000, 1000
SETTLE, MEASURE = 100 * ms, 400 * ms
GRID = {"drive": [0.9, 1.5, 2, 3, 4], "g": [3, 4, 5, 6, 7, 8]}
tau, theta, J = 20 * ms, 20 * mV, 0.1 * mV


def trial(g: float, drive: float) -> dict[str, float]:
    cells = NeuronGroup(
        NEURONS,
        "dv/dt = -v / tau : volt (unless refractory)",
        threshold="v > theta",
        reset="v = 10*mV",
        refractory=2 * ms,
        method="exact",
    )
    cells.v = "rand() * theta"
    excitation = Synapses(cells[:EXCITATORY], cells, on_pre="v += J", delay=1.5 * ms)
    inhibition = Synapses(cells[EXCITATORY:], cells, on_pre="v -= g * J", delay=1.5 * ms)
    excitation.connect(p=0.1)
    inhibition.connect(p=0.1)
    background = PoissonInput(cells, "v", EXTERNAL_INPUTS, drive * theta / (J * EXTERNAL_INPUTS * tau), J)
    run(SETTLE)
    spikes, population = SpikeMonitor(cells[:1000]), PopulationRateMonitor(cells)
    run(MEASURE)

    intervals = [np.diff(train / ms) for train in spikes.spike_trains().values() if len(train) > 3]
    rate = (population.rate[:] / Hz).reshape(-1, 5).mean(axis=1)  # in bins of 0.5 ms
    power = np.abs(np.fft.rfft(rate - rate.mean()))
    return {
        "rate": rate.mean(),
        "irregularity": np.mean([gaps.std() / gaps.mean() for gaps in intervals]) if intervals else np.nan,
        "synchrony": rate.std() / rate.mean(),
        "frequency": np.fft.rfftfreq(len(rate), 0.5e-3)[power.argmax()],
    }


if __name__ == "__main__":
    result = sweep(trial, GRID, seed=1, cache="brunel_trials")
    panels = {
        "rate": ("Firing rate (Hz)", LogNorm()),
        "irregularity": ("Irregularity: CV of the intervals", None),
        "synchrony": ("Synchrony: CV of the population rate", None),
        "frequency": ("Strongest frequency of the population (Hz)", LogNorm()),
    }
    figure, axes = plt.subplots(2, 2, figsize=(10, 7), sharex=True, sharey=True, layout="constrained")
    for ax, (key, (title, norm)) in zip(axes.flat, panels.items(), strict=True):
        values = np.full((len(GRID["drive"]), len(GRID["g"])), np.nan)
        for point, measures in result:
            values[GRID["drive"].index(point["drive"]), GRID["g"].index(point["g"])] = measures[key]
        figure.colorbar(ax.pcolormesh(GRID["g"], GRID["drive"], values, norm=norm), ax=ax)
        ax.set(title=title, xlabel="relative inhibition g", ylabel="drive / threshold drive")
        ax.label_outer()
    figure.savefig("brunel_phase_diagram.png", dpi=110)
    print("Saved brunel_phase_diagram.png")
