"""NumPy's global generator decides what a model draws, and what draws nothing shifts nothing."""

import pickle
from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest
from brianrs import *


def noisy():
    return NeuronGroup(4, "dv/dt = xi/ms**0.5 : 1", method="euler")


def everything_drawn(before=lambda: None):
    before()
    cells, sources = noisy(), PoissonGroup(20, 2 * kHz)
    before()
    links = Synapses(sources, cells, "w : 1", on_pre="v += w * rand()")
    links.connect(p=0.5)
    before()
    links.w = "randn()"
    Network(cells, sources, links, PoissonInput(cells, "v", 10, 1 * kHz, 0.1)).run(1 * ms)
    return tuple(cells.v[:])


def step_of(net, cells, duration=0.3 * ms):
    cells.v = 0
    net.run(duration)
    return tuple(cells.v[:])


@pytest.fixture(params=["MT19937", "PCG64"])
def any_generator(request):
    usual = np.random.get_bit_generator()
    np.random.set_bit_generator(getattr(np.random, request.param)(3))
    yield
    np.random.set_bit_generator(usual)


def test_numpy_seed_decides_at_any_time_and_is_the_same_as_seed():
    results = []
    for seeder, number in [(seed, 1), (np.random.seed, 2), (np.random.seed, 1), (np.random.seed, 1)]:
        seeder(number)
        results.append(everything_drawn())
    assert results[0] == results[2] == results[3] != results[1]


def test_a_state_that_is_set_again_replays_what_followed_it(any_generator):
    net = Network(cells := noisy())
    states, steps = [], []
    for draws in (0, 0, 1, 0, 1000, 1):
        np.random.rand(draws)
        states.append(np.random.get_state(legacy=False))
        steps.append((step_of(net, cells), everything_drawn()))
    assert len(set(steps)) == len(steps)
    for number in (3, 0, 5, 1, 1, 2, 4):
        np.random.set_state(pickle.loads(pickle.dumps(states[number])))
        assert (step_of(net, cells), everything_drawn()) == steps[number]


def test_the_model_leaves_numpys_numbers_as_they_are():
    seed(5)
    expected = np.random.RandomState(5)
    for count in (1, 311, 2, 700, 3):
        everything_drawn()
        assert np.array_equal(np.random.randn(count), expected.randn(count))


def run_without_chance():
    cells = NeuronGroup(3, "dv/dt = -v/ms : 1", threshold="True", method="euler")
    cells.v = "i"
    links = Synapses(cells, cells, on_pre="v += 1")
    links.connect("i != j")
    links.connect(j="i")
    links.connect(i=[0], j=[1])
    Connection(cells, cells, "v", weight=1.0)
    net = Network(cells, links, SpikeMonitor(cells))
    net.store()
    net.run(0.2 * ms)
    net.restore()


@pytest.mark.parametrize("idle", [noisy, lambda: PoissonGroup(2, 1 * Hz), run_without_chance])
@pytest.mark.parametrize("draws", [0, 3])
def test_what_draws_nothing_shifts_nothing(idle, draws):
    def between(action):
        return lambda: (np.random.rand(draws), action(), np.random.rand(draws))

    seed(2)
    plain = everything_drawn(between(lambda: None))
    seed(2)
    assert everything_drawn(between(idle)) == plain


def test_a_run_in_pieces_is_a_whole_run_where_python_draws_too():
    @check_units(result=1)
    def jitter():
        return np.random.rand(40).sum()

    results = []
    for pieces in (1, 10, 50):
        seed(1)
        cells, drawn = noisy(), []
        cells.run_regularly("v += jitter()")
        net = Network(cells, NetworkOperation(lambda drawn=drawn: drawn.append(np.random.rand(50)[0]), dt=0.2 * ms))
        for _ in range(pieces):
            net.run(5 * ms / pieces)
        results.append((tuple(cells.v[:]), drawn))
    assert results[0] == results[1] == results[2]


def test_numpy_seed_in_a_callback_holds_at_once():
    cells = NeuronGroup(3, "x : 1")
    cells.run_regularly("x = rand()")
    trace = StateMonitor(cells, "x", record=True, when="end")
    Network(cells, trace, NetworkOperation(lambda: np.random.seed(5), when="before_start", dt=0.5 * ms)).run(1 * ms)
    assert np.array_equal(trace.x[:, :5], trace.x[:, 5:]) and len(np.unique(trace.x)) == 15


@pytest.mark.parametrize("has_run", [False, True])
def test_a_restored_random_state_goes_on_alike_after_numpy_draws(tmp_path, has_run):
    seed(1)
    net = Network(cells := noisy())
    net.run(has_run * ms)
    net.store(filename=tmp_path / "state")
    steps = []
    for _ in range(2):
        steps.append([step_of(net, cells), np.random.rand(), step_of(net, cells)])
        seed(9)
        net.restore(filename=tmp_path / "state", restore_random_state=True)
    assert steps[0] == steps[1]


def test_copies_of_two_networks_differ_and_each_goes_on_as_its_original():
    seed(1)
    nets = [Network(noisy()), Network(noisy())]
    both = [*deepcopy(nets), *nets[::-1]]
    steps = [step_of(net, next(iter(net))) for net in both]
    assert steps[0] == steps[3] != steps[1] == steps[2]


def test_a_file_without_states_of_streams_goes_on_with_its_own_numbers():
    """The numbers are those that the first release gave after it had written the file."""
    cells = NeuronGroup(2, "dv/dt = xi/ms**0.5 : 1\nx : 1", method="euler", name="cells")
    net = Network(cells)
    net.restore(filename=Path(__file__).with_name("data") / "format_1_noise.zip", restore_random_state=True)
    net.run(1 * ms)
    cells.x = "rand()"
    expected = [-1.1056478728321713, 0.528994532686273, 0.09426103229726568, 0.7580697744620444, 0.019475241487624584]
    assert [*cells.v[:], *cells.x[:], np.random.rand()] == pytest.approx(expected, rel=1e-12)
