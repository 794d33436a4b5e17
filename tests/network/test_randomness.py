import threading

import numpy as np
import pytest
from brianrs import Network, NetworkOperation, NeuronGroup, StateMonitor, ms, seed


def noisy(**keywords):
    return NeuronGroup(8, "dv/dt = xi/ms**0.5 : 1", method="euler", **keywords)


def after_a_run(*objects):
    Network(objects).run(1 * ms)
    return list(objects[0].v[:])


def test_a_seed_repeats_the_noise_and_numpy():
    results = []
    for number in (1, 1, 2, 2**70 + 1):
        seed(number)
        results.append((tuple(after_a_run(noisy())), np.random.rand()))
    assert results[0] == results[1] and len({v for v, _ in results}) == len({x for _, x in results}) == 3
    assert results[0][1] == np.random.RandomState(1).rand()


def test_a_seed_after_building_takes_hold_at_the_next_run():
    results = []
    for earlier in (1, 2):
        seed(earlier)
        cells = noisy()
        seed(3)
        results.append(after_a_run(cells))
    assert results[0] == results[1]


def test_names_and_monitors_have_no_effect_on_the_noise():
    seed(1)
    a, b = noisy(), noisy()
    plain = after_a_run(b, a)
    seed(1)
    c = noisy(name="z")
    trace = StateMonitor(c, "v", record=0)
    d = noisy()
    assert after_a_run(d, c, trace) == plain != list(a.v[:])


def test_a_seed_in_another_thread_has_no_effect():
    seed(1)
    alone = after_a_run(noisy())
    seed(1)
    thread = threading.Thread(target=lambda: (seed(2), after_a_run(noisy())))
    thread.start()
    thread.join()
    assert after_a_run(noisy()) == alone


def test_without_a_number_the_noise_differs():
    seed()
    first = after_a_run(noisy())
    seed()
    assert after_a_run(noisy()) != first


@pytest.mark.parametrize("number, error", [(-1, ValueError), (1.5, TypeError), ("a", TypeError)])
def test_a_bad_seed_is_refused(number, error):
    with pytest.raises(error, match="seed"):
        seed(number)


def test_a_script_that_seeds_only_numpy_repeats(python):
    script = """
        import numpy as np
        from brianrs import NeuronGroup
        np.random.seed(4)
        cells = NeuronGroup(1, "v : 1")
        cells.v = "rand()"
        print(cells.v[0], np.random.rand() == np.random.RandomState(4).rand())
    """
    assert (first := python(script)) == python(script) and first.endswith("True\n")


def test_a_seed_in_a_callback_holds_at_once():
    cells = NeuronGroup(3, "x : 1")
    cells.run_regularly("x = rand()")
    trace = StateMonitor(cells, "x", record=True, when="end")
    Network(cells, trace, NetworkOperation(lambda: seed(5), when="before_start", dt=0.5 * ms)).run(1 * ms)
    assert np.array_equal(trace.x[:, :5], trace.x[:, 5:]) and len(np.unique(trace.x)) == 15
