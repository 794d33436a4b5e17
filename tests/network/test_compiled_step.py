"""A handful of cells runs as one piece of machine code, with the bits of the general path however it is disturbed."""

import random

import numpy as np
import pytest
from brianrs import (
    Network,
    NetworkOperation,
    NeuronGroup,
    PopulationRateMonitor,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    TimedArray,
    _core,
    linked_var,
    ms,
)
from brianrs.network.isolation import isolated

COMPILED = "compiled step"
SLOTS = ["start", "groups", "thresholds", "synapses", "resets", "end"]
PLAIN_DRIVES = ["", "+ 0.1*i", "+ 0.05*kind", "+ 0.1*level", "+ 0.1*int(flag)", "+ 0.1*other", "+ 0.01*t/ms"]
OTHER_DRIVES = ["+ 0.1*sin(v)", "+ wave(t)", "+ 0.1*tanh(other)", "+ 0.1*xi*sqrt(ms)", "+ 0.01*hits"]
SUMS = ["w*(v_pre - v_post)", "w*tanh(v_pre)", "w*s", "w/N_incoming", "w*total_pre", "0.01*(i - j)", "-0.0*w"]
STATEMENTS = [
    "g = v",
    "g = 0.25",
    "a = v; v = g; g = a",
    "flag = v > 0.5",
    "flag = True",
    "a = other; g = other",
    "a = -a",
]

pytestmark = pytest.mark.skipif(_core.instruction_sets() == ["baseline"], reason="there is no machine code")


class Circuit:
    """A few cells, and what is done to them, all decided by one seed."""

    def __init__(self, number):
        self.rng, self.numbers = random.Random(number), np.random.default_rng(number)
        pick = self.pick = self.rng.choice
        self.net, self.watched, self.views, self.seen = Network(), [], [], []
        self.namespace = {"wave": TimedArray(self.numbers.random(40) / 5, dt=0.7 * ms)}
        self.groups = []
        for _ in range(pick([1, 2, 3])):
            self.add_cells()
        source, target = pick(self.groups), pick(self.groups)
        model = f"w : 1\nds/dt = (v_pre*v_post - s)/ms : 1 (clock-driven)\ntotal_post = {pick(SUMS)} : 1 (summed)"
        self.synapses = Synapses(source, target[len(target) // 3 :], model, on_pre="g += w; s += 0.1", method="euler")
        self.synapses.connect(**pick([{}, {"n": 2}, {"condition": "i >= j"}]))
        self.synapses.w, self.synapses.delay = "0.1*rand()", pick([0, 0.3]) * ms
        self.add(self.synapses, "w s")
        if self.rng.random() < 0.5:
            self.add(StateMonitor(self.synapses, ["s", "w"], record=[0, 0], when=pick(SLOTS)), "t s w")
        if self.rng.random() < 0.5:
            self.net.add(NetworkOperation(lambda: self.meddle(30), dt=pick([0.1, 0.7]) * ms, when=pick(SLOTS)))

    def add(self, thing, names):
        self.net.add(thing)
        self.watched += [(thing, name) for name in names.split()]

    def add_cells(self):
        pick, size = self.pick, self.pick([1, 2, 3, 4])
        drive = pick(PLAIN_DRIVES + OTHER_DRIVES * bool(self.groups))
        cells = NeuronGroup(
            size,
            f"""dv/dt = (2 + g + total - v {drive})/ms : 1 (unless refractory)
                dg/dt = -g/ms : 1
                total : 1\na : 1\nkind : integer\nhits : integer\nflag : boolean\nlevel : 1 (shared)
                other : 1 {"(linked)" if self.groups else ""}""",
            threshold=pick(["v > 1", "v > 1 or flag", "v > 1 + 0.1*other"]),
            reset="v = 0; flag = False; hits += 1",
            refractory=pick([0.2 * ms, "v > 0.1 and g > 0", "(0.1 + 0.1*kind)*ms"]),
            method="euler" if "xi" in drive else pick(["euler", "rk2"]),
            dt=pick([None, None, None, 0.2 * ms]) if self.groups else None,
            dtype={"a": np.float32} if self.rng.random() < 0.1 else None,
        )
        if self.groups:
            leader = pick(self.groups)
            cells.other = linked_var(leader, "v", index=self.numbers.integers(len(leader), size=size))
        cells.v, cells.kind, cells.level = "rand()", "i % 2", 0.5
        for statement in self.rng.sample(STATEMENTS, pick([0, 1, 2])):
            cells.run_regularly(statement.replace("a = other; g = other", "a = other; g = other"), when=pick(SLOTS))
        self.groups.append(cells)
        self.add(cells, "v g total a hits flag not_refractory lastspike")
        self.add(SpikeMonitor(cells), "i t")
        self.add(PopulationRateMonitor(cells), "t rate")
        names = ["v", *self.rng.sample(["g", "total", "level", "flag", "kind"], pick([0, 1, 2]))]
        self.add(StateMonitor(cells, names, record=pick([True, [size - 1]]), when=pick(SLOTS)), " ".join(["t", *names]))

    def meddle(self, odds):
        cells = self.pick(self.groups)
        match self.rng.randrange(odds):
            case 0:
                cells.kind[0] = self.rng.randrange(5)
            case 1:
                self.synapses.w[0], cells.v[0], cells.level = 0.25, 1.5, self.rng.random()
            case 2:
                self.views.append(cells._arrays[self.pick(["kind", "g"])].view())
            case 3 if self.views:
                self.views[-1][0] = self.rng.randrange(3)
            case 4:
                part = self.pick([*cells.contained_objects, *self.synapses.contained_objects])
                part.active = not part.active
            case _:
                self.seen.append(np.array(cells.v).tobytes())

    def states(self):
        for _ in range(4):
            self.net.run(self.pick([0.1, 1.5, 2.5]) * ms, namespace=self.namespace)
            found = {(obj.name, name): np.array(getattr(obj, name)).tobytes() for obj, name in self.watched}
            yield found | {"seen": tuple(self.seen)}
            match self.rng.randrange(5):
                case 0:
                    self.synapses.connect(i=0, j=0)
                case 1:
                    self.net.store()
                    self.net.run(0.4 * ms, namespace=self.namespace)
                    self.net.restore()
                case _:
                    self.meddle(5)


def outcome(number):
    with isolated(seed=number, dt=1e-4):
        circuit = Circuit(number)
        return circuit.net.explain(namespace=circuit.namespace).paths(), list(circuit.states())


@pytest.mark.parametrize("number", range(24))
def test_a_compiled_step_changes_no_bit(configure, number):
    configure(simd=[name for name in _core.instruction_sets() if name != "baseline"][-(number % 2)], general=True)
    _, expected = outcome(number)
    configure(general=False)
    paths, found = outcome(number)
    assert COMPILED in paths
    pairs = enumerate(zip(expected, found, strict=True))
    assert [(piece, key) for piece, (one, other) in pairs for key in one if one[key] != other[key]] == []


def test_all_that_three_coupled_cells_do_in_every_step_is_compiled():
    cells = NeuronGroup(3, "dv/dt = (2 + g - v)/ms : 1\ng : 1", threshold="v > 1", reset="v = 0", method="euler")
    junctions = Synapses(cells, cells, "g_post = 0.1*(v_pre - v_post) : 1 (summed)")
    junctions.connect("i != j")
    monitor = StateMonitor(cells, "v", record=True)
    explanation = Network(cells, junctions, monitor).explain()
    assert [explanation.paths(part) for part in (cells.state_updater, junctions, monitor)] == [{COMPILED}] * 3
