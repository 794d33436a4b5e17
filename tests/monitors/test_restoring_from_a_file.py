"""A file fits only a network that was rebuilt on the same neurons and records the same synapses."""

import pickle

import pytest
from brianrs import *


def build(source=slice(0, 2), target=slice(2, 4), record=(1, 3)):
    cells = NeuronGroup(6, "v : 1", threshold="True", name="cells")
    links = Synapses(cells[source], cells[target], "w : 1", on_pre="v += w", name="links")
    links.connect()
    links.w = [10, 11, 12, 13]
    return Network(cells, links, StateMonitor(links, "w", record=record, name="trace"))


@pytest.fixture
def file(tmp_path):
    return tmp_path / "state.zip"


def store_without_optional_keys(net, file, monkeypatch):
    for obj in (net["links"], net["trace"]):
        state = {key: values for key, values in obj._state().items() if key not in ("neuron-ranges", "chosen-indices")}
        monkeypatch.setattr(obj, "_state", state.copy)
    net.store(filename=file)


@pytest.mark.parametrize("other", [{"source": slice(1, 3)}, {"target": slice(4, 6)}])
def test_synapses_on_a_shifted_subgroup_are_refused(file, other):
    net = build()
    net.run(1 * ms)
    net.store(filename=file)
    rebuilt = build(**other)
    with pytest.raises(ValueError, match="'links'.* attached to the neurons [14]:[36] of 6, but .* [02]:[24] of 6"):
        rebuilt.restore(filename=file)
    assert (rebuilt.t_, rebuilt["cells"].v[:].tolist()) == (0, [0] * 6)


@pytest.mark.parametrize("on_disk", [False, True])
@pytest.mark.parametrize("kind", [SpikeMonitor, PopulationRateMonitor, StateMonitor])
def test_a_monitor_on_a_shifted_subgroup_is_refused(file, kind, on_disk):
    def watching(start):
        cells = NeuronGroup(6, "v : 1", threshold="True", name="cells")
        options = {"to": file.parent / "recording", "resume": True} if on_disk else {}
        arguments = ("v", True) * (kind is StateMonitor)
        return Network(cells, kind(cells[start : start + 2], *arguments, name="monitor", **options))

    net = watching(0)
    net.run(1 * ms)
    net.store(filename=file)
    with pytest.raises(ValueError, match="neurons 1:3 of 6"):
        watching(1).restore(filename=file)
    rebuilt = watching(0)
    rebuilt.restore(filename=file)
    assert len(rebuilt["monitor"]) == (20 if kind is SpikeMonitor else 10)


def test_a_monitor_of_other_synapses_is_refused_and_keeps_its_record(file):
    build().store(filename=file)
    rebuilt = build(record=[0, 2])
    with pytest.raises(ValueError, match="'trace'.* records other elements"):
        rebuilt.restore(filename=file)
    assert rebuilt["trace"].record.tolist() == [0, 2]


@pytest.mark.parametrize("has_optional_keys", [True, False])
def test_a_rebuilt_monitor_follows_the_synapses_that_had_moved_up(file, has_optional_keys, monkeypatch, logged):
    net = build()
    net["links"].disconnect(synapses=[0, 1])
    if has_optional_keys:
        net.store(filename=file)
    else:
        store_without_optional_keys(net, file, monkeypatch)
    rebuilt = build()
    rebuilt.restore(filename=file)
    rebuilt.run(0.1 * ms)
    np.testing.assert_array_equal(rebuilt["trace"].w, [[np.nan], [13]])
    assert ["now records the synapses [-1  1]" in message for message in logged] == [True] * (not has_optional_keys)


def test_a_file_without_the_optional_keys_opens_quietly_for_the_same_record(file, monkeypatch, logged):
    net = build()
    net.run(0.2 * ms)
    store_without_optional_keys(net, file, monkeypatch)
    rebuilt = build()
    rebuilt.restore(filename=file)
    assert (rebuilt["trace"].w.tolist(), logged) == ([[11, 11], [13, 13]], [])


def test_a_pickled_monitor_without_its_first_choice_can_be_stored_and_restored():
    net = build()
    del net["trace"]._chosen
    net = pickle.loads(pickle.dumps(net))
    net.store()
    net["links"].disconnect(synapses=[0])
    net.restore()
    assert net["trace"].record.tolist() == [1, 3]


def test_a_file_in_which_a_recorded_synapse_has_a_higher_index_is_refused(file):
    net = build()
    net["trace"]._indices = np.array([1, 1_000_000], np.int32)
    net.store(filename=file)
    with pytest.raises(ValueError, match="records other elements"):
        build().restore(filename=file)
