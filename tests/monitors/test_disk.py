import json
import os
import pickle
import shutil
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest
from brianrs import *
from brianrs.monitors import disk_recording
from brianrs.network.isolation import isolated
from numpy.testing import assert_allclose, assert_array_equal

FORMAT_1 = Path(__file__).parent / "format_1"


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(disk_recording, "PIECE_ROWS", 16)


def ramps(to, **options):
    """A network in which v is (i + 1) volts for each second, and its monitor."""
    with isolated(seed=0, dt=1e-4):  # the automatic names of a new program
        cells = NeuronGroup(3, "dv/dt = (i + 1) * volt/second : volt", method="euler", name="cells")
        trace = StateMonitor(cells, "v", [2, 0], name="trace", to=to, **options)
        return Network(cells, trace), trace


def ramp(steps):
    return np.outer([3, 1], np.arange(steps) * 1e-4)


def test_each_monitor_shows_the_same_from_the_disk_as_from_memory(tmp_path):
    cells = NeuronGroup(
        20, "dv/dt = 1/ms : 1\nI : amp\nodd = i % 2 == 1 : boolean", threshold="rand() < v/9", reset="v = 0"
    )
    cells.I = "i * nA"
    makers = [
        lambda to: SpikeMonitor(cells, ["v", "I"], to=to),
        lambda to: StateMonitor(cells, ["v", "odd"], [3, 4], dtype={"v": np.float32}, to=to),
        lambda to: StateMonitor(cells, "v", False, to=to),
        lambda to: PopulationRateMonitor(cells, to=to),
    ]
    pairs = [(make(None), make(str(tmp_path / "données brutes" / f"run {k}"))) for k, make in enumerate(makers)]
    network = Network(cells, pairs)
    network.run(5 * ms)
    network.run(2 * ms)
    for in_memory, on_disk in pairs:
        loaded, files = load_recording(on_disk.path), json.loads((on_disk.path / "recording.json").read_text())
        assert len({entry["file"].lower() for entry in files["variables"].values()}) == len(files["variables"])
        assert len(on_disk) == len(in_memory) > 16
        for name, entry in files["variables"].items():
            expected = getattr(in_memory, name)[:]
            for found in (getattr(on_disk, name)[:], loaded[name]):
                assert found.dtype == expected.dtype and have_same_dimensions(found, expected)
                assert_array_equal(np.asarray(found), np.asarray(expected))
            assert_array_equal(np.load(on_disk.path / entry["file"]), np.asarray(expected))
    assert_array_equal(pairs[0][1].spike_trains()[7], pairs[0][0].spike_trains()[7])


def test_no_more_than_a_piece_is_ever_in_memory(tmp_path):
    network, trace = ramps(tmp_path)
    unwritten = []
    network.add(NetworkOperation(lambda: unwritten.append(len(trace) - len(np.load(tmp_path / "t.npy")))))
    network.run(10 * ms)
    assert max(unwritten) in (15, 16)
    assert_allclose(np.load(tmp_path / "v.npy"), ramp(100))


def test_a_callback_reads_up_to_the_present_step(tmp_path):
    network, trace = ramps(tmp_path)
    seen = []
    network.add(NetworkOperation(lambda: seen.append(trace.v_[0, -1])))
    network.run(2 * ms)
    assert_allclose(seen, ramp(20)[0])


@pytest.mark.parametrize("on_disk", [True, False])
def test_another_thread_may_read_while_runs_begin_and_end(tmp_path, on_disk):
    network, trace = ramps(tmp_path if on_disk else None)
    with ThreadPoolExecutor(1) as pool:
        runs = pool.submit(lambda: [network.run(2.5 * ms) for _ in range(20)])
        while not runs.done():
            seen = trace.v_
            assert_allclose(seen, ramp(seen.shape[1]))
    runs.result()
    assert_allclose(trace.v_, ramp(500))


def test_changing_an_array_leaves_the_file_alone(tmp_path):
    network, trace = ramps(tmp_path)
    network.run(1 * ms)
    trace.v[:] = 1 * volt
    assert_allclose(np.load(tmp_path / "v.npy"), ramp(10))


def test_a_killed_program_loses_only_the_last_piece(tmp_path):
    script = """
        import os, sys
        from brianrs import *
        from brianrs.monitors import disk_recording
        disk_recording.PIECE_ROWS = 16
        cells = NeuronGroup(3, "dv/dt = (i + 1) * volt/second : volt", method="euler")
        trace = StateMonitor(cells, "v", [2, 0], to=sys.argv[1])
        crash = NetworkOperation(lambda: os._exit(9), clock=EventClock([5 * ms]))
        run(1 * second)
    """
    assert subprocess.run([sys.executable, "-c", textwrap.dedent(script), tmp_path]).returncode == 9
    assert_allclose(np.load(tmp_path / "v.npy"), ramp(48))
    assert_allclose(load_recording(tmp_path)["t"] / ms, np.arange(48) / 10)


def test_a_file_that_a_crash_left_a_piece_ahead_is_cut_on_loading(tmp_path):
    ramps(tmp_path)[0].run(2 * ms)
    np.save(tmp_path / "v.npy", ramp(16))
    assert len(load_recording(tmp_path)["t"]) == 16


def test_a_full_disk_ends_the_run_and_loses_nothing(tmp_path):
    resource = pytest.importorskip("resource")
    network, trace = ramps(tmp_path)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (128 + 40 * 16, limits[1]))  # a header and 40 steps
    try:
        with pytest.raises(OSError, match="still in memory") as failure:
            network.run(10 * ms)
        while_full = trace.v_
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert str(tmp_path) in str(failure.value)
    assert_allclose(while_full, ramp(48))
    assert_allclose(np.load(tmp_path / "v.npy"), ramp(32))
    network.run(10 * ms - network.t)
    assert_allclose(np.load(tmp_path / "v.npy"), ramp(100))


def test_a_recording_is_replaced_only_when_asked(tmp_path):
    network, old = ramps(tmp_path)
    network.run(1 * ms)
    (tmp_path / "notes.txt").write_text("mine")
    kept = old.v_
    with pytest.raises(FileExistsError, match="overwrite=True"):
        ramps(tmp_path)
    assert_allclose(old.v_, ramp(10))
    ramps(tmp_path, overwrite=True)[0].run(0.5 * ms)
    with pytest.raises(FileNotFoundError, match="replaced"):
        network.run(1 * ms)
    assert_allclose(np.load(tmp_path / "v.npy"), ramp(5))
    assert_allclose(kept, ramp(10))
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("target", [".", "v.npy"])
def test_other_files_are_never_overwritten(tmp_path, target):
    (tmp_path / "v.npy").write_text("mine")
    with pytest.raises(FileExistsError):
        ramps(tmp_path / target, overwrite=True)
    assert os.listdir(tmp_path) == ["v.npy"] and (tmp_path / "v.npy").read_text() == "mine"


def test_a_bad_argument_leaves_no_folder(tmp_path):
    with pytest.raises(TypeError):
        ramps(tmp_path / "trace", dtype=int)
    assert not os.listdir(tmp_path)


def test_a_relative_path_stays_where_it_was_given(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    network, _ = ramps("trace")
    monkeypatch.chdir(tmp_path.parent)
    network.run(1 * ms)
    assert_allclose(np.load(tmp_path / "trace" / "v.npy"), ramp(10))


def test_restore_goes_back_and_forth_and_keeps_every_trial(tmp_path):
    network, trace = ramps(tmp_path)
    network.run(2 * ms)
    network.store("early")
    network.run(2 * ms)
    network.store("late")
    first_trial, first_times = trace.v_, trace.t[:]
    network.restore("early")
    assert_allclose(trace.v_, ramp(20))
    network["cells"].v = 0 * mV
    network.run(1 * ms)
    second_trial = np.hstack([ramp(20), ramp(10)])
    assert_allclose(np.load(tmp_path / "v.npy"), second_trial)
    network.restore("late")
    network.run(1 * ms)
    assert_allclose(trace.v_, ramp(50))
    assert_allclose(first_trial, ramp(40))
    assert_allclose(first_times / ms, np.arange(40) / 10)
    assert_allclose(np.load(tmp_path / "earlier-1" / "v.npy"), ramp(40))
    assert_allclose(np.load(tmp_path / "earlier-2" / "v.npy"), second_trial)


def test_reinit_begins_a_new_recording(tmp_path):
    network, trace = ramps(tmp_path)
    network.run(2 * ms)
    network.reinit()
    assert trace.v.shape == (2, 0)
    network.run(1 * ms)
    assert_allclose(np.load(tmp_path / "v.npy"), ramp(10))
    assert_allclose(np.load(tmp_path / "earlier-1" / "v.npy"), ramp(20))


def test_a_new_program_resumes_from_a_snapshot(tmp_path):
    network, _ = ramps(tmp_path / "trace", resume=True)
    network.run(2 * ms)
    network.store(filename=tmp_path / "snapshot")
    network.run(1 * ms)
    network, _ = ramps(tmp_path / "trace", resume=True)
    network.restore(filename=tmp_path / "snapshot")
    network.run(3 * ms)
    assert_allclose(np.load(tmp_path / "trace" / "v.npy"), ramp(50))


@pytest.mark.parametrize("to", ["elsewhere", None])
def test_a_snapshot_whose_rows_are_not_there_is_refused(tmp_path, to):
    network, _ = ramps(tmp_path / "trace")
    network.run(1 * ms)
    network.store(filename=tmp_path / "snapshot")
    network, _ = ramps(to and tmp_path / to)
    with pytest.raises(ValueError, match="trace"):
        network.restore(filename=tmp_path / "snapshot")
    assert network.t == 0 * ms


@pytest.mark.parametrize("duplicate", [deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_a_copy_shares_the_past_and_writes_to_a_folder_of_its_own(tmp_path, duplicate):
    network, trace = ramps(tmp_path)
    network.run(2 * ms)
    twin = duplicate(network)
    network.reinit()
    network.run(1 * ms)
    assert_allclose(twin["trace"].v_, ramp(20))
    twin.run(2 * ms)
    assert twin["trace"].path == tmp_path / "copy-1"
    assert_allclose(np.load(tmp_path / "copy-1" / "v.npy"), ramp(40))
    assert_allclose(trace.v_, ramp(10))


def test_recordings_of_format_1_open():
    """The committed files must never be made anew: they stand for those that users have."""
    trace, spikes = load_recording(FORMAT_1 / "trace"), load_recording(FORMAT_1 / "spikes")
    assert_allclose(trace["v"] / volt, ramp(10))
    assert_allclose(trace["t"] / ms, np.arange(10) / 10)
    assert_array_equal(trace["record"], [2, 0])
    assert_array_equal(spikes["i"], [1, 0, 1])
    assert_allclose(spikes["t"] / ms, [0.1, 0.4, 0.7])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"version": 1', '"version": 2', "newer brianrs"),
        ('"v.npy"', '"../spikes/t.npy"', "outside"),
        ('"v.npy"', '"objects.npy"', "damaged"),
        ('"v.npy"', '"short.npy"', "damaged"),
        ('"variables"', '"other"', "damaged"),
        ("{", "", "damaged"),
    ],
)
def test_a_damaged_recording_is_refused(tmp_path, old, new, words):
    folder = shutil.copytree(FORMAT_1, tmp_path / "copy") / "trace"
    np.save(folder / "objects.npy", np.array([print], object))
    (folder / "short.npy").write_bytes((folder / "v.npy").read_bytes()[:-8])
    (folder / "recording.json").write_text((folder / "recording.json").read_text().replace(old, new))
    with pytest.raises(ValueError, match=words):
        load_recording(folder)
