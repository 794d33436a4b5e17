"""Wherever a subgroup lies, it acts like a group of its own, and the neurons around it are left alone."""

import numpy as np
import pytest
from brianrs import (
    Connection,
    Network,
    NeuronGroup,
    PoissonInput,
    PopulationRateMonitor,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    defaultclock,
    linked_var,
    ms,
)
from numpy.testing import assert_array_equal

TARGETS = ["added", "weighted", "summed", "gathered", "regular", "input", "connected", "modulated"]
MODEL = "dv/dt = drive/ms : 1\ndrive : 1\n" + "\n".join(f"{name} : 1" for name in TARGETS)


def simulate(size, before, after):
    """What is seen of `size` neurons that have others around them, or none if `before` is None."""
    whole = NeuronGroup(size + (before or 0) + after, MODEL, threshold="v > 0.55", reset="v = 0", method="euler")
    whole.drive = 6.0  # the others spike in every step
    whole.set_states(dict.fromkeys(TARGETS, -1.0))
    part = whole if before is None else whole[before : before + size]
    part.drive = "1 + i % 5"
    other = NeuronGroup(3, MODEL, threshold="v > 0.15", reset="v = 0", method="euler")
    other.drive = "i + 1"
    follower = NeuronGroup(size, "seen : 1 (linked)\ndtotal/dt = seen/ms : 1", method="euler")
    follower.seen = linked_var(part, "drive")
    objects = [whole, other, follower, PoissonInput(part, "input", 2, 1 / defaultclock.dt, "drive + i")]
    part.run_regularly("regular += i + N")
    for source, target in [(part, other), (other, part)]:
        plain = Synapses(source, target, on_pre="added += 1", delay=0.1 * ms)
        sums = "w : 1\nsummed_post = w*drive_pre : 1 (summed)\ngathered_pre = w*(drive_pre - drive_post) : 1 (summed)"
        rich = Synapses(source, target, sums, on_pre="weighted += w")
        plain.connect()
        rich.connect("(i + j) % 3 != 0")
        rich.w = 2.0
        objects += [plain, rich, Connection(source, target, "connected", weight=2.0)]
        objects.append(Connection(source, target, "modulated", weight=1.0, modulation="drive", structure="dense"))
    spikes, rate, states = SpikeMonitor(part, "drive"), PopulationRateMonitor(part), StateMonitor(part, "v", True)
    network = Network(objects, spikes, rate, states)
    network.run(0.3 * ms)
    network.store()
    part.added = 100.0
    network.restore()
    network.run(0.3 * ms)
    for name in TARGETS:
        assert np.all(np.delete(whole.state(name)[:], slice(part.start, part.stop)) == -1), name
    seen = {f"{name} {role}": group.state(name)[:] for role, group in enumerate([part, other]) for name in TARGETS}
    assert all(np.any(values != -1) for values in seen.values())
    records = {"i": spikes.i, "drive": spikes.drive, "count": spikes.count, "rate": rate.rate_, "v": states.v}
    return seen | records | {"total": follower.total}


@pytest.mark.parametrize("size", [1, 9, 70_000])
def test_a_subgroup_acts_like_a_group_of_its_own(size):
    expected = simulate(size, None, 0)
    for before, after in [(0, 3), (2, 3), (2, 0), (0, 0)]:
        for name, values in simulate(size, before, after).items():
            assert_array_equal(np.asarray(values), np.asarray(expected[name]), f"{name}, {before}, {after}")
