"""A process has few file descriptors and a limited number of maps, and users keep many rows."""

import numpy as np
import pytest
from brianrs import *
from brianrs.monitors import mapping

resource = pytest.importorskip("resource")


@pytest.fixture
def trace(tmp_path):
    cells = NeuronGroup(600, "v : 1")
    cells.v = "i"
    trace = StateMonitor(cells, "v", record=True, to=tmp_path / "v")
    Network(cells, trace).run(1 * ms)
    usual = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, usual[1]))  # as on macOS
    yield trace
    resource.setrlimit(resource.RLIMIT_NOFILE, usual)


def test_many_rows_of_a_recording_on_disk(trace):
    rows = [trace.v[k] for k in range(600)]
    rows[0] += 1000
    assert [row[0] for row in rows] == [1000, *range(1, 600)]
    assert trace.v[0][0] == 0


def test_many_loaded_recordings(trace):
    loaded = [load_recording(trace.path) for _ in range(300)]
    assert [each["v"][k, -1] for k, each in enumerate(loaded)] == list(range(300))
    with pytest.raises(ValueError, match="read-only"):
        loaded[0]["v"][0] = 1


def test_rows_past_the_limit_of_maps_share_one_that_cannot_be_changed(trace, monkeypatch):
    monkeypatch.setattr(mapping, "MOST_PRIVATE_MAPS", 0)
    first, second = trace.state("v")[7], trace.state("v")[7]
    assert first[0] == 7 and np.shares_memory(first, second) and not first.flags.writeable
