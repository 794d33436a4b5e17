"""Random networks with delays take epochs, and end with the bits of the general path however they are disturbed."""

import random
import re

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
    ms,
)
from brianrs.network.isolation import isolated

SLOTS = ["start", "before_groups", "after_groups", "after_thresholds", "synapses", "after_resets", "end"]
PARAMETERS = "a : 1\nh : 1\nbias : 1 (constant)\nrest : second\nlevel : 1 (shared)\nflag : boolean"
# Under the first of each, a neuron without input soon comes to rest.
DRIVES = [["", "", "+ 0.1*level", "+ 0.3*steps(t)", "+ 0.1*a", "+ 1e-4*i"], ["+ 0.2*sin(t/ms)", "+ 0.05*xi*ms**0.5"]]
PERIODS = [[False, 0 * ms, 0.25 * ms, 1 * ms, 3 * ms, "rest", "rest", "g > 0.2"], ["(0.2 + rand())*ms"]]
THRESHOLDS = [["v > 1", "v > 1", "v > 1 + 0.1*a", "v > 1 or flag"], ["v > 1 and rand() < 0.7", "v > 1.1 - t/second"]]
RESETS = [
    *["a += 0.1", "g = 0", "flag = False", "flag = t < 1*ms", "a = level", "a = t/second", "h = a; a = 0.5"],
    *["h += 0.01*level", "h = 0.001*i", "rest = 0.4*ms", "h = v"],
]
ADDITIONS = [
    *["g_post += w", "g_post += w", "v_post += w", "v_post -= 0.5*w", "g_post += 0.7", "h_post += w; v_post += 0.4"],
    *["g_post += gain*w", "g_post += w*(1 + steps(t))", "v_post += w; g_post -= 0.1*w"],
]


def progress(net):
    """The steps that were taken in epochs under the present plan, and the neurons at rest."""
    notes = [note.text for own in net.explain().values() for note in own if note.path == "epochs" and note.applies]
    found = [match for text in notes if (match := re.search(r"for (\d+) steps so far; (\d+) neurons", text))]
    return max((int(match[1]) for match in found), default=0), sum(int(match[2]) for match in found)


class Experiment:
    """A network and what is done to it, all decided by one seed."""

    def __init__(self, number):
        self.rng, self.numbers = random.Random(number), np.random.default_rng(number)
        self.pick, self.is_quiet = self.rng.choice, number % 3 != 0
        self.net, self.groups, self.synapses, self.watched, self.seen, self.views = Network(), [], [], [], [], []
        self.namespace = {"steps": TimedArray(self.numbers.random(8), dt=11.3 * ms)}
        for _ in range(self.pick([1, 1, 2])):
            self.add_cells()
        for cells in self.groups:
            self.add_synapses(self.part_of(self.pick(self.groups)), cells, [0.4, 0.7, 1.8, 9])
            self.add_input(cells)
        extras = [self.add_monitor, self.add_monitor, self.add_statements, self.add_callback, self.add_readout]
        for _ in range(self.pick([1, 3, 5])):
            self.pick(extras)(self.pick(self.groups))
        self.taken = None
        if self.chance(0.2):
            self.net.schedule = ["start", *self.rng.sample(["groups", "synapses"], 2), "thresholds", "resets", "end"]

    def chance(self, probability):
        return self.rng.random() < probability

    def choose(self, options):
        quiet, restless = options
        return self.pick(quiet if self.is_quiet else quiet + 2 * restless)

    def add(self, thing, *variables):
        self.net.add(thing)
        self.watched += [(thing, name) for name in variables]
        return thing

    def part_of(self, group):
        third = len(group) // 3
        return group if self.chance(0.5) else group[self.rng.randrange(third) : len(group) - self.rng.randrange(third)]

    def add_cells(self):
        size, refractory, drive = self.pick([1000, 1093, 2500, 7001]), self.choose(PERIODS), self.choose(DRIVES)
        hold = "(unless refractory)" if refractory is not False and self.chance(0.7) else ""
        cells = NeuronGroup(
            size,
            f"""dv/dt = (bias + 3*g - v {drive})/(0.13*ms) : 1 {hold}
                dg/dt = -g/(0.1*ms) : 1 {self.pick(["", hold])}
                {PARAMETERS}""",
            threshold=self.choose(THRESHOLDS),
            reset="\n".join([self.pick(["v = 0", "v = 0.1*level", "v -= 1"]), *self.rng.sample(RESETS, 2)]),
            refractory=refractory,
            events={"dip": "v < 0.02"} if self.chance(0.3) else {},
            method=self.pick(["euler", "euler", "exact"]) if drive in ("", "+ 0.1*level") else "euler",
            dtype={self.pick(["a", "bias"]): np.float32} if self.chance(0.2) else None,
            namespace=self.namespace,
        )
        if "dip" in cells.events:
            cells.run_on_event("dip", self.pick(RESETS))
            self.add(EventMonitor(cells, "dip", record=False), "count")
        cells.bias = np.where(self.numbers.random(size) < 0.004, 1.05, 0.2)
        cells.v, cells.rest, cells.level = "bias", 5 * self.numbers.random(size) * ms, 0.3
        refractoriness = [] if refractory is False else ["lastspike", "not_refractory"]
        self.groups.append(self.add(cells, "v", "g", "h", "a", "rest", "flag", *refractoriness))
        self.add(SpikeMonitor(cells), "i", "t", "count")

    def add_synapses(self, source, cells, delays):
        target = self.part_of(cells)
        model = "w : 1\ngain : 1 (shared)"
        synapses = self.add(Synapses(source, target, model, on_pre=self.pick(ADDITIONS), namespace=self.namespace))
        if self.chance(0.5):
            synapses.connect(p=3 / len(target))
        else:
            ends = [self.numbers.integers(len(end), size=3 * len(source)) for end in (source, target)]
            synapses.connect(i=ends[0], j=ends[1])
        synapses.w, synapses.gain = self.pick([0.25, 0.5 * self.numbers.random(len(synapses))]), 0.9
        self.set_delays(synapses, delays)
        self.synapses.append(synapses)

    def set_delays(self, synapses, shortest):
        synapses.delay = (self.pick(shortest) + self.pick([0, self.numbers.random(len(synapses))])) * ms

    def add_input(self, cells):
        spikes = SpikeGeneratorGroup(20, range(20), self.numbers.integers(20, size=20) * 0.1 * ms, period=2 * ms)
        self.add_synapses(self.add(self.pick([PoissonGroup(20, 300 * Hz), spikes])), cells, [0, 0, 0.3])
        for _ in range(self.pick([0, 1, 2])):
            start = self.rng.randrange(900)
            target = cells[start : start + self.pick([1, 13, 70])] if self.is_quiet else self.part_of(cells)
            count, when = self.pick([1, 100, 3000]), self.pick(SLOTS)
            self.add(PoissonInput(target, self.pick(["v", "g"]), count, 100 * Hz, 0.9 / count**0.9, when=when))

    def add_monitor(self, cells):
        part, when = self.part_of(cells), self.pick(SLOTS)
        match self.rng.randrange(5):
            case 0 | 1:
                record, dt = self.numbers.integers(len(part), size=self.pick([1, 9])), self.pick([None, 0.1, 0.3, 1.25])
                monitor = StateMonitor(part, ["v", "h", "bias"], record=record, when=when, dt=dt and dt * ms)
                self.add(monitor, "t", "v", "h", "bias")
            case 2:
                self.add(PopulationRateMonitor(part), "t", "rate")
            case 3:
                self.add(SpikeMonitor(part, "v", when=self.pick(["after_thresholds", "resets", "end"])), "i", "t", "v")
            case 4:
                self.add(SpikeMonitor(part, when=when), "i", "t", "count")

    def add_statements(self, cells):
        when = self.pick(SLOTS)
        match self.rng.randrange(4):
            case 0:
                cells.run_regularly("level = 0.3 + int(t > 20*ms)", when=when, dt=self.pick([None, 0.2 * ms]))
            case 1:
                self.net.add(self.part_of(cells).run_regularly("h = clip(h + v - 0.5, 0, 1)", when=when))
            case 2:
                cells.run_regularly("a *= 0.9", when=when, dt=7.7 * ms)
            case 3:
                self.pick(self.synapses).run_regularly(self.pick(["w *= 0.99", "gain = cos(t/ms)"]), dt=9 * ms)

    def add_readout(self, cells):
        """A few cells that take single steps, between delayed synapses that do more than add and quick ones back."""
        few = NeuronGroup(9, "dv/dt = (1.1 - v)/ms : 1", threshold="v > 1", reset="v = 0", method="exact")
        synapses = Synapses(cells, self.add(few, "v"), "w : 1", on_pre="v += w*(1 - v); w *= 0.9", delay=0.6 * ms)
        self.add(synapses, "w").connect(p=0.3)
        synapses.w = "0.3*rand()"
        self.add_synapses(few, cells, [0])

    def add_callback(self, cells):
        self.add(
            NetworkOperation(
                lambda: self.meddle(), when=self.pick([*SLOTS, "start", "end"]), dt=self.pick([2.5, 6.05, 12]) * ms
            )
        )

    def meddle(self):
        """Something that a callback may do, as may a script between runs."""
        cells, synapses = self.pick(self.groups), self.pick(self.synapses)
        neuron, has_rest = self.rng.randrange(len(cells)), "lastspike" in cells.variables
        # The first run is only looked at, so that `explain` can show that it took epochs.
        match self.rng.randrange(16) if self.taken else None:
            case 0:
                synapses.w[self.rng.randrange(len(synapses))] = 0.6
            case 1:
                cells.v[neuron] = 1.5
            case 2:
                cells.level = 9 * self.rng.random()
            case 3:
                cells.flag[neuron], cells.a[neuron // 2] = True, 9
            case 4 if has_rest:
                cells.lastspike[neuron:] = self.net.t + self.pick([-1, -0.1, 0, 0.3]) * ms
            case 5 if has_rest:
                cells.not_refractory[neuron:] = self.chance(0.5)
            case 6:
                thing = self.pick([*cells.contained_objects, *synapses.contained_objects])
                thing.active = not thing.active
            case 7 | 8:
                cells.active = synapses.active = True
            case 9:
                self.views.append(self.pick([cells._arrays["v"], synapses._arrays["w"]]).view())
            case 10 | 11 if self.views:
                self.views[-1][neuron % len(self.views[-1])] = 1.25
            case 12:
                self.views.clear()
            case 13:
                self.net.stop()
            case _:
                self.seen.append((float(self.net.t), float(cells.t), np.array(cells.v).tobytes()))

    def disturb(self):
        synapses = self.pick(self.synapses)
        match self.rng.randrange(8):
            case 0:
                self.net.store()
                self.net.run(2.3 * ms)
                self.net.restore(restore_random_state=self.chance(0.5))
            case 1:
                self.set_delays(synapses, [0.1, 0.5, 3])
            case 2:
                synapses.connect(i=0, j=np.arange(5))
            case _:
                self.meddle()

    def run(self, threads):
        for duration in [13, *self.rng.sample([0.1, 0.3, 2, 7, 11, 21], 4)]:
            self.net.run(duration * ms, threads=threads)
            arrays = {f"{thing.name}.{name}": np.array(getattr(thing, name)) for thing, name in self.watched}
            yield {name: array.tobytes() for name, array in arrays.items()} | {"seen": tuple(self.seen)}
            self.taken = self.taken or progress(self.net)
            self.disturb()


def outcome(number, threads=1):
    with isolated(seed=number, dt=1e-4):
        experiment = Experiment(number)
        return list(experiment.run(threads)), *experiment.taken


def check(number, configure):
    configure(simd=_core.instruction_sets()[:2][-(number % 2)], general=True, force_sharing=False)
    expected, steps, _ = outcome(number)
    assert steps == 0
    for threads, force_sharing in [(1, False), (2 + number // 2 % 2, True)]:
        configure(general=False, force_sharing=force_sharing)
        found, steps, resting = outcome(number, threads)
        pairs = enumerate(zip(expected, found, strict=True))
        assert [(piece, name) for piece, (one, other) in pairs for name in one if one[name] != other[name]] == []
        yield steps, resting


@pytest.mark.parametrize("number", range(12))
def test_epochs_run_and_change_no_bit(configure, number):
    _, (steps, resting) = check(number, configure)
    assert steps > 100
    # In the others there is noise, or a single step has just woken all neurons.
    assert resting > 0 or number not in (1, 2, 4, 7, 8)


def brain(delay=1.8 * ms, on_pre="g += w", drive="0", refractory="period"):
    """As Shiu et al. wrote their fly: a refractory period for each neuron, and an input for each that is stimulated."""
    cells = NeuronGroup(
        3000,
        f"""dv/dt = (g - v + {drive})/(2*ms) : 1 (unless refractory)
            dg/dt = -g/(0.5*ms) : 1 (unless refractory)
            period : second""",
        threshold="v > 1",
        reset="v = 0; g = 0",
        refractory=refractory,
        method="euler",
        name="cells",
    )
    cells.period = "2.2*ms * int(i > 2)"
    synapses = Synapses(cells, cells, "w : 1", on_pre=on_pre, delay=delay, name="links")
    synapses.connect(j="(i*7 + 101*k) % 3000 for k in range(1, 9)")
    synapses.w = "1 + 7*int(j % 11 == 0)"
    inputs = [PoissonInput(cells[k : k + 1], "v", 1, 300 * Hz, 2) for k in range(3)]
    return Network(cells, synapses, inputs), cells, synapses


def on_both_paths(configure, experiment):
    """Epochs are forced, since a run would otherwise choose by the time that they take."""
    found = []
    for general in (True, False):
        configure(general=general, force_sharing=not general)
        with isolated(seed=1, dt=1e-4):
            found.append(experiment())
    (_, *expected), (net, *results) = found
    assert [np.array(one).tobytes() for one in results] == [np.array(one).tobytes() for one in expected]
    return net, *results


@pytest.mark.parametrize("refractory", ["period", 2.2 * ms])
def test_the_neurons_that_no_spike_reached_are_left_out(configure, refractory):
    def experiment():
        net, cells, _ = brain(refractory=refractory)
        net.add(spikes := SpikeMonitor(cells))
        net.run(18 * 33 * 0.1 * ms)
        return net, np.array(cells.v), np.array(spikes.i), np.array(spikes.t)

    net, v, fired, _ = on_both_paths(configure, experiment)
    steps, resting = progress(net)
    assert steps == 18 * 33 and len(set(fired)) > 3
    assert np.sum(v == 0) - 2 * len(set(fired)) <= resting <= np.sum(v == 0)


@pytest.mark.parametrize(
    ("options", "change", "reason"),
    [
        ({"delay": 0.3 * ms}, "", "the shortest delay of links_pre is below"),
        ({"on_pre": "g += w*(1 - v)"}, "", "links_pre reads or changes it too often"),
        ({}, "net.add(NetworkOperation(lambda: None, name='look'))", "look calls Python too often"),
        ({}, "net.add(StateMonitor(G, 'v', record=True, name='all'))", "all reads or changes it too often"),
        ({}, "net.add(G.stop_when('v > 9'))", "reads or changes it too often"),
        ({}, "net.add(NeuronGroup(1, 'dx/dt = 1/ms : 1', method='euler', dt=0.03*ms))", "steps between its own"),
        ({}, "G.resetter['spike'].active = False", "not active"),
        (
            {"drive": "3*(1 + i % 9)"},
            "S.connect(p=0.05); net.run(1*ms, profile=True); net.run(1*ms)",
            "so many spikes arrive",
        ),
    ],
)
def test_explain_says_why_there_are_no_epochs(options, change, reason):
    net, cells, synapses = brain(**options)
    exec(change, globals() | {"net": net, "G": cells, "S": synapses})
    (note,) = [note for note in net.explain()["cells_stateupdater"] if note.path == "epochs"]
    assert not note.applies and reason in note.text


def test_an_error_ends_an_epoch_after_its_step(configure):
    def experiment():
        net, cells, _ = brain()
        clock = NeuronGroup(1, "n : integer")
        clock.run_regularly("n += 2**25")
        net.add(clock, spikes := SpikeMonitor(cells))
        with pytest.raises(OverflowError):
            net.run(20 * ms)
        stopped, clock.active = float(net.t), False
        net.run(5 * ms)
        return net, stopped, np.array(cells.v), np.array(spikes.t)

    net, stopped, *_ = on_both_paths(configure, experiment)
    assert stopped == pytest.approx(64e-4) and progress(net)[0] >= 50


def test_a_stop_by_another_group_ends_an_epoch_after_its_step(configure):
    def experiment():
        net, cells, _ = brain()
        timer = NeuronGroup(1, "dx/dt = 1/ms : 1", method="euler")
        net.add(timer, timer.stop_when("x > 4.05"))
        net.run(20 * ms)
        return net, float(net.t), np.array(cells.v)

    net, stopped, _ = on_both_paths(configure, experiment)
    assert stopped == pytest.approx(41e-4) and progress(net)[0] == 41


@pytest.mark.parametrize("when", ["start", "end"])
def test_neurons_stay_at_rest_across_a_callback_at_either_end_of_a_step(configure, when):
    def experiment():
        (net, cells, _), seen = brain(), []
        net.add(NetworkOperation(lambda: seen.append([float(net.t), float(cells.v[101])]), dt=1.1 * ms, when=when))
        net.run(20 * ms)
        return net, seen, np.array(cells.v)

    net, seen, _ = on_both_paths(configure, experiment)
    steps, resting = progress(net)
    assert len(seen) == 19 and steps == 200 and resting > 1000


def test_a_monitor_writes_to_disk_between_epochs(configure, tmp_path, monkeypatch):
    monkeypatch.setattr("brianrs.monitors.disk_recording.PIECE_ROWS", 50)

    def experiment():
        net, cells, _ = brain()
        net.add(trace := StateMonitor(cells, "v", record=[0, 101], to=tmp_path / "trace", overwrite=True))
        net.run(30 * ms)
        return net, np.array(trace.t), np.array(trace.v)

    net, times, _ = on_both_paths(configure, experiment)
    assert len(times) == 300 and progress(net)[0] > 280


def test_inputs_to_the_layers_of_a_group_share_a_sweep(configure):
    found = []
    for general, threads in [(True, 1), (False, 1), (False, 3)]:
        configure(general=general, force_sharing=threads > 1)
        with isolated(seed=1):
            cells = NeuronGroup(999, "v : 1")
            layers = [cells[:7], cells[7:500], cells[333:], cells]
            inputs = [PoissonInput(layer, "v", 2000, 8 * Hz, f"{k + 1}*cos(v)") for k, layer in enumerate(layers)]
            # A function of Python's could look, and so keeps the neurons in single steps.
            net = Network(cells, inputs, NetworkOperation(lambda: None))
            assert general or all("joint sweep" in net.explain().paths(one) for one in inputs)
            net.run(1 * ms, threads=threads)
            inputs[1].active = False
            net.run(1 * ms, threads=threads)
            found.append(np.array(cells.v).tobytes())
    assert len(set(found)) == 1
