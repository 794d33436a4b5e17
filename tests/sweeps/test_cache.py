import functools
import subprocess
import sys

import pytest
from brianrs import *
from brianrs.network.isolation import isolated

SCRIPT = """
from brianrs import Equations, NeuronGroup, TimedArray, defaultclock, ms, run
import numpy as np

tau = 5*ms
stimulus = TimedArray([1, 2], dt=1*ms, name="stimulus")
model = Equations("dv/dt = (stimulus(t) - v)/tau : 1")
settings = {"start": np.array([0.5])}
unrelated = 1

class Scale:
    factor = 3

def helper(x):
    return x + 7

def trial(k, offset=0.25):
    cell = NeuronGroup(1, model)
    cell.v = settings["start"]
    run(10 * defaultclock.dt)
    return helper(cell.v[0]) * k * Scale.factor + offset
"""


def cached(result):
    assert not result.failures
    return [trial.cached for trial in result.trials]


def trial_of(script):
    names = {"__name__": "__main__"}
    exec(script, names)
    return names["trial"]


@pytest.mark.parametrize(
    ("old", "new", "kept"),
    [
        ("unrelated = 1", "unrelated = 2\n\n# moves the lines", True),
        ("+ offset", "- offset", False),
        ("0.25", "0.75", False),
        ("x + 7", "x + 8", False),
        ("factor = 3", "factor = 4", False),
        ("[0.5]", "[0.6]", False),
        ("- v)", "- 2*v)", False),
        ("5*ms", "6*ms", False),
        ("[1, 2]", "[3, 2]", False),
    ],
)
def test_a_change_to_anything_that_the_trial_reads_runs_it_again(tmp_path, old, new, kept):
    first = sweep(trial_of(SCRIPT), {"k": [1]}, cache=tmp_path)
    second = sweep(trial_of(SCRIPT.replace(old, new)), {"k": [1]}, cache=tmp_path)
    assert cached(second) == [kept]
    assert (first.values == second.values) == kept


def test_only_new_points_seeds_and_steps_run(tmp_path):
    trial, folder = trial_of(SCRIPT), tmp_path / "é s" / "new"
    assert cached(sweep(trial, {"k": [1, 2]}, cache=str(folder))) == [False, False]
    assert cached(sweep(trial, {"k": [3, 2]}, repeats=2, cache=folder)) == [False, False, True, False]
    assert cached(sweep(trial, {"k": [2 * mV / volt * 1000]}, seed=1, cache=folder)) == [False]
    defaultclock.dt = 0.2 * ms
    assert cached(sweep(trial, {"k": [2]}, cache=folder)) == [False]


class Scaler:
    def __init__(self, factor):
        self.factor = factor

    def __call__(self, k):
        return k * self.factor


@pytest.mark.parametrize(
    "make",
    [
        lambda factor: lambda k: k * factor,
        lambda factor: functools.partial(lambda k, by: k * by, by=factor),
        lambda factor: functools.cache(lambda k: k * factor),
        lambda factor: check_units(k=1, result=1)(lambda k: k * factor),
        lambda factor: Scaler(factor).__call__,
        Scaler,
    ],
)
def test_values_that_a_callable_carries_count(tmp_path, make):
    results = [sweep(make(factor), {"k": [5]}, cache=tmp_path) for factor in (1, 2, 1)]
    assert [(result.values, cached(result)) for result in results] == [([5], [False]), ([10], [False]), ([5], [True])]


def test_failures_and_damaged_files_run_again(tmp_path):
    calls = []

    def trial(k):
        calls.append(k)
        return 1 / k

    for _ in range(2):
        sweep(trial, {"k": [0, 1]}, workers=1, cache=tmp_path)
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:-5])
    assert sweep(trial, {"k": [1]}, cache=tmp_path).values == [1]
    assert calls == [0, 1, 0, 1]


def test_a_value_that_cannot_be_saved_is_still_returned(tmp_path, logged):
    assert sweep(lambda k: lambda: k, {"k": [3]}, cache=tmp_path).values[0]() == 3
    assert len(logged) == 1 and not list(tmp_path.iterdir())


KILLED = """
import os, time
from brianrs import sweep

def dying(k):
    if k == 3 and not os.path.exists("died"):
        open("died", "w").close()
        while sum(name.endswith(".pickle") for name in os.listdir("cache")) < 2:
            time.sleep(0.01)
        os._exit(9)
    return trial(k) if str(k) in {"1", "2", "3", "4"} else None

print([each.cached for each in sweep(dying, {"k": [1, 2, 3, 4]}, workers=1, cache="cache").trials])
"""


def test_a_killed_sweep_goes_on_in_a_new_process(tmp_path):
    command = [sys.executable, "-c", SCRIPT + KILLED]
    runs = [subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120) for _ in range(2)]
    assert runs[0].returncode == 9, runs[0].stderr
    assert runs[1].stdout.strip() == "[True, True, False, False]", runs[1].stderr


@pytest.mark.parametrize("make", [lambda n: {1: n}.get, lambda n: np.frompyfunc(lambda k: k * n, 1, 1)])
def test_a_built_in_that_holds_values_counts_with_them(tmp_path, make):
    def trial_with(function):
        return lambda k: function(k)

    results = [sweep(trial_with(make(n)), {"k": [1]}, cache=tmp_path) for n in (2, 3, 3)]
    assert [(result.values, cached(result)) for result in results] == [([2], [False]), ([3], [False]), ([3], [True])]


def test_a_trial_that_names_numpys_rand_is_found_again(tmp_path):
    trial = trial_of("from numpy.random import rand\ndef trial(): return rand()")
    first = sweep(trial, [{}], cache=tmp_path)
    np.random.rand()
    second = sweep(trial, [{}], cache=tmp_path)
    assert cached(second) == [True] and first.values == second.values


def test_the_cache_may_be_under_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    sweep(lambda: 1, [{}], cache="~/mes essais")
    assert len(list((tmp_path / "mes essais").glob("*.pickle"))) == 1


@pytest.mark.parametrize(
    "body",
    [
        "return globals()['hid' + 'den'.lower()]",
        "return eval('neddih'[::-1])",
        "cell = NeuronGroup(1, 'v : 1'); cell.v = 'neddih'[::-1]; return cell.v[0]",
        "cell = NeuronGroup(1, 'v : 1'); cell.v = 'f(1)'; return cell.v[0]",
        "return Settings().value",
    ],
)
def test_a_global_counts_however_the_trial_gets_at_it(tmp_path, body):
    script = f"""
from dataclasses import dataclass, field
from brianrs import NeuronGroup, check_units, implementation
hidden = VALUE
@implementation("numpy", discard_units=True)
@check_units(x=1, result=1)
def f(x): return hidden * x
@dataclass
class Settings:
    value: float = field(default_factory=lambda: hidden)
def trial(): {body}
"""
    results = [sweep(trial_of(script.replace("VALUE", k)), [{}], cache=tmp_path) for k in "122"]
    assert [(result.values, cached(result)) for result in results] == [([1], [False]), ([2], [False]), ([2], [True])]


def test_a_file_or_an_environment_variable_that_the_trial_reads_counts(tmp_path, monkeypatch):
    trial = trial_of(
        "import os, numpy\n"
        "def trial(path):\n"
        "    numpy.save(path + '.scratch', os.getpid())\n"
        "    numpy.load(path + '.scratch.npy')\n"
        "    return int(numpy.load(path)) * int(os.environ['GAIN'])"
    )
    found = []
    for number, gain in [(1, "1"), (2, "1"), (2, "1"), (2, "3")]:
        np.save(tmp_path / "input.npy", number)
        monkeypatch.setenv("GAIN", gain)
        result = sweep(trial, {"path": [str(tmp_path / "input.npy")]}, cache=tmp_path / "cache")
        (tmp_path / "input.npy.scratch.npy").unlink(missing_ok=True)
        found += zip(result.values, cached(result), strict=True)
    assert found == [(1, False), (2, False), (2, True), (6, False)]


@pytest.mark.parametrize("statement", ["from lab_package import part", "part = import_module('lab_package.part')"])
def test_a_module_that_the_trial_imports_counts(tmp_path, statement):
    (tmp_path / "lab_package").mkdir()
    script = (
        "from importlib import import_module\nfrom brianrs import sweep\n"
        f"def trial(k):\n    {statement}\n    return k * part.gain\n"
        "result = sweep(trial, {'k': [1, 2]}, workers=1, cache='cache')\n"
        "print(result.values, result.trials[1].cached)"
    )
    printed = []
    for gain in (1, 10, 10):
        (tmp_path / "lab_package" / "part.py").write_text(f"gain = {gain}")
        done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, timeout=120)
        printed.append(done.stdout.strip() or done.stderr)
    assert printed == ["[1, 2] False", "[10, 20] False", "[10, 20] True"]


def test_a_function_that_was_added_to_the_language_counts(tmp_path, monkeypatch):
    trial = trial_of("import brianrs\ndef trial(): g = brianrs.NeuronGroup(1, 'v : 1'); g.v = 'own(1)'; return g.v[0]")
    for k in (1, 2):
        monkeypatch.setitem(DEFAULT_FUNCTIONS, "own", Function(lambda x, k=k: k * x, arg_units=[1], return_unit=1))
        assert sweep(trial, [{}], cache=tmp_path).values == [k]


def test_a_library_in_debians_folder_counts_by_its_version(tmp_path, monkeypatch):
    (tmp_path / "dist-packages").mkdir()
    (tmp_path / "dist-packages" / "packaged.py").write_text("numbers = (k for k in range(3))\n__version__ = '1'")
    monkeypatch.syspath_prepend(tmp_path / "dist-packages")
    trial = trial_of("import packaged\ndef trial(): return packaged.__name__")
    assert [cached(sweep(trial, [{}], cache=tmp_path)) for _ in range(2)] == [[False], [True]]
    sys.modules.pop("packaged")


def test_a_network_that_trials_copy_counts_by_its_values_and_not_by_the_scripts_seed(tmp_path):
    script = """
from copy import deepcopy
from brianrs import Network, NeuronGroup, ms, seed
seed()
cell = NeuronGroup(1, "dv/dt = xi/sqrt(ms) : 1", method="euler", name="cell")
cell.v = VALUE
template = Network(cell, name="template")
def trial():
    net = deepcopy(template)
    net.run(1*ms)
    return net["cell"].v[0]
"""
    results = []
    for k in "112":
        with isolated():  # the automatic names of a new process
            results.append(sweep(trial_of(script.replace("VALUE", k)), [{}], cache=tmp_path))
    assert [cached(result) for result in results] == [[False], [True], [False]]
    assert results[2].values[0] == pytest.approx(results[1].values[0] + 1)
