"""Workers in other processes compute with the caller's variables and definitions, not with their own."""

import json
import logging
import subprocess
import sys

import pytest
from brianrs import sweep

MODULE = """
gain = 1
def scaled(x):
    return gain * x
"""

SCRIPT = """
import dataclasses, functools, json, multiprocessing, sys, threading
from concurrent.futures import ProcessPoolExecutor
import numpy as np
import lab
from brianrs import *

level = 1
large = np.ones(100_000)
stimulus = TimedArray(np.ones(100_000), dt=1*ms)
lock = threading.Lock()
of_the_worker = None

class Config:
    offset = 1

@dataclasses.dataclass
class Result:
    values: dict

@functools.cache
def memoised():
    return level

@implementation("numpy", discard_units=True)
@check_units(x=1, result=1)
def in_a_model(x):
    return level * x

def helper():
    return 1

def start():
    global of_the_worker
    of_the_worker = "set"

def integral(text):
    cell = NeuronGroup(1, f"dv/dt = {text}/ms : 1", method="euler")
    run(1*ms)
    return round(float(cell.v[0]), 6)

def trial(function):
    import lab as again
    with lock:
        return Result({
            "text": integral("level"),
            "pieced together": integral("suluMits".lower()[::-1] + "(t)"),
            "function in text": integral("in_a_model(1)"),
            "built-in": integral("everywhere(1)"),
            "module": lab.scaled(1),
            "imported inside": again.gain,
            "large": int(large[-1]),
            "class": Config.offset,
            "redefined": helper(),
            "memoised": memoised(),
            "point": function(),
            "preference": len(prefs.core.network.default_schedule) - 6,
            "initializer": of_the_worker,
        })

def sweeps(executor):
    global level, large, stimulus, helper
    for k in (2, 3):
        level = lab.gain = Config.offset = k
        large, stimulus = np.full(100_000, k), TimedArray(np.full(100_000, k), dt=1*ms)
        helper = functools.partial(int, k)
        memoised.cache_clear()
        DEFAULT_FUNCTIONS["everywhere"] = Function(lambda x: k*x, arg_units=[1], return_unit=1)
        prefs.core.network.default_schedule = ["start", "groups", "thresholds", "synapses", "resets", "end", *"abc"[:k]]
        result = sweep(trial, {"function": [lambda: level]}, repeats=2, executor=executor, progress=False)
        assert all(type(value) is Result for value in result.values)
        print(json.dumps([value.values for value in result.values]))

if __name__ == "__main__":
    if sys.argv[1] == "dask":
        from distributed import Client, LocalCluster

        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": "dask"}
        with LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster, Client(cluster) as client:
            sweeps(client)
    else:
        with ProcessPoolExecutor(1, multiprocessing.get_context(sys.argv[1]), start) as pool:
            sweeps(pool)
"""


@pytest.mark.parametrize("kind", ["fork", "spawn", "dask"])
def test_workers_have_the_callers_values_of_the_moment(tmp_path, kind):
    (tmp_path / "lab.py").write_text(MODULE)
    (tmp_path / "study.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "study.py", kind], cwd=tmp_path, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    for k, line in zip((2, 3), done.stdout.splitlines(), strict=True):
        assert len(trials := json.loads(line)) == 2, done.stderr
        for values in trials:
            assert values.pop("initializer") == (None if kind == "dask" else "set")
            assert values == dict.fromkeys(values, k)


def test_dask_without_workers_says_so_and_waits_for_one(logged, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    local |= {"processes": False, "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=0, **local) as cluster, distributed.Client(cluster) as client:
        rescuer = logging.Handler(logging.WARNING)
        rescuer.emit = lambda _: cluster.scale(1)
        logging.getLogger("brianrs").addHandler(rescuer)
        try:
            assert sweep(lambda k: 2 * k, {"k": [1, 2]}, executor=client, progress=False).values == [2, 4]
        finally:
            logging.getLogger("brianrs").removeHandler(rescuer)
    assert len(logged) == 1 and "no workers" in logged[0]
