"""The benchmark models, written once against the Brian 2 interface.

Each builder takes the simulator module and returns a `Workload`, so the same
model runs on Brian 2 and on brianrs. `scale` multiplies the neuron count and
keeps the inputs per neuron, so the firing rate stays about the same.
"""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any


@dataclass
class Workload:
    network: Any
    seconds: float  # biological time to simulate
    spikes: Any  # a SpikeMonitor: its mean rate shows that both simulators did the same work


def cuba(b: ModuleType, scale: float = 1, seconds: float = 10) -> Workload:
    """Current-based integrate-and-fire network (Brette et al. 2007, benchmark 2)."""
    n = int(4000 * scale)
    cells = b.NeuronGroup(
        n,
        """dv/dt = (exc + inh - 49*mV - v) / (20*ms) : volt (unless refractory)
           dexc/dt = -exc / (5*ms) : volt
           dinh/dt = -inh / (10*ms) : volt""",
        threshold="v > -50*mV",
        reset="v = -60*mV",
        refractory=5 * b.ms,
        method="exact",
    )
    cells.v = "(-60 + 10*rand()) * mV"
    split = n * 4 // 5
    excite = b.Synapses(cells[:split], cells, on_pre="exc += 1.62*mV")
    inhibit = b.Synapses(cells[split:], cells, on_pre="inh -= 9*mV")
    excite.connect(p=80 / n)
    inhibit.connect(p=80 / n)
    spikes = b.SpikeMonitor(cells)
    return Workload(b.Network(cells, excite, inhibit, spikes), seconds, spikes)


def cuba_large(b: ModuleType, scale: float = 1) -> Workload:
    """The same with 200,000 neurons: the state no longer fits a core's cache."""
    return cuba(b, 50 * scale, seconds=0.5)


def coba(b: ModuleType, scale: float = 1) -> Workload:
    """Conductance-based network (Vogels and Abbott 2005), as in Zenke and Gerstner's 2014 comparison."""
    n = int(4000 * scale)
    cells = b.NeuronGroup(
        n,
        """dv/dt = (-40*mV - v - exc*v + inh*(-80*mV - v)) / (20*ms) : volt (unless refractory)
           dexc/dt = -exc / (5*ms) : 1
           dinh/dt = -inh / (10*ms) : 1""",
        threshold="v > -50*mV",
        reset="v = -60*mV",
        refractory=5 * b.ms,
        method="euler",
    )
    cells.v = "(-60 + 10*rand()) * mV"
    split = n * 4 // 5
    excite = b.Synapses(cells[:split], cells, "w : 1", on_pre="exc += w", delay=0.8 * b.ms)
    inhibit = b.Synapses(cells[split:], cells, "w : 1", on_pre="inh += w", delay=0.8 * b.ms)
    for synapses, weight in ((excite, 0.4), (inhibit, 5.1)):
        synapses.connect(p=80 / n)
        synapses.w = weight
    spikes = b.SpikeMonitor(cells)
    return Workload(b.Network(cells, excite, inhibit, spikes), 10, spikes)


TRAUB_MILES = """
dv/dt = (10*nS*(-60*mV - v) + 20*usiemens*m**3*h*(50*mV - v) + 6*usiemens*n**4*(-90*mV - v)
         + I) / (200*pF) : volt
u = v/mV + 63 : 1
dm/dt = (1.28/exprel((13 - u)/4)*(1 - m) - 1.4/exprel((u - 40)/5)*m) / ms : 1
dn/dt = (0.16/exprel((15 - u)/5)*(1 - n) - 0.5*exp((10 - u)/40)*n) / ms : 1
dh/dt = (0.128*exp((17 - u)/18)*(1 - h) - 4/(1 + exp((40 - u)/5))*h) / ms : 1
"""


def cobahh(b: ModuleType, scale: float = 1) -> Workload:
    """Hodgkin-Huxley network (Brette et al. 2007, benchmark 3): bound by `exp`."""
    n = int(4000 * scale)
    cells = b.NeuronGroup(
        n,
        TRAUB_MILES
        + """I = -exc*v + inh*(-80*mV - v) : amp
             dexc/dt = -exc / (5*ms) : siemens
             dinh/dt = -inh / (10*ms) : siemens""",
        threshold="v > -20*mV",
        refractory=3 * b.ms,
        method="exponential_euler",
    )
    cells.v = "(-65 + 5*randn()) * mV"
    cells.exc = "(40 + 15*randn()) * nS"
    cells.inh = "(200 + 120*randn()) * nS"
    split = n * 4 // 5
    excite = b.Synapses(cells[:split], cells, on_pre="exc += 6*nS")
    inhibit = b.Synapses(cells[split:], cells, on_pre="inh += 67*nS")
    excite.connect(p=80 / n)
    inhibit.connect(p=80 / n)
    spikes = b.SpikeMonitor(cells)
    return Workload(b.Network(cells, excite, inhibit, spikes), 1, spikes)


def brunel(b: ModuleType, scale: float = 1, varied_delays: bool = False) -> Workload:
    """Brunel 2000, model A, g = 5: 15.6 million synapses, bound by spike delivery."""
    n = int(12500 * scale)
    cells = b.NeuronGroup(
        n,
        "dv/dt = -v / (20*ms) : volt (unless refractory)",
        threshold="v > 20*mV",
        reset="v = 10*mV",
        refractory=2 * b.ms,
        method="exact",
    )
    split = n * 4 // 5
    delay = None if varied_delays else 1.5 * b.ms
    pathways = []
    for source, weight in ((cells[:split], 0.1), (cells[split:], -0.5)):
        synapses = b.Synapses(source, cells, "w : volt", on_pre="v += w", delay=delay)
        synapses.connect(p=1250 / n)
        synapses.w = weight * b.mV
        if varied_delays:
            synapses.delay = "(0.5 + 2*rand()) * ms"
        pathways.append(synapses)
    drive = b.PoissonInput(cells, "v", 1000, 20 * b.Hz, 0.1 * b.mV)
    spikes = b.SpikeMonitor(cells)
    return Workload(b.Network(cells, pathways, drive, spikes), 1, spikes)


def delays(b: ModuleType, scale: float = 1) -> Workload:
    """The same with a delay of its own on every synapse."""
    return brunel(b, scale, varied_delays=True)


def stdp(b: ModuleType, scale: float = 1) -> Workload:
    """Pair-based plasticity with event-driven traces on a million synapses."""
    inputs = b.PoissonGroup(1000, 15 * b.Hz)
    cells = b.NeuronGroup(
        int(1000 * scale),
        """dv/dt = (-74*mV - v - g*v) / (10*ms) : volt
           dg/dt = -g / (5*ms) : 1""",
        threshold="v > -54*mV",
        reset="v = -60*mV",
        method="euler",
    )
    cells.v = -60 * b.mV
    plastic = b.Synapses(
        inputs,
        cells,
        """w : 1
           dx/dt = -x / (20*ms) : 1 (event-driven)
           dy/dt = -y / (20*ms) : 1 (event-driven)""",
        on_pre="g += w; x += 1e-4; w = clip(w + y, 0, 0.01)",
        on_post="y -= 1.05e-4; w = clip(w + x, 0, 0.01)",
    )
    plastic.connect()
    plastic.w = "0.01 * rand()"
    spikes = b.SpikeMonitor(cells)
    return Workload(b.Network(inputs, cells, plastic, spikes), 2, spikes)


def noise(b: ModuleType, scale: float = 1) -> Workload:
    """Unconnected neurons under white noise: bound by normal random numbers."""
    cells = b.NeuronGroup(
        int(10000 * scale),
        "dv/dt = (0.9 - v) / (10*ms) + 0.2*xi*(10*ms)**-0.5 : 1",
        threshold="v > 1",
        reset="v = 0",
        method="euler",
    )
    spikes = b.SpikeMonitor(cells)
    return Workload(b.Network(cells, spikes), 1, spikes)


def gap(b: ModuleType, scale: float = 1) -> Workload:
    """Gap junctions: a summed variable over 100,000 synapses in every step."""
    n = int(2000 * scale)
    cells = b.NeuronGroup(
        n,
        """dv/dt = (drive - v + coupling) / (10*ms) : 1
           drive : 1 (constant)
           coupling : 1""",
        threshold="v > 1",
        reset="v = 0",
        method="euler",
    )
    cells.drive = "1.1 + 0.4*i/N"
    junctions = b.Synapses(cells, cells, "w : 1\ncoupling_post = w*(v_pre - v_post) : 1 (summed)")
    junctions.connect(p=50 / n)
    junctions.w = 0.001
    spikes = b.SpikeMonitor(cells)
    return Workload(b.Network(cells, junctions, spikes), 1, spikes)


def one_cell(b: ModuleType, scale: float = 1) -> Workload:
    """One recorded Hodgkin-Huxley cell, a million RK4 steps: bound by the cost of a step."""
    cell = b.NeuronGroup(
        int(scale),
        TRAUB_MILES + "I : amp (constant)",
        threshold="v > -20*mV",
        refractory="v > -20*mV",
        method="rk4",
        dt=0.01 * b.ms,
    )
    cell.v = -60 * b.mV
    cell.I = 0.3 * b.nA
    trace = b.StateMonitor(cell, "v", record=0, dt=0.1 * b.ms)
    spikes = b.SpikeMonitor(cell)
    return Workload(b.Network(cell, trace, spikes), 10, spikes)


def closed_loop(b: ModuleType, scale: float = 1) -> Workload:
    """Python reads and writes the state in every step. Brian 2's standalone mode cannot."""
    cells = b.NeuronGroup(
        int(100 * scale),
        """dv/dt = (drive - v) / (10*ms) : 1
           drive : 1 (shared)""",
        threshold="v > 1",
        reset="v = 0",
        method="exact",
    )
    cells.v = "i / N"

    @b.network_operation(when="start")
    def control() -> None:
        cells.drive = 2.5 - cells.v[0]

    spikes = b.SpikeMonitor(cells)
    return Workload(b.Network(cells, control, spikes), 5, spikes)


WORKLOADS: dict[str, Callable[..., Workload]] = {
    build.__name__: build
    for build in (cuba, cuba_large, coba, cobahh, brunel, delays, stdp, noise, gap, one_cell, closed_loop)
}
