"""Random mixes of all that can happen between runs, against a plain model whose times count in 0.1 ms."""

import copy
from contextlib import ExitStack
from dataclasses import dataclass, field

import numpy as np
import pytest
from brianrs import Network, NeuronGroup, SpikeMonitor, Synapses, defaultclock, ms
from brianrs.network.isolation import isolated
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

CELLS, UNIT = 3, 0.1 * ms
cell = st.integers(0, CELLS - 1)
name = st.sampled_from("ab")


@dataclass(eq=False)
class Synapse:
    source: int
    target: int
    weight: int
    delay: int


@dataclass
class Model:
    """Cell i fires at the multiples of 4 * (i + 1). Delays are multiples of 4, so they fit every dt."""

    t: int = 0
    dt: int = 1
    stepped_dt: int = 1
    v: list = field(default_factory=lambda: [0] * CELLS)
    synapses: list = field(default_factory=list)
    on_their_way: list = field(default_factory=list)
    recorded: list = field(default_factory=list)

    def step(self, recording):
        fired = [i for i in range(CELLS) if self.t % (4 * (i + 1)) == 0]
        self.recorded += [(self.t, i) for i in fired if recording]
        self.on_their_way += [(self.t + each.delay, each) for each in self.synapses if each.source in fired]
        for arrival, synapse in self.on_their_way:
            if arrival == self.t and synapse in self.synapses:
                self.v[synapse.target] += synapse.weight
        self.on_their_way = [spike for spike in self.on_their_way if spike[0] > self.t]
        self.t += self.dt


class Simulation(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.stack = ExitStack()
        self.stack.enter_context(isolated(dt=1e-4))
        self.cells = NeuronGroup(CELLS, "v : 1", threshold="timestep(t, 0.1*ms) % (4 * (i + 1)) == 0")
        self.synapses = Synapses(self.cells, self.cells, "w : 1", on_pre="v_post += w")
        self.spikes = SpikeMonitor(self.cells)
        self.net = Network(self.cells, self.synapses, self.spikes)
        self.model, self.stored, self.recording = Model(), {}, True
        self.live_view, self.old_views, self.old_records = self.cells.v[:], [], []
        self.connect(0, 1, 1, 2)

    def teardown(self):
        self.stack.close()

    @rule(steps=st.integers(0, 12))
    def run(self, steps):
        if self.model.t % self.model.dt:
            with pytest.raises(ValueError, match="cannot change"):
                self.net.run(steps * defaultclock.dt)
            self.change_dt(self.model.stepped_dt)
        self.net.run(steps * defaultclock.dt)
        self.model.stepped_dt = self.model.dt
        for _ in range(steps):
            self.model.step(self.recording)

    @rule(source=cell, onto=cell, weight=st.integers(1, 9), delay=st.integers(0, 4))
    def connect(self, source, onto, weight, delay):
        self.synapses.connect(i=source, j=onto)
        self.synapses.w[len(self.synapses) - 1] = weight
        self.synapses.delay[len(self.synapses) - 1] = 4 * delay * UNIT
        self.model.synapses.append(Synapse(source, onto, weight, 4 * delay))

    @rule(onto=cell)
    def disconnect(self, onto):
        self.synapses.disconnect(f"j == {onto}")
        self.model.synapses = [each for each in self.model.synapses if each.target != onto]

    @rule(dt=st.sampled_from([1, 2, 4]))
    def change_dt(self, dt):
        defaultclock.dt = dt * UNIT
        self.model.dt = dt

    @precondition(lambda self: self.model.t % self.model.dt == 0)
    @rule(name=name)
    def store(self, name):
        self.net.store(name)
        self.model.stepped_dt = self.model.dt
        self.stored[name] = copy.deepcopy(self.model), self.recording

    @precondition(lambda self: self.stored)
    @rule(data=st.data())
    def restore(self, data):
        name = data.draw(st.sampled_from(sorted(self.stored)))
        self.net.restore(name)
        recorded, (model, had_monitor) = self.model.recorded, self.stored[name]
        self.model = copy.deepcopy(model)
        if not (had_monitor and self.recording):
            self.model.recorded = recorded

    @rule()
    def add_or_remove_the_monitor(self):
        (self.net.remove if self.recording else self.net.add)(self.spikes)
        self.recording = not self.recording

    @rule(index=cell, value=st.integers(0, 99))
    def write_through_an_old_view(self, index, value):
        self.live_view[index] = self.model.v[index] = value

    @rule()
    def take_views(self):
        self.old_views.append(self.synapses.w[:])
        self.old_records.append((self.spikes.i[:], [i for _, i in self.model.recorded]))

    @invariant()
    def agrees_with_the_model(self):
        assert self.net.t_ == pytest.approx(self.model.t * 1e-4)
        assert list(self.cells.v[:]) == list(self.live_view) == self.model.v
        synapses = zip(self.synapses.i[:], self.synapses.j[:], self.synapses.w[:], strict=True)
        assert list(synapses) == [(each.source, each.target, each.weight) for each in self.model.synapses]
        assert list(zip(np.round(self.spikes.t_[:] * 1e4), self.spikes.i[:], strict=True)) == self.model.recorded

    @invariant()
    def old_views_are_safe(self):
        assert all(set(view) <= set(range(10)) for view in self.old_views)
        assert all(list(view) == then for view, then in self.old_records)


TestSimulation = Simulation.TestCase
TestSimulation.settings = settings(
    max_examples=40,
    stateful_step_count=30,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
