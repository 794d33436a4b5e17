"""Ctrl-C ends trials that would otherwise never end, and leaves the executor fit for the next sweep."""

import subprocess
import sys

import pytest

SCRIPT = """
import multiprocessing, os, signal, sys, threading, time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from brianrs import *

def endless(kind):
    cells = NeuronGroup(100, "dv/dt = xi/sqrt(ms) : 1")
    Path(f"began {kind}").touch()
    try:
        while True:
            try:
                run(1e9*second) if kind == "run" else sorted(range(1000))
            except Exception:
                pass
    finally:
        Path(f"ended {kind}").touch()

def wait_for(*names):
    while False in map(os.path.exists, names):
        time.sleep(0.02)

def press():
    wait_for("began run", "began python")
    os.killpg(0, signal.SIGINT) if sys.argv[1] == "terminal" else os.kill(os.getpid(), signal.SIGINT)

def interrupted(**options):
    threading.Thread(target=press).start()
    try:
        sweep(endless, {"kind": ["run", "python", "third", "fourth"]}, progress=False, **options)
    except KeyboardInterrupt:
        wait_for("ended run", "ended python")
        print(sweep(lambda k: k, {"k": [1, 2]}, progress=False, **options).values)

if __name__ == "__main__":
    if sys.argv[1] == "threads":
        interrupted(workers=2)
    elif sys.argv[1] == "dask":
        from distributed import Client, LocalCluster

        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": "dask"}
        with LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster, Client(cluster) as client:
            interrupted(executor=client)
    else:
        with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
            interrupted(executor=pool)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="signals")
@pytest.mark.parametrize("kind", ["threads", "pool", "terminal", "dask"])
def test_ctrl_c_ends_the_running_trials(tmp_path, kind):
    (tmp_path / "study.py").write_text(SCRIPT)
    command = [sys.executable, "study.py", kind]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=200, start_new_session=True)
    assert done.stdout.strip() == "[1, 2]", done.stderr
    assert not (tmp_path / "began third").exists()
