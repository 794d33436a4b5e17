"""Worker processes must be able to import the trial, so these tests run a script, as a user would."""

import json
import subprocess
import sys

import pytest

SCRIPT = """
import json, multiprocessing, os, sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
import numpy as np
from brianrs import NeuronGroup, PoissonInput, Synapses, TimedArray, Hz, defaultclock, ms, run, sweep

# Only model text names these.
tau = 5*ms
stimulus = TimedArray([0, 1], dt=5*ms)

def trial(g, rate):
    if g == 3 and Path("poison").exists():
        try:
            os.rename("poison", "killed")
        except FileNotFoundError:
            pass
        else:
            os.kill(os.getpid(), 9)
    cells = NeuronGroup(50, "dv/dt = (stimulus(t) - v)/tau + xi/sqrt(tau) : 1", threshold="v > 1", reset="v = 0")
    cells.v = "rand()"
    synapses = Synapses(cells, cells, on_pre="v -= 0.01*g")
    synapses.connect(p=0.2)
    drive = PoissonInput(cells, "v", 100, rate, 0.1)
    run(10*ms)
    return cells.v[:].tobytes().hex() + (str(np.random.rand()) if g == 5 else "")

def numbers(**options):
    return sweep(trial, {"g": [1, 2, 3, 4, 5], "rate": [10, 20]*Hz}, seed=7, progress=False, **options).values

if __name__ == "__main__":
    defaultclock.dt = 0.2*ms
    found = {"one thread": numbers(workers=1)}
    if sys.argv[1] == "pools":
        found["two threads"] = numbers(workers=2)
        with ThreadPoolExecutor(3) as pool:
            found["thread pool"] = numbers(executor=pool)
        with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool:
            found["process pool"] = numbers(executor=pool)
    else:
        from distributed import Client, LocalCluster

        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": "dask"}
        with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
            Path("poison").touch()
            found["dask"] = numbers(executor=client)
    print(json.dumps(found))
"""


def numbers_by_executor(folder, kind):
    (folder / "study.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "study.py", kind], cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert len(set(found["one thread"])) == 10, done.stderr
    return found


def test_threads_and_processes_give_the_same_bits(tmp_path):
    found = numbers_by_executor(tmp_path, "pools")
    assert found["one thread"] == found["two threads"] == found["thread pool"] == found["process pool"]


def test_dask_gives_the_same_bits_though_a_worker_is_killed(tmp_path):
    pytest.importorskip("distributed")
    found = numbers_by_executor(tmp_path, "dask")
    assert (tmp_path / "killed").exists()
    assert found["dask"] == found["one thread"]
