"""Trials on threads that put their point somewhere that all threads see."""

import contextlib
import os
import threading
from copy import deepcopy

import numpy as np
import pytest
from brianrs import *

SCRIPT = """
import argparse, dataclasses, os, types
import numpy as np, pandas
from brianrs import *

drive = 0
settings = {"drive": 0}
nested = {"cell": [{"drive": 0}]}
options = argparse.Namespace(drive=0)
module = types.ModuleType("parameters")
module.drive = 0
values = np.zeros(3)
large = np.zeros(100_000)
table = pandas.Series({"drive": 0.0})
stimulus = TimedArray([0.0], dt=1*ms)
shared = NeuronGroup(1, "dv/dt = level/ms : 1\\nlevel : 1", method="euler")
network = Network(shared)
network.store()

class Config:
    drive = 0

@dataclasses.dataclass(slots=True)
class Slotted:
    drive: float = 0
slotted = Slotted()

def enclosed(value=0):
    def put(new):
        nonlocal value
        value = new
    return put, lambda: value
put, get = enclosed()

def simulate(text="drive", **names):
    cell = NeuronGroup(1, f"dv/dt = {text}/ms : 1", method="euler", namespace=names)
    Network(cell).run(1*ms)
    return round(float(cell.v[0]), 6)

def trial(x):
    global drive
    WRITE
    meet()
    return READ
"""


def meeting():
    """Makes the usual overlap certain, where trials do overlap."""
    barrier = threading.Barrier(2)

    def meet():
        with contextlib.suppress(threading.BrokenBarrierError):
            barrier.wait(0.15)

    return meet


def trial_of(write, read):
    names = {"__name__": "__main__", "meet": meeting()}
    exec(SCRIPT.replace("WRITE", write).replace("READ", read), names)
    return names["trial"]


@pytest.mark.parametrize(
    ("write", "read"),
    [
        ("drive = x", "simulate()"),
        ("globals().update(fresh=x)", "simulate('fresh')"),
        ("settings['drive'] = x", "simulate(**settings)"),
        ("nested['cell'][0]['drive'] = x", "simulate(**nested['cell'][0])"),
        ("options.drive = x", "simulate(**vars(options))"),
        ("module.drive = x", "simulate(level=module.drive, text='level')"),
        ("Config.drive = x", "Config.drive"),
        ("slotted.drive = x", "slotted.drive"),
        ("put(x)", "get()"),
        ("values[1] = x", "values[1]"),
        ("large[7] = x", "large[7]"),
        ("table['drive'] = x", "table.iloc[0]"),
        ("stimulus.values[:] = x", "simulate('stimulus(t)')"),
        ("os.environ['DRIVE_OF_A_TEST'] = str(x)", "int(os.environ['DRIVE_OF_A_TEST'])"),
        ("network.restore(); shared.level = x", "network.run(1*ms) or round(shared.v[0], 6)"),
        ("old, drive = drive, x", "(simulate(), globals().update(drive=old))[0]"),
    ],
)
def test_each_trial_computes_with_its_own_point(write, read, logged, monkeypatch):
    monkeypatch.setenv("DRIVE_OF_A_TEST", "0")
    result = sweep(trial_of(write, read), {"x": [1, 0, 2, 3]}, workers=2, progress=False)
    assert result.values == [1, 0, 2, 3]
    assert len([message for message in logged if "take turns" in message]) == 1


def test_a_value_that_several_points_share_is_watched_too():
    meet = meeting()

    def trial(settings, x):
        settings["x"] = x
        meet()
        return settings["x"]

    assert sweep(trial, {"settings": [{}], "x": [1, 2]}, workers=2).values == [1, 2]


def test_a_trial_has_preferences_of_its_own():
    both = threading.Barrier(2, timeout=30)

    def trial(dtype):
        prefs.core.default_float_dtype = dtype
        both.wait()
        return NeuronGroup(1, "v : 1").v[:].dtype

    assert sweep(trial, {"dtype": [np.float32, np.float64]}, workers=2).values == [np.float32, np.float64]
    assert prefs.core.default_float_dtype is np.float64


def test_logs_and_what_is_only_read_leave_the_trials_side_by_side(logged, tmp_path):
    both, log, results = threading.Barrier(2, timeout=30), [], {}
    stimulus, model = TimedArray([1.0], dt=1 * ms), Equations("dv/dt = x*stimulus(t)/ms : 1")
    template = Network(NeuronGroup(1, "v : 1"))
    table = pytest.importorskip("pandas").DataFrame({"gain": [1.0]})

    def trial(x):
        log.append(x)
        cell = NeuronGroup(1, model, method="euler", namespace={"stimulus": stimulus, "x": x * table["gain"][0]})
        Network(cell).run(1 * ms, namespace={})
        deepcopy(template).run(1 * ms, namespace={})
        results[x] = round(cell.v[0], 6), os.fspath(tmp_path) != ""
        both.wait()

    assert not sweep(trial, {"x": [1, 2, 3, 4]}, workers=2).failures
    assert sorted(log) == [1, 2, 3, 4] and results == {x: (x, True) for x in log} and not logged
