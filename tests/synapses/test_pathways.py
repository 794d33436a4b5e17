import numpy as np
import pytest
from brianrs import *
from brianrs import _core


def arrivals(count=3, **options):
    """One spike at 1 ms, and targets that note when it arrives."""
    source = SpikeGeneratorGroup(1, [0], [1] * ms)
    target = NeuronGroup(count, "arrival : second\nhits : integer")
    synapses = Synapses(source, target, on_pre="arrival = t; hits += 1", name="links", **options)
    synapses.connect()
    return Network(source, target, synapses), synapses, target


def test_delays_round_to_the_nearest_step():
    net, synapses, target = arrivals(4)
    synapses.delay = [0, 0.04, 0.26, 2] * ms
    net.run(4 * ms)
    assert target.arrival[:] / ms == pytest.approx([1, 1, 1.3, 3])


def test_one_delay_is_kept_once_until_one_synapse_differs():
    net, synapses, target = arrivals()
    synapses.delay = 2 * ms
    assert synapses.delay / ms == pytest.approx([2, 2, 2])
    assert len(synapses._wiring.lines["pre"].seconds) == 1
    synapses.delay[0, 1] = 1 * ms
    net.run(4 * ms)
    assert target.arrival[:] / ms == pytest.approx([3, 2, 3])


def test_a_changed_delay_spares_the_spikes_on_their_way():
    net, synapses, target = arrivals(delay=3 * ms)
    net.run(2 * ms)
    synapses.delay = 0.5 * ms
    net.run(5 * ms)
    assert target.arrival[:] / ms == pytest.approx([4, 4, 4])
    assert target.hits[:].tolist() == [1, 1, 1]


def test_a_failed_set_states_leaves_the_delays_whole():
    _, synapses, _ = arrivals()
    synapses.delay = 2 * ms
    with pytest.raises(DimensionMismatchError):
        synapses.set_states({"delay": [1, 2, 3] * ms, "arrival": 1 * mV})
    synapses.connect(i=0, j=0)
    assert synapses.delay[:] / ms == pytest.approx([2, 2, 2, 0])


def test_two_spikes_that_reach_a_synapse_in_one_step_both_count():
    source = SpikeGeneratorGroup(1, [0, 0], [0, 1] * ms)
    synapses = Synapses(source, model="hits : 1", on_pre="hits += 1", delay=2 * ms)
    synapses.connect()
    run(1 * ms)
    synapses.delay = 1 * ms
    run(2 * ms)
    assert synapses.hits[0] == 2


def test_a_pathway_before_the_threshold_hears_the_last_step_of_the_run_before():
    cells = NeuronGroup(1, "hits : 1", threshold="True")
    synapses = Synapses(cells, on_pre="hits += 1")
    synapses.connect()
    synapses.pre.when = "start"
    for _ in range(2):
        run(5 * defaultclock.dt)
    assert cells.hits[0] == 9


def test_statements_can_set_delays_for_the_next_run():
    net, synapses, target = arrivals()
    synapses.run_regularly("delay = j*ms")
    net.run(0.5 * ms)
    net.run(4 * ms)
    assert target.arrival[:] / ms == pytest.approx([1, 2, 3])


@pytest.mark.parametrize("delay", [-1 * ms, [1, np.nan, 1] * ms, np.inf * ms])
def test_an_impossible_delay_is_refused_and_changes_nothing(delay):
    _, synapses, _ = arrivals()
    synapses.delay = 2 * ms
    with pytest.raises(ValueError, match="links.*not negative"):
        synapses.delay = delay
    assert synapses.delay[:] / ms == pytest.approx([2, 2, 2])


@pytest.mark.parametrize(("delay", "words"), [("(j - 1)*ms", "negative"), (f"{2 * _core.MAX_DELAY_STEPS}*dt", "limit")])
def test_computed_delays_are_checked_before_the_first_step(delay, words):
    net, synapses, target = arrivals()
    net.run(0.5 * ms)
    synapses.delay = delay
    with pytest.raises(ValueError, match=f"links.*{words}"):
        net.run(2 * ms)
    synapses.delay = 1 * ms
    net.run(2 * ms)
    assert target.arrival[:] / ms == pytest.approx([2, 2, 2])


def test_a_delay_that_misses_zero_by_rounding_counts_as_zero():
    net, synapses, target = arrivals(1)
    synapses.delay = 0.3 * ms - 3 * (0.1 * ms)
    net.run(2 * ms)
    assert target.arrival[0] / ms == pytest.approx(1)


def test_random_spikes_and_delays_agree_with_a_plain_loop():
    generator = np.random.default_rng(3)
    steps, neurons = np.nonzero(generator.random((60, 12)) < 0.2)
    source = SpikeGeneratorGroup(12, neurons, steps * defaultclock.dt)
    cells = NeuronGroup(9, "v : 1")
    synapses = Synapses(source[2:], cells[3:8], "w : 1", on_pre="v = v/2 + w")
    i, j, lags = generator.integers(10, size=80), generator.integers(5, size=80), generator.integers(9, size=80)
    synapses.connect(i=i, j=j)
    synapses.w, synapses.delay = np.arange(80), lags * defaultclock.dt
    Network(source, cells, synapses).run(60 * defaultclock.dt)

    spikes = zip(steps, neurons, strict=True)
    events = [(step + lags[s], step, neuron, s) for step, neuron in spikes for s in np.flatnonzero(i + 2 == neuron)]
    expected = np.zeros(9)
    for arrival, _, _, s in sorted(events):
        if arrival < 60:
            expected[3 + j[s]] = expected[3 + j[s]] / 2 + s
    assert cells.v[:].tolist() == expected.tolist()


def test_pathways_have_their_own_events_delays_and_order():
    cells = NeuronGroup(1, "digits : 1", threshold="t == 0*ms", events={"late": "abs(t - 1*ms) < dt/2"})
    synapses = Synapses(
        cells,
        on_pre={"a": "digits = 10*digits + 1", "b": "digits = 10*digits + 2", "slow": "digits = 10*digits + 4"},
        on_post={"back": "digits = 10*digits + 3", "other": "digits = 10*digits + 5"},
        on_event={"other": "late"},
        delay={"slow": 0.5 * ms},
    )
    synapses.connect()
    synapses.b.order = -2
    run(2 * ms)
    assert cells.digits[0] == 21345


def test_pair_based_plasticity_follows_its_window():
    lags = np.array([-8, -2, 0, 3, 9])
    early = SpikeGeneratorGroup(5, range(5), np.full(5, 10) * ms)
    late = SpikeGeneratorGroup(5, range(5), (10 + lags) * ms)
    synapses = Synapses(
        early,
        late,
        """w : 1
           da/dt = -a / (5*ms) : 1 (event-driven)
           db/dt = -b / (7*ms) : 1 (event-driven)""",
        on_pre="a += 1; w -= b",
        on_post="b += 1; w += a",
    )
    synapses.connect(j="i")
    run(25 * ms)
    assert synapses.w[:] == pytest.approx(np.where(lags < 0, -np.exp(lags / 7), np.exp(-lags / 5)), rel=1e-12)
    assert synapses.lastupdate[:] / ms == pytest.approx(10 + lags.clip(0))


def test_coupled_event_driven_equations_are_exact():
    source = SpikeGeneratorGroup(1, [0, 0], [0, 6] * ms)
    model = "dx/dt = -x / (4*ms) : 1 (event-driven)\ndy/dt = (x - y) / (4*ms) : 1 (event-driven)"
    synapses = Synapses(source, model=model, on_pre="x += 1")
    synapses.connect()
    run(10 * ms)
    assert synapses.y[0] == pytest.approx(1.5 * np.exp(-1.5), rel=1e-12)


def test_synapses_act_on_synapses():
    source = SpikeGeneratorGroup(2, [0, 1], [2, 2] * ms)
    teacher = SpikeGeneratorGroup(1, [0], [1] * ms)
    cells = NeuronGroup(2, "v : 1")
    plain = Synapses(source, cells, "w : 1", on_pre="v += w")
    plain.connect(j="i")
    modulation = Synapses(teacher, plain, on_pre="w += 5 + j_post")
    modulation.connect("i_post == 1")
    run(3 * ms)
    assert cells.v[:].tolist() == [0, 6]


def test_running_without_connect_says_so():
    cells = NeuronGroup(1, "v : 1", threshold="True")
    synapses = Synapses(cells, on_pre="v += 1")
    net = Network(cells, synapses)
    with pytest.raises(TypeError, match="connect was never called"):
        net.run(1 * ms)
    synapses.active = False
    net.run(1 * ms)
    synapses.active = True
    with pytest.raises(TypeError, match="connect was never called"):
        net.run(1 * ms)


def test_the_structure_cannot_change_during_a_run():
    net, synapses, _ = arrivals()
    for change in (synapses.connect, lambda: synapses.disconnect("j == 0"), lambda: setattr(synapses, "delay", 1 * ms)):
        meddler = NetworkOperation((lambda act: lambda: act())(change))
        net.add(meddler)
        with pytest.raises(RuntimeError, match="running"):
            net.run(1 * ms)
        net.remove(meddler)
    assert len(synapses) == 3


def test_an_autapse_keeps_what_it_writes_to_both_ends():
    cells = NeuronGroup(3, "a : 1", threshold="True")
    synapses = Synapses(cells[:2], cells, on_pre="a_post += 1; a_pre += 10; a_post *= 2")
    synapses.connect(i=[0, 1], j=[0, 2])
    run(defaultclock.dt)
    assert list(cells.a) == [22, 10, 2]


def test_delays_that_are_all_equal_can_be_written_through_a_view():
    source = SpikeGeneratorGroup(1, [0], [1] * ms)
    target = NeuronGroup(3, "arrival : second")
    synapses = Synapses(source, target, on_pre="arrival = t")
    synapses.connect()
    synapses.delay = 1 * ms
    run(0.5 * ms)
    delays = synapses.delay[:]
    delays[1] = 2 * ms
    run(4 * ms)
    assert target.arrival / ms == pytest.approx([2, 3, 2])
