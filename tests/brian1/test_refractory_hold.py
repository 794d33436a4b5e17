"""The refractory hold may join the update only where nothing in the step could tell."""

import numpy as np
import pytest
from brianrs.brian1 import *

STEPS, DT = 40, 0.1 * ms


def cells():
    group = NeuronGroup(3, "dv/dt = (I + g)/ms : 1\nI : 1\ng : 1", 1, 0, refractory=0.55 * ms, method="Euler")
    group.I = [1.3, 2.7, 11]
    return group


def by_hand(kick=0.0):
    """The potentials after the update and after the reset of each step."""
    v, last, updated, ended = np.zeros(3), np.full(3, -np.inf), [], []
    for step in range(STEPS):
        v += 0.1 * np.array([1.3, 2.7, 11])
        last[(v > 1) & (step - last >= 5)] = step
        updated.append(v.copy())
        v += kick
        v[step - last <= 5] = 0
        ended.append(v.copy())
    return np.transpose(updated), np.transpose(ended)


def every_step():
    return NeuronGroup(3, "x : 1", threshold="x < 1")


def run_steps(*objects):
    Network(objects).run((STEPS - 0.5) * DT)


def test_a_group_that_nothing_watches_mid_step_holds_in_its_update():
    group, source = cells(), every_step()
    trace = StateMonitor(group, "v", record=True)
    run_steps(group, source, Connection(source, group, "g", weight=0.0), SpikeMonitor(group), trace)
    assert group._holds_early
    np.testing.assert_allclose(trace.values, by_hand()[1], atol=1e-12)


@pytest.mark.parametrize(
    "make",
    [
        lambda source, group: IdentityConnection(source, group, "v", weight=0.013),
        lambda source, group: Connection(source[:1], group[:3], "v", weight=0.013),
        lambda source, group: PoissonInput(group, 1, 1 / DT, 0.013, "v"),
        lambda source, group: NetworkOperation(lambda: setattr(group, "v", group.v + 0.013), when="before_resets"),
        lambda source, group: SpikeMonitor(source, function=lambda _: setattr(group, "v", group.v + 0.013)),
    ],
)
def test_input_to_the_held_variable_is_lost_while_it_is_held(make):
    group, source = cells(), every_step()
    trace = StateMonitor(group, "v", record=True)
    run_steps(group, source, make(source, group), trace)
    np.testing.assert_allclose(trace.values, by_hand(0.013)[1], atol=1e-12)


def test_a_monitor_that_joins_later_sees_the_variable_before_it_is_put_back():
    group = cells()
    network = Network(group)
    network.run(1 * ms)
    network.reinit()
    group.I = [1.3, 2.7, 11]
    trace = StateMonitor(group, "v", record=True, when="after_groups")
    network.add(trace)
    network.run((STEPS - 0.5) * DT)
    np.testing.assert_allclose(trace.values, by_hand()[0], atol=1e-12)


def test_a_spike_is_recorded_with_the_value_that_crossed_the_threshold():
    group = cells()
    monitor = StateSpikeMonitor(group, "v")
    run_steps(group, monitor)
    assert monitor.values("v", 2)[0] == pytest.approx(1.1)


def test_another_model_reads_the_variable_before_it_is_put_back():
    group = cells()
    reader = NeuronGroup(3, "dx/dt = abs(group.v)/DT : 1")
    run_steps(group, reader)
    np.testing.assert_allclose(reader.x, by_hand()[0].sum(1))
