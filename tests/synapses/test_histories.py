"""Random sequences of runs and changes, against a plain list of synapses and of spikes on their way."""

import pickle
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import count

import numpy as np
import pytest
from brianrs import *

SIZE = 6
TICK = 0.125  # ms: the finest dt
GRID = 4  # ticks: the coarsest dt. Runs and delays are multiples of it, spike times need not be.


@dataclass
class Reference:
    synapses: dict = field(default_factory=dict)  # by weight, which is unique: [i, j, delay in ticks]
    on_their_way: list = field(default_factory=list)  # (tick of arrival, weight), in the order of sending
    v: list = field(default_factory=lambda: [0.0] * SIZE)
    tick: int = 0
    dt: int = 1

    def run(self, ticks):
        for now in range(self.tick, self.tick + ticks, self.dt):
            for source in range(SIZE):
                if now % GRID == 0 and (now // GRID + source) % 3 == 0:
                    sent = [(now + delay, w) for w, (i, _, delay) in self.synapses.items() if i == source]
                    self.on_their_way += sent
            for arrival, w in self.on_their_way:
                if arrival == now and w in self.synapses:
                    target = self.synapses[w][1]
                    self.v[target] = (3 * self.v[target] + w) % 1009
        self.tick += ticks


@pytest.mark.parametrize("number", range(25))
def test_any_history_agrees_with_the_reference(number):
    generator, weights = np.random.default_rng(number), count(1)
    spikes = f"timestep(t, {TICK}*ms) % {GRID} == 0 and (timestep(t, {GRID * TICK}*ms) + i) % 3 == 0"
    cells = NeuronGroup(SIZE, "v : 1", threshold=spikes, clock=Clock(TICK * ms), name="cells")
    links = Synapses(cells, cells, "w : 1", on_pre="v = (3*v + w) % 1009", clock=cells.clock, name="links")
    links.connect(False)
    net, expected = Network(cells, links), Reference()
    net.store()
    stored, old_views = deepcopy(expected), []
    actions = ["run"] * 4 + ["connect"] * 2 + ["disconnect", "delays", "delay", "dt", "store", "restore", "copy"]
    for action in generator.choice(actions, 50):
        cells, links = net["cells"], net["links"]
        if action == "run":
            ticks = GRID * int(generator.integers(1, 4))
            net.run(ticks * TICK * ms, threads=2)
            expected.run(ticks)
        elif action == "connect":
            i, j = generator.integers(SIZE, size=(2, generator.integers(1, 9))).tolist()
            links.connect(i=i, j=j)
            expected.synapses |= {next(weights): [*pair, 0] for pair in zip(i, j, strict=True)}
            links.w = list(expected.synapses)
            old_views.append(links.w[:])
        elif action == "disconnect":
            rest = int(generator.integers(3))
            links.disconnect("w % 3 == rest")
            expected.synapses = {w: synapse for w, synapse in expected.synapses.items() if w % 3 != rest}
        elif action in ("delay", "delays"):
            delays = GRID * generator.integers(6, size=len(links) if action == "delays" else None)
            links.delay = delays * TICK * ms
            for synapse, delay in zip(expected.synapses.values(), np.broadcast_to(delays, len(links)), strict=True):
                synapse[2] = delay
        elif action == "dt":
            expected.dt = int(generator.choice([1, 2, 4]))
            cells.clock.dt = expected.dt * TICK * ms
        elif action == "store":
            net.store()
            stored = deepcopy(expected)
        elif action == "restore":
            net.restore()
            expected = deepcopy(stored)
        else:
            net = pickle.loads(pickle.dumps(net))
        assert net["cells"].v[:].tolist() == expected.v
        assert net["links"].w[:].tolist() == list(expected.synapses)
    assert all(view.min() >= 1 for view in old_views)
