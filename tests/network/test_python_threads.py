import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from brianrs import Network, NetworkOperation, NeuronGroup, Synapses, ms, second, stop
from brianrs.network.isolation import isolated


def alone(zoo, seeded):
    with isolated():
        net = zoo.build(seeded=seeded)
        net.run(10 * ms)
        return zoo.bits(net)


@pytest.mark.parametrize("built_in", ["each thread", "the main thread"])
def test_separate_networks_run_at_once_and_give_what_they_give_alone(zoo, built_in):
    seeds, meeting = [1, 2, 3], threading.Barrier(3, timeout=60)
    built = {number: zoo.build(seeded=number) for number in seeds if built_in == "the main thread"}

    def trial(number):
        net = built.get(number) or zoo.build(seeded=number)
        net.add(NetworkOperation(lambda: meeting.wait(), dt=2 * ms))  # passes only while all are running
        net.run(10 * ms, threads=2)
        return zoo.bits(net)

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(trial, seeds)) == [alone(zoo, number) for number in seeds]


def test_networks_on_one_clock_each_see_their_own_time():
    meeting, logs = threading.Barrier(2, timeout=60), ([], [])

    def watcher(log):
        return NetworkOperation(lambda clock: (meeting.wait(), log.append(clock.timestep)))

    late, early = Network(NeuronGroup(1, "v : 1")), Network(watcher(logs[0]))
    late.run(10 * ms)
    late.add(watcher(logs[1]))
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda net: net.run(0.3 * ms), [early, late]))
    assert logs == ([0, 1, 2], [100, 101, 102])


@contextmanager
def running_elsewhere(net):
    started = threading.Event()
    net.add(NetworkOperation(started.set, dt=1e7 * second))
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(net.run, 1e7 * second)
        try:
            assert started.wait(60)
            yield
        finally:
            net.stop()
        future.result()


def test_a_running_network_refuses_other_threads_and_takes_no_harm():
    cells = NeuronGroup(2, "steps : 1", threshold="True")
    synapses = Synapses(cells, cells, on_pre="steps += 1")
    synapses.connect(i=0, j=0)
    net, rival = Network(cells, synapses), Network(cells)
    attempts = [
        lambda: net.run(1 * ms),
        lambda: rival.run(1 * ms),
        lambda: net.add(NeuronGroup(1, "v : 1")),
        lambda: net.remove(synapses),
        lambda: synapses.connect(i=1, j=1),
        lambda: synapses.disconnect(i=0, j=0),
        lambda: cells.run_regularly("steps = 0"),
        lambda: setattr(net, "schedule", ["end"]),
        lambda: setattr(cells, "order", 3),
        net.store,
        net.restore,
        net.reinit,
        cells.reinit,
    ]
    with running_elsewhere(net):
        for attempt in attempts:
            with pytest.raises(RuntimeError, match="running"):
                attempt()
    net.run(1 * ms)
    assert list(cells.steps[:]) == [round(net.t_ / 1e-4), 0]


def test_a_callback_cannot_change_the_structure():
    cells = NeuronGroup(2, "v : 1", threshold="True")
    synapses = Synapses(cells, cells, on_pre="v += 1")
    synapses.connect(i=0, j=0)
    with pytest.raises(RuntimeError, match="running"):
        Network(cells, synapses, NetworkOperation(lambda: synapses.connect(i=1, j=1))).run(1 * ms)
    assert len(synapses) == 1


def test_stop_in_a_callback_leaves_the_networks_of_other_threads_running():
    other = Network(NeuronGroup(1, "v : 1"))
    with running_elsewhere(other):
        net = Network(NetworkOperation(stop))
        net.run(1 * second)
        assert (net.t, other._run.stopped) == (0.1 * ms, False)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_that_is_forked_after_a_threaded_run_can_run(python):
    script = """
        import os, signal, zlib
        import zoo
        net = zoo.build()
        net.run(5 * zoo.ms, threads=3)
        child = os.fork()
        signal.alarm(60)
        net.run(5 * zoo.ms, threads=3)
        os.write(1, b"%d " % zlib.crc32(repr(zoo.bits(net)).encode()))
        if child:
            assert os.waitpid(child, 0)[1] == 0
    """
    first, second_ = python(script, BRIANRS_SHARE="1").split()
    assert first == second_


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_forked_children_without_a_seed_draw_different_noise(python):
    script = """
        import os
        from brianrs import NeuronGroup, ms, run
        cells = NeuronGroup(1, "dv/dt = xi/ms**0.5 : 1", method="euler")
        for _ in range(2):
            if not (child := os.fork()):
                run(1 * ms)
                print(cells.v[0], flush=True)
                os._exit(0)
            os.waitpid(child, 0)
    """
    assert len(set(python(script).split())) == 2
