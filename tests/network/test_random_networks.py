"""Random networks, large enough for the fast paths, end with the bits that the general path gives."""

import random

import numpy as np
import pytest
from brianrs import (
    EventMonitor,
    Hz,
    Network,
    NetworkOperation,
    NeuronGroup,
    PoissonGroup,
    PoissonInput,
    PopulationRateMonitor,
    SpikeGeneratorGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    TimedArray,
    _core,
    defaultclock,
    linked_var,
    ms,
)
from brianrs.network.isolation import isolated

SLOTS = ["start", "before_groups", "groups", "thresholds", "after_thresholds", "synapses", "resets", "end"]
CELL_VARIABLES = ["v", "g", "h", "a", "total", "level", "hits", "flag"]
PARAMETERS = "a : 1\ntotal : 1\nbias : 1 (constant)\nrest : second\nlevel : 1 (shared)\nhits : integer\nflag : boolean"
DRIVES = ["", "+ 0.1*sin(total)", "+ 0.1*level", "+ wave(t)", "+ 0.1*tanh(other)", "+ 0.05*exp(-v*v)"]
PERIODS = [0 * ms, 0.1 * ms, 0.25 * ms, 0.3 * ms, 1 * ms, 2 * ms, 50 * ms, "0.7*ms"]
OTHER_REFRACTORINESS = [False, False, "rest", "v > 0.2 and g > 0", "(0.2 + rand())*ms"]
THRESHOLDS = ["v > 1", "v > 1", "v > 1 + 0.1*a", "v > 1 and rand() < 0.7", "v > 1 or flag", "v + 0.1*sin(other) > 1"]
RESETS = [
    *["a += 0.1", "a -= 0.01", "hits += 1", "hits = 3", "flag = False", "flag = t > 3*ms", "a = level", "g = 0"],
    *["a += 0.01*level", "a = t/ms", "a += 0.1; a += 0.2", "h = a; a = 0.5", "a = 0.5; h = a", "a *= 0.9"],
    *["a = rand()", "h += wave(t)", "a = 0.001*i", "a = 0.1*sin(other)", "rest = 0.4*ms", "a = 0.3 + a", "h = v"],
]
ADDITIONS = [
    *["g_post += w", "g_post -= w", "v_post += w", "v_post += 0.001", "v_post -= 0.5*w", "g_post += 0.002"],
    *["g_post += w; h_post -= u", "v_post += w; g_post += w*level_pre", "h_post += gain*w", "g_post += w*wave(t)"],
]
OTHER_EFFECTS = [
    *["g_post += w*(1 - v_post)", "g_post += w*int(rand() < 0.5)", "hits_post += 1", "a_pre += 0.01*w"],
    *["g_post += w*sin(g_pre)", "h_post = w", "g_post += w*u; u *= 0.9", "g_post += w*int(not_refractory_post)"],
]
TRACES = "dx/dt = -x/(3*ms) : 1 (event-driven)\ndy/dt = -y/(5*ms) : 1 (event-driven)"
PLASTICITY = [
    (TRACES, "x += 1e-4; w = clip(w + y, 0, 0.02)", "y -= 1e-4; w = clip(w + x, 0, 0.02)"),
    (TRACES, "x = 1e-3; w -= w*y", "y = 0.01; w += x*(0.02 - w)*cos(v_post)"),
    (TRACES, "x += 1e-3; w *= 1 - y", "y += 1e-3*gain; w += 0.1*x*wave(t)"),
    ("x : 1\ny : 1", "w -= 1e-4*sin(a_post)", "w += 1e-4*sin(a_pre)"),
    ("x : 1\ny : 1", "x = t/ms", "y = t/ms; w = 0.9*w + 1e-3*exp(x - y)"),
    ("x : 1\ny : 1", "x += y", "y = sin(g_post + y) + 1e-3*(i - j) + level_post"),
    ("x : 1\ny : 1", "x += y", "y = 0.5*y + sin(g_pre) + sin(other_post)"),
    ("x : 1\ny : 1", "x += y", "y += bias_pre + hits_post + int(flag_post) + 1/N_incoming"),
    ("x : 1\ny : integer", "x += y", "y += 1"),
    ("x : 1\ny : 1", "x += y", "y += rand()"),
    ("x : 1\ny : 1", "x += y", "y += 1; h_post += 1e-4"),
    ("dx/dt = -x/ms : 1 (clock-driven)\ny : 1", "x += 1", "y = 0.5*y + 1"),
    ("dx/dt = -x/ms : 1 (clock-driven)\ny : 1", "x += 1", "y += x"),
]
SUMS = [
    *["w*v_pre", "w*(v_pre - v_post)", "w*(v_post - v_pre)", "v_pre - v_post", "0.01*g_pre", "w", "w*u*v_pre"],
    *["w*v_pre/(1 + exp(-v_post))", "gain*w*v_pre", "w*(v_pre - g_pre)", "w*hits_pre", "w*other_pre", "w*total_pre"],
]


class Experiment:
    """A network and what is done to it, all decided by one seed."""

    def __init__(self, number):
        self.rng, self.numbers = random.Random(number), np.random.default_rng(number)
        self.pick = self.rng.choice
        self.net, self.groups, self.synapses, self.watched, self.seen = Network(), [], [], [], []
        self.summed_into = set()
        self.namespace = {"wave": TimedArray(self.numbers.random(40) / 5, dt=0.7 * ms)}
        for _ in range(self.pick([1, 1, 2, 3])):
            self.add_cells()
        for _ in range(self.pick([1, 2, 3])):
            self.add_synapses()
        for _ in range(self.pick([0, 1, 2, 4])):
            self.pick([self.add_monitor, self.add_statements, self.add_callback, self.add_input, self.add_modulation])()
        if self.chance(0.15):
            middle = ["groups", "thresholds", "synapses", "resets"]
            self.net.schedule = ["start", *self.rng.sample(middle, 4), "end"]

    def chance(self, probability):
        return self.rng.random() < probability

    def timing(self):
        return {"when": self.pick(SLOTS), "dt": self.pick([None, 0.3 * ms, 1 * ms, 2.5 * ms])}

    def add(self, thing, *variables):
        self.net.add(thing)
        self.watched += [(thing, name) for name in variables]
        return thing

    def part_of(self, group):
        if len(group) < 3 or self.chance(0.6):
            return group
        return group[self.rng.randrange(len(group) // 3) : len(group) - self.rng.randrange(len(group) // 3)]

    def add_cells(self):
        size = self.pick([1, 2, 29, 255, 256, 257, 300, 400, 513, 700, 1100, 3000, 5300, 66000])
        refractory = self.pick(PERIODS if self.chance(0.7) else OTHER_REFRACTORINESS)
        hold = "(unless refractory)" if refractory is not False and self.chance(0.7) else ""
        drive, is_linked = self.pick(DRIVES), self.groups and self.chance(0.5)
        noise = "+ 0.1*xi/sqrt(ms)" if self.chance(0.1) else ""
        model = f"""
            dv/dt = (bias + g + h - 0.01*a - v {drive})/(2*ms) {noise} : 1 {hold}
            dg/dt = -g/ms : 1
            dh/dt = -h/(0.5*ms) : 1
            other : 1 {"(linked)" if is_linked else ""}
            {PARAMETERS}
        """
        methods = (
            ["euler"] if noise else ["euler", "rk2", "rk4", *([] if "exp" in drive or "wave" in drive else ["exact"])]
        )
        reset = [
            self.pick(["v = 0", "v = 0", "v -= 1", "v = 0.1*level"]),
            *self.rng.sample(RESETS, self.pick([0, 1, 2])),
        ]
        if refractory is not False and self.chance(0.1):
            reset.append(self.pick(["lastspike = t - 0.2*ms", "not_refractory = True", "lastspike += 0.1*ms"]))
        cells = NeuronGroup(
            size,
            model,
            threshold=self.pick(THRESHOLDS),
            reset="\n".join(reset),
            refractory=refractory,
            events={"dip": self.pick(["v < 0.02", "g > 0.1 and v > 0.95"])},
            method=self.pick(methods),
            dtype={self.pick(["v", "g", "a", "total"]): np.float32} if self.chance(0.1) else None,
            dt=self.pick([None, None, None, 0.05 * ms, 0.2 * ms]),
            order=self.pick([0, 0, 1, -1]),
        )
        if self.chance(0.4):
            cells.run_on_event("dip", self.pick(RESETS), when=self.pick(SLOTS))
        if self.chance(0.15):
            cells.set_event_schedule("spike", when=self.pick(SLOTS))
        if is_linked:
            leader = self.pick(self.groups)
            index = None if len(leader) in (1, size) else self.numbers.integers(len(leader), size=size)
            cells.other = linked_var(leader, self.pick(["v", "g", "a"]), index=index)
        cells.v = self.numbers.random(size) if self.chance(0.8) else 0.9
        cells.bias = self.pick([1.02, 1.3, 2.5]) + self.pick([0, 0.3, 0.3]) * self.numbers.normal(size=size)
        cells.rest, cells.level = self.numbers.random(size) * ms, 0.3
        self.groups.append(self.add(cells, *CELL_VARIABLES))
        if refractory is not False:
            self.watched += [(cells, "lastspike"), (cells, "not_refractory")]
        if size < 10_000:
            self.add(SpikeMonitor(cells), "i", "t", "count")

    def add_synapses(self):
        whole_source, whole_target = self.pick(self.groups), self.pick(self.groups)
        source, target = self.part_of(whole_source), self.part_of(whole_target)
        model, on_post, variables = ["w : 1\nu : 1\ngain : 1 (shared)"], None, ["w", "u"]
        effects = [each for each in ADDITIONS * 2 + OTHER_EFFECTS if "refr" not in each or self.holds(whole_target)]
        on_pre = self.pick(effects)
        if self.chance(0.5):
            traces, before, on_post = self.pick(PLASTICITY)
            model, on_pre, variables = [*model, traces], f"{on_pre}; {before}", [*variables, "x", "y"]
            if self.chance(0.15):
                on_post = {"post": on_post, "second_post": "u = 0.9*u + w"}
        if self.chance(0.15):
            on_pre = {"pre": on_pre, "second_pre": self.pick(effects)}
        if self.chance(0.35) and not any(each.target.name.startswith(whole_target.name) for each in self.synapses):
            model.append(
                f"total_post = 0.1*({self.pick(SUMS)}) : 1 (summed)"
                if self.chance(0.2)
                else f"total_post = {self.pick(SUMS)} : 1 (summed)"
            )
        event = "dip" if self.chance(0.1) else "spike"
        dtype = {"w": np.float32} if self.chance(0.1) else None
        synapses = Synapses(
            source,
            target,
            "\n".join(model),
            on_pre=on_pre,
            on_post=on_post,
            on_event=event,
            method="exact",
            dtype=dtype,
        )
        self.connect(synapses)
        count = len(synapses)
        synapses.w = self.pick([0.002, self.numbers.random(count) / 300, self.numbers.random(count) / 300])
        synapses.u, synapses.gain = self.pick([0.001, self.numbers.random(count) / 500]), 0.7
        self.set_delays(synapses)
        if on_post and self.chance(0.3):
            synapses.post.delay = self.pick([0.3 * ms, self.numbers.random(count) * ms])
        if on_post and self.chance(0.2):
            synapses.post.order, synapses.post.when = -2, self.pick(SLOTS)
        self.synapses.append(self.add(synapses, *variables))

    def holds(self, group):
        return "lastspike" in group.variables

    def connect(self, synapses):
        sources, targets = len(synapses.source), len(synapses.target)
        count = min(self.pick([300, 5000, 40_000, 70_000]), 2 * sources * targets)
        match self.pick(["rule", "rule", "twice", "shuffled", "few sources", "few targets"]):
            case "rule":
                synapses.connect(p=min(1, count / sources / targets))
            case "twice":
                synapses.connect(p=min(1, count / sources / targets / 2))
                synapses.connect(p=min(1, count / sources / targets / 4), n=2)
            case "shuffled":
                synapses.connect(
                    i=self.numbers.integers(sources, size=count), j=self.numbers.integers(targets, size=count)
                )
            case "few sources":
                synapses.connect(j=f"k for k in sample(N_post, p=0.5) if i < {1 + 2 * count // targets}")
            case "few targets":
                synapses.connect(j=f"k for k in range({min(targets, 1 + count // sources)})")
        if not len(synapses):
            synapses.connect(i=0, j=0)

    def set_delays(self, synapses):
        varied = self.numbers.random(len(synapses))
        synapses.pre.delay = self.pick([0, 0, 0.1, 1, 2 * varied, np.round(varied)]) * ms

    def add_monitor(self):
        cells, synapses = self.part_of(self.pick(self.groups)), self.pick(self.synapses)
        match self.rng.randrange(5):
            case 0:
                self.add(StateMonitor(cells, ["v", "g"], record=[0, len(cells) - 1], **self.timing()), "t", "v", "g")
            case 1:
                record = self.numbers.integers(len(synapses), size=20)
                self.add(StateMonitor(synapses, "w", record=record, **self.timing()), "t", "w")
            case 2:
                self.add(PopulationRateMonitor(cells), "t", "rate")
            case 3:
                name = self.pick(["v", "level", "hits"])
                self.add(SpikeMonitor(cells, name, when=self.pick(SLOTS)), "i", "t", "count", name)
            case 4:
                self.add(EventMonitor(cells, "dip", record=False), "count")

    def add_statements(self):
        cells = self.pick(self.groups)
        statements = ["level = sin(t/ms)", "a = 0.5*a + 0.1*v", "v *= 0.99", "flag = rand() < 0.01"]
        if self.holds(cells):
            statements += ["lastspike -= 0.1*ms*int(i % 3 == 0)", "not_refractory = i % 2 == 0"]
        if self.chance(0.5):
            self.net.add(self.part_of(cells).run_regularly(self.pick(statements[1:]), **self.timing()))
        elif self.chance(0.3):
            cells.run_regularly(self.pick(statements), **self.timing())
        else:
            statement = self.pick(["w *= 0.99", "gain = cos(t/ms)", "u = w", "w = 0.003", "h_post += 0.01*w"])
            self.pick(self.synapses).run_regularly(statement, **self.timing())

    def add_input(self):
        cells, size = self.part_of(self.pick(self.groups)), 50
        if self.chance(0.3):
            self.add(PoissonInput(cells, self.pick(["v", "g"]), 100, 100 * Hz, 0.01, when=self.pick(SLOTS)))
            return
        source = self.pick(
            [PoissonGroup(size, 900 * Hz), SpikeGeneratorGroup(size, range(size), [0.4] * size * ms, period=2 * ms)]
        )
        synapses = Synapses(self.add(source), cells, "w : 1", on_pre=self.pick(ADDITIONS[:6]))
        self.add(synapses).connect(p=min(1, 2000 / len(cells)))
        synapses.w = "0.01*rand()"

    def add_modulation(self):
        """Synapses that read or write the variables of other synapses."""
        cells, synapses = self.pick(self.groups), self.pick(self.synapses)
        effect = self.pick(["w_post *= 0.9", "u_post += 0.001", "w_post += 1e-4", "h_pre += w_post"])
        sources, targets = (self.numbers.integers(len(each), size=200) for each in (cells, synapses))
        self.add(Synapses(cells, synapses, on_pre=effect)).connect(i=sources, j=targets)

    def add_callback(self):
        self.add(NetworkOperation(lambda: self.meddle(), **self.timing()))

    def meddle(self):
        """Something that a callback may do, as may a script between runs."""
        cells, synapses = self.pick(self.groups), self.pick(self.synapses)
        neuron, synapse = self.rng.randrange(len(cells)), self.rng.randrange(len(synapses))
        match self.rng.randrange(14):
            case 0:
                self.seen.append(np.array(synapses.w[:]).sum())
            case 1:
                synapses.w[synapse] = 0.01
            case 2:
                synapses.w = 0.001
            case 3:
                np.asarray(synapses.w[:])[::2] *= 0.9
            case 4:
                cells.v[neuron], cells.level = 1.5, self.rng.random()
            case 5 if self.holds(cells):
                cells.lastspike[neuron:] = self.net.t + self.pick([-1, -0.1, 0, 0.3]) * ms
            case 6 if self.holds(cells):
                cells.not_refractory[neuron:] = self.chance(0.5)
            case 7 if self.holds(cells):
                self.seen.append(np.array(cells.not_refractory[:]).sum())
            case 8:
                thing = self.pick([cells, synapses, *cells.contained_objects, *synapses.contained_objects])
                thing.active = not thing.active
            case 9 | 10:
                cells.active = synapses.active = True
            case 11 if self.holds(cells):
                cells.lastspike[neuron], cells.not_refractory[neuron] = self.net.t, False

    def run(self, threads):
        is_stored = False
        for _ in range(self.pick([1, 2, 4])):
            duration, profile = self.pick([0.2, 1, 3, 6, 9]) * ms, self.chance(0.1)
            self.net.run(duration, namespace=self.namespace, threads=threads, profile=profile)
            yield self.state()
            synapses = self.pick(self.synapses)
            match self.rng.randrange(8):
                case 0 | 1 if is_stored:
                    self.net.restore(restore_random_state=self.chance(0.5))
                case 0 | 1 | 2:
                    self.net.store()
                    is_stored = True
                case 3 if not any(isinstance(each, PoissonInput) for each in self.net.objects):
                    defaultclock.dt = self.pick([0.05, 0.1, 0.2]) * ms
                case 4:
                    self.set_delays(synapses)
                case 5:
                    synapses.connect(i=0, j=np.arange(len(synapses.target))[-50:])
                case _:
                    self.meddle()

    def state(self):
        arrays = {f"{thing.name}.{name}": np.asarray(getattr(thing, name)) for thing, name in self.watched}
        return {name: array.tobytes() for name, array in (arrays | {"seen": np.array(self.seen)}).items()}


def states(number, threads=1):
    with isolated(seed=number, dt=1e-4):
        return list(Experiment(number).run(threads))


def differences(expected, found):
    pairs = enumerate(zip(expected, found, strict=True))
    return [(piece, name) for piece, (one, other) in pairs for name in one if one[name] != other[name]]


@pytest.mark.parametrize("number", range(12))
def test_fast_paths_and_threads_change_no_bit(configure, number):
    simd = _core.instruction_sets()[:2][-(number % 2)]
    configure(simd=simd, general=True)
    expected = states(number)
    for threads, force_sharing in [(1, False), (2 + number // 2 % 2, True)]:
        configure(general=False, force_sharing=force_sharing)
        assert differences(expected, states(number, threads)) == []
