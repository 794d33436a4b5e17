import gc
import threading
import weakref

import pytest
from brianrs import (
    BrianObject,
    MagicError,
    MagicNetwork,
    Network,
    NeuronGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    clear,
    collect,
    forget,
    magic_network,
    ms,
    network_operation,
    profiling_summary,
    recall,
    reinit,
    restore,
    run,
    start_scope,
    store,
)


def ramp(n=1, **keywords):
    """`v` is the time in ms."""
    return NeuronGroup(n, "dv/dt = 1/ms : 1", method="euler", **keywords)


def test_a_script_and_its_functions_see_the_global_objects(python):
    script = """
        from brianrs import NeuronGroup, ms, run
        cells = NeuronGroup(1, "dv/dt = slope : 1", method="euler")
        slope = 1 / ms
        run(1 * ms)
        def more():
            slope = 10 / ms
            run(1 * ms)
        more()
        print(round(cells.v[0], 6))
    """
    assert python(script) == "11.0\n"


def test_a_method_sees_its_own_names():
    class Experiment:
        def trial(self):
            cells = ramp()
            run(1 * ms)
            return cells.v[0], magic_network.t

    assert [Experiment().trial() for _ in range(2)] == [(pytest.approx(1), 1 * ms)] * 2


def test_ipython_cells_continue_and_their_output_history_is_not_collected(python, tmp_path):
    script = """
        from IPython.core.interactiveshell import InteractiveShell
        shell = InteractiveShell.instance()
        make = "cells = NeuronGroup(1, 'dv/dt = 1/ms : 1', method='euler')"
        imports = "from brianrs import NeuronGroup, magic_network, ms, run"
        for cell in [imports, make, "cells", "run(5*ms)", make, "run(1*ms)", "%time run(1*ms)"]:
            shell.run_cell(cell, store_history=True).raise_error()
        print(round(shell.user_ns["cells"].v[0], 6), shell.user_ns["magic_network"].t_)
    """
    assert python(script, IPYTHONDIR=str(tmp_path)).splitlines()[-1] == "2.0 0.002"


def test_old_objects_continue_new_ones_start_anew_and_a_mix_is_refused():
    old = ramp(name="old")
    run(1 * ms)
    trace = StateMonitor(old, "v", record=0)
    run(1 * ms)
    assert (trace.t[0], magic_network.t) == (1 * ms, 2 * ms)
    new = ramp(name="new")
    with pytest.raises(MagicError, match=r"\['old'\] have run together, without \['new'\]"):
        run(1 * ms)
    del old, trace
    run(1 * ms)
    assert (new.v[0], magic_network.t) == (pytest.approx(1), 1 * ms)


def test_a_failed_first_run_leaves_the_objects_new():
    cells = NeuronGroup(1, "dv/dt = slope : 1", method="euler")
    with pytest.raises(KeyError):
        run(1 * ms)
    slope, other = 1 / ms, ramp()
    run(1 * ms)
    assert [cells.v[0], other.v[0]] == pytest.approx([1, 1])


def test_objects_of_an_explicit_network_are_refused():
    cells = ramp()
    Network(cells).run(1 * ms)
    with pytest.raises(RuntimeError, match="already run in a Network"):
        run(1 * ms)


def test_magic_keeps_nothing_alive():
    cells = ramp(threshold="v > 1", reset="v = 0")
    synapses = Synapses(cells, cells, on_pre="v += 0.1")
    synapses.connect()
    spikes, operation = SpikeMonitor(cells), network_operation(lambda held=cells: None)
    store()
    run(2 * ms)
    references = [weakref.ref(obj) for obj in magic_network]
    del cells, synapses, spikes, operation
    gc.collect()
    assert [reference() for reference in references] == [None] * len(references)


def test_objects_in_a_list_get_one_warning_that_says_what_to_do(logged):
    cells = ramp()
    monitors = {"traces": [StateMonitor(cells, "v", record=0) for _ in range(3)]}
    run(1 * ms)
    run(1 * ms)
    assert len(monitors["traces"][0].t) == 0
    assert len(logged) == 1 and "and 2 more" in logged[0] and "Network(collect(), monitors)" in logged[0]


def test_monitors_kept_from_earlier_trials_get_no_warning(logged):
    kept = []
    for _ in range(2):
        cells = ramp()
        trace = StateMonitor(cells, "v", record=0)
        run(1 * ms)
        kept.append((cells, trace))
    assert ([len(trace.t) for _, trace in kept], logged) == ([10, 10], [])


def test_a_monitor_whose_group_has_no_name_is_left_out_with_a_warning(logged):
    cells, trace = ramp(), StateMonitor(ramp(name="nameless"), "v", record=0)
    run(1 * ms)
    assert len(trace.t) == 0 and len(logged) == 1 and "needs 'nameless'" in logged[0]


def test_a_subclass_with_run_is_collected():
    class Counter(BrianObject):
        count = 0

        def run(self):
            self.count += 1

    counter = Counter()
    run(1 * ms)
    assert counter.count == 10


def test_forget_recall_and_start_scope():
    a, b = ramp(), ramp()
    forget([a])
    assert collect() == {b}
    recall(a)
    assert collect() == {a, b}
    start_scope()
    c = ramp()
    assert collect() == {c}


@pytest.mark.parametrize("erase, everything, usable", [(False, False, "ab"), (True, False, "b"), (True, True, "")])
def test_clear_hides_all_and_erases_what_it_is_asked_to(erase, everything, usable):
    a, hidden = ramp(name="a"), [ramp(name="b")]
    clear(erase, everything)
    assert collect() == set()
    for group in [a, *hidden]:
        if group.name in usable:
            Network(group).run(1 * ms)
            assert group.v[0] == pytest.approx(1)
        else:
            with pytest.raises(RuntimeError, match="erased"):
                Network(group).run(1 * ms)


def test_reinit_starts_the_named_objects_again():
    cells = ramp()
    run(2 * ms)
    reinit(states=False)
    assert (magic_network.t_, cells.v[0]) == (0, pytest.approx(2))
    reinit()
    run(1 * ms)
    assert (magic_network.t, cells.v[0]) == (1 * ms, pytest.approx(1))


def test_any_number_of_magic_networks_and_plain_runs_continue_each_other(capsys):
    cells = ramp(4, name="cells")
    first = MagicNetwork(verbose=True)
    run(1 * ms)
    first.run(1 * ms)
    second = MagicNetwork()
    second.add(ramp())
    second.run(1 * ms)
    assert (len(first), cells.v[0], second.t) == (4, pytest.approx(3), 3 * ms)
    assert "NeuronGroup 'cells'" in capsys.readouterr().out


def test_level_looks_further_up():
    def helper():
        run(1 * ms, level=1)
        return MagicNetwork(level=2), MagicNetwork(), collect(level=1)

    cells = ramp()
    outer, inner, collected = helper()
    assert (outer.objects, inner.objects, collected, cells.v[0]) == ({cells}, set(), {cells}, pytest.approx(1))


def test_each_thread_has_its_own_magic_network(logged):
    def trial(foreign):
        own = ramp()
        run(3 * ms)
        seen.append((collect() == {own}, magic_network.t))

    cells, seen = ramp(), []
    run(1 * ms)
    thread = threading.Thread(target=trial, args=[cells])
    thread.start()
    thread.join()
    assert (seen, magic_network.t, cells.v[0]) == ([(True, 3 * ms)], 1 * ms, pytest.approx(1))


def test_a_run_that_finds_nothing_says_so(logged):
    run(1 * ms)
    assert len(logged) == 1 and "No objects" in logged[0]


def test_training_and_testing_with_new_monitors_between_snapshots():
    cells, kept = ramp(threshold="v > 0.45", reset="v = 0"), []
    store("initialized")
    for _ in range(2):
        restore("initialized")
        run(1 * ms)
        store("trained")
        for tests in range(1, 4):
            restore("trained")
            spikes = SpikeMonitor(cells)
            run(tests * ms)
            kept.append(spikes.num_spikes)
    assert kept == [2, 4, 6] * 2


def test_the_profile_of_a_plain_run():
    cells = ramp(name="cells")
    run(1 * ms, profile=True)
    assert profiling_summary().names == ["cells_stateupdater"]


def test_a_plain_run_goes_on_from_a_file_with_new_objects(tmp_path):
    cells = ramp(name="cells")
    run(2 * ms)
    store(filename=tmp_path / "state.zip")
    cells = ramp(name="cells")
    restore(filename=tmp_path / "state.zip")
    run(1 * ms)
    assert (magic_network.t, cells.v[0]) == (3 * ms, pytest.approx(3))
