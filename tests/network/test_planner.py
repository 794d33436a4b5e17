"""Each pass of the planner runs where it should, and gives the bits of the general path however it is disturbed."""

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
    _core,
    ms,
)
from brianrs.network.isolation import isolated

SHARED, HOISTED, DENSE, ORDERED = "shared synaptic state", "hoisting", "dense block", "delivery order"
LAYERED, LAZY = "target order", "lazy STDP"
GATES = "ds/dt = -s/tau + x*(1 - s)/ms : 1 (clock-driven)\ndx/dt = -x/ms : 1 (clock-driven)"
TRACES = "ds/dt = -s/tau : 1 (clock-driven)\ndx/dt = -x/(2*ms) : 1 (clock-driven)"
EVENT_DRIVEN = "ds/dt = (1 - s)/tau : 1 (event-driven)\ndx/dt = -x/(2*ms) : 1 (event-driven)"
STILL = "s : 1\nx : 1"


def kind(model, paths, summed=None, on_pre="g_post += w", on_post=None):
    return model + ("" if summed is None else f"\ntotal_post = {summed} : 1 (summed)"), on_pre, on_post, paths


KINDS = {
    "NMDA": kind(GATES, {SHARED, DENSE}, "w*s", "x += 1; g_post += w"),
    "NMDA with a block": kind(GATES, {SHARED, HOISTED, DENSE}, "0.3*w*s * (1/(1 + exp(-v_post)))", "x += 1"),
    "NMDA, read by its pathway": kind(GATES, {SHARED}, None, "g_post += w*s*x; x += 0.5*(1 - x); g_post += w*x"),
    "graded": kind("ds/dt = ((1 - s)*tanh(v_pre) - s)/tau : 1 (clock-driven)\nx : 1", {SHARED, DENSE}, "0.01*s"),
    "follows the target": kind("ds/dt = (v_post - s)/tau : 1 (clock-driven)\nx : 1", {SHARED, DENSE}, "w*s*v_pre"),
    "traces at both ends": kind(
        TRACES, {SHARED}, None, "s += 0.1; w = clip(w - 0.01*x, 0, 1)", "x += 0.1; w += 0.01*s"
    ),
    "STDP": kind(EVENT_DRIVEN, {LAZY}, None, "g_post += w; s = 0.5; w -= 0.01*x*w", "x += 0.1; w += 1e-3*s*v_post"),
    "a voltage rule": kind(
        "ds/dt = -s/tau : 1 (clock-driven)\ndx/dt = s*exp(v_post)*(1 - x)/ms : 1 (clock-driven)",
        {HOISTED},
        on_pre="s += 1; g_post += w*x",
    ),
    "depression": kind(EVENT_DRIVEN, {SHARED}, None, "x += 0.2*(1 - x); g_post += w*s*x; s -= s*x"),
    "unreliable depression": kind(EVENT_DRIVEN, {SHARED}, None, "g_post += w*s*int(rand() < 0.5); s *= 0.8"),
    "depression with a delay each": kind(EVENT_DRIVEN, {ORDERED}, None, "x += 0.2; g_post += w*s*x; s -= 0.1*s"),
    "conductances with a delay each": kind(STILL, {ORDERED}, None, "g_post += w*(2 - v_post)*(1 + v_pre); x = t/ms"),
    "gates of each synapse": kind(
        "ds/dt = (x - s)/tau : 1 (clock-driven)\ndx/dt = (w*v_pre*v_post - x)/ms : 1 (clock-driven)",
        {LAYERED},
        "w*s*(2 - v_post)",
        "x += w*(1 - s); g_post += w*s",
        "w += 1e-3*x",
    ),
    "a function of the source": kind(STILL, {HOISTED, DENSE}, "w*tanh(v_pre)"),
    "a function of each end": kind(STILL, {HOISTED}, "w*sin(exp(v_pre) - exp(g_post) + i)"),
    "gap junctions": kind(STILL, {DENSE}, "w*(v_pre - v_post)"),
    "gap junctions, the other way": kind(STILL, {DENSE}, "0.3*w*(g_post - v_pre)/7"),
    "the target first": kind(STILL, {DENSE}, "w*g_post*v_pre*0.7"),
    "the weight last": kind(STILL, {DENSE}, "w*(g_post*v_pre)"),
    "a mean field": kind(STILL, {DENSE}, "v_pre/N_pre"),
}


class Trial:
    """A network with one kind of synapses, and what is done to it, all decided by one seed."""

    def __init__(self, name, number):
        self.rng, self.numbers = random.Random(f"{name} {number}"), np.random.default_rng(number)
        pick = self.pick = self.rng.choice
        model, on_pre, on_post, self.paths = KINDS[name]
        cells = self.cells = NeuronGroup(
            pick([5, 9, 23, 70]),
            "dv/dt = (2 + g + 0.1*sin(total) - v)/ms : 1 (unless refractory)\ndg/dt = -g/ms : 1\ntotal : 1",
            threshold="v > 1",
            reset="v = 0",
            refractory=0.2 * ms,
            method="euler",
        )
        cells.v = "rand()"
        synapses = self.synapses = Synapses(
            pick([cells, cells[2:], cells[1:-1]]),
            pick([cells, cells[3:], cells[:-2]]),
            f"{model}\nw : 1\ntau : second",
            on_pre=on_pre,
            on_post=on_post,
            method=pick(["euler", "rk2", "rk4", "exponential_euler"]),
        )
        synapses.connect(**pick([{}, {}, {"condition": "i != j"}, {"condition": "i != 1 and j != 2", "p": 0.9}]))
        synapses.w = pick(["0.01", "0.02*rand()", "0.01*(j % 3)"])
        synapses.tau, synapses.pre.delay = pick(["2*ms", "3*ms"]), pick([0, 0.3, 1]) * ms
        if len(synapses) <= 24:
            self.paths = {"short sum" if path == DENSE else path for path in self.paths}
        if ORDERED in self.paths:
            synapses.pre.delay = "(N_post - j) % 4 * 0.2*ms"
        self.spikes, self.views, self.seen = SpikeMonitor(cells), [], []
        self.monitors = [StateMonitor(cells, ["v", "total"], record=[0, 4]), PopulationRateMonitor(cells[2:])]
        if self.rng.random() < 0.5:
            record = self.numbers.integers(len(synapses), size=5)
            self.monitors.append(StateMonitor(synapses, ["s", "x", "w"], record=record, when=pick(["start", "end"])))
        self.net = Network(cells, synapses, self.spikes, self.monitors)
        if self.rng.random() < 0.6:
            when = pick(["start", "after_groups", "after_synapses"])
            self.net.add(NetworkOperation(lambda: self.meddle(), dt=pick([0.1, 0.7]) * ms, when=when))

    def meddle(self, odds=40):
        """Something that a callback may do, as may a script between runs. Mostly it only looks."""
        synapses, name = self.synapses, self.pick(["s", "x", "w"])
        one = self.rng.randrange(len(synapses))
        match self.rng.randrange(odds):
            case 0:
                getattr(synapses, name)[one] = 0.25
            case 1:
                setattr(synapses, name, 0.125)
            case 2:
                self.views.append(synapses._arrays[name].view())
            case 3 if self.views:
                self.views[-1][one % len(self.views[-1])] = 0.375
            case 4:
                self.views.clear()
            case 5:
                synapses.tau[self.pick([one, slice(None)])] = 4 * ms
            case 6:
                part = self.pick(synapses.contained_objects)
                part.active = not part.active
            case _:
                self.seen.append(np.array(getattr(synapses, name)).tobytes())

    def disturb(self):
        synapses = self.synapses
        match self.rng.randrange(8):
            case 0:
                synapses.pre.delay = self.pick([0.5, self.numbers.random(len(synapses))]) * ms
            case 1:
                synapses.connect(i=1, j=self.pick([0, 1]))
                synapses.tau = 2 * ms
            case 2 if len(self.monitors) == 2:
                synapses.disconnect("i == 3 and j == 1")
            case 3:
                self.net.store()
                self.net.run(0.4 * ms)
                self.net.restore()
            case 4:
                synapses.s = synapses.x = self.pick(["0.01*i", "0.01*j", "0"])
            case _:
                self.meddle(odds=7)

    def states(self, threads):
        for _ in range(4):
            self.net.run(self.pick([0.1, 1.5, 2.5]) * ms, threads=threads, profile=self.rng.random() < 0.1)
            watched = [(self.synapses, "s x w"), (self.cells, "v g total"), (self.spikes, "i t")]
            watched += zip(self.monitors, ["t v total", "t rate", "t s x w"], strict=False)
            found = {(obj.name, n): np.array(getattr(obj, n)).tobytes() for obj, all in watched for n in all.split()}
            yield found | {"seen": tuple(self.seen)}
            self.disturb()


def outcome(name, number, threads=1):
    with isolated(seed=number, dt=1e-4):
        trial = Trial(name, number)
        return trial.net.explain().paths(), trial.paths, len(trial.synapses), list(trial.states(threads))


def check(name, number, configure):
    configure(simd=_core.instruction_sets()[:2][-(number % 2)], general=True)
    paths, _, _, expected = outcome(name, number)
    assert not paths
    for threads, force_sharing in [(1, False), (3, True)]:
        configure(general=False, force_sharing=force_sharing)
        paths, wanted, size, found = outcome(name, number, threads)
        # Small networks take these passes only by force.
        is_small = not force_sharing and (wanted & {ORDERED, LAYERED, LAZY} or size <= 64)
        assert is_small or (wanted <= paths and paths & {"direct recording", "compiled step"})
        pairs = enumerate(zip(expected, found, strict=True))
        assert [(piece, key) for piece, (one, other) in pairs for key in one if one[key] != other[key]] == []


@pytest.mark.parametrize("name", KINDS)
def test_a_pass_runs_and_changes_no_bit(configure, name):
    for number in range(3):
        check(name, number, configure)


def nmda(delay=0.5 * ms):
    cells = NeuronGroup(12, "dv/dt = (2 - v)/ms : 1\ntotal : 1", threshold="v > 1", reset="v = 0", method="euler")
    cells.v = "rand()"
    model = f"{GATES}\ntau : second\nw : 1\ntotal_post = w*s : 1 (summed)"
    synapses = Synapses(cells, cells, model, on_pre="x += 1", method="euler")
    synapses.connect()
    synapses.tau, synapses.w, synapses.delay = 5 * ms, "1 + j % 2", delay
    return Network(cells, synapses), cells, synapses


@pytest.mark.parametrize(
    ("change", "undo", "reason"),
    [
        ("S.s[3] = 0.5", "S.s = 0", "different values among the synapses of one neuron"),
        ("S.tau[3] = 1*ms", "S.tau = '(1 + i)*ms'", "different values among the synapses of one neuron"),
        ("S.delay[3] = 1*ms", "S.delay = 0.5*ms; net.run(2*ms); S.s = S.x = 0", "different delays"),
        ("view = S._arrays['s'].view()", "del view", "a writable view"),
        ("net.store(); net.restore()", "net.run(1*ms)", "still on their way"),
    ],
)
def test_explain_says_why_state_is_not_shared_and_it_is_shared_again_afterwards(change, undo, reason):
    net, _, synapses = nmda()
    names = {"S": synapses, "net": net, "ms": ms}
    net.run(2 * ms)
    assert "all synapses of a neuron have the same s, x" in str(net.explain())
    exec(change, names)
    notes = [note for own in net.explain().values() for note in own if note.path == SHARED and not note.applies]
    assert any(reason in note.text for note in notes)
    exec(undo, names)
    assert "all synapses of a neuron have the same s, x" in str(net.explain())


def test_neurons_with_the_same_synapses_share_a_sum():
    net, cells, synapses = nmda()
    net.run(3 * ms)
    assert "share a sum, which leaves 2" in str(net.explain())
    synapses.state_updater.active = synapses.pre.active = False
    net.run(0.1 * ms)
    expected = [sum((synapses.w[:] * synapses.s[:])[synapses.j[:] == j].tolist()) for j in range(12)]
    assert min(expected) > 0 and np.allclose(cells.total[:], expected, rtol=1e-14)


@pytest.mark.parametrize("value", [np.inf, np.nan, 1e308])
def test_a_missing_synapse_of_a_dense_block_passes_nothing_on(value):
    cells = NeuronGroup(10, "v : 1\ntotal : 1")
    synapses = Synapses(cells, cells, "total_post = v_pre*v_post : 1 (summed)")
    synapses.connect("i != j and (i != 4 or j == 0) and (j != 4 or i == 0)")
    cells.v = 1
    cells.v[4] = value
    net = Network(cells, synapses)
    assert DENSE in net.explain().paths(synapses)
    net.run(0.1 * ms)
    assert cells.total[5:].tolist() == [8] * 5 and not cells.total[4] < 1e300
