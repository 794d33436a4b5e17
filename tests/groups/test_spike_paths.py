"""The quick ways to end refractoriness and to act on spikes give what the plain ways give."""

import numpy as np
import pytest
from brianrs import Network, NetworkOperation, NeuronGroup, SpikeMonitor, StateMonitor, Synapses, ms, second


def cells(refractory, reset="v = 0"):
    group = NeuronGroup(
        301,
        "dv/dt = drive / ms : 1 (unless refractory)\ndrive : 1\nown : second",
        threshold="v > 1",
        reset=reset,
        refractory=refractory,
        method="euler",
    )
    group.drive = "0.2 + 5 * i / N"
    return group


def nothing(group):
    return []


def every_seventh_step(action):
    return lambda group: [NetworkOperation(lambda t: action(group, t), dt=0.7 * ms, when="end")]


def forge_last_spike(group, t):
    group.lastspike[::5] = t - 0.3 * ms


def forge_future_and_unknown_spikes(group, t):
    group.lastspike[3:6] = [float(t) + 1e-3, np.nan, -np.nan] * second


def wake_and_lull(group, t):
    group.not_refractory[:] = np.arange(len(group)) % 2 == 0


def pause_the_threshold(group, t):
    group.thresholder["spike"].active = round(t / (0.7 * ms)) % 3 != 0


def pause_the_update(group, t):
    group.state_updater.active = round(t / (0.7 * ms)) % 3 != 0


def keep_a_view(group):
    view = group.lastspike_[:]
    return [NetworkOperation(lambda t: view[::9].fill(float(t)), dt=5 * ms)]


def silence_through_synapses(group):
    synapses = Synapses(group, group, on_pre="lastspike_post = t; not_refractory_post = False")
    synapses.connect("i < 4 and j % 4 == i and j > 20")
    return [synapses]


def threshold_before_the_update(group):
    group.set_event_schedule("spike", "start")
    return []


CALLBACKS = [forge_last_spike, forge_future_and_unknown_spikes, wake_and_lull, pause_the_threshold, pause_the_update]
MEDDLERS = [nothing, keep_a_view, silence_through_synapses, threshold_before_the_update]


def history(group, meddler):
    awake, spikes = StateMonitor(group, "not_refractory", True, when="after_groups"), SpikeMonitor(group)
    net = Network(group, awake, spikes, meddler(group))
    net.run(6 * ms)
    net.store()
    net.run(3 * ms)
    net.restore()
    net.run(9 * ms)
    return awake.not_refractory[:], spikes.i[:], spikes.t_[:]


def assert_same_history(period, meddler, reset="v = 0"):
    own = cells("own", reset)
    own.own = period
    expected, got = history(own, meddler), history(cells(period, reset), meddler)
    assert len(expected[1]) > 300
    for ours, theirs in zip(got, expected, strict=True):
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize("meddler", MEDDLERS + [every_seventh_step(action) for action in CALLBACKS])
@pytest.mark.parametrize("period", [0, 0.1, 1.25])
def test_one_period_for_all_acts_as_the_same_period_in_each(period, meddler):
    assert_same_history(period * ms, meddler)


def test_a_reset_may_shorten_the_period():
    assert_same_history(2 * ms, nothing, reset="v = 0; lastspike = t - (i % 15) * dt")


def test_neurons_that_would_always_fire_fire_once_a_period():
    group = NeuronGroup(300, "", threshold="True", refractory=0.5 * ms)
    spikes = SpikeMonitor(group)
    Network(group, spikes).run(2 * ms)
    np.testing.assert_allclose(spikes.t / ms, np.repeat([0, 0.5, 1, 1.5], 300))


@pytest.mark.parametrize("general", [False, True])
def test_a_reset_sets_and_counts_in_each_type(configure, general):
    configure(general=general)
    model = "fired_at : second\nsmall : 1\ncount : integer\nfired : boolean\nstep : 1 (shared)"
    reset = "fired_at = t; small += step; count -= 2; fired = True"
    group = NeuronGroup(40, model, threshold="i % 4 == t_in_timesteps", reset=reset, dtype={"small": np.float32})
    group.step = 0.1
    spikes = SpikeMonitor(group[10:20])
    Network(group, spikes).run(0.3 * ms)
    fired = np.arange(40) % 4 < 3
    np.testing.assert_allclose(group.fired_at / ms, fired * (np.arange(40) % 4) * 0.1)
    np.testing.assert_array_equal(group.small, fired * np.float32(0.1))
    np.testing.assert_array_equal(group.count, fired * -2)
    np.testing.assert_array_equal(group.fired, fired)
    assert list(spikes.i) == [2, 6, 3, 7, 0, 4, 8]


def test_a_reset_that_overflows_a_count_is_an_error():
    group = NeuronGroup(2, "count : integer", threshold="True", reset="count += 100", dtype={"count": np.int8})
    with pytest.raises(OverflowError, match="200"):
        Network(group).run(1 * ms)
