"""Models on which brianrs gains least. They are built as those of `workloads.py`, and run only when named."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

from workloads import Workload


def _pacemakers(b: ModuleType, n: int, equations: str) -> Any:
    """Cells that fire by themselves at about 20 Hz, with an input `g`."""
    model = "dv/dt = (1.1 - v + g) / (20*ms) : 1 (unless refractory)\n" + equations
    cells = b.NeuronGroup(n, model, threshold="v > 1", reset="v = 0", refractory=2 * b.ms, method="euler")
    cells.v = "rand()"
    return cells


def small(b: ModuleType, scale: float = 1) -> Workload:
    """Fifty cells for a million steps: bound by the cost of a step, with next to no arithmetic."""
    n = int(50 * scale)
    cells = _pacemakers(b, n, "dg/dt = -g / (5*ms) : 1")
    synapses = b.Synapses(cells, cells, "w : 1", on_pre="g += w")
    synapses.connect(p=10 / n)
    synapses.w = "0.05 * randn()"
    spikes = b.SpikeMonitor(cells)
    return Workload(b.Network(cells, synapses, spikes), 100, spikes)


def nmda(b: ModuleType, scale: float = 1) -> Workload:
    """Two equations in each of 640,000 synapses, and their sum in every step: bound by memory traffic."""
    n = int(800 * scale)
    cells = _pacemakers(b, n, "g : 1")
    synapses = b.Synapses(
        cells,
        cells,
        """ds/dt = -s / (100*ms) + x*(1 - s) / (2*ms) : 1 (clock-driven)
           dx/dt = -x / (2*ms) : 1 (clock-driven)
           w : 1
           g_post = w*s : 1 (summed)""",
        on_pre="x += 1",
        method="euler",
    )
    synapses.connect(p=min(1, 800 / n))
    synapses.w = "1e-4 * rand()"
    spikes = b.SpikeMonitor(cells)
    return Workload(b.Network(cells, synapses, spikes), 0.1, spikes)


def traces(b: ModuleType, scale: float = 1) -> Workload:
    """Plasticity that reads a trace of the other neuron, and so cannot be put off: bound by cache misses."""
    n = int(4000 * scale)
    cells = _pacemakers(b, n, "dg/dt = -g / (5*ms) : 1\ndr/dt = (v - r) / (20*ms) : 1")
    synapses = b.Synapses(
        cells,
        cells,
        "w : 1",
        on_pre="g += w; w = clip(w - 1e-5*r_post, 0, 1)",
        on_post="w = clip(w + 1e-5*r_pre, 0, 1)",
    )
    synapses.connect(p=200 / n)
    synapses.w = 0.001
    spikes = b.SpikeMonitor(cells)
    return Workload(b.Network(cells, synapses, spikes), 2, spikes)


def dozen(b: ModuleType, scale: float = 1) -> Workload:
    """Twelve groups of 60 cells in a ring, each with a pathway and a rate monitor: many small operations."""
    groups = [_pacemakers(b, int(60 * scale), "dg/dt = -g / (5*ms) : 1") for _ in range(12)]
    parts = []
    for source, target in zip(groups, groups[1:] + groups[:1], strict=True):
        synapses = b.Synapses(source, target, "w : 1", on_pre="g += w")
        synapses.connect(p=10 / len(source))
        synapses.w = "0.05 * randn()"
        parts += [synapses, b.PopulationRateMonitor(source)]
    spikes = b.SpikeMonitor(groups[0])
    return Workload(b.Network(groups, parts, spikes), 20, spikes)


def triad(b: ModuleType, scale: float = 1) -> Workload:
    """Three cells with a sum, recorded in every step."""
    cells = _pacemakers(b, int(3 * scale), "g : 1")
    junctions = b.Synapses(cells, cells, "w : 1\ng_post = w*(v_pre - v_post) : 1 (summed)")
    junctions.connect("i != j")
    junctions.w = 0.01
    spikes = b.SpikeMonitor(cells)
    return Workload(b.Network(cells, junctions, b.StateMonitor(cells, "v", record=True), spikes), 200, spikes)


HARD_WORKLOADS: dict[str, Callable[..., Workload]] = {
    build.__name__: build for build in (small, nmda, traces, dozen, triad)
}
