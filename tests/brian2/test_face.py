import importlib
import pickle
import signal
import subprocess
import sys

import brianrs
import brianrs.brian2 as b2
import numpy as np
import pytest
from brianrs.brian2.submodules import VIEWS


def test_an_operation_acts_at_the_start_of_a_step_and_gets_the_time():
    cells = b2.NeuronGroup(5, "dv/dt = 1/ms : 1", method="euler")
    seen = []

    @b2.network_operation(dt=1 * b2.ms)
    def look(now):
        seen.append((now / b2.ms, cells.v[0]))

    b2.run(2 * b2.ms)
    assert seen == [(0, 0), pytest.approx((1, 1))]


def test_the_length_of_a_network_counts_objects():
    assert len(b2.Network(b2.NetworkOperation(print), b2.NetworkOperation(print))) == 2


def test_the_second_argument_of_run_is_the_report():
    calls = []
    b2.Network(b2.NeuronGroup(1, "v : 1")).run(1 * b2.ms, lambda *values: calls.append(values))
    assert calls[-1][1:] == (1.0, 0 * b2.ms, 1 * b2.ms)


def test_there_is_one_magic_network():
    assert isinstance(b2.magic_network, b2.Network)
    with pytest.raises(ValueError, match="only one"):
        b2.MagicNetwork()


def test_ctrl_c_ends_the_run_unless_the_preference_says_otherwise(caplog, monkeypatch):
    net = b2.Network(b2.NetworkOperation(lambda: signal.raise_signal(signal.SIGINT)))
    net.run(1 * b2.second)
    assert net.t == b2.defaultclock.dt and "Ctrl-C" in caplog.text
    monkeypatch.setitem(b2.prefs, "core.stop_on_keyboard_interrupt", False)
    with pytest.raises(KeyboardInterrupt):
        net.run(1 * b2.second)


@pytest.mark.parametrize("name", ["CythonCodeObject"])
def test_what_is_missing_is_refused_by_name(name):
    with pytest.raises(NotImplementedError, match=name):
        getattr(b2, name)()


def test_functions_in_cpp_that_cannot_be_translated_are_refused_by_name():
    @b2.implementation("cpp", "double gain(double x) { return from_a_library(x); }")
    @b2.check_units(x=1, result=1)
    def gain(x):
        pass

    with pytest.raises(NotImplementedError, match="gain"):
        b2.Network(b2.NeuronGroup(1, "dv/dt = gain(v)/ms : 1", method="euler")).run(1 * b2.ms)


def test_an_error_of_preparation_is_wrapped_and_keeps_its_class():
    net = b2.Network(b2.NeuronGroup(1, "dv/dt = -v/tau : 1", name="cortex"))
    with pytest.raises(b2.BrianObjectException, match="cortex") as caught:
        net.run(1 * b2.ms, namespace={"tau": 1 * b2.mV})
    assert isinstance(caught.value, b2.DimensionMismatchError)
    assert type(caught.value.__cause__) is b2.DimensionMismatchError
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    net.run(1 * b2.ms, namespace={"tau": 1 * b2.ms})
    assert net.t == 1 * b2.ms


def test_numpy_sees_a_variable_without_its_unit_where_it_does_in_brian():
    cells = b2.NeuronGroup(2, "v : volt")
    cells.v = [-2, 1] * b2.volt
    assert (np.max(cells.v), np.sum(cells.v), np.abs(cells.v).tolist()) == (1, -1, [2, 1])
    for kept in (np.mean(cells.v), np.max(cells.v[:]), np.ones(2) * cells.v, np.maximum(cells.v, 0 * b2.mV)):
        assert kept.dim is b2.volt.dim
    assert eval("np.max(cells.v)", {"np": np, "cells": cells}) == 1 * b2.volt


def test_the_switch_for_unit_checks_works(monkeypatch):
    monkeypatch.setattr(b2.units.fundamentalunits, "unit_checking", False)
    assert float(1 * b2.volt + 2 * b2.second) == 3


@pytest.mark.parametrize("path", VIEWS)
def test_submodules_have_the_names_that_scripts_import(path):
    module = importlib.import_module(f"brianrs.brian2.{path}")
    for name in VIEWS[path].split():
        assert getattr(module, name) is vars(b2).get(name, getattr(module, name))


def test_names_that_brian_2_lacks_stay_out():
    assert not {"Connection", "sweep", "clear", "forget", "reinit"} & set(b2.__all__)


@pytest.mark.parametrize("module", [brianrs, b2])
def test_the_star_import_gives_numpy_and_pyplot_and_keeps_built_ins(module):
    names = {}
    exec(f"from {module.__name__} import *", names)
    assert {"zeros", "rand", "randn", "plot", "show", "pi"} <= set(names)
    assert names["seed"] is brianrs.seed and names["max"] is max and names["np"].arange is brianrs.arange
    assert all(getattr(module, name) is value for name, value in names.items() if name != "__builtins__")


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.strip()


def test_a_plain_import_loads_nothing_heavy():
    code = (
        "import sys, brianrs.brian2; brianrs.zeros; print({'scipy', 'matplotlib', 'tqdm', 'pandas'} & {*sys.modules})"
    )
    assert python(code) == "set()"


def test_the_star_import_works_without_matplotlib():
    code = "import sys; sys.modules['matplotlib'] = None\nfrom brianrs import *\nprint(rand(2).shape, 'plot' in dir())"
    assert python(code) == "(2,) False"
