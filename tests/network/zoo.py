"""One small network with every kind of object, noise, delays and callbacks."""

import numpy as np
from brianrs import (
    Connection,
    Cylinder,
    DelayConnection,
    EventMonitor,
    Hz,
    IdentityConnection,
    Network,
    NetworkOperation,
    NeuronGroup,
    PoissonGroup,
    PoissonInput,
    PopulationRateMonitor,
    Soma,
    SpatialNeuron,
    SpatialNeuronGroup,
    SpikeGeneratorGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    TimedArray,
    check_units,
    linked_var,
    ms,
    seed,
    um,
)

CELLS = """
dv/dt = (1.1 + bias + drive + gap + g - v) / (5*ms) + 0.3 * xi / sqrt(5*ms) : 1 (unless refractory)
dg/dt = -g / (3*ms) : 1
bias : 1 (constant)
gap : 1
drive : 1 (shared)
bursts : integer
"""
CHANNELS = """
dv/dt = (-v + 2 * m * (1 - v) + stimulus(t) + leader) / (2*ms) : 1
dm/dt = (1 / (1 + exp(-4 * (v - 0.4))) - m) / (1*ms) : 1
leader : 1 (linked)
"""
LINEAR = """
dv/dt = (ge + 0.9 - v) / tau : 1
dge/dt = -ge / (2*ms) : 1
tau : second (constant)
"""
MEMBRANE = """
Im = (20*mV * (1 + tanh(v / (10*mV))) - v) * 5 * siemens/metre**2 : amp/metre**2
Isyn = g * (60*mV - v) : amp (point current)
dg/dt = -g / (2*ms) : siemens
"""
PLASTIC = """
w : 1
dbefore/dt = -before / (4*ms) : 1 (event-driven)
dafter/dt = -after / (6*ms) : 1 (event-driven)
"""


class Controller(NetworkOperation):
    def __init__(self, cells):
        super().__init__(when="start", dt=0.3 * ms, name="controller")
        self.cells = cells

    def run(self):
        self.cells.drive = 0.2 - 0.3 * self.cells.v[0]


@check_units(x=1, result=1)
def squash(x):
    return x / (1 + np.abs(x))


def with_dendrites(size, inputs, connect):
    shape = Soma(10 * um)
    shape.L = Cylinder(1 * um, 9, 90 * um)
    shape.LL, shape.LR = Cylinder(1 * um, 2, 40 * um), Cylinder(0.5 * um, 1, 30 * um)
    spiking = {"threshold": "v > 15*mV", "reset": "v = -80*mV", "refractory": 1 * ms, "method": "exact"}
    one = SpatialNeuron(shape, MEMBRANE, name="one_tree", **spiking)
    trees = SpatialNeuronGroup(size // 4 + 2, shape, MEMBRANE, threshold_location=0, name="trees", **spiking)
    trees.v, trees.Cm = "20*mV * rand()", "(0.5 + rand()) * ufarad/cm**2"
    onto_tips = Synapses(inputs, trees[shape.LL[-1]], on_pre="g += 1*nS", name="onto_tips")
    from_somas = Synapses(trees.main, one, on_pre="g += 0.1*nS", delay=0.3 * ms, name="from_somas")
    if connect:
        onto_tips.connect(p=5 / size)
        from_somas.connect(p=0.2)
    return [one, trees, onto_tips, from_somas, SpikeMonitor(trees.main, name="soma_spikes")]


def build(size=70, callbacks=True, connect=True, seeded=5):
    if seeded is not None:
        seed(seeded)
    cells = NeuronGroup(
        size,
        CELLS,
        threshold="v > 1",
        reset="v = 0.2 * rand()",
        refractory=1 * ms,
        events={"burst": "g > 0.3"},
        method="euler",
        name="cells",
    )
    cells.v, cells.bias = "rand()", "0.2 * randn()"
    cells.run_on_event("burst", "bursts += 1")
    cells.run_regularly("g += 0.02 * randn()", dt=0.5 * ms, name="jitter")
    cells.run_at("v *= 0.5", [2.05, 7] * ms, name="pulse")
    stimulus = TimedArray(np.arange(8) % 3 * 0.3, dt=2 * ms, name="stimulus")
    channels = NeuronGroup(
        size,
        CHANNELS,
        threshold="v > 0.8",
        refractory="v > 0.8",
        method="rk4",
        namespace={"stimulus": stimulus},
        name="channels",
    )
    channels.leader = linked_var(cells, "g")
    linear = NeuronGroup(size + 3, LINEAR, threshold="v > 1", reset="v = 0", method="exact", name="linear")
    linear.tau, linear.v = "(2 + 3 * rand()) * ms", "rand()"
    poisson = PoissonGroup(size, "(100 + 5 * i) * Hz * 70 / N", name="poisson")
    clockwork = SpikeGeneratorGroup(3, [0, 1, 2], [0, 1, 1] * ms, period=2.5 * ms, name="clockwork")
    background = PoissonInput(linear, "ge", 100, 50 * Hz, 0.02, name="background")

    plastic = Synapses(
        cells,
        cells,
        PLASTIC,
        on_pre="g_post += w; before += 0.01; w = clip(w - after, 0, 0.2)",
        on_post="after += 0.01; w = clip(w + before, 0, 0.2)",
        name="plastic",
    )
    uniform = Synapses(poisson, linear, on_pre="ge += 0.03", delay=0.7 * ms, name="uniform")
    unreliable = Synapses(linear[5:], cells[: size // 2], "w : 1", on_pre="v += w * (rand() < 0.5)", name="unreliable")
    gaps = Synapses(
        cells,
        cells,
        "dc/dt = (0.02 - c) / (3*ms) : 1 (clock-driven)\ngap_post = c * (v_pre - v_post) : 1 (summed)",
        method="exact",
        name="gaps",
    )
    kicks = Synapses(clockwork, channels, on_pre="v = 0.5 * v + 0.1 * i", name="kicks")
    if connect:
        plastic.connect(p=10 / size)
        plastic.w, plastic.delay = "0.1 * rand()", "3 * rand() * ms"
        uniform.connect(p=10 / size)
        unreliable.connect(p=5 / size)
        unreliable.w = "0.1 * rand()"
        gaps.connect(j="k for k in sample(N_post, size=3)")
        kicks.connect(p=0.5)
    else:
        plastic.connect(i=0, j=[0, 1])  # for its monitor

    weights = np.random.RandomState(1).rand(size, size + 3) * 0.01
    connections = [
        Connection(cells, linear, "ge", structure=kind, delay=0.4 * ms, name=kind)
        for kind in ("sparse", "dense", "dynamic")
    ]
    for connection in connections:
        connection.connect(cells, linear, weights * (weights > 0.008))
    delayed = DelayConnection(poisson, cells, "g", max_delay=3 * ms, name="delayed")
    delayed.connect_random(poisson, cells, 5 / size, weight=0.02, delay=(0 * ms, 2 * ms), seed=2)
    connections += [delayed, IdentityConnection(channels, cells, "g", weight=0.05, name="identity")]

    monitors = [
        SpikeMonitor(cells, variables="g", name="spikes"),
        SpikeMonitor(linear[3:20], name="some_spikes"),
        EventMonitor(cells, "burst", name="events"),
        StateMonitor(channels, ["v", "m"], record=[0, 9, size - 1], dt=0.2 * ms, name="traces"),
        StateMonitor(plastic, "w", record=[0, 1], name="weights"),
        PopulationRateMonitor(cells, name="rate"),
    ]
    net = Network(cells, channels, linear, poisson, clockwork, background)
    net.add(plastic, uniform, unreliable, gaps, kicks, connections, monitors)
    net.add(with_dendrites(size, poisson, connect))
    if callbacks:
        net.add(Controller(cells))
        channels.namespace["squash"] = squash
        channels.run_regularly("m = squash(m)", dt=1 * ms, name="squasher")
    return net


BRIAN1_CELLS = """
dv/dt = (1.1 + drive(t) + input + gap - v*abs(v)**0.5) / (5*ms) + 0.3 * xi / (5*ms)**0.5 : 1
dg/dt = -g / (3*ms) : 1
input = g * (2 - v) + offsets * (t > 3*ms) : 1
gap : 1
"""
BRIAN1_CHANNELS = """
dv/dt = (-v + 2*m*(1 - v) + leader + kick) / (2*ms) : 1
dm/dt = (steady - m) / (1*ms) : 1
steady = 1 / (1 + exp(-4 * (v - 0.4))) : 1
leader : 1
kick : 1
"""
BRIAN1_SYNAPSES = """
w : 1
dbefore/dt = -before / (4*ms) : 1 (event-driven)
dafter/dt = (0.001 - after) / (6*ms) : 1 (event-driven)
dc/dt = (0.02 * steady_pre - c) / (3*ms) : 1
flow = c * (v_pre - v_post) : 1
"""


def soften(x):
    return x / (1 + np.abs(x))


def build_brian1(size=70, callbacks=True, seeded=5):
    """The same for `brianrs.brian1`, whose objects have no snapshots."""
    from brianrs import brian1 as b

    np.random.seed(seeded)
    ms, clock = b.ms, b.EventClock(0.1 * b.ms)
    drive, offsets = b.TimedArray(np.arange(8) % 3 * 0.3, dt=2 * ms), np.linspace(0, 0.2, size)

    def group(model, **keywords):
        return b.NeuronGroup(size, model, level=1, clock=clock, **keywords)

    cells = group(BRIAN1_CELLS, threshold=1, reset=0, refractory=1 * ms)
    linear = group("dv/dt = (g + 1.2 - v)/(4*ms) : 1\ndg/dt = -g/(2*ms) : 1", threshold="v > 1", reset="v = 0.2*rand()")
    threshold = b.EmpiricalThreshold(0.6, 2 * ms)
    channels, midpoint = (
        group(BRIAN1_CHANNELS, threshold=threshold, **how) for how in ({"implicit": True}, {"order": 2})
    )
    cells.v, linear.v = np.random.rand(2, size)
    channels.leader = midpoint.leader = b.linked_var(cells, "input")
    channels.kick = b.TimedArray(np.random.rand(200, size), clock=clock)
    poisson = b.PoissonGroup(size, np.linspace(100, 400, size), clock)
    together = b.HomogeneousCorrelatedSpikeTrains(size, 200 * b.Hz, 0.3, 2 * ms, clock)
    clockwork = b.SpikeGeneratorGroup(size, [(0, 0 * ms), (1, 1 * ms), (2, 1 * ms)], clock, period=2.5 * ms)
    net = b.Network(cells, linear, channels, midpoint, poisson, together, clockwork)
    net.add(
        b.PoissonInput(linear, 100, 50 * b.Hz, 0.02, "g"), b.PoissonInput(cells, 9, 50 * b.Hz, 0.02, "g", 1 * ms, 0.5)
    )

    def connection(source, target, **keywords):
        return b.Connection(source, target, "g", weight=0.02, sparseness=10 / size, **keywords)

    plastic, varied = connection(cells, linear, delay=0.4 * ms), connection(poisson, cells, delay=(0 * ms, 2 * ms))
    depressing, dense = connection(together, linear, structure="dynamic"), connection(linear, cells, structure="dense")
    net.add(plastic, varied, depressing, dense, b.IdentityConnection(clockwork, channels, "v", 0.3))
    net.add([b.ExponentialSTDP(each, 4 * ms, 6 * ms, 0.1, -0.1, wmax=0.05, clock=clock) for each in (plastic, varied)])
    net.add(b.STP(depressing, 5 * ms, 2 * ms, 0.5))
    pre, post = "g += w*(rand() < 0.5); before += 0.01; w = clip(w - after, 0, 0.2)", "after += 0.01; w += before"
    synapses = b.Synapses(channels, cells, BRIAN1_SYNAPSES, pre, post)
    synapses[:, :] = 5 / size
    synapses.w, synapses.delay, cells.gap = "0.1*rand()", "3*rand()*ms", synapses.flow
    net.add(synapses, b.SpikeMonitor(cells), b.SpikeCounter(linear[3:20]), b.StateSpikeMonitor(midpoint, "steady"))
    net.add(b.StateMonitor(cells, "input", clock, [0, 9], timestep=2), b.StateMonitor(linear, "v", clock))
    net.add(
        b.RecentStateMonitor(channels, "m", 1 * ms, clock), b.PopulationRateMonitor(poisson), b.VanRossumMetric(cells)
    )
    if callbacks:
        net.add(group("dv/dt = (2 - soften(v + t/ms)) / (3*ms) : 1", threshold="soften(v) > 0.5", reset=0))
    return net


def bits_of_brian1(net):
    """All variables, weights and records, exactly."""
    found = {}
    for place, obj in enumerate(net):
        arrays = {name: array.view(False) for name, array in getattr(obj, "_arrays", {}).items()}
        if hasattr(obj, "_recording"):
            arrays |= obj._recording.state()
        arrays |= {name: getattr(obj, name) for name in ("count", "mean") if hasattr(type(obj), name)}
        if "_weights" in vars(obj):
            arrays["W"] = obj.W.todense()
        found |= {f"{place} {type(obj).__name__}.{name}": values.tobytes() for name, values in arrays.items()}
    return found


def bits(net):
    """All state, spikes and records, exactly."""
    arrays = {f"{obj.name}.{key}": np.asarray(values) for obj in net for key, values in obj._state().items()}
    return {key: (values.shape, values.tobytes()) for key, values in arrays.items()}


def differences(one, other):
    return sorted(key for key in one.keys() | other.keys() if one.get(key) != other.get(key))
