import io
import json
import os
import zipfile

import numpy as np
import pytest
from brianrs import Connection, Network, NeuronGroup, SpikeMonitor, StateMonitor, Synapses, defaultclock, ms


def small(size=3, model="dv/dt = 1/ms : 1", name="cells", **keywords):
    return Network(NeuronGroup(size, model, method="euler", name=name, **keywords))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "état du réseau.zip"


@pytest.mark.parametrize("in_file", [False, True])
def test_restore_repeats_a_run_as_often_as_asked(zoo, path, in_file):
    net, filename = zoo.build(), path if in_file else None
    stored = {}
    for name in ("start", "middle"):
        net.store(name, filename)
        stored[name] = net.t, zoo.bits(net)
        net.run(5.05 * ms)
    end = zoo.bits(net)
    for name in ("middle", "start", "middle"):
        net.restore(name, filename, restore_random_state=True)
        assert (net.t, zoo.differences(stored[name][1], zoo.bits(net))) == (stored[name][0], [])
        net.run(10.1 * ms - net.t)
        assert zoo.differences(end, zoo.bits(net)) == []


def test_the_noise_is_new_unless_the_random_state_is_restored():
    net = small(model="dv/dt = xi/ms**0.5 : 1")
    net.store()
    results = []
    for with_random in (False, False, True):
        net.restore(restore_random_state=with_random)
        net["cells"].v = "rand()"
        first = net["cells"].v[0]
        net.run(1 * ms)
        results.append((first, net["cells"].v[0] - first, np.random.rand()))
    assert results[0] == results[2] and not set(results[0]) & set(results[1])


def test_restore_brings_back_dt_with_a_spike_on_its_way():
    cells = NeuronGroup(1, "arrival : second", threshold="t == 0*ms")
    synapses = Synapses(cells, cells, on_pre="arrival = t", delay=3 * ms)
    synapses.connect()
    net = Network(cells, synapses)
    net.run(1 * ms)
    net.store("fine")
    defaultclock.dt = 0.5 * ms
    net.store("changed")
    net.run(1 * ms)
    for name, dt in [("fine", 0.1), ("changed", 0.5)]:
        net.restore(name)
        net.run(5 * ms)
        assert (defaultclock.dt, cells.arrival_[0]) == (dt * ms, pytest.approx(3e-3))


def test_a_monitor_that_joined_later_keeps_its_records():
    net = small()
    net.store()
    trace = net(StateMonitor(net["cells"], "v", record=0))
    net.run(1 * ms)
    net.restore()
    assert (net["cells"].v[0], len(trace.t)) == (0, 10)


def test_a_group_that_joined_later_is_refused():
    net = small()
    net.store()
    net.add(NeuronGroup(1, "v : 1", name="newcomer"))
    with pytest.raises(KeyError, match="lacks .'newcomer'"):
        net.restore()


@pytest.mark.parametrize("in_file", [False, True])
def test_an_unknown_name_lists_the_known_ones(path, in_file):
    net = small()
    net.store("trained", path if in_file else None)
    with pytest.raises(KeyError, match="trained"):
        net.restore("tested", path if in_file else None)


def refused(net, path, error, cause):
    net.run(1 * ms)
    t, v = net.t, list(net["cells"].v[:])
    with pytest.raises(error, match=cause):
        net.restore(filename=path, restore_random_state=True)
    assert (net.t, list(net["cells"].v[:])) == (t, v)
    net.run(1 * ms)


@pytest.mark.parametrize(
    "other, error, cause",
    [
        ({"name": "others"}, KeyError, "another network: the network lacks .'others'"),
        ({"size": 4}, ValueError, "NeuronGroup 'cells'.*shape"),
        ({"model": "dv/dt = 1/ms : 1\nw : 1"}, ValueError, "NeuronGroup 'cells'.*'w'"),
        ({"dtype": np.float32}, ValueError, "float32"),
    ],
)
def test_a_file_of_another_network_is_refused(path, other, error, cause):
    small(**other).store(filename=path)
    refused(small(), path, error, cause)


def test_nothing_changes_when_only_the_last_object_does_not_fit(path):
    def build(size):
        net = small()
        net.add(NeuronGroup(size, "v : 1", name="zz"))
        return net

    build(1).store(filename=path)
    refused(build(2), path, ValueError, "'zz'")


def test_a_file_that_is_cut_short_or_has_any_byte_changed_is_refused(path):
    net = small()
    net.store(filename=path)
    whole = path.read_bytes()
    for length in range(2, len(whole), 97):
        path.write_bytes(whole[:length])
        refused(net, path, ValueError, "cut short")
    for place in [*range(0, len(whole), 13), *range(len(whole) - 100, len(whole))]:
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x10]) + whole[place + 1 :])
        refused(net, path, ValueError, "Cannot restore")


class Payload:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


def test_hostile_files_are_refused_with_the_cause(tampering, path, tmp_path):
    net = small()
    net.store(filename=path)
    members = tampering.members_of(path.read_bytes())
    index, first = members["index.json"], members["arrays/0.npy"]
    assert b"(3,), }         " in first
    changes = {
        "format 2, and this release reads format 1": {"index.json": json.dumps(json.loads(index) | {"format": 2})},
        "pickled": {"arrays/0.npy": tampering.npy(np.array([Payload(tmp_path / "ran")]))},
        "holds the path '../outside.npy'": {"../outside.npy": first},
        "names the path '/outside.npy'": {"index.json": index.replace(b"arrays/0.npy", b"/outside.npy")},
        "claims the size": {"arrays/0.npy": first.replace(b"(3,), }           ", b"(300000000000,), }")},
        "damaged": {"index.json": b"[" * 100_000},
    }
    for cause, change in changes.items():
        path.write_bytes(tampering.packed(members | change))
        refused(net, path, ValueError, cause)
    path.write_bytes(tampering.packed(members | {"arrays/0.npy": bytes(10**7)}, zipfile.ZIP_DEFLATED))
    refused(net, path, ValueError, "sizes beyond its own")
    assert list(tmp_path.iterdir()) == [path]


def test_mutated_files_are_refused_or_harmless(tampering, zoo, tmp_path):
    refusals, accepted = tampering.fuzz(zoo, tmp_path, range(120))
    assert refusals > 40 and accepted > 5


def test_a_file_of_the_other_byte_order_is_read(tampering, path):
    net = small()
    net["cells"].v = [1, 2, 3]
    net.store(filename=path)
    members = tampering.members_of(path.read_bytes())
    for name in members.keys() - {"index.json"}:
        values = np.load(io.BytesIO(members[name]))
        members[name] = tampering.npy(values.astype(values.dtype.newbyteorder("S")))
    path.write_bytes(tampering.packed(members))
    net.run(1 * ms)
    net.restore(filename=path)
    assert list(net["cells"].v[:]) == [1, 2, 3]


def test_store_does_not_overwrite_a_file_of_another_kind(path):
    path.write_text("my thesis")
    with pytest.raises(ValueError, match="not a snapshot"):
        small().store(filename=str(path))
    assert path.read_text() == "my thesis"


def test_a_full_disk_leaves_the_earlier_file_whole_and_nothing_else(path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    net = small()
    net.store(filename=path)
    whole = path.read_bytes()
    net.run(1 * ms)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        net.store(filename=path)
    assert (path.read_bytes(), list(path.parent.iterdir())) == (whole, [path])


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
@pytest.mark.parametrize("moment", ["numpy.lib.format.write_array", "os.fsync"])
def test_a_process_killed_during_store_leaves_the_earlier_file_whole(python, tmp_path, moment):
    script = f"""
        import os, signal, numpy
        from brianrs import Network, NeuronGroup, ms
        net = Network(NeuronGroup(3, "dv/dt = 1/ms : 1", method="euler", name="cells"))
        net.run(1 * ms)
        net.store(filename="state.zip")
        net.run(1 * ms)
        {moment} = lambda *_, **__: os.kill(os.getpid(), signal.SIGKILL)
        net.store(filename="state.zip")
    """
    python(script, status=-9)
    net = small()
    net.restore(filename=tmp_path / "state.zip")
    assert (net.t, net["cells"].v[0]) == (1 * ms, pytest.approx(1))


def test_numpy_alone_reads_a_file(path):
    net = small(threshold="v > 0.25", reset="v = 0")
    net.add(SpikeMonitor(net["cells"]))
    net.run(0.5 * ms)
    net.store(filename=path)
    with np.load(path) as archive:
        record = json.loads(archive["index.json"])["snapshots"]["default"]["objects"]["cells"]
        assert (record["step"], archive[record["arrays"]["v"]["npy"]]) == (5, pytest.approx([0.2] * 3))


@pytest.mark.parametrize("name", ["cells", "neurongroup*"])
def test_a_file_fits_a_rebuilt_network_while_the_old_one_lives(path, name):
    def build():
        first, second = NeuronGroup(2, "v : 1", threshold="True", name=name), NeuronGroup(2, "v : 1\nsum : 1")
        part = first[1:]
        part.run_regularly("v += 1")
        synapses = Synapses(first, second, "sum_post = v_pre : 1 (summed)", on_pre="v += 10", delay=0.2 * ms)
        synapses.connect(j="i")
        return Network(second, part, synapses, SpikeMonitor(first), first), first, second

    old, *_ = build()
    old.run(0.3 * ms)
    old.store(filename=path)
    net, first, second = build()
    net.restore(filename=path)
    net.run(0.2 * ms)
    assert [list(first.v), list(second.v), list(second.sum)] == [[0, 5], [30, 30], [0, 5]]


def test_unnamed_groups_are_matched_by_creation_when_their_numbers_have_swapped(path):
    first, second = NeuronGroup(1, "v : 1"), NeuronGroup(1, "v : 1")
    first.v, second.v = 1, 2
    Network(first, second).store(filename=path)
    del second
    new_first = NeuronGroup(1, "v : 1")
    del first
    new_second = NeuronGroup(1, "v : 1")
    assert (new_first.name, new_second.name) == ("neurongroup_1", "neurongroup")
    Network(new_first, new_second).restore(filename=path)
    assert (new_first.v[0], new_second.v[0]) == (1, 2)


def test_an_inactive_group_does_not_repeat_its_restored_spikes():
    cells = NeuronGroup(2, "v : 1", threshold="True")
    spikes = SpikeMonitor(cells)
    net = Network(cells, spikes)
    net.run(defaultclock.dt)
    net.store()
    cells.active = False
    net.restore()
    net.run(1 * ms)
    assert spikes.num_spikes == 2


@pytest.mark.parametrize("delay", [0 * ms, (0 * ms, 1 * ms)])
def test_a_connection_on_other_neurons_refuses_the_file(path, delay):
    def build(source, target):
        cells = NeuronGroup(4, "v : 1", threshold="v > 1")
        return Network(cells, Connection(cells[source : source + 2], cells[target : target + 2], delay=delay, weight=1))

    build(0, 0).store(filename=path)
    build(0, 0).restore(filename=path)
    for shifted in (build(1, 0), build(0, 1)):
        with pytest.raises(ValueError, match="neurons 1:3 of 4"):
            shifted.restore(filename=path)


@pytest.mark.parametrize("names", [("a", "b"), ("neurongroup*", "neurongroup*")])
@pytest.mark.parametrize(
    "attach", [Synapses, Connection, lambda a, b: SpikeMonitor(a), lambda a, b: StateMonitor(a[:1], "v", True)]
)
def test_an_object_on_another_group_of_the_same_size_refuses_the_file(path, names, attach):
    def build(step):
        groups = [NeuronGroup(2, "v : 1", threshold="v > 1", name=name) for name in names]
        return Network(groups, attach(*groups[::step]))

    first = build(1)
    first.store(filename=path)
    build(1).restore(filename=path)
    with pytest.raises(ValueError, match="is attached to"):
        build(-1).restore(filename=path)
