import logging

import numpy as np
import pytest
from brianrs import *
from brianrs.settings.devices import default_threads


@pytest.fixture(autouse=True)
def defaults_afterwards():
    filters = list(BrianLogger.console_handler.filters)
    yield
    prefs.reset_to_defaults()
    set_device("runtime")
    BrianLogger.console_handler.filters[:] = filters


def test_a_preference_has_one_value_however_it_is_spelled():
    prefs.codegen.target = "cython"
    assert prefs["codegen.target"] == prefs.codegen["target"] == prefs["codegen"].target == "cython"


def test_a_misspelled_preference_is_an_error_that_suggests_the_right_one():
    with pytest.raises(PreferenceError, match="core.default_float_dtype"):
        prefs.core.default_float_type = np.float32
    with pytest.raises(PreferenceError):
        prefs.core = 1
    assert not hasattr(prefs.core, "nothing") and "core.nothing" not in prefs


@pytest.mark.parametrize(
    "name, value",
    [("core.default_float_dtype", int), ("devices.cpp_standalone.openmp_threads", -1), ("legacy.refractory_timing", 2)],
)
def test_a_wrong_value_changes_nothing(name, value):
    before = prefs[name]
    with pytest.raises(PreferenceError, match=name):
        prefs[name] = value
    assert prefs[name] is before


def test_the_default_types_reach_new_variables():
    prefs.core.default_float_dtype, prefs.core.default_integer_dtype = np.float32, np.int64
    cells = NeuronGroup(1, "v : volt\nn : integer")
    synapses = Synapses(cells, cells, "w : 1")
    assert (cells.v[:].dtype, cells.n[:].dtype, synapses.w.dtype) == (np.float32, np.int64, np.float32)


def test_the_default_schedule_orders_a_step():
    prefs.core.network.default_schedule = ["end", "groups", "thresholds", "synapses", "resets", "start"]
    calls = []
    operations = [NetworkOperation(lambda slot=slot: calls.append(slot), when=slot) for slot in ("start", "end")]
    Network(operations).run(defaultclock.dt)
    assert calls == ["end", "start"]


def test_openmp_threads_sets_the_default_threads():
    prefs.devices.cpp_standalone.openmp_threads = 37
    assert default_threads() == 37


def test_a_device_seeds_the_simulator():
    cells, draws = NeuronGroup(3, "v : 1"), []
    for set_seed in (seed, device.seed):
        set_seed(7)
        cells.v = "rand()"
        draws.append(cells.v[:].tolist())
    assert draws[0] == draws[1]


def test_a_script_for_standalone_mode_runs_twice():
    set_device("cpp_standalone", build_on_run=False, directory=None)
    for rate in (1, 2):
        device.reinit()
        device.activate(build_on_run=False)
        assert defaultclock.dt == 0.1 * ms and defaultclock.t == 0 * ms  # as in Brian 2.11
        defaultclock.dt = 0.5 * ms
        cells = NeuronGroup(1, "dv/dt = rate/ms : 1", method="euler")
        run(2 * ms)
        device.build(directory="output", run=True)
        assert cells.v[0] == pytest.approx(2 * rate)


@pytest.mark.parametrize(
    "name, call",
    [
        ("insert_code", lambda: device.insert_code("main", "")),
        ("cuda_standalone", lambda: set_device("cuda_standalone")),
    ],
)
def test_what_devices_cannot_do_is_refused_by_name(name, call):
    with pytest.raises(NotImplementedError, match=name):
        call()


def test_levels_and_names_choose_what_is_printed(capsys, monkeypatch):
    monkeypatch.setattr(logging.getLogger(), "handlers", [])  # pytest's own would take the printing over
    log = get_logger("mine")
    log.debug("one")
    log.info("two")
    BrianLogger.log_level_error()
    log.warn("three")
    BrianLogger.log_level_debug()
    BrianLogger.suppress_name("noisy")
    log.warn("four", "noisy")
    log.debug("five", once=True)
    log.debug("five", once=True)
    BrianLogger.suppress_hierarchy("brian2")
    logging.getLogger("brianrs").error("six")
    assert [line.split()[1] for line in capsys.readouterr().err.splitlines()] == ["two", "five"]
