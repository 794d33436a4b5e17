"""What is live and what is a copy, against the table that was recorded from Brian."""

import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from brianrs.brian2 import Clock, Network, NeuronGroup, defaultclock, ms, mV, network_operation

aliasing = runpy.run_path(str(Path(__file__).parents[2] / "conformance" / "aliasing.py"))

ONE_VALUE = {"cells.common", "cells.t", "cells.dt", "uniform.delay", "clock.t", "clock.t_", "clock.timestep"}
READ_ONLY = {"cells.i", "links.i", "links.j"}


def is_deliberate(subject, read, column, how):
    if subject in ONE_VALUE:  # it has no items to go through or to write to
        return how == "read-only" or read in ("list(x)", "tuple(x)")
    if how != "copy":
        return False
    if column == "write" and subject in READ_ONLY:  # in Brian this damages the object
        return True
    # Brian hands out the memory of a growing array, which is live only until the array has to move.
    if read == "x" and not subject.endswith(("v_", "[0].t", "get_value()")):
        return False
    return subject.startswith(("spikes.", "states", "rate.")) or (subject.startswith("links.") and column == "connect")


def test_every_read_is_live_or_a_copy_as_in_brian():
    assert [found for found in aliasing["differences"]("brianrs.brian2") if not is_deliberate(*found)] == []


def test_numpy_writes_into_a_variable_only_where_it_is_asked_to():
    cells = NeuronGroup(3, "x : 1")
    np.copyto(cells.x, [1, 5, 9])
    np.clip(cells.x, 2, 8, out=cells.x)
    np.put(cells.x, 1, 4)
    np.nan_to_num(cells.x, copy=False)[:] = 0
    assert list(cells.x) == [2, 4, 8]
    with pytest.raises(TypeError, match="assign to it"):
        np.copyto(cells[1:].x, 0)


@pytest.mark.parametrize("own_clock", [False, True])
def test_the_time_is_live_and_serves_as_a_value(own_clock):
    clock = Clock(0.1 * ms) if own_clock else defaultclock
    now, start, kept = clock.t, clock.t[:], []
    cells = NeuronGroup(1, "v : volt", clock=clock)

    @network_operation(clock=clock)
    def note(t):
        kept.append(t[:])
        t += 1 * ms
        cells.v = t * mV / ms

    Network(cells, note).run(0.3 * ms)
    assert (now - start) / ms == pytest.approx(0.3)
    assert [time / ms for time in kept] == pytest.approx([0, 0.1, 0.2])
    assert cells.v[0] / mV == pytest.approx(1.2)
    assert "abcd"[clock.timestep] == "d"
    assert round(clock.t_, 4) == 0.0003
    assert str(now) == str(now[:]) and pickle.loads(pickle.dumps(now)) == now
    cells.v = "now * mV / ms"
    assert cells.v[0] / mV == pytest.approx(0.3)
