"""Arrays and paths in the forms that people have them give what the plain form gives, at every entry point."""

from pathlib import Path

import brianrs.brian1 as brian1
import numpy as np
import pandas as pd
import pytest
from brianrs import *


@pytest.fixture(autouse=True)
def fresh_brian_1_clock(monkeypatch):
    monkeypatch.setattr(brian1.clock.of_thread, "default", None)


def read_only(values):
    array = np.array(values)
    array.flags.writeable = False
    return array


def unaligned(values):
    array = np.array(values)
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1)


FORMS = {
    "list": list,
    "int64": np.array,
    "uint8": lambda values: np.array(values, "u1"),
    "uint64": lambda values: np.array(values, "u8"),
    "big-endian": lambda values: np.array(values, ">i4"),
    "strided": lambda values: np.repeat(values, 3)[::3],
    "reversed": lambda values: np.array(values[::-1])[::-1],
    "read-only": read_only,
    "unaligned": unaligned,
    "column": lambda values: pd.Series(values, index=range(len(values), 0, -1), dtype="int64"),
    "nullable column": lambda values: pd.Series(values, index=range(len(values), 0, -1), dtype="Int64"),
}
# As in NumPy, a tuple in brackets is one index for each dimension, and floats are no indices.
ONLY_FOR_VALUES = {
    "tuple": tuple,
    "float32": lambda values: np.array(values, "f4"),
    "big-endian float": lambda values: np.array(values, ">f8"),
    "strided float": lambda values: np.repeat(np.array(values, float), 2)[::2],
    "read-only float": lambda values: read_only(np.array(values, float)),
    "float column": lambda values: pd.Series(values, index=range(len(values), 0, -1), dtype=float),
}
INDICES, VALUES = [2, 0, 1], [3, 1, 2]
STEP = 0.1 * ms


def cells(size=3):
    return NeuronGroup(size, "v : 1\nu : volt\nk : integer", threshold="t < dt/2")


def numbered():
    group = cells()
    group.v = [10, 20, 30]
    return group


def joined(**options):
    group = cells()
    synapses = Synapses(group, group, "w : 1", on_pre="v += w")
    synapses.connect(**options)
    return group, synapses


def after(steps, *objects):
    Network(*objects).run(steps * STEP)


# Each entry point takes the array and says whether the outcome is right.


def reading(indices):
    return list(numbered().v[indices]) == [30, 10, 20]


def writing(indices):
    group = cells()
    group.v[indices] = [1, 2, 3]
    return list(group.v[:]) == [2, 3, 1]


def writing_text(indices):
    group = cells(4)
    group.v[indices] = "i + 1"
    return list(group.v[:]) == [1, 2, 3, 0]


def linking(indices):
    source, group = numbered(), NeuronGroup(3, "x : 1 (linked)")
    group.x = linked_var(source, "v", index=indices)
    return list(group.x[:]) == [30, 10, 20]


def connecting(indices):
    _, synapses = joined(i=indices, j=indices)
    return list(synapses.i[:]) == list(synapses.j[:]) == INDICES


def disconnecting(indices):
    _, synapses = joined()
    synapses.disconnect(synapses=indices)
    synapses.disconnect(i=indices, j=indices)
    return list(zip(synapses.i[:], synapses.j[:], strict=True)) == [(1, 0), (1, 2), (2, 0), (2, 1)]


def choosing_synapses(indices):
    _, synapses = joined(j="i")
    synapses.w = "i + 1"
    return list(synapses.w[indices]) == [3, 1, 2] and sorted(synapses.w[indices, :]) == [1, 2, 3]


def recording(indices):
    group = numbered()
    monitor = StateMonitor(group, "v", record=indices)
    after(1, group, monitor)
    return list(monitor.v[:, 0]) == [30, 10, 20] and list(monitor[indices].v[:, 0]) == [30, 10, 20]


def generating(indices):
    group = SpikeGeneratorGroup(3, indices, [0, 1, 2] * STEP)
    monitor = SpikeMonitor(group)
    after(3, group, monitor)
    return list(monitor.i[:]) == INDICES


def propagating(indices):
    group = cells()
    connection = Connection(group, group, "v")
    connection.connect(W=np.diag([1.0, 2, 3]))
    connection.compress()
    connection.propagate(indices)
    return list(group.v[:]) == [1, 2, 3] and [row.todense().sum() for row in connection.W.get_rows(indices)] == VALUES


def recording_in_brian_1(indices):
    group = brian1.NeuronGroup(3, "v : 1")
    group.v = [10, 20, 30]
    monitor = brian1.StateMonitor(group, "v", record=indices)
    brian1.Network(group, monitor).run(STEP)
    return [monitor[index][0] for index in range(3)] == [10, 20, 30]


def assigning(values):
    group = cells()
    group.v, group.k, group.u = values, values, values * volt
    return list(group.v[:]) == list(group.k[:]) == list(group.u_[:]) == VALUES


def assigning_a_unit_times(values):
    group = cells()
    group.u = mV * values
    return np.allclose(group.u_[:], [0.003, 0.001, 0.002], rtol=1e-6, atol=0)


def setting_states(values):
    group = cells()
    group.set_states({"v": values, "u": values}, units=False)
    return list(group.v[:]) == list(group.u_[:]) == VALUES


def weighting(values):
    group, synapses = joined(j="i")
    synapses.w, synapses.delay = values, values * STEP
    after(3, group, synapses)
    return list(group.v[:]) == [0, 1, 2]


def poisson_rates(values):
    return list(PoissonGroup(3, values * Hz).rates_[:]) == VALUES


def spike_times(values):
    group = SpikeGeneratorGroup(3, [0, 1, 2], values * STEP)
    monitor = SpikeMonitor(group)
    after(4, group, monitor)
    return list(monitor.i[:]) == [1, 2, 0]


def timed_array(values):
    group = NeuronGroup(3, "v = table(i*ms) : 1", namespace={"table": TimedArray(values, dt=1 * ms)})
    return list(group.v[:]) == VALUES


def times_of_code(values):
    group = cells()
    group.run_at("v += 1", values * second / 1024)
    after(25, group)
    return list(group.v[:]) == [2, 2, 2]


def result_of_a_function(values):
    function = Function(lambda x: values, arg_units=[1], return_unit=1)
    group = NeuronGroup(3, "v : 1", namespace={"function": function})
    group.v = "function(i)"
    return list(group.v[:]) == VALUES


def smoothing_window(values):
    group = cells()
    monitor = PopulationRateMonitor(group)
    after(5, group, monitor)
    return np.allclose(monitor.smooth_rate(window=values) / Hz, [1e4 / 6, 2e4 / 6, 0, 0, 0])


def rows_of_matrices(values):
    for structure in ("dense", "sparse", "dynamic"):
        group = cells()
        connection = Connection(group, group, "v", structure=structure, weight=1)
        connection[0, :] = values
        connection.compress()
        connection[:, 1] = values
        if connection.W.todense().tolist() != [[3, 3, 2], [1, 1, 1], [1, 2, 1]]:
            return False
    return True


def assigning_in_brian_1(values):
    group = brian1.NeuronGroup(3, "v : 1")
    group.v = values
    return list(group.v) == list(brian1.TimedArray(values, dt=1 * ms)[:]) == VALUES


def sweeping(values):
    return [float(result) for result in sweep(lambda x: x, {"x": values}, workers=1, progress=False).values] == VALUES


TAKE_INDICES = [reading, writing, writing_text, linking, connecting, disconnecting, choosing_synapses, recording]
TAKE_INDICES += [generating, propagating, recording_in_brian_1]
TAKE_VALUES = [assigning, assigning_a_unit_times, setting_states, weighting, poisson_rates, spike_times, timed_array]
TAKE_VALUES += [times_of_code, result_of_a_function, smoothing_window, rows_of_matrices, assigning_in_brian_1, sweeping]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("entry", TAKE_INDICES)
def test_indices_in_any_form(entry, form):
    indices = FORMS[form](INDICES)
    assert entry(indices)
    assert list(indices) == INDICES


@pytest.mark.parametrize("form", FORMS | ONLY_FOR_VALUES)
@pytest.mark.parametrize("entry", TAKE_VALUES)
def test_values_in_any_form(entry, form):
    values = (FORMS | ONLY_FOR_VALUES)[form](VALUES)
    assert entry(values)
    assert list(values) == VALUES


TABLE = [[1, 0, 2], [0, 3, 0], [4, 5, 0]]
TABLE_FORMS = {
    "lists": list,
    "float32": lambda table: np.array(table, "f4"),
    "big-endian": lambda table: np.array(table, ">f8"),
    "by columns": np.asfortranarray,
    "strided": lambda table: np.repeat(np.array(table, float), 2, axis=1)[:, ::2],
    "read-only": lambda table: read_only(np.array(table, float)),
    "data frame": lambda table: pd.DataFrame(table, index=[3, 2, 1], columns=list("abc")),
}


@pytest.mark.parametrize("form", TABLE_FORMS)
@pytest.mark.parametrize("structure", ["dense", "sparse", "dynamic"])
def test_weights_and_delays_in_any_form(structure, form):
    group, table = cells(), TABLE_FORMS[form](TABLE)
    connection = DelayConnection(group, group, "v", structure=structure)
    connection.connect(W=table, delay=table * STEP)
    after(5, group, connection)
    assert list(group.v[:]) == [5, 3, 2]


@pytest.mark.parametrize("form", TABLE_FORMS)
def test_a_stimulus_in_any_form(form):
    table = TimedArray(TABLE_FORMS[form](TABLE), dt=1 * ms)
    assert list(NeuronGroup(3, "v = table(2*ms, i) : 1").v[:]) == TABLE[2]


@pytest.mark.parametrize("empty", [[], np.array([]), np.array([], ">i2"), pd.Series([], dtype="int64")], ids=repr)
def test_empty_arrays_choose_nothing(empty):
    group, synapses = joined(i=empty, j=empty)
    synapses.w, synapses.delay = empty, empty * ms
    synapses.disconnect(synapses=empty)
    group.v[empty] = 1
    group.v[empty] = empty
    group.v[empty] = "i"
    source = SpikeGeneratorGroup(3, empty, empty * ms)
    spikes, states = SpikeMonitor(source), StateMonitor(group, "v", record=empty)
    connection = Connection(group, group, "v", weight=0.0)
    after(2, group, synapses, source, spikes, states, connection)
    connection.propagate(empty)
    assert len(synapses) == spikes.num_spikes == len(group.v[empty]) == len(synapses.w[empty]) == 0
    assert states.v.shape == (0, 2)
    assert list(group.v[:]) == [0, 0, 0]


@pytest.fixture(params=[str, Path])
def path(request, tmp_path):
    folder = tmp_path / "mes données"
    folder.mkdir()
    return request.param(folder / "réseau nº 1 (β)")


def test_a_snapshot_at_any_path(path):
    group = numbered()
    network = Network(group)
    network.store(filename=path)
    group.v = 0
    network.restore(filename=path)
    assert list(group.v[:]) == [10, 20, 30]


def test_a_recording_at_any_path(path):
    group = numbered()
    after(1, group, StateMonitor(group, "v", record=True, to=path))
    assert load_recording(path)["v"].tolist() == [[10], [20], [30]]


def test_a_recording_is_found_where_it_was_written_under_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    group = numbered()
    after(1, group, StateMonitor(group, "v", record=True, to="~/voltage"))
    assert load_recording("~/voltage")["v"].tolist() == [[10], [20], [30]]


def test_the_cache_of_a_sweep_at_any_path(path):
    for _ in range(2):
        assert list(sweep(lambda x: 2 * x, {"x": [1, 2]}, workers=1, progress=False, cache=path).values) == [2, 4]
    assert len(list(Path(path).glob("*.pickle"))) == 2


def test_a_brian_1_spike_file_at_any_path(path):
    group = brian1.SpikeGeneratorGroup(2, [(1, 0 * ms)])
    monitor = brian1.FileSpikeMonitor(group, path)
    brian1.Network(group, monitor).run(STEP)
    assert [float(number) for number in Path(path).read_text().split(",")] == [1, 0]
