"""NumPy's global generator decides the random numbers, as in Brian 1."""

import numpy as np
import pytest
from brianrs.brian1 import (
    Connection,
    EventClock,
    Network,
    NetworkOperation,
    NeuronGroup,
    PoissonGroup,
    PoissonInput,
    PoissonThreshold,
    SpikeCounter,
    StringReset,
    Synapses,
    kHz,
    ms,
)


def noise():
    cells = NeuronGroup(20, "dv/dt = xi/ms**.5 : 1")
    return Network(cells), cells.v


def counted(cells):
    counter = SpikeCounter(cells)
    return Network(cells, counter), counter.count


def poisson_input():
    cells = NeuronGroup(20, "v : 1")
    return Network(cells, PoissonInput(cells, 5, 1 * kHz, 1.0)), cells.v


def reset_from_python():
    class Drawn(StringReset):
        def __call__(self, P):
            super().__call__(P)

    cells = NeuronGroup(20, "v : 1", threshold="v > -1", reset=Drawn("v += rand()"))
    return Network(cells), cells.v


SOURCES = [
    noise,
    poisson_input,
    reset_from_python,
    lambda: counted(PoissonGroup(20, 1 * kHz)),
    lambda: counted(NeuronGroup(20, "rate : Hz", threshold=PoissonThreshold(), init=[1e3])),
]
each_source = pytest.mark.parametrize("make", SOURCES)


def trial(net, values, *durations):
    values[:] = 0
    for duration in durations:
        net.run(duration * ms)
    return values.tolist()


@each_source
def test_a_seed_repeats_a_trial_and_no_seed_does_not(make):
    model, results = make(), []
    for seed in (1, None, 1, 2):
        if seed is not None:
            np.random.seed(seed)
        results.append(trial(*model, 2))
    assert [results.count(each) for each in results] == [2, 1, 2, 1]


@each_source
def test_a_state_that_is_put_back_repeats_what_followed(make):
    model = make()
    trial(*model, 2)
    state = np.random.get_state()
    first = [trial(*model, 2), trial(*model, 1)]
    np.random.set_state(state)
    assert [trial(*model, 2), trial(*model, 1)] == first


@each_source
def test_pieces_and_objects_that_draw_nothing_leave_the_numbers_alone(make):
    np.random.seed(1)
    whole = trial(*make(), 2)
    np.random.seed(1)
    silent = NeuronGroup(3, "dv/dt = 1/ms : 1")
    links = Connection(silent, silent, weight=1.0, sparseness=1.0), Synapses(silent, pre="v += 1")
    links[1][:, :] = 1.0
    Network(silent, links).run(1 * ms)
    assert trial(*make(), 1, 1) == whole


@each_source
def test_a_seed_in_an_operation_holds_at_once(make):
    (net, values), seen = make(), []

    def start_trial():
        seen.append(values.tolist())
        values[:] = 0
        np.random.seed(3)

    net.add(NetworkOperation(start_trial, EventClock(2 * ms, order=-1), "start"))
    net.run(4.5 * ms)
    assert seen[0] != seen[1] == seen[2]


def test_a_seed_repeats_the_wiring():
    def wiring():
        cells = NeuronGroup(9, "v : 1")
        connection, synapses = Connection(cells, cells, sparseness=0.5, delay=(0 * ms, 2 * ms)), Synapses(cells)
        synapses[:, :] = 0.5
        return connection.delay.todense().tolist(), synapses.postsynaptic.tolist()

    np.random.seed(1)
    first, second = wiring(), wiring()
    np.random.seed(1)
    assert wiring() == first
    assert all(one != other for one, other in zip(first, second, strict=True))
