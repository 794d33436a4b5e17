"""However a network is run, it ends with the same bits."""

import copy
import pickle

import pytest
from brianrs import Network, NetworkOperation, NeuronGroup, SpikeMonitor, ms, seed
from brianrs.network.isolation import isolated

DURATION = 20 * ms


def ran(zoo, threads=1, **options):
    with isolated():
        net = zoo.build(**options)
        net.run(DURATION, threads=threads)
        return zoo.bits(net)


def test_every_part_of_the_zoo_is_busy(zoo):
    net = zoo.build()
    before = zoo.bits(net)
    net.run(DURATION)
    assert all(net[name].num_events > 20 for name in ("spikes", "some_spikes", "events"))
    assert len({key.split(".")[0] for key in zoo.differences(before, zoo.bits(net))}) >= 12
    assert zoo.differences(ran(zoo), ran(zoo, seeded=6))


@pytest.mark.parametrize("size, callbacks", [(70, True), (70, False), (700, True)])
def test_on_any_number_of_threads(zoo, configure, size, callbacks):
    alone = ran(zoo, size=size, callbacks=callbacks)
    configure(force_sharing=True)
    for threads in (1, 2, 3, 8):
        assert zoo.differences(alone, ran(zoo, threads, size=size, callbacks=callbacks)) == []


@pytest.mark.parametrize("size, threads", [(70, 1), (300, 3)])
def test_with_and_without_fast_paths(zoo, configure, size, threads):
    fast = ran(zoo, size=size)
    configure(general=True, force_sharing=True)
    assert zoo.differences(fast, ran(zoo, threads, size=size)) == []


def test_compiled_and_interpreted(zoo, configure):
    compiled = ran(zoo)
    configure(interpret=True)
    assert zoo.differences(compiled, ran(zoo)) == []


def test_in_a_thousand_pieces_with_changing_threads(zoo, configure):
    with isolated():
        through = zoo.build()
        through.run(100 * ms)
    configure(force_sharing=True)
    net = zoo.build()
    for piece in range(1000):
        net.run((0.07 if piece % 2 else 0.13) * ms, threads=1 + piece // 100 % 3)
    assert zoo.differences(zoo.bits(through), zoo.bits(net)) == []


def test_when_profiled(zoo):
    net = zoo.build()
    net.run(DURATION, profile=True)
    assert zoo.differences(ran(zoo), zoo.bits(net)) == []


@pytest.mark.parametrize("first_part", [None, 7.35 * ms])
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda net: pickle.loads(pickle.dumps(net))])
def test_in_a_copy_and_its_original(zoo, duplicate, first_part):
    net = zoo.build()
    if first_part is not None:
        net.run(first_part)
    twin = duplicate(net)
    assert twin.t == net.t
    for each in (twin, net):
        each.run(DURATION - each.t)
        assert zoo.differences(ran(zoo), zoo.bits(each)) == []


def test_in_a_copy_that_was_made_just_after_seed(zoo):
    net = zoo.build()
    seed(9)
    twin = copy.deepcopy(net)
    twin.run(5 * ms)
    net.run(5 * ms)
    assert zoo.differences(zoo.bits(net), zoo.bits(twin)) == []


def test_a_copy_has_the_snapshots_of_its_original():
    cells = NeuronGroup(1, "dv/dt = 1/ms : 1", threshold="v > 1", reset="v = 0", method="euler", name="cells")
    net = Network(cells, SpikeMonitor(cells))
    net.store()
    net.run(0.5 * ms)
    twin = pickle.loads(pickle.dumps(net))
    twin.restore()
    assert (twin["cells"].v[0], cells.v[0]) == (0, pytest.approx(0.5))


def test_a_running_network_cannot_be_copied():
    net = Network(NetworkOperation(lambda: copy.deepcopy(net)))
    with pytest.raises(RuntimeError, match="running"):
        net.run(1 * ms)


def test_a_decorated_operation_can_be_pickled(python):
    script = """
        import pickle
        from brianrs import Network, ms, network_operation

        @network_operation
        def tell(clock):
            print(clock.timestep)

        net = Network(tell)
        net.run(0.1 * ms)
        pickle.loads(pickle.dumps(net)).run(0.1 * ms)
    """
    assert python(script) == "0\n1\n"


@pytest.mark.parametrize(
    "resume",
    [
        "net = zoo.build(connect=False, seeded=None); net.restore('half', 'state.zip', restore_random_state=True)",
        "net = pickle.loads(Path('network.pickle').read_bytes())",
    ],
)
def test_when_resumed_in_a_new_process(zoo, python, tmp_path, resume):
    net = zoo.build()
    net.run(DURATION / 2)
    net.store("half", tmp_path / "state.zip")
    (tmp_path / "network.pickle").write_bytes(pickle.dumps(net))
    python(f"""
        import pickle
        from pathlib import Path
        import zoo
        {resume}
        net.run(10 * zoo.ms)
        Path("bits").write_bytes(pickle.dumps(zoo.bits(net)))
    """)
    assert zoo.differences(ran(zoo), pickle.loads((tmp_path / "bits").read_bytes())) == []
