"""Ten more models after published ones, of other kinds than `field_workloads.py` has.

They were written without regard to what the engine does well. The equations follow the papers; sizes and some
parameters are chosen so that the cells fire.
"""

from collections.abc import Callable
from types import ModuleType

import numpy as np
from workloads import Workload


def quadratic(b: ModuleType, scale: float = 1) -> Workload:
    """A thousand quadratic cells, all to all, with an input drawn every millisecond (Izhikevich 2003)."""
    n = int(1000 * scale)
    split = n * 4 // 5
    cells = b.NeuronGroup(
        n,
        """dv/dt = (0.04*v**2 + 5*v + 140 - u + drive) / ms : 1
           du/dt = a * (0.2*v - u) / ms : 1
           drive : 1
           a : 1 (constant)
           jump : 1 (constant)""",
        threshold="v >= 30",
        reset="v = -65; u += jump",
        method="euler",
        dt=0.5 * b.ms,
    )
    cells.v, cells.u = -65, -13
    cells.a, cells.jump = f"0.02 + 0.08*rand()*int(i >= {split})", f"2 + 6*rand()*int(i < {split})"
    cells.run_regularly(f"drive = (2 + 3*int(i < {split})) * randn()", dt=1 * b.ms)
    synapses = b.Synapses(cells, cells, "w : 1", on_pre="v += w")
    synapses.connect()
    synapses.w = f"{1000 / n} * rand() * (1.4*int(i < {split}) - 1)"
    spikes = b.SpikeMonitor(cells)
    return Workload(b.Network(cells, synapses, spikes), 20, spikes)


def bump(b: ModuleType, scale: float = 1) -> Workload:
    """A ring with NMDA synapses between all different cells, under noise (Compte et al. 2000)."""
    n = int(400 * scale)
    cells = b.NeuronGroup(
        n,
        """dv/dt = (25*nS*(-70*mV - v) - nmda*block*v + inh*(-70*mV - v) + 520*pA) / (0.5*nF)
                   + 0.3*mV*xi/sqrt(ms) : volt (unless refractory)
           block = 1 / (1 + exp(-0.062*v/mV) / 3.57) : 1
           dinh/dt = -inh / (10*ms) : siemens
           nmda : siemens""",
        threshold="v > -50*mV",
        reset="v = -60*mV",
        refractory=2 * b.ms,
        method="euler",
    )
    cells.v = "(-60 + 10*rand()) * mV"
    excite = b.Synapses(
        cells,
        cells,
        """ds/dt = -s / (100*ms) + 0.5*kHz*x*(1 - s) : 1 (clock-driven)
           dx/dt = -x / (2*ms) : 1 (clock-driven)
           w : siemens
           nmda_post = w*s : siemens (summed)""",
        on_pre="x += 1",
        method="rk2",
    )
    excite.connect("i != j")
    excite.w = f"{40 / n}*nS * (1 + 0.6*cos(2*pi*(i - j) / {n}))"
    inhibit = b.Synapses(cells, cells, on_pre=f"inh += {20 / n}*nS")
    inhibit.connect(p=0.5)
    spikes = b.SpikeMonitor(cells)
    return Workload(b.Network(cells, excite, inhibit, spikes), 0.5, spikes)


def voltage_rule(b: ModuleType, scale: float = 1) -> Workload:
    """Weights that follow the target's voltage in every step, with a trace of the source (Clopath et al. 2010)."""
    inputs = b.PoissonGroup(int(500 * scale), 15 * b.Hz)
    cells = b.NeuronGroup(
        40,
        """dv/dt = (-70*mV - v + 2*mV*exp((v + 50*mV) / (2*mV)) + g) / (10*ms) : volt
           dg/dt = -g / (5*ms) : volt
           dslow/dt = (v - slow) / (10*ms) : volt
           dfast/dt = (v - fast) / (7*ms) : volt""",
        threshold="v > -40*mV",
        reset="v = -65*mV",
        method="euler",
    )
    cells.v = cells.slow = cells.fast = -70 * b.mV
    synapses = b.Synapses(
        inputs,
        cells,
        """dseen/dt = -seen / (15*ms) : 1 (clock-driven)
           dw/dt = 0.2*Hz*seen * clip(v_post/mV + 47, 0, 100) * clip(fast_post/mV + 70, 0, 100) : 1 (clock-driven)""",
        on_pre=f"g += {1.2 / scale}*mV*w; seen += 1; w = clip(w - 1e-4*clip(slow_post/mV + 70, 0, 100), 0, 1)",
        method="euler",
    )
    synapses.connect()
    synapses.w = "rand()"
    spikes = b.SpikeMonitor(cells)
    return Workload(b.Network(inputs, cells, synapses, spikes), 2, spikes)


def phases(b: ModuleType, scale: float = 1) -> Workload:
    """Phase oscillators, each pulled by all others (Kuramoto 1975)."""
    n = int(200 * scale)
    units = b.NeuronGroup(
        n,
        """dtheta/dt = omega + pull : 1
           omega : Hz (constant)
           pull : Hz""",
        threshold="theta > pi",
        reset="theta -= 2*pi",
        method="euler",
        dt=1 * b.ms,
    )
    units.theta, units.omega = "pi * (2*rand() - 1)", "(60 + 5*randn()) * Hz"
    links = b.Synapses(units, units, "pull_post = 10*Hz / N_pre * sin(theta_pre - theta_post) : Hz (summed)")
    links.connect("i != j")
    spikes = b.SpikeMonitor(units)
    return Workload(b.Network(units, links, spikes), 5, spikes)


def bursts(b: ModuleType, scale: float = 1) -> Workload:
    """Five hundred cells whose synapses have three states, integrated in each step (Tsodyks et al. 2000)."""
    n = int(500 * scale)
    cells = b.NeuronGroup(
        n,
        """dv/dt = (drive + current - v) / (30*ms) : volt (unless refractory)
           current : volt
           drive : volt (constant)""",
        threshold="v > 15*mV",
        reset="v = 13.5*mV",
        refractory=3 * b.ms,
        method="euler",
    )
    cells.v, cells.drive = "15*mV*rand()", "(14.8 + 0.8*rand()) * mV"
    synapses = b.Synapses(
        cells,
        cells,
        """dy/dt = -y / (3*ms) : 1 (clock-driven)
           dz/dt = y / (3*ms) - z / recovery : 1 (clock-driven)
           recovery : second (constant)
           use : 1 (constant)
           strength : volt (constant)
           current_post = strength*y : volt (summed)""",
        on_pre="y += use * (1 - y - z)",
        method="euler",
    )
    synapses.connect(p=50 / n)
    synapses.recovery, synapses.use = "(400 + 800*rand()) * ms", "0.25 + 0.5*rand()"
    synapses.strength = f"(1.8 - 7.2*int(i >= {n * 4 // 5})) * mV * (0.5 + rand())"
    spikes = b.SpikeMonitor(cells)
    return Workload(b.Network(cells, synapses, spikes), 2, spikes)


def synfire(b: ModuleType, scale: float = 1) -> Workload:
    """A volley that travels along ten layers of a hundred noisy cells (Diesmann et al. 1999)."""
    width = int(100 * scale)
    cells = b.NeuronGroup(
        10 * width,
        """dv/dt = (x - 70*mV - v) / (10*ms) : volt
           dx/dt = (y - x) / (0.33*ms) : volt
           dy/dt = -y / (0.33*ms) + 25.27*mV/ms + 39.24*mV*xi/sqrt(ms) : volt""",
        threshold="v > -55*mV",
        reset="v = -70*mV",
        refractory=1 * b.ms,
        method="euler",
    )
    cells.v = "(-70 + 15*rand()) * mV"
    chain = b.Synapses(cells, cells, on_pre=f"y += {486 / width}*mV", delay=1 * b.ms)
    chain.connect(f"j // {width} == i // {width} + 1")
    times = (20 + np.random.default_rng(1).normal(size=85)) * b.ms
    volley = b.SpikeGeneratorGroup(85, np.arange(85), times, period=100 * b.ms)
    start = b.Synapses(volley, cells[:width], on_pre="y += 4.86*mV")
    start.connect()
    spikes = b.SpikeMonitor(cells)
    return Workload(b.Network(cells, chain, volley, start, spikes), 5, spikes)


def competition(b: ModuleType, scale: float = 1) -> Workload:
    """A thousand Poisson inputs compete for one cell (Song, Miller and Abbott 2000)."""
    inputs = b.PoissonGroup(int(1000 * scale), 15 * b.Hz)
    cell = b.NeuronGroup(
        1,
        """dv/dt = (-g*v - 74*mV - v) / (10*ms) : volt
           dg/dt = -g / (5*ms) : 1""",
        threshold="v > -54*mV",
        reset="v = -60*mV",
        method="euler",
    )
    synapses = b.Synapses(
        inputs,
        cell,
        """w : 1
           dbefore/dt = -before / (20*ms) : 1 (event-driven)
           dafter/dt = -after / (20*ms) : 1 (event-driven)""",
        on_pre=f"g += w / {scale}; before += 1e-4; w = clip(w + after, 0, 0.01)",
        on_post="after -= 1.05e-4; w = clip(w + before, 0, 0.01)",
    )
    synapses.connect()
    synapses.w = "0.004 + 0.004*rand()"
    spikes = b.SpikeMonitor(cell)
    return Workload(b.Network(inputs, cell, synapses, b.StateMonitor(synapses, "w", record=[0, 1]), spikes), 20, spikes)


def regions(b: ModuleType, scale: float = 1) -> Workload:
    """Sixty-eight noisy pairs of populations, coupled by a sparse matrix and recorded (Wilson and Cowan 1972)."""
    n = int(68 * scale)
    nodes = b.NeuronGroup(
        n,
        """dexc/dt = ((1 - exc) / (1 + exp(-1.5*(16*exc - 12*inh + 1 + far - 3))) - exc) / (2.5*ms)
                     + 0.002*xi/sqrt(ms) : 1
           dinh/dt = ((1 - inh) / (1 + exp(-1.5*(15*exc - 3*inh - 3))) - inh) / (3.75*ms) : 1
           far : 1""",
        threshold="exc > 0.2",
        refractory="exc > 0.12",
        method="euler",
    )
    nodes.exc = "0.1 * rand()"
    tracts = b.Synapses(nodes, nodes, "w : 1\nfar_post = w*exc_pre : 1 (summed)")
    tracts.connect("i != j", p=20 / n)
    tracts.w = "0.06 * rand()"
    spikes = b.SpikeMonitor(nodes)
    return Workload(b.Network(nodes, tracts, b.StateMonitor(nodes, "exc", record=True, dt=b.ms), spikes), 30, spikes)


def reward(b: ModuleType, scale: float = 1) -> Workload:
    """STDP leaves an eligibility trace, which dopamine turns into a change of weight (Izhikevich 2007)."""
    n = int(1000 * scale)
    cells = b.NeuronGroup(
        n,
        """dv/dt = (1.05 + g - v) / (20*ms) : 1
           dg/dt = -g / (5*ms) : 1""",
        threshold="v > 1",
        reset="v = 0",
        method="exact",
        dt=1 * b.ms,
    )
    cells.v = "rand()"
    synapses = b.Synapses(
        cells,
        cells,
        """dtag/dt = -tag / second : 1 (clock-driven)
           ddopamine/dt = (0.01 - dopamine) / (200*ms) : 1 (clock-driven)
           dw/dt = tag*dopamine / second : 1 (clock-driven)
           dbefore/dt = -before / (20*ms) : 1 (event-driven)
           dafter/dt = -after / (20*ms) : 1 (event-driven)""",
        on_pre="g += w; before += 0.001; tag += after",
        on_post="after -= 0.0015; tag += before",
        method="euler",
        dt=1 * b.ms,
    )
    synapses.connect(p=100 / n)
    synapses.w = "0.01 * randn()"
    synapses.run_regularly("dopamine += 0.5", dt=1 * b.second)
    spikes = b.SpikeMonitor(cells)
    return Workload(b.Network(cells, synapses, spikes), 10, spikes)


def ping(b: ModuleType, scale: float = 1) -> Workload:
    """Excitatory and inhibitory theta cells with graded synapses make a rhythm (Boergers and Kopell 2003)."""
    model = """dtheta/dt = (1 - cos(theta) + (drive + exc - inh) * (1 + cos(theta))) / ms : 1
               exc : 1
               inh : 1
               drive : 1 (constant)"""
    pyramids, baskets = (
        b.NeuronGroup(int(n * scale), model, threshold="theta > pi", reset="theta -= 2*pi", method="rk4")
        for n in (400, 100)
    )
    pyramids.theta, pyramids.drive = "pi * (2*rand() - 1)", 0.1
    parts = []
    for source, target, total, decay in ((pyramids, baskets, "exc", 2), (baskets, pyramids, "inh", 10)):
        synapses = b.Synapses(
            source,
            target,
            f"""ds/dt = -s / ({decay}*ms) + exp(-5*(1 + cos(theta_pre))) * (1 - s) / (0.1*ms) : 1 (clock-driven)
                {total}_post = 0.5*s / N_pre : 1 (summed)""",
            method="rk2",
        )
        synapses.connect(p=0.5)
        parts.append(synapses)
    spikes = b.SpikeMonitor(pyramids)
    return Workload(b.Network(pyramids, baskets, parts, spikes), 0.3, spikes)


PAPER_WORKLOADS: dict[str, Callable[..., Workload]] = {
    build.__name__: build
    for build in (quadratic, bump, voltage_rule, phases, bursts, synfire, competition, regions, reward, ping)
}
